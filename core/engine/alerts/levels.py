"""How large each electrode's signal is now, beside what the model was trained on."""

from typing import NamedTuple

import numpy as np

from rolandic.core.engine.alerts.distances import distances, follow_distances
from rolandic.core.signal.arrays import FloatArray
from rolandic.core.signal.hops import HOPS_PER_S

_SMOOTHING_HOPS = 0.2 * HOPS_PER_S
_TINY = 1e-30

# Each limit is a ratio of powers. Noise is an electrode's distance to the nearest other.
_TIMES_TRAINED = 3.0**2
_REFERENCE_TIMES_TRAINED = 6.0**2
_MOST_APART = 2.0**2
_MOST_UNEVEN = 4.0**2
"""A gain raises the noise no more than the signal, and no quarter of the cap less than the rest."""
_RELATED, _UNRELATED = 0.4, 0.8
"""A channel's noise, as a share of its power."""
_TIMES_MEDIAN_NOISE = 6.0**2
_TIMES_MEDIAN_SIGNAL = 2.1**2
"""With no training to go by, both must be passed: bridges make a cap's median noise tiny."""


class Levels(NamedTuple):
    """The state of the watched channels at one moment."""

    noise: FloatArray
    """Of each channel, as a multiple of its limit."""
    reference_noise: float
    gain: float
    """The part of `amplitude` that no loose electrode explains."""
    amplitude: float
    """The median channel's, over that in training. 1 where there is nothing to go by."""
    unrelated: bool = False
    """Nearly every channel is nearest to the reference, as separate noises are, and was not so."""


class LevelMeter:
    """Follows some channels. `trained` is their covariance in training, if there was any."""

    def __init__(self, n_channels: int, trained: FloatArray | None) -> None:
        self._is_trained = trained is not None
        self._was_related = False
        self._usual = np.ones((2, n_channels))
        if trained is not None:
            nearest = distances(trained).min(axis=1)
            # An electrode that was bridged in training need not be so today.
            self._usual[:] = np.maximum(nearest, np.median(nearest)), np.diag(trained)
            self._usual += _TINY
            self._was_related = bool(np.median(nearest / self._usual[1]) < _RELATED)
        self._distances = np.zeros((n_channels, n_channels))
        self._now = np.zeros((2, n_channels))
        self._hops = 0
        self.push(np.zeros((1, n_channels)), 1)  # Compiles the kernel now, and not within a hop.
        self.restart()

    def restart(self) -> None:
        self._hops = 0

    def push(self, samples_uv: FloatArray, n_hops: int) -> Levels | None:
        """Take some hops of the band-passed channels. None until there are enough to judge by."""
        self._hops += n_hops
        step = max(n_hops / self._hops, 1 - (1 - 1 / _SMOOTHING_HOPS) ** n_hops)
        follow_distances(samples_uv, step, self._distances, self._now)
        if self._hops <= _SMOOTHING_HOPS:
            return None
        grown = self._now / self._usual
        # The lower median, so that of two channels the sound one counts.
        ranked, last = np.sort(grown), grown.shape[1] - 1
        apart, together = ranked[:, last // 2].tolist()
        if not self._is_trained:
            limit = max(_TIMES_MEDIAN_NOISE * apart, _TIMES_MEDIAN_SIGNAL * together, _TINY)
            return Levels(grown[0] / limit, 0.0, 1.0, 1.0)
        # A gain moves both alike. Loose electrodes move the first more, and a loose reference only
        # the second. So the gain is whichever is nearer 1.
        gain = min(max(1.0, min(apart, together)), max(apart, together))
        if apart > _MOST_APART * together or together > _MOST_UNEVEN * ranked[1, last // 4]:
            gain = min(gain, 1.0)
        return Levels(
            noise=grown[0] / (_TIMES_TRAINED * max(gain, 1.0)),
            reference_noise=together / (_REFERENCE_TIMES_TRAINED * max(apart, 1.0)),
            gain=gain**0.5,
            amplitude=together**0.5,
            unrelated=self._was_related and self._are_unrelated(),
        )

    def _are_unrelated(self) -> bool:
        nearest, powers = self._now
        return 4 * int(np.count_nonzero(nearest > _UNRELATED * powers)) >= 3 * len(powers)
