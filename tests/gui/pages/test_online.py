"""Setting up runs with feedback."""

import shutil
from pathlib import Path

import numpy as np
import pytest

from rolandic.app.gui import theme
from rolandic.core.io.run_file.run_reader import open_run
from rolandic.core.tasks.registry import TASKS
from tests.gui.drawing import where

EXAMPLE = Path(__file__).resolve().parents[3] / "docs" / "examples" / "task_plugin.py"


@pytest.fixture
def task_plugin(tmp_path):
    yield Path(shutil.copy(EXAMPLE, tmp_path))
    TASKS.pop("tug", None)


def test_outputs_are_off_until_asked_for(operator, plans):
    operator.begin_with()
    operator.click("Online")
    operator.click("Free running")
    outputs = operator.online.form.outputs
    assert outputs.specs() == ()
    outputs.lsl.click()
    outputs.udp.setText("127.0.0.1:20320")
    outputs.serial.setText("COM4")
    operator.click("Start")
    assert plans[-1].outputs == ("lsl", "udp:127.0.0.1:20320", "serial:COM4")
    assert (plans[-1].task.kind, plans[-1].model) == ("free", "prior")


def test_a_plugins_task_is_set_up_played_and_plotted(open_console, task_plugin, sim_model):
    operator = open_console(plugins=[task_plugin])
    operator.begin_with(speed="Speed 5×")
    operator.go_online(sim_model, "Tug of war", trials=2)
    goal = operator.online.form.options["tug"].editors["goal"]
    assert goal.widget.isVisible()
    goal.set(0.5)
    operator.click("Start")
    mirror = operator.online.view.mirror
    operator.until(lambda: mirror.scene and abs(mirror.scene.bar or 0) > 0.2)
    assert np.sign(where(mirror, theme.BLUE)[0]) == np.sign(mirror.scene.bar)
    assert open_run(operator.run_ended().path).header.setup.task.options == {"goal": 0.5}
    operator.click("History")
    operator.until(lambda: operator.history.curve.points)
    assert "Tug of war" in operator.history.runs.topLevelItem(0).text(1)


def test_the_hand_can_start_from_the_prior_and_follow_only_drift(operator, plans):
    operator.begin_with()
    operator.click("Online")
    operator.click("Robotic hand")
    operator.pick(operator.online.form.model.choice, "None: start from")
    operator.pick(operator.online.form.adapt, "Follow drift")
    operator.click("Start")
    assert (plans[-1].model, plans[-1].adapt) == ("prior", "unsupervised")


def test_a_session_that_is_ended_in_its_break_starts_no_further_run(operator, sim_model):
    operator.begin_with()
    operator.go_online(sim_model, trials=1, runs=3)
    operator.click("Start")
    operator.click("End the session")
    operator.run_ended()
    assert len(operator.console.state.subject.runs()) == 1
    assert not operator.online.view.break_banner.isVisible()
