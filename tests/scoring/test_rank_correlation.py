import math

import numpy as np
import pytest

from rolandic.core.scoring.rank_correlation import rank_correlation


def test_only_the_order_counts_and_a_perfect_one_still_has_an_interval():
    rho, (low, high) = rank_correlation([1, 2, 3, 4, 5], [1, 10, 11, 500, 501])
    assert rho == high == pytest.approx(1) and low < 0.1
    assert rank_correlation([1, 2, 3, 4, 5], [2, 1, 3, 4, 5]).rho == pytest.approx(0.9)


def test_too_few_pairs_or_no_spread_give_none():
    assert rank_correlation([1, 2, 3, 4], [1, 2, 3, 4]) is None
    assert rank_correlation([1, 2, 3, 4, 5], [7] * 5) is None


@pytest.mark.parametrize("pearson", [0, 0.7])
def test_the_interval_holds_the_true_value(pearson):
    true = 6 / math.pi * math.asin(pearson / 2)
    rng = np.random.default_rng(1)
    studies = rng.multivariate_normal([0, 0], [[1, pearson], [pearson, 1]], (400, 12))
    intervals = [rank_correlation(*study.T.tolist()).interval for study in studies]
    assert 0.93 < np.mean([low < true < high for low, high in intervals]) < 0.99
