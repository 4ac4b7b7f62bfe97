"""Knowing whether the subject can see the task."""

import time
from collections import deque

from rolandic.core.signals.hops import HOPS_PER_S

FROZEN_S = 0.75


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
