"""Samples in, feature values out: the one path of live runs, replay, calibration and export."""

from collections.abc import Sequence

import numpy as np

from rolandic.core.errors import InputError
from rolandic.core.features.feature import Feature, Staged
from rolandic.core.signals.arrays import FloatArray
from rolandic.core.signals.hops import to_samples
from rolandic.core.signals.preprocessing import Branch, Preprocessing, Preprocessor
from rolandic.core.signals.spatial import Mixer


def branch_for(feature: Feature, preprocessing: Preprocessing, rate_hz: float) -> Branch:
    if feature.top_hz >= rate_hz / 2:
        raise InputError(
            f"The {feature.kind} feature reads up to {feature.top_hz:g} Hz, which a rate of "
            f"{rate_hz:g} Hz cannot carry. Use a lower band, or a faster stream."
        )
    return preprocessing.branch(rate_hz, feature.top_hz)


class FeatureStage:
    """Everything between the preprocessed `channels` and a feature's window."""

    def __init__(self, feature: Feature, channels: Sequence[str], rate_hz: float) -> None:
        columns = {label: column for column, label in enumerate(channels)}
        self._columns = np.array([columns[label] for label in feature.channels])
        self._mixer = Mixer(feature.spatial.weights) if feature.spatial else None
        self._stage = feature.stage(rate_hz)

    def push(self, preprocessed: FloatArray) -> Staged:
        samples = preprocessed.take(self._columns, axis=1)
        if self._mixer:
            samples = self._mixer.push(samples)
        return self._stage.push(samples) if self._stage else samples


class FeatureStream:
    """Measures several features of one stream, after each piece of it that is pushed."""

    def __init__(
        self,
        features: Sequence[Feature],
        channels: Sequence[str],
        rate_hz: float,
        preprocessing: Preprocessing,
    ) -> None:
        self._features = tuple(features)
        self._channels = tuple(channels)
        self._branches = [branch_for(feature, preprocessing, rate_hz) for feature in features]
        on_branch = list(zip(features, self._branches, strict=True))
        self._measures = [feature.measure(branch.rate_hz) for feature, branch in on_branch]
        self._lengths = [to_samples(f.window_s, branch.rate_hz) for f, branch in on_branch]
        self.restart()
        # Measuring once now leaves nothing to import or compile inside a hop.
        longest_s = max(feature.window_s for feature in features)
        self.push(np.zeros((to_samples(longest_s + 0.1, rate_hz), len(channels))))
        self.restart()

    def restart(self) -> None:
        """Forget the signal so far."""
        self._preprocessors = {b: Preprocessor(b, len(self._channels)) for b in self._branches}
        self._stages = [
            FeatureStage(feature, self._channels, branch.rate_hz)
            for feature, branch in zip(self._features, self._branches, strict=True)
        ]
        self._windows: list[Staged | None] = [None] * len(self._features)

    def push(self, samples_uv: FloatArray) -> list[FloatArray] | None:
        """Return each feature of the window that ends here, or None until all windows are full."""
        preprocessed = {b: step.push(samples_uv) for b, step in self._preprocessors.items()}
        full = []
        for i, length in enumerate(self._lengths):
            window = self._stages[i].push(preprocessed[self._branches[i]])
            if (earlier := self._windows[i]) is not None:
                window = np.concatenate((earlier, window))
            self._windows[i] = window = np.ascontiguousarray(window[-length:])
            if len(window) == length:
                full.append(window)
        if len(full) < len(self._measures):
            return None
        return [measure(window) for measure, window in zip(self._measures, full, strict=True)]
