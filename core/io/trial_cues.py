"""Which of a recording's markers start trials, and how long those last."""

import re
from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from statistics import median

import numpy as np

from rolandic.core.decoding.classes import DEFAULT_CUE_S, class_of, cue_span_s, known_class, stem
from rolandic.core.io.recording import Recording
from rolandic.core.io.run_file import run_reader
from rolandic.core.signal.inputs import Break, Marker
from rolandic.core.signal.markers import words_of
from rolandic.core.signal.repeated_cues import APART_S, HELD_GAP_S, Repeats, SentCue, find_repeats

REJECTED = "BAD_trial"
"""The label that a reader puts at the cue of a trial which its file rejects."""

_GRAZ_TRIAL, _GRAZ_REJECTED = "768", "1023"
_SHORTEST_IMAGERY_S = 2.0
_PAUSE = re.compile(
    r"(trial|cue|task|block|run)?"
    r"(rest(ing)?|paused?|break|relax(ed|ing|ation)?|blank|iti|end(ed)?|stop(ped)?)"
    r"((of)?(trial|cue|task|block|run)|start|state|period|screen)?"
)


def with_trial_cues(
    recording: Recording, cue_labels: Mapping[str, str], *, keep_lengths: bool = False
) -> tuple[Recording, list[str]]:
    """Return the recording with one cue for each trial, and warnings that say what was chosen.

    A cue that only prompts the imagery loses its length, unless `keep_lengths`.
    """
    if named := tuple(m for m in recording.idle_markers if class_of(m.label, cue_labels)):
        markers = tuple(sorted(recording.markers + named, key=lambda marker: marker.row))
        recording = replace(recording, markers=markers, idle_markers=())
    classes = {label: class_of(label, cue_labels) for label in {m.label for m in recording.markers}}
    others = [marker for marker in recording.markers if not classes[marker.label]]
    sent = [marker for marker in recording.markers if classes[marker.label]]
    cues, warnings = _without_bursts(sent, classes, recording)
    is_run = recording.format == run_reader.FORMAT
    cues, staged = (cues, []) if is_run else _one_stage(cues, classes, recording)
    longest: dict[tuple[int, str | None], Marker] = {}
    for cue in sorted(cues, key=lambda cue: (cue.row, cue.duration_s)):
        longest[cue.row, classes[cue.label]] = cue
    cues, repeated = _without_repeats(list(longest.values()), classes, recording)
    warnings += staged + repeated
    if is_run and not warnings:
        return recording, []
    if not keep_lengths and _are_prompts(cues, others, recording):
        warnings.append(
            f"The cues of {recording.path.name} last only {cues[0].duration_s:.2f} s, so imagery "
            f"is taken to go on until {DEFAULT_CUE_S:g} s after each. If not, give `interval_s=`."
        )
        cues = [cue.replace(duration_s=0.0) for cue in cues]
    markers = tuple(sorted([*others, *cues], key=lambda marker: marker.row))
    return replace(recording, markers=markers), warnings


def with_played_cues(
    recording: Recording, cue_labels: Mapping[str, str], interval_s: tuple[float, float | None]
) -> tuple[Recording, list[str]]:
    """Return `with_trial_cues`, less the trials that a calibration sets aside as marked."""
    recording, warnings = with_trial_cues(recording, cue_labels, keep_lengths=bool(interval_s[1]))
    rate_hz, rejected = recording.info.rate_hz, rejected_rows(recording, cue_labels)
    spans = np.array(
        [(m.row, m.row + m.duration_s * rate_hz) for m in bad_spans(recording, cue_labels)]
    ).reshape(-1, 2)
    cues = [marker for marker in recording.markers if class_of(marker.label, cue_labels)]
    kept, n_cues = [], len(cues)
    for cue, following in zip(cues, [*(cue.row for cue in cues[1:]), np.inf], strict=False):
        start, stop = (cue.row + s * rate_hz for s in cue_span_s(cue.duration_s, interval_s))
        overlaps = (spans[:, 0] < min(stop, following)) & (spans[:, 1] > start)
        if cue.row not in rejected and not overlaps.any():
            kept.append(cue)
    if len(kept) == n_cues:
        return recording, warnings
    others = [marker for marker in recording.markers if not class_of(marker.label, cue_labels)]
    markers = tuple(sorted(others + kept, key=lambda marker: marker.row))
    warnings.append(
        f"{n_cues - len(kept)} of the {n_cues} trials are marked as bad in {recording.path.name}, "
        "and are neither scored nor learnt from."
    )
    return replace(recording, markers=markers), warnings


def bad_spans(recording: Recording, cue_labels: Mapping[str, str]) -> list[Marker]:
    """Return the markers that span bad signal, by MNE's convention."""
    return [
        marker
        for marker in recording.markers
        if marker.label.lower().startswith("bad") and not class_of(marker.label, cue_labels)
    ]


def rejected_rows(recording: Recording, cue_labels: Mapping[str, str]) -> set[int]:
    """Return the rows of the cues whose trials the file rejects."""
    markers, rate_hz = recording.markers, recording.info.rate_hz
    cues = [marker for marker in markers if class_of(marker.label, cue_labels)]
    rows = [cue.row for cue in cues]
    starts = [marker.row for marker in markers if marker.label == _GRAZ_TRIAL]
    is_graz = starts or any(cue.label.isdecimal() and known_class(cue.label) for cue in cues)
    rejected = {marker.row for marker in markers if marker.label == REJECTED}
    for marker in markers if is_graz else ():
        if marker.label != _GRAZ_REJECTED or class_of(marker.label, cue_labels):
            continue
        # It lies on its trial's start, which comes before the cue.
        if begun := bisect_right(starts, marker.row + 1):
            first, stop = starts[begun - 1], [*starts, recording.n_samples][begun]
        else:
            first, stop = marker.row - round(DEFAULT_CUE_S * rate_hz / 2), recording.n_samples
        if (place := bisect_left(rows, first)) < len(rows) and rows[place] < stop:
            rejected.add(rows[place])
    return rejected


def _without_bursts(
    cues: list[Marker], classes: Mapping[str, str | None], recording: Recording
) -> tuple[list[Marker], list[str]]:
    """Join the copies of a cue that is sent on every frame, or a few times to be safe."""
    rate_hz = recording.info.rate_hz
    bursts: list[list[Marker]] = []
    going: dict[str, list[Marker]] = {}
    for cue in cues:
        if bursts and classes[bursts[-1][0].label] != classes[cue.label]:
            going.clear()
        burst = going.get(cue.label)
        if burst and cue.row - burst[-1].row < HELD_GAP_S * rate_hz and _is_pulse(burst[-1], cue):
            burst.append(cue)
        else:
            going[cue.label] = [cue]
            bursts.append(going[cue.label])
    joined = [_held(burst, rate_hz) for burst in bursts]
    if all(burst[0].row == burst[-1].row for burst in bursts):
        return joined, []
    return joined, [_repeats_warning(recording, Repeats((0, HELD_GAP_S)), len(cues), len(joined))]


def _is_pulse(*cues: Marker) -> bool:
    return all(cue.duration_s < HELD_GAP_S for cue in cues)


def _held(copies: Sequence[Marker], rate_hz: float) -> Marker:
    """Return one marker that lasts until the copy that did not come."""
    span_s = (copies[-1].row - copies[0].row) / rate_hz
    if span_s < HELD_GAP_S:
        return copies[0]
    return copies[0].replace(duration_s=span_s * len(copies) / (len(copies) - 1))


def _without_repeats(
    cues: list[Marker], classes: Mapping[str, str | None], recording: Recording
) -> tuple[list[Marker], list[str]]:
    """Where each trial's class is sent at several stages, keep the copy that begins the imagery."""
    if not cues or min(cue.duration_s for cue in cues) >= _SHORTEST_IMAGERY_S:
        return cues, []
    rate_hz = recording.info.rate_hz
    breaks = [row for row, fault in recording.faults if isinstance(fault, Break)]
    times_s = (cue.row / rate_hz + APART_S * bisect_right(breaks, cue.row) for cue in cues)
    sent = list(map(SentCue, (classes[cue.label] or "" for cue in cues), times_s))
    if not (repeats := find_repeats(sent)):
        return cues, []
    trials = [cues[trial.start : trial.stop] for trial in repeats.trials(sent)]
    kept = [] if repeats.stages_s else [_held(copies, rate_hz) for copies in trials]
    for copies in trials if repeats.stages_s else ():
        if classes[copies[0].label] in repeats.singles:
            kept += copies
            continue
        # With a copy missing, the others' stages are unknown, unless the recording ended there.
        is_whole = len(copies) == len(repeats.stages_s) + 1 or copies is trials[-1]
        if is_whole and (rest := copies[repeats.imagery :]):
            stage_s = (rest[1].row - rest[0].row) / rate_hz if len(rest) > 1 else 0.0
            kept.append(rest[0].replace(duration_s=stage_s or rest[0].duration_s))
    return kept, [_repeats_warning(recording, repeats, len(cues), len(kept))]


def _repeats_warning(recording: Recording, repeats: Repeats, n_cues: int, n_trials: int) -> str:
    export = "export the run, and " if recording.format == run_reader.FORMAT else ""
    return (
        f"In {recording.path.name} each trial's cue {repeats.text}, so its {n_cues} cues give "
        f"{n_trials} trials. If that is wrong, {export}give the trials and their lengths with "
        "`events=`."
    )


def _one_stage(
    cues: list[Marker], classes: Mapping[str, str | None], recording: Recording
) -> tuple[list[Marker], list[str]]:
    """Where each trial has a marker for each of its stages, keep that of the longest."""
    rate_hz = recording.info.rate_hz

    def continues(before: Marker, cue: Marker) -> bool:
        wait_s = (cue.row - before.row) / rate_hz - before.duration_s
        is_alike = classes[before.label] == classes[cue.label] and _trial_name(
            before
        ) == _trial_name(cue)
        return is_alike and (not before.duration_s or wait_s < _SHORTEST_IMAGERY_S)

    trials: list[dict[str, Marker]] = []
    for before, cue in zip([None, *cues], cues, strict=False):
        stage = cue.label.removeprefix(_trial_name(cue)) or f"of {cue.duration_s:.1f} s"
        if not before or not continues(before, cue) or stage in trials[-1]:
            trials.append({})
        trials[-1][stage] = cue
    ((stages, count),) = Counter(map(tuple, trials)).most_common(1) or [((), 0)]
    if len(stages) < 2 or count < max(2, 0.8 * len(trials)):
        return cues, []
    whole = [list(trial.values()) for trial in trials if tuple(trial) == stages]

    def length_s(place: int) -> float:
        return median(
            rows[place].duration_s
            or (rows[min(place + 1, len(rows) - 1)].row - rows[place].row) / rate_hz
            for rows in whole
        )

    stage = stages[max(range(len(stages)), key=length_s)]
    kept = [trial[stage] for trial in trials if stage in trial]
    return kept, [
        f"{recording.path.name} has {len(stages)} markers for each trial. The longest is taken for "
        f"the imagery: {', '.join(dict.fromkeys(cue.label for cue in kept))}. If it is another, "
        "name that in `classes=`."
    ]


def _trial_name(cue: Marker) -> str:
    first = cue.label.partition("/")[0]
    return first if known_class(first) else stem(cue.label)


def _are_prompts(cues: Sequence[Marker], others: Sequence[Marker], recording: Recording) -> bool:
    """Return whether cues are only visual prompts: brief, alike, and with room after them."""
    lengths_s = [cue.duration_s for cue in cues]
    if not cues or min(lengths_s) <= 0.5 or max(lengths_s) >= _SHORTEST_IMAGERY_S:
        return False
    ends = [cue.row for cue in cues] + [m.row for m in others if is_pause(m.label)]
    ends += [row for row, fault in recording.faults if isinstance(fault, Break)]
    ends = sorted([*ends, recording.n_samples])
    room = median(ends[bisect_right(ends, cue.row, hi=len(ends) - 1)] - cue.row for cue in cues)
    is_alike = max(lengths_s) - min(lengths_s) < 0.25
    return is_alike and room >= 0.95 * DEFAULT_CUE_S * recording.info.rate_hz


def is_pause(label: str) -> bool:
    return label.upper() in ("T0", "800") or any(map(_PAUSE.fullmatch, words_of(label)))
