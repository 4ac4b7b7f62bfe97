"""Impedance through BrainFlow's own driver, on an emulated board with known resistances."""

import signal
import subprocess

import numpy as np
import pytest

from rolandic.core import api
from rolandic.core.devices.sources import impedance
from rolandic.core.devices.sources.impedance import impedance_kohm
from rolandic.core.devices.sources.source import SourceSettings
from rolandic.core.errors import InputError, RunError
from tests.commands import PROGRAM, refusal, rolandic_json
from tests.devices.sources.peers import WiredCyton
from tests.waiting import wait_for

pytestmark = pytest.mark.slow

KOHM = [5, 500, None, 50, 10, 20, 100, 200]


def test_a_cyton_is_measured_restored_and_recorded(plug_in):
    board = plug_in(WiredCyton, kohm=KOHM, loses=lambda n: n % 37 == 5)
    source = ("--source", "openbci-cyton-motor", "--port", board.port)
    found = rolandic_json("impedance", *source, "--channels", "fc3,FC4,C3", "--subject", "S1")
    low, high = pytest.approx(5, rel=0.1), pytest.approx(500, rel=0.1)
    assert found["impedance_kohm"] == {"FC3": low, "FC4": high, "C3": None}
    assert "C3" in found["warnings"][0] and board.is_restored
    (stored,) = rolandic_json("subject", "S1")["impedances"]
    assert stored["impedance_kohm"] == found["impedance_kohm"]


def test_a_daisys_averaging_is_allowed_for(plug_in):
    board = plug_in(WiredCyton, kohm=[*KOHM, *[300] * 8])
    found = api.impedance("openbci-cyton-daisy", port=str(board.port), channels=["P4"])
    assert found == pytest.approx({"P4": 300}, rel=0.02)


def test_a_mounted_daisy_does_not_halve_a_cytons_reading(plug_in):
    board = plug_in(WiredCyton, kohm=[100] * 16)
    found = api.impedance("openbci-cyton", port=str(board.port), channels=["C3"])
    assert found == pytest.approx({"C3": 100}, rel=0.02)


@pytest.mark.parametrize("tone_hz", [31.2, 31.5])
@pytest.mark.parametrize("kohm", [0, 5, 50, 500])
def test_the_tone_is_told_from_hum_drift_and_rhythms(kohm, tone_hz):
    packets = np.delete(np.arange(300), slice(100, 103))
    waves = {tone_hz: 6 * (kohm + 2.2), 60: 2000, 10: 50, 0.3: 3000}
    samples_uv = sum(size * np.sin(2 * np.pi * hz * packets / 250) for hz, size in waves.items())
    found = impedance_kohm(samples_uv + 1e5, packets % 256, daisy=False)
    assert found == pytest.approx(kohm, rel=0.01, abs=0.2)


def test_a_board_that_falls_silent_is_still_restored(plug_in, monkeypatch):
    monkeypatch.setattr(impedance, "_TIMEOUT_S", 0.2)
    board = plug_in(WiredCyton, kohm=KOHM, loses=lambda n: True)
    with pytest.raises(RunError, match="Fp1"):
        impedance.measure_impedances(SourceSettings(spec="openbci-cyton", port=str(board.port)))
    assert "z101Z" in board.commands and board.is_restored


@pytest.mark.parametrize("how", ["SIGTERM", "SIGKILL"])
def test_no_test_current_reaches_a_run_however_the_program_ends(plug_in, connect, how):
    board = plug_in(WiredCyton, kohm=KOHM)
    command = [*PROGRAM, "impedance", "--source", "openbci-cyton", "--port", board.port]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as program:
        wait_for(lambda: board.tested)
        if how == "SIGKILL":
            with pytest.raises(InputError, match="in use"):
                connect("openbci-cyton", port=str(board.port))
        program.send_signal(getattr(signal, how))
    assert board.is_restored == (how == "SIGTERM")
    if how == "SIGKILL":
        connect("openbci-cyton", port=str(board.port))
        assert board.is_restored


@pytest.mark.parametrize("source", ["sim", "gtec-lsl", "openbci-ganglion", "brainflow:synthetic"])
def test_any_other_source_is_told_that_it_cannot_be_measured(source, data_dir):
    message = refusal("impedance", "--source", source)
    assert source in message and "Cyton" in message and not data_dir.exists()
