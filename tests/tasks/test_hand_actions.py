"""The hand's three movements, its cues' words, its effort ring, and the cued one of two hands."""

import numpy as np
import pytest

from rolandic.core import api
from rolandic.core.session.screen_settings import ScreenSettings
from rolandic.core.tasks.frame import Phase
from rolandic.core.tasks.machine import TaskMachine
from rolandic.core.tasks.paradigm import TrialTime
from rolandic.core.tasks.registry import find_task
from rolandic.core.tasks.settings import TaskSettings
from rolandic.core.tasks.shapes import Effort
from rolandic.core.tasks.shipped.hand.options import HandOptions
from rolandic.core.tasks.yoke import DonorTrial, Yoke
from tests.tasks import playing
from tests.tasks.test_hand_modes import hand, scenes, self_paced

TWO = "left", "right"


def words(kind, classes, screen=None, **options):
    paradigm = find_task(kind).paradigm_of(
        TaskSettings(kind=kind, classes=classes, options=options)
    )
    screen = ScreenSettings(targets=screen or {})
    shown = (paradigm.scene(Phase.CUE, target, None) for target in paradigm.targets)
    return [screen.target_words(*scene.wordings(scene.target.name)) for scene in shown]


@pytest.mark.parametrize("kind", ["cue", "hand"])
def test_a_calibration_and_the_hand_name_the_same_movement_and_hand(kind):
    assert words(kind, ("rest", "fist")) == ["Rest", "Fist"]
    assert words(kind, ("rest", "fist"), action="open", side="left") == ["Rest", "Open left hand"]
    assert words(kind, ("rest", "right"), action="extend") == ["Rest", "Right wrist up"]
    assert words(kind, TWO, action="close", side="left") == ["Close left hand", "Close right hand"]


def test_a_protocols_words_never_cue_another_movement_or_leave_the_hand_in_doubt():
    own = {"fist": "Faust", "open": "Öffnen", "extend-left": "Links heben"}
    assert words("hand", ("rest", "fist"), own, side="left")[1] == "Faust"
    assert words("hand", ("rest", "fist"), own, side="left", action="open")[1] == "Öffnen"
    assert words("hand", ("rest", "fist"), own, action="extend")[1] == "Wrist up"
    assert words("hand", TWO, own, action="extend") == ["Links heben", "Right wrist up"]
    assert words("hand", TWO, own, action="open") == ["Open left hand", "Open right hand"]


def trial(paradigm, cued, control):
    """Return the scenes of a trial with a steady control, and what it chose."""
    target, shown = paradigm.targets[TWO.index(cued)], []
    paradigm.begin()
    for hop in range(80):
        paradigm.follow(np.array([control]))
        paradigm.play(np.array([control]), TrialTime(hop / 20, 4, hop / 80))
        shown.append(paradigm.scene(Phase.FEEDBACK, target, None))
    chosen = paradigm.decide()
    shown += [paradigm.scene(Phase.RESULT, target, None), paradigm.scene(Phase.BLANK, None, None)]
    return shown, chosen and chosen.name


@pytest.mark.parametrize("mode", ["trial", "continuous", "graded"])
@pytest.mark.parametrize("side", ["auto", "left", "right"])
def test_of_two_hands_the_cued_one_moves_if_decoded_and_a_device_keeps_to_its_side(mode, side):
    paradigm = hand(TWO, mode=mode, side=side, triggers="always")
    for cued in TWO:
        for decoded, control in zip(TWO, (-1.5, 1.5), strict=True):
            shown, chosen = trial(paradigm, cued, control)
            moved = {one.side for scene in shown for one in scene.hands if one.pose}
            assert (chosen, moved) == (decoded, {cued} & {decoded})
            assert any(scene.trigger for scene in shown) == (cued == decoded == side)
            assert any(scene.hand for scene in shown) == (
                cued == decoded and side in (cued, "auto")
            )
            assert not (shown[0].trigger or shown[0].hand or shown[-1].trigger or shown[-1].hand)


def test_a_trial_in_which_neither_hand_moves_chooses_neither():
    assert trial(hand(TWO, mode="continuous"), "left", -0.2)[1] is None


def test_a_device_is_refused_where_it_could_move_the_wrong_hand():
    assert "side=" in HandOptions().device_refusal(TWO)
    assert "rest,left" in HandOptions(side="left").device_refusal(("rest", "right"))
    for classes in (TWO, ("rest", "left"), ("rest", "fist")):
        assert not HandOptions(side="left").device_refusal(classes)


@pytest.mark.parametrize("make", [lambda: hand(mode="continuous"), self_paced])
def test_effort_under_the_threshold_fills_the_ring_and_moves_nothing(make):
    resting, trying = (scenes(make(), [control] * 40)[-1] for control in (-1.2, -0.4))
    assert resting.find(Effort).level == 0 < trying.find(Effort).level < 1
    assert not (trying.hand or trying.trigger or trying.without_control().find(Effort))
    assert scenes(make(), [9.0] * 40)[-1].find(Effort).level == 1
    assert not scenes(hand(mode="continuous", effort=False), [0.0])[0].find(Effort)


def test_under_sham_the_effort_is_the_donors_whatever_the_subject_does():
    donated = DonorTrial(control=[[0.0]] * 200, start=10, stop=80)
    yoke = Yoke(trials={"rest": (donated,), "fist": (donated,)}, idle=([[-1.0], [-1.0]],))
    task = TaskSettings(kind="hand", classes=("rest", "fist"), trials=2, options={"mode": "graded"})
    idle, trying = (
        playing.play(TaskMachine(task, 250.0, 1, yoke), lambda _, own=own: [own])[1]
        for own in (-1, 3)
    )
    assert idle == trying
    assert 0.5 < max(scene.find(Effort).level for scene in idle) < 1


@pytest.mark.slow
def test_a_run_of_two_hands_is_scored_and_verifies(sim_model):
    played = api.run(
        task="hand", source="sim:skill=1", model=sim_model, trials=6, seed=1, mode="continuous",
        action="open", view="first-person", skin="tan",
    )  # fmt: skip
    assert played.hits >= 4
    assert api.replay(played.recording, verify=True).verified
