"""The decoder `piv`: the best two PARAFAC factors of the PIV, and an SVM (Li and Zhang).

The PARAFAC is ordered: each rank-one tensor is fitted to the residual of those before it.
"""

from functools import reduce
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rolandic.core.decoding.contract import DecoderSettings
from rolandic.core.decoding.svm import COSTS, WIDTHS, TreeNode, fit_tree, tree_nodes
from rolandic.core.decoding.training.cued_data import CuedData
from rolandic.core.decoding.training.electrodes import pair_channels
from rolandic.core.decoding.training.trainer import FittedDecoder, fit_over_svms, refuse_bands
from rolandic.core.scoring.r_squared import correlation
from rolandic.core.signal.arrays import BoolArray, FloatArray, IntArray
from rolandic.core.signal.features.piv import Piv, PivFactor

_MAX_CHANNELS = 28
_HOPS_APART = 8
"""The SVM trains on windows that do not overlap."""


class PivTrainer:
    """The trainer of `piv`. Each node of the SVM tree brings two factors of its own."""

    def __init__(self, data: CuedData, settings: DecoderSettings) -> None:
        refuse_bands(settings)
        self._piv = settings.windowed(Piv(channels=pair_channels(data, (), _MAX_CHANNELS)))
        self._nodes = tree_nodes(data.classes)
        self._positions = data.positions
        measure = self._piv.measure(data.chain(self._piv).rate_hz)
        # Some 9,000 values a hop: single precision halves the memory.
        self._values = [s.measured(measure).astype(np.float32) for s in data.signals(self._piv)]
        self._means = np.array([trial.mean(axis=0, dtype=np.float64) for trial in self._values])

    def fit(self, trials: IntArray, labels: IntArray) -> FittedDecoder:
        factors = [f for node in self._nodes for f in self._factors(node, trials, labels)]
        feature = self._piv.replace(factors=factors)
        projection = feature.projection()
        values = [trial @ projection.T for trial in self._values]
        examples = [values[i][::_HOPS_APART] for i in trials]
        owners = np.repeat(np.arange(len(trials)), [len(windows) for windows in examples])
        svms = fit_tree(
            self._nodes,
            np.vstack(examples),
            labels[owners],
            costs=COSTS,
            widths=WIDTHS,
            trials=owners,
        )
        return fit_over_svms(feature, svms, values, trials, labels, self._positions)

    def _factors(self, node: TreeNode, trials: IntArray, labels: IntArray) -> list[PivFactor]:
        here, positive = node.sides(labels)
        means, (x, y) = self._means[trials[here]], self._piv.pair_columns()
        difference = means[positive].mean(axis=0) - means[~positive].mean(axis=0)
        size = len(self._piv.channels)
        tensor = np.zeros((size, size, len(self._piv.centres_hz)))
        tensor[x, y] = tensor[y, x] = difference.reshape(len(x), -1)
        factors = [
            PivFactor(first=first, second=second, spectral=spectral)
            for _, (first, second, spectral) in ordered_parafac(tensor)
        ]
        projection = Piv(channels=self._piv.channels, factors=factors).projection()
        return [factors[i] for i in best_factors(means @ projection.T, positive)]


class ParafacFactor(NamedTuple):
    """One rank-one term of a PARAFAC decomposition."""

    weight: float
    modes: tuple[FloatArray, ...]
    """A unit vector for each axis of the tensor."""


def ordered_parafac(
    tensor: NDArray[Any], n_factors: int = 10, *, tolerance: float = 1e-7, max_sweeps: int = 200
) -> list[ParafacFactor]:
    """Fit rank-one terms by deflation, so that more factors leave the earlier ones unchanged.

    It works in the tensor's precision. It is memory-bound, so single precision halves the time.
    """
    residual = np.array(tensor, order="C")
    factors = []
    for _ in range(n_factors):
        factor = _rank_one(residual, tolerance, max_sweeps)
        rest = factor.weight * _outer(factor.modes[1:]).reshape(residual.shape[1:])
        for plane, loading in zip(residual, factor.modes[0], strict=True):
            plane -= loading * rest
        factors.append(factor)
    return factors


def best_factors(projections: FloatArray, positive: BoolArray, count: int = 2) -> IntArray:
    """Return the columns of (trials, factors) with the highest r² against the two classes."""
    strength = np.abs(correlation(projections, positive.astype(np.float64)))
    return np.argsort(-strength, kind="stable")[:count]


def _rank_one(tensor: FloatArray, tolerance: float, max_sweeps: int) -> ParafacFactor:
    """Fit one term by alternating least squares, from each mode's leading singular vector."""
    modes = [_leading_vector(tensor, axis) for axis in range(tensor.ndim)]
    rows = tensor.reshape(-1, tensor.shape[-1])
    weight = 0.0
    for _ in range(max_sweeps):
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
