"""How long people wait: for help, a short replay, the first window and the first run."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.speed.rig import CAP, default_model
from rolandic.core import api

ROUNDS = 9
UNTIL_PAINTED = """
import sys
from PyQt5.QtCore import QTimer
from rolandic.app.gui.subject.screen import SubjectScreen
from rolandic.app.gui.window import OperatorWindow
from rolandic.app.cli.main import main

def tell():
    print("painted", file=sys.__stdout__, flush=True)

kind, name = (SubjectScreen, "show_frame") if sys.argv[1:] else (OperatorWindow, "paintEvent")
usual = getattr(kind, name)
setattr(kind, name, lambda *arguments: usual(*arguments) or QTimer.singleShot(0, tell))
main()
"""


def wait_s(*arguments: object, cold: bool = False) -> float:
    """Return how long Python takes to end, or to say "painted". If `cold`, no kernel is cached."""
    command = [sys.executable, *map(str, arguments)]
    with tempfile.TemporaryDirectory() as empty:
        environment = os.environ | ({"NUMBA_CACHE_DIR": empty} if cold else {})
        started_s = time.perf_counter()
        with subprocess.Popen(
            command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, env=environment
        ) as process:
            painted = any(line.startswith(b"painted") for line in process.stdout)
            assert painted or process.wait() == 0, command
            waited_s = time.perf_counter() - started_s
            process.terminate()
            process.stdout.read()
    return waited_s


def measure(folder: Path) -> None:
    model = default_model(folder)
    short = api.run("sim", model=model, profile=CAP, trials=10, seed=2)
    program, window = ("-m", "rolandic.app"), ("-c", UNTIL_PAINTED)
    run = (*window, "cursor", "--source", short.recording, "--model", model, "--speed", 1)
    replay = (*program, "replay", short.recording, "--headless")
    waits = {
        "Importing NumPy and Numba": lambda: wait_s("-c", "import numpy, numba"),
        "`--help`": lambda: wait_s(*program, "--help"),
        f"Replaying a run of {short.duration_s:.0f} s": lambda: wait_s(*replay),
        "The console's first window": lambda: wait_s(*window),
        "A run in its windows, to the first frame": lambda: wait_s(*run),
        "The same after an install, compiling": lambda: wait_s(*run, cold=True),
    }
    rounds = [[wait() for wait in waits.values()] for _ in range(ROUNDS)]
    medians_s = np.median(rounds, axis=0)
    print("| | Seconds | Times the imports |\n|---|---|---|")
    for name, median_s in zip(waits, medians_s, strict=True):
        print(f"| {name} | {median_s:.2f} | {median_s / medians_s[0]:.1f} |")
