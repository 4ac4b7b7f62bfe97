import pytest

from rolandic.core.scoring.accuracy import wolpaw_bits
from rolandic.core.tasks.frame import Trial
from rolandic.core.tasks.score import Score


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


def test_the_bit_rate_includes_the_pauses():
    assert score(*["hit"] * 10).bits_per_minute == 20


@pytest.mark.parametrize(
    ("accuracy", "targets", "bits"), [(1, 2, 1), (0.9, 2, 0.531), (0.65, 4, 0.511), (0.2, 2, 0)]
)
def test_wolpaws_bits(accuracy, targets, bits):
    assert wolpaw_bits(accuracy, targets) == pytest.approx(bits, abs=1e-3)


def test_a_choice_that_is_stuck_on_the_commoner_cue_is_at_chance():
    trials = [
        Trial(onset_s=n, target=cue, result="a", outcome=outcome, score=0, duration_s=1)
        for n, (cue, outcome) in enumerate([("a", "hit")] * 12 + [("b", "miss")] * 3)
    ]
    stuck = Score.of(trials, 2, duration_s=60)
    assert (stuck.accuracy, stuck.chance, stuck.balanced_accuracy) == (0.8, 0.8, 0.5)
    assert stuck.p_value > 0.5
    assert stuck.bits_per_minute == pytest.approx(15 * wolpaw_bits(0.8, 2))
