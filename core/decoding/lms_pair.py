"""Two LMS filters, weighed by how well each has predicted the trials before it learnt from them.

The *general* filter starts from the prior, and takes one normalised LMS step for each trial. The
*personal* one starts from zero, and after each trial steps through all the remembered ones. It
needs more trials, but finds a pattern that other people do not show, and then takes over. Such a
convex combination does about as well as the better filter (Arenas-García 2006).
"""

from typing import Self

import numpy as np
from pydantic import Field, model_validator

from rolandic.core.record import Record
from rolandic.core.signal.arrays import FloatArray, Matrix

_REMEMBERED_TRIALS = 100
_DECIMALS = 3
"""Of a remembered trial's inputs, which are most of a model's file."""
_FORGETTING = 0.98
"""Per trial, in the running statistics."""
_ODDS = np.array([[4.0], [1.0]])
"""That the general filter is the better one, before any trial."""
_HIGHEST_CORRELATION = 0.95
_ASSUMED_TRIALS = 4.0
"""The weight, in trials, of the two assumptions below."""
_ASSUMED_CORRELATION = 0.4
"""Of a prior's score with a new person's targets."""
_ASSUMED_SD = 0.5
"""Of trials' scores on real EEG, for weights of unit length."""
_TINY = 1e-12


class StoredLmsPair(Record):
    """The state of an `LmsPair`. Its first index is the filter: general, then personal."""

    weights: tuple[Matrix, Matrix]
    """(filters, axes, inputs)."""
    variances: tuple[tuple[float, ...], tuple[float, ...]]
    """(filters, axes): of the scores, if the targets were the classes' positions."""
    n_scores: float = Field(gt=0)
    """The trials behind those, discounted by their age."""
    products: tuple[Matrix, Matrix]
    """(filters, axes, 3): discounted sums of score², score × target and target²."""
    n_labels: float = Field(gt=0)
    """The trials behind those."""
    inputs: Matrix = Field(default=(), max_length=_REMEMBERED_TRIALS)
    targets: Matrix = ()
    """The remembered trials, oldest first."""

    @model_validator(mode="after")
    def _shapes_agree(self) -> Self:
        n_axes, n_inputs = self.shape
        if (
            np.shape(self.variances) != (2, n_axes)
            or np.shape(self.products) != (2, n_axes, 3)
            or [len(row) for row in self.targets] != [n_axes] * len(self.inputs)
            or any(len(row) != n_inputs for row in self.inputs)
        ):
            raise ValueError(f"the filters must have {n_axes} axes of {n_inputs} inputs")
        if np.min(self.variances) <= 0 or np.array(self.products)[..., ::2].min() <= 0:
            raise ValueError("a variance must be above zero")
        return self

    @property
    def shape(self) -> tuple[int, int]:
        _, n_axes, n_inputs = np.shape(self.weights)
        return n_axes, n_inputs

    @classmethod
    def from_prior(cls, weights: FloatArray, positions: FloatArray) -> Self:
        """Start the general filter from `weights`, (axes, inputs), which may be zero."""
        both, power = np.array([weights, 0 * weights]), np.mean(positions**2, axis=0)
        correlations = _ASSUMED_CORRELATION * both.any(axis=2)
        products = np.stack(np.broadcast_arrays(1.0, correlations * np.sqrt(power), power), axis=2)
        return cls(
            weights=both,
            variances=np.full(correlations.shape, _ASSUMED_SD**2),
            n_scores=_ASSUMED_TRIALS,
            products=_ASSUMED_TRIALS * products,
            n_labels=_ASSUMED_TRIALS,
        )


class LmsPair:
    """The two filters as they adapt. Inputs and targets must have a mean of about zero."""

    def __init__(self, stored: StoredLmsPair, positions: FloatArray) -> None:
        self._target_power = np.mean(positions**2, axis=0)
        self._weights = np.array(stored.weights)
        self._variances, self._n_scores = np.array(stored.variances), stored.n_scores
        self._products, self._n_labels = np.array(stored.products), stored.n_labels
        pairs = zip(stored.inputs, stored.targets, strict=True)
        self._remembered = [(np.array(z), np.array(target)) for z, target in pairs]

    def combined(self) -> tuple[FloatArray, FloatArray]:
        """Return the weights, (axes, inputs), and the slope of their output on the target.

        The weights include a gain that gives trials' outputs the power of the classes' positions.
        A filter's share is its posterior probability, under Gaussian errors.
        """
        correlations = self._correlations()
        shares = _ODDS * (1 - correlations**2) ** (-self._n_labels / 2) * self._weights.any(axis=2)
        shares /= shares.sum(axis=0) + _TINY
        gains = shares * np.sqrt(self._target_power / self._variances)
        weights = np.sum(gains[..., None] * self._directions(), axis=0)
        return weights, np.sum(shares * correlations, axis=0)

    def observe(self, z: FloatArray, target: FloatArray | None = None) -> FloatArray:
        """Update the gain from a trial, and return its standardised scores, (filters, axes)."""
        scores = self._directions() @ z
        squares = scores**2
        if target is not None:  # A small target gives a small score, and must not raise the gain.
            explained = self._correlations() ** 2 * self._variances
            squares = np.maximum(squares + explained * (1 - target**2 / self._target_power), _TINY)
        self._n_scores = _FORGETTING * self._n_scores + 1
        self._variances += self._weights.any(axis=2) * (squares - self._variances) / self._n_scores
        return np.asarray(scores / np.sqrt(self._variances))

    def learn(self, z: FloatArray, target: FloatArray, step: float) -> None:
        scores = self.observe(z, target)
        products = np.broadcast_arrays(scores**2 + _TINY, scores * target, target**2 + _TINY)
        self._products = _FORGETTING * self._products + np.stack(products, axis=2)
        self._n_labels = _FORGETTING * self._n_labels + 1
        self._remembered = [*self._remembered, (z.round(_DECIMALS), target)][-_REMEMBERED_TRIALS:]
        general, personal = self._weights
        _normalised_lms(general, z, target, step)
        for remembered in self._remembered:
            _normalised_lms(personal, *remembered, step)

    def frozen(self) -> StoredLmsPair:
        return StoredLmsPair(
            weights=self._weights.tolist(),
            variances=self._variances.tolist(),
            n_scores=self._n_scores,
            products=self._products.tolist(),
            n_labels=self._n_labels,
            inputs=[z.tolist() for z, _ in self._remembered],
            targets=[target.tolist() for _, target in self._remembered],
        )

    def _directions(self) -> FloatArray:
        """Weights of unit length, whose scores keep their variance while the weights grow."""
        lengths = np.linalg.norm(self._weights, axis=2, keepdims=True)
        return np.asarray(self._weights / (lengths + _TINY))

    def _correlations(self) -> FloatArray:
        scores, cross, targets = np.moveaxis(self._products, 2, 0)
        return np.asarray(np.clip(cross / np.sqrt(scores * targets), 0, _HIGHEST_CORRELATION))


def _normalised_lms(weights: FloatArray, z: FloatArray, target: FloatArray, step: float) -> None:
    weights += ((target - weights @ z) * (step / (1 + z @ z)))[:, None] * z
