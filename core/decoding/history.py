"""The stored state of the online regression, from which adaptation resumes in a later session."""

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
    """(axes, tangent): the prior's weights, plus the contribution of discarded trials."""
    tangents: Matrix
    """The tangent vectors of the most recent trials."""
    targets: Matrix
    """(trials, axes)."""
    n_trials: NonNegativeInt
    """The total number of trials learnt from, including discarded ones."""
    bias: Vector
    """On each axis, the score midway between the targets."""
    in_use: bool
    """False while the model still uses the weights from its calibration."""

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
