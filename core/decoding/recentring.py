"""Re-centring of covariances on a running reference, which needs no label (Zanini 2018).

A window's covariance C is whitened by the reference M, as Z = M^-½ C M^-½, and gives

    x = Z / (½ + ½ tr Z / n) − I.

Near the reference, x behaves as the tangent vector log Z does. But it is bounded, and it needs no
eigendecomposition: a weighted sum of x is a ratio of two dot products with C.
"""

from collections.abc import Callable

import numpy as np

from rolandic.core.signal.arrays import BoolArray, FloatArray
from rolandic.core.signal.features.covariance import to_matrices, to_vectors
from rolandic.core.signal.features.feature import FLOOR

_RIDGE = 0.003
"""As a share of mean power. A common average, or a short trial, leaves a covariance singular."""


def map_eigenvalues(
    matrices: FloatArray, function: Callable[[FloatArray], FloatArray]
) -> FloatArray:
    """Return the matrix function of each symmetric (..., n, n)."""
    values, vectors = np.linalg.eigh(matrices)
    return np.asarray((vectors * function(values)[..., None, :]) @ vectors.swapaxes(-1, -2))


def regularised(covariances: FloatArray) -> FloatArray:
    size = covariances.shape[-1]
    powers = np.trace(covariances, axis1=-2, axis2=-1)[..., None, None] / size
    return np.asarray(covariances + (_RIDGE * powers + FLOOR) * np.eye(size))


def mean_covariance(covariances: FloatArray) -> FloatArray:
    """Return the log-Euclidean mean over the first axis, which one wild trial barely moves."""
    return map_eigenvalues(map_eigenvalues(regularised(covariances), np.log).mean(axis=0), np.exp)


class Reference:
    """References M, (matrices, n, n). Covariances and x are (matrices, upper triangle).

    A channel that is not `present`, (matrices, n), is ignored. It is taken to vary with the others
    as it does in M, so it neither biases x nor fades from M.
    """

    def __init__(self, matrices: FloatArray, present: BoolArray) -> None:
        self.matrices, self._present = matrices, present
        self._size = size = matrices.shape[-1]
        self._identity = to_vectors(np.eye(size))
        self._vectors = to_vectors(matrices)
        self._root = map_eigenvalues(matrices, np.sqrt)
        both = present[:, :, None] & present[:, None, :]
        self._whitener = self._root @ (np.linalg.inv(np.where(both, matrices, np.eye(size))) * both)
        self._half_power = self._on_covariances(self._identity) / (2 * size)

    def mean_x(self, covariances: FloatArray) -> FloatArray:
        """Return the mean x of (hops, matrices, triangle)."""
        changes = covariances - self._vectors
        excess = np.sum(changes * self._half_power, axis=-1, keepdims=True)
        whitened = to_vectors(self._whiten(np.mean(changes / (1 + excess), axis=0)))
        return np.asarray(whitened - np.mean(excess / (1 + excess), axis=0) * self._identity)

    def scorer(self, weights: FloatArray) -> Callable[[FloatArray], FloatArray]:
        """Return the function from covariances to weights · x, as (..., matrices, axes).

        `weights` is (axes, matrices, triangle).
        """
        traces = (weights @ self._identity)[..., None]
        rows = [self._half_power, *(self._on_covariances(weights) - traces * self._half_power)]
        probes = np.stack(rows, axis=1)
        offsets = np.vecdot(probes, self._vectors[:, None])
        offsets[:, 0] -= 1

        def scores(covariances: FloatArray) -> FloatArray:
            products = np.vecdot(probes, covariances[..., None, :]) - offsets
            return np.asarray(products[..., 1:] / products[..., :1])

        return scores

    def moved(self, covariance: FloatArray, step: float) -> "Reference":
        """Return the reference at `step` along the geodesic from this one to `covariance`."""
        change = to_vectors(regularised(to_matrices(covariance))) - self._vectors
        whitened = self._whiten(change) + np.eye(self._size)
        power = map_eigenvalues(whitened, lambda values: np.maximum(values, FLOOR) ** step)
        return Reference(to_matrices(to_vectors(self._root @ power @ self._root)), self._present)

    def unwhitened(self, filters: FloatArray) -> FloatArray:
        """Turn spatial filters of the whitened channels, as rows, into those of the channels."""
        return np.asarray(filters @ self._whitener)

    def _whiten(self, vectors: FloatArray) -> FloatArray:
        return np.asarray(self._whitener @ to_matrices(vectors) @ self._whitener.swapaxes(1, 2))

    def _on_covariances(self, weights: FloatArray) -> FloatArray:
        """Turn weights on whitened covariances into weights on the covariances themselves."""
        return to_vectors(self._whitener.swapaxes(1, 2) @ to_matrices(weights) @ self._whitener)
