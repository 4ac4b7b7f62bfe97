"""Ordered PARAFAC (Li and Zhang): rank-one tensors, each fitted to what the last ones left."""

from functools import reduce
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rolandic.core.scoring.r_squared import correlation
from rolandic.core.signal.arrays import BoolArray, FloatArray, IntArray


class ParafacFactor(NamedTuple):
    """One rank-one term of a PARAFAC decomposition."""

    weight: float
    modes: tuple[FloatArray, ...]
    """A unit vector for each axis of the tensor."""


def ordered_parafac(
    tensor: NDArray[Any], n_factors: int = 10, *, tolerance: float = 1e-7, most_sweeps: int = 200
) -> list[ParafacFactor]:
    """Fit, subtract and repeat, so that asking for more factors leaves the earlier ones alone.

    It works in the tensor's precision. Its time goes in reading the tensor, so single halves it.
    """
    residual = np.array(tensor, order="C")
    factors = []
    for _ in range(n_factors):
        factor = _rank_one(residual, tolerance, most_sweeps)
        rest = factor.weight * _outer(factor.modes[1:]).reshape(residual.shape[1:])
        for plane, loading in zip(residual, factor.modes[0], strict=True):
            plane -= loading * rest
        factors.append(factor)
    return factors


def best_factors(projections: FloatArray, positive: BoolArray, count: int = 2) -> IntArray:
    """Return the columns of (trials, factors) with the highest r² against the two classes."""
    strength = np.abs(correlation(projections, positive.astype(np.float64)))
    return np.argsort(-strength, kind="stable")[:count]


def _rank_one(tensor: FloatArray, tolerance: float, most_sweeps: int) -> ParafacFactor:
    """Alternate least squares, from each mode's leading singular vector."""
    modes = [_leading_vector(tensor, axis) for axis in range(tensor.ndim)]
    rows = tensor.reshape(-1, tensor.shape[-1])
    weight = 0.0
    for _ in range(most_sweeps):
        # The other modes all see the last one fixed, so a sweep reads the whole tensor only twice.
        smaller = (rows @ modes[-1]).reshape(tensor.shape[:-1])
        for axis in range(smaller.ndim):
            modes[axis] = _unit(_contract(smaller, tuple(modes[:-1]), axis), modes[axis])
        last = _outer(tuple(modes[:-1])) @ rows
        modes[-1] = _unit(last, modes[-1])
        before, weight = weight, float(np.linalg.norm(last))
        if weight - before <= tolerance * weight:
            break
    return ParafacFactor(weight, tuple(modes))


def _leading_vector(tensor: FloatArray, axis: int) -> FloatArray:
    size = tensor.shape[axis]
    if axis == tensor.ndim - 1:
        gram = tensor.reshape(-1, size).T @ tensor.reshape(-1, size)
    else:
        blocks = tensor.reshape(int(np.prod(tensor.shape[:axis])), size, -1)
        gram = np.sum(blocks @ blocks.swapaxes(1, 2), axis=0)
    vector = np.linalg.eigh(gram)[1][:, -1]
    return np.asarray(vector * np.sign(vector[np.abs(vector).argmax()]))


def _contract(tensor: FloatArray, modes: tuple[FloatArray, ...], keep: int) -> FloatArray:
    """Multiply every axis but `keep` by its mode."""
    for axis in reversed(range(keep + 1, len(modes))):
        tensor = tensor.reshape(-1, len(modes[axis])) @ modes[axis]
    return _outer(modes[:keep]) @ tensor.reshape(-1, len(modes[keep])) if keep else tensor


def _outer(modes: tuple[FloatArray, ...]) -> FloatArray:
    return np.asarray(reduce(np.multiply.outer, modes)).ravel()


def _unit(vector: FloatArray, otherwise: FloatArray) -> FloatArray:
    length = np.linalg.norm(vector)
    return vector / length if length > 0 else otherwise
