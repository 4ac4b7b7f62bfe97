"""Update a running ridge regression from epochs of signal, and build a model from it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from rolandic.core.decoding.classes import class_positions, idle_position
from rolandic.core.decoding.history import TrainingHistory
from rolandic.core.decoding.methods.auto import LMS_STEP, Band
from rolandic.core.decoding.methods.csp import covariance
from rolandic.core.decoding.model import Model, Origin
from rolandic.core.decoding.prior.prior import Prior, PriorWeights
from rolandic.core.decoding.readout import Readout
from rolandic.core.decoding.training.running_ridge import RunningRidge, to_vector
from rolandic.core.decoding.training.tangent import rereferenced, without_overall_power
from rolandic.core.signal.arrays import FloatArray
from rolandic.core.signal.features.chain import FeatureChain
from rolandic.core.signal.features.csp import BandPass, Csp, CspBand
from rolandic.core.signal.features.feature import FLOOR, Feature, floored_log
from rolandic.core.signal.filters import Preprocessing
from rolandic.core.signal.hops import HOPS_PER_S, WINDOW_S, to_samples

_BANDS_HZ = ((8.0, 11.0), (10.0, 13.0), (12.0, 16.0), (16.0, 20.0), (20.0, 24.0), (24.0, 30.0))
_ORDER = 3
_SETTLING_S = 0.25
LEAD_IN_S = _SETTLING_S + WINDOW_S
"""An epoch starts this long before its first scored hop ends."""
EPOCH_S = 3
"""The length of the clean epochs, within trials or not, that update the reference covariances."""
RECENT_TRIALS = 40
"""The number of trials on which the read-out is centred and scaled without labels."""
_RECENT_LABELLED = 20
"""The same with labels, which separate drift from a run of one class and so allow fewer."""
_CARRIED_TRIALS = 10
"""The weight, in trials, of the previous session's bias and references."""
_PRIOR_SIZE = 0.5
"""The norm of a prior's weights at which they predict the targets about best."""
_TRIAL_SPREAD = 0.6
"""The typical SD of trial means, relative to that of single windows."""
_USUAL_TRIALS = 4
"""The weight, in trials, of that typical SD when the actual one is estimated."""


class Epoch(NamedTuple):
    """A stretch of preprocessed signal, with its lead-in."""

    samples: FloatArray
    position: FloatArray | None = None
    """The target's position, known or assumed. None for an epoch that only updates references."""
    labelled: bool = False
    trial: bool = True
    """False for a pseudo-trial, in a task that has no trials."""


class _Margin(NamedTuple):
    """The model of a trial's score on each axis: bias + slope × target + noise."""

    slope: FloatArray
    noise: FloatArray
    """A variance."""


@dataclass(frozen=True)
class TangentFitter:
    """The settings of a running regression. It is immutable, and so thread-safe."""

    classes: tuple[str, ...]
    rate_hz: float
    preprocessing: Preprocessing
    columns: tuple[str, ...]
    """The channels of the epochs that it is given."""
    channels: tuple[str, ...]
    """Those that are in use."""
    bands_hz: tuple[Band, ...]
    origin: Origin

    @classmethod
    def like(cls, model: Model, bands_hz: tuple[Band, ...]) -> Self:
        both = model.channels, model.channels
        return cls(model.classes, model.rate_hz, model.preprocessing, *both, bands_hz, model.origin)

    @cached_property
    def positions(self) -> FloatArray:
        return class_positions(self.classes)

    def chain(self, feature: Feature | None = None) -> FeatureChain:
        feature = feature or self._band_pass(self.bands_hz[0])
        return FeatureChain(feature, self.columns, self.rate_hz, self.preprocessing)

    def covariances(self, epoch: Epoch) -> FloatArray:
        chains = [self.chain(self._band_pass(band_hz)) for band_hz in self.bands_hz]
        first = to_samples(LEAD_IN_S, chains[0].rate_hz)
        return np.array([covariance(chain.stage(epoch.samples)[first:]) for chain in chains])

    def start(
        self, references: FloatArray, count: float, prior: PriorWeights | None
    ) -> RunningRidge:
        """Initialise the regression. Bands at least half within the prior's get its weights."""
        n_axes = self.positions.shape[1]
        weights = np.zeros((n_axes, *references.shape))
        if prior:
            low_hz, high_hz = prior.band_hz
            shares = np.array(
                [(min(b, high_hz) - max(a, low_hz)) / (b - a) for a, b in self.bands_hz]
            )
            weights[:, shares >= min(0.5, shares.max())] = without_overall_power(prior.weights)[
                :, None
            ]
        vectors = to_vector(weights)
        vectors *= _PRIOR_SIZE / (np.linalg.norm(vectors, axis=1, keepdims=True) + FLOOR)
        no_trials = np.empty((0, vectors.shape[1])), np.empty((0, n_axes))
        return RunningRidge(references, count, vectors, *no_trials)

    def from_prior(self, prior: Prior, first: Epoch) -> RunningRidge:
        """Initialise from a prior, whose covariance regularises the first epoch's (weight 1:2)."""
        own, usual = self.covariances(first), prior.covariance_on(self.channels)
        powers = np.array([np.trace(rereferenced(band)) for band in own])
        references = np.multiply.outer(powers / np.trace(rereferenced(usual)), usual)
        weights = prior.prior_weights(self.channels, self.classes)
        return self.start(references, 0.5, weights).observing(own)

    def advanced(self, ridge: RunningRidge, epochs: Sequence[Epoch]) -> RunningRidge:
        for epoch in epochs:
            if epoch.position is None:
                ridge = ridge.observing(self.covariances(epoch))
            elif epoch.labelled:
                ridge = ridge.learning(self.covariances(epoch), epoch.position)
        return ridge

    def model(
        self,
        ridge: RunningRidge,
        recent: Sequence[Epoch],
        carried_bias: FloatArray | None,
        before: Readout | None = None,
    ) -> tuple[Model, FloatArray]:
        """Return the model, centred on the `recent` trials, and their estimated bias.

        If the last is a pseudo-trial, the gain stays that of the read-out `before`.
        """
        placed = sorted(
            ((axis, one) for axis, filters in enumerate(ridge.filters()) for one in filters),
            key=lambda pair: pair[1].band,
        )
        weights = np.zeros((self.positions.shape[1], len(placed)))
        for column, (axis, one) in enumerate(placed):
            weights[axis, column] = one.strength
        banks = [
            CspBand(band_hz=band_hz, filters=filters)
            for band, band_hz in enumerate(self.bands_hz)
            if (filters := [one.weights for _, one in placed if one.band == band])
        ]
        feature = Csp(channels=self.channels, bands=banks, order=_ORDER)
        readout, bias = self._readout(ridge, feature, weights, recent, carried_bias, before)
        model = Model(
            decoder="auto",
            rate_hz=self.rate_hz,
            channels=self.channels,
            classes=self.classes,
            origin=self.origin,
            preprocessing=self.preprocessing,
            features=(feature,),
            readout=readout,
            covariance=ridge.references.sum(axis=0),
        )
        return model, bias

    def stored(self, ridge: RunningRidge, bias: FloatArray, *, in_use: bool) -> TrainingHistory:
        return TrainingHistory(
            channels=self.channels,
            bands_hz=self.bands_hz,
            references=ridge.references,
            weights=np.round(ridge.weights, 6),
            tangents=np.round(ridge.tangents, 3),
            targets=ridge.targets,
            n_trials=ridge.n_trials,
            bias=bias,
            in_use=in_use,
        )

    def _band_pass(self, band_hz: Band) -> BandPass:
        return BandPass(channels=self.channels, band_hz=band_hz, order=_ORDER)

    def _readout(
        self,
        ridge: RunningRidge,
        feature: Csp,
        weights: FloatArray,
        recent: Sequence[Epoch],
        carried_bias: FloatArray | None,
        before: Readout | None,
    ) -> tuple[Readout, FloatArray]:
        if all(epoch.labelled for epoch in list(recent)[-_RECENT_LABELLED:]):
            recent = list(recent)[-_RECENT_LABELLED:]
        values = _log_variances(self.chain(feature), recent)
        hops, scores = np.vstack(values), np.array([x.mean(axis=0) for x in values]) @ weights.T
        centre, scale = hops.mean(axis=0), hops.std(axis=0) + FLOOR
        labelled = float(np.mean([epoch.labelled for epoch in recent]))
        spread = _spread(scores, hops @ weights.T)
        # The cut to a few filters removes part of the overfitting.
        spread *= ridge.solution.shrinkage ** (labelled / 2)
        kept = _margin_of(before) if before and not recent[-1].trial else None
        slope = (kept or self._margin(ridge, spread)).slope
        bias = _bias(scores, np.array([epoch.position for epoch in recent]), slope)
        if carried_bias is None:
            at_references = weights @ _features_at(ridge, self.bands_hz, feature, hops)
            carried_bias = at_references - slope * self._position_of_references(recent)
        # With no label, a day's first trials may all be of one class. Their distance from the
        # carried bias is then no drift, but part of the spread.
        horizon = _CARRIED_TRIALS if labelled == 1 else RECENT_TRIALS
        shift = max(1 - len(recent) / horizon, 0) * (carried_bias - bias)
        bias, margin = bias + shift, kept or self._margin(ridge, np.hypot(spread, shift))
        centre += ((bias - weights @ centre) / (np.sum(weights**2, axis=1) + FLOOR)) @ weights
        weights = weights * scale
        readout = Readout(
            centre=centre,
            scale=scale,
            weights=weights,
            contrast=weights * (margin.slope / (np.sum(weights**2, axis=1) + FLOOR))[:, None],
            noise=margin.noise,
            step=LMS_STEP,
        )
        return readout, bias

    def _margin(self, ridge: RunningRidge, spread: FloatArray) -> _Margin:
        """Split the scores' variance into signal and noise, by their correlation with targets."""
        correlation = ridge.solution.correlation
        slope = correlation * spread / np.sqrt(np.mean(self.positions**2, axis=0))
        return _Margin(slope, spread**2 * (1 - correlation**2))

    def _position_of_references(self, recent: Sequence[Epoch]) -> FloatArray:
        """Return the mean target behind the references: half rest and half trials, or all rest."""
        idle = idle_position(self.classes)
        resting = np.mean([not e.labelled and np.all(e.position == idle) for e in recent])
        return np.asarray(idle * (1 + resting) / 2)


def _margin_of(readout: Readout) -> _Margin:
    slope = np.sum(np.multiply(readout.contrast, readout.weights), axis=1)
    return _Margin(slope, np.array(readout.noise))


def _spread(scores: FloatArray, hop_scores: FloatArray) -> FloatArray:
    """Return the standard deviation of the trials' scores."""
    squares = np.sum((scores - scores.mean(axis=0)) ** 2, axis=0)
    squares += _USUAL_TRIALS * (_TRIAL_SPREAD * hop_scores.std(axis=0)) ** 2
    return np.asarray(np.sqrt(squares / (len(scores) - 1 + _USUAL_TRIALS)) + FLOOR)


def _bias(scores: FloatArray, targets: FloatArray, slope: FloatArray) -> FloatArray:
    """Return the score at a target of zero. The expected `slope` counts as one more trial."""
    x, y = scores - scores.mean(axis=0), targets - targets.mean(axis=0)
    own_slope = (np.sum(x * y, axis=0) + slope) / (np.sum(y * y, axis=0) + 1)
    return np.asarray(np.mean(scores - own_slope * targets, axis=0))


def _features_at(
    ridge: RunningRidge, bands_hz: Sequence[Band], feature: Csp, hops: FloatArray
) -> FloatArray:
    """Return the mean that `hops` would have, if their variances were those of the references."""
    references = dict(zip(bands_hz, ridge.references, strict=True))
    banks = [(np.array(band.filters), references[band.band_hz]) for band in feature.bands]
    variances = np.concatenate([np.sum(f @ c * f, axis=1) for f, c in banks])
    return np.asarray(hops.mean(axis=0) + floored_log(variances / np.exp(hops).mean(axis=0)))


def bands_below(rate_hz: float) -> tuple[Band, ...]:
    return tuple(band_hz for band_hz in _BANDS_HZ if band_hz[1] < rate_hz / 2)


def resumed(history: TrainingHistory) -> RunningRidge:
    weights = np.array(history.weights)
    return RunningRidge(
        np.array(history.references),
        _CARRIED_TRIALS,
        weights,
        np.reshape(history.tangents, (-1, weights.shape[1])),
        np.reshape(history.targets, (-1, len(weights))),
        history.n_trials,
    )


def _log_variances(chain: FeatureChain, epochs: Sequence[Epoch]) -> list[FloatArray]:
    """Return each epoch's (hops, filters), as the feature gives them online.

    They are filtered in one go, since the filters settle in each one's lead-in.
    """
    signals = chain.stage(np.concatenate([epoch.samples for epoch in epochs]))
    first, step = (to_samples(s, chain.rate_hz) for s in (LEAD_IN_S, 1 / HOPS_PER_S))
    length, values = chain.window_length, []
    for signal in np.split(signals, np.cumsum([len(epoch.samples) for epoch in epochs])[:-1]):
        energy, ends = np.cumsum(signal**2, axis=0), np.arange(first, len(signal), step)
        values.append(floored_log((energy[ends] - energy[ends - length]) / length))
    return values
