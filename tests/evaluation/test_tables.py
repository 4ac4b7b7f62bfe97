"""The paired statistics, against SciPy and statsmodels."""

import numpy as np
import pytest
from scipy import stats
from statsmodels.stats.contingency_tables import mcnemar
from statsmodels.stats.multitest import multipletests

from rolandic.core.evaluation.subject import Played, ScoredTrial
from rolandic.core.evaluation.tables import comparisons, subject_accuracy
from rolandic.core.tasks.frame import Outcome


def played(subject, decoder, hits):
    trials = tuple(
        ScoredTrial(n, "a", "a" if hit else "b", Outcome.HIT if hit else Outcome.MISS, 0.0, "")
        for n, hit in enumerate(hits, 1)
    )
    return Played(str(subject), decoder, ("a", "b"), trials, {})


def test_over_subjects_it_is_a_paired_t_test_with_holms_correction():
    hits = np.random.default_rng(0).random((3, 8, 40)) < np.reshape([0.8, 0.7, 0.66], (3, 1, 1))
    everyone = [played(s, name, hits[d, s]) for d, name in enumerate("xyz") for s in range(8)]
    rows = comparisons([*everyone, played("unpaired", "x", [0] * 40)], "xyz")
    expected = stats.ttest_rel(*hits[:2].mean(axis=2))
    assert rows[0].n_subjects == 8
    assert rows[0].p_value == pytest.approx(expected.pvalue)
    assert (rows[0].low, rows[0].high) == pytest.approx(expected.confidence_interval())
    corrected = multipletests([row.p_value for row in rows], method="holm")[1]
    assert [row.p_holm for row in rows] == pytest.approx(corrected)


def test_one_subjects_trials_are_paired_by_mcnemars_test():
    first, second = [1] * 20 + [1] * 9 + [0] * 2 + [0] * 9, [1] * 20 + [0] * 9 + [1] * 2 + [0] * 9
    (row,) = comparisons([played(1, "x", first), played(1, "y", second)], "xy")
    assert row.difference == pytest.approx(7 / 40)
    assert row.p_value == pytest.approx(mcnemar([[20, 9], [2, 9]], exact=True).pvalue)


def test_one_subjects_interval_covers_the_true_difference():
    rng = np.random.default_rng(1)
    hits = rng.random((400, 2, 30)) < [[0.8], [0.6]]
    rows = [comparisons([played(1, "x", x), played(1, "y", y)], "xy")[0] for x, y in hits]
    assert 0.92 < np.mean([row.low < 0.2 < row.high for row in rows]) < 0.99


def test_equal_decoders_do_not_differ():
    (row,) = comparisons([played(s, name, [1, 0, s]) for s in (0, 1) for name in "xy"], "xy")
    assert (row.difference, row.p_value) == (0, 1)


def test_a_void_trial_is_a_miss():
    one = played(1, "x", [1, 1, 1])
    void = ScoredTrial(4, "a", None, Outcome.VOID, None, "lost samples")
    row = subject_accuracy(one._replace(trials=(*one.trials, void)))
    assert (row.accuracy, row.n_trials, row.n_void) == (0.75, 4, 1)
