"""Finding lost samples and jumps of the clock from timestamps alone.

Many senders stamp a sample when they happen to get it, so a long step may only be a delay. A step
is taken for a loss only where the stamps have shown themselves to be the amplifier's own clock:
they lie on a regular grid, and the step is a whole number of its periods.
"""

from math import gcd

import numpy as np

from rolandic.core.hardware.counters import StreamFault, clock_jump, is_backward_jump, made_up_s
from rolandic.core.signal.arrays import FloatArray
from rolandic.core.signal.hops import LONGEST_BRIDGE_S
from rolandic.core.signal.inputs import Break, Gap

_JUMP_S = 1.0
"""A step this long is never jitter."""
_STEPS_TO_LEARN = 32
_MEMORY_S = 15.0
_RESOLUTION_S = 1e-6
"""Unix time in a double is good to a quarter of this."""
# These four are in periods.
_BUNCHED = 0.02
_EXACT = 0.001
_SLIGHT_JITTER = 0.005
_MOST_JITTER = 0.3
_CONFIRMATIONS = 5
"""On a jittery grid, this many long steps in a row must fit before any is believed."""


def first_backward_jump(timestamps_s: FloatArray, last_s: float | None) -> int | None:
    """Return the first row that steps far back in time, if no later row makes that up."""
    last_s = timestamps_s[0] if last_s is None else last_s
    if timestamps_s[-1] >= max(last_s, timestamps_s.max()):
        return None
    steps_s = np.diff(timestamps_s, prepend=last_s)
    rows: list[int] = np.flatnonzero(steps_s < 0).tolist()
    return next((row for row in rows if is_backward_jump(steps_s[row], timestamps_s[row:])), None)


class TimestampMonitor:
    """Finds gaps and breaks in a live stream that has no packet counter."""

    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._period_s = 1 / rate_hz
        self._first_steps_s: list[float] | None = []
        self._last_s: float | None = None
        self._seen = self._forgotten = self._fits = 0
        self._irregular_row: int | None = None
        self._packet = 0
        """A sender that stamps only each chunk shows their size, and can only lose whole ones."""
        self._jitter = [0.0, 0.0]
        """The furthest that a step was off the grid, in this span of memory and in the last."""

    def push(self, timestamps_s: FloatArray, waited_s: float) -> list[StreamFault]:
        """Return the faults among rows that arrived `waited_s` after the last ones."""
        steps_s = timestamps_s.copy()
        steps_s[1:] -= timestamps_s[:-1]
        steps_s[0] = self._period_s if self._last_s is None else steps_s[0] - self._last_s
        if self._first_steps_s is not None:
            self._learn(self._first_steps_s, steps_s)
        exact_s = max(_EXACT * self._period_s, _RESOLUTION_S)
        faults: list[StreamFault] = []
        for row in (abs(steps_s - self._period_s) > exact_s).nonzero()[0].tolist():
            step_s = float(steps_s[row])
            if self._irregular_row is not None:
                self._packet = gcd(self._packet, self._seen + row - self._irregular_row)
            self._irregular_row = self._seen + row
            if is_backward_jump(step_s, timestamps_s[row:]):
                faults.append((row, clock_jump(step_s)))
            elif self._is_held_up(step_s, timestamps_s[row:]):
                self._jitter[0] = 1.0  # These stamps are no sample clock.
            elif (row or self._seen) and (fault := self._classify(step_s, exact_s, waited_s)):
                faults.append((row, fault))
        self._last_s = float(timestamps_s[-1])
        self._seen += len(timestamps_s)
        if self._seen - self._forgotten > _MEMORY_S * self._rate_hz:
            self._forgotten, self._jitter = self._seen, [0.0, self._jitter[0]]
        return faults

    def _learn(self, first_steps_s: list[float], steps_s: FloatArray) -> None:
        """Take the period from the stamps, as the stated rate may be a little or a lot off."""
        first_steps_s += steps_s.tolist()
        if len(first_steps_s) >= _STEPS_TO_LEARN:
            median_s = float(np.median(first_steps_s))
            spread_s = np.median(np.abs(np.subtract(first_steps_s, median_s)))
            differs = abs(median_s - self._period_s) > spread_s + _RESOLUTION_S / 4
            if differs and median_s > _BUNCHED * self._period_s:
                self._period_s = median_s
            self._first_steps_s = None

    def _is_held_up(self, step_s: float, later_s: FloatArray) -> bool:
        """Tell whether a step that would be a jump is only the wait for a burst."""
        if step_s <= _JUMP_S:
            return False
        return step_s - made_up_s(step_s, later_s, 1 / self._period_s) < _JUMP_S / 2

    def _classify(self, step_s: float, exact_s: float, waited_s: float) -> Gap | Break | None:
        if step_s > waited_s + _JUMP_S + self._period_s:
            return clock_jump(step_s)
        if self._first_steps_s is not None:
            return None
        periods = step_s / self._period_s
        lost = max(round(periods) - 1, 0)
        misfit = abs(periods - 1 - lost)
        jitter = max(self._jitter)
        tolerance = max(exact_s / self._period_s, min(1.5 * jitter, _MOST_JITTER))
        tolerance += lost * _RESOLUTION_S / 4 / self._period_s  # The period is no surer than that.
        whole = not jitter or lost % self._packet == 0
        if lost and whole and jitter <= _MOST_JITTER and misfit <= tolerance:
            self._fits += 1
            confirmed = jitter <= _SLIGHT_JITTER or self._fits >= _CONFIRMATIONS
            return Gap(n_samples=lost) if confirmed or step_s > _JUMP_S else None
        was_exact = not jitter and self._seen > _JUMP_S * self._rate_hz
        if step_s - self._period_s > (LONGEST_BRIDGE_S if was_exact else _JUMP_S):
            return clock_jump(step_s)
        if misfit > _MOST_JITTER or (lost and not (whole and misfit < 3 * jitter + 0.05)):
            misfit = 1.0  # Not noise, but a delay: these stamps are no sample clock.
        if lost or misfit > _MOST_JITTER:
            self._fits = 0
        self._jitter[0] = max(self._jitter[0], misfit)
        return None
