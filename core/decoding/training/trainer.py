"""The `Trainer` contract, and the general trainers: of fixed features, and of a plug-in's."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from rolandic.core.decoding.contract import DecoderSettings, StoredReadout
from rolandic.core.decoding.model import Model, Origin, covariance_band_hz
from rolandic.core.decoding.readout import fit_readout
from rolandic.core.decoding.svm import Svm, decision_values
from rolandic.core.decoding.training.cued_data import CuedData
from rolandic.core.errors import InputError
from rolandic.core.signal.arrays import FloatArray, IntArray
from rolandic.core.signal.features.feature import Feature


@dataclass(frozen=True)
class FittedDecoder:
    """A decoder fitted on some trials, which can predict others and be turned into a model."""

    features: tuple[Feature, ...]
    readout: StoredReadout
    inputs: Callable[[int], FloatArray]
    """For any trial of the data, seen or not: the (hops, n) that the read-out gets online."""
    svms: tuple[Svm, ...] = ()
    selected: tuple[int, ...] | None = None

    def traces(self, trials: Iterable[int], positions: FloatArray) -> list[FloatArray]:
        """Return each trial's (hops, axes) of control, with nothing learnt from its label."""
        readout = self.readout.start(positions)
        return [readout.control(self.inputs(trial)) for trial in trials]

    def controls(self, trials: Iterable[int], positions: FloatArray) -> FloatArray:
        """Return (trials, axes): each trial's mean control."""
        return np.array([trace.mean(axis=0) for trace in self.traces(trials, positions)])

    def model(self, decoder: str, data: CuedData) -> Model:
        channels = tuple(dict.fromkeys(c for feature in self.features for c in feature.channels))
        band_hz = covariance_band_hz(self.features[0].top_hz, data.info.rate_hz)
        samples = (signal.samples for signal in data.band_passed(channels, band_hz))
        return Model(
            decoder=decoder,
            rate_hz=data.info.rate_hz,
            channels=channels,
            classes=data.classes,
            cue_labels=data.cue_labels,
            origin=Origin(simulated=data.info.simulated),
            preprocessing=data.preprocessing,
            features=self.features,
            selected=self.selected,
            svms=self.svms,
            readout=self.readout,
            covariance=np.mean([x.T @ x / len(x) for x in samples], axis=0),
        )


class Trainer(Protocol):
    """Fits a decoder. Its constructor does the label-free work once, for all folds."""

    def fit(self, trials: IntArray, labels: IntArray) -> FittedDecoder:
        """Select and fit on these trials alone. `labels` gives each one's index in the classes."""


MakeTrainer = Callable[[CuedData, DecoderSettings], Trainer]


def refuse_bands(settings: DecoderSettings) -> None:
    if settings.bands_hz:
        raise InputError(
            "This decoder's bands are part of its method. Leave out `band_hz=`, or use auto, "
            "ar, fft or csp."
        )


class LinearTrainer:
    """The trainer of fixed features that go straight into the read-out."""

    def __init__(self, data: CuedData, features: Sequence[Feature]) -> None:
        self._features = tuple(features)
        self._values = data.values(features)
        self._positions = data.positions

    def fit(self, trials: IntArray, labels: IntArray) -> FittedDecoder:
        readout = fit_readout([self._values[i] for i in trials], labels, self._positions)
        return FittedDecoder(self._features, readout, self._values.__getitem__)


def fit_over_svms(
    feature: Feature,
    svms: tuple[Svm, ...],
    values: Sequence[FloatArray],
    trials: IntArray,
    labels: IntArray,
    positions: FloatArray,
) -> FittedDecoder:
    """Fit the read-out on the SVMs' decision values. `values` holds every trial's feature."""
    decide = decision_values(svms)
    readout = fit_readout([decide(values[i]) for i in trials], labels, positions)
    return FittedDecoder((feature,), readout, lambda trial: decide(values[trial]), svms)


@dataclass(frozen=True)
class TrainingTrials:
    """The training set that a plug-in's decoder is given. It never includes held-out trials."""

    channels: tuple[str, ...]
    rate_hz: float
    classes: tuple[str, ...]
    samples_uv: Sequence[FloatArray]
    """For each trial, the unfiltered (samples, channels) of its scored interval."""
    labels: IntArray
    """Each trial's index in `classes`."""


MakeFeatures = Callable[[TrainingTrials], Sequence[Feature]]


class CustomTrainer:
    """The trainer of a plug-in's decoder: its function makes features for the default read-out."""

    def __init__(
        self, make_features: MakeFeatures, data: CuedData, settings: DecoderSettings
    ) -> None:
        refuse_bands(settings)
        self._settings = settings
        self._make_features = make_features
        self._data = data
        self._last: tuple[tuple[Feature, ...], LinearTrainer] | None = None

    def fit(self, trials: IntArray, labels: IntArray) -> FittedDecoder:
        data = self._data
        cued = (data.trials[index] for index in trials)
        samples_uv = [data.segments[t.segment].samples_uv[t.start : t.stop].copy() for t in cued]
        seen = TrainingTrials(data.channels, data.info.rate_hz, data.classes, samples_uv, labels)
        features = tuple(map(self._settings.windowed, self._make_features(seen)))
        if self._last is None or self._last[0] != features:
            data.info.pick([c for f in features for c in f.channels], needed_by="The decoder")
            self._last = features, LinearTrainer(data, features)
        return self._last[1].fit(trials, labels)
