"""Open or closed, from a noisy control signal."""

import math

from rolandic.core.signals.hops import HOPS_PER_S
from rolandic.core.tasks.shapes import Gauge
from rolandic.core.tasks.shipped.hand.options import HandOptions

_SMOOTHING = 1 - math.exp(-1 / (0.5 * HOPS_PER_S))
"""A hop's share in an average over half a second."""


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

    def __init__(self, options: HandOptions) -> None:
        super().__init__(options.dwell_s)
        self.options = options
        self._level = -1.0

    @property
    def gauge(self) -> Gauge | None:
        return Gauge(self._level, self.options.threshold)

    def follow(self, control: float | None) -> None:
        if control is None:
            self._level = -1.0
            self.open()
        else:
            self._level += _SMOOTHING * (control - self._level)
            self.push(self._level, self.options.threshold, self.options.hysteresis)
