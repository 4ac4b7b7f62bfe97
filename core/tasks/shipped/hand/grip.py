"""Open or closed, from a noisy control signal: by a fixed threshold, or a self-paced one.

As of a switch, closed means that the hand makes its movement, whichever that is.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rolandic.core.signal.hops import HOPS_PER_S
from rolandic.core.tasks.shapes import Gauge
from rolandic.core.tasks.shipped.hand.options import HandOptions

_SMOOTHING = 1 - math.exp(-1 / (0.5 * HOPS_PER_S))
"""A hop's share in an average over half a second."""
_SELF_PACED_SMOOTHING = 1 - math.exp(-1 / (0.25 * HOPS_PER_S))
_DWELL_S = 0.7
_DRIFT = 1 / (30 * HOPS_PER_S)
"""A hop's share in the slow averages."""
_LONGEST_ATTEMPT_HOPS = 8 * HOPS_PER_S
_MOST_RISE = 0.25
"""In spreads: how much of a rise counts toward the baseline, while it may be an attempt."""
_HYSTERESIS = 0.7
"""In spreads."""
_WILDEST_JITTER = 5.0
_SETTLING_HOPS = 60 * HOPS_PER_S
_TINY = 1e-6


class Latch:
    """Closes once a level has stayed above a threshold, and opens when it is well below."""

    def __init__(self, dwell_s: float) -> None:
        self.dwell_hops = dwell_s * HOPS_PER_S
        self.closed = False
        self.hops_closed = 0
        self._hops_above = 0

    @property
    def above(self) -> bool:
        return self._hops_above > 0

    def push(self, level: float, threshold: float, hysteresis: float) -> None:
        self._hops_above = self._hops_above + 1 if level > threshold else 0
        if self._hops_above > self.dwell_hops:
            self.closed = True
        elif level < threshold - hysteresis:
            self.closed = False
        self.hops_closed = self.hops_closed + 1 if self.closed else 0

    def open(self) -> None:
        self.closed, self.hops_closed, self._hops_above = False, 0, 0


class Grip(Latch):
    """A latch on the smoothed control value, with the threshold that its options give."""

    def __init__(self, options: HandOptions, idle: float = -1.0) -> None:
        """`idle` is the control of a subject who attempts nothing."""
        super().__init__(options.dwell_s)
        self.options = options
        self._level = self._idle = idle

    @property
    def pose(self) -> float:
        return float(self.closed)

    @property
    def driven(self) -> bool:
        """The hand is being made to move, and not only held."""
        return self.closed

    @property
    def effort(self) -> float:
        """How far the level has come, from idle (0) to the threshold (1)."""
        if not (gauge := self.gauge):
            return 0.0
        span = max(gauge.threshold - self._idle, _TINY)
        return min(max(1 - (gauge.threshold - gauge.level) / span, 0.0), 1.0)

    @property
    def gauge(self) -> Gauge | None:
        return Gauge(self._level, self.options.threshold)

    def follow(self, control: float | None) -> None:
        if control is None:
            self._level = self._idle
            self.open()
        else:
            self._level += _SMOOTHING * (control - self._level)
            self.push(self._level, self.options.threshold, self.options.hysteresis)


class GradedGrip(Grip):
    """Closes while the control is above the threshold, holds just below it, and else opens."""

    _closure = 0.0

    @property
    def pose(self) -> float:
        return self._closure

    @property
    def driven(self) -> bool:
        return self.closed and self.above

    def follow(self, control: float | None) -> None:
        super().follow(control)
        step = 1 / (self.options.closing_s * HOPS_PER_S)
        if control is None:
            self._closure = 0.0
        elif not self.closed:
            self._closure = max(self._closure - step, 0.0)
        elif self.above:
            self._closure = min(self._closure + step, 1.0)


class Baseline:
    """Where the control lies at rest, and how large it runs, judged from the control alone.

    A plain slow average would rise with every fist, so that the rate of false closures depended on
    how often the subject tries. This one all but ignores a rise until it has outlasted any attempt.
    The size is judged by the jitter from hop to hop, which fists barely change.
    """

    def __init__(self, rest: Sequence[float], below: float = 0.0) -> None:
        """It starts so many spreads `below` the mean of `rest`."""
        self.below, mean = below, float(np.mean(rest))
        self._jitter = self._jitter_at_rest = max(float(np.abs(np.diff(rest)).mean()), _TINY)
        self._spread_at_rest = max(float(np.std(_smoothed(rest, mean))), _TINY)
        self.level = self.centre = mean - below * self._spread_at_rest
        self._last: float | None = None
        self._hops_raised = 0

    @property
    def spread(self) -> float:
        """The standard deviation of the smoothed control at rest."""
        return self._spread_at_rest * max(self._jitter / self._jitter_at_rest, _TINY)

    def push(self, control: float, *, drifts: bool = True) -> float:
        """Return how many spreads the smoothed control is above the baseline."""
        if drifts and self._last is not None:
            step = min(abs(control - self._last), _WILDEST_JITTER * self._jitter)
            self._jitter += _DRIFT * (step - self._jitter)
        self._last = control
        self.level += _SELF_PACED_SMOOTHING * (control - self.level)
        rise = (self.level - self.centre) / self.spread
        if drifts:
            self._hops_raised = self._hops_raised + 1 if rise > _MOST_RISE else 0
            counted = rise if self._hops_raised > _LONGEST_ATTEMPT_HOPS else min(rise, _MOST_RISE)
            self.centre += _DRIFT * counted * self.spread
        return rise

    def interrupt(self) -> None:
        self.level, self._last, self._hops_raised = self.centre, None, 0


class RestCrossings:
    """How often rest would close the hand, at any threshold.

    A minute or two of rest holds too few closures to count them at a threshold worth using. So
    they are counted one standard deviation up, and taken to thin out from there as the crossings
    of a Gaussian signal do (Rice's formula).
    """

    def __init__(self, rises: Sequence[float]) -> None:
        latch, closures, open_hops = Latch(_DWELL_S), 0, 0
        held = sliding_window_view(rises, int(latch.dwell_hops) + 1).min(axis=1)
        self._mean, self._deviation = float(held.mean()), max(float(held.std()), _TINY)
        for rise in rises:
            open_hops += not latch.closed
            latch.push(rise, self._mean + self._deviation, _HYSTERESIS)
            closures += latch.hops_closed == 1
        self._per_minute = max(closures, 1) * 60 * HOPS_PER_S / open_hops

    def threshold(self, false_per_minute: float) -> float:
        """Return the rise that gives so many in a minute of rest with the hand open."""
        squared = 1 + 2 * math.log(self._per_minute / false_per_minute)
        return self._mean + math.sqrt(max(squared, 0)) * self._deviation


class SelfPacedGrip(Grip):
    """Keeps to a rate of false closures, and follows drift. With no baseline set, it stays open."""

    def __init__(self, options: HandOptions) -> None:
        super().__init__(options.replace(dwell_s=_DWELL_S))
        self.drifts = True
        self._baseline: Baseline | None = None

    def set_baseline(self, rest: Sequence[float]) -> None:
        rehearsal, controls = Baseline(rest), [*rest] * math.ceil(_SETTLING_HOPS / len(rest))
        # The first time through only lets the baseline settle.
        rises = [rehearsal.push(control) for control in controls * 2][len(controls) :]
        self._crossings = RestCrossings(rises)
        self._baseline = Baseline(rest, below=float(np.mean(rises)))
        self._idle = float(np.mean(rest))

    @property
    def gauge(self) -> Gauge | None:
        if not (baseline := self._baseline):
            return None
        above = self._crossings.threshold(self.options.false_per_minute) * baseline.spread
        return Gauge(baseline.level, baseline.centre + above)

    def follow(self, control: float | None) -> None:
        if not self._baseline:
            return
        if control is None:
            self._baseline.interrupt()
            self.open()
        else:
            threshold = self._crossings.threshold(self.options.false_per_minute)
            self.push(self._baseline.push(control, drifts=self.drifts), threshold, _HYSTERESIS)
            self._idle = self._baseline.centre + self._baseline.below * self._baseline.spread


def _smoothed(controls: Sequence[float], level: float) -> list[float]:
    return [level := level + _SELF_PACED_SMOOTHING * (control - level) for control in controls]
