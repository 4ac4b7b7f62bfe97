"""How much the accuracy of a cross-validation can be believed."""

import math
from typing import NamedTuple, Self

import numpy as np

from rolandic.core.scoring.accuracy import balanced_accuracy
from rolandic.core.scoring.binomial import SIGNIFICANCE, p_above_chance, wilson_interval
from rolandic.core.signal.arrays import IntArray

_DESIGN_EFFECT = 1 + 2 / math.pi
"""How much more a cross-validated accuracy varies than a binomial one.

Two alike trials with the same label each help the other to be right. For a linear classifier this
doubles the variance of the summed scores, and the sign of a score keeps 2/π of that addition.
"""


class HeldOutScore(NamedTuple):
    """The balanced accuracy of cross-validated choices, and its test against chance."""

    confusion: IntArray
    """(class asked for, class chosen)."""
    accuracy: float
    interval: tuple[float, float]
    """95 %, two-sided."""
    chance: float
    p_value: float
    """One-sided, so it can be significant while the interval just includes chance."""

    @classmethod
    def of(cls, labels: IntArray, chosen: IntArray, n_classes: int) -> Self:
        confusion = np.zeros((n_classes, n_classes), dtype=np.int64)
        np.add.at(confusion, (labels, chosen), 1)
        accuracy, chance = balanced_accuracy(labels, chosen), 1 / n_classes
        # So many independent trials, in even classes, would give an accuracy as uncertain.
        n = float(n_classes**2 / np.sum(1 / confusion.sum(axis=1))) / _DESIGN_EFFECT
        interval = wilson_interval(accuracy * n, n)
        return cls(confusion, accuracy, interval, chance, p_above_chance(accuracy * n, n, chance))

    @property
    def significant(self) -> bool:
        return self.p_value < SIGNIFICANCE
