from itertools import groupby

import pytest

from rolandic.core.tasks.frame import Outcome, Phase
from rolandic.core.tasks.shapes import Cue
from tests.tasks.playing import obedient, play, task


def test_a_trial_has_the_papers_timing():
    _, scenes = play(task(kind="bar", trials=6), obedient)
    spans = [(phase, len([*same]) / 20) for phase, same in groupby(s.phase for s in scenes)]
    assert spans[0][0] is Phase.READY
    for first in (1, 6, 11):
        phases, lengths_s = zip(*spans[first : first + 5], strict=True)
        assert phases == (Phase.FIXATION, Phase.WARNING, Phase.CUE, Phase.FEEDBACK, Phase.BLANK)
        assert lengths_s[:4] == pytest.approx((2, 1, 1.25, 3.75), abs=0.051)
        assert 1.5 <= lengths_s[4] <= 3.5
    assert {scene.phase for scene in scenes if scene.find(Cue)} == {Phase.CUE}


def test_after_a_pause_the_cross_and_the_beep_come_again_in_full():
    (trial,), scenes = play(task(kind="bar", trials=1), obedient, fault_at=[90])
    phases = [scene.phase for scene in scenes[90:]]
    assert (phases.count(Phase.FIXATION), phases.count(Phase.WARNING)) == (40, 20)
    assert trial.outcome is Outcome.HIT


@pytest.mark.parametrize("classes", [("left", "right"), ("right", "feet"), ("rest", "left")])
def test_left_goes_left_and_right_goes_right(classes):
    trials, scenes = play(task(kind="bar", classes=classes, trials=2), obedient)
    sides = {(scene.target.name, scene.bar > 0) for scene in scenes if scene.bar}
    assert len(sides) == 2 and not sides & {("left", True), ("right", False)}
    assert {trial.outcome for trial in trials} == {Outcome.HIT}


def test_positive_feedback_hides_the_wrong_side_and_changes_no_score():
    runs = [
        play(task(kind="bar", trials=2, options={"positive_only": only}), lambda scene: [1])
        for only in (False, True)
    ]
    moved = [{scene.target.name for scene in scenes if scene.bar} for _, scenes in runs]
    assert moved == [{"left", "right"}, {"right"}]
    assert runs[0][0] == runs[1][0]
