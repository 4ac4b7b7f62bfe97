"""The real program, on a real X server."""

import json
import os
import shutil
import signal
import subprocess

import pytest

from rolandic.core.errors import InputError
from rolandic.core.recordings.run_file.run_reader import open_run
from tests.commands import PROGRAM
from tests.waiting import wait_for

pytestmark = pytest.mark.skipif(
    not (shutil.which("Xvfb") and shutil.which("xdotool")), reason="needs Xvfb and xdotool"
)


@pytest.fixture(scope="module")
def display():
    command = ["Xvfb", "-displayfd", "1", "-screen", "0", "1366x768x24", "-nolisten", "tcp"]
    command.append("-noreset")  # Or it turns clients away for a moment each time xdotool leaves.
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        yield f":{server.stdout.readline().strip()}"
        server.terminate()


@pytest.fixture
def start(display, monkeypatch):
    monkeypatch.setenv("DISPLAY", display)
    monkeypatch.setenv("QT_QPA_PLATFORM", "xcb")
    programs = []

    def started(*arguments):
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        command = [*PROGRAM, *map(str, arguments)]
        programs.append(subprocess.Popen(command, start_new_session=True, **pipes))
        return programs[-1]

    yield started
    for program in programs:
        with program:
            program.kill()


def is_open(title):
    search = ["xdotool", "search", "--onlyvisible", "--name", f"^{title}$"]
    return subprocess.run(search, capture_output=True, check=False).returncode == 0


def test_the_console_opens_and_sigterm_closes_it(start):
    program = start()
    wait_for(lambda: is_open("Rolandic") or program.poll() is not None, 120)
    program.terminate()
    _, errors = program.communicate(timeout=60)
    assert (program.returncode, "Traceback" in errors) == (0, False), errors


def test_ctrl_c_ends_a_windowed_run_and_saves_it(start, sim_model, tmp_path):
    out = tmp_path / "run.xdf"
    program = start("cursor", "--source", "sim", "--model", sim_model, "--out", out, "--json")

    def has_been_painted():
        try:
            return len(open_run(out).drawn()) > 10
        except InputError:
            return program.poll() is not None

    wait_for(has_been_painted, 120)
    assert is_open("Rolandic: subject screen")
    os.killpg(program.pid, signal.SIGINT)  # A terminal sends it to both processes.
    result, errors = program.communicate(timeout=60)
    assert (program.returncode, "Traceback" in errors) == (0, False), errors
    assert json.loads(result)["recording"] == str(out)
    assert open_run(out).ending is not None
