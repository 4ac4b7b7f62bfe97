import numpy as np
import pytest
from scipy import stats

from rolandic.core.scoring.r_squared import (
    r_squared,
    r_squared_p_value,
    r_squared_threshold,
    signed_r2,
)


def test_signed_r2_keeps_the_sign_of_r():
    x, y = np.random.default_rng(2).standard_normal((2, 30))
    assert signed_r2(x - y, y) == pytest.approx(-(stats.pearsonr(x - y, y).statistic ** 2))
    assert signed_r2(np.zeros(30), y) == 0


def test_of_two_classes_it_is_the_signed_squared_correlation_with_the_first():
    labels = np.repeat([0, 1], [8, 12])
    values = np.random.default_rng(0).standard_normal((20, 3)) + np.outer(labels, [-1, 1, 0])
    expected = [signed_r2(column, 1.0 - labels) for column in values.T]
    np.testing.assert_allclose(r_squared(values, labels), expected)


@pytest.mark.parametrize("n_classes", [2, 4])
def test_its_p_value_is_that_of_a_one_way_anova(n_classes):
    labels = np.arange(23) % n_classes
    values = np.random.default_rng(1).standard_normal(23) + 0.4 * labels
    expected = stats.f_oneway(*(values[labels == label] for label in range(n_classes))).pvalue
    assert r_squared_p_value(float(r_squared(values, labels)), labels) == pytest.approx(expected)


def test_the_peak_of_a_map_of_noise_passes_the_threshold_one_time_in_twenty():
    labels, maps = np.arange(30) % 2, np.random.default_rng(3).standard_normal((1000, 30, 5, 4))
    threshold = np.mean([r_squared_threshold(values, labels) for values in maps[:10]])
    peaks = np.array([np.abs(r_squared(values, labels)).max() for values in maps])
    assert np.mean(peaks > threshold) == pytest.approx(0.05, abs=0.02)
