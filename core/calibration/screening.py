"""What must be left out of a calibration: bad channels and trials with artefacts."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rolandic.core.decoding.training.cued_data import CuedData, CuedTrial
from rolandic.core.engine.alerts.distances import BandSampler
from rolandic.core.errors import InputError
from rolandic.core.signal.quality import Quality, bad_channels
from rolandic.core.signal.swaps import SPAN_S, Pair, lasting_swaps, swap_in_words

FEWEST_TRIALS = 5
"""Of each class."""
_RHYTHMS_HZ = (8.0, 30.0)


class ScreenedData(NamedTuple):
    """Cued data without its bad channels and its trials with artefacts."""

    data: CuedData
    """Its warnings say what was left out."""
    bad_channels: dict[str, Quality]
    n_set_aside: int


def screen(data: CuedData, channels: Sequence[str] | None = None) -> ScreenedData:
    """Keep the clean trials, on the good ones among `channels` or among all."""
    if channels:
        data = data.pick(list(dict.fromkeys(channels)), chosen=True)
    if len(data.classes) < 2 or not _enough(data.trials, data.classes):
        counts = Counter(trial.name for trial in data.trials)
        found = ", ".join(f"{counts[name]} {name}" for name in data.classes)
        raise InputError(
            f"Too few trials: there are {found}, and calibration needs {FEWEST_TRIALS} of each of "
            + " ".join(["two or more classes. Record more, or add a recording.", *data.warnings])
        )
    bad = _bad_in_any_recording(data)
    good = [label for label in data.channels if label not in bad]
    if not good:
        raise InputError("No channel carries a usable signal. Check the cap, and record again.")
    warnings = list(data.warnings)
    if bad:
        named = ", ".join(f"{label} ({quality})" for label, quality in bad.items())
        warnings.append(f"Bad channels were dropped: {named}. Check their contact.")
    data = data.pick(good, chosen=data.chosen)
    doubts = [f"{swap_in_words(pair)} Then record again." for pair in _swaps(data)]
    trials = tuple(trial for trial in data.trials if not trial.artefact)
    if kinds := Counter(trial.artefact for trial in data.trials if trial.artefact):
        named = ", ".join(f"{count} {kind}" for kind, count in kinds.items())
        found = f"{kinds.total()} of {len(data.trials)} trials have artefacts ({named})"
        if _enough(trials, data.classes):
            warnings.append(f"{found}, and were set aside.")
        else:
            trials = data.trials
            doubts.append(
                f"{found}, but were kept because too few would be left. Ask the subject to "
                "keep still with a loose jaw, and record again."
            )
    kept = replace(
        data, trials=trials, warnings=(*warnings, *doubts), doubts=(*data.doubts, *doubts)
    )
    return ScreenedData(kept, bad, len(data.trials) - len(trials))


def _enough(trials: Sequence[CuedTrial], classes: Sequence[str]) -> bool:
    counts = Counter(trial.name for trial in trials)
    return all(counts[name] >= FEWEST_TRIALS for name in classes)


def _swaps(data: CuedData) -> list[Pair]:
    """Judge each recording alone, from a span after each of its cues."""
    sampler, length = BandSampler(data.info, _RHYTHMS_HZ), round(SPAN_S * data.info.rate_hz)
    spans = defaultdict(list)
    for trial in data.trials:
        segment = data.segments[trial.segment]
        samples_uv = segment.samples_uv[trial.cue : trial.cue + length]
        if len(samples_uv) == length:
            sampler.restart()
            samples_uv = np.ascontiguousarray(samples_uv, dtype=np.float64)
            spans[segment.recording].append(sampler.push(samples_uv))
    pairs = (pair for own in spans.values() for pair in lasting_swaps(own, data.info))
    return list(dict.fromkeys(pairs))


def _bad_in_any_recording(data: CuedData) -> dict[str, Quality]:
    """An electrode that was loose for one run of many still harms a fit on them all."""
    bad: dict[str, Quality] = {}
    for number in dict.fromkeys(segment.recording for segment in data.segments):
        segments = [s.samples_uv for s in data.segments if s.recording == number]
        bad |= bad_channels(segments, data.info)
    return bad
