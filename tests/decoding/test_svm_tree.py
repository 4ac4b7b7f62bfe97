import numpy as np
import pytest

from rolandic.core.decoding.svm import (
    decision_values,
    desynchronised,
    fit_tree,
    tree_nodes,
    walk_tree,
)

SEVEN = ("rest", "left", "right", "left-foot", "right-foot", "left-leg", "right-leg")


@pytest.mark.parametrize(
    ("classes", "expected"),
    [
        (SEVEN, ["0|123456", "12|3456", "1|2", "34|56", "3|4", "5|6"]),
        (("left", "right"), ["0|1"]),
        (("rest", "left", "right", "feet"), ["0|123", "12|3", "1|2"]),
        (("left", "right", "feet", "hands"), ["013|2", "01|3", "0|1"]),
        (("a", "b", "c"), ["01|2", "0|1"]),
    ],
)
def test_the_tree_is_pruned_to_the_classes_that_there_are(classes, expected):
    sides = [(split.negative, split.positive) for split in tree_nodes(classes)]
    assert ["|".join("".join(map(str, side)) for side in node) for node in sides] == expected


def test_the_tree_leads_to_all_seven_classes():
    labels, splits = np.arange(140) % 7, tree_nodes(SEVEN)
    examples = np.eye(7)[labels] + 0.1 * np.random.default_rng(2).normal(size=(140, 7))
    decide = decision_values(fit_tree(splits, examples[:70], labels[:70]))
    assert np.mean(walk_tree(splits, decide(examples[70:])) == labels[70:]) > 0.95


def test_training_windows_are_those_two_deviations_under_the_baseline():
    baseline = np.array([[9.0, 0.9], [11.0, 1.1]])
    windows = np.array([[10, 1], [7.9, 1], [8.1, 0.81], [20, 0.7]])
    assert desynchronised(windows, baseline).tolist() == [False, True, False, True]
    assert desynchronised(windows[[0, 2]], baseline).all()
