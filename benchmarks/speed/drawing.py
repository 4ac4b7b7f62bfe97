"""The subject screen's frames in each task that moves, and beside each of the live panels."""

import time
from itertools import zip_longest
from pathlib import Path

import numpy as np
from PyQt5.QtCore import QRect

from benchmarks.speed.rig import CAP, default_model
from rolandic.app.gui.application import application
from rolandic.app.gui.launch import command_window
from rolandic.app.gui.subject.hand.flipbook import Flipbook, Look
from rolandic.core.devices.sources.source import SourceSettings
from rolandic.core.io.run_file.run_reader import open_run
from rolandic.core.session.live.panels import Panel
from rolandic.core.session.settings import RunSettings
from rolandic.core.session.updates import NextRun, Tick
from rolandic.core.signal.hops import HOPS_PER_S
from rolandic.core.tasks.frame import Scene
from rolandic.core.tasks.settings import TaskSettings

REFRESH_HZ, DURATION_S = 60, 40
MONITOR = QRect(0, 0, 1920, 1080)
FOUR = "left,right,hands,rest"
ON_A_TABLE = {"view": "first-person", "skin": "tan"}
TASKS = {
    "cursor": ("left,right", {}),
    "centre-out": (FOUR, {}),
    "bar": ("left,right", {}),
    "targets": (FOUR, {}),
    "pursuit": (FOUR, {}),
    "hand": ("rest,fist", {"mode": "graded"}),
    "hand, on a table": ("rest,fist", {"mode": "graded", "action": "open", **ON_A_TABLE}),
    "hand, the cued one of two": (
        "left,right",
        {"mode": "graded", "action": "extend", **ON_A_TABLE},
    ),
}
"""Each task's classes and options. The others show nothing that moves."""
DEFAULT_PANELS = Panel.ERD, Panel.SCALP


def places(scene: Scene | None) -> tuple:
    return (scene.cursor, scene.goal, scene.bar, scene.hand) if scene else (None,) * 4


def moves(before: Scene, after: Scene) -> bool:
    pairs = zip(places(before), places(after), strict=True)
    return any(None not in pair and pair[0] != pair[1] for pair in pairs)


def watch_run(
    plan: RunSettings, panels: tuple[Panel, ...] = DEFAULT_PANELS
) -> tuple[list[Tick], np.ndarray, Path]:
    """Return the ticks, when each picture that differs from the last was painted, and the file."""
    ticks, painted_s, last = [], [], None
    with command_window() as window:
        screen, traces = window.runner.screen, window.view.signal.traces.channels

        def painted() -> None:
            nonlocal last
            if places(screen.shown) != last:
                painted_s.append(time.perf_counter())
                last = places(screen.shown)

        def note(update: object) -> None:
            if isinstance(update, NextRun):
                window.setGeometry(MONITOR)
                screen.place(MONITOR.translated(MONITOR.width(), 0))
            elif isinstance(update, Tick):
                ticks.append(update)
                if update.frame.hop == 1:
                    traces.setCurrentIndex(0)
                elif update.frame.hop == HOPS_PER_S // 2:
                    for card, panel in zip_longest(window.view.live.cards, panels):
                        card.choice.choose(panel) if panel else card.hide()

        screen.painted.connect(painted)
        recording = window.run(plan, watch=note).recording
        filled = [card.choice.value for card in window.view.live.cards if card.picture.values]
        assert len(traces.value) == 64 and filled == list(panels), filled
    return ticks, np.array(painted_s), recording


def stale_refreshes(ticks: list[Tick], painted_s: np.ndarray) -> tuple[int, int]:
    """Return how many refreshes had no new picture, and of how many that were due one.

    A refresh is due one if the hop before it moved something, and so did the hop before that.
    """
    arrived_s = np.array([tick.arrived_s for tick in ticks])
    scenes = [tick.frame.scene for tick in ticks]
    moved = np.array([False, *map(moves, scenes, scenes[1:])])
    # Slightly off 60 Hz, as monitors are, so that the refreshes meet the hops in every phase.
    refreshes_s = np.arange(arrived_s[HOPS_PER_S], arrived_s[-1], 1.001 / REFRESH_HZ)
    hops = np.searchsorted(arrived_s, refreshes_s[1:]) - 1
    due = moved[hops] & moved[hops - 1]
    fresh = np.diff(np.searchsorted(painted_s, refreshes_s)) > 0
    return np.count_nonzero(due & ~fresh), np.count_nonzero(due)


def measure_hand_pictures() -> None:
    """What a hand's poses cost, once for each look and size of screen."""
    application()
    print(
        "\n| Hand at 1080 lines | First pose, s | Every pose, s | Memory, MB |\n|---|---|---|---|"
    )
    for view, skin in (("palm", "robot"), ("palm", "dark"), ("first-person", "fair")):
        start_s = time.perf_counter()
        book = Flipbook(Look("extend", view, skin, MONITOR.height() / 100))
        first_s = time.perf_counter() - start_s
        book.thread.join()
        all_s = time.perf_counter() - start_s
        print(f"| {view}, {skin} | {first_s:.2f} | {all_s:.1f} | {book.n_bytes / 1e6:.0f} |")


def row_of(folder: Path, task: str, panels: tuple[Panel, ...], duration_s: float) -> str:
    classes, options = TASKS[task]
    plan = RunSettings(
        source=SourceSettings(profile=CAP),
        task=TaskSettings(kind=task.partition(",")[0], options=options),
        model=str(default_model(folder, classes)),
        duration_s=duration_s,
        speed=1,
        seed=2,
    )
    ticks, painted_s, recording = watch_run(plan, panels)
    stale, due = stale_refreshes(ticks, painted_s)
    p50, p99 = np.percentile(open_run(recording).drawn()[HOPS_PER_S:, 1], [50, 99])
    hop_ms = np.percentile([tick.latency_ms for tick in ticks[HOPS_PER_S:]], 99)
    return f"{stale} of {due} ({stale / due:.2%}) | {p50:.1f} | {p99:.1f} | {hop_ms:.1f} |"


def measure(folder: Path, tasks: dict = TASKS, duration_s: float = DURATION_S) -> None:
    columns = "Refreshes with no new frame | Sample to painting: median, ms | p99, ms"
    columns += " | Hop: p99, ms |\n|---|---|---|---|---|"
    print(f"| Task | {columns}")
    for task in tasks:
        print(f"| {task} | {row_of(folder, task, DEFAULT_PANELS, duration_s)}", flush=True)
    # Pursuit never stands still, and each panel is painted in both of the window's cards.
    print(f"\n| Live panel, in pursuit | {columns}")
    for name, panels in {"none": (), **{panel: (panel, panel) for panel in Panel}}.items():
        print(f"| {name} | {row_of(folder, 'pursuit', panels, duration_s)}", flush=True)
    measure_hand_pictures()
