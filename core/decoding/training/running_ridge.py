"""Ridge regression in the tangent space about a running mean, updated trial by trial.

Whitening by the running mean covariance takes out drift with no label (Zanini 2018), so trials of
different days, and a prior from other people, can share one set of weights.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from rolandic.core.decoding.methods.auto import PRIOR_CORRELATION
from rolandic.core.decoding.training.tangent import WeightedFilter, Whitening, strongest_filters
from rolandic.core.signal.arrays import FloatArray
from rolandic.core.signal.features.feature import FLOOR

_REFERENCE_STEP = 0.04
_PENALTY = 20.0
_FORGETTING = 0.995
_PAIR_SHARE = 0.3
"""The prior variance of an off-diagonal weight, relative to a diagonal one."""
_SCALE_SD = 0.5
"""The relative SD of the earlier weights' scale, which lets new trials shrink or reverse them."""
_KEPT_VALUES, _KEPT_TRIALS = 60_000, (24, 300)
_FILTERS = 18


class RidgeSolution(NamedTuple):
    """The ridge weights for the trials so far, with leave-one-out statistics."""

    weights: FloatArray
    duals: FloatArray
    """(trials, axes): the dual coefficients."""
    correlation: FloatArray
    """On each axis, the expected correlation of a new trial's score with its target."""
    shrinkage: FloatArray
    """The SD of leave-one-out scores, relative to that of the fitted scores."""


@dataclass(frozen=True)
class RunningRidge:
    """The state of the regression. Its size is bounded: old trials are folded into `weights`."""

    references: FloatArray
    """(bands, channels, channels)."""
    n_epochs: float
    """The weight of the references, as a number of epochs."""
    weights: FloatArray
    tangents: FloatArray
    targets: FloatArray
    n_trials: int = 0

    def observing(self, covariances: FloatArray) -> Self:
        """Update the running mean covariances, normalised so that no loud epoch dominates."""
        step = max(1 / (self.n_epochs + 1), _REFERENCE_STEP)
        was, now = (_power(matrices) for matrices in (self.references, covariances))
        shape = (1 - step) * self.references / was + step * covariances / now
        references = shape * was ** (1 - step) * now**step
        return replace(self, references=references, n_epochs=self.n_epochs + 1)

    def learning(self, covariances: FloatArray, position: FloatArray) -> Self:
        """Add a trial, whose target stood at `position`."""
        pairs = zip(self._whitenings, covariances, strict=True)
        tangents = [w.unrotate(w.tangents(c)) for w, c in pairs]
        weights, first = self.weights, 0
        if len(self.tangents) >= np.clip(_KEPT_VALUES // weights.shape[1], *_KEPT_TRIALS):
            oldest = np.outer(self.solution.duals[0], self._shares * self._centred[0])
            weights, first = _FORGETTING * weights + oldest, 1
        return replace(
            self,
            weights=weights,
            tangents=np.vstack((self.tangents[first:], to_vector(np.array(tangents)))),
            targets=np.vstack((self.targets[first:], position)),
            n_trials=self.n_trials + 1,
        )

    @cached_property
    def solution(self) -> RidgeSolution:
        """Solve in the dual form, for centred tangents X, targets y and earlier weights w₀.

        The weights may depart from w₀ with the covariance K / penalty, where
        K = diag(shares) + penalty · sd² · w₀ w₀ᵀ. With D = diag(penalty / forgetting^age):

            duals = (X K Xᵀ + D)⁻¹ (y - X w₀)        w = w₀ + K Xᵀ duals

        A trial's error when left out is its dual over that inverse's diagonal.
        """
        n_trials, usual = len(self.targets), np.full(len(self.weights), PRIOR_CORRELATION)
        if n_trials < 2:
            return RidgeSolution(self.weights, 0 * self.targets, usual, np.ones_like(usual))
        x, y = self._centred, self.targets - self.targets.mean(axis=0)
        before = x @ self.weights.T
        penalties = _PENALTY / _FORGETTING ** np.arange(n_trials)[::-1]
        scaling = _PENALTY * _SCALE_SD**2
        freed = self._shares * x + scaling * before @ self.weights
        inverse = np.linalg.inv(freed @ x.T + np.diag(penalties))
        duals = inverse @ (y - before)
        weights = self.weights + duals.T @ freed
        # Centring leaks a left-out trial into the others, so correct for it.
        inverse -= np.outer(*[inverse.sum(axis=0)] * 2) / inverse.sum()
        held_out = y - (inverse @ (y - before)) / np.diag(inverse)[:, None]
        held_out += y / (n_trials - 1)
        spread, fitted = (scores.std(axis=0) + FLOOR for scores in (held_out, x @ weights.T))
        agreement = np.sum(held_out * y, axis=0) / (spread * y.std(axis=0) + FLOOR)
        correlation = np.clip((agreement + 10 * usual) / (n_trials + 10), 0.1, 0.95)
        return RidgeSolution(weights, duals, correlation, np.clip(spread / fitted, 0.2, 1))

    def filters(self) -> list[list[WeightedFilter]]:
        """Return each axis's strongest spatial filters."""
        axes = to_matrices(self.solution.weights, self.references.shape[1])
        count = _FILTERS if len(axes) == 1 else 2 * _FILTERS // 3
        return [
            strongest_filters(
                [w.rotate(band) for w, band in zip(self._whitenings, axis, strict=True)],
                self._whitenings,
                count,
            )
            for axis in axes
        ]

    @cached_property
    def _centred(self) -> FloatArray:
        return np.asarray(self.tangents - self.tangents.mean(axis=0))

    @property
    def _shares(self) -> FloatArray:
        """The prior variance of each weight, which divides its penalty."""
        n_bands, size, _ = self.references.shape
        rows, columns = np.triu_indices(size)
        return np.tile(np.where(rows == columns, 1, _PAIR_SHARE), n_bands)

    @cached_property
    def _whitenings(self) -> list[Whitening]:
        return [Whitening.of(reference) for reference in self.references]


def to_vector(matrices: FloatArray) -> FloatArray:
    """Take symmetric (..., bands, n, n) to vectors with the same inner products."""
    rows, columns = np.triu_indices(matrices.shape[-1])
    upper = matrices[..., rows, columns] * np.where(rows == columns, 1, np.sqrt(2))
    return np.asarray(upper.reshape(*matrices.shape[:-3], -1))


def to_matrices(vectors: FloatArray, size: int) -> FloatArray:
    rows, columns = np.triu_indices(size)
    upper = vectors.reshape(len(vectors), -1, len(rows)) / np.where(rows == columns, 1, np.sqrt(2))
    matrices = np.empty((*upper.shape[:2], size, size))
    matrices[..., rows, columns] = matrices[..., columns, rows] = upper
    return matrices


def _power(covariances: FloatArray) -> FloatArray:
    return np.asarray(np.trace(covariances, axis1=1, axis2=2)[:, None, None] + FLOOR)
