"""Keeping the interpreter and its libraries from delaying a hop."""

import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from threadpoolctl import threadpool_limits

_SWITCH_S = 0.0002
"""How long the recorder or a fit may keep the interpreter from a hop. Python's default is 5 ms."""


@contextmanager
def realtime() -> Iterator[None]:
    switch_s = sys.getswitchinterval()
    sys.setswitchinterval(_SWITCH_S)
    gc.freeze()  # A full collection of what the imports left would take tens of milliseconds.
    try:
        with threadpool_limits(1):  # NumPy's and SciPy's BLAS threads would fight for the cores.
            yield
    finally:
        gc.unfreeze()
        sys.setswitchinterval(switch_s)
