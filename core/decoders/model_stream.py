"""A model's way from samples to what its read-out sees."""

import numpy as np

from rolandic.core.decoders.model import Model
from rolandic.core.features.stream import FeatureStream
from rolandic.core.signals.arrays import FloatArray
from rolandic.core.signals.spatial import Mixer


class ModelStream:
    def __init__(self, model: Model) -> None:
        channels = (*model.channels, *model.substitutes)
        self._features = FeatureStream(model.features, channels, model.rate_hz, model.preprocessing)
        self._svms = [svm.decision() for svm in model.svms]
        self._substitutes = Mixer(tuple(model.substitutes.values())) if model.substitutes else None
        if self._substitutes:
            self._substitutes.push(np.zeros((1, len(model.channels))))

    def restart(self) -> None:
        self._features.restart()

    def push(self, samples_uv: FloatArray) -> FloatArray | None:
        """Return the features, or else the SVMs' decision values. None until the window is full."""
        if self._substitutes:
            samples_uv = np.hstack((samples_uv, self._substitutes.push(samples_uv)))
        measured = self._features.push(samples_uv)
        if measured is None:
            return None
        values = np.concatenate(measured, axis=None)
        if self._svms:
            return np.concatenate([decide(values[None]) for decide in self._svms])
        return values
