import pytest

from rolandic.core.signal.inputs import Break
from rolandic.core.tasks.settings import TaskSettings


@pytest.mark.parametrize("late_s", [2, 3.7, 6])
def test_a_late_cues_trial_is_scored_and_learnt_from_as_a_prompt_one(play, s007, clean, late_s):
    run = play(s007, late_s=late_s, until_s=45)
    (alert,) = run.alerts
    assert alert.kind == "late-markers" and "T1" in alert.message
    assert alert.time_s == pytest.approx(run.trials[0].onset_s + late_s, abs=0.1)
    assert len(run.trials) >= 4 and run.trials == clean.trials[: len(run.trials)]


def test_the_continuous_hand_is_judged_as_it_was_at_the_time(play, s007):
    task = TaskSettings(kind="hand", classes=("left", "right"), options={"mode": "continuous"})
    prompt, late = (play(s007, task=task, late_s=late_s, until_s=45) for late_s in (0, 3.9))
    assert {trial.result for trial in prompt.trials} >= {"left", "right"}
    assert late.trials == prompt.trials


def test_a_cue_that_comes_before_its_feedback_is_not_late(play, s007, clean):
    run = play(s007, late_s=0.4, until_s=20)
    assert run.alerts == [] and run.trials == clean.trials[:2]


def test_a_late_trial_that_held_a_break_is_void(play, s007):
    void, hit = play(s007, late_s=3.7, at={6: Break(reason="a stall")}, until_s=20).trials
    assert (void.outcome, void.note, hit.outcome) == ("void", "a stall", "hit")


def test_a_cue_that_is_later_than_the_engine_remembers_is_void(play, s007):
    run = play(s007, late_s=12, until_s=30)
    assert [trial.outcome for trial in run.trials] == ["void", "void"]
