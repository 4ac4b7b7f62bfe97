"""A protocol's words, the instructions, the break and the tally."""

from dataclasses import replace

import pytest
from pydantic import ValidationError
from PyQt5.QtCore import Qt

from rolandic.app.gui import theme
from rolandic.app.gui.subject.scene_view import SceneView
from rolandic.app.gui.subject.screen import SubjectScreen
from rolandic.core.session.screen_settings import ScreenSettings
from rolandic.core.session.settings import RunSettings
from rolandic.core.session.updates import NextRun, Scored, Started
from rolandic.core.tasks.frame import Outcome, Phase, Scene, Target, Trial
from rolandic.core.tasks.settings import TaskSettings
from tests.gui.drawing import pixels, shown, where

CUE = Scene(Phase.CUE, Target("left", (-1.0,)))


def view_of(qtbot, task=None, **screen):
    view = shown(qtbot, SceneView())
    view.follow(NextRun(1, 1, RunSettings(task=task or TaskSettings(), screen=screen)))
    return view


def picture(view, scene):
    view.show_scene(scene)
    return pixels(view.grab().toImage()).tobytes()


@pytest.mark.parametrize(
    ("scene", "screen"),
    [
        (CUE, {"targets": {"Left hand": "Левая рука"}}),
        (Scene(Phase.PAUSED), {"words": {"paused": "הפסקה"}}),
        (Scene(Phase.READY).with_instructions("Steer."), {"instructions": {"cursor": "Οδήγησε."}}),
    ],
)
def test_a_protocol_replaces_the_words(qtbot, scene, screen):
    default = picture(view_of(qtbot), scene)
    assert picture(view_of(qtbot), scene) == default != picture(view_of(qtbot, **screen), scene)


@pytest.mark.parametrize("words", ["{run} of {rnus}", "{run", "{run:%}x{}", "{run.real}"])
def test_words_that_could_not_be_filled_in_are_refused(words):
    with pytest.raises(ValidationError, match="next_run"):
        ScreenSettings(words={"next_run": words})


def test_a_cue_by_sound_alone_leaves_only_the_cross(qtbot):
    view = view_of(qtbot, cues="sound")
    assert picture(view, CUE) == picture(view, Scene(Phase.BLANK))


def test_the_subject_turns_the_pages_and_cannot_leave_them(qtbot):
    screen, turns = shown(qtbot, SubjectScreen()), []
    screen.turned.connect(turns.append)
    screen.show_pages("One,\nand more.\n --- \nTwo.\n---\n")
    assert screen.caption[1] == "One,\nand more."
    for key in (Qt.Key_PageUp, Qt.Key_PageDown, Qt.Key_Right):
        qtbot.keyClick(screen, key)
    assert turns == [0, 1, 1] and screen.caption[1] == "Two."


def test_the_ring_of_a_break_empties(qtbot):
    view = view_of(qtbot, words={"next_run": "{run}/{runs}"})
    view.show_break(1, 4, 60, 60)
    assert where(view, theme.BLUE) == pytest.approx((0, 0), abs=0.02)
    view.show_break(1, 4, 15, 60)
    x, y = where(view, theme.BLUE)
    assert x < -0.1 and y > 0.1 and view.caption[1] == "1/4"


@pytest.mark.parametrize(("feedback", "score"), [(True, "1 of 2"), (False, "")])
def test_the_tally_skips_void_trials_and_a_transfer_run_has_no_score(qtbot, feedback, score):
    view = view_of(qtbot, TaskSettings(feedback=feedback), score=True, progress=True)
    view.follow(Started(None, None, 2, 8, None, (), ()))
    before = picture(view, replace(CUE, target=None))
    trial = {"onset_s": 0, "target": "left", "result": None, "score": None, "duration_s": 1}
    outcomes = (Outcome.HIT, Outcome.VOID, Outcome.TIMEOUT)
    view.follow(Scored(tuple(Trial(**trial, outcome=outcome) for outcome in outcomes)))
    assert (view.tally.score, view.tally.progress) == (score, 0.25)
    assert picture(view, replace(CUE, target=None)) != before
