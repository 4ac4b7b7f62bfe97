"""The decoder `auto`: a subject's tangent-space regression, averaged with a population prior."""

from collections.abc import Mapping, Sequence
from copy import copy
from functools import cache

import numpy as np

from rolandic.core.decoding.methods.csp import covariance
from rolandic.core.decoding.prior.prior import Prior, PriorWeights
from rolandic.core.decoding.prior.somatotopy import UPPER_MU_HZ
from rolandic.core.decoding.readout import fit_readout
from rolandic.core.decoding.training.cued_data import CuedData, TrialSignal
from rolandic.core.decoding.training.electrodes import decoder_channels
from rolandic.core.decoding.training.tangent import (
    WeightedFilter,
    Whitening,
    normalised_mean,
    regress,
    shrink_outliers,
    strongest_filters,
    without_overall_power,
)
from rolandic.core.decoding.training.trainer import FittedDecoder
from rolandic.core.errors import InputError
from rolandic.core.signal.arrays import FloatArray, IntArray
from rolandic.core.signal.features.csp import Csp, CspBand
from rolandic.core.signal.features.feature import FLOOR, floored_log
from rolandic.core.signal.stream import ChannelKind, StreamInfo

Band = tuple[float, float]

RHYTHMS_HZ = {UPPER_MU_HZ: 1.0, (15.0, 30.0): 1.0, (8.0, 13.0): 0.7}
"""Each band and its weight. Lower mu gets less: it reflects attention more than the limb."""
BUTTERWORTH_ORDER = 4
_HIGH_GAMMA_HZ = (70.0, 140.0)
_OWN_FILTERS, _PRIOR_FILTERS = 12, 8
"""For each axis."""
_PRIOR_TRIALS = 12
"""The prior's weight, as a number of the subject's own trials."""
LMS_STEP = 0.05
"""Half the default step, because the initial weights are better than one trial's estimate."""
PRIOR_CORRELATION = 0.4
_PRIOR_SD = 0.3
"""The mean and SD, over subjects, of the correlation between a prior's score and the targets."""


def bands_for(info: StreamInfo) -> dict[Band, float]:
    """Return the bands below the stream's Nyquist frequency, each with its weight."""
    bands = {band: weight for band, weight in RHYTHMS_HZ.items() if band[1] < info.rate_hz / 2}
    if UPPER_MU_HZ not in bands:
        raise InputError(
            f"A rate of {info.rate_hz:g} Hz cannot carry the mu rhythm. "
            "Check `rate_hz=`, or use a faster stream."
        )
    top_hz = min(_HIGH_GAMMA_HZ[1], info.rate_hz * 0.4)
    if top_hz >= 100 and any(channel.kind is ChannelKind.ECOG for channel in info.channels):
        bands[_HIGH_GAMMA_HZ[0], top_hz] = 1.0
    return bands


def prior_filters(prior_weights: PriorWeights, whitening: Whitening) -> list[list[WeightedFilter]]:
    """Return each axis's filters for a person with this whitening."""
    weights = without_overall_power(whitening.rotate(prior_weights.weights))
    return [strongest_filters([axis], [whitening], _PRIOR_FILTERS) for axis in weights]


def log_variances(signal: TrialSignal, filters: FloatArray) -> FloatArray:
    """Return (hops, filters), as the feature gives them online, but for all windows at once."""
    energy = np.zeros((len(signal.samples) + 1, len(filters)))
    np.cumsum((signal.samples @ filters.T) ** 2, axis=0, out=energy[1:])
    return floored_log((energy[signal.ends] - energy[signal.ends - signal.length]) / signal.length)


class AutoTrainer:
    """The trainer of `auto`. `signals` holds, for each band, every trial on `channels`."""

    def __init__(
        self,
        channels: Sequence[str],
        signals: Mapping[Band, Sequence[TrialSignal]],
        positions: FloatArray,
        prior_weights: PriorWeights | None,
    ) -> None:
        self.channels = tuple(channels)
        self.prior_weights = prior_weights
        self._bands = list(signals)
        self._signals = list(signals.values())
        self._covariances = [np.array([covariance(s.samples) for s in b]) for b in self._signals]
        self._positions = positions
        self._shrunk = False

    @classmethod
    def of(cls, data: CuedData, prior: Prior | None) -> "AutoTrainer":
        """Build a trainer, with the prior only if it suits the classes and channels."""
        channels, bands, prior_weights = decoder_channels(data), list(bands_for(data.info)), None
        if prior and not prior.mismatch(data.info, channels, data.classes):
            prior_weights = prior.prior_weights(channels, data.classes)
            bands.append(prior.band_hz)
        signals = {
            band: list(data.band_passed(channels, band, BUTTERWORTH_ORDER))
            for band in dict.fromkeys(bands)
        }
        return cls(channels, signals, data.positions, prior_weights)

    def shrunk_toward(self, prior_weights: PriorWeights) -> "AutoTrainer":
        """Return a trainer that averages its weights equally with these, whatever the labels."""
        shrunk = copy(self)
        shrunk.prior_weights, shrunk._shrunk = prior_weights, True
        return shrunk

    def fit(self, trials: IntArray, labels: IntArray) -> FittedDecoder:
        whitenings = [Whitening.of(normalised_mean(band[trials])) for band in self._covariances]
        targets = self._positions[labels]
        own_share = 0.5 if self._shrunk else len(trials) / (len(trials) + _PRIOR_TRIALS)
        tangents = [
            shrink_outliers(without_overall_power(whitening.tangents(band[trials])))
            for whitening, band in zip(whitenings, self._covariances, strict=True)
        ]
        own = regress(tangents, [RHYTHMS_HZ.get(band, 1.0) for band in self._bands], targets)
        axes = [
            _scaled(strongest_filters(weights, whitenings, _OWN_FILTERS), own_share)
            for weights in zip(*own, strict=True)
        ]
        if self.prior_weights:
            band = self._bands.index(self.prior_weights.band_hz)
            from_prior = prior_filters(self.prior_weights, whitenings[band])
            for filters, more, target in zip(axes, from_prior, targets.T, strict=True):
                slope = self._slope(more, self._covariances[band][trials], target)
                filters += _scaled([f._replace(band=band) for f in more], (1 - own_share) * slope)
        return self._fitted(axes, trials, labels)

    def _slope(
        self, filters: list[WeightedFilter], covariances: FloatArray, target: FloatArray
    ) -> float:
        """Return the Bayesian regression slope of the target on the prior's score.

        It starts from the population's slope. Trials that contradict the prior bring it to zero.
        """
        rows = np.array([one.weights for one in filters])
        variances = np.sum(rows @ covariances * rows, axis=2)
        scores = np.log(np.abs(variances) + FLOOR) @ [one.strength for one in filters]
        deviation = scores.std() + FLOOR
        slope = PRIOR_CORRELATION
        if not self._shrunk:
            agreement = (scores - scores.mean()) @ target / deviation
            slope = (slope / _PRIOR_SD**2 + agreement) / (_PRIOR_SD**-2 + len(target))
        return float(max(slope, 0) / deviation)

    def _fitted(
        self, axes: list[list[WeightedFilter]], trials: IntArray, labels: IntArray
    ) -> FittedDecoder:
        placed = sorted(
            ((axis, one) for axis, filters in enumerate(axes) for one in filters),
            key=lambda pair: pair[1].band,
        )
        weights = np.zeros((len(axes), len(placed)))
        for column, (axis, one) in enumerate(placed):
            weights[axis, column] = one.strength
        banks = {
            band: np.array([one.weights for _, one in placed if one.band == band])
            for band in sorted({one.band for _, one in placed})
        }

        @cache
        def inputs(trial: int) -> FloatArray:
            return np.hstack([log_variances(self._signals[b][trial], banks[b]) for b in banks])

        values = [inputs(trial) for trial in trials]
        if len(axes) > 1:
            # Each axis was fitted alone, and also moves a little with the other axes' classes.
            mixing = fit_readout([x @ weights.T for x in values], labels, self._positions)
            weights = np.array(mixing.weights) / mixing.scale @ weights
        bands = [CspBand(band_hz=self._bands[band], filters=bank) for band, bank in banks.items()]
        readout = fit_readout(values, labels, self._positions, weights=weights).replace(
            step=LMS_STEP
        )
        return FittedDecoder(filter_banks(self.channels, bands), readout, inputs)


def filter_banks(channels: Sequence[str], bands: Sequence[CspBand]) -> tuple[Csp, ...]:
    """Return the CSP features. High gamma, which comes last, is separate: it skips decimation."""
    low = [band for band in bands if band.band_hz[0] < _HIGH_GAMMA_HZ[0]]
    return tuple(
        Csp(channels=channels, bands=part, order=BUTTERWORTH_ORDER)
        for part in (low, bands[len(low) :])
        if part
    )


def _scaled(filters: list[WeightedFilter], factor: float) -> list[WeightedFilter]:
    """Scale the filters' weights. A factor of zero drops them, which leaves LMS fewer to adapt."""
    return [one._replace(strength=one.strength * factor) for one in filters if factor]
