import re

import numpy as np
import pytest

from rolandic.core.calibration.validation import verdict
from rolandic.core.scoring.accuracy import HeldOutScore


def scored(hits, n_trials, n_classes=2):
    labels = np.arange(n_trials) % n_classes
    return HeldOutScore.of(labels, (labels + (np.arange(n_trials) >= hits)) % n_classes, n_classes)


def test_39_of_60_is_usable_and_says_that_its_interval_includes_chance():
    score = scored(39, 60)
    assert score.p_value < 0.05 and score.interval[0] < score.chance
    words = verdict(score, "")
    assert all(word in words for word in ("usable", "one-sided", "two-sided", "includes chance"))


@pytest.mark.parametrize(("n_trials", "n_classes"), [(10, 2), (60, 2), (200, 2), (35, 7)])
def test_at_every_score_the_words_agree_with_the_figures_beside_them(n_trials, n_classes):
    for hits in range(n_trials + 1):
        score = scored(hits, n_trials, n_classes)
        words = verdict(score, "")
        _, _, low, high, chance = map(int, re.findall(r"(\d+)%", words))
        assert ("usable" in words) == score.significant
        doubts = "includes chance" in words or "told from chance" in words
        assert doubts == (low <= chance <= high), words
