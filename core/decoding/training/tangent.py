"""Linear weights on the logarithm of whitened covariances, and the spatial filters they amount to.

Whitened by a person's own mean, a trial's covariance C has the tangent vector log C (Barachant
2012). Symmetric weights W = Σ λ v vᵀ score it as tr(W log C), which near the mean is
Σ λ log(vᵀ C v): weighted log-variances of the spatial filters v (Xu 2020).
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple, Self

import numpy as np

from rolandic.core.signal.arrays import FloatArray
from rolandic.core.signal.features.feature import FLOOR

_SHRINKAGE = 0.03
"""This share of a typical channel's power is added in every direction before whitening."""
_MIN_TO_AVERAGE = 5
"""Fewer channels keep their own reference, because a common average costs one of them."""
_MAX_DIRECTIONS = 64


def map_eigenvalues(
    matrices: FloatArray, function: Callable[[FloatArray], FloatArray]
) -> FloatArray:
    """Return the matrix function of each symmetric (..., n, n)."""
    values, vectors = np.linalg.eigh(matrices)
    return np.asarray((vectors * function(values)[..., None, :]) @ vectors.swapaxes(-1, -2))


def normalised_mean(covariances: FloatArray) -> FloatArray:
    """Return the trace-normalised mean of covariances, at their geometric mean power."""
    powers = np.trace(covariances, axis1=1, axis2=2) + FLOOR
    shape = np.mean(covariances / powers[:, None, None], axis=0)
    return np.asarray(shape * np.exp(np.mean(np.log(powers))))


def rereferenced(covariance: FloatArray) -> FloatArray:
    """Return a covariance re-referenced to the common average, the same on every amplifier."""
    size = len(covariance)
    average = np.eye(size) - (1 / size if size >= _MIN_TO_AVERAGE else 0)
    return np.asarray(average @ covariance @ average)


class Whitening(NamedTuple):
    """Coordinates in which a mean covariance, re-referenced and shrunk, is the identity."""

    directions: FloatArray
    """(channels, rank), orthonormal. What the signal does not span is left out."""
    deviations: FloatArray
    ridge: float

    @classmethod
    def of(cls, covariance: FloatArray) -> Self:
        covariance = rereferenced(covariance)
        ridge = _SHRINKAGE * float(np.median(np.diag(covariance))) + FLOOR
        powers, directions = np.linalg.eigh(covariance)
        rank = int(np.clip(np.count_nonzero(powers > 1e-5 * ridge), 1, _MAX_DIRECTIONS))
        return cls(directions[:, -rank:], np.sqrt(np.abs(powers[-rank:]) + ridge), ridge)

    def whiten(self, matrices: FloatArray) -> FloatArray:
        """Take (..., channels, channels) to (..., rank, rank)."""
        return np.asarray(self.rotate(matrices) / np.outer(self.deviations, self.deviations))

    def tangents(self, covariances: FloatArray) -> FloatArray:
        shrunk = self.whiten(covariances) + np.diag(self.ridge / self.deviations**2)
        return map_eigenvalues(shrunk, np.log)

    def rotate(self, weights: FloatArray) -> FloatArray:
        """Express weights on whitened channels in these coordinates.

        Whitening by the symmetric root keeps each channel's place on the head, so weights in
        that form mean the same for everybody (Zanini 2018).
        """
        return np.asarray(self.directions.T @ weights @ self.directions)

    def unrotate(self, weights: FloatArray) -> FloatArray:
        return np.asarray(self.directions @ weights @ self.directions.T)


def without_overall_power(tangents: FloatArray) -> FloatArray:
    """Remove nearly all of the trace, which drifts with arousal and electrode impedance.

    With few channels more of it stays, since there it carries much of the class difference.
    """
    size = tangents.shape[-1]
    traces = np.trace(tangents, axis1=-2, axis2=-1)[..., None, None]
    return np.asarray(tangents - traces / (size + 2) * np.eye(size))


def shrink_outliers(tangents: FloatArray) -> FloatArray:
    """Centre (trials, n, n), and clip each trial's norm to the median norm."""
    centred = tangents - tangents.mean(axis=0)
    distances = np.linalg.norm(centred, axis=(1, 2)) + FLOOR
    shrunk = centred * np.minimum(np.median(distances) / distances, 1)[:, None, None]
    return np.asarray(shrunk - shrunk.mean(axis=0))


def regress(
    tangents: Sequence[FloatArray], band_weights: Sequence[float], targets: FloatArray
) -> list[FloatArray]:
    """Return each band's (axes, n, n) from its centred (trials, n, n), by ridge regression.

    Bands are first brought to the same spread, times their weight. The ridge equals the trials'
    mean squared length: a few dozen trials cannot choose a better one.
    """
    rows = [band.reshape(len(band), -1) for band in tangents]
    scales = np.square(band_weights) / [np.sum(x * x) / len(x) + FLOOR for x in rows]
    scales /= np.sum(np.square(band_weights))
    kernel = sum(scale * x @ x.T for scale, x in zip(scales, rows, strict=True))
    duals = np.linalg.solve(kernel + np.eye(len(targets)), targets - targets.mean(axis=0))
    return [s * np.tensordot(duals.T, band, 1) for s, band in zip(scales, tangents, strict=True)]


class WeightedFilter(NamedTuple):
    """A spatial filter in one band, and its weight in a linear score."""

    band: int
    weights: FloatArray
    """(channels,)."""
    strength: float
    """The weight of its log-variance."""


def strongest_filters(
    weights: Sequence[FloatArray], whitenings: Sequence[Whitening], count: int
) -> list[WeightedFilter]:
    """Return the filters with the largest eigenvalues among each band's (rank, rank) weights.

    A few sources carry the imagery while noise spreads over all, so the cut also denoises.
    """
    filters = []
    for band, (matrix, whitening) in enumerate(zip(weights, whitenings, strict=True)):
        strengths, vectors = np.linalg.eigh(matrix)
        for strength, vector in zip(strengths, vectors.T, strict=True):
            row = whitening.directions @ (vector / whitening.deviations)
            filters.append(WeightedFilter(band, row * np.sign(row[np.abs(row).argmax()]), strength))
    return sorted(filters, key=lambda one: -abs(one.strength))[:count]
