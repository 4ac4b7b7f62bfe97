"""`rolandic timing`, with an LSL sender whose photodiode is a look at a virtual screen."""

import json
import shutil
import struct
import subprocess
import threading
import time
import uuid
from contextlib import contextmanager

import numpy as np
import pytest

from rolandic.core import api
from rolandic.core.devices.sources.discovery import load_pylsl
from tests.commands import PROGRAM, refusal, rolandic_json

pytestmark = pytest.mark.slow

RATE_HZ = 500
PLANTED_S = 0.06
LABELS = ("C3", "C4", "Diode", "Late", "Dead")


@pytest.fixture
def pixels(tmp_path, monkeypatch):
    """The right third of a virtual screen, where the subject's window stands."""
    command = ["Xvfb", "-displayfd", "1", "-screen", "0", "1600x900x24", "-nolisten", "tcp"]
    command += ["-noreset", "-fbdir", str(tmp_path)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            monkeypatch.setenv("DISPLAY", f":{server.stdout.readline().strip()}")
            monkeypatch.setenv("QT_QPA_PLATFORM", "xcb")
            dump = np.memmap(tmp_path / "Xvfb_screen0", np.uint8, "r")
            header = struct.unpack(">25I", dump[:100])
            start = header[0] + 12 * header[19]  # The colour map follows the header.
            yield dump[start:][: 900 * 1600 * 4].reshape(900, 1600, 4)[::12, 1100::12, 2]
        finally:
            server.terminate()


@contextmanager
def amplifier(pixels):
    """`Late` is `Diode` upside down, and later by the planted delay."""
    pylsl, name, stop = load_pylsl(), f"rig-{uuid.uuid4().hex}", threading.Event()
    info = pylsl.StreamInfo(name, "EEG", len(LABELS), RATE_HZ, "float32", name)
    info.set_channel_labels(LABELS)
    outlet, rng = pylsl.StreamOutlet(info), np.random.default_rng(0)

    def send():
        start_s, light = pylsl.local_clock(), [0] * (lag := round(PLANTED_S * RATE_HZ))
        while not stop.is_set():
            lit = int((pixels == 255).sum() > 9)
            while (due_s := start_s + (len(light) - lag) / RATE_HZ) <= pylsl.local_clock():
                light.append(lit)
                sample = [*rng.normal(0, 10, 2), 500 * lit, -300 * light[-1 - lag], 0]
                outlet.push_sample(sample, due_s)
            time.sleep(1 / RATE_HZ)

    sender = threading.Thread(target=send)
    sender.start()
    try:
        yield f"lsl:name={name}"
    finally:
        stop.set()
        sender.join()


@pytest.mark.skipif(not shutil.which("Xvfb"), reason="needs Xvfb")
def test_a_planted_delay_is_measured_and_other_channels_are_refused(pixels):
    with amplifier(pixels) as source:
        options = ["--source", source, "--flashes", "6", "--wait", "1", "--place", "bottom-right"]
        command = [*PROGRAM, "timing", *options, "--channel", "diode", "--json"]
        done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    prompt = json.loads(done.stdout)
    again = ("timing", "--source", prompt["recording"], "--channel")
    late = rolandic_json(*again, "Late")
    assert prompt["delay_ms"]["min"] > 0
    assert (prompt["flashes"], late["resolution_ms"]) == (late["flashes"], 2)
    # On a busy computer, the planted delay may push a slow flash out of the window.
    for delay_ms in late["delays_ms"]:
        assert pytest.approx(delay_ms - 1e3 * PLANTED_S) in prompt["delays_ms"]
    for channel, named in (("Dead", "flat"), ("C3", "C3"), ("Lamp", "Diode")):
        assert named in refusal(*again, channel)
    assert [*api.timing(prompt["recording"], "Late").delays_ms] == late["delays_ms"]
    assert api.replay(prompt["recording"], verify=True).verified
    assert "Timing" in api.report(prompt["recording"]).read_text("utf-8")


def test_a_source_with_no_photodiode_is_refused_before_anything_is_recorded(data_dir):
    assert "simulated" in refusal("run", "timing", "--set", "channel=C3", "--headless")
    assert not [*data_dir.rglob("*.xdf")]
    other = api.run(task="cue", trials=2).recording
    assert "cue" in refusal("timing", "--source", other, "--channel", "C3")


@pytest.mark.parametrize(
    ("source", "named"),
    [("sim", "simulated"), ("brainflow:synthetic", "simulated"), ("simm", "no source")],
)
def test_a_source_that_is_plainly_wrong_is_refused_before_any_window(source, named, monkeypatch):
    monkeypatch.setattr("rolandic.app.cli.frontend.open_frontend", None)
    assert named in refusal("timing", "--source", source, "--channel", "C3")
