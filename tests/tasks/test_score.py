import numpy as np
import pytest

from rolandic.core.tasks.frame import Trial
from rolandic.core.tasks.score import Score

ENDED = {"score": 0, "duration_s": 3}


def score(*outcomes, n_targets=4):
    trials = [
        Trial(onset_s=6 * n, target="a", result=None, outcome=outcome, score=0, duration_s=3)
        for n, outcome in enumerate(outcomes)
    ]
    return Score.of(trials, n_targets, duration_s=6 * len(trials))


def test_time_outs_count_against_the_score_and_void_trials_do_not():
    assert score("hit", *["timeout"] * 9, "void").accuracy == 0.1
    assert score(*["timeout"] * 10).accuracy == 0
    assert score("void").accuracy is None


def choices(asked, chosen, n_targets=2):
    trials = [
        Trial(onset_s=6 * n, target=a, result=c, outcome=("miss", "hit")[a == c], **ENDED)
        for n, (a, c) in enumerate(zip(asked, chosen, strict=True))
    ]
    return Score.of(trials, n_targets, duration_s=6 * len(trials))


def test_the_bit_rate_includes_the_pauses():
    assert choices("abcd" * 3, "abcd" * 3, n_targets=4).bits_per_minute == 20


def test_a_choice_that_is_stuck_on_the_commoner_cue_is_at_chance_and_earns_no_bits():
    stuck = choices("aaab" * 10, "a" * 40)
    assert (stuck.accuracy, stuck.chance, stuck.balanced_accuracy) == (0.75, 0.75, 0.5)
    assert stuck.p_value > 0.5
    assert stuck.bits_per_minute == 0


def test_a_perfect_run_earns_no_more_than_its_cues_hold():
    assert choices("aaab" * 10, "aaab" * 10).bits_per_minute == pytest.approx(8.11, abs=0.01)


def test_guessing_seldom_earns_bits():
    guesses = np.random.default_rng(0).choice(["a", "b"], (200, 20)).tolist()
    assert np.mean([choices("ab" * 10, one).bits_per_minute > 0 for one in guesses]) <= 0.05
