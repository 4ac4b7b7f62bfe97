"""A plug-in that gives no number, raises an error or is too slow; and a session that is closed."""

import json
import math
import subprocess
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import pytest

from rolandic.core import api
from rolandic.core.io.run_file.run_reader import open_run
from tests.commands import PROGRAM
from tests.devices.outputs.receivers import UdpReceiver
from tests.devices.sources.peers import played_live

pytestmark = pytest.mark.slow

PLUGIN = """
import os, time
import numpy as np
from rolandic.core import api

class Power(api.Feature):
    kind: str = "power"

    def names(self):
        return self.signals

    def measure(self, rate_hz):
        calls, slow_from_s = iter(range(10**9)), time.monotonic() + 4

        def power(window):
            fault = os.environ.get("FAULT") if next(calls) > 70 else None
            if fault == "error":
                raise KeyError("no such band")
            if fault == "shape":
                return None
            if fault == "slow" and time.monotonic() > slow_from_s:
                time.sleep(0.08)
            return np.log(window.var(axis=0)) * (np.nan if fault == "nan" else 1)

        return power

api.register_feature(Power)
api.register_decoder("power", lambda trials: [Power(channels=["C3", "C4"])])
"""


@pytest.fixture(scope="module")
def plugin(tmp_path_factory, sim_model):
    """The plug-in's file, and the recording that its model was fitted to."""
    folder = tmp_path_factory.mktemp("plugin")
    (folder / "power.py").write_text(PLUGIN)
    recording = next(sim_model.parent.rglob("*.xdf"))
    fit = ["calibrate", recording, "--decoder", "power", "--out", folder / "fit.json"]
    assert command(folder / "power.py", *fit, "--data-dir", folder / "data").returncode == 0
    model = json.loads((folder / "fit.json").read_text("utf-8"))
    model["origin"]["simulated"] = False
    (folder / "power.json").write_text(json.dumps(model))
    return folder / "power.py", api.read(recording)


def command(plugin, *arguments):
    words = [*PROGRAM, *map(str, arguments), "--plugin", plugin, "--headless", "--json"]
    return subprocess.run(words, capture_output=True, text=True, check=False)


def cursor(plugin, *arguments):
    return command(plugin, "cursor", "--model", plugin.with_suffix(".json"), *arguments)


def test_a_value_that_is_not_finite_is_a_fault_and_the_run_is_saved(plugin, monkeypatch, tmp_path):
    monkeypatch.setenv("FAULT", "nan")
    out = tmp_path / "run.xdf"
    with UdpReceiver() as receiver, ThreadPoolExecutor() as pool:
        running = pool.submit(
            cursor, plugin[0], "--out", out, "--speed", 30, "--output", receiver.spec
        )
        signals = [receiver.block()["Signal(1,0)"]]
        receiver.settimeout(0.5)
        while not running.done():
            with suppress(TimeoutError):
                signals.append(receiver.block()["Signal(1,0)"])
    done = running.result()
    assert any(signals) and all(map(math.isfinite, signals)) and not any(signals[100:])
    assert done.returncode == 1 and "not finite" in done.stderr and "Traceback" not in done.stderr
    replay = json.loads(command(plugin[0], "replay", out, "--verify").stdout)
    assert replay["verified"] and [trial["outcome"] for trial in replay["trials"]] == ["void"]
    assert "not finite" in open_run(out).ending.failure


def test_an_error_in_a_plugin_gets_a_plain_message_and_the_run_is_saved(
    plugin, monkeypatch, tmp_path
):
    monkeypatch.setenv("FAULT", "error")
    out = tmp_path / "run.xdf"
    for done in (cursor(plugin[0], "--out", out), command(plugin[0], "replay", out)):
        assert done.returncode == 1 and "Traceback" not in done.stderr
        assert all(word in done.stderr for word in ("power.py", "line 18", "no such band"))
    assert "no such band" in open_run(out).ending.failure


def test_a_plugin_that_gives_no_numbers_is_named(plugin, monkeypatch):
    monkeypatch.setenv("FAULT", "shape")
    done = cursor(plugin[0])
    assert "power must give 2 numbers" in done.stderr and "Traceback" not in done.stderr


def test_a_plugins_run_is_listed_and_erased_without_the_plugin(plugin, tmp_path):
    out, record = tmp_path / "run.xdf", api.SubjectRecord("A")
    assert cursor(plugin[0], "--subject", "A", "--trials", 1, "--out", out).returncode == 0
    assert len(record.summary().runs) == len(record.summary().models) == 1
    with pytest.raises(api.InputError, match="plugins="):
        api.replay(out)
    record.erase(confirmed="no")
    assert out.exists()
    record.erase(confirmed=True)
    assert not out.exists()


def test_a_slow_decoder_raises_an_alert_voids_its_trials_and_changes_no_model(
    plugin, monkeypatch, data_dir
):
    monkeypatch.setenv("FAULT", "slow")
    with played_live(plugin[1]) as source:
        live = ("--source", source, "--subject", "A", "--model", plugin[0].with_suffix(".json"))
        long_trial = ("--duration", 12, "--set", "ready_s=0", "--set", "feedback_s=30")
        done = command(plugin[0], "run", "cursor", *live, *long_trial)
    run = json.loads(done.stdout)
    assert "stale" in [alert["kind"] for alert in run["alerts"]]
    assert "too slow" in run["trials"][0]["note"]
    assert run["void"] == len(run["trials"]) and not list(data_dir.rglob("current/*"))
    monkeypatch.delenv("FAULT")
    assert json.loads(command(plugin[0], "replay", run["recording"], "--verify").stdout)["verified"]


def test_the_control_of_signal_that_queued_up_is_dropped(plugin, sim_model):
    frames, model = [], api.load_model(sim_model).with_origin(simulated=False)

    def hold_up_once(frame):
        frames.append(frame)
        if frame.hop == 30:
            threading.Event().wait(1.5)

    with played_live(plugin[1]) as source:
        run = api.run(source, task="free", model=model, duration_s=5, on_frame=hold_up_once)
    assert [alert.kind for alert in run.alerts] == ["stale"]
    assert all(frame.control is None for frame in frames if 30 < frame.hop < 55)
    assert frames[-2].control is not None


@pytest.mark.parametrize("from_thread", [True, False])
def test_closing_a_session_ends_its_run_and_saves_it(plugin, from_thread):
    began = threading.Event()

    def on_frame(frame):
        if frame.hop == 20:
            began.set() if from_thread else session.close()

    with played_live(plugin[1]) as source, ThreadPoolExecutor() as pool:
        session = api.Session(source, on_frame=on_frame)
        running = pool.submit(session.run, "free", model="prior")
        if from_thread:
            assert began.wait(60)
            session.close()
        run = running.result(60)
    assert open_run(run.recording).ending and api.replay(run.recording, verify=True).verified
    with pytest.raises(api.InputError, match="closed"):
        session.run("free", model="prior")


def test_an_error_of_the_scripts_own_is_raised_once_the_run_is_saved(sim_model, tmp_path):
    with pytest.raises(ZeroDivisionError):
        api.run(model=sim_model, out=tmp_path / "a.xdf", on_frame=lambda f: 1 / (f.hop - 40))
    assert open_run(tmp_path / "a.xdf").ending.failure
