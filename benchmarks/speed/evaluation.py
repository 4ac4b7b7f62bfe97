"""`evaluate` beside pyRiemann sliding over the same windows, each on one core.

Both are calibrated on the first 24 trials of a simulated subject under 64 electrodes, and then
give a value for the last 400 ms every 50 ms. pyRiemann has one band, and does not adapt.
"""

import time
from pathlib import Path

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from scipy.signal import butter, sosfilt
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline

from benchmarks.speed.rig import CAP
from rolandic.core import api

N_FIRST, BATCH = 24, 1000


def slide(path: Path, channels: tuple[str, ...], batch: int) -> int:
    """Fit on windows of the first trials, predict every later one, and count those."""
    recording = api.read(path)
    info, cues = recording.info, [m for m in recording.markers if m.label in ("left", "right")]
    samples_uv = info.to_microvolts(recording.read(0, recording.n_samples).values)
    sos = butter(4, (8, 30), "bandpass", fs=info.rate_hz, output="sos")
    filtered = sosfilt(sos, samples_uv[:, info.pick(channels)], axis=0)
    length, hop = round(0.4 * info.rate_hz), round(0.05 * info.rate_hz)
    windows = sliding_window_view(filtered, length, axis=0)
    starts = [
        (cue.row + offset, cue.label)
        for cue in cues[:N_FIRST]
        for offset in range(length // 4, round(cue.duration_s * info.rate_hz) - length, length)
    ]
    rows, labels = zip(*starts, strict=True)
    pipeline = make_pipeline(Covariances("oas"), TangentSpace(), LogisticRegression())
    pipeline.fit(windows[list(rows)], labels)
    later = windows[cues[N_FIRST].row :: hop]
    for first in range(0, len(later), batch):
        pipeline.decision_function(np.ascontiguousarray(later[first : first + batch]))
    return len(later)


def measure(folder: Path, n_trials: int = 200) -> None:
    short, path = (
        api.run("sim", task="cue", trials=trials, profile=CAP, seed=1, data_dir=folder).recording
        for trials in (N_FIRST + 2, n_trials)
    )
    same, every = api.calibrate([short]).model.channels, api.read(path).info.signal_labels
    api.evaluate(short, calibration_trials=N_FIRST)  # Imports and kernels are loaded untimed.
    slide(short, same, BATCH)

    started_s = time.perf_counter()
    api.evaluate(path, calibration_trials=N_FIRST)
    own_s = time.perf_counter() - started_s
    print("| | Channels | Windows | Took, s | Times as long |\n|---|---|---|---|---|")
    print(f"| `evaluate`, with `auto` | {len(same)} of {len(every)} | | {own_s:.1f} | 1 |")
    for channels in (same, every):
        for how, batch in {"a window at a time": 1, f"in batches of {BATCH}": BATCH}.items():
            started_s = time.perf_counter()
            count = slide(path, channels, batch)
            took_s = time.perf_counter() - started_s
            cells = f"{len(channels)} | {count} | {took_s:.1f} | {took_s / own_s:.1f}"
            print(f"| pyRiemann, {how} | {cells} |", flush=True)
