import numpy as np
import pytest

from rolandic.core.scoring.between_subjects import bang_index


def test_a_published_case():
    blinding = bang_index(right=48, wrong=4, unsure=330)
    assert (blinding.value, blinding.standard_error) == pytest.approx((0.115, 0.018), abs=5e-4)


def test_two_right_guesses_prove_nothing():
    blinding = bang_index(right=2, wrong=0, unsure=0)
    assert blinding.value == 1 and blinding.interval[0] < 0


@pytest.mark.parametrize("shares", [(0.4, 0.4, 0.2), (0.8, 0.1, 0.1), (0.2, 0.0, 0.8)])
def test_the_interval_holds_the_true_index_with_six_subjects(shares):
    answers = np.random.default_rng(0).multinomial(6, shares, 1000)
    low, high = np.transpose([bang_index(*counts).interval for counts in answers])
    assert np.mean((low <= shares[0] - shares[1]) & (shares[0] - shares[1] <= high)) > 0.92
