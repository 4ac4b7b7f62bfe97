"""What a command loads before it answers, and what it says while kernels compile."""

import subprocess
import sys

import pytest

from rolandic.core.process import execute
from rolandic.core.session.settings import RunSettings

pytestmark = pytest.mark.slow

LOADED = """
import sys
{}
print(*(name for name in ("numba", "scipy.signal", "mne", "sklearn") if name in sys.modules))
"""
COMPILE = """
import numpy as np
from rolandic.core.signal.filters import SosFilter
from rolandic.core.signal.kernels import on_compile

with on_compile(print):
    for _ in range(2):
        SosFilter(np.array([[1.0, 0, 0, 1, 0, 0]]), 1).push(np.ones((3, 1)))
"""


def printed_by(code, *arguments):
    command = [sys.executable, "-c", code, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.splitlines()


def test_of_the_slow_libraries_a_replay_needs_only_numba_and_the_filters(sim_model):
    run = execute(RunSettings(model=str(sim_model), task={"trials": 1}, seed=1))
    replay = "from rolandic.app.cli.main import run; assert run(sys.argv[1:]) == 0"
    arguments = "replay", run.recording, "--verify", "--headless"
    assert printed_by(LOADED.format(replay), *arguments)[-1] == "numba scipy.signal"


def test_the_console_needs_none_of_them_to_open():
    assert printed_by(LOADED.format("import rolandic.app.gui.console")) == [""]


def test_compiling_is_told_of_once_and_then_comes_from_the_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    (line,) = printed_by(COMPILE)
    assert "Compiling" in line and "step 1" in line
    assert printed_by(COMPILE) == []
