"""Keeping the interpreter and its libraries from delaying a hop."""

import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from threadpoolctl import threadpool_limits

from rolandic.core.win32 import SHORTEST_WAIT_S, fine_timers

_SWITCH_S = max(0.0002, SHORTEST_WAIT_S)
"""How long the recorder or a fit may keep the interpreter from a hop. Python's default is 5 ms."""


@contextmanager
def realtime() -> Iterator[None]:
    switch_s = sys.getswitchinterval()
    sys.setswitchinterval(_SWITCH_S)
    gc.freeze()  # A full collection of what the imports left would take tens of milliseconds.
    try:
        # NumPy's and SciPy's BLAS threads would fight for the cores.
        with threadpool_limits(1), fine_timers():
            yield
    finally:
        gc.unfreeze()
        sys.setswitchinterval(switch_s)
