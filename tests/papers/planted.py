"""Recordings in which the right class differs from the left in one known way, or in none."""

import numpy as np
from edfio import Edf, EdfAnnotation, EdfSignal
from scipy.signal import butter, sosfilt

from rolandic.core.papers.cohort import run_reproduction
from rolandic.core.papers.registry import find_reproduction
from rolandic.core.signal.features.plv import GRID

CAP = (*GRID, "AFz", "F3", "F4", "T7", "T8", "CP3", "CP1", "CPz", "P3", "P4")
SMALL_CAP = ("C3", "C4", "FCz", "Cz", "P3")


def write_planted(
    path, effect, *, seed=0, n_trials=48, channels=CAP, rate_hz=128, cue_s=2.5, swapped=0
):
    """Every channel has a source of its own from 8 to 30 Hz, until a right cue.

    `phase` then gives C3, C4 and FCz one source, which leaves each one's power as it was.
    `amplitude` halves that of C3, and `gamma` adds 110 to 140 Hz there. The last `swapped`
    cues are given the other class.
    """
    rng = np.random.default_rng(seed)
    period_s = cue_s + 1.5
    shape = int(2 + period_s * n_trials) * rate_hz, len(channels)

    def band(low, high):
        sos = butter(4, (low, high), "bandpass", fs=rate_hz, output="sos")
        noise = sosfilt(sos, rng.standard_normal(shape), axis=0)
        return noise / noise.std()

    sources = 10 * band(8, 30)
    gamma = 6 * band(110, 140)[:, 0] if effect == "gamma" else None
    names = np.concatenate([rng.permutation(["left", "right"] * 2) for _ in range(n_trials // 4)])
    last = names[n_trials - swapped :]
    last[:] = np.where(last == "left", "right", "left")
    cues = [EdfAnnotation(2 + period_s * n, cue_s, str(name)) for n, name in enumerate(names)]
    c3 = channels.index("C3")
    for cue in (cue for cue in cues if cue.text == "right"):
        rows = slice(int(cue.onset * rate_hz), int((cue.onset + cue_s) * rate_hz))
        if effect == "phase":
            for label in ("C4", "FCz"):
                sources[rows, channels.index(label)] = sources[rows, c3]
        elif effect == "amplitude":
            sources[rows, c3] /= 2
        elif effect == "gamma":
            sources[rows, c3] += gamma[rows]
    samples_uv = sources + 2 * rng.standard_normal(shape)
    signals = [
        EdfSignal(column, rate_hz, label=label, physical_dimension="uV", physical_range=(-200, 200))
        for label, column in zip(channels, samples_uv.T, strict=True)
    ]
    path.parent.mkdir(parents=True, exist_ok=True)
    Edf(signals, annotations=cues).write(path)
    return path


def findings_of(name, path, **settings):
    """Run a reproduction on one subject's file or folder."""
    cohort = run_reproduction(
        find_reproduction(name).changed(settings), [path], path.parent / "out"
    )
    return cohort.subjects[0].findings
