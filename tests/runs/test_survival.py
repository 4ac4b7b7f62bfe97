"""A run outlives whatever happens around it: signals, kills, a full disk, another run."""

import json
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime

import psutil
import pytest

from rolandic.core.engine.commands import Stop
from rolandic.core.errors import InputError
from rolandic.core.files import create, staged, write_new
from rolandic.core.recordings.readers import open_recording
from rolandic.core.runs.link import Link
from rolandic.core.runs.plan import ReplayPlan, RunPlan
from rolandic.core.runs.updates import Failed, Tick
from rolandic.core.sessions.process import EngineProcess
from rolandic.core.sessions.running import execute, execute_linked
from rolandic.core.store.store import Store
from tests.commands import PROGRAM, refusal
from tests.waiting import wait_for

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals and limits")

WATCHER = """
import sys
from rolandic.core.runs.plan import RunPlan
from rolandic.core.sessions.process import EngineProcess

if __name__ == "__main__":
    process = EngineProcess(RunPlan(model=sys.argv[1], out=sys.argv[2], speed=4))
    sys.stdin.read()
"""
STUCK = """
import pathlib, threading
from rolandic.core import api

def connect(flag):
    pathlib.Path(flag).touch()
    threading.Event().wait()

api.register_source("stuck", connect)
"""
SCRIPT = """
import os, signal, sys
from rolandic.core import api

def on_frame(frame):
    if frame.hop == 100:
        os.kill(os.getpid(), signal.SIGTERM)

api.run(model=sys.argv[1], out=sys.argv[2], on_frame=on_frame)
print("went on")
"""


def recorded_s(path):
    try:
        return open_recording(path).duration_s
    except InputError:
        return 0


def gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def cursor(model, out, *options, **popen):
    arguments = ["cursor", "--headless", "--json", "--model", model, "--out", out, *options]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen([*PROGRAM, *map(str, arguments)], **pipes, **popen)


@posix
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM"])
def test_a_signal_ends_the_run_cleanly(sim_model, tmp_path, name):
    out = tmp_path / "run.xdf"
    with cursor(sim_model, out, "--speed", 8) as process:
        wait_for(lambda: recorded_s(out) > 6)
        process.send_signal(getattr(signal, name))
        printed, errors = process.communicate()
    assert (process.returncode, "Traceback" in errors) == (0, False)
    replayed = execute(ReplayPlan(path=out, verify=True))
    assert replayed.verified
    assert not open_recording(out).warnings
    assert replayed.model_dump(mode="json")["trials"] == json.loads(printed)["trials"] != []


@posix
def test_ctrl_c_gives_up_on_a_driver_that_never_opens(sim_model, tmp_path):
    plugin, flag, out = (tmp_path / name for name in ("stuck.py", "flag", "run.xdf"))
    plugin.write_text(STUCK)
    with cursor(sim_model, out, "--plugin", plugin, "--source", f"stuck:{flag}") as process:
        try:
            wait_for(flag.exists)
            process.send_signal(signal.SIGINT)
            _, errors = process.communicate(timeout=60)
        finally:
            process.kill()
    assert (process.returncode, "before it began" in errors, out.exists()) == (1, True, False)


@posix
def test_ctrl_c_does_not_cut_down_an_engine_that_is_starting(sim_model):
    process = EngineProcess(RunPlan(model=str(sim_model), speed=1))
    psutil.Process(process.pid).send_signal(signal.SIGINT)
    process.close()
    last = process.poll()[-1]
    assert not isinstance(last, Failed) or "before it began" in last.message


@posix
def test_sigterm_saves_a_scripts_run_and_then_ends_the_script(sim_model, tmp_path):
    out = tmp_path / "run.xdf"
    done = subprocess.run([sys.executable, "-c", SCRIPT, sim_model, out], capture_output=True)
    assert (done.returncode, done.stdout) == (-signal.SIGTERM, b"")
    assert recorded_s(out) > 4 and not open_recording(out).warnings


def test_writing_goes_on_while_the_disk_is_slow_to_sync(sim_model, tmp_path, monkeypatch):
    out, started, synced = tmp_path / "run.xdf", threading.Event(), threading.Event()
    link = Link(lambda update: isinstance(update, Tick) and started.set())
    monkeypatch.setattr("os.fsync", lambda file: started.is_set() and synced.wait())
    with ThreadPoolExecutor() as pool:
        running = pool.submit(execute_linked, RunPlan(model=str(sim_model), out=out, speed=2), link)
        try:
            wait_for(lambda: recorded_s(out) > 5)
        finally:
            synced.set()
            link.send(Stop())
    assert not running.result().failure


def test_killing_the_engine_leaves_a_recording_that_verifies(sim_model, tmp_path):
    out, updates = tmp_path / "run.xdf", []
    process = EngineProcess(RunPlan(model=str(sim_model), out=out, speed=1))

    def seen_s():
        updates.extend(process.poll())
        return max((u.frame.time_s for u in updates if isinstance(u, Tick)), default=0)

    wait_for(lambda: seen_s() > 2.5)
    psutil.Process(process.pid).kill()
    wait_for(lambda: seen_s() and isinstance(updates[-1], Failed))
    process.close()
    assert "intact" in updates[-1].message
    assert recorded_s(out) >= seen_s() - 1
    replayed = execute(ReplayPlan(path=out, verify=True))
    assert replayed.verified
    assert replayed.warnings


def test_killing_the_watcher_ends_the_run_and_leaves_no_process(sim_model, tmp_path):
    out, script = tmp_path / "run.xdf", tmp_path / "watcher.py"
    script.write_text(WATCHER)
    with subprocess.Popen(
        [sys.executable, script, sim_model, out], stdin=subprocess.PIPE
    ) as watcher:
        wait_for(lambda: recorded_s(out) > 1)
        children = psutil.Process(watcher.pid).children(recursive=True)
        watcher.kill()
    assert children
    wait_for(lambda: all(map(gone, children)))
    assert not open_recording(out).warnings
    assert execute(ReplayPlan(path=out, verify=True)).verified


@posix
def test_a_disk_that_fills_stops_the_run_and_keeps_what_was_written(sim_model, tmp_path):
    import resource

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (600_000, 600_000))

    out = tmp_path / "run.xdf"
    with cursor(sim_model, out, "--speed", 10, preexec_fn=limit) as process:
        printed, errors = process.communicate()
    assert (process.returncode, "Traceback" in errors) == (1, False)
    assert ".xdf" in json.loads(printed)["failure"]
    assert recorded_s(out) > 5
    assert execute(ReplayPlan(path=out, verify=True)).verified


def test_a_disk_that_is_nearly_full_is_refused_before_the_run(sim_model, data_dir, monkeypatch):
    usage = psutil.disk_usage(str(data_dir.parent))._replace(free=1_000_000)
    monkeypatch.setattr("shutil.disk_usage", lambda folder: usage)
    assert "room for only" in refusal("cursor", "--headless", "--model", sim_model)
    assert not data_dir.exists()


def test_runs_that_start_at_once_get_files_of_their_own():
    name = Store().subject("S1").recording_name("cursor", datetime.now())

    def claim(_):
        path, file = create(name, numbered=True)
        file.close()
        return path

    with ThreadPoolExecutor(8) as threads:
        assert len(set(threads.map(claim, range(64)))) == 64


def test_nothing_is_overwritten_or_left_half_written(tmp_path):
    path = write_new(tmp_path / "a.json", b"first")
    with pytest.raises(InputError, match="overwrites nothing"):
        write_new(path, b"second")
    with pytest.raises(KeyboardInterrupt), staged(tmp_path / "b.json") as draft:
        draft.write_bytes(b"hal")
        raise KeyboardInterrupt
    assert [(p.name, p.read_bytes()) for p in tmp_path.iterdir()] == [("a.json", b"first")]
