import numpy as np
from scipy.stats import binomtest

from rolandic.core.scoring.accuracy import HeldOutScore


def test_always_choosing_the_commonest_class_scores_chance():
    score = HeldOutScore.of(np.repeat([0, 1], [10, 90]), np.ones(100, int), 2)
    assert (score.accuracy, score.significant) == (0.5, False)


def test_it_claims_less_than_independent_trials_would_allow():
    labels = np.tile([0, 1], 20)
    score = HeldOutScore.of(labels, np.r_[labels[:30], 1 - labels[30:]], 2)
    assert score.accuracy == 0.75
    assert binomtest(30, 40, 0.5, "greater").pvalue < score.p_value < 0.05
    assert score.interval[0] < binomtest(30, 40).proportion_ci(method="wilson").low
