"""Decoder-independent measures of learning: band power, ERD and r² at C3, Cz and C4."""

from bisect import bisect_left
from collections.abc import Sequence

import numpy as np

from rolandic.core.calibration.segments import recording_hops
from rolandic.core.io.recording import Recording
from rolandic.core.scoring.r_squared import r_squared
from rolandic.core.signal.arrays import FloatArray
from rolandic.core.signal.features.ar import Ar
from rolandic.core.signal.features.chain import FeatureStream
from rolandic.core.signal.filters import Preprocessing
from rolandic.core.signal.hops import WINDOW_S, HopCutter
from rolandic.core.signal.spatial import derive, references
from rolandic.core.signal.stream import StreamInfo
from rolandic.core.tasks.frame import Outcome, Trial

ELECTRODES = ("C3", "Cz", "C4")
BANDS_HZ = {"mu": (8.0, 13.0), "beta": (18.0, 26.0)}

_SPATIAL = "large-laplacian"
_AFTER_CUE_S = 0.5
_BASELINE_S = 1.0
_FEWEST_TRIALS = 2
"""Of each target. With one, r² would be 1 whatever the subject did."""


def learning_measures(recording: Recording, trials: Sequence[Trial]) -> list[dict[str, float]]:
    """Return, for each trial, its `C3_mu_db`, `C3_mu_erd_db` and so on, and its run's `C3_mu_r2`.

    Power is that of the large Laplacian in dB re 1 µV²/Hz. r² is the share of its variance over
    the trials that their targets explain. ERD is the power less the run's mean in the second
    before a cue. What cannot be measured is NaN.
    """
    names = [f"{electrode}_{band}" for band in BANDS_HZ for electrode in ELECTRODES]
    powers_db, before_db = _trial_powers_db(recording, trials)
    targets = np.array([trial.target for trial in trials], dtype=str)
    valid = np.array([trial.outcome is not Outcome.VOID for trial in trials], dtype=bool)
    valid &= np.isfinite(powers_db).any(axis=1)
    _, labels, counts = np.unique(targets[valid], return_inverse=True, return_counts=True)
    r2 = np.full(len(names), np.nan)
    if len(counts) > 1 and counts.min() >= _FEWEST_TRIALS:
        measured = np.isfinite(powers_db[valid]).all(axis=0)
        r2[measured] = np.abs(r_squared(powers_db[valid][:, measured], labels))
    baseline_db = np.ma.masked_invalid(before_db[valid]).mean(axis=0).filled(np.nan)

    def named(ending: str, values: FloatArray) -> dict[str, float]:
        return {f"{name}_{ending}": float(one) for name, one in zip(names, values, strict=True)}

    return [
        named("db", row) | named("r2", r2) | named("erd_db", row - baseline_db) for row in powers_db
    ]


def _trial_powers_db(recording: Recording, trials: Sequence[Trial]) -> FloatArray:
    """Return (2, trials, bands × electrodes): in each trial's feedback, and before its cue."""
    info = recording.info
    sums = np.zeros((2, len(trials), len(BANDS_HZ), len(ELECTRODES)))
    counts = np.zeros_like(sums)
    if trials and (centres := _centres(info)):
        channels, spatial = derive(_SPATIAL, centres, info.signal_labels)
        features = [
            Ar(
                channels=channels,
                spatial=spatial,
                centres_hz=((a + b) / 2,),
                width_hz=b - a,
                log=True,
            )
            for a, b in BANDS_HZ.values()
        ]
        stream = FeatureStream(features, channels, info.rate_hz, Preprocessing.for_stream(info))
        columns, places = info.pick(channels), [ELECTRODES.index(centre) for centre in centres]
        onsets_s = [trial.onset_s for trial in trials]
        for hop in recording_hops(recording, HopCutter(info)):
            if hop.restarts:
                stream.restart()
            values = stream.push(hop.samples_uv.take(columns, axis=1))
            if values and (part := _part(trials, onsets_s, hop.end_sample / info.rate_hz)):
                sums[part][:, places] += np.hstack(values).T
                counts[part][:, places] += 1
    log_amplitudes = sums / np.where(counts, counts, np.nan)
    return np.reshape(20 / np.log(10) * log_amplitudes, (2, len(trials), np.prod(sums.shape[2:])))


def _part(trials: Sequence[Trial], onsets_s: list[float], end_s: float) -> tuple[int, int] | None:
    """Return whether a window is of a baseline (1) or of feedback (0), and of which trial."""
    coming = bisect_left(onsets_s, end_s)
    if coming and end_s - onsets_s[coming - 1] <= trials[coming - 1].duration_s:
        return (0, coming - 1) if end_s - onsets_s[coming - 1] > _AFTER_CUE_S else None
    is_near = coming < len(trials) and onsets_s[coming] - end_s <= _BASELINE_S - WINDOW_S
    return (1, coming) if is_near else None


def _centres(info: StreamInfo) -> list[str]:
    if info.rate_hz <= 2 * max(top_hz for _, top_hz in BANDS_HZ.values()):
        return []
    labels = info.signal_labels
    return [name for name in ELECTRODES if name in labels and references(_SPATIAL, name, labels)]
