"""Knowing whether the engine keeps up with a live signal."""

import time

from rolandic.core.engine.inputs import Stale
from rolandic.core.signals.hops import HOPS_PER_S

STALE_S = 0.5
_CAUGHT_UP_S = 1 / HOPS_PER_S
_STEADY_HOPS = 3
"""A lag that has grown over so many hops is their own doing, and no single hold-up."""


class LagMonitor:
    """The lag is the time spent working, less the length of the signal that was worked through.

    So a sender's bursts, or a stream that is played faster than real time, add nothing to it.
    """

    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._due_s = time.perf_counter()
        self._signal_s = 0.0
        """Since there was last no lag."""
        self._stale = False

    @property
    def lag_s(self) -> float:
        return time.perf_counter() - self._due_s

    def waited(self, wait_s: float, *, idle: bool) -> None:
        """Take a wait for the source. If it was `idle`, no sample is queued."""
        self._due_s = time.perf_counter() if idle else self._due_s + wait_s

    def advance(self, n_samples: int) -> None:
        self._due_s += n_samples / self._rate_hz
        self._signal_s += n_samples / self._rate_hz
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
