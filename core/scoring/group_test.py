"""The test of a difference between two groups, on one value for each subject.

Welch's t is referred both to its permutation distribution (Janssen 1997) and to Student's, and the
larger p counts. The first is exact if the groups do not differ at all, whatever the values'
distribution. The second holds the level where a small group spreads more than a large one.
Randomisation blocks are ignored, which is conservative if subjects who enrol together are alike.
"""

import math
from collections.abc import Hashable, Sequence
from functools import lru_cache
from itertools import chain, combinations, product
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from rolandic.core.scoring.accuracy import SIGNIFICANCE
from rolandic.core.signal.arrays import FloatArray

_MAX_ALLOCATIONS = 20_000
_BISECTIONS = 30
_ROUNDING = 1e-9
"""Hit rates are often tied, and rounding must not break the ties."""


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


def can_be_significant(n_first: int, n_second: int) -> bool:
    """Whether groups of these sizes can give a significant result."""
    return _can_reject([_Stratum([*range(n_first)], [*range(n_second)])])


def compare_groups(
    first: ArrayLike, second: ArrayLike, strata: Sequence[Hashable] = (), *, interval: bool = True
) -> GroupDifference:
    """Test the difference in means, over every allocation or a seeded sample of them.

    Each group has one finite value per subject, and at least one subject. `strata` gives each
    subject's stratum, those of `first` first. Permutations stay within strata, as the randomisation
    did, unless that leaves too few for a test. The `interval` takes most of the time.
    """
    first, second = np.asarray(first, float), np.asarray(second, float)
    if not can_be_significant(len(first), len(second)):
        return GroupDifference(float(first.mean() - second.mean()))
    parts = _strata(len(first), strata)
    if not _can_reject(parts):
        parts = _strata(len(first), [None] * (len(first) + len(second)))
    test = _WelchTest(np.concatenate([first, second]), parts)
    limits = (test.limit(-1), test.limit(1)) if interval else None
    return GroupDifference(test.difference, limits, test.p_value(0), stratified=len(parts) > 1)


class _WelchTest:
    """Least squares with a mean for each stratum, and the HC2 standard error.

    With one stratum, that is the difference in means with Welch's standard error.
    """

    def __init__(self, values: FloatArray, parts: list[_Stratum]) -> None:
        parts = [part for part in parts if part.first and part.second]
        members = [part.first + part.second for part in parts]
        sizes = np.concatenate([np.full(len(own), len(own)) for own in members])
        shares = np.concatenate([np.full(len(a + b), len(a) / len(a + b)) for a, b in parts])
        self._values = np.concatenate([values[own] - values[own].mean() for own in members])
        self._groups = _allocations(tuple((len(a), len(b)) for a, b in parts)) - shares
        """(allocations, subjects): 1 in the first group and 0 in the second, centred by stratum."""
        self._weights = self._groups / np.sum(self._groups[0] ** 2)
        leverage = 1 / sizes + self._groups * self._weights
        self._squared_weights = self._weights**2 / (1 - leverage)
        self._least_error = _ROUNDING * (float(np.abs(values).max()) or 1.0)
        differences, variances = self._fit(0)
        self.difference = float(differences[0])
        own = [variances[0, side] for side in (self._groups[0] > 0, self._groups[0] < 0)]
        by_group = np.array([one.sum() for one in own]) + self._least_error**2
        self._error = math.sqrt(by_group.sum())
        satterthwaite = by_group.sum() ** 2 / np.sum(by_group**2 / [len(one) - 1 for one in own])
        # Satterthwaite's degrees of freedom are too many when a small group's spread happens to
        # look slight. The cap runs from n - 1 beside a far larger group to 2n - 2 beside its equal.
        fewer, more = sorted(map(len, own))
        cap = (fewer - 1) * (1 + fewer / more)
        self._dof = min(float(satterthwaite), cap, len(sizes) - len(parts) - 1)

    def p_value(self, effect: float) -> float:
        """Test that the first group exceeds the second by just this much."""
        from scipy.special import stdtr

        differences, variances = self._fit(effect)
        differences[np.abs(differences) < self._least_error] = 0
        t = differences / np.maximum(np.sqrt(variances.sum(axis=1)), self._least_error)
        tie = _ROUNDING * abs(t[0])
        permuted = min(np.mean(t >= t[0] - tie), np.mean(t <= t[0] + tie))
        return min(2 * max(float(permuted), float(stdtr(self._dof, -abs(t[0])))), 1.0)

    def limit(self, side: int) -> float:
        """Return the interval's lower (-1) or upper (1) end, by bisection."""
        inside, outside = 0.0, side * 4 * self._error
        while self.p_value(self.difference + outside) >= SIGNIFICANCE:
            inside, outside = outside, 2 * outside
        for _ in range(_BISECTIONS):
            middle = (inside + outside) / 2
            is_kept = self.p_value(self.difference + middle) >= SIGNIFICANCE
            inside, outside = (middle, outside) if is_kept else (inside, middle)
        return self.difference + inside

    def _fit(self, effect: float) -> tuple[FloatArray, FloatArray]:
        """Return each allocation's difference, and each subject's part in its variance."""
        values = self._values - effect * self._groups[0]
        differences = self._weights @ values
        residuals = values - differences[:, None] * self._groups
        return differences, self._squared_weights * residuals**2


def _can_reject(parts: list[_Stratum]) -> bool:
    """A group's spread needs two subjects."""
    mixed = [part for part in parts if part.first and part.second]
    fewest = min(sum(len(part[side]) for part in mixed) for side in (0, 1))
    n_allocations = math.prod(math.comb(len(a + b), len(a)) for a, b in mixed)
    return fewest > 1 and 2 / n_allocations < SIGNIFICANCE


def _strata(n_first: int, names: Sequence[Hashable]) -> list[_Stratum]:
    parts = {name: _Stratum([], []) for name in names}
    for place, name in enumerate(names):
        (parts[name].first if place < n_first else parts[name].second).append(place)
    return list(parts.values())


@lru_cache(maxsize=4)
def _allocations(sizes: tuple[tuple[int, int], ...]) -> FloatArray:
    """Return (allocations, subjects by stratum), 1 for the first group. The actual one leads."""
    if math.prod(math.comb(a + b, a) for a, b in sizes) <= _MAX_ALLOCATIONS:
        each = (
            [[i in chosen for i in range(a + b)] for chosen in combinations(range(a + b), a)]
            for a, b in sizes
        )
        return np.array([[*chain(*rows)] for rows in product(*each)], float)
    random, actual = np.random.default_rng(0), [np.repeat([1.0, 0.0], size) for size in sizes]
    drawn = [random.permuted(np.tile(own, (_MAX_ALLOCATIONS - 1, 1)), axis=1) for own in actual]
    return np.vstack([np.concatenate(actual), np.hstack(drawn)])
