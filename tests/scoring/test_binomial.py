import pytest
from scipy.stats import binomtest

from rolandic.core.scoring.accuracy import p_above_chance, wilson_interval


@pytest.mark.parametrize(("hits", "n_trials"), [(0, 5), (7, 20), (39, 60), (12, 12)])
def test_the_interval_and_the_p_value_are_scipys(hits, n_trials):
    test = binomtest(hits, n_trials, 0.25, "greater")
    assert p_above_chance(hits, n_trials, 0.25) == pytest.approx(test.pvalue)
    expected = binomtest(hits, n_trials).proportion_ci(method="wilson")
    assert wilson_interval(hits, n_trials) == pytest.approx(expected, abs=1e-4)
