"""Diagnosis of poor control from cued trials: artefacts, drift, a weak rhythm or the decoder.

The limits are rules of thumb. They have not been checked against people whose cause is known.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from rolandic.core.calibration.band_powers import RHYTHMS_HZ, log_powers
from rolandic.core.calibration.cued import read_cued
from rolandic.core.calibration.provenance import recorded_classes
from rolandic.core.calibration.screening import screen
from rolandic.core.decoding.methods.auto import bands_for
from rolandic.core.decoding.training.cued_data import CuedData
from rolandic.core.decoding.training.electrodes import decoder_channels
from rolandic.core.errors import InputError
from rolandic.core.scoring.accuracy import SIGNIFICANCE
from rolandic.core.scoring.r_squared import r_squared, r_squared_threshold
from rolandic.core.signal.arrays import FloatArray
from rolandic.core.signal.features.resting import resting_channels, resting_rhythm
from rolandic.core.store.visible_run import VisibleRun

_MOST_ARTEFACTS = 0.3
_FAINTEST_RHYTHM_DB = 2.0
_MOST_DRIFT = 0.4
"""The share of a typical channel's variance over trials that the quarter of the run explains."""
_LONGEST_S = 300


@dataclass(frozen=True)
class PoorControlCause:
    """A likely cause, with its evidence and advice."""

    kind: Literal["artefacts", "drift", "no rhythm", "unchanging rhythm", "decoder"]
    evidence: str
    advice: str


def poor_control_cause(run: VisibleRun) -> PoorControlCause | None:
    """Return None unless the run is at chance. One that is below chance has an alert instead."""
    score = run.own_score()
    if not (run.own and score and score.interval and score.chance and score.p_value):
        return None
    if score.p_value < SIGNIFICANCE or score.interval[1] < score.chance:
        return None
    recordings = [run.own.recording]
    try:
        screened = screen(read_cued(recordings, recorded_classes(recordings)))
        return likeliest_cause(screened.data, screened.n_set_aside)
    except InputError:  # It has too few trials, or its targets are not classes.
        return None


def likeliest_cause(data: CuedData, n_set_aside: int = 0) -> PoorControlCause:
    """`data` needs trials of every class. `n_set_aside` are those that it lacks for artefacts."""
    n_all = len(data.trials) + n_set_aside
    n_artefacts = n_set_aside + sum(bool(trial.artefact) for trial in data.trials)
    if n_artefacts > _MOST_ARTEFACTS * n_all:
        return PoorControlCause(
            "artefacts",
            f"{n_artefacts} of {n_all} trials have artefacts.",
            "Ask the subject to keep still with a loose jaw, and to blink between trials. "
            "Fasten the cables.",
        )
    powers = _log_powers(data)
    quarters = np.arange(len(powers)) * 4 // len(powers)
    # Four groups of few trials explain something by chance alone.
    drift = np.median(r_squared(powers, quarters), axis=-1).max() - 3 / (len(powers) - 1)
    if drift > _MOST_DRIFT:
        return PoorControlCause(
            "drift",
            f"Time explains {drift:.0%} of how the rhythms' power varies from trial to trial.",
            "Check for drying gel, a slipping cap and drowsiness. Take shorter runs, and do not "
            "turn adaptation off.",
        )
    r2, chance = (
        np.abs(r_squared(powers, data.labels)).max(),
        r_squared_threshold(powers, data.labels),
    )
    r2_text = f"in the decoder's bands the best r² is {r2:.2f}, where chance reaches {chance:.2f}"
    if round(r2, 2) > round(chance, 2):
        return PoorControlCause(
            "decoder",
            f"The rhythms do change with the task: {r2_text}.",
            "Calibrate again with more trials, and let the model adapt.",
        )
    if (height_db := _rhythm_db(data)) is not None and height_db < _FAINTEST_RHYTHM_DB:
        return PoorControlCause(
            "no rhythm",
            f"Over the hand areas, the rhythm rises only {height_db:.1f} dB above the background.",
            "Check the electrodes at C3 and C4, let the subject relax their hands, and record a "
            "rest run. A faint rhythm may need several days of feedback.",
        )
    rhythm = "" if height_db is None else f"There is a rhythm, of {height_db:.1f} dB. "
    return PoorControlCause(
        "unchanging rhythm",
        f"{rhythm}No band changes with the task: {r2_text}.",
        "Ask the subject to feel the movement rather than picture it, and start with real "
        "movements. Try other limbs: calibrate on left, right and feet, and keep the best pair.",
    )


def _log_powers(data: CuedData) -> FloatArray:
    """Return (trials, bands, channels)."""
    channels, bands_hz = decoder_channels(data), bands_for(data.info, RHYTHMS_HZ)
    return np.stack([log_powers(data, channels, band_hz) for band_hz in bands_hz], axis=1)


def _rhythm_db(data: CuedData) -> float | None:
    """Measured over trials and pauses alike, as a run has little true rest."""
    if not (labels := resting_channels(data.channels)):
        return None
    longest = max(data.segments, key=lambda segment: len(segment.samples_uv))
    picked = longest.samples_uv.take(data.info.pick(labels), 1)
    stop, step = min(len(picked), round(_LONGEST_S * data.info.rate_hz)), 4096
    samples_uv = np.concatenate([picked[first : first + step] for first in range(0, stop, step)])
    rhythm = resting_rhythm(samples_uv, labels, data.info.rate_hz)
    return rhythm.smr_db if rhythm else None
