"""One subject's recordings as a single one, and its parts before and after a calibration."""

from bisect import bisect_right
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import accumulate
from pathlib import Path

import numpy as np

from rolandic.core.calibration.cued import read_cued
from rolandic.core.calibration.provenance import exclusion_reason, recorded_classes
from rolandic.core.calibration.screening import MIN_CLASS_TRIALS
from rolandic.core.decoding.classes import (
    class_of,
    cue_span_s,
    find_cues,
    format_classes,
    ordered,
)
from rolandic.core.errors import InputError
from rolandic.core.evaluation.settings import EvaluationSettings
from rolandic.core.io.readers import open_recording
from rolandic.core.io.recording import Recording
from rolandic.core.io.trial_cues import with_played_cues
from rolandic.core.signal.hops import to_samples
from rolandic.core.signal.inputs import Break, Chunk, Gap, Marker
from rolandic.core.signal.stream import StreamInfo
from rolandic.core.store.store import refuse_blinded

Sources = tuple[Path | Recording, ...]
"""A subject's files, or recordings that are open already, in the order in which they were made."""
_FORMAT = "Signal and markers"
"""So that even Rolandic's own run is played from its cues, and not from its log."""
_LEAD_IN_S = 3.0
"""A calibrated model starts this long before its calibration ends, for its filters to settle."""


def open_cued(
    sources: Sources, settings: EvaluationSettings, warnings: list[str]
) -> tuple[list[Recording], dict[str, str]]:
    """Return the recordings that have cues, and each cue's class. The others are warned of."""
    recordings, problems = [], []
    for source in sources:
        try:
            is_file = isinstance(source, Path)
            one = open_recording(source, settings.overrides) if isinstance(source, Path) else source
            refuse_blinded(one)
            if is_file and (why := exclusion_reason(one.path)):
                raise InputError(why)
            recordings.append(one)
        except InputError as error:
            problems.append(str(error))
    if not recordings:
        raise InputError(problems[0] if problems else "There is no recording. Give one or more.")
    warnings += [f"A file was left out. {problem}" for problem in problems]
    classes = settings.classes or recorded_classes(recordings)
    found = [label for one in recordings for label in one.marker_labels(with_idle=bool(classes))]
    cue_labels = find_cues(found, classes, ", ".join(one.path.name for one in recordings))
    cued = [
        one
        for one in recordings
        if any(class_of(label, cue_labels) for label in one.marker_labels(with_idle=True))
    ]
    warnings += [
        f"{one.path.name} has none of the cues, and was left out."
        for one in recordings
        if not any(one is other for other in cued)
    ]
    return cued, cue_labels


@dataclass(frozen=True)
class CuedRecording:
    """A recording with one marker for each trial's cue."""

    recording: Recording
    cue_labels: dict[str, str]

    @classmethod
    def of(
        cls,
        recordings: Sequence[Recording],
        cue_labels: dict[str, str],
        settings: EvaluationSettings,
        warnings: list[str],
    ) -> "CuedRecording":
        """Lay recordings end to end, on the channels that are good in all of them."""
        first = recordings[0]
        if odd := [one for one in recordings if one.info.rate_hz != first.info.rate_hz]:
            raise InputError(
                f"{first.path.name} is at {first.info.rate_hz:g} Hz and {odd[0].path.name} at "
                f"{odd[0].info.rate_hz:g} Hz, so they cannot be played as one. If they are of two "
                "people, tell them apart with `subject_pattern=`; otherwise leave one out."
            )
        if len(ordered(cue_labels.values())) < 2:
            raise InputError('Scoring needs two classes. Name both, like `classes="left,right"`.')
        parts = []
        for one in recordings:
            cued, told = with_played_cues(one, cue_labels, settings.interval_s)
            parts.append(cued)
            warnings += [*one.warnings, *told]
        if len(parts) == 1:
            return cls(replace(parts[0], format=_FORMAT), cue_labels)
        # This refuses recordings that share trials, even if one was filtered or cropped.
        classes = format_classes(cue_labels)
        info = read_cued(recordings, classes, settings.interval_s, find_artefacts=False).info
        labels = {label for one in recordings for label in one.info.signal_labels}
        if unused := sorted(labels - {*info.signal_labels}):
            warnings.append(f"Marked as bad or not in every file, so unused: {', '.join(unused)}.")
        return cls(_joined(parts, info), cue_labels)

    @property
    def cues(self) -> list[Marker]:
        named = {m.row: m for m in self.recording.markers if class_of(m.label, self.cue_labels)}
        return list(named.values())

    @property
    def targets(self) -> list[str]:
        return [class_of(cue.label, self.cue_labels) or "" for cue in self.cues]

    @property
    def classes_text(self) -> str:
        """The `classes=` of those cues that it has."""
        labels = {cue.label for cue in self.cues}
        pairs = self.cue_labels.items()
        return format_classes({k: v for k, v in pairs if any(class_of(x, {k: v}) for x in labels)})

    def first_half(self) -> int:
        """Count half of the trials, or more if a calibration needs more of some class."""
        targets, counts = self.targets, Counter[str]()
        for number, target in enumerate(targets, 1):
            counts[target] += 1
            enough = all(counts[name] >= MIN_CLASS_TRIALS for name in self.cue_labels.values())
            if enough and number >= len(targets) // 2:
                return number
        return len(targets)

    def split(
        self, n_trials: int, interval_s: tuple[float, float | None]
    ) -> tuple["CuedRecording", "CuedRecording"]:
        """Return the signal up to the end of so many trials, and the rest with its later cues."""
        whole, (last, following) = self.recording, self.cues[n_trials - 1 : n_trials + 1]
        # A tenth of a second more, for the hop in which the trial ends.
        length_s = cue_span_s(last.duration_s, whole.from_marker(interval_s))[1] + 0.1
        end = min(last.row + to_samples(length_s, whole.info.rate_hz), following.row)
        start = max(end - to_samples(_LEAD_IN_S, whole.info.rate_hz), 0)
        later = tuple(marker for marker in whole.markers if marker.row > last.row)
        rest = _cropped(replace(whole, markers=later), start, whole.n_samples)
        return replace(self, recording=_cropped(whole, 0, end)), replace(self, recording=rest)


def _joined(parts: Sequence[Recording], info: StreamInfo) -> Recording:
    starts = [0, *accumulate(part.n_samples for part in parts)]
    columns = [part.info.pick(info.signal_labels) for part in parts]

    def read(start: int, stop: int) -> Chunk:
        pieces = [np.empty((0, len(info.channels)))]
        for number in range(bisect_right(starts, start) - 1, len(parts)):
            part, first = parts[number], starts[number]
            if first >= stop:
                break
            chunk = part.read(max(start - first, 0), min(stop - first, part.n_samples))
            with np.errstate(over="ignore", invalid="ignore"):
                pieces.append(part.info.to_microvolts(chunk.values).take(columns[number], 1))
        values = np.concatenate(pieces)
        return Chunk(values, (start + np.arange(len(values))) / info.rate_hz)

    markers: list[Marker] = []
    faults: list[tuple[int, Gap | Break]] = []
    for first, part in zip(starts, parts, strict=False):
        markers += [marker.replace(row=first + marker.row) for marker in part.markers]
        faults += [(first, Break(reason="another file begins", planned=True))] if first else []
        faults += [(first + row, fault) for row, fault in part.faults]
    if len(delays_s := {part.cue_delay_s for part in parts}) > 1:
        raise InputError("The epochs begin at different times after their cues. Crop them alike.")
    whole = Recording(parts[0].path, _FORMAT, info, starts[-1], read, (*markers,), (*faults,))
    return replace(whole, cue_delay_s=delays_s.pop())


def _cropped(recording: Recording, start: int, stop: int) -> Recording:
    """No sample outside these rows can be read through the result."""
    return replace(
        recording,
        n_samples=stop - start,
        read=lambda first, last: recording.read(start + first, min(start + last, stop)),
        markers=tuple(
            m.replace(row=m.row - start) for m in recording.markers if start <= m.row < stop
        ),
        faults=tuple((row - start, fault) for row, fault in recording.faults if start < row < stop),
    )
