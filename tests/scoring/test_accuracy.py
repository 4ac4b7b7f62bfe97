import numpy as np
import pytest
from sklearn.metrics import balanced_accuracy_score, mutual_info_score

from rolandic.core.scoring.accuracy import balanced_accuracy, bits_per_trial, chance_level


def test_balanced_accuracy_is_scikit_learns():
    asked, chosen = np.random.default_rng(0).choice(3, (2, 50), p=[0.6, 0.3, 0.1])
    assert balanced_accuracy(asked, chosen) == pytest.approx(balanced_accuracy_score(asked, chosen))


def test_chance_rises_only_where_choices_favour_the_commonest_target():
    asked = ["left"] * 12 + ["right"] * 3
    assert chance_level(asked, ["left"] * 15, 2) == 0.8
    assert chance_level(asked, ["right"] * 15, 2) == chance_level([], [], 2) == 0.5


@pytest.mark.parametrize(
    ("accuracy", "targets", "bits"), [(1, 2, 1), (0.9, 2, 0.531), (0.65, 4, 0.511), (0.2, 2, 0)]
)
def test_equally_frequent_cues_give_wolpaws_bits(accuracy, targets, bits):
    assert bits_per_trial(accuracy, range(targets), targets) == pytest.approx(bits, abs=1e-3)


def test_bits_are_the_mutual_information_of_unequal_cues():
    confusion = np.array([[24, 3, 3], [1, 8, 1], [2, 2, 16]])
    asked = np.repeat(range(3), confusion.sum(axis=1)).tolist()
    nats = mutual_info_score(None, None, contingency=confusion)
    assert bits_per_trial(0.8, asked, 3) == pytest.approx(nats / np.log(2))
