"""Things other than imagery that can tell the classes apart: eyes, muscle and time."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rolandic.core.decoding.methods.auto import BUTTERWORTH_ORDER, RHYTHMS_HZ, bands_for
from rolandic.core.decoding.methods.csp import covariance
from rolandic.core.decoding.training.cued_data import CuedData
from rolandic.core.decoding.training.electrodes import by_eyes_or_ears, sensorimotor
from rolandic.core.decoding.training.tangent import rereferenced
from rolandic.core.scoring.r_squared import r_squared, r_squared_p_value
from rolandic.core.signal.arrays import FloatArray, IntArray
from rolandic.core.signal.features.feature import floored_log
from rolandic.core.signal.hops import to_samples
from rolandic.core.signal.stream import ChannelKind

_BLINK_HZ, _MUSCLE_HZ = (1.0, 5.0), (35.0, 70.0)
_BY_THE_EYES = re.compile(r"Fp|AF|FT?([789]|10)$")
_GAZE_S = 0.5
_FALSE_ALARM_RATE = 0.01
"""After Bonferroni's correction for the channels that were looked at."""
_MUSCLE_R2 = 0.5
"""In clean public recordings, power above 35 Hz can outdo the rhythms, with an r² of up to 0.43."""


class _Separation(NamedTuple):
    """The channel that best tells the classes apart."""

    channel: str
    r2: float
    significant: bool


class Confounds(NamedTuple):
    """Each in words, with its cure."""

    doubts: list[str]
    """Those that make a calibration unusable."""
    warnings: list[str]


def find_confounds(data: CuedData) -> Confounds:
    """Find whatever tells the classes apart at least as well as the sensorimotor rhythms do."""
    confounds = doubts, warnings = Confounds([], [])
    if _in_blocks(data.labels):
        doubts.append(
            "The classes come in long blocks, so any slow drift tells them apart. "
            "Record again with the cues mixed at random."
        )
    scalp = [c.label for c in data.info.channels if c.kind is ChannelKind.EEG]
    if not scalp:
        return confounds
    central = sensorimotor(scalp)
    if any(map(by_eyes_or_ears, central)):
        doubts.append(
            "The cap has little but electrodes by the eyes and ears, so the decoder must read "
            "those, and any control may come from eyes or muscle. Add electrodes at C3 and C4."
        )
    rhythms = max(
        _separation(_log_powers(data, central, band), data.labels, central).r2
        for band in RHYTHMS_HZ.keys() & bands_for(data.info).keys()
    )

    def outdoes(found: _Separation) -> str:
        if not found.significant or found.r2 < rhythms:
            return ""
        return f"r² {found.r2:.2f} at {found.channel}, against {rhythms:.2f} for mu and beta"

    band = _MUSCLE_HZ[0], min(_MUSCLE_HZ[1], 0.45 * data.info.rate_hz)
    if band[1] > band[0] + 5 and (
        found := outdoes(muscle := _separation(_log_powers(data, scalp, band), data.labels, scalp))
    ):
        (doubts if muscle.r2 >= _MUSCLE_R2 else warnings).append(
            f"What separates the classes looks like muscle: power above {band[0]:g} Hz ({found}). "
            "Ask the subject to relax jaw, neck and face, and to imagine without tensing."
        )
    frontal = [label for label in scalp if _BY_THE_EYES.match(label) or not data.info.labelled]
    if frontal:
        signs = np.hstack([_log_powers(data, frontal, _BLINK_HZ), _gaze_uv(data, frontal)])
        if found := outdoes(_separation(signs, data.labels, frontal * 2)):
            warnings.append(
                f"The eyes follow the cues: slow frontal signal separates the classes ({found}). "
                "The decoder does not read that, but where a person looks also shifts their alpha "
                "rhythm. Ask the subject to keep their eyes on the centre of the screen."
            )
    return confounds


def _in_blocks(labels: IntArray) -> bool:
    """The class changes less than a third as often as it would in a random order."""
    shares = np.bincount(labels) / len(labels)
    return bool(np.count_nonzero(np.diff(labels)) < len(labels) * (1 - shares @ shares) / 3)


def _log_powers(
    data: CuedData, channels: Sequence[str], band_hz: tuple[float, float]
) -> FloatArray:
    signals = data.band_passed(channels, band_hz, BUTTERWORTH_ORDER)
    powers = [np.diag(rereferenced(covariance(signal.samples))) for signal in signals]
    return floored_log(np.abs(powers))


def _gaze_uv(data: CuedData, channels: Sequence[str]) -> FloatArray:
    """Return each trial's unfiltered step from just before the cue: a turned eye is a dipole."""
    columns, span = data.info.pick(channels), to_samples(_GAZE_S, data.info.rate_hz)
    steps = []
    for trial in data.trials:
        samples_uv = data.segments[trial.segment].samples_uv
        before = samples_uv[max(trial.cue - span, 0) : trial.cue + 1][:, columns]
        after = samples_uv[trial.start : trial.start + span][:, columns]
        steps.append(after.mean(axis=0) - before.mean(axis=0))
    return np.array(steps)


def _separation(values: FloatArray, labels: IntArray, channels: Sequence[str]) -> _Separation:
    """Test each column of (trials, channels)."""
    r2 = np.abs(r_squared(values, labels))
    best = int(r2.argmax())
    p_value = r_squared_p_value(r2[best], labels)
    return _Separation(channels[best], r2[best], p_value * len(channels) < _FALSE_ALARM_RATE)
