"""Monitors of a live stream's timing: stalls, bursts, the true rate, gaps and clock jumps."""

from math import gcd

import numpy as np

from rolandic.core.devices.sources.driver import StampedRows, join_rows
from rolandic.core.hardware.counters import StreamFault, clock_jump, is_backward_jump, made_up_s
from rolandic.core.signal.arrays import FloatArray
from rolandic.core.signal.hops import LONGEST_BRIDGE_S
from rolandic.core.signal.inputs import Break, Gap, Notice
from rolandic.core.signal.rates import WINDOW_S, comes_twice, delivered_rate, row_keys

STALL_S = 1.0
_SPAN_S = 2.0
_RATE_TOLERANCE = 0.01
_SLACK_S = 0.25
"""A rate is wrong only once it has put the stream this far off, which jitter cannot."""
_BURST_S = 0.1
_LEAST_REPORTED_LOSS = 0.01
_LOSS_EVERY_S = 30.0
_ONE_BURST_S = 0.25
"""Samples that arrive within this time came together."""
_BURST_JITTER_S = 0.5
_LONGEST_INTERVAL_S = 5.0
_FIRST_INTERVAL_S = 2.0
"""The longest interval assumed before one has been measured."""
_COMPARED_CHANNELS = 32
_MOST_BLOCKS = 20_000
"""A window ends here even if the timestamps stand still."""


class BurstMonitor:
    """Distinguishes the interval between bursts from a stall.

    A sender that waited, and then delivered as much signal as it had waited for, may do so again.
    """

    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._burst_start_s: float | None = None
        self._waited_s, self._delivered_s = _FIRST_INTERVAL_S, 0.0

    def push(self, n_rows: int, arrived_s: float, waited_s: float) -> None:
        if self._burst_start_s is None:
            self._burst_start_s = arrived_s
        elif arrived_s > self._burst_start_s + _ONE_BURST_S:
            self._burst_start_s, self._waited_s, self._delivered_s = arrived_s, waited_s, 0.0
        self._delivered_s += n_rows / self._rate_hz

    def overdue_s(self, silent_s: float) -> float:
        """Return the silence that counts toward a stall."""
        interval_s = min(self._waited_s, self._delivered_s, _LONGEST_INTERVAL_S)
        return silent_s - max(interval_s + _BURST_JITTER_S - STALL_S, 0.0)


class DeliveryMonitor:
    """Advises on the rate and on bursts once each, and on loss at most every half minute."""

    def __init__(self, name: str, rate_hz: float) -> None:
        self._name = name
        self._rate_hz = rate_hz
        self._reported_rate = self._reported_bursts = False
        self._reported_loss_s = -_LOSS_EVERY_S
        self._samples = self._lost = self._samples_at_check = 0
        self.restart()

    def restart(self) -> None:
        """Reset after a break, across which no rate can be measured."""
        self._span_end_s: float | None = None
        self._first: tuple[float, float] | None = None
        self._least_late = (float("inf"), 0.0)
        """The lateness and the time of this span's least delayed arrival."""
        self._bursts_s: list[float] = []
        self._bursty_spans = 0

    def push(self, n_rows: int, n_lost: int, arrived_s: float, waited_s: float) -> list[Notice]:
        self._samples += n_rows + n_lost
        self._lost += n_lost
        lateness_s = arrived_s - self._samples / self._rate_hz
        if lateness_s < self._least_late[0]:
            self._least_late = lateness_s, arrived_s
        if self._span_end_s is None:
            self._span_end_s = arrived_s + _SPAN_S
        elif waited_s - n_lost / self._rate_hz > _BURST_S + 1 / self._rate_hz:
            self._bursts_s.append(waited_s)
        if arrived_s < self._span_end_s:
            return []
        advice = self._rate_advice(), self._burst_advice(), self._loss_advice(arrived_s)
        self._span_end_s, self._least_late = arrived_s + _SPAN_S, (float("inf"), 0.0)
        self._bursts_s = []
        return [Notice(text=f'"{self._name}" {text}') for text in advice if text]

    def _rate_advice(self) -> str | None:
        self._first = self._first or self._least_late
        drift_s, elapsed_s = (a - b for a, b in zip(self._least_late, self._first, strict=True))
        if self._reported_rate or elapsed_s < _SPAN_S:
            return None
        if abs(drift_s) <= max(_SLACK_S, _RATE_TOLERANCE * elapsed_s):
            return None
        self._reported_rate = True
        measured_hz = self._rate_hz * (1 - drift_s / elapsed_s)
        lossy = ", or look for a poor connection" if drift_s > 0 else ""
        return (
            f"should give {self._rate_hz:g} samples a second, but gives {measured_hz:.1f}. "
            f"If it is an amplifier, set its true rate with `rate_hz=`{lossy}."
        )

    def _burst_advice(self) -> str | None:
        bursty = sum(self._bursts_s) > 0.75 * _SPAN_S
        self._bursty_spans = self._bursty_spans + 1 if bursty else 0
        if self._reported_bursts or self._bursty_spans < 2:
            return None
        self._reported_bursts = True
        return (
            f"arrives in bursts {1000 * sum(self._bursts_s) / len(self._bursts_s):.0f} ms apart. "
            "Nothing is lost, but feedback lags by that much. Have it send smaller chunks; for an "
            "OpenBCI dongle, set the FTDI driver's latency timer to 1 ms."
        )

    def _loss_advice(self, now_s: float) -> str | None:
        if now_s < self._reported_loss_s + _LOSS_EVERY_S:
            return None
        share = self._lost / (self._samples - self._samples_at_check)
        self._lost, self._samples_at_check = 0, self._samples
        if share < _LEAST_REPORTED_LOSS:
            return None
        self._reported_loss_s = now_s
        return (
            f"is losing {100 * share:.0f} % of its samples. "
            "Bring the receiver closer, away from USB 3 ports, and check the battery."
        )


class RateMonitor:
    """Tells when a stream's timestamps show that it can no longer be read at its rate.

    Filters and trials are laid out for one rate, so a run cannot go on at another.
    """

    def __init__(self, name: str, rate_hz: float, *, is_given: bool) -> None:
        """A rate that the user has given outranks the timestamps, unless samples come twice."""
        self._name, self._rate_hz, self._is_given = name, rate_hz, is_given
        self.restart()

    def restart(self) -> None:
        self._blocks: list[StampedRows] = []
        self._lost = 0
        self._was_off = False

    def push(self, rows: StampedRows, n_lost: int) -> str:
        """Return why the run must stop, if two windows in a row are at another rate."""
        self._blocks.append((rows[0][:, :_COMPARED_CHANNELS].copy(), rows[1]))
        self._lost += n_lost
        is_full = abs(rows[1][-1] - self._blocks[0][1][0]) >= WINDOW_S
        if not (is_full or len(self._blocks) > _MOST_BLOCKS):
            return ""
        values, stamps_s = join_rows(self._blocks) or rows
        problem = self.repeats_problem((values, stamps_s))
        if not (problem or self._is_given or self._lost > len(values) / 10):
            rate_hz = delivered_rate(self._name, self._rate_hz, stamps_s, [])
            if rate_hz != self._rate_hz:
                problem = (
                    f'"{self._name}" was opened at {self._rate_hz:g} Hz, and now sends '
                    f"{rate_hz:g} samples a second. Start again with `rate_hz={rate_hz:g}`, or if "
                    "its timestamps are wrong, with the true rate."
                )
        is_lasting = self._was_off
        self.restart()
        self._was_off = bool(problem)
        return problem if is_lasting else ""

    @property
    def is_doubling(self) -> bool:
        """Whether the latest samples came twice, although it is too early to be sure."""
        rows, count = join_rows(self._blocks), max(round(self._rate_hz / 2), 64)
        return bool(rows and self.repeats_problem((rows[0][-count:], rows[1][-count:])))

    def repeats_problem(self, rows: StampedRows) -> str:
        if not comes_twice(row_keys(rows[0][:, :_COMPARED_CHANNELS]), rows[1], self._rate_hz):
            return ""
        return (
            f'Each sample of "{self._name}" comes twice, as from a relay that was stopped and '
            "started. Close the program that streams it, open it once, and start again."
        )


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
_MAX_JITTER = 0.3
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
    """Finds gaps and breaks from the timestamps of a live stream that has no packet counter.

    Many senders stamp a sample on arrival, so a long step may only be a delay. A step counts as a
    loss only where the stamps are evidently the amplifier's own clock: they lie on a regular grid,
    and the step is a whole number of its periods.
    """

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
            elif self._is_burst_wait(step_s, timestamps_s[row:]):
                self._jitter[0] = 1.0  # These stamps are no sample clock.
            elif (row or self._seen) and (fault := self._classify(step_s, exact_s, waited_s)):
                faults.append((row, fault))
        self._last_s = float(timestamps_s[-1])
        self._seen += len(timestamps_s)
        if self._seen - self._forgotten > _MEMORY_S * self._rate_hz:
            self._forgotten, self._jitter = self._seen, [0.0, self._jitter[0]]
        return faults

    def _learn(self, first_steps_s: list[float], steps_s: FloatArray) -> None:
        """Estimate the period from the timestamps, as the stated rate may be wrong."""
        first_steps_s += steps_s.tolist()
        if len(first_steps_s) >= _STEPS_TO_LEARN:
            median_s = float(np.median(first_steps_s))
            spread_s = np.median(np.abs(np.subtract(first_steps_s, median_s)))
            differs = abs(median_s - self._period_s) > spread_s + _RESOLUTION_S / 4
            if differs and median_s > _BUNCHED * self._period_s:
                self._period_s = median_s
            self._first_steps_s = None

    def _is_burst_wait(self, step_s: float, later_s: FloatArray) -> bool:
        """Return whether a step that would be a jump is only the wait for a burst."""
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
        tolerance = max(exact_s / self._period_s, min(1.5 * jitter, _MAX_JITTER))
        tolerance += lost * _RESOLUTION_S / 4 / self._period_s  # The period's own error.
        whole = not jitter or lost % self._packet == 0
        if lost and whole and jitter <= _MAX_JITTER and misfit <= tolerance:
            self._fits += 1
            confirmed = jitter <= _SLIGHT_JITTER or self._fits >= _CONFIRMATIONS
            return Gap(n_samples=lost) if confirmed or step_s > _JUMP_S else None
        was_exact = not jitter and self._seen > _JUMP_S * self._rate_hz
        if step_s - self._period_s > (LONGEST_BRIDGE_S if was_exact else _JUMP_S):
            return clock_jump(step_s)
        if misfit > _MAX_JITTER or (lost and not (whole and misfit < 3 * jitter + 0.05)):
            misfit = 1.0  # Not noise, but a delay: these stamps are no sample clock.
        if lost or misfit > _MAX_JITTER:
            self._fits = 0
        self._jitter[0] = max(self._jitter[0], misfit)
        return None
