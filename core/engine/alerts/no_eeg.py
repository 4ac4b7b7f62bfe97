"""`noisy`, of the whole cap: what the amplifier sends has ceased to be EEG."""

from itertools import pairwise

import numpy as np

from rolandic.core.signal.arrays import FloatArray
from rolandic.core.tasks.alert import Alert, AlertKind

REPEATING = "the same samples come again and again"
UNRELATED = "the channels have nothing in common any more, as if none touched the head"
_REMEMBERED_S = 5.0
_LASTING_S = 2.4


class NoEegDetector:
    """Finds a driver that loops, and channels that have all turned into separate noise."""

    def __init__(self, rate_hz: float, n_channels: int) -> None:
        self.fault = ""
        """What is wrong with the last samples."""
        self._rate_hz = rate_hz
        self._weights = np.random.default_rng(0).random(n_channels)
        self._newer: set[tuple[float, float]] = set()
        self._older = self._newer.copy()
        self._faulty_samples = 0
        self._reported: set[str] = set()

    def push(self, samples_uv: FloatArray, time_s: float, *, unrelated: bool) -> list[Alert]:
        """Take unfiltered samples, and `Levels.unrelated`."""
        self.fault = REPEATING if self._repeats(samples_uv) else UNRELATED if unrelated else ""
        count = len(samples_uv)
        self._faulty_samples = max(self._faulty_samples + (count if self.fault else -count), 0)
        lasts = self._faulty_samples >= _LASTING_S * self._rate_hz
        if not (self.fault and lasts) or self.fault in self._reported:
            return []
        self._reported.add(self.fault)
        message = (
            f"The signal is no longer EEG: {self.fault}. Check the cap's plug and the amplifier, "
            "and restart its software."
        )
        return [Alert(kind=AlertKind.NOISY, time_s=time_s, message=message)]

    def _repeats(self, samples_uv: FloatArray) -> bool:
        """Every step from one sample to the next has been seen before. A still signal is flat."""
        keys = (samples_uv * self._weights).sum(axis=1).tolist()
        steps = [(one, other) for one, other in pairwise(keys) if one != other]
        seen = sum(step in self._newer or step in self._older for step in steps)
        if len(self._newer) > _REMEMBERED_S * self._rate_hz:
            self._older, self._newer = self._newer, set()
        self._newer.update(steps)
        # Not all, since the steps between two pieces are never seen.
        return len(steps) >= 8 and seen >= 0.9 * len(steps)
