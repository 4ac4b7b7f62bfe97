"""A measure of a subject's learning that owes nothing to the decoder: r² at fixed electrodes."""

from bisect import bisect_left
from collections.abc import Sequence

import numpy as np

from rolandic.core.calibration.segments import recording_hops
from rolandic.core.features.ar import Ar
from rolandic.core.features.stream import FeatureStream
from rolandic.core.recordings.recording import Recording
from rolandic.core.scoring.r_squared import r_squared
from rolandic.core.signals.arrays import FloatArray
from rolandic.core.signals.hops import HopCutter
from rolandic.core.signals.preprocessing import Preprocessing
from rolandic.core.signals.spatial import derive, references
from rolandic.core.signals.stream import StreamInfo
from rolandic.core.tasks.frame import Outcome, Trial

ELECTRODES = ("C3", "Cz", "C4")
BANDS_HZ = {"mu": (8.0, 13.0), "beta": (18.0, 26.0)}

_SPATIAL = "large-laplacian"
_AFTER_CUE_S = 0.5
_FEWEST_TRIALS = 2
"""Of each target. With one, r² would be 1 whatever the subject did."""


def learning_measures(recording: Recording, trials: Sequence[Trial]) -> list[dict[str, float]]:
    """Return, for each trial, its own `C3_mu_db` and so on, and its run's `C3_mu_r2`.

    Power is that of the large Laplacian in dB re 1 µV²/Hz. r² is the share of its variance over
    the trials that their targets explain. What cannot be measured is NaN.
    """
    names = [f"{electrode}_{band}" for band in BANDS_HZ for electrode in ELECTRODES]
    powers_db = _trial_powers_db(recording, trials)
    targets = np.array([trial.target for trial in trials], dtype=str)
    valid = np.array([trial.outcome is not Outcome.VOID for trial in trials], dtype=bool)
    valid &= np.isfinite(powers_db).any(axis=1)
    _, labels, counts = np.unique(targets[valid], return_inverse=True, return_counts=True)
    r2 = np.full(len(names), np.nan)
    if len(counts) > 1 and counts.min() >= _FEWEST_TRIALS:
        measured = np.isfinite(powers_db[valid]).all(axis=0)
        r2[measured] = np.abs(r_squared(powers_db[valid][:, measured], labels))
    of_run = {f"{name}_r2": float(value) for name, value in zip(names, r2, strict=True)}
    return [
        {f"{name}_db": float(value) for name, value in zip(names, row, strict=True)} | of_run
        for row in powers_db
    ]


def _trial_powers_db(recording: Recording, trials: Sequence[Trial]) -> FloatArray:
    """Return (trials, bands × electrodes), over the windows that end in each trial's feedback."""
    info = recording.info
    sums = np.zeros((len(trials), len(BANDS_HZ), len(ELECTRODES)))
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
            end_s = hop.end_sample / info.rate_hz
            index = bisect_left(onsets_s, end_s) - 1
            if (
                values
                and index >= 0
                and _AFTER_CUE_S < end_s - onsets_s[index] <= trials[index].duration_s
            ):
                sums[index][:, places] += np.hstack(values).T
                counts[index][:, places] += 1
    log_amplitudes = sums / np.where(counts, counts, np.nan)
    return np.reshape(
        20 / np.log(10) * log_amplitudes, (len(trials), sums.shape[1] * sums.shape[2])
    )


def _centres(info: StreamInfo) -> list[str]:
    if info.rate_hz <= 2 * max(top_hz for _, top_hz in BANDS_HZ.values()):
        return []
    labels = info.signal_labels
    return [name for name in ELECTRODES if name in labels and references(_SPATIAL, name, labels)]
