"""A user's own decoder: their function makes the features, and the usual read-out weighs them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from rolandic.core.decoding.training.cued_data import CuedData
from rolandic.core.decoding.training.trainer import FittedDecoder, LinearTrainer
from rolandic.core.signal.arrays import FloatArray, IntArray
from rolandic.core.signal.features.feature import Feature


@dataclass(frozen=True)
class TrainingTrials:
    """The trials that a decoder may learn from. Held-out ones are never among them."""

    channels: tuple[str, ...]
    rate_hz: float
    classes: tuple[str, ...]
    samples_uv: Sequence[FloatArray]
    """For each trial, the unfiltered (samples, channels) of its scored interval."""
    labels: IntArray
    """Each trial's index in `classes`."""


MakeFeatures = Callable[[TrainingTrials], Sequence[Feature]]


class CustomTrainer:
    """The trainer of a plug-in's decoder."""

    def __init__(self, make_features: MakeFeatures, data: CuedData) -> None:
        self._make_features = make_features
        self._data = data
        self._last: tuple[tuple[Feature, ...], LinearTrainer] | None = None

    def fit(self, trials: IntArray, labels: IntArray) -> FittedDecoder:
        data = self._data
        cued = (data.trials[index] for index in trials)
        samples_uv = [data.segments[t.segment].samples_uv[t.start : t.stop].copy() for t in cued]
        seen = TrainingTrials(data.channels, data.info.rate_hz, data.classes, samples_uv, labels)
        features = tuple(self._make_features(seen))
        if self._last is None or self._last[0] != features:
            data.info.pick([c for f in features for c in f.channels], needed_by="The decoder")
            self._last = features, LinearTrainer(data, features)
        return self._last[1].fit(trials, labels)
