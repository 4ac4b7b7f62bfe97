"""What a model carries from day to day, so that learning goes on where it left off."""

from typing import Self

import numpy as np
from pydantic import Field, NonNegativeInt, model_validator

from rolandic.core.record import Record
from rolandic.core.signal.arrays import Matrix, Vector
from rolandic.core.signal.features.feature import BandHz


class TrainingHistory(Record):
    """A stored `RunningRidge`. A tangent vector holds each band's upper triangle in turn."""

    channels: tuple[str, ...] = Field(min_length=2)
    bands_hz: tuple[BandHz, ...] = Field(min_length=1)
    references: tuple[Matrix, ...]
    """Each band's running mean covariance."""
    weights: Matrix
    """(axes, tangent): the prior, and what the trials that are no longer kept have taught."""
    tangents: Matrix
    """Of the last trials."""
    targets: Matrix
    """(trials, axes)."""
    n_trials: NonNegativeInt
    """All that it has learnt from."""
    bias: Vector
    """On each axis, the score midway between the targets."""
    in_use: bool
    """False while the model is still its calibration's own."""

    @model_validator(mode="after")
    def _parts_fit(self) -> Self:
        n_bands, n, n_axes = len(self.bands_hz), len(self.channels), len(self.bias)
        lengths = {len(row) for row in (*self.weights, *self.tangents)}
        if (
            np.shape(self.references) != (n_bands, n, n)
            or lengths != {n_bands * n * (n + 1) // 2}
            or len(self.weights) != n_axes
            or [len(row) for row in self.targets] != [n_axes] * len(self.tangents)
        ):
            raise ValueError(f"it must span {n_bands} bands of {n} channels, and {n_axes} axes")
        return self
