"""Screen cued data for bad channels, artefacts, swapped leads and confounds (EOG, EMG, drift)."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rolandic.core.calibration.band_powers import RHYTHMS_HZ, log_powers
from rolandic.core.decoding.methods.auto import bands_for
from rolandic.core.decoding.training.cued_data import CuedData, CuedTrial
from rolandic.core.decoding.training.electrodes import by_eyes_or_ears, sensorimotor
from rolandic.core.engine.alerts.levels import BandSampler
from rolandic.core.errors import InputError
from rolandic.core.scoring.r_squared import r_squared, r_squared_p_value
from rolandic.core.signal.arrays import FloatArray, IntArray
from rolandic.core.signal.hops import to_samples
from rolandic.core.signal.quality import Quality, bad_channels
from rolandic.core.signal.stream import ChannelKind
from rolandic.core.signal.swaps import SPAN_S, Pair, persistent_swaps, swap_message

MIN_CLASS_TRIALS = 5
"""The fewest trials of each class that can be cross-validated."""
_SWAP_BAND_HZ = (8.0, 30.0)
_BLINK_HZ, _MUSCLE_HZ = (1.0, 5.0), (35.0, 70.0)
_BY_THE_EYES = re.compile(r"Fp|AF|FT?([789]|10)$")
_GAZE_S = 0.5
_FALSE_ALARM_RATE = 0.01
"""After Bonferroni's correction over channels."""
_MUSCLE_R2 = 0.5
"""In clean public recordings, power above 35 Hz can exceed the rhythms' r², reaching up to 0.43."""


class ScreenedData(NamedTuple):
    """Cued data without its bad channels and its trials with artefacts."""

    data: CuedData
    """Its warnings say what was left out."""
    bad_channels: dict[str, Quality]
    n_set_aside: int


def screen(
    data: CuedData, channels: Sequence[str] | None = None, fewest: int = MIN_CLASS_TRIALS
) -> ScreenedData:
    """Drop bad channels and reject trials with artefacts, within `channels` if given."""
    cap = data
    if channels:
        data = data.pick(list(dict.fromkeys(channels)), channels_specified=True)
    if len(data.classes) < 2 or not _enough(data.trials, data.classes, fewest):
        counts = Counter(trial.name for trial in data.trials)
        found = ", ".join(f"{counts[name]} {name}" for name in data.classes)
        cure = "each of two or more classes. Record more, or add a recording."
        raise InputError(
            f"Too few trials: there are {found}, and calibration needs {fewest} of "
            + " ".join([cure, *data.warnings])
        )
    bad = _bad_in_any_recording(data)
    good = [label for label in data.channels if label not in bad]
    if not good:
        raise InputError("No channel carries a usable signal. Check the cap, and record again.")
    warnings = list(data.warnings)
    if bad:
        named = ", ".join(f"{label} ({quality})" for label, quality in bad.items())
        warnings.append(f"Bad channels were dropped: {named}. Check their contact.")
    data = data.pick(good, channels_specified=data.channels_specified)
    # A swap shows only against the neighbouring electrodes, which `channels` may leave out.
    swaps = _swaps(_without_bad(cap, keep=good) if channels else data)
    disqualifiers = [
        f"{swap_message(pair)} Then record again." for pair in swaps if {*pair} & {*good}
    ]
    trials = tuple(trial for trial in data.trials if not trial.artefact)
    if kinds := Counter(trial.artefact for trial in data.trials if trial.artefact):
        named = ", ".join(f"{count} {kind}" for kind, count in kinds.items())
        found = f"{kinds.total()} of {len(data.trials)} trials have artefacts ({named})"
        if _enough(trials, data.classes, fewest):
            warnings.append(f"{found}, and were set aside.")
        else:
            trials = data.trials
            disqualifiers.append(
                f"{found}, but were kept because too few would be left. Ask the subject to "
                "keep still with a loose jaw, and record again."
            )
    kept = replace(
        data,
        trials=trials,
        warnings=(*warnings, *disqualifiers),
        disqualifiers=(*data.disqualifiers, *disqualifiers),
    )
    return ScreenedData(kept, bad, len(data.trials) - len(trials))


def _enough(trials: Sequence[CuedTrial], classes: Sequence[str], fewest: int) -> bool:
    counts = Counter(trial.name for trial in trials)
    return all(counts[name] >= fewest for name in classes)


def _swaps(data: CuedData) -> list[Pair]:
    """Detect swapped leads in each recording, from a span after each cue."""
    sampler, length = BandSampler(data.info, _SWAP_BAND_HZ), round(SPAN_S * data.info.rate_hz)
    spans = defaultdict(list)
    for trial in data.trials:
        segment = data.segments[trial.segment]
        samples_uv = segment.samples_uv[trial.cue : trial.cue + length]
        if len(samples_uv) == length:
            sampler.restart()
            samples_uv = np.ascontiguousarray(samples_uv, dtype=np.float64)
            spans[segment.recording].append(sampler.push(samples_uv))
    pairs = (pair for own in spans.values() for pair in persistent_swaps(own, data.info))
    return list(dict.fromkeys(pairs))


def _without_bad(data: CuedData, keep: Sequence[str]) -> CuedData:
    bad = _bad_in_any_recording(data).keys() - {*keep}
    return data.pick([label for label in data.channels if label not in bad])


def _bad_in_any_recording(data: CuedData) -> dict[str, Quality]:
    """Return the channels that are bad in any recording: one such run harms the whole fit."""
    bad: dict[str, Quality] = {}
    for number in dict.fromkeys(segment.recording for segment in data.segments):
        segments = [s.samples_uv for s in data.segments if s.recording == number]
        bad |= bad_channels(segments, data.info)
    return bad


class _Separation(NamedTuple):
    """The channel that best separates the classes."""

    channel: str
    r2: float
    significant: bool


class Confounds(NamedTuple):
    """Messages about confounds, each with its remedy."""

    disqualifiers: list[str]
    """Those that make a calibration unusable."""
    warnings: list[str]


def find_confounds(data: CuedData) -> Confounds:
    """Test for block order, and for EMG or EOG that separates classes as well as the rhythms."""
    confounds = disqualifiers, warnings = Confounds([], [])
    if _in_blocks(data.labels):
        disqualifiers.append(
            "The classes come in long blocks, so any slow drift tells them apart. "
            "Record again with the cues mixed at random."
        )
    scalp = [c.label for c in data.info.channels if c.kind is ChannelKind.EEG]
    if not scalp:
        return confounds
    central = sensorimotor(scalp)
    if any(map(by_eyes_or_ears, central)):
        disqualifiers.append(
            "The cap has little but electrodes by the eyes and ears, so the decoder must read "
            "those, and any control may come from eyes or muscle. Add electrodes at C3 and C4."
        )
    rhythms = max(
        _separation(log_powers(data, central, band), data.labels, central).r2
        for band in {*RHYTHMS_HZ} & {*bands_for(data.info, RHYTHMS_HZ)}
    )

    def exceeds_rhythms(found: _Separation) -> str:
        if not found.significant or found.r2 < rhythms:
            return ""
        return f"r² {found.r2:.2f} at {found.channel}, against {rhythms:.2f} for mu and beta"

    band = _MUSCLE_HZ[0], min(_MUSCLE_HZ[1], 0.45 * data.info.rate_hz)
    if band[1] > band[0] + 5 and (
        found := exceeds_rhythms(
            muscle := _separation(log_powers(data, scalp, band), data.labels, scalp)
        )
    ):
        (disqualifiers if muscle.r2 >= _MUSCLE_R2 else warnings).append(
            f"What separates the classes looks like muscle: power above {band[0]:g} Hz ({found}). "
            "Ask the subject to relax jaw, neck and face, and to imagine without tensing."
        )
    frontal = [label for label in scalp if _BY_THE_EYES.match(label) or not data.info.labelled]
    if frontal:
        signs = np.hstack([log_powers(data, frontal, _BLINK_HZ), _gaze_uv(data, frontal)])
        if found := exceeds_rhythms(_separation(signs, data.labels, frontal * 2)):
            warnings.append(
                f"The eyes follow the cues: slow frontal signal separates the classes ({found}). "
                "The decoder does not read that, but where a person looks also shifts their alpha "
                "rhythm. Ask the subject to keep their eyes on the centre of the screen."
            )
    return confounds


def _in_blocks(labels: IntArray) -> bool:
    """Whether the class changes less than a third as often as it would in random order."""
    shares = np.bincount(labels) / len(labels)
    return bool(np.count_nonzero(np.diff(labels)) < len(labels) * (1 - shares @ shares) / 3)


def _gaze_uv(data: CuedData, channels: Sequence[str]) -> FloatArray:
    """Return each trial's DC shift from just before the cue: the EOG of a change of gaze."""
    columns, span = data.info.pick(channels), to_samples(_GAZE_S, data.info.rate_hz)
    steps = []
    for trial in data.trials:
        samples_uv = data.segments[trial.segment].samples_uv
        before = samples_uv[max(trial.cue - span, 0) : trial.cue + 1][:, columns]
        after = samples_uv[trial.start : trial.start + span][:, columns]
        steps.append(after.mean(axis=0) - before.mean(axis=0))
    return np.array(steps)


def _separation(values: FloatArray, labels: IntArray, channels: Sequence[str]) -> _Separation:
    """Return the best column of (trials, channels) by r², with a Bonferroni-corrected test."""
    r2 = np.abs(r_squared(values, labels))
    best = int(r2.argmax())
    p_value = r_squared_p_value(r2[best], labels)
    return _Separation(channels[best], r2[best], p_value * len(channels) < _FALSE_ALARM_RATE)
