"""A model's way from samples to what its read-out sees."""

import numpy as np

from rolandic.core.decoding.model import Model
from rolandic.core.decoding.svm import decision_values
from rolandic.core.signal.arrays import FloatArray
from rolandic.core.signal.features.chain import FeatureStream
from rolandic.core.signal.spatial import Mixer


class ModelStream:
    """A model's features, with lost channels estimated, through its selection and its SVMs."""

    def __init__(self, model: Model) -> None:
        channels = (*model.channels, *model.substitutes)
        self._features = FeatureStream(model.features, channels, model.rate_hz, model.preprocessing)
        self._svms = decision_values(model.svms) if model.svms else None
        self._selected = None if model.selected is None else np.array(model.selected)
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
        if self._selected is not None:
            values = values[self._selected]
        return self._svms(values[None])[0] if self._svms else values
