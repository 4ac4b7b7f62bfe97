"""The decoders `swlda:A+B+...`: stepwise regression over families of features."""

from collections.abc import Sequence

import numpy as np

from rolandic.core.decoding.readout import fit_readout
from rolandic.core.decoding.training.cued_data import CuedData
from rolandic.core.decoding.training.stepwise import stepwise
from rolandic.core.decoding.training.trainer import FittedDecoder
from rolandic.core.signal.arrays import FloatArray, IntArray
from rolandic.core.signal.features.feature import Feature

_MOST = 60
_TRIALS_PER_FEATURE = 5


class SwldaTrainer:
    """The trainer of stepwise LDA, on trial means: overlapping hops make every p-value tiny."""

    def __init__(self, data: CuedData, features: Sequence[Feature]) -> None:
        self._features = tuple(features)
        self._values = data.values(features)
        self._means = np.array([trial.mean(axis=0) for trial in self._values])
        self._positions = data.positions

    def fit(self, trials: IntArray, labels: IntArray) -> FittedDecoder:
        most = min(_MOST, max(len(trials) // _TRIALS_PER_FEATURE, 1))
        weights = np.array(
            [_axis_weights(self._means[trials], axis, most) for axis in self._positions[labels].T]
        )
        selected = np.flatnonzero(weights.any(axis=0))

        def inputs(trial: int) -> FloatArray:
            return self._values[trial][:, selected]

        readout = fit_readout(
            [inputs(i) for i in trials], labels, self._positions, weights=weights[:, selected]
        )
        return FittedDecoder(self._features, readout, inputs, selected=tuple(selected.tolist()))


def _axis_weights(means: FloatArray, targets: FloatArray, most: int) -> FloatArray:
    fit = stepwise(means, targets, most=most)
    if not fit.selected:  # The best feature, however weak, leaves LMS something to adapt.
        fit = stepwise(means, targets, enter_p=np.inf, leave_p=np.inf, most=1)
    return fit.weights
