"""However a run with a hand and a stimulator is ended, its recording is kept and both let go."""

import json

import pytest

from rolandic.core.errors import InputError
from rolandic.core.io.readers import open_recording
from rolandic.core.io.run_file.run_reader import open_run
from rolandic.core.process import execute
from rolandic.core.session.settings import ReplaySettings
from rolandic.core.store.store import Store
from tests.commands import PROGRAM
from tests.devices.outputs.receivers import SerialDevice
from tests.devices.outputs.test_sketch import OPEN
from tests.terminal import ENDINGS, WINDOWS, InTerminal
from tests.waiting import wait_for

# On a busy machine, a hold-up would open the hand, and disarm the trigger for good.
PATIENT = """
import serial
from rolandic.core.devices.outputs import serial as serial_output, trigger

serial_output._STALE_S = trigger._LONGEST_SILENCE_S = 60
opened = serial.Serial
serial.Serial = lambda *arguments, **options: opened(*arguments, **options | {"write_timeout": 30})
"""
WATCHED = pytest.mark.parametrize("options", [["--headless"], []], ids=["headless", "window"])
pytestmark = [pytest.mark.slow, pytest.mark.timeout(600)]


@pytest.fixture
def hand():
    with SerialDevice() as device:
        yield device


@pytest.fixture
def box():
    with SerialDevice(b"ROLANDIC-TRIGGER 1\r\n") as device:
        yield device


@pytest.fixture
def out(tmp_path):
    return tmp_path / "run.xdf"


@pytest.fixture
def start(sim_hand_model, hand, out, monkeypatch):
    (plugin := out.with_name("patient.py")).write_text(PATIENT)
    if WINDOWS:
        monkeypatch.setenv("QT_QPA_PLATFORM", "windows")
    command = [*PROGRAM, "hand", "--source", "sim:skill=1", "--model", sim_hand_model, "--json"]
    command += ["--mode", "continuous", "--trials", 200, "--seed", 1, "--speed", 3, "--out", out]
    command += ["--output", f"serial:{hand.port},test", *hand.options, "--plugin", plugin]
    return lambda *more: InTerminal([*command, *more])


def wait_in(program, condition):
    wait_for(lambda: program.poll() is not None or condition(), 400)
    assert program.poll() is None, program.communicate()


def trials(out):
    try:
        return open_run(out).decoded_trials
    except InputError:
        return []


def commands(box):
    return [line.split()[0] for line in box.lines if line not in ("", "HELLO")]


@pytest.mark.parametrize("way", ENDINGS)
@WATCHED
def test_the_run_is_saved_the_hand_opens_and_the_trigger_stops(start, hand, box, out, options, way):
    trigger = "--output", f"trigger:serial:{box.port},test,refractory_s=0.1", "--arm"
    with start(*trigger, *options) as program:
        wait_in(program, lambda: "START" in commands(box))
        printed, errors = program.end(
            way, when=lambda: hand.poses[-1] == 100 and commands(box)[-1] == "KEEP"
        )
    hand.unplug()
    box.unplug()
    assert "Traceback" not in errors, errors
    assert (hand.poses[-1], commands(box)[-1]) == (0, "STOP")
    assert open_run(out).ending is not None and not open_recording(out).warnings
    assert execute(ReplaySettings(path=out, verify=True)).verified
    if way not in ("close", "sign-out"):
        assert (program.returncode, json.loads(printed)["recording"]) == (0, str(out))


def test_closing_the_terminal_keeps_what_the_model_has_learnt(start, out):
    with start("--headless") as program:
        wait_in(program, lambda: any(trial.adapted for trial in trials(out)))
        program.end("close")
    assert Store().subject("simulated").saved_models()


@WATCHED
def test_a_kill_leaves_a_readable_run_and_the_watchdog_opens_the_hand(
    start, hand, out, board, options
):
    with start("--threshold", -99, *options) as program:
        wait_in(program, lambda: trials(out) and hand.poses[-10:] == [100] * 10)
        program.kill_all()
    hand.unplug()
    _, angles = board(hand.lines + [""] * 15)
    assert angles[len(hand.lines) - 1] != OPEN == angles[-1]
    assert open_run(out).ending is None
    replayed = execute(ReplaySettings(path=out, verify=True))
    assert replayed.verified and replayed.trials
