"""Setting up runs with feedback."""

import shutil
from pathlib import Path

import numpy as np
import pytest

from rolandic.app.gui import theme
from rolandic.core.decoding.classes import Slot
from rolandic.core.decoding.model import load_model
from rolandic.core.io.run_file.run_reader import open_run
from rolandic.core.session.settings import task_settings
from rolandic.core.store.promotion import submit
from rolandic.core.tasks.registry import TASKS
from tests.gui.drawing import where

EXAMPLE = Path(__file__).resolve().parents[3] / "docs" / "examples" / "task_plugin.py"


@pytest.fixture
def task_plugin(tmp_path):
    yield Path(shutil.copy(EXAMPLE, tmp_path))
    TASKS.pop("tug", None)


def test_outputs_are_off_until_asked_for(operator, jobs):
    operator.begin_with()
    operator.click("Online")
    operator.click("Free running")
    outputs = operator.online.form.outputs
    assert outputs.specs() == ()
    outputs.lsl.click()
    outputs.udp.setText("127.0.0.1:20320")
    outputs.websocket.setText("8765")
    operator.click("Start")
    assert jobs[-1].outputs == ("lsl", "udp:127.0.0.1:20320", "ws:8765")
    assert (jobs[-1].task.kind, jobs[-1].model) == ("free", "prior")


def test_free_running_with_a_serial_hand_takes_the_hands_model(operator, jobs, sim_hand_model):
    subject = operator.console.state.store.subject("S01")
    submit(subject, load_model(sim_hand_model), Slot.AGAINST_REST)
    operator.begin_with()
    operator.click("Online")
    operator.click("Free running")
    operator.fill(operator.online.form.outputs, Serial="COM4")
    offered = operator.online.form.model.file.choice
    assert offered.count() == 1 and "rest, fist" in offered.currentText()
    operator.click("Start")
    assert (jobs[-1].outputs, jobs[-1].model) == (("serial:COM4",), str(subject.models()[0].path))


def test_every_task_has_a_field_for_each_setting_and_begins_unedited(operator):
    operator.begin_with()
    operator.click("Online")
    form = operator.online.form
    for task, tab in form.kind.buttons.items():
        operator.click(tab)
        assert task_settings(task).keys() - form.fields.editors.keys() == {"outputs", "arm", "out"}
        assert form.fields.edits() == {} and form.settings().task.kind == task


def test_times_switches_and_a_transfer_run_reach_the_run(operator, jobs):
    operator.begin_with()
    operator.click("Online")
    operator.edit(operator.online.form, cue_s=2.5, feedback=False, score=True, sounds=False)
    operator.click("Start")
    task, screen = jobs[-1].task, jobs[-1].screen
    assert task.timing.model_dump(exclude_unset=True) == {"cue_s": 2.5}
    assert (task.feedback, screen.score, screen.sounds) == (False, True, False)


def test_an_edit_that_another_mode_hides_is_left_out(operator):
    operator.begin_with()
    operator.click("Online")
    operator.click("Robotic hand")
    form = operator.online.form
    operator.edit(form, mode="graded", closing_s=5)
    operator.edit(form, mode="trial")
    assert not form.fields.editors["closing_s"].widget.isVisible()
    assert form.settings().task.options["closing_s"] == 2


def test_a_plugins_task_is_set_up_played_and_plotted(open_console, task_plugin, sim_model):
    operator = open_console(plugins=[task_plugin])
    operator.begin_with(speed="Speed 5×")
    operator.go_online(sim_model, "Tug of war", trials=2)
    operator.edit(operator.online.form, goal=0.5)
    operator.click("Start")
    mirror = operator.online.view.mirror
    operator.until(lambda: mirror.scene and abs(mirror.scene.bar or 0) > 0.2)
    assert np.sign(where(mirror, theme.BLUE)[0]) == np.sign(mirror.scene.bar)
    assert open_run(operator.run_ended().path).header.setup.task.options == {"goal": 0.5}
    operator.click("History")
    operator.until(lambda: operator.history.curve.points)
    assert "Tug of war" in operator.history.runs.topLevelItem(0).text(1)


def test_the_hand_can_start_from_the_prior_and_follow_only_drift(operator, jobs):
    operator.begin_with()
    operator.click("Online")
    operator.click("Robotic hand")
    operator.pick(operator.online.form.model.file.choice, "None: start from")
    operator.fill(operator.online.form.fields, Adaptation="Unsupervised")
    operator.click("Start")
    assert (jobs[-1].model, jobs[-1].adapt) == ("prior", "unsupervised")


def test_a_session_that_is_ended_in_its_break_starts_no_further_run(operator, sim_model):
    operator.begin_with()
    operator.go_online(sim_model, trials=1, runs=3)
    operator.click("Start")
    operator.click("End the session")
    operator.run_ended()
    assert len(operator.console.state.subject.runs()) == 1
    assert not operator.online.view.break_banner.isVisible()
