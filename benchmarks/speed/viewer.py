"""Opening and paging through 64 channels, beside mne-qt-browser; and memory at two lengths.

Each viewer has a fresh process and a window of 1366 × 768. Both show 10 s of 20 or 64 channels,
from 1 to 40 Hz. Imports are not timed. A page is timed from the key to the end of its painting.
"""

import json
import os
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from pathlib import Path
from statistics import median

import numpy as np
import psutil

RATE_HZ, N_CHANNELS, SIZE = 256, 64, (1366, 768)
MINUTES, ROUNDS, PAGES = (10, 60), 3, 40
PEERS = {"mne-qt-browser": False, "mne-qt-browser, precomputing": True}


def write_recording(path: Path, minutes: int) -> None:
    from edfio import Edf, EdfAnnotation, EdfSignal

    rng, scale = np.random.default_rng(0), {"physical_dimension": "uV", "physical_range": (-99, 99)}
    signals = [
        EdfSignal(rng.normal(0, 10, 60 * minutes * RATE_HZ), RATE_HZ, label=f"EEG E{n}", **scale)
        for n in range(N_CHANNELS)
    ]
    cues = [EdfAnnotation(8 * n + 2, 4, ("left", "right")[n % 2]) for n in range(7 * minutes)]
    Edf(signals, annotations=cues).write(path)


def ours(path: Path, n_traces: int) -> tuple[Callable[[], None], Callable[[], None], Callable]:
    """Return how to open the file, how to turn a page, and whether background work is over."""
    from PyQt5.QtCore import Qt
    from PyQt5.QtTest import QTest

    from rolandic.app.gui.background import wait_until
    from rolandic.app.gui.console import Console, PageName

    (console := Console()).resize(*SIZE)
    console.show()
    page = console.pages[PageName.REPLAY]
    page.viewer.choices.count.choose(n_traces)

    def open_file() -> None:
        page.open(path)
        wait_until(lambda: page.viewer.page.contents)
        page.viewer.repaint()

    def turn() -> None:
        before_s = page.viewer.start_s
        QTest.keyClick(page.viewer, Qt.Key_PageDown)
        assert page.viewer.start_s > before_s and len(page.viewer.page.contents.traces) == n_traces

    return open_file, turn, lambda: console and page.viewer.overview


def theirs(path: Path, n_traces: int, precompute: bool) -> tuple[Callable, Callable, Callable]:
    import mne
    from PyQt5.QtCore import Qt
    from PyQt5.QtTest import QTest

    mne.set_log_level("ERROR")
    mne.viz.set_browser_backend("qt")
    figures = []

    def open_file() -> None:
        shown = {"n_channels": n_traces, "duration": 10, "highpass": 1, "lowpass": 40}
        raw = mne.io.read_raw_edf(path)
        figures.append(raw.plot(**shown, precompute=precompute, show=False, splash=False))
        figures[0].resize(*SIZE)
        figures[0].show()
        QTest.qWaitForWindowExposed(figures[0])
        figures[0].repaint()

    def turn() -> None:
        before_s = figures[0].mne.t_start
        QTest.keyClick(figures[0], Qt.Key_Right, Qt.ShiftModifier)
        assert figures[0].mne.t_start > before_s

    return open_file, turn, lambda: not precompute or figures[0].mne.data_precomputed


def trial(viewer: str, path: Path, n_traces: int, pages: int) -> dict[str, float]:
    import scipy.signal  # noqa: F401

    from rolandic.app.gui.application import application
    from rolandic.app.gui.background import wait_until

    qt, process = application(), psutil.Process()
    open_file, turn, settled = (
        theirs(path, n_traces, PEERS[viewer]) if viewer in PEERS else ours(path, n_traces)
    )
    qt.processEvents()
    sizes = [process.memory_info().rss]

    def watch_memory() -> None:
        while True:
            sizes.append(process.memory_info().rss)
            time.sleep(0.05)

    def timed(action: Callable[[], None]) -> float:
        started_s = time.perf_counter()
        action()
        for _ in range(3):  # A scene asks for its repaint only in the first round.
            qt.processEvents()
        return time.perf_counter() - started_s

    threading.Thread(target=watch_memory, daemon=True).start()
    open_s = timed(open_file)
    wait_until(settled)
    page_s = median(timed(turn) for _ in range(pages))
    return {"open_s": open_s, "page_s": page_s, "added_mb": (max(sizes) - sizes[0]) / 1e6}


def measure(
    folder: Path, minutes: tuple[int, int] = MINUTES, rounds: int = ROUNDS, pages: int = PAGES
) -> None:
    for length in minutes:
        write_recording(folder / f"{length}.edf", length)

    def run(viewer: str, length: int, n_traces: int) -> dict[str, float]:
        arguments = viewer, folder / f"{length}.edf", n_traces, pages
        command = [sys.executable, "-m", "benchmarks.speed.viewer", *map(str, arguments)]
        return json.loads(subprocess.check_output(command).splitlines()[-1])

    short, long = minutes
    cases = [(v, *c) for c in ((long, 20), (long, 64), (short, 64)) for v in ("Rolandic", *PEERS)]
    results = [{case: run(*case) for case in cases} for _ in range(rounds)]

    def middle(key: str, *case: object) -> float:
        return median(result[case][key] for result in results)

    print(f"| {long} min | Traces | Open, s | Times ours | A page, ms | Times ours |")
    print("|---" * 6 + "|")
    for viewer, _, n_traces in cases[:6]:
        cells = []
        for key, unit in (("open_s", 1), ("page_s", 1000)):
            own, other = (middle(key, one, long, n_traces) for one in ("Rolandic", viewer))
            cells += [f"{unit * other:.3g}", f"{other / own:.2f}"]
        print(f"| {viewer} | {n_traces} | {' | '.join(cells)} |")
    print(f"\n| Peak memory added, MB | {short} min | {long} min |\n|---|---|---|")
    for viewer in ("Rolandic", *PEERS):
        added_mb = (f"{middle('added_mb', viewer, length, 64):.0f}" for length in minutes)
        print(f"| {viewer} | {' | '.join(added_mb)} |")


if __name__ == "__main__":
    viewer, path, n_traces, pages = sys.argv[1:]
    print(json.dumps(trial(viewer, Path(path), int(n_traces), int(pages))), flush=True)
    os._exit(0)  # The windows are not closed in order.
