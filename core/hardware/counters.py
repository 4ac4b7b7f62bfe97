"""Detection of lost samples from a board's packet counter."""

from typing import Self

import numpy as np
from pydantic import Field

from rolandic.core.record import Record
from rolandic.core.signal.arrays import FloatArray, RawArray
from rolandic.core.signal.inputs import Break, Gap

StreamFault = tuple[int, Gap | Break]
"""A gap or a break, with the index of the row that follows it."""

_MAX_DELAY_S = 1.0
"""A buffer or a radio may hold samples back this long, which bounds the timestamps' error."""
_MIN_STEPS = 32
_LONGEST_LOSS_S = 30.0
"""Past this a count says nothing: the clock was set, or the board was stopped."""


class CounterRule(Record):
    """How a board numbers its packets."""

    channel: str = "Counter"
    modulus: int = Field(ge=2, le=2**32)
    """The counter wraps here."""
    step: int = Field(default=1, ge=1, le=256)
    """What it rises by from one packet to the next."""
    samples_per_packet: int = Field(default=1, ge=1, le=1024)

    def fitted_to(self, counters: RawArray) -> Self | None:
        """Return the rule with the step that the first counters show; None if they are constant.

        An amplifier that decimates may go on counting at the rate that it samples at.
        """
        steps = np.diff(counters[np.isfinite(counters)])
        if len(steps) < _MIN_STEPS or self.samples_per_packet > 1:
            return self
        step = float(np.median(steps))
        if step.is_integer() and 1 < step <= 256 and np.mean(steps == step) > 0.9:
            return self.replace(step=int(step))
        return self if steps.any() else None


class CounterMonitor:
    """Follows a counter through a whole file at once, or through a stream block by block.

    The counter says how many samples are missing, short of whole turns. Timestamps add those.
    """

    def __init__(self, rule: CounterRule, rate_hz: float) -> None:
        self._rule = rule
        self._rate_hz = rate_hz
        self._wrap_samples = rule.modulus / rule.step * rule.samples_per_packet
        self._last: tuple[float, float] | None = None
        self._repeats = 0
        self._repeats_end = -1

    def push(self, counters: RawArray, timestamps_s: FloatArray | None = None) -> list[StreamFault]:
        """Return the faults before these rows and between them."""
        if not len(counters):
            return []
        rule = self._rule
        stamps_s = np.full(len(counters), np.nan) if timestamps_s is None else timestamps_s
        is_first = self._last is None
        last_counter, last_s = self._last or (float(counters[0]) - rule.step, stamps_s[0])
        self._last = float(counters[-1]), stamps_s[-1]
        with np.errstate(invalid="ignore"):
            packets = np.diff(counters, prepend=last_counter) % rule.modulus / rule.step
            steps_s = np.diff(stamps_s, prepend=last_s)
        irregular = packets > 1 if rule.samples_per_packet > 1 else packets != 1
        irregular |= np.abs(steps_s) > min(self._wrap_samples / self._rate_hz, _MAX_DELAY_S) * 0.75
        irregular[0] &= not is_first
        faults: list[StreamFault] = []
        for row in np.flatnonzero(irregular).tolist():
            lost = self._lost_by_count(row, float(packets[row]))
            if fault := self._classify(lost, float(steps_s[row]), stamps_s[row:]):
                faults.append((row, fault))
        self._repeats_end -= len(counters)
        return faults

    def _lost_by_count(self, row: int, packets: float) -> int:
        if self._rule.samples_per_packet > 1:
            return round(packets - 1) * self._rule.samples_per_packet if packets > 1 else 0
        # A Daisy that misses half of a sample repeats a number and then skips one. None is lost.
        repeats = self._repeats if row == self._repeats_end else 0
        if packets == 0:
            self._repeats, self._repeats_end = repeats + 1, row + 1
        return max(round(packets) - 1 - repeats, 0) if packets > 1 else 0

    def _classify(self, lost: int, step_s: float, later_s: FloatArray) -> Gap | Break | None:
        if is_backward_jump(step_s, later_s) or step_s > _LONGEST_LOSS_S:
            return clock_jump(step_s)
        allowed_s = _LONGEST_LOSS_S if np.isnan(step_s) else max(step_s, 0) + 2 * _MAX_DELAY_S
        if lost / self._rate_hz > allowed_s:
            return Break(reason="The board's packet counter started again.")
        unexplained = (step_s - made_up_s(step_s, later_s, self._rate_hz)) * self._rate_hz - lost
        if unexplained > 0.75 * self._wrap_samples:
            lost += round(round(unexplained / self._wrap_samples) * self._wrap_samples)
        elif unexplained > _MAX_DELAY_S * self._rate_hz:
            return clock_jump(step_s)
        return Gap(n_samples=lost) if lost else None


def made_up_s(step_s: float, later_s: FloatArray, rate_hz: float) -> float:
    """Return how much of a long timestamp step is caught up by a burst after it."""
    later_s = later_s[: int((abs(np.nan_to_num(step_s)) + _MAX_DELAY_S) * rate_hz) + 1]
    return float(np.max(np.arange(len(later_s)) / rate_hz - (later_s - later_s[0])))


def is_backward_jump(step_s: float, later_s: FloatArray) -> bool:
    """Return whether a step back is too long for jitter, and no later stamp makes it up."""
    return step_s < -_MAX_DELAY_S / 2 and bool(later_s.max() < later_s[0] - step_s)


def clock_jump(step_s: float) -> Break:
    way = "forward" if step_s > 0 else "back"
    return Break(reason=f"The stream's clock jumped {way} by {abs(step_s):.1f} s.")
