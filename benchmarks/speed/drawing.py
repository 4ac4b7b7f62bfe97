"""The subject screen's frames while the cursor moves, beside 64 scrolling traces."""

import time
from pathlib import Path

import numpy as np

from benchmarks.speed.rig import CAP, default_model
from rolandic.app.gui.launch import command_window
from rolandic.core.acquisition.source import SourceSettings
from rolandic.core.recordings.run_file.run_reader import open_run
from rolandic.core.runs.plan import RunPlan
from rolandic.core.runs.updates import Tick
from rolandic.core.tasks.frame import Phase
from rolandic.core.tasks.settings import TaskSettings

REFRESH_HZ = 60
TRIALS = 12
_TURNING_S = 0.1
"""Left out at the start of each trial, where the cursor has only just been told to move."""


def measure(folder: Path) -> None:
    plan = RunPlan(
        source=SourceSettings(profile=CAP),
        task=TaskSettings(trials=TRIALS),
        model=str(default_model(folder)),
        speed=1,
        watched=True,
    )
    trials: list[list[float]] = [[]]
    with command_window() as window:
        screen = window.runner.screen

        def painted() -> None:
            if screen.scene and screen.scene.phase is Phase.FEEDBACK:
                trials[-1].append(time.perf_counter())
            elif trials[-1]:
                trials.append([])

        def show_all_traces(update: object) -> None:
            if isinstance(update, Tick) and update.frame.hop == 1:
                traces.setCurrentIndex(0)

        traces = window.view.signal.traces.channels
        window.runner.updated.connect(show_all_traces)
        screen.painted.connect(painted)
        summary = window.run(plan)
        assert len(traces.value) == 64
    refreshes = dropped = 0
    for times_s in map(np.array, filter(None, trials)):
        ticks_s = np.arange(times_s[0] + _TURNING_S, times_s[-1], 1 / REFRESH_HZ)
        fresh = np.diff(np.searchsorted(times_s, ticks_s)) > 0
        refreshes, dropped = refreshes + len(fresh), dropped + np.count_nonzero(~fresh)
    p50, p99 = np.percentile(open_run(summary.recording).drawn()[:, 1], [50, 99])
    print(f"{dropped} of {refreshes} refreshes at {REFRESH_HZ} Hz had no new frame", end=" ")
    print(f"({dropped / refreshes:.1%}).")
    print(f"From a hop's last sample to its painting: median {p50:.1f} ms, p99 {p99:.1f} ms.")
