"""The real program, on a real X server."""

import json
import os
import shutil
import signal
import subprocess
from pathlib import Path

import pytest

from rolandic.core.errors import InputError
from rolandic.core.io.run_file.run_reader import open_run
from rolandic.core.study.study import ProtocolStudy
from tests.commands import PROGRAM
from tests.waiting import wait_for

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(
        not all(map(shutil.which, ["Xvfb", "xdotool", "openbox"])),
        reason="needs Xvfb, xdotool and openbox",
    ),
]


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


@pytest.fixture
def window_manager(start):
    with subprocess.Popen(["openbox"], stderr=subprocess.DEVNULL) as manager:
        wait_for(lambda: xdotool("get_num_desktops"))
        yield
        manager.terminate()


def xdotool(*arguments):
    command = ["xdotool", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, check=False).stdout.strip()


def find_window(title):
    return xdotool("search", "--onlyvisible", "--name", f"^{title}$")


def test_the_console_opens_and_sigterm_closes_it(start):
    program = start()
    wait_for(lambda: find_window("Rolandic") or program.poll() is not None, 120)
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
    assert find_window("Rolandic: subject screen")
    os.killpg(program.pid, signal.SIGINT)  # A terminal sends it to both processes.
    result, errors = program.communicate(timeout=60)
    assert (program.returncode, "Traceback" in errors) == (0, False), errors
    assert json.loads(result)["recording"] == str(out)
    assert open_run(out).ending is not None


def test_a_click_on_the_console_does_not_cover_the_subject_screen(start, window_manager, sim_model):
    start("cursor", "--source", "sim", "--model", sim_model)
    wait_for(lambda: find_window("Rolandic: subject screen"), 120)
    console, screen = find_window("Rolandic"), find_window("Rolandic: subject screen")
    xdotool("windowmove", "--sync", screen, 300, 200, "windowactivate", "--sync", screen)
    xdotool("mousemove", "--window", console, 20, 20, "click", 1)
    wait_for(lambda: xdotool("getactivewindow") == console)
    xdotool("mousemove", 400, 280, "click", 1)  # It reaches whichever window is on top there.
    wait_for(lambda: xdotool("getactivewindow") == screen, 20)


def test_a_session_opens_on_its_subject_and_closing_it_enrols_nobody(start):
    program = start("session", "first-visit", "--subject", "P01", "--json")
    wait_for(lambda: find_window("Rolandic: P01") or program.poll() is not None, 120)
    program.terminate()
    result, errors = program.communicate(timeout=60)
    assert (program.returncode, "Traceback" in errors) == (0, False), errors
    assert json.loads(result)["complete"] is False
    assert ProtocolStudy(Path("first-visit")).participants() == []
