"""Time and memory of a simulated hour and of its replay, beside six minutes of the same."""

import time
from contextlib import suppress
from pathlib import Path

import psutil

from benchmarks.speed.rig import CAP, default_model, start


def cost(*arguments: object) -> tuple[float, float]:
    """Return the whole command's seconds, start-up included, and its peak memory in MB."""
    started_s, peak = time.perf_counter(), 0
    with start(*arguments, "--headless") as process:
        watched = psutil.Process(process.pid)
        while process.poll() is None:
            with suppress(psutil.Error):
                peak = max(peak, watched.memory_info().rss)
            time.sleep(0.02)
    assert process.returncode == 0
    return time.perf_counter() - started_s, peak / 1e6


def measure(folder: Path) -> None:
    run = ("cursor", "--profile", CAP, "--model", default_model(folder), "--trials", 10_000)
    print("| | Length, s | Took, s | Times real time | Peak memory, MB |\n|---|---|---|---|---|")
    for length_s in (1, 360, 3600):
        path = folder / f"{length_s}.xdf"
        costs = {"Run": cost(*run, "--duration", length_s, "--out", path, "--seed", 2)}
        costs["Replay"] = cost("replay", path)
        costs["Replay, verified"] = cost("replay", path, "--verify")
        for name, (took_s, peak_mb) in costs.items():
            print(
                f"| {name} | {length_s} | {took_s:.1f} | {length_s / took_s:.0f} | {peak_mb:.0f} |"
            )
