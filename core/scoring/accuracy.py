"""Classification accuracy: its chance level, confidence interval, p-value and bit rate."""

import math
from collections import Counter
from collections.abc import Collection, Hashable
from typing import NamedTuple, Self

import numpy as np

from rolandic.core.signal.arrays import IntArray

SIGNIFICANCE = 0.05
"""The significance level (alpha) of every test behind a verdict."""
Z_95 = 1.96
_DESIGN_EFFECT = 1 + 2 / math.pi
"""The variance of a cross-validated accuracy, relative to a binomial one.

Folds are not independent: two similar trials of one class each help to classify the other. For a
linear classifier this doubles the variance of the summed scores, and the sign of a score keeps 2/π
of that addition.
"""


def wilson_interval(hits: float, n_trials: float) -> tuple[float, float]:
    """Return the two-sided 95 % confidence interval of a hit rate (Wilson 1927).

    The counts may be effective sample sizes, and so fractional.
    """
    centre = (hits + Z_95**2 / 2) / (n_trials + Z_95**2)
    half_width = Z_95 * math.sqrt(hits * (1 - hits / n_trials) + Z_95**2 / 4) / (n_trials + Z_95**2)
    return max(centre - half_width, 0.0), min(centre + half_width, 1.0)


def p_above_chance(hits: float, n_trials: float, chance: float) -> float:
    """Return the p-value of a one-sided binomial test. The counts may be fractional."""
    from scipy.special import betainc

    return float(betainc(hits, n_trials - hits + 1, chance)) if hits else 1.0


def format_p_value(p_value: float) -> str:
    return "p < 0.001" if p_value < 0.001 else f"p = {p_value:.3f}"


def balanced_accuracy(asked: Collection[Hashable], chosen: Collection[Hashable]) -> float:
    """Return the balanced accuracy: the mean of the targets' hit rates."""
    counts = Counter(asked)
    hits = Counter(a for a, c in zip(asked, chosen, strict=True) if a == c)
    return sum(hits[target] / counts[target] for target in sorted(counts, key=str)) / len(counts)


def chance_level(
    asked: Collection[Hashable], chosen: Collection[Hashable], n_targets: int
) -> float:
    """Return the hit rate expected if choices were independent of cues: at least 1 / `n_targets`.

    It is higher where the choices favour the most frequent target.
    """
    counts = Counter(asked)
    by_bias = sum(counts[choice] for choice in chosen) / len(asked) ** 2 if asked else 0.0
    return max(1 / n_targets, by_bias)


def bits_per_trial(accuracy: float, asked: Collection[Hashable], n_targets: int) -> float:
    """Return the information transfer rate per trial: H(choice) − H(choice | cue).

    As in Wolpaw 2002, every target is hit with the same `accuracy`, and misses spread evenly. Cues
    are as frequent as in `asked`; with equal frequencies this is Wolpaw's formula. Below chance it
    is zero.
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
    """The balanced accuracy of cross-validated predictions, and its test against chance."""

    confusion: IntArray
    """The confusion matrix, (true class, predicted class)."""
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
        # The effective sample size: independent, balanced trials that give the same variance.
        n = float(n_classes**2 / np.sum(1 / confusion.sum(axis=1))) / _DESIGN_EFFECT
        interval = wilson_interval(accuracy * n, n)
        return cls(confusion, accuracy, interval, chance, p_above_chance(accuracy * n, n, chance))

    @property
    def significant(self) -> bool:
        return self.p_value < SIGNIFICANCE
