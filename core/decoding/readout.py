"""The read-out of the papers' decoders: linear in standardised features, and adapted by LMS."""

from collections.abc import Sequence
from typing import Literal, Self

import numpy as np
from pydantic import Field, PositiveFloat, model_validator

from rolandic.core.decoding.contract import StoredReadout
from rolandic.core.signal.arrays import FloatArray, IntArray, Matrix, Vector

_TINY = 1e-12
_FARTHEST = 3.0
"""An outlying trial is clipped to this many standard deviations before it moves the centre."""
_SPREAD_STEP = 0.05
_FOLLOWED_TRIALS = 10, 40
"""The centre's weight in unsupervised updates, in trials: at a run's start, and at most."""
_WEAKEST_FIT = 0.25
"""LMS treats starting weights as if they correlated at least this well with the target."""


class Readout(StoredReadout):
    """A linear read-out: control = gain · weights · z, where z = (features - centre) / scale.

    A trial's mean z is taken to be position · contrast, plus noise. So the centre is the mean over
    all targets, however often each comes up, and the gain follows from contrast and noise.
    """

    kind: Literal["linear"] = "linear"
    centre: Vector
    scale: tuple[PositiveFloat, ...]
    weights: Matrix
    """(axes, features), on the scale of a least-squares fit to the positions."""
    contrast: Matrix
    """(axes, features)."""
    noise: tuple[PositiveFloat, ...]
    """On each axis, the variance of a trial's mean weights · z about that of its target."""
    recentring: float = Field(default=0.1, ge=0, le=1)
    """The centre's learning rate, applied to a trial's residual from its target's mean."""

    @model_validator(mode="after")
    def _shapes_agree(self) -> Self:
        shape = len(self.noise), len(self.centre)
        if {np.shape(self.weights), np.shape(self.contrast), (shape[0], len(self.scale))} != {
            shape
        }:
            raise ValueError(f"the read-out must have {shape[0]} axes of {shape[1]} features")
        return self

    def start(self, positions: FloatArray, missing: Sequence[int] = ()) -> "AdaptiveReadout":
        return AdaptiveReadout(self, positions)

    def check(self, n_features: int, n_axes: int) -> None:
        if np.shape(self.weights) != (n_axes, n_features):
            raise ValueError(f"the read-out must have {n_axes} axes of {n_features} features")


class AdaptiveReadout:
    """A read-out with its adapting state. `positions` is (classes, axes)."""

    def __init__(self, readout: Readout, positions: FloatArray) -> None:
        self._start = readout
        self._positions = positions
        self._scale = np.array(readout.scale)
        self._contrast = np.array(readout.contrast)
        self._noise = np.array(readout.noise)
        self.centre = np.array(readout.centre)
        self.weights = np.array(readout.weights)
        self._followed = _FOLLOWED_TRIALS[0]
        self._set_gain()

    @property
    def gained_weights(self) -> FloatArray:
        """(axes, features): the control for one standard deviation of each feature."""
        return np.asarray(self.weights * self.gain[:, None])

    def z_scores(self, features: FloatArray) -> FloatArray:
        return np.asarray((features - self.centre) / self._scale)

    def control(self, features: FloatArray) -> FloatArray:
        """Return (axes,) for one hop's features, or (hops, axes) for several."""
        return np.asarray((features - self.centre) @ self._mapping)

    def learn(self, features: FloatArray, position: FloatArray) -> None:
        """Make a normalised LMS update from one trial, (hops, features), and its target."""
        if not len(features):
            return
        z = self.z_scores(features)
        errors = position - z @ self.weights.T
        residual = np.clip(z.mean(axis=0) - position @ self._contrast, -_FARTHEST, _FARTHEST)
        self._noise += _SPREAD_STEP * ((self.weights @ residual) ** 2 + _TINY - self._noise)
        normalised = z / (1 + np.sum(z * z, axis=1, keepdims=True))
        change = self._start.step * errors.T @ normalised / len(z)
        self.weights = self.weights + change
        self.centre = self.centre + self._start.recentring * residual * self._scale
        self._contrast += _SPREAD_STEP * np.outer(position, residual)
        # Weights and contrast are fitted to the same noise, which biases their product upward.
        # Remove the part that this trial's own weight update added.
        unearned = np.sum(change * self._contrast, axis=1) / (
            np.sum(self.weights**2, axis=1) + _TINY
        )
        self._contrast -= unearned[:, None] * self.weights
        self._set_gain()

    def follow(self, features: FloatArray, position: FloatArray, *, trial: bool = True) -> None:
        """Re-centre on an unlabelled trial. `position` is the mean target of such trials."""
        self._followed = min(self._followed + 1, _FOLLOWED_TRIALS[1])
        residual = (features.mean(axis=0) - self.centre) / self._scale - position @ self._contrast
        step = np.clip(residual, -_FARTHEST, _FARTHEST) / self._followed
        self.centre = self.centre + step * self._scale

    def frozen(self) -> Readout:
        return Readout(
            centre=self.centre,
            scale=self._scale,
            weights=self.weights,
            contrast=self._contrast,
            noise=self._noise,
            step=self._start.step,
            recentring=self._start.recentring,
        )

    def _set_gain(self) -> None:
        class_means = self._positions @ self._contrast @ self.weights.T
        spread = np.mean(class_means**2, axis=0) + self._noise
        self.gain = np.sqrt(np.mean(self._positions**2, axis=0) / spread)
        self._mapping = (self.weights / self._scale).T * self.gain


def fit_readout(
    features: Sequence[FloatArray],
    labels: IntArray,
    positions: FloatArray,
    *,
    weights: FloatArray | None = None,
    ridge: float | None = None,
) -> Readout:
    """Fit on each trial's (hops, features) and class index, with all classes weighed equally.

    The fit is ridge regression on the positions, which for two classes is shrinkage LDA; by
    default the ridge grows with the features per trial. Given `weights`, (axes, features) in the
    features' own units, it keeps their direction and fits only the centre and the gain.
    """
    shares = _trial_shares(labels)
    targets = positions[labels]
    means = np.array([trial.mean(axis=0) for trial in features])
    centre = shares @ means
    # Each row is weighted so that rows.T @ rows is the covariance over hops.
    rows = np.concatenate(
        [(x - centre) * np.sqrt(share / len(x)) for x, share in zip(features, shares, strict=True)]
    )
    scale = np.linalg.norm(rows, axis=0)
    scale[scale < _TINY] = 1.0
    rows /= scale
    z = (means - centre) / scale
    position_power = np.mean(positions**2, axis=0)
    cross = (targets.T * shares) @ z
    if weights is None:
        ridge = len(centre) / (4 * len(features)) if ridge is None else ridge
        weights = _ridge_solution(rows, cross, ridge + _TINY)
    else:
        weights = weights * scale
    deviation = np.linalg.norm(rows @ weights.T, axis=0) + _TINY
    wanted = np.sum(weights * cross, axis=1) / deviation
    wanted = np.maximum(wanted, _WEAKEST_FIT * np.sqrt(position_power))
    weights = weights * (wanted / deviation)[:, None]
    contrast = cross / position_power[:, None]
    noise = shares @ ((z - targets @ contrast) @ weights.T) ** 2
    return Readout(
        centre=centre, scale=scale, weights=weights, contrast=contrast, noise=noise + _TINY
    )


def with_held_out_gain(
    readout: Readout, controls: FloatArray, labels: IntArray, positions: FloatArray
) -> Readout:
    """Rescale the gain from cross-validated mean `controls`, (trials, axes).

    A fit separates its training trials better than new ones, so its own gain would be wrong online.
    """
    shares, targets = _trial_shares(labels), positions[labels]
    outputs = controls / AdaptiveReadout(readout, positions).gain
    slope = np.maximum(shares @ (outputs * targets), 0) / np.mean(positions**2, axis=0)
    contrast = np.array(readout.contrast)
    own_slope = np.sum(contrast * np.array(readout.weights), axis=1)
    kept = np.clip(slope / np.maximum(own_slope, _TINY), 0, 1)
    noise = shares @ (outputs - targets * kept * own_slope) ** 2
    changes = {"contrast": contrast * kept[:, None], "noise": noise + _TINY}
    return Readout.model_validate(readout.model_dump() | changes)


def nearest_class(controls: FloatArray, positions: FloatArray) -> IntArray:
    """Return the index of the position nearest each of `controls`, (trials, axes)."""
    return np.asarray(np.linalg.norm(controls[:, None] - positions, axis=2).argmin(axis=1))


def _ridge_solution(rows: FloatArray, cross: FloatArray, ridge: float) -> FloatArray:
    """Return cross · (rowsᵀ rows + ridge)⁻¹, by whichever system is the smaller."""
    n_rows, n_features = rows.shape
    if n_features <= n_rows:
        return np.asarray(np.linalg.solve(rows.T @ rows + ridge * np.eye(n_features), cross.T).T)
    dual = np.linalg.solve(rows @ rows.T + ridge * np.eye(n_rows), rows @ cross.T)
    return np.asarray((cross - dual.T @ rows) / ridge)


def _trial_shares(labels: IntArray) -> FloatArray:
    counts = np.bincount(labels)
    return np.asarray(1 / (counts[labels] * np.count_nonzero(counts)))
