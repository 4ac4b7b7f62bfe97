"""The one path from samples to feature values, for runs, calibration and analyses."""

from collections.abc import Sequence
from typing import TypeVar

import numpy as np

from rolandic.core.errors import InputError
from rolandic.core.signal.arrays import FloatArray, IntArray
from rolandic.core.signal.features.feature import Feature, StageOutput
from rolandic.core.signal.filters import Preprocessing, Preprocessor
from rolandic.core.signal.hops import to_samples
from rolandic.core.signal.spatial import Mixer

_Samples = TypeVar("_Samples", int, IntArray)


class FeatureChain:
    """A feature's causal filters: preprocessing, then its spatial filter and its stage.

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
        steps = steps if feature.decimated else steps.replace(decimate=False)
        self.branch = steps.branch(rate_hz, feature.top_hz)
        self.rate_hz = self.branch.rate_hz
        """After decimation, like `window_length`."""
        self.window_length = to_samples(feature.window_s, self.rate_hz)
        self._feature, self._n_channels = feature, len(channels)
        self._columns = np.array([channels.index(label) for label in feature.channels])
        self._mixer = Mixer(feature.spatial.weights) if feature.spatial else None
        self.restart()

    def restart(self) -> None:
        """Reset the filter state."""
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


class FeatureStream:
    """Computes several features of one stream over sliding windows, after each push."""

    def __init__(
        self,
        features: Sequence[Feature],
        channels: Sequence[str],
        rate_hz: float,
        preprocessing: Preprocessing,
    ) -> None:
        self._chains = [FeatureChain(f, channels, rate_hz, preprocessing) for f in features]
        self._by_branch = {chain.branch: chain for chain in self._chains}
        self._measures = [f.measure(c.rate_hz) for f, c in zip(features, self._chains, strict=True)]
        self._windows: list[StageOutput | None] = [None] * len(features)
        # Measuring once now leaves nothing to import or compile inside a hop.
        longest_s = max(feature.window_s for feature in features)
        self.push(np.zeros((to_samples(longest_s + 0.1, rate_hz), len(channels))))
        self.restart()

    def restart(self) -> None:
        """Reset the filter state."""
        for i, chain in enumerate(self._chains):
            chain.restart()
            self._windows[i] = None

    def push(self, samples_uv: FloatArray) -> list[FloatArray] | None:
        """Return each feature of the window that ends here, or None until all windows are full."""
        preprocessed = {b: chain.preprocess(samples_uv) for b, chain in self._by_branch.items()}
        full = []
        for i, chain in enumerate(self._chains):
            window = chain.stage(preprocessed[chain.branch])
            if (earlier := self._windows[i]) is not None:
                window = np.concatenate((earlier, window))
            self._windows[i] = window = np.ascontiguousarray(window[-chain.window_length :])
            if len(window) == chain.window_length:
                full.append(window)
        if len(full) < len(self._measures):
            return None
        return [measure(window) for measure, window in zip(self._measures, full, strict=True)]
