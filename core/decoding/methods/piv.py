"""The decoder `piv`: the best two ordered PARAFAC factors of the PIV, and an SVM (Li and Zhang)."""

import numpy as np

from rolandic.core.decoding.svm import COSTS, WIDTHS
from rolandic.core.decoding.training.cued_data import CuedData
from rolandic.core.decoding.training.electrodes import for_pairs
from rolandic.core.decoding.training.parafac import best_factors, ordered_parafac
from rolandic.core.decoding.training.svm_tree import TreeNode, fit_tree, tree_nodes
from rolandic.core.decoding.training.trainer import FittedDecoder, fit_over_svms
from rolandic.core.signal.arrays import IntArray
from rolandic.core.signal.features.piv import Piv, PivFactor

_MOST_CHANNELS = 28
_HOPS_APART = 8
"""The SVM trains on windows that do not overlap."""


class PivTrainer:
    """The trainer of `piv`. Each node of the SVM tree brings two factors of its own."""

    def __init__(self, data: CuedData) -> None:
        self._piv = Piv(channels=for_pairs(data, (), _MOST_CHANNELS))
        self._nodes = tree_nodes(data.classes)
        self._positions = data.positions
        measure = self._piv.measure(data.chain(self._piv).rate_hz)
        # Some 9,000 values a hop: single precision halves the memory.
        self._values = [s.measured(measure).astype(np.float32) for s in data.signals(self._piv)]
        self._means = np.array([trial.mean(axis=0, dtype=np.float64) for trial in self._values])

    def fit(self, trials: IntArray, labels: IntArray) -> FittedDecoder:
        factors = [f for node in self._nodes for f in self._factors(node, trials, labels)]
        feature = Piv(channels=self._piv.channels, factors=factors)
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
