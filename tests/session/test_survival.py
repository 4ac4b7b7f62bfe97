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
from rolandic.core.io.readers import open_recording
from rolandic.core.process import EngineProcess, execute
from rolandic.core.session.link import Link
from rolandic.core.session.settings import ReplaySettings, RunSettings
from rolandic.core.session.updates import Failed, Tick
from rolandic.core.store.store import Store
from tests.commands import PROGRAM, refusal
from tests.terminal import WINDOWS, InTerminal, gone
from tests.waiting import wait_for

pytestmark = pytest.mark.slow

WATCHER = """
import sys
from rolandic.core.session.settings import RunSettings
from rolandic.core.process import EngineProcess

if __name__ == "__main__":
    process = EngineProcess(RunSettings(model=sys.argv[1], out=sys.argv[2], speed=4))
    sys.stdin.read()
"""
STARTER = """
import pathlib, signal, sys, time
importing, pressed = (pathlib.Path(__file__).with_suffix(s) for s in (".importing", ".pressed"))

if __name__ == "__main__":
    from rolandic.core.session.settings import RunSettings
    from rolandic.core.process import EngineProcess

    process = EngineProcess(RunSettings(speed=1))
    signal.signal(signal.SIGINT, lambda *_: pressed.touch())
    importing.with_suffix(".started").touch()
    while not pressed.exists():
        time.sleep(0.01)
    process.close()
    print(process.poll()[-1])
else:
    while not pressed.exists():
        if importing.with_suffix(".started").exists():
            importing.touch()
        time.sleep(0.01)
"""
STUCK = """
import pathlib, threading
from rolandic.core import api

def connect(flag):
    pathlib.Path(flag).touch()
    threading.Event().wait()

api.register_source("stuck", connect)
"""
LIMITED = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (600_000, 600_000))"
# Windows cannot limit a file's size. So the file is one that takes what fits, and then fails.
SMALL_FILES = """
import errno, io, pathlib

class Small(io.FileIO):
    def write(self, data):
        if (room := 600_000 - self.tell()) <= 0:
            raise OSError(errno.ENOSPC, "No space left on device")
        return super().write(memoryview(data).cast("B")[:room])

opened = pathlib.Path.open
pathlib.Path.open = lambda path, mode="r", *more, **options: (
    Small(path, "x") if mode == "xb" else opened(path, mode, *more, **options)
)
"""
SCRIPT = """
import signal, sys
from rolandic.core import api

def on_frame(frame):
    if frame.hop == 100:
        signal.raise_signal(getattr(signal, "SIGBREAK", signal.SIGTERM))

api.run(model=sys.argv[1], out=sys.argv[2], on_frame=on_frame)
print("went on")
"""


def recorded_s(path):
    try:
        return open_recording(path).duration_s
    except InputError:
        return 0


def cursor(model, out, *options):
    return [*PROGRAM, "cursor", "--headless", "--json", "--model", model, "--out", out, *options]


def test_ctrl_c_gives_up_on_a_driver_that_never_opens(sim_model, tmp_path):
    plugin, flag, out = (tmp_path / name for name in ("stuck.py", "flag", "run.xdf"))
    plugin.write_text(STUCK)
    command = cursor(sim_model, out, "--plugin", plugin, "--source", f"stuck:{flag}")
    with InTerminal(command) as process:
        wait_for(flag.exists, 120)
        _, errors = process.end("ctrl-c")
    assert (process.returncode, "before it began" in errors, out.exists()) == (1, True, False)


def test_ctrl_c_does_not_cut_down_an_engine_that_is_starting(tmp_path):
    (script := tmp_path / "starter.py").write_text(STARTER)
    with InTerminal([sys.executable, script]) as program:
        wait_for(script.with_suffix(".importing").exists, 120)
        printed, errors = program.end("ctrl-c")
    assert (program.returncode, errors) == (0, "")
    assert "before it began" in printed or printed.startswith("Finished")


def test_a_request_to_end_saves_a_scripts_run_and_then_ends_the_script(sim_model, tmp_path):
    out = tmp_path / "run.xdf"
    done = subprocess.run([sys.executable, "-c", SCRIPT, sim_model, out], capture_output=True)
    assert (done.returncode, done.stdout) == (3 if WINDOWS else -signal.SIGTERM, b"")
    assert recorded_s(out) > 4 and not open_recording(out).warnings


def test_writing_goes_on_while_the_disk_is_slow_to_sync(sim_model, tmp_path, monkeypatch):
    out, started, synced = tmp_path / "run.xdf", threading.Event(), threading.Event()
    link = Link(lambda update: isinstance(update, Tick) and started.set())
    monkeypatch.setattr("os.fsync", lambda file: started.is_set() and synced.wait())
    with ThreadPoolExecutor() as pool:
        running = pool.submit(execute, RunSettings(model=str(sim_model), out=out, speed=2), link)
        try:
            wait_for(lambda: recorded_s(out) > 5)
        finally:
            synced.set()
            link.send(Stop())
    assert not running.result().failure


def test_killing_the_engine_leaves_a_recording_that_verifies(sim_model, tmp_path):
    out, updates = tmp_path / "run.xdf", []
    process = EngineProcess(RunSettings(model=str(sim_model), out=out, speed=1))

    def seen_s():
        updates.extend(process.poll())
        return max((u.frame.time_s for u in updates if isinstance(u, Tick)), default=0)

    wait_for(lambda: seen_s() > 2.5)
    psutil.Process(process.pid).kill()
    wait_for(lambda: seen_s() and isinstance(updates[-1], Failed))
    process.close()
    assert "intact" in updates[-1].message
    assert recorded_s(out) >= seen_s() - 1
    replayed = execute(ReplaySettings(path=out, verify=True))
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
    assert execute(ReplaySettings(path=out, verify=True)).verified


def test_a_disk_that_fills_stops_the_run_and_keeps_what_was_written(sim_model, tmp_path):
    out, plugin = tmp_path / "run.xdf", tmp_path / "small_disk.py"
    plugin.write_text(SMALL_FILES if WINDOWS else LIMITED)
    with InTerminal(cursor(sim_model, out, "--speed", 10, "--plugin", plugin)) as process:
        printed, errors = process.communicate()
    assert (process.returncode, "Traceback" in errors) == (1, False)
    assert ".xdf" in json.loads(printed)["failure"]
    assert recorded_s(out) > 5
    assert execute(ReplaySettings(path=out, verify=True)).verified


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
