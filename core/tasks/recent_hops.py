"""The last hops of a run, on which a cue that arrives late can still be played."""

from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

from rolandic.core.signals.arrays import FloatArray
from rolandic.core.signals.hops import HOPS_PER_S

LATEST_CUE_HOPS = 10 * HOPS_PER_S
"""A cue from outside may arrive this late, and its trial still be scored."""


class PastHop(NamedTuple):
    """The sample at which a hop ended, its control, and what was wrong with it."""

    sample: int
    control: FloatArray | None
    fault: str


class RecentHops:
    """The hops that are remembered, oldest first."""

    def __init__(self) -> None:
        self._hops: deque[PastHop] = deque(maxlen=LATEST_CUE_HOPS)

    def __iter__(self) -> Iterator[PastHop]:
        return iter(self._hops)

    def add(self, sample: int, control: FloatArray | None, fault: str) -> None:
        self._hops.append(PastHop(sample, control, fault))

    def count_until(self, sample: int) -> int:
        return sum(hop.sample <= sample for hop in self._hops)

    def has_forgotten(self, sample: int) -> bool:
        return len(self._hops) == LATEST_CUE_HOPS and self._hops[0].sample > sample

    def first_fault(self, start: int, stop: int) -> str:
        """Return that of the samples (start, stop], if they had any."""
        return next((h.fault for h in self._hops if h.fault and start < h.sample <= stop), "")
