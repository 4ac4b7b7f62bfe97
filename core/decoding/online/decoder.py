"""A model at work: one hop of samples in, one control value out."""

from typing import NamedTuple

import numpy as np

from rolandic.core.decoding.model import Model
from rolandic.core.decoding.online.lost_channel import without_channel
from rolandic.core.decoding.online.model_stream import ModelStream
from rolandic.core.decoding.readout import AdaptiveReadout
from rolandic.core.signal.arrays import FloatArray


class DecoderOutput(NamedTuple):
    """What a decoder makes of one hop."""

    features: FloatArray
    """What the read-out saw: the features, or the decision values of the SVMs."""
    control: FloatArray
    """(axes,)."""


class Decoder:
    """A model in use. Making one compiles and imports all that it will need, so no hop has to."""

    def __init__(self, model: Model) -> None:
        self._load(model)
        self.feature_names = model.input_names()
        self.windows_s = tuple(feature.window_s for feature in model.features)

    @property
    def channels(self) -> tuple[str, ...]:
        """The channels that `push` takes, in order."""
        return self._model.channels

    @property
    def weights(self) -> FloatArray:
        return self._readout.gained_weights

    def push(self, samples_uv: FloatArray) -> DecoderOutput | None:
        """Decode the window that ends with these samples. None until it is full."""
        features = self._stream.push(samples_uv)
        return (
            None if features is None else DecoderOutput(features, self._readout.control(features))
        )

    def z_scores(self, features: FloatArray) -> FloatArray:
        return self._readout.z_scores(features)

    def restart(self) -> None:
        """Forget the signal, after a break in it. What was learnt stays."""
        self._stream.restart()

    def learn(
        self, features: FloatArray, position: FloatArray, *, same_trial: bool = False
    ) -> None:
        """Adapt to (hops, features) of a scored trial, whose target stood at `position`."""
        self._readout.learn(np.asarray(features), np.asarray(position, dtype=np.float64))
        self._adapted_trials += not same_trial

    def follow(self, features: FloatArray, position: FloatArray) -> None:
        """Follow the drift of (hops, features) that have no label."""
        self._readout.follow(features, position)

    def drop_channel(self, label: str) -> None:
        """Go on without a channel, estimating it from the others. The window fills anew."""
        if label in self.channels:
            self._load(without_channel(self.model(), label))

    def model(self) -> Model:
        """Return the model as it has adapted."""
        adapted = self._model.model_copy(update={"readout": self._readout.frozen()})
        return adapted.with_origin(adapted_trials=self._adapted_trials)

    def _load(self, model: Model) -> None:
        self._model = model
        self._stream = ModelStream(model)
        self._readout = AdaptiveReadout(model.readout, model.positions)
        self._adapted_trials = model.origin.adapted_trials
