"""The full hop on 256 channels at 2,000 Hz, live over LSL for ten minutes while recording."""

import json
import time
from pathlib import Path

import numpy as np

from benchmarks.speed.rig import signal_outlet, start
from rolandic.core import api
from rolandic.core.rig.bench import bench, full_model, plain_stream

N_CHANNELS, RATE_HZ, CHUNK, LENGTH_S = 256, 2000, 20, 600
STREAM = "Wide benchmark"


def measure(folder: Path) -> None:
    info = plain_stream(N_CHANNELS, RATE_HZ)
    hop_us = bench(info).hop_us
    print(f"Back to back: median {hop_us.p50 / 1e3:.2f} ms, p99 {hop_us.p99 / 1e3:.2f} ms")
    api.save_model(full_model(info), folder / "full.json")
    outlet = signal_outlet(STREAM, (*info.signal_labels, "Counter"), RATE_HZ)
    noise = np.random.default_rng(0).normal(0, 10, (1000, CHUNK, N_CHANNELS + 1)).astype("f4")
    run = ("free", "--source", f"lsl:name={STREAM}", "--model", folder / "full.json")
    with start(*run, "--duration", LENGTH_S, "--headless", "--json") as process:
        assert outlet.wait_for_consumers(60)
        started_s, sent = time.perf_counter(), 0
        while process.poll() is None:
            time.sleep(max(started_s + sent / RATE_HZ - time.perf_counter(), 0))
            chunk = noise[sent // CHUNK % len(noise)]
            chunk[:, -1] = np.arange(sent, sent + CHUNK)
            outlet.push_chunk(chunk)
            sent += CHUNK
        summary = json.loads(process.stdout.read())
    counted = np.concatenate(
        [c.values[:, -1].copy() for c in api.read(summary["recording"]).chunks()]
    )
    latency = summary["latency_ms"]
    print(
        f"Live: {len(counted):,} samples recorded; by the sender's counter "
        f"{counted[-1] + 1 - len(counted):.0f} are missing, and {summary['lost_samples']} were "
        f"reported lost. Latency: median {latency['p50']:.2f} ms, p99 {latency['p99']:.2f} ms"
    )
