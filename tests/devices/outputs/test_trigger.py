"""The trigger output with real receivers, in real runs, and in a process that is killed."""

import subprocess
import sys
import threading
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest

from rolandic.core import api
from rolandic.core.devices.outputs import serial as serial_output
from rolandic.core.devices.outputs.registry import open_output
from rolandic.core.devices.outputs.trigger import SerialWire
from rolandic.core.engine.commands import SetOption
from rolandic.core.engine.stimulation import STIMULATION, TriggerStarted
from rolandic.core.errors import InputError
from rolandic.core.io.run_file.run_log import StudyStamp
from rolandic.core.io.run_file.run_reader import open_run
from rolandic.core.io.run_file.summary import summarise
from rolandic.core.process import execute
from rolandic.core.session.commands import Arm
from rolandic.core.session.link import Link
from rolandic.core.session.settings import RunSettings
from rolandic.core.session.updates import TriggerStatus
from rolandic.core.tasks.frame import Phase, Scene
from rolandic.core.tasks.settings import TaskSettings
from tests.devices.outputs.frames import context, frame
from tests.devices.outputs.receivers import SerialDevice
from tests.waiting import wait_for

pytestmark = pytest.mark.slow

QUICK = "test,refractory_s=0.1,max_on_s=10"
OPEN, CLOSED = (frame(Scene(Phase.FEEDBACK, trigger=trigger)) for trigger in (False, True))
SKILLED = "sim:skill=0.9"


@pytest.fixture
def box():
    with SerialDevice(b"ROLANDIC-TRIGGER 1\r\n") as device:
        device.spec = f"trigger:serial:{device.port},{QUICK}"
        yield device


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fist")
    cued = api.run(SKILLED, task="cue", classes="rest,fist", trials=16, seed=1, data_dir=folder)
    return api.calibrate([cued.recording], classes="rest,fist", decoder="ar").model


def start(output):
    def starts():
        output.send(OPEN)
        output.send(CLOSED)
        return any(isinstance(event, TriggerStarted) for event in output.events())

    output.arm(True)
    wait_for(starts)


def starts(lines):
    return [line for line in lines if line.startswith("START")]


@pytest.mark.parametrize(
    "cause",
    [
        lambda output: output.send(replace(CLOSED, fault="C3 is flat")),
        lambda output: output.send(replace(CLOSED, control=None)),
        lambda output: output.send(frame(Scene(Phase.PAUSED, trigger=True))),
        lambda output: output.send(frame(Scene(Phase.DONE, trigger=True))),
        lambda output: output.halt(),
        lambda output: output.close(),
    ],
    ids=["fault", "no signal", "pause", "end", "halt", "exit"],
)
def test_it_stops_at_once(box, cause):
    with closing(open_output(box.spec, context("hand"))) as output:
        start(output)
        cause(output)
        assert "trigger-stop" in [event.kind for event in output.events()]
        wait_for(
            lambda: starts(box.lines) and "STOP" in box.lines[box.lines.index("START 1 10000") :]
        )


def test_an_unplugged_receiver_disarms_it(box):
    with closing(open_output(box.spec, context("hand"))) as output:
        start(output)
        box.unplug()
        wait_for(lambda: output.send(CLOSED) or "disarmed" in output.problem)
        assert output.events()[-1].armed is False


def test_a_write_that_hangs_holds_up_no_frame(box, monkeypatch):
    hanging, freed = threading.Event(), threading.Event()
    with closing(open_output(box.spec, context("hand"))) as output:
        start(output)
        monkeypatch.setattr(SerialWire, "write", lambda *_: hanging.set() or freed.wait(60))
        assert hanging.wait(60)
        hop = threading.Thread(target=output.send, args=[OPEN])
        hop.start()
        hop.join(30)
        waited = hop.is_alive()
        freed.set()
    assert not waited


@pytest.mark.parametrize("greeting", [b"", b"ROLANDIC-HAND 1\n"])
def test_a_device_that_does_not_name_itself_a_trigger_is_refused(greeting, monkeypatch):
    monkeypatch.setattr(serial_output, "REPLY_TIMEOUT_S", 0.3)
    with SerialDevice(greeting) as device, pytest.raises(InputError, match="ROLANDIC-TRIGGER"):
        open_output(f"trigger:serial:{device.port},test", context("hand"))


@pytest.mark.parametrize(
    ("task", "outputs", "named"),
    [
        ("hand", ["trigger:serial"], "PORT"),
        ("hand", ["trigger:lsl,current_ma=20"], "current_ma"),
        ("hand", ["trigger:lsl,max_on_s=nan"], "max_on_s:"),
        ("hand", ["trigger:lsl,max_on_s=11"], "max_on_s:"),
        ("hand", ["trigger:lsl,refractory_s=0"], "refractory_s:"),
        ("hand", ["trigger:lsl,test=no"], "simulator"),
        ("hand", ["trigger:lsl,test"] * 2, "one"),
        ("hand", ["lsl"], "arm=True"),
        ("free", ["trigger:lsl,test"], "free"),
    ],
)
def test_what_cannot_be_safe_is_refused_before_a_file_is_made(
    model, tmp_path, task, outputs, named
):
    with pytest.raises(InputError, match=named):
        api.run(SKILLED, task=task, model=model, outputs=outputs, arm=True, out=tmp_path / "a.xdf")
    assert not (tmp_path / "a.xdf").exists()


def test_arming_holds_for_one_run(box, model):
    task = TaskSettings(kind="hand", options={"mode": "continuous"})
    plan = RunSettings(task=task, model=model, outputs=[box.spec], duration_s=1)
    with pytest.raises(InputError, match="runs"):
        execute(plan.replace(armed=True, runs=2), Link())
    states = []

    def watch(update):
        if isinstance(update, TriggerStatus):
            states.append(update.armed)
            if len(states) == 1:
                link.send(Arm(armed=True))

    link = Link(watch)
    link.send(Arm(armed=True))  # Left over from a run before.
    last = execute(plan.replace(runs=2), link)
    assert states == [False, True, False] and not last.dose.armed
    assert any("arm=" in warning for warning in last.warnings)


def test_a_run_records_its_dose_learns_nothing_from_it_and_verifies(box, model):
    settings = {"mode": "continuous", "trials": 6, "seed": 2, "speed": 10, "model": model}
    summary = api.run(SKILLED, task="hand", outputs=[box.spec], arm=True, **settings)
    box.unplug()
    dose, run = summary.dose, open_run(summary.recording)
    assert dose.triggers == len(starts(box.lines)) > dose.uncued and dose.on_s > 0 and dose.test
    assert summarise(run).dose == dose
    marked = [marker for marker in run.recording.markers if marker.label == STIMULATION]
    assert len(marked) == dose.triggers

    starts_s = [marker.row / run.header.info.rate_hz for marker in marked]
    met = [any(0 < s - t.onset_s < t.duration_s for s in starts_s) for t in summary.trials]
    assert not any(trial.adapted for trial in summary.trials)
    assert api.replay(run.path, verify=True).verified
    assert not any(t.adapted for t in api.replay(run.path, model=model).trials[met.index(True) :])
    with pytest.raises(InputError, match="stimulation"):
        api.calibrate([run.path], classes="rest,fist")


def test_stimulation_between_trials_leaves_them_to_be_learnt_from(box, model):
    settings = {"trials": 4, "seed": 2, "speed": 10, "model": model, "blank_s": 2}
    summary = api.run(SKILLED, task="hand", outputs=[box.spec], arm=True, **settings)
    assert summary.dose.triggers and any(trial.adapted for trial in summary.trials[1:])


def test_under_blinded_sham_it_follows_what_is_shown_and_the_threshold_is_locked(box, model):
    options = {"mode": "continuous"}
    donor = api.run(SKILLED, task="hand", model=model, trials=4, seed=3, **options).recording
    plan = RunSettings(
        task=TaskSettings(kind="hand", trials=4, options=options),
        model=model.replace(
            readout=model.readout.replace(weights=0 * np.array(model.readout.weights))
        ),
        adapt=False,
        outputs=[box.spec],
        armed=True,
        speed=10,
        donors={"own": [donor], "of_groups": [[donor]]},
        study=StudyStamp(study="Sham", session=1, step=0, title="Hand", blinded=True),
    )
    link = Link()
    link.send(SetOption(name="threshold", value=99))
    summary = execute(plan, link)
    assert summary.dose.triggers > 0
    assert {trial.result for trial in open_run(summary.recording).decoded_trials} == {"rest"}


def test_when_rolandic_is_killed_the_receiver_stops_by_itself(box, trigger_box):
    script = f"""
import time
import tests.devices.outputs.socket_ports
from tests.devices.outputs.frames import context, frame
from rolandic.core.devices.outputs.registry import open_output
from rolandic.core.tasks.frame import Phase, Scene
output = open_output({box.spec!r}, context("hand"))
output.arm(True)
for hop in range(10_000):
    output.send(frame(Scene(Phase.FEEDBACK, trigger=hop % 100 > 10)))
    time.sleep(0.05)
"""
    with subprocess.Popen([sys.executable, "-c", script]) as process:
        try:
            wait_for(lambda: box.lines and box.lines[-1].startswith("KEEP"), 120)
        finally:
            process.kill()
    box.unplug()
    levels = trigger_box(box.lines + [""] * 5)
    assert (levels[len(box.lines) - 1], levels[-1]) == (1, 0)
