"""A file's timestamps: dejittering, the rate, gaps and breaks, and the rows of markers."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from rolandic.core.hardware.counters import CounterMonitor, CounterRule, StreamFault, clock_jump
from rolandic.core.signal.arrays import FloatArray, RawArray
from rolandic.core.signal.inputs import Gap, Marker

StampedEvent = tuple[float, str, float]
"""A time on the signal's clock, a label and a duration, in seconds."""

_JUMP_BACK_S = 0.5
_JUMP_FORWARD_S = 30.0
_LONGEST_DELAY_S = 5.0
"""Samples that come late but catch up within this time were held up, not lost."""


def typical_step(stamps: FloatArray) -> float:
    """Return the sample period, robust to gaps, bursts and rounding."""
    steps = np.diff(np.where(np.abs(stamps) < 1e20, stamps, np.nan))
    steps = steps[np.isfinite(steps)]
    if not len(steps):
        return 0.0
    median = float(np.median(steps))
    quanta = 10.0 ** -np.arange(7)
    head = np.abs(steps[:1000, None]) / quanta
    quantum = np.max(quanta[(np.abs(head - np.round(head)) < 1e-3).all(axis=0)], initial=0.0)
    # Rounded stamps step by one quantum more or less; a step twice as long is a lost sample.
    regular = np.abs(steps - median) <= max(0.1 * median, 1.01 * quantum)
    if median > 0 and regular.mean() > 0.8:
        return float(steps[regular].mean())
    if not median and len(ticks := np.flatnonzero(steps)) > 1:
        steps = steps[ticks[0] + 1 : ticks[-1] + 1]  # A coarse clock tells only from tick to tick.
    n_gaps = min(max(5, len(steps) // 2000), len(steps) // 20)
    longest = 3 * np.sort(np.abs(steps))[-1 - n_gaps]
    return float(steps[np.abs(steps) <= (longest or np.inf)].mean())


def rate_warning(rate_hz: float, measured_hz: float) -> str:
    return (
        f"The rate is taken as {rate_hz:g} Hz, but the timestamps give {measured_hz:.2f} Hz. "
        "Samples may be missing; if not, correct `rate_hz=`."
    )


class SampleTimes:
    """The times of a stream's samples, with jitter removed but gaps and drift kept."""

    def __init__(self, stamps_s: FloatArray, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._stamps_s = _repaired(stamps_s, rate_hz)
        steps_s = np.diff(self._stamps_s)
        jumps = np.flatnonzero((steps_s < -_JUMP_BACK_S) | (steps_s > _JUMP_FORWARD_S)).tolist()
        self.faults: list[StreamFault] = [(row + 1, clock_jump(steps_s[row])) for row in jumps]
        self._segments = list(pairwise([0, *(row + 1 for row in jumps), len(stamps_s)]))
        self._times_s = np.concatenate([self._dejitter(*segment) for segment in self._segments])

    def rate_warnings(self) -> list[str]:
        """Warn if the timestamps disagree with the nominal rate by more than 1 %."""
        lost = sum(fault.n_samples for _, fault in self.faults if isinstance(fault, Gap))
        steps = len(self._times_s) + lost - len(self._segments)
        span_s = sum(
            self._times_s[stop - 1] - self._times_s[start] for start, stop in self._segments
        )
        if span_s < 5 or abs(steps / span_s / self._rate_hz - 1) <= 0.01:
            return []
        return [rate_warning(self._rate_hz, steps / span_s)]

    def place(self, events: Sequence[StampedEvent]) -> tuple[list[Marker], list[str]]:
        """Return a marker at the sample nearest each event, and a warning for those with none."""
        spans = np.array([self._times_s[[start, stop - 1]] for start, stop in self._segments])
        reach_s = 2 / self._rate_hz
        markers = []
        segment, last_s = 0, -np.inf
        for time_s, label, duration_s in events:
            inside = np.flatnonzero(
                (spans[:, 0] - reach_s <= time_s) & (time_s <= spans[:, 1] + reach_s)
            )
            if not len(inside):
                continue
            # After a clock was set back two segments share times; events keep to their order.
            later = inside[inside >= segment + (time_s < last_s - _JUMP_BACK_S)]
            segment, last_s = int(later[0] if len(later) else inside[0]), time_s
            start, stop = self._segments[segment]
            row = start + int(self._times_s[start:stop].searchsorted(time_s - 0.5 / self._rate_hz))
            markers.append(Marker(label=label, row=min(row, stop - 1), duration_s=duration_s))
        if len(markers) == len(events):
            return markers, []
        if markers:
            left_out = len(events) - len(markers)
            return markers, [f"Markers left out because no signal was recorded then: {left_out}."]
        return markers, [
            f"No marker falls within the signal: the first is stamped {events[0][0]:.1f} s and the "
            f"signal {spans[0, 0]:.1f} to {spans[-1, 1]:.1f} s. Their clocks may differ, so all "
            f"{len(events)} are left out."
        ]

    def _dejitter(self, start: int, stop: int) -> FloatArray:
        """Return the times of one unbroken segment, and note its gaps.

        A sample can be stamped late but never early, so the least lateness of the samples to come
        is the true one. Where that rises for good, samples were lost.
        """
        from scipy.ndimage import minimum_filter1d

        stamps_s = self._stamps_s[start:stop]
        lag = min(round(_LONGEST_DELAY_S * self._rate_hz), len(stamps_s) - 1)
        if lag < 2:
            return stamps_s
        measured_s = float(np.median(stamps_s[lag:] - stamps_s[:-lag])) / lag
        period_s = float(np.clip(measured_s, 0.5 / self._rate_hz, 1 / self._rate_hz))
        even_s = stamps_s[0] + np.arange(len(stamps_s)) * period_s
        late_s = stamps_s - even_s
        least_s = minimum_filter1d(late_s, lag, mode="nearest", origin=-(lag // 2))
        jitter_s = late_s - least_s
        threshold_s = 0.6 * period_s + 1.5 * np.quantile(jitter_s, 0.99)
        rises_s = np.diff(least_s)
        for row in np.flatnonzero(rises_s > threshold_s).tolist():
            # A wait near the end may be one that the samples had no time left to make up for.
            if row + threshold_s / period_s < len(rises_s):
                self.faults.append((start + row + 1, Gap(n_samples=round(rises_s[row] / period_s))))
        bursts = np.median(np.diff(stamps_s)) < period_s / 2
        times_s: FloatArray = even_s + least_s + (0.0 if bursts else np.median(jitter_s))
        return np.maximum.accumulate(times_s)


def counted_faults(
    counters: RawArray, rules: Sequence[CounterRule], rate_hz: float, stamps_s: FloatArray | None
) -> list[StreamFault] | None:
    """Return the faults by the rule that a packet counter follows best; None if it follows none."""
    if not (np.abs(counters) < 1e15).all() or np.ptp(counters) == 0:
        return None
    stamps_s = None if stamps_s is None else _repaired(stamps_s, rate_hz)
    found = [CounterMonitor(rule, rate_hz).push(counters, stamps_s) for rule in rules]
    return min((f for f in found if len(f) < len(counters) / 4), key=len, default=None)


def _repaired(stamps_s: FloatArray, rate_hz: float) -> FloatArray:
    """Interpolate invalid timestamps linearly."""
    rows = np.arange(len(stamps_s))
    good = np.abs(stamps_s) < 1e12
    if good.all():
        return stamps_s
    return np.interp(rows, rows[good], stamps_s[good]) if good.any() else rows / rate_hz
