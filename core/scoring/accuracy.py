"""Classification accuracy: its chance level, confidence interval, p-value and bit rate."""

import math
from collections import Counter
from collections.abc import Collection, Hashable
from typing import NamedTuple, Self

import numpy as np

from rolandic.core.signal.arrays import IntArray

SIGNIFICANCE = 0.05
"""The level of every test that a verdict rests on."""
Z_95 = 1.96
_DESIGN_EFFECT = 1 + 2 / math.pi
"""How much more a cross-validated accuracy varies than a binomial one.

Two alike trials with the same label each help the other to be right. For a linear classifier this
doubles the variance of the summed scores, and the sign of a score keeps 2/π of that addition.
"""


def wilson_interval(hits: float, n_trials: float) -> tuple[float, float]:
    """Return the two-sided 95 % confidence interval of a hit rate (Wilson 1927)."""
    centre = (hits + Z_95**2 / 2) / (n_trials + Z_95**2)
    reach = Z_95 * math.sqrt(hits * (1 - hits / n_trials) + Z_95**2 / 4) / (n_trials + Z_95**2)
    return max(centre - reach, 0.0), min(centre + reach, 1.0)


def p_above_chance(hits: float, n_trials: float, chance: float) -> float:
    """Return the probability of so many hits or more by chance: a one-sided binomial test."""
    from scipy.special import betainc

    return float(betainc(hits, n_trials - hits + 1, chance)) if hits else 1.0


def p_in_words(p_value: float) -> str:
    return "p < 0.001" if p_value < 0.001 else f"p = {p_value:.3f}"


def balanced_accuracy(asked: Collection[Hashable], chosen: Collection[Hashable]) -> float:
    """Return the mean of the targets' hit rates, which favouring one target cannot raise."""
    counts = Counter(asked)
    hits = Counter(a for a, c in zip(asked, chosen, strict=True) if a == c)
    return sum(hits[target] / counts[target] for target in sorted(counts, key=str)) / len(counts)


def chance_level(
    asked: Collection[Hashable], chosen: Collection[Hashable], n_targets: int
) -> float:
    """Return the hit rate of the same choices made blindly, and at least one in `n_targets`.

    It is higher where the choices favour the target that was asked for most.
    """
    counts = Counter(asked)
    by_habit = sum(counts[choice] for choice in chosen) / len(asked) ** 2 if asked else 0.0
    return max(1 / n_targets, by_habit)


def bits_per_trial(accuracy: float, asked: Collection[Hashable], n_targets: int) -> float:
    """Return H(choice) − H(choice | cue), with the cues as frequent as they were in `asked`.

    As in Wolpaw 2002, every target is hit with the same `accuracy`, and misses spread evenly. With
    equally frequent cues, this is therefore Wolpaw's formula. Below chance there are no bits.
    """
    if accuracy <= 1 / n_targets:
        return 0.0
    miss = (1 - accuracy) / (n_targets - 1)
    cues = [count / len(asked) for count in Counter(asked).values()]
    cues += [0.0] * (n_targets - len(cues))
    choices = [share * accuracy + (1 - share) * miss for share in cues]
    return max(_entropy(choices) - _entropy([accuracy, *[miss] * (n_targets - 1)]), 0.0)


def _entropy(shares: Collection[float]) -> float:
    return -math.fsum(share * math.log2(share) for share in shares if share)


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
