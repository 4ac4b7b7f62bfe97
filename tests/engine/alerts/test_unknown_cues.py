import subprocess

import pytest

from rolandic.core.decoding.model import load_model
from rolandic.core.engine.commands import Stop
from rolandic.core.engine.engine import Engine
from rolandic.core.engine.inputs import EngineSetup
from rolandic.core.signal.inputs import Marker
from rolandic.core.signal.stream import Channel, StreamInfo
from rolandic.core.tasks.settings import TaskSettings
from tests.commands import PROGRAM
from tests.engine.alerts.presenter import sending
from tests.waiting import wait_for

CUES = {"left": "left", "right": "right"}


def messages(labels, cue_labels=CUES):
    info = StreamInfo(name="amp", rate_hz=250, channels=[Channel(label="C3")])
    task = TaskSettings(kind="cue", cue_labels=cue_labels)
    engine = Engine(info, EngineSetup(task=task))
    for label in labels:
        engine.push(Marker(label=label, row=0))
    alerts = engine.push(Stop())[0].frame.alerts
    return [alert.message for alert in alerts if alert.kind == "unknown-cues"]


@pytest.mark.parametrize("labels", ["LRLRL", "LR" * 9, "abcdefghij" * 3])
def test_markers_that_are_no_cues_are_listed_once(labels):
    (message,) = messages(labels)
    assert all(f'"{label}"' in message for label in labels) and "`classes=" in message


def test_a_heartbeat_does_not_hide_the_markers_that_come_later():
    assert '"L"' in messages(["tick"] * 20 + [*"LRLRL"])[-1]


def test_other_markers_around_the_cues_are_no_alert():
    opening = ["start", "baseline", "beep", "baseline over", "beep", "trial", "cross", "beep"]
    assert messages([*opening, "left", *["beep"] * 20]) == []


def test_a_run_with_its_own_cues_waits_for_no_marker():
    assert messages("LR" * 10, cue_labels=None) == []


@pytest.mark.parametrize("command", ["calibrate", "cursor"])
def test_the_terminal_lists_the_markers_that_come_over_lsl(command, sim_model, tmp_path):
    log = tmp_path / "terminal.txt"
    options = ("--model", "prior") if command == "cursor" else ()
    with sending(load_model(sim_model).channels, ["links", "rechts"]) as name:
        source = ("--source", f"lsl:name={name}", "--cues", f"lsl:name={name} cues")
        arguments = [*PROGRAM, command, *source, *options, "--subject", "S01", "--headless"]
        with log.open("w") as stderr, subprocess.Popen(arguments, stderr=stderr) as run:
            try:
                wait_for(lambda: run.poll() is not None or "--classes M" in log.read_text())
            finally:
                run.terminate()
    assert all(word in log.read_text() for word in ("unknown-cues", '"links"', '"rechts"'))
