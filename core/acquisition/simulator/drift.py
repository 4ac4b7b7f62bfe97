"""How the rhythms' strengths shift within a run, and from one run to the next."""

import math

import numpy as np

from rolandic.core.acquisition.simulator.mind import AREAS
from rolandic.core.signals.arrays import FloatArray
from rolandic.core.signals.hops import HOPS_PER_S

_WANDER, _WANDER_S = 0.1, 300.0
_TILT, _TILT_S = 0.45, 120.0


class Drift:
    """Each area wanders from a starting point of the run's own.

    Playing is also not the same state as calibrating: feedback tilts the balance between the
    hemispheres, one way or the other, and further as the run goes on.
    """

    def __init__(self, amount: float, rng: np.random.Generator) -> None:
        self._amount, self._rng = amount, rng
        self._wander = rng.normal(0, _WANDER, len(AREAS))
        self._tilt = rng.choice([-_TILT, _TILT]) * np.resize([1.0, -1.0], len(AREAS))
        self._played_s = 0.0
        self._steady = np.ones(len(AREAS))

    def step(self, *, playing: bool) -> FloatArray:
        """Live through one hop, and return the factor on each area's amplitude."""
        if not self._amount:
            return self._steady
        loss = 1 / (_WANDER_S * HOPS_PER_S)
        self._wander = self._rng.normal((1 - loss) * self._wander, _WANDER * math.sqrt(2 * loss))
        self._played_s += playing / HOPS_PER_S
        tilted = playing * (1 - 0.4 * math.exp(-self._played_s / _TILT_S))
        strength: FloatArray = np.exp(self._amount * (self._wander + tilted * self._tilt))
        return strength
