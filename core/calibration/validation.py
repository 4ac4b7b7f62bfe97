"""Cross-validation by whole trial, and how much its accuracy can be believed."""

import math
from collections.abc import Callable
from typing import NamedTuple, Self

import numpy as np

from rolandic.core.decoders.readout import nearest_class
from rolandic.core.decoders.training.trainer import Trainer
from rolandic.core.signals.arrays import FloatArray, IntArray

SIGNIFICANCE = 0.05
_FOLDS = 5
_DEPENDENCE = 1 + 2 / math.pi
"""How much more a cross-validated accuracy varies than a binomial one.

Two alike trials with the same label each help the other to be right. For a linear classifier this
doubles the variance of the summed scores, and the sign of a score keeps 2/π of that addition.
"""


def assign_folds(labels: IntArray) -> IntArray:
    """Return each trial's fold: a stretch of each class's trials in time.

    Neighbours share slow drifts that a later run will not, so they are held out together.
    """
    folds = np.empty_like(labels)
    for label, count in enumerate(np.bincount(labels)):
        folds[labels == label] = np.arange(count) * _FOLDS // max(count, 1)
    return folds


def cross_validate(
    trainer: Trainer,
    labels: IntArray,
    positions: FloatArray,
    progress: Callable[[float], None] | None = None,
) -> FloatArray:
    """Return (trials, axes): each trial's mean control under a fit that never saw it."""
    folds = assign_folds(labels)
    controls = np.empty((len(labels), positions.shape[1]))
    for fold in range(_FOLDS):
        if progress:
            progress(fold / _FOLDS)
        held_out, kept = np.flatnonzero(folds == fold), np.flatnonzero(folds != fold)
        controls[held_out] = trainer.fit(kept, labels[kept]).controls(held_out, positions)
    return controls


class Evidence(NamedTuple):
    confusion: IntArray
    """(class asked for, class chosen)."""
    accuracy: float
    """The mean of the classes' hit rates, so that favouring the commonest class gains nothing."""
    interval: tuple[float, float]
    """95 %, by Wilson's method."""
    chance: float
    p_value: float

    @classmethod
    def of(cls, controls: FloatArray, labels: IntArray, positions: FloatArray) -> Self:
        from scipy.special import betainc

        n_classes = len(positions)
        confusion = np.zeros((n_classes, n_classes), dtype=np.int64)
        np.add.at(confusion, (labels, nearest_class(controls, positions)), 1)
        counts = confusion.sum(axis=1)
        accuracy, chance = float(np.mean(np.diag(confusion) / counts)), 1 / n_classes
        # So many independent trials, in even classes, would give an accuracy as uncertain.
        n = float(n_classes**2 / np.sum(1 / counts)) / _DEPENDENCE
        hits, z = accuracy * n, 1.96
        p_value = float(betainc(hits, n - hits + 1, chance)) if hits else 1.0  # The binomial tail.
        centre = (hits + z**2 / 2) / (n + z**2)
        reach = z * math.sqrt(hits * (1 - accuracy) + z**2 / 4) / (n + z**2)
        interval = max(centre - reach, 0.0), min(centre + reach, 1.0)
        return cls(confusion, accuracy, interval, chance, p_value)

    @property
    def usable(self) -> bool:
        return self.p_value < SIGNIFICANCE
