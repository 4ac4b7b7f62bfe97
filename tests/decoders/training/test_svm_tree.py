import numpy as np
import pytest
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from rolandic.core.decoders.svm import COSTS, WIDTHS, Svm, decision_values, fit_svm
from rolandic.core.decoders.training.svm_tree import (
    desynchronised,
    fit_tree,
    tree_nodes,
    walk_tree,
)

SEVEN = ("rest", "left", "right", "left-foot", "right-foot", "left-leg", "right-leg")


def test_a_stored_svm_decides_as_scikit_learn_does():
    examples = np.random.default_rng(0).normal(5, [1, 10, 0.1], size=(90, 3))
    positive = np.abs(examples[:, 0] - 5) > 1
    svm = Svm.model_validate_json(fit_svm(examples[:60], positive[:60]).model_dump_json())
    theirs = make_pipeline(StandardScaler(), SVC(gamma=1 / 3, class_weight="balanced"))
    expected = theirs.fit(examples[:60], positive[:60]).decision_function(examples[60:])
    np.testing.assert_allclose(svm.decision()(examples[60:]), expected, atol=0.005)


def test_tuning_finds_the_narrow_kernel_that_stripes_need():
    examples = np.random.default_rng(1).uniform(0, 6, size=(200, 1))
    svm = fit_svm(examples, examples[:, 0] % 2 > 1, costs=COSTS, widths=WIDTHS)
    assert svm.gamma == pytest.approx(10)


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
