"""A recording's events, in tracks: trials, markers, alerts, gaps, notes and states.

A time here is a row divided by the rate, as in a marks file.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from enum import StrEnum
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from rolandic.core.analysis.review import event_in_words
from rolandic.core.decoding.classes import class_of
from rolandic.core.io.recording import Recording
from rolandic.core.io.run_file.run_log import (
    NOTE_PREFIX,
    AlertRaised,
    Entry,
    Status,
    TrialEnded,
    markers_of,
)
from rolandic.core.io.sample_clock import SampleClock
from rolandic.core.signal.inputs import Break, Gap, Marker
from rolandic.core.store.visible_run import VisibleRun
from rolandic.core.tasks.frame import Outcome, Trial

_MOST_LABELS = 12
_SAME_MOMENT_S = 1e-6


class TrackKind(StrEnum):
    """What a track holds. Each but a state's is named by its kind."""

    TRIALS = "Trials"
    REPLAYED = "Replayed"
    MARKERS = "Markers"
    ALERTS = "Alerts"
    GAPS = "Gaps"
    NOTES = "Notes"
    BAD = "Marked bad"
    STATE = "State"


class Annotation(NamedTuple):
    """One event. A moment stops where it starts."""

    start_s: float
    stop_s: float
    label: str
    detail: str = ""
    outcome: Outcome | None = None


class Track:
    """The events of one kind, in order."""

    def __init__(self, kind: TrackKind, events: Iterable[Annotation], name: str = "") -> None:
        self.kind, self.name = kind, name or kind.value
        self.events = sorted(events, key=lambda event: event.start_s)
        self.labels = {label: i for i, label in enumerate(sorted({e.label for e in self.events}))}
        """Each label's place in alphabetical order."""
        self._starts_s, self._stops_s = np.reshape([e[:2] for e in self.events], (-1, 2)).T

    def between(self, start_s: float, stop_s: float) -> list[Annotation]:
        touching = (self._starts_s <= stop_s) & (self._stops_s >= start_s)
        return [self.events[i] for i in np.flatnonzero(touching)]

    def beside(self, time_s: float, step: int) -> Annotation | None:
        """Return the first event after this time if `step` is 1, or the last before it if -1."""
        index = np.searchsorted(self._starts_s, time_s + step * _SAME_MOMENT_S) - (step < 0)
        return self.events[index] if 0 <= index < len(self.events) else None

    def parts(self) -> list["Track"]:
        """Split it by outcome, or else by label, unless that gives one part or too many."""
        groups: dict[str, list[Annotation]] = {}
        for event in self.events:
            groups.setdefault(event.outcome or event.label, []).append(event)
        if self.kind in (TrackKind.GAPS, TrackKind.NOTES) or not 1 < len(groups) <= _MOST_LABELS:
            return []
        return [Track(self.kind, groups[key], f"{self.name}: {key}") for key in sorted(groups)]


def nearest_event(
    tracks: Iterable[Track], time_s: float, step: int
) -> tuple[Track, Annotation] | None:
    """Return the next event of any of the tracks, or with a `step` of -1 the previous one."""
    found = [(track, event) for track in tracks if (event := track.beside(time_s, step))]
    return min(found, key=lambda pair: step * pair[1].start_s, default=None)


def trial_event(trial: Trial, clock: SampleClock) -> Annotation:
    span_s = map(clock.from_engine, (trial.onset_s, trial.onset_s + trial.duration_s))
    label = f"{trial.target} ({trial.outcome})" if trial.outcome else trial.target
    return Annotation(next(span_s), next(span_s), label, trial.note, trial.outcome)


def tracks_of(
    recording: Recording, run: VisibleRun | None, cue_labels: Mapping[str, str]
) -> list[Track]:
    """Return the tracks that hold anything. Those of a run come from its filtered log alone."""
    rate_hz, clock = recording.info.rate_hz, SampleClock(recording)
    events: dict[TrackKind, list[Annotation]] = {kind: [] for kind in TrackKind}

    def add_moment(kind: TrackKind, time_s: float, label: str, detail: str = "") -> None:
        events[kind].append(Annotation(time_s, time_s, label, detail))

    def add_markers(markers: Sequence[Marker]) -> None:
        for marker in markers:
            start_s, label = marker.row / rate_hz, marker.label
            if label.startswith(NOTE_PREFIX):
                add_moment(TrackKind.NOTES, start_s, label.removeprefix(NOTE_PREFIX))
                continue
            if (name := class_of(label, cue_labels)) not in (None, label):
                label = f"{label} = {name}"
            stop_s = clock.from_engine(clock.to_engine(start_s) + marker.duration_s)
            events[TrackKind.MARKERS].append(Annotation(start_s, max(stop_s, start_s), label))

    if run is None:
        add_markers(recording.markers)
    for entry in run.entries if run else ():
        match entry.event:
            case TrialEnded(trial=trial):
                events[TrackKind.TRIALS].append(trial_event(trial, clock))
            case AlertRaised(alert=alert):
                label = f"{alert.kind} {', '.join(alert.channels[:4])}".strip()
                add_moment(TrackKind.ALERTS, clock.from_engine(alert.time_s), label, alert.message)
            case Break():
                pass
            case _ if run and (markers := markers_of(entry, run.header)):
                add_markers(markers)
            case event if words := event_in_words(event):
                add_moment(TrackKind.NOTES, entry.row / rate_hz, words)
    events[TrackKind.ALERTS] += _unfit(recording, run.entries if run else ())
    for row, fault in recording.faults:
        if isinstance(fault, Gap):
            label, lost_s = f"{fault.n_samples:,} samples lost", fault.n_samples / rate_hz
            add_moment(TrackKind.GAPS, row / rate_hz, label, f"That is {lost_s:.3f} s.")
        else:
            add_moment(TrackKind.GAPS, row / rate_hz, "break", fault.reason)
    return [Track(kind, own) for kind, own in events.items() if own]


def _unfit(recording: Recording, entries: Sequence[Entry]) -> Iterator[Annotation]:
    """Yield the stretches whose signal the engine would not decode, each with its fault."""
    statuses = [(e.row, e.event.fault) for e in entries if isinstance(e.event, Status)]
    changes = [next(same) for _, same in groupby(statuses, lambda status: status[1])]
    for (start, fault), (stop, _) in pairwise([*changes, (recording.n_samples, "")]):
        if fault:
            yield Annotation(start / recording.info.rate_hz, stop / recording.info.rate_hz, fault)
