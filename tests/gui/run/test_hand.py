"""The hand's threshold and its trigger, during a run."""

import os

import pytest
from PyQt5.QtCore import Qt

from rolandic.core.tasks.shapes import Gauge
from tests.devices.outputs.receivers import SerialDevice


@pytest.mark.skipif(not hasattr(os, "openpty"), reason="needs a pseudo-terminal")
def test_the_operator_moves_the_threshold_and_arms_the_trigger(operator, sim_hand_model):
    operator.begin_with(speed="Speed 5×")
    operator.go_online(sim_hand_model, "Robotic hand", trials=100)
    form, view = operator.online.form, operator.online.view
    operator.edit(form, mode="continuous")
    with SerialDevice(b"ROLANDIC-TRIGGER 1\r\n") as box:
        operator.fill(form, Trigger=f"serial:{box.port},test,refractory_s=0.1")
        operator.click("Start")
        operator.until(lambda: view.control.threshold.isVisible())
        line = view.control.threshold.value()
        operator.qtbot.keyClick(view.controls.adjusters["threshold"].widget, Qt.Key_Down)
        operator.until(lambda: view.control.threshold.value() < line)
        assert view.mirror.scene.find(Gauge).threshold == pytest.approx(0.4)
        operator.click("Arm")
        operator.until(lambda: view.trigger.lamp.property("role") == "recording")
        operator.click("Disarm")
        operator.until(lambda: operator.button("Arm"))
        operator.click("Stop")
        run = operator.run_ended()
    assert run.summary.dose.triggers and run.summary.dose.in_words() in view.outcome.words.text()
    assert not view.trigger.isVisible() and operator.console.state.rig.outputs == ()
