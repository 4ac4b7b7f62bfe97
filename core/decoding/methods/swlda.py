"""The decoders `swlda:A+B+...`: stepwise regression (Draper and Smith 1981) on feature families.

On two classes this is stepwise LDA.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rolandic.core.decoding.readout import fit_readout
from rolandic.core.decoding.training.cued_data import CuedData
from rolandic.core.decoding.training.trainer import FittedDecoder
from rolandic.core.signal.arrays import FloatArray, IntArray
from rolandic.core.signal.features.feature import Feature

_COLLINEAR = 1e-10
_MAX_FEATURES = 60
_TRIALS_PER_FEATURE = 5


class SelectionChange(NamedTuple):
    """One step of a stepwise regression."""

    feature: int
    entered: bool
    """False if the feature was removed."""
    p_value: float


class StepwiseFit(NamedTuple):
    """A linear regression on the features that stepwise selection kept."""

    selected: tuple[int, ...]
    weights: FloatArray
    """One for every feature, and 0 for those not selected."""
    intercept: float
    steps: tuple[SelectionChange, ...]

    def predict(self, examples: FloatArray) -> FloatArray:
        return examples @ self.weights + self.intercept


def stepwise(
    examples: FloatArray,
    targets: FloatArray,
    *,
    enter_p: float = 0.10,
    leave_p: float = 0.15,
    max_features: int = 60,
) -> StepwiseFit:
    """Regress `targets` on (examples, features) by forward selection and backward elimination.

    The most significant feature enters while its p-value is under `enter_p`. After each entry, the
    least significant leaves while its p-value is over `leave_p`. It stops at `max_features`, or
    three short of the number of examples.
    """
    from scipy.special import fdtrc

    centre = examples.mean(axis=0)
    norms = np.linalg.norm(examples - centre, axis=0)
    norms[norms <= _COLLINEAR * np.abs(centre)] = np.inf
    x, y = (examples - centre) / norms, targets - targets.mean()
    selected: list[int] = []
    steps: list[SelectionChange] = []
    seen: set[frozenset[int]] = set()
    while True:
        basis, triangle = np.linalg.qr(x[:, selected])
        inverse = np.linalg.inv(triangle)
        weights = inverse @ (basis.T @ y)
        residual = y - basis @ (basis.T @ y)
        error, freedom = residual @ residual, len(y) - 1 - len(selected)
        if frozenset(selected) in seen or error <= _COLLINEAR * (y @ y):
            break
        if selected:
            losses = weights**2 / np.sum(inverse**2, axis=1)
            p_value = float(fdtrc(1, freedom, losses.min() * freedom / error))
            if p_value > leave_p:
                steps.append(SelectionChange(selected.pop(int(losses.argmin())), False, p_value))
                continue
        if len(selected) >= min(max_features, len(y) - 3):
            break
        seen.add(frozenset(selected))
        unexplained = 1 - np.sum((basis.T @ x) ** 2, axis=0)
        gains = (residual @ x) ** 2 / np.where(unexplained > _COLLINEAR, unexplained, np.inf)
        left_over = max(error - gains.max(), _COLLINEAR * error)
        p_value = float(fdtrc(1, freedom - 1, gains.max() * (freedom - 1) / left_over))
        if p_value >= enter_p:
            break
        selected.append(int(gains.argmax()))
        steps.append(SelectionChange(selected[-1], True, p_value))
    every = np.zeros(examples.shape[1])
    every[selected] = weights / norms[selected]
    return StepwiseFit(tuple(selected), every, float(targets.mean() - centre @ every), tuple(steps))


class SwldaTrainer:
    """The trainer of stepwise LDA, on trial means: overlapping hops make every p-value tiny."""

    def __init__(self, data: CuedData, features: Sequence[Feature]) -> None:
        self._features = tuple(features)
        self._values = data.values(features)
        self._means = np.array([trial.mean(axis=0) for trial in self._values])
        self._positions = data.positions

    def fit(self, trials: IntArray, labels: IntArray) -> FittedDecoder:
        max_features = min(_MAX_FEATURES, max(len(trials) // _TRIALS_PER_FEATURE, 1))
        weights = np.array(
            [
                _axis_weights(self._means[trials], axis, max_features)
                for axis in self._positions[labels].T
            ]
        )
        selected = np.flatnonzero(weights.any(axis=0))

        def inputs(trial: int) -> FloatArray:
            return self._values[trial][:, selected]

        readout = fit_readout(
            [inputs(i) for i in trials], labels, self._positions, weights=weights[:, selected]
        )
        return FittedDecoder(self._features, readout, inputs, selected=tuple(selected.tolist()))


def _axis_weights(means: FloatArray, targets: FloatArray, max_features: int) -> FloatArray:
    fit = stepwise(means, targets, max_features=max_features)
    if not fit.selected:  # The best feature, however weak, leaves LMS something to adapt.
        fit = stepwise(means, targets, enter_p=np.inf, leave_p=np.inf, max_features=1)
    return fit.weights
