"""Stepwise linear regression, which on two classes is stepwise LDA (Draper and Smith 1981)."""

from typing import NamedTuple

import numpy as np

from rolandic.core.signal.arrays import FloatArray

_COLLINEAR = 1e-10


class SelectionChange(NamedTuple):
    """One step of a stepwise regression."""

    feature: int
    entered: bool
    """False if it left."""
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
    most: int = 60,
) -> StepwiseFit:
    """Regress `targets` on (examples, features), starting from none of them.

    The most significant feature enters while its p-value is under `enter_p`. After each entry,
    the least significant leaves while its p-value is over `leave_p`. It stops at `most` features,
    or three short of the number of examples.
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
        if len(selected) >= min(most, len(y) - 3):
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
