import numpy as np
import pytest
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from rolandic.core.decoding.svm import COSTS, WIDTHS, Svm, fit_svm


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
