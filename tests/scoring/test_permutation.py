import numpy as np
import pytest
from scipy import stats

from benchmarks.null_studies import CASES, share_found
from rolandic.core.scoring.between_subjects import CURVE_METRICS
from rolandic.core.scoring.group_test import compare_groups


def study(random, sizes, figure, effect=0.0, interval=False):
    """Ten sessions of 80 trials. People start apart, and a few learn much faster than the rest."""
    groups = []
    for size, extra in zip(sizes, (effect, 0), strict=True):
        speeds = random.exponential(0.01, (size, 1)) + extra
        skill = random.uniform(0.5, 0.65, (size, 1)) + speeds * np.arange(10)
        scores = random.binomial(80, skill.clip(0, 1)) / 80
        groups.append([CURVE_METRICS[figure](dict(enumerate(row, 1))) for row in scores])
    return compare_groups(*groups, interval=interval)


@pytest.mark.parametrize("sizes", [(4, 4), (3, 7), (6, 5)])
def test_p_is_the_larger_of_scipys_two_for_welchs_t_also_with_ties(sizes):
    def welch(a, b, axis=0):
        errors = (one.var(axis, ddof=1) / one.shape[axis] for one in (a, b))
        return (a.mean(axis) - b.mean(axis)) / np.sqrt(sum(errors))

    random, (fewer, more) = np.random.default_rng(0), sorted(sizes)
    for shift in range(8):
        first, second = (random.integers(10, 20, size) / 20 for size in sizes)
        first += shift / 20
        exact = stats.permutation_test((first, second), welch)
        t = stats.ttest_ind(first, second, equal_var=False)
        student = 2 * stats.t.sf(abs(t.statistic), min(t.df, (fewer - 1) * (1 + fewer / more)))
        assert compare_groups(first, second).p_value == pytest.approx(max(exact.pvalue, student))


def test_groups_with_no_spread_are_tested_too():
    assert compare_groups([1] * 4, [1] * 4).p_value == compare_groups([0] * 4, [0] * 4).p_value == 1
    difference, interval, p_value, _ = compare_groups([1] * 4, [0.5] * 4)
    assert (difference, *interval, p_value) == pytest.approx((0.5, 0.5, 0.5, 2 / 70))


@pytest.mark.parametrize("case", [*CASES][1:])
def test_dropouts_and_unequal_spread_make_no_false_positives(case):
    assert 0.02 < share_found(CASES[case], "change", 2000) <= 0.065


@pytest.mark.parametrize("sizes", [(4, 4), (4, 7), (15, 15)])
def test_the_interval_holds_just_the_effects_that_are_not_rejected(sizes):
    first, second = (np.random.default_rng(seed).normal(size=n) for seed, n in enumerate(sizes))
    low, high = compare_groups(first, second).interval
    effects = (low - 1e-6, low + 1e-6, high - 1e-6, high + 1e-6)
    rejected = [compare_groups(first - effect, second).p_value < 0.05 for effect in effects]
    assert rejected == [True, False, False, True]


def test_three_subjects_an_arm_are_too_few_however_far_apart():
    assert compare_groups([11, 12, 13], [1, 2, 3]) == (10, None, None, False)


@pytest.mark.parametrize("figure", ["slope", "last"])
def test_at_most_one_study_in_twenty_finds_an_effect_that_is_not_there(figure):
    random = np.random.default_rng(0)
    found = sum(study(random, (5, 5), figure).p_value < 0.05 for _ in range(1000))
    assert 25 < found < 68  # Three standard deviations about 12 allocations in 252.


def test_a_planted_effect_is_found_and_lies_in_the_interval():
    random = np.random.default_rng(0)
    results = [study(random, (6, 6), "slope", effect=0.025, interval=True) for _ in range(100)]
    assert sum(result.p_value < 0.05 for result in results) > 80
    assert sum(result.interval[0] < 0.025 < result.interval[1] for result in results) > 88


def stratified_study(random, strata, effect):
    """The stratum matters far more than anything else. The first half are in the first group."""
    figures = 5.0 * np.array(strata) + random.normal(size=len(strata))
    first, second = np.split(figures, 2)
    return first + effect, second


@pytest.mark.parametrize("strata", [[0, 0, 0, 1, 1, 1] * 2, [0, 0, 0, 0, 1, 1, 0, 0, 1, 1, 1, 2]])
def test_within_strata_it_keeps_its_level_and_finds_what_they_would_hide(strata):
    random = np.random.default_rng(0)

    def found(effect, given, n):
        studies = (stratified_study(random, strata, effect) for _ in range(n))
        return (
            sum(compare_groups(*study, given, interval=False).p_value < 0.05 for study in studies)
            / n
        )

    assert 0.02 < found(0, strata, 1000) < 0.07
    assert found(2.5, strata, 100) > 0.75 > 0.3 > found(2.5, (), 100)


@pytest.mark.parametrize("n_each", [7, 20])
def test_within_strata_the_difference_is_least_squares_and_the_interval_is_the_tests(n_each):
    random = np.random.default_rng(1)
    strata = random.integers(0, 2, 2 * n_each).tolist()
    first, second = stratified_study(random, strata, 1)
    difference, (low, high), _, stratified = compare_groups(first, second, strata)
    design = np.c_[np.repeat([1, 0], n_each), np.eye(2)[strata]]
    assert difference == pytest.approx(np.linalg.lstsq(design, np.r_[first, second])[0][0])
    effects = (low - 1e-6, low + 1e-6, high - 1e-6, high + 1e-6)
    rejected = [compare_groups(first - e, second, strata).p_value < 0.05 for e in effects]
    assert stratified and rejected == [True, False, False, True]


def test_strata_too_small_for_a_test_are_ignored():
    groups = [5, 6, 7, 8], [1, 2, 3, 4]
    assert compare_groups(*groups, "aabbaabb") == compare_groups(*groups)
