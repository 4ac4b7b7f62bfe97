from collections import Counter

import numpy as np
import pytest

from rolandic.core.tasks.frame import Outcome, Phase
from rolandic.core.tasks.shipped.hand.grip import Grip
from rolandic.core.tasks.shipped.hand.options import HandOptions
from tests.tasks.playing import COMPASS, obedient, play, task


def test_a_cursor_trial_has_the_papers_timing():
    trials, scenes = play(task(trials=2), obedient)
    assert [trial.onset_s for trial in trials] == [2.0, 7.5]
    second = Counter(scene.phase for scene in scenes[149:])
    assert [second[phase] for phase in (Phase.CUE, Phase.FEEDBACK, Phase.RESULT)] == [21, 39, 30]
    assert scenes[-2].cursor == pytest.approx((0.92, scenes[-2].target.centre[1]))


@pytest.mark.parametrize("targets", [2, 3, 4, 5])
def test_each_target_comes_equally_often_and_can_be_hit(targets):
    trials, _ = play(task(options={"targets": targets}, trials=3 * targets), obedient)
    assert {trial.outcome for trial in trials} == {Outcome.HIT}
    assert list(Counter(trial.target for trial in trials).values()) == [3] * targets


def test_a_steady_push_always_gives_the_same_result():
    trials, _ = play(task(trials=8), lambda scene: [0.1])
    assert {trial.result for trial in trials} == {"right"}
    assert Counter(trial.outcome for trial in trials) == {Outcome.HIT: 4, Outcome.MISS: 4}


def test_the_target_of_a_void_trial_comes_again():
    trials, _ = play(task(trials=4), obedient, fault_at={70})
    assert (trials[0].outcome, trials[0].result, trials[0].note) == (Outcome.VOID, None, "a fault")
    assert Counter(trial.target for trial in trials[1:]) == {"left": 2, "right": 2}


def test_centre_out_ends_at_any_target_or_times_out():
    settings = {"kind": "centre-out", "classes": COMPASS, "trials": 4}
    hit, _ = play(task(**settings), obedient)
    upward, _ = play(task(**settings), lambda scene: [0, 1])
    still, _ = play(task(**settings), lambda scene: [0, 0])
    assert {trial.outcome for trial in hit} == {Outcome.HIT}
    assert max(trial.duration_s for trial in hit) < 3.2
    assert {trial.result for trial in upward} == {"hands"}
    assert {(t.outcome, t.result, t.duration_s) for t in still} == {(Outcome.TIMEOUT, None, 7.0)}


def test_many_classes_are_chosen_among_at_the_end_of_the_trial():
    classes = (*COMPASS, "rest")
    trials, _ = play(task(kind="centre-out", classes=classes, trials=5), obedient)
    assert sorted(trial.result for trial in trials) == sorted(classes)


def test_the_hand_shows_the_majority_of_its_vote_after_the_trial():
    hand = task(kind="hand", classes=("rest", "fist"), trials=1, options={"vote_s": (2.5, 3.5)})
    votes = iter([-5.0] * 94 + [0.1] * 11 + [-5.0] * 500)  # The vote takes hops 91 to 110.
    (trial,), scenes = play(hand, lambda scene: [next(votes)])
    assert trial.result == "fist"
    assert trial.score < 0
    assert {scene.phase for scene in scenes if scene.hand} == {Phase.RESULT}


def test_the_grip_needs_its_dwell_to_close_and_its_hysteresis_to_open():
    grip = Grip(HandOptions(threshold=0.5, dwell_s=0.5, hysteresis=0.5))

    def hold(control, hops):
        for _ in range(hops):
            grip.follow(control)
        return grip.closed

    assert not hold(0.4, 200)
    assert not hold(3.0, 2) and not hold(-1.0, 40)
    assert hold(1.0, 40)
    assert hold(0.1, 200)
    assert not hold(-0.1, 40)
    assert hold(1.0, 40) and not hold(None, 1)


def test_an_outside_cue_is_scored_from_half_a_second_to_its_end():
    cued = task(cue_labels={"T1": "left", "T2": "right"}, trials=3)
    for marker in (("T1", 250, 3.0), ("T0", 1100, 1.0), ("t2", 1500, 0.0), ("T1", 3000, 0.0)):
        cued.mark(*marker)
    cued.mark("T2", 3500, 0.0)
    hops = iter(range(1, 10**4))
    trials, _ = play(cued, lambda scene: [next(hops)])
    assert [(t.onset_s, t.target, t.duration_s) for t in trials] == [
        (1.0, "left", 3.0),
        (6.0, "right", 4.0),
        (12.0, "left", 2.0),  # The next cue cuts it short.
    ]
    assert trials[0].score == np.mean(range(31, 81))
