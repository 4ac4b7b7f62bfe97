"""From pushing a hop's samples into LSL until its control value is pulled from LSL."""

import json
import subprocess
import sys
import time
from itertools import cycle
from pathlib import Path

import numpy as np
import psutil
import pylsl

from benchmarks.speed.rig import default_model, signal_outlet, simulated_hops, start

ROUNDS, HOPS, WARM_UP_HOPS = 3, 600, 60
STREAM = "Latency benchmark"


def round_trips_ms(launch, labels, hops) -> tuple[list[float], float]:
    """Return the times, and the share of a core that the program and its children used."""
    outlet = signal_outlet(STREAM, labels, 160)
    with launch() as process:
        assert outlet.wait_for_consumers(60)
        resolver, inlet, times_ms = pylsl.ContinuousResolver("type", "Control"), None, []
        answered, due_s = 0, time.perf_counter()
        for hop in cycle(hops):
            due_s = max(due_s + 0.05, time.perf_counter())
            time.sleep(max(due_s - time.perf_counter(), 0))
            if inlet is None and (found := resolver.results()):
                inlet, resolver = pylsl.StreamInlet(found[0]), None
                inlet.info(5)
            if inlet:
                inlet.flush()
            pushed_s = time.perf_counter()
            outlet.push_chunk(hop)
            if inlet is None:
                continue
            # Before the first answer the window is still filling. After it, a late one counts.
            if inlet.pull_sample(timeout=5.0 if answered > WARM_UP_HOPS else 0.04)[0]:
                answered += 1
                if answered == WARM_UP_HOPS:
                    used_s, since_s = cpu_s(process), pushed_s
            if answered > WARM_UP_HOPS:
                times_ms.append((time.perf_counter() - pushed_s) * 1e3)
                if len(times_ms) == HOPS:
                    break
        share = (cpu_s(process) - used_s) / (time.perf_counter() - since_s)
        inlet.close_stream()
        process.terminate()
        if printed := process.communicate()[0]:
            assert json.loads(printed)["lost_samples"] == 0
    return times_ms, share


def cpu_s(process: subprocess.Popen) -> float:
    parent = psutil.Process(process.pid)
    return sum(sum(one.cpu_times()[:2]) for one in (parent, *parent.children()))


def measure(folder: Path) -> None:
    labels, hops = simulated_hops(1000)
    run = ("cursor", "--source", f"lsl:name={STREAM}", "--model", default_model(folder))
    run += ("--output", "lsl", "--json")
    relay = [sys.executable, "-m", "benchmarks.speed.relay", STREAM]
    launchers = {
        "Bare pylsl relay": lambda: subprocess.Popen(relay),
        "Headless, recording": lambda: start(*run, "--headless"),
        "Recording and drawing": lambda: start(*run),
    }
    results = {name: [] for name in launchers}
    for _ in range(ROUNDS):
        for name, launch in launchers.items():
            results[name].append(round_trips_ms(launch, labels, hops))
    print("| | Median, ms | p99, ms | Times the relay's | Share of a core |\n|---|---|---|---|---|")
    base = None
    for name, rounds in results.items():
        times_ms, shares = zip(*rounds, strict=True)
        both = np.percentile(times_ms, [50, 99])
        base = both if base is None else base
        ratios = " and ".join(f"{ratio:.1f}" for ratio in both / base)
        print(f"| {name} | {both[0]:.2f} | {both[1]:.2f} | {ratios} | {np.mean(shares):.1%} |")
