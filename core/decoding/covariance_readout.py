"""The read-out of `auto`: linear in re-centred covariances, and adapted by LMS.

    control = w · (x − centre) + slope × mean target

After each trial, with a label or without, the references behind x and then the centre move toward
it. That takes out drift, but also the mean of the recent targets, which the last term puts back. So
a class that comes up more often does not move the boundary.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import Literal, Self

import numpy as np
from pydantic import Field, PositiveFloat, model_validator

from rolandic.core.decoding.contract import StoredReadout
from rolandic.core.decoding.lms_pair import LmsPair, StoredLmsPair
from rolandic.core.decoding.recentring import Reference, mean_covariance
from rolandic.core.signal.arrays import FloatArray, Matrix, Vector
from rolandic.core.signal.features.covariance import Covariance, channel_blocks, to_matrices

_SCALE, _SCALE_WIDTH_HZ = 0.6, 6.0
"""x is scaled by this, in a band up to so wide. A wider one varies less, and is scaled up."""
_SLOWEST_STEPS = 0.04, 0.025
"""Of the references, and of the centre. Until then each is a plain mean of the trials."""
_CARRIED_TRIALS = 10
"""At most, the weight of earlier runs in those means."""
_WINDOW_SD = 0.8
"""About that of a window's score, for weights of unit length."""
_TINY = 1e-12


class CovarianceReadout(StoredReadout):
    """The read-out of one `Covariance` feature."""

    kind: Literal["covariance"] = "covariance"
    n_channels: int = Field(ge=1, le=100_000)
    scales: tuple[PositiveFloat, ...] = Field(min_length=1)
    """Of x, for each band."""
    references: tuple[Matrix, ...]
    centre: Vector
    n_trials: int = Field(ge=1)
    """The weight of the references and the centre, in trials."""
    mean_targets: tuple[Vector, Vector]
    """The part of the targets' mean that the references have taken out, and that the centre has."""
    filters: StoredLmsPair

    @model_validator(mode="after")
    def _shapes_agree(self) -> Self:
        n_blocks, size = channel_blocks(self.n_channels).shape
        n_matrices, (n_axes, n_inputs) = len(self.scales) * n_blocks, self.filters.shape
        if (
            np.shape(self.references) != (n_matrices, size, size)
            or {n_inputs, len(self.centre)} != {n_matrices * size * (size + 1) // 2}
            or np.shape(self.mean_targets) != (2, n_axes)
        ):
            raise ValueError(f"the read-out must span {n_matrices} matrices of {size} channels")
        if np.linalg.eigvalsh(self.references).min() <= 0:
            raise ValueError("a reference is not a covariance")
        return self

    @classmethod
    def centred_on(
        cls,
        feature: Covariance,
        trials: Callable[[], Iterable[FloatArray]],
        mean_target: FloatArray,
        prior_weights: FloatArray,
        positions: FloatArray,
    ) -> Self:
        """Return a read-out that has learnt from no label. `trials` yields (hops, features)."""
        n_blocks, size = feature.blocks.shape
        shape = len(feature.bands_hz) * n_blocks, size * (size + 1) // 2
        means = np.array([hops.mean(axis=0).reshape(shape) for hops in trials()])
        by_band = mean_covariance(to_matrices(means)).reshape(-1, n_blocks, size, size)
        # Seconds of a narrow band hold too few cycles, so all bands' shape counts as one trial.
        powers = np.trace(by_band, axis1=2, axis2=3)[..., None, None]
        by_band += (powers * np.mean(by_band / powers, axis=0) - by_band) / (len(means) + 1)
        references = by_band.reshape(-1, size, size)
        reference = Reference(references, np.ones(references.shape[:2], dtype=bool))
        x = np.mean([reference.mean_x(hops.reshape(-1, *shape)) for hops in trials()], axis=0)
        widths_hz = np.ptp(feature.bands_hz, axis=1)
        scales = _SCALE * np.sqrt(np.maximum(widths_hz / _SCALE_WIDTH_HZ, 1))
        return cls(
            n_channels=len(feature.signals),
            scales=scales,
            references=references,
            centre=(x * np.repeat(scales, n_blocks)[:, None]).ravel(),
            n_trials=min(len(means), _CARRIED_TRIALS),
            mean_targets=(mean_target, 0 * mean_target),
            filters=StoredLmsPair.from_prior(prior_weights, positions),
        )

    def start(self, positions: FloatArray, missing: Sequence[int] = ()) -> "AdaptiveCovariances":
        return AdaptiveCovariances(self, positions, missing)

    def check(self, n_features: int, n_axes: int) -> None:
        if self.filters.shape != (n_axes, n_features):
            raise ValueError(f"the read-out must have {n_axes} axes of {n_features} features")

    def input_names(self, feature_names: Sequence[str]) -> tuple[str, ...]:
        """An operator is shown each band's score, and not its hundreds of covariances."""
        firsts = feature_names[:: len(feature_names) // len(self.scales)]
        n_axes = self.filters.shape[0]
        axes = [f", axis {axis + 1}" for axis in range(n_axes)] if n_axes > 1 else [""]
        return tuple(name.rpartition(", ")[2] + axis for name in firsts for axis in axes)


class AdaptiveCovariances:
    """A `CovarianceReadout` with its adapting state."""

    def __init__(
        self, stored: CovarianceReadout, positions: FloatArray, missing: Sequence[int]
    ) -> None:
        blocks, n_bands = channel_blocks(stored.n_channels), len(stored.scales)
        present = np.tile(~np.isin(blocks, missing), (n_bands, 1))
        self._stored = stored
        self._scales = np.repeat(stored.scales, len(blocks))[:, None]
        self._reference = Reference(np.array(stored.references), present)
        self._centre = np.reshape(stored.centre, (len(present), -1))
        self._n_trials = stored.n_trials
        self._mean_targets = np.array(stored.mean_targets)
        self._filters = LmsPair(stored.filters, positions)
        self._combine()

    def control(self, features: FloatArray) -> FloatArray:
        scores = self._score(self._covariances(features))
        self._last = features, scores
        return np.asarray(scores.sum(axis=-2) + self._bias)

    def z_scores(self, features: FloatArray) -> FloatArray:
        if features is not self._last[0]:  # As a rule they are those of the last control.
            self.control(features)
        return np.asarray(self._by_band(self._last[1] - self._centre_scores) / self._band_gains)

    @property
    def gained_weights(self) -> FloatArray:
        n_axes = len(self._bias)
        return np.asarray(np.tile(np.eye(n_axes), len(self._stored.scales)) * self._band_gains)

    def learn(self, features: FloatArray, position: FloatArray) -> None:
        if len(features):
            self._filters.learn(*self._recentre(features, position), self._stored.step)
            self._combine()

    def follow(self, features: FloatArray, position: FloatArray, *, trial: bool = True) -> None:
        z, _ = self._recentre(features, position)
        if trial:  # A stretch may be all rest, and then says nothing of the gain.
            self._filters.observe(z)
        self._combine()

    def frozen(self) -> CovarianceReadout:
        return self._stored.replace(
            references=self._reference.matrices.tolist(),
            centre=self._centre.ravel().tolist(),
            n_trials=min(self._n_trials, _CARRIED_TRIALS),
            mean_targets=self._mean_targets.tolist(),
            filters=self._filters.frozen(),
        )

    def spatial_filters(self) -> tuple[FloatArray, FloatArray]:
        """Return the filters whose powers the control weighs, and their weights (Xu 2020).

        They are (axes, matrices, filters, channels of a block) and (axes, matrices, filters).
        """
        weights = self._filters.combined()[0].reshape(-1, *self._centre.shape)
        strengths, vectors = np.linalg.eigh(to_matrices(weights))
        return self._reference.unwhitened(vectors.swapaxes(-1, -2)), strengths

    def _recentre(self, features: FloatArray, target: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Move toward a trial, and return its inputs and its target as they were centred before."""
        covariances = self._covariances(features)
        z = self._scales * self._reference.mean_x(covariances) - self._centre
        self._n_trials += 1
        reference_step, centre_step = np.maximum(1 / self._n_trials, _SLOWEST_STEPS)
        self._reference = self._reference.moved(covariances.mean(axis=0), reference_step)
        self._centre = self._centre + centre_step * z
        left = target - self._mean_targets.cumsum(axis=0)
        self._mean_targets += [[reference_step], [centre_step]] * left
        return z.ravel(), left[1]

    def _combine(self) -> None:
        weights, slope = self._filters.combined()
        weights = weights.reshape(-1, *self._centre.shape)
        self.weighting = weights * self._scales, self._reference
        self._score = self._reference.scorer(self.weighting[0])
        self._last = np.empty(0), np.empty(0)
        self._centre_scores = np.sum(weights * self._centre, axis=2).T
        self._bias = slope * self._mean_targets.sum(axis=0) - self._centre_scores.sum(axis=0)
        self._band_gains = _WINDOW_SD * np.sqrt(self._by_band(np.sum(weights**2, axis=2).T)) + _TINY

    def _covariances(self, features: FloatArray) -> FloatArray:
        return features.reshape(*features.shape[:-1], *self._centre.shape)

    def _by_band(self, values: FloatArray) -> FloatArray:
        """Sum (matrices, axes) over each band's blocks, in the order of `input_names`."""
        by_block = values.reshape(len(self._stored.scales), -1, values.shape[1])
        return np.asarray(by_block.sum(axis=1).ravel())
