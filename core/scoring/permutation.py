"""Comparing two randomised groups on one figure a subject, by a permutation test.

It assumes only that chance chose the groups. A model of every session would also have to be right
about how people learn, and with a few people an arm a wrong one finds effects that are not there.
"""

import math
from itertools import combinations
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from rolandic.core.scoring.binomial import SIGNIFICANCE
from rolandic.core.signals.arrays import FloatArray, IntArray

_MOST_ALLOCATIONS = 20_000


class GroupDifference(NamedTuple):
    """The first group's mean less the second's. With too few subjects for a test, nothing more."""

    difference: float
    interval: tuple[float, float] | None = None
    """95 %: the effects, taken as equal in all subjects, that the test does not reject."""
    p_value: float | None = None
    """Two-sided."""


def are_enough(n_first: int, n_second: int) -> bool:
    """Whether the most extreme allocation of so many subjects would be significant."""
    return 2 / math.comb(n_first + n_second, n_first) < SIGNIFICANCE


def compare_groups(first: ArrayLike, second: ArrayLike) -> GroupDifference:
    """Test the difference of the means against that of every other allocation, or a fixed sample.

    Each group has one finite figure for each of its subjects, and at least one.
    """
    first, second = np.asarray(first, float), np.asarray(second, float)
    difference = float(first.mean() - second.mean())
    if not are_enough(len(first), len(second)):
        return GroupDifference(difference)
    allocations = _allocations(len(first), len(second))
    crossings = _crossings(first, second, allocations)
    # The allocation that was made counts in both tails.
    n_same = len(allocations) - len(crossings)
    rank = max(math.ceil(SIGNIFICANCE / 2 * len(allocations)) - n_same, 1)
    in_tail = n_same + min(np.sum(crossings <= 0), np.sum(crossings >= 0))
    interval = float(crossings[rank - 1]), float(crossings[-rank])
    return GroupDifference(difference, interval, min(2 * float(in_tail) / len(allocations), 1.0))


def _allocations(n_first: int, n_second: int) -> IntArray:
    """Return (allocations, n_first): who is in the first group. The real one comes first."""
    everyone = np.arange(n_first + n_second)
    if math.comb(len(everyone), n_first) <= _MOST_ALLOCATIONS:
        return np.array(list(combinations(everyone, n_first)))
    orders = np.random.default_rng(0).permuted(np.tile(everyone, (_MOST_ALLOCATIONS, 1)), axis=1)
    orders[0] = everyone
    return orders[:, :n_first]


def _crossings(first: FloatArray, second: FloatArray, allocations: IntArray) -> FloatArray:
    """Return, sorted, the effect at which each other allocation ties with the real one.

    It is the mean of those who leave the first group, less the mean of those who join it.
    """
    everyone = np.concatenate([first, second])
    n_moved = np.sum(allocations >= len(first), axis=1)
    change = first.sum() - everyone[allocations].sum(axis=1)
    # Hit rates are often tied, and rounding must not break the ties.
    change[np.abs(change) < 1e-10 * np.abs(everyone).max()] = 0
    return np.sort(change[n_moved > 0] / n_moved[n_moved > 0])
