"""Playing from a prior of version 1, which keeps the numbers that it was released with."""

from collections import Counter, deque
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from rolandic.core.decoding.classes import class_positions
from rolandic.core.decoding.methods.auto import (
    BUTTERWORTH_ORDER,
    LMS_STEP,
    PRIOR_CORRELATION,
    AutoTrainer,
    Band,
    bands_for,
    filter_banks,
    log_variances,
    prior_filters,
)
from rolandic.core.decoding.methods.csp import covariance
from rolandic.core.decoding.model import Model, Origin, covariance_band_hz
from rolandic.core.decoding.online.learner import Fit
from rolandic.core.decoding.prior.prior import Prior
from rolandic.core.decoding.readout import Readout
from rolandic.core.decoding.training.cued_data import TrialSignal
from rolandic.core.decoding.training.electrodes import sensorimotor
from rolandic.core.decoding.training.tangent import Whitening, normalised_mean, rereferenced
from rolandic.core.errors import InputError
from rolandic.core.signal.arrays import FloatArray
from rolandic.core.signal.features.chain import FeatureChain
from rolandic.core.signal.features.csp import BandPass, CspBand
from rolandic.core.signal.features.feature import FLOOR, Feature
from rolandic.core.signal.filters import Preprocessing
from rolandic.core.signal.hops import HOPS_PER_S, WINDOW_S, Hop, to_samples
from rolandic.core.signal.quality import Quality, QualityMonitor
from rolandic.core.signal.stream import StreamInfo

_EPOCH_HOPS = 3 * HOPS_PER_S
"""Unlabelled signal is kept in clean epochs about as long as a trial. The first starts play."""
_EPOCHS = 20
_SETTLING_S = 0.25
"""At the start of an epoch, for the band-pass."""
_PRIOR_EPOCHS = 0.5
"""The prior's covariance weighs as much as this many epochs of the person's signal."""
_REACTION_S = 0.5
_LONGEST_TRIAL_HOPS = 15 * HOPS_PER_S
_FEWEST_TRIALS = 4
"""Of each class, before the person's own fit joins in."""
_LAST_TRIAL = 64
"""After this many the trials are let go, and LMS alone adapts."""
_TRIAL_SPREAD = 0.6
"""A trial's mean varies by about this share of what single windows do."""


def prior_channels(prior: Prior, info: StreamInfo) -> tuple[str, ...]:
    channels = tuple(c for c in sensorimotor(info.signal_labels) if c in prior.channels)
    if mismatch := prior.mismatch(info, channels, prior.classes):
        raise InputError(
            f'The prior cannot serve "{info.name}": {mismatch}. '
            "Name the channels with --profile or --montage, or calibrate first."
        )
    return channels


def sound_channels(
    channels: Sequence[str], info: StreamInfo, quality: Sequence[Quality]
) -> tuple[str, ...]:
    """Leave out the dead ones, and the noisy ones if two remain. Fewer than two are none."""
    states = dict(zip(info.signal_labels, quality, strict=True))
    alive = tuple(label for label in channels if not states[label].dead)
    quiet = tuple(label for label in alive if states[label] is not Quality.NOISY)
    return next((labels for labels in (quiet, alive) if len(labels) >= 2), ())


class PriorLearner:
    """The learner of a version 1 prior, which refits `auto` on the subject's first trials."""

    def __init__(self, prior: Prior, info: StreamInfo) -> None:
        channels = prior_channels(prior, info)
        self.classes = prior.classes
        self._fitter = _ModelFitter(prior, info, Preprocessing.for_stream(info), channels, channels)
        self._columns = info.pick(channels)
        self._chain = self._fitter.chain(prior.band_hz)
        self._chain.preprocess(np.zeros((1, len(channels))))  # Compiled now, and not in a hop.
        self._monitor: QualityMonitor | None = QualityMonitor(info)
        self._recent: deque[tuple[int, FloatArray]] = deque(maxlen=_LONGEST_TRIAL_HOPS)
        """Where each hop ends, and its preprocessed samples."""
        self._epoch: list[FloatArray] = []
        self._epochs: deque[FloatArray] = deque(maxlen=_EPOCHS)
        self._trials: list[tuple[int, FloatArray]] = []
        self._finished = False

    @property
    def channels(self) -> tuple[str, ...]:
        return self._fitter.channels

    def add_hop(self, hop: Hop, *, clean: bool) -> Fit | None:
        if self._finished:
            return None
        if hop.restarts:
            self._chain.restart()
            self._recent.clear()
            self._epoch = []
        samples = self._chain.preprocess(hop.samples_uv.take(self._columns, axis=1))
        self._recent.append((hop.end_sample, samples))
        self._epoch.append(samples)
        quality = self._monitor.push(hop) if self._monitor else None
        # The first epoch is taken as it comes: a subject who fidgets must still get a start.
        if not clean and self._epochs:
            self._epoch = []
        if len(self._epoch) < _EPOCH_HOPS:
            return None
        epoch, self._epoch = np.concatenate(self._epoch), []
        if quality and not self._start_without_bad_channels(quality):
            return None
        self._epochs.append(epoch)
        return self._fit() if quality else None

    def learn(self, name: str, cue_sample: int, stop_sample: int, now: Model | None) -> Fit | None:
        rate_hz = self._fitter.info.rate_hz
        start = cue_sample + to_samples(_REACTION_S - WINDOW_S - _SETTLING_S, rate_hz)
        hops = [samples for end, samples in self._recent if start < end <= stop_sample]
        if not self._epochs or len(hops) < HOPS_PER_S:
            return None
        self._trials.append((self.classes.index(name), np.concatenate(hops)))
        fit = self._fit()
        if len(self._trials) == _LAST_TRIAL:
            self._finished = True
            for kept in (self._trials, self._epochs, self._recent):
                kept.clear()
        return fit

    def follow(
        self,
        position: FloatArray,
        cue_sample: int,
        stop_sample: int,
        now: Model | None,
        *,
        trial: bool = True,
    ) -> Fit | None:
        return None

    def with_history(self, model: Model) -> Model:
        return model

    def drop_channel(self, label: str) -> None:
        left = tuple(other for other in self._fitter.channels if other != label)
        if len(left) >= 2:
            self._fitter = replace(self._fitter, channels=left)

    def _start_without_bad_channels(self, quality: Sequence[Quality]) -> bool:
        """Return False while too few electrodes carry a signal to start at all."""
        if not (sound := sound_channels(self.channels, self._fitter.info, quality)):
            return False
        self._fitter = replace(self._fitter, channels=sound)
        self._monitor = None
        return True

    def _fit(self) -> Fit:
        counts = Counter(label for label, _ in self._trials)
        if min(counts[label] for label in range(len(self.classes))) >= _FEWEST_TRIALS:
            return partial(self._fitter.from_trials, tuple(self._trials))
        return partial(self._fitter.from_prior, tuple(self._epochs), len(self._trials))


@dataclass(frozen=True)
class _ModelFitter:
    prior: Prior
    info: StreamInfo
    preprocessing: Preprocessing
    columns: tuple[str, ...]
    """The channels of the preprocessed signal that it is given."""
    channels: tuple[str, ...]
    """Those that are still in use."""

    def from_prior(self, epochs: Sequence[FloatArray], n_trials: int) -> Model:
        """Whiten and centre the prior's weights on unlabelled signal."""
        prior, positions = self.prior, class_positions(self.prior.classes)
        signals = [self._band_passed(epoch, prior.band_hz) for epoch in epochs]
        own = normalised_mean(np.array([covariance(signal.samples) for signal in signals]))
        usual = prior.covariance_on(self.channels)
        usual *= np.trace(rereferenced(own)) / np.trace(rereferenced(usual))
        mean = (len(epochs) * own + _PRIOR_EPOCHS * usual) / (len(epochs) + _PRIOR_EPOCHS)
        axes = prior_filters(prior.prior_weights(self.channels, prior.classes), Whitening.of(mean))
        filters = np.array([one.weights for axis in axes for one in axis])
        weights = np.array(
            [[one.strength * (other is axis) for other in axes for one in other] for axis in axes]
        )
        values = np.concatenate([log_variances(signal, filters) for signal in signals])
        features = filter_banks(self.channels, [CspBand(band_hz=prior.band_hz, filters=filters)])
        return self._model(features, _unlabelled(values, weights, positions), epochs, n_trials)

    def from_trials(self, trials: Sequence[tuple[int, FloatArray]]) -> Model:
        """Fit `auto`, as a calibration on the trials so far would."""
        prior, labels = self.prior, np.array([label for label, _ in trials])
        signals = {
            band: [self._band_passed(samples, band) for _, samples in trials]
            for band in dict.fromkeys([*bands_for(self.info), prior.band_hz])
        }
        prior_weights = prior.prior_weights(self.channels, prior.classes)
        trainer = AutoTrainer(self.channels, signals, class_positions(prior.classes), prior_weights)
        fitted = trainer.fit(np.arange(len(trials)), labels)
        epochs = [samples for _, samples in trials]
        return self._model(fitted.features, fitted.readout, epochs, len(trials))

    def chain(self, band_hz: Band) -> FeatureChain:
        feature = BandPass(channels=self.channels, band_hz=band_hz, order=BUTTERWORTH_ORDER)
        return FeatureChain(feature, self.columns, self.info.rate_hz, self.preprocessing)

    def _band_passed(self, preprocessed: FloatArray, band_hz: Band) -> TrialSignal:
        chain = self.chain(band_hz)
        filtered = chain.stage(preprocessed)[to_samples(_SETTLING_S, chain.rate_hz) :]
        step = to_samples(1 / HOPS_PER_S, chain.rate_hz)
        ends = np.arange(chain.window_length, len(filtered) + 1, step)
        return TrialSignal(filtered, ends, chain.window_length)

    def _model(
        self,
        features: Sequence[Feature],
        readout: Readout,
        epochs: Sequence[FloatArray],
        n_trials: int,
    ) -> Model:
        band_hz = covariance_band_hz(features[0].top_hz, self.info.rate_hz)
        covariances = [covariance(self._band_passed(epoch, band_hz).samples) for epoch in epochs]
        return Model(
            decoder="auto",
            rate_hz=self.info.rate_hz,
            channels=self.channels,
            classes=self.prior.classes,
            origin=Origin(
                simulated=self.info.simulated,
                trained_on=self.prior.trained_on,
                adapted_trials=n_trials,
            ),
            preprocessing=self.preprocessing,
            features=features,
            readout=readout,
            covariance=normalised_mean(np.array(covariances)),
        )


def _unlabelled(values: FloatArray, weights: FloatArray, positions: FloatArray) -> Readout:
    """Return the read-out for (hops, features), supposing that the weights do as well as usual."""
    scale = values.std(axis=0) + FLOOR
    weights = (
        weights * PRIOR_CORRELATION / ((values @ weights.T).std(axis=0)[:, None] + FLOOR) * scale
    )
    spread = PRIOR_CORRELATION * _TRIAL_SPREAD
    slope = PRIOR_CORRELATION * spread / np.sqrt(np.mean(positions**2, axis=0))
    return Readout(
        centre=values.mean(axis=0),
        scale=scale,
        weights=weights,
        contrast=weights * (slope / (np.sum(weights**2, axis=1) + FLOOR))[:, None],
        noise=np.full(len(weights), spread**2 * (1 - PRIOR_CORRELATION**2)),
        step=LMS_STEP,
    )
