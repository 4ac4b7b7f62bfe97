"""Statistics of a study's arms: learning curves, a permutation test and Bang's blinding index.

The permutation test compares one value per subject, and assumes only random allocation. A mixed
model of every session would also assume a form of learning curve, and with few subjects per arm a
wrong one gives false positives. Randomisation blocks are ignored, which is conservative if subjects
who enrol together are alike.
"""

import math
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from itertools import chain, combinations, product
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from rolandic.core.scoring.accuracy import SIGNIFICANCE, Z_95
from rolandic.core.signal.arrays import FloatArray, IntArray

Curve = Mapping[int, float]
"""A learning curve: one subject's score by session number."""
_MAX_ALLOCATIONS = 20_000
BLIND_WITHIN = 0.2
"""By convention, blinding succeeded if Bang's index is within this of zero."""


class SessionMean(NamedTuple):
    """The mean score of the subjects who have one in a session."""

    session: int
    n_subjects: int
    mean: float
    interval: tuple[float, float] | None
    """The 95 % confidence interval, by Student's t over subjects. None for one subject."""


def group_curve(curves: Iterable[Curve]) -> list[SessionMean]:
    """Return the mean learning curve. Subjects weigh equally, whatever their numbers of trials."""
    from scipy.special import stdtrit

    curves, means = list(curves), []
    for session in sorted({session for curve in curves for session in curve}):
        scores = [curve[session] for curve in curves if session in curve]
        n, mean, interval = len(scores), float(np.mean(scores)), None
        if n > 1:
            half_width = float(
                stdtrit(n - 1, 1 - SIGNIFICANCE / 2) * np.std(scores, ddof=1) / n**0.5
            )
            interval = (mean - half_width, mean + half_width)
        means.append(SessionMean(session, n, mean, interval))
    return means


def _mean(curve: Curve) -> float | None:
    return float(np.mean(list(curve.values()))) if curve else None


def _last(curve: Curve) -> float | None:
    return curve[max(curve)] if curve else None


def _change(curve: Curve) -> float | None:
    return curve[max(curve)] - curve[min(curve)] if len(curve) > 1 else None


def _slope(curve: Curve) -> float | None:
    return float(np.polyfit(list(curve), list(curve.values()), 1)[0]) if len(curve) > 1 else None


CURVE_METRICS: dict[str, Callable[[Curve], float | None]] = {
    "mean": _mean,
    "last": _last,
    "change": _change,
    "slope": _slope,
}
"""Summaries of a learning curve; None with too few sessions. The slope is by least squares."""


class GroupDifference(NamedTuple):
    """The first group's mean minus the second's, with its test if there are enough subjects."""

    difference: float
    interval: tuple[float, float] | None = None
    """The 95 % confidence interval: the constant effects that the test does not reject."""
    p_value: float | None = None
    """Two-sided."""
    stratified: bool = False
    """The difference is a weighted mean of differences within strata."""


class _Stratum(NamedTuple):
    first: list[int]
    second: list[int]
    """The indices of its subjects in each group."""

    @property
    def n_allocations(self) -> int:
        return math.comb(len(self.first) + len(self.second), len(self.first))


def can_be_significant(n_first: int, n_second: int) -> bool:
    """Whether a permutation test on groups of these sizes can give a significant result."""
    return _can_reject(math.comb(n_first + n_second, n_first))


def _can_reject(n_allocations: int) -> bool:
    return 2 / n_allocations < SIGNIFICANCE


def compare_groups(
    first: ArrayLike, second: ArrayLike, strata: Sequence[Hashable] = ()
) -> GroupDifference:
    """Run a permutation test of the difference in means: exact, or by seeded Monte Carlo.

    Each group has one finite value per subject, and at least one subject. `strata` gives each
    subject's stratum, those of `first` first. Permutations stay within strata, as the randomisation
    did, unless that leaves too few for a test.
    """
    first, second = np.asarray(first, float), np.asarray(second, float)
    if not can_be_significant(len(first), len(second)):
        return GroupDifference(float(first.mean() - second.mean()))
    parts = _strata(len(first), strata)
    if not _can_reject(math.prod(part.n_allocations for part in parts)):
        parts = _strata(len(first), [None] * (len(first) + len(second)))
    difference = _weighted_difference(np.concatenate([first, second]), parts)
    allocations = _allocations(parts)
    crossings = _crossings(first, second, allocations)
    # The actual allocation counts in both tails.
    n_same = len(allocations) - len(crossings)
    rank = max(math.ceil(SIGNIFICANCE / 2 * len(allocations)) - n_same, 1)
    in_tail = n_same + min(np.sum(crossings <= 0), np.sum(crossings >= 0))
    interval = float(crossings[rank - 1]), float(crossings[-rank])
    p_value = min(2 * float(in_tail) / len(allocations), 1.0)
    return GroupDifference(difference, interval, p_value, stratified=len(parts) > 1)


def _strata(n_first: int, names: Sequence[Hashable]) -> list[_Stratum]:
    parts = {name: _Stratum([], []) for name in names}
    for place, name in enumerate(names):
        (parts[name].first if place < n_first else parts[name].second).append(place)
    return list(parts.values())


def _weighted_difference(values: FloatArray, parts: list[_Stratum]) -> float:
    """Return the stratified difference, weighted as by least squares with a mean per stratum."""
    mixed = [part for part in parts if part.first and part.second]
    differences = [values[part.first].mean() - values[part.second].mean() for part in mixed]
    weights = [1 / (1 / len(part.first) + 1 / len(part.second)) for part in mixed]
    return float(np.average(differences, weights=weights))


def _allocations(parts: list[_Stratum]) -> IntArray:
    """Return (allocations, n_first): the first group's members. The actual one is included."""
    if math.prod(part.n_allocations for part in parts) <= _MAX_ALLOCATIONS:
        each = (combinations(first + second, len(first)) for first, second in parts)
        return np.array([[*chain(*chosen)] for chosen in product(*each)])
    random, drawn = np.random.default_rng(0), []
    for first, second in parts:
        orders = random.permuted(np.tile(first + second, (_MAX_ALLOCATIONS, 1)), axis=1)
        orders[0] = first + second
        drawn.append(orders[:, : len(first)])
    return np.hstack(drawn)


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


class BlindingIndex(NamedTuple):
    """Bang's blinding index (2004): 1 if all guessed their arm, 0 at random, -1 if all erred."""

    value: float
    standard_error: float
    interval: tuple[float, float]
    """95 %, with one right and one wrong guess added, so that unanimity has a non-zero width."""


def bang_index(right: int, wrong: int, unsure: int) -> BlindingIndex:
    """Return the share of right guesses minus that of wrong ones. It needs at least one answer."""
    centre, error = _share_difference(right + 1, wrong + 1, unsure)
    interval = max(centre - Z_95 * error, -1.0), min(centre + Z_95 * error, 1.0)
    return BlindingIndex(*_share_difference(right, wrong, unsure), interval)


def _share_difference(right: int, wrong: int, unsure: int) -> tuple[float, float]:
    """Return the difference of the two proportions, and its standard error."""
    n = right + wrong + unsure
    difference = (right - wrong) / n
    return difference, math.sqrt(((right + wrong) / n - difference**2) / n)
