"""The one chain from samples to a feature: for runs, calibration, learners and analyses."""

from collections.abc import Sequence
from typing import TypeVar

import numpy as np

from rolandic.core.errors import InputError
from rolandic.core.signal.arrays import FloatArray, IntArray
from rolandic.core.signal.features.feature import Feature, StageOutput
from rolandic.core.signal.hops import to_samples
from rolandic.core.signal.preprocessing import Preprocessing, Preprocessor
from rolandic.core.signal.spatial import Mixer

_Samples = TypeVar("_Samples", int, IntArray)


class FeatureChain:
    """The causal steps from a stream's `channels` to the signal that one feature measures.

    The two halves of `push` can be called apart, so that chains whose `branch` is equal share
    the output of the first.
    """

    def __init__(
        self, feature: Feature, channels: Sequence[str], rate_hz: float, steps: Preprocessing
    ) -> None:
        if feature.top_hz >= rate_hz / 2:
            raise InputError(
                f"The {feature.kind} feature reads up to {feature.top_hz:g} Hz, which a rate of "
                f"{rate_hz:g} Hz cannot carry. Use a lower band, or a faster stream."
            )
        self.branch = steps.branch(rate_hz, feature.top_hz)
        self.rate_hz = self.branch.rate_hz
        """After decimation, like `window_length`."""
        self.window_length = to_samples(feature.window_s, self.rate_hz)
        self._feature, self._n_channels = feature, len(channels)
        self._columns = np.array([channels.index(label) for label in feature.channels])
        self._mixer = Mixer(feature.spatial.weights) if feature.spatial else None
        self.restart()

    def restart(self) -> None:
        """Forget the signal so far."""
        self._preprocessor = Preprocessor(self.branch, self._n_channels)
        self._stage = self._feature.stage(self.rate_hz)

    def push(self, samples_uv: FloatArray) -> StageOutput:
        return self.stage(self.preprocess(samples_uv))

    def preprocess(self, samples_uv: FloatArray) -> FloatArray:
        """High-pass, notch and decimate every channel."""
        return self._preprocessor.push(samples_uv)

    def stage(self, preprocessed: FloatArray) -> StageOutput:
        """Pass the feature's channels through its spatial filter and its stage."""
        samples = preprocessed.take(self._columns, axis=1)
        if self._mixer:
            samples = self._mixer.push(samples)
        return self._stage.push(samples) if self._stage else samples

    def decimated(self, n_samples: _Samples) -> _Samples:
        """Return how many samples come out of the first `n_samples` that are pushed."""
        return -(-n_samples // self.branch.factor)
