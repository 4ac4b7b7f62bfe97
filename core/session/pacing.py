"""A run's relation to the wall clock: its pace, its lag, and whether its frames are being seen."""

import gc
import sys
import time
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager

from threadpoolctl import threadpool_limits

from rolandic.core.devices.sources.source import Source
from rolandic.core.engine.inputs import Stale
from rolandic.core.signal.hops import HOP_S, HOPS_PER_S
from rolandic.core.signal.inputs import Chunk, SourceInput
from rolandic.core.win32 import SHORTEST_WAIT_S, fine_timers

FROZEN_S = 0.75
STALE_S = 0.5
_READ_S = 0.05
_CAUGHT_UP_S = HOP_S
_STEADY_HOPS = 3
"""A lag that has grown over so many hops is their own doing, and no single hold-up."""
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


class Pace:
    """When samples with no clock of their own are due, on `time.perf_counter()`."""

    _MOST_LATE_S = 1.0

    def __init__(self, rate_hz: float, speed: float | None) -> None:
        self._rate_hz = rate_hz
        self.restart(speed)

    def restart(self, speed: float | None) -> None:
        self.speed = speed
        self.due_s = time.perf_counter()

    def advance(self, n_samples: int) -> None:
        """Time is counted from the start, so small delays are made up and never add up."""
        if self.speed:
            earliest_s = time.perf_counter() - self._MOST_LATE_S
            self.due_s = max(self.due_s + n_samples / (self._rate_hz * self.speed), earliest_s)

    @property
    def due(self) -> bool:
        return time.perf_counter() >= self.due_s


class LagMonitor:
    """Reads a source, and tells whether the engine keeps up with it.

    The lag is the time spent working, less the length of the signal that was worked through. So a
    sender's bursts, or a stream that is played faster than real time, add nothing to it.
    """

    def __init__(self, source: Source) -> None:
        self.queued = 0
        """The samples that have been read, and are yet to be worked through."""
        self._source = source
        self._signal_s = 0.0
        """Since there was last no lag."""
        self._stale = False
        self.restart()

    def restart(self) -> None:
        self._due_s = self._heard_s = time.perf_counter()

    @property
    def lag_s(self) -> float:
        return time.perf_counter() - self._due_s

    @property
    def queued_s(self) -> float:
        return self.queued / self._source.info.rate_hz

    @property
    def silent_s(self) -> float:
        return time.perf_counter() - self._heard_s

    def is_late(self) -> bool:
        """Even an engine that keeps up finds old samples at the front of a burst."""
        return max(self.lag_s, self.queued_s) > STALE_S

    def read(self) -> list[SourceInput] | None:
        asked_s = time.perf_counter()
        inputs = self._source.read(_READ_S)
        chunks = (item for item in inputs or () if isinstance(item, Chunk) and item.stream is None)
        self.queued, now_s = sum(len(chunk.values) for chunk in chunks), time.perf_counter()
        if self.queued:
            self._due_s, self._heard_s = self._due_s + now_s - asked_s, now_s
        else:
            self._due_s = now_s
        return inputs

    @contextmanager
    def working_on(self, n_samples: int) -> Iterator[None]:
        self.queued -= n_samples
        yield
        self._due_s += n_samples / self._source.info.rate_hz
        self._signal_s += n_samples / self._source.info.rate_hz
        if self.lag_s <= 0:
            self._due_s, self._signal_s = time.perf_counter(), 0.0

    def change(self) -> Stale | None:
        """Return the engine's input if it has just fallen behind, or caught up."""
        lag_s = self.lag_s
        if self._stale == (lag_s > (_CAUGHT_UP_S if self._stale else STALE_S)):
            return None
        self._stale = not self._stale
        return Stale(cause=self._cause(lag_s) if self._stale else "")

    def _cause(self, lag_s: float) -> str:
        n_hops = self._signal_s * HOPS_PER_S
        if n_hops < _STEADY_HOPS:
            return f"The run was held up for {lag_s:.1f} s. Close other programs."
        return (
            f"The decoder is too slow: a hop takes {1000 * (self._signal_s + lag_s) / n_hops:.0f} "
            f"ms, and one comes every {1000 / HOPS_PER_S:.0f} ms. Use a faster decoder or "
            "plug-in, or close other programs."
        )


class ScreenMonitor:
    """The screen is frozen once a frame has waited too long for anything to be painted."""

    def __init__(self) -> None:
        self.hidden = False
        self._waiting_since_s: float | None = None
        self._arrivals: deque[tuple[int, float]] = deque(maxlen=5 * HOPS_PER_S)

    @property
    def unseen(self) -> bool:
        since_s = self._waiting_since_s
        return self.hidden or (since_s is not None and time.perf_counter() - since_s > FROZEN_S)

    def sent(self, hop: int, arrived_s: float) -> None:
        self._arrivals.append((hop, arrived_s))
        if self._waiting_since_s is None:
            self._waiting_since_s = time.perf_counter()

    def drawn(self, hop: int, at_s: float) -> float | None:
        """Return the ms from the hop's last sample to its painting, if the hop is a recent one."""
        self._waiting_since_s = None
        for sent, arrived_s in reversed(self._arrivals):
            if sent == hop:
                return (at_s - arrived_s) * 1e3
        return None
