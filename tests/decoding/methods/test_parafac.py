from functools import reduce

import numpy as np
import pytest

from rolandic.core.decoding.methods.piv import best_factors, ordered_parafac


@pytest.mark.parametrize(("shape", "dtype"), [((6, 7, 5), np.float64), ((6, 6, 5, 8), np.float32)])
def test_planted_factors_come_back_in_order_of_size(shape, dtype):
    rng = np.random.default_rng(0)
    bases = [np.linalg.qr(rng.normal(size=(size, 3)))[0].T for size in shape]
    planted = list(zip((9, 5, 2), zip(*bases, strict=True), strict=True))
    tensor = sum(weight * reduce(np.multiply.outer, modes) for weight, modes in planted)
    tensor = (tensor + 0.01 * rng.normal(size=shape)).astype(dtype)
    for factor, (weight, modes) in zip(ordered_parafac(tensor, 3), planted, strict=True):
        assert factor.weight == pytest.approx(weight, abs=0.05)
        assert min(abs(a @ b) for a, b in zip(factor.modes, modes, strict=True)) > 0.999


def test_asking_for_more_factors_leaves_the_earlier_ones_unchanged():
    tensor = np.random.default_rng(1).normal(size=(5, 5, 4, 6))
    for few, many in zip(ordered_parafac(tensor, 3), ordered_parafac(tensor, 10)[:3], strict=True):
        np.testing.assert_array_equal(np.concatenate(few.modes), np.concatenate(many.modes))


def test_on_a_matrix_it_is_the_singular_value_decomposition():
    matrix = np.random.default_rng(2).normal(size=(7, 5))
    weights = [factor.weight for factor in ordered_parafac(matrix, 5)]
    np.testing.assert_allclose(weights, np.linalg.svd(matrix)[1])


def test_an_empty_tensor_gives_factors_of_no_weight():
    assert [factor.weight for factor in ordered_parafac(np.zeros((3, 3, 2)), 2)] == [0, 0]


def test_the_best_factors_are_those_that_separate_the_classes_not_the_largest():
    positive = np.arange(40) % 2 == 1
    noise = np.random.default_rng(3).normal(size=(40, 4)) * [100, 1, 1, 1]
    assert best_factors(noise + np.outer(positive, [5, 0, 2, -4]), positive).tolist() == [3, 2]
