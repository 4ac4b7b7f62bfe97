"""The first hop, and an engine that waits."""

import json
import time
from pathlib import Path

import numpy as np
import psutil

from benchmarks.speed.rig import CAP, default_model, signal_outlet, simulated_hops, start
from rolandic.core.io.run_file.run_log import Column
from rolandic.core.io.run_file.run_reader import open_run

STREAM = "Idle benchmark"


def measure(folder: Path) -> None:
    free = ("free", "--model", default_model(folder), "--headless", "--json")
    printed, _ = start(*free, "--profile", CAP, "--speed", 1, "--duration", 10).communicate()
    frames = open_run(json.loads(printed)["recording"]).frames()
    hops_ms = frames[np.isfinite(frames[:, Column.LATENCY_MS])]
    decoded_ms = hops_ms[np.isfinite(hops_ms[:, Column.CONTROL]), Column.LATENCY_MS]
    print(
        f"In real time: first hop {hops_ms[0, Column.LATENCY_MS]:.2f} ms, first with a full window "
        f"{decoded_ms[0]:.2f} ms, median {np.median(decoded_ms):.2f} ms"
    )
    outlet = signal_outlet(STREAM, simulated_hops(0)[0], 160)
    with start(*free, "--source", f"lsl:name={STREAM}") as process:
        outlet.wait_for_consumers(60)
        time.sleep(8)
        percent = psutil.Process(process.pid).cpu_percent(interval=10)
        process.terminate()
        process.communicate()
    print(f"Waiting for a silent stream: {percent:.1f}% of a core")
