"""A recording that is open in the viewer, and the editing of its marks."""

from collections.abc import Sequence

from rolandic.core.analysis.viewer.tracks import (
    Annotation,
    Track,
    TrackKind,
    tracks_of,
    trial_event,
)
from rolandic.core.decoding.classes import find_cues
from rolandic.core.errors import InputError
from rolandic.core.hardware.profiles import resolve_overrides
from rolandic.core.io.marks import Marks, read_marks, write_marks
from rolandic.core.io.readers import open_recording
from rolandic.core.io.sample_clock import SampleClock
from rolandic.core.session.settings import ReplaySettings
from rolandic.core.store.store import visible_run_of
from rolandic.core.tasks.frame import Trial


class ViewedRecording:
    """Any readable recording, with the events that may be seen. It needs no marker and no model."""

    def __init__(self, settings: ReplaySettings) -> None:
        overrides = resolve_overrides(settings.profile, settings.overrides)
        self.recording = recording = open_recording(settings.path, overrides, marked=False)
        if not recording.n_samples:
            raise InputError(f"{settings.path.name} holds no samples. Open another recording.")
        self.clock = SampleClock(recording)
        self.warnings = list(recording.warnings)
        self.marks = Marks()
        self._earlier: list[Marks] = []
        run = visible_run_of(recording)
        self.blinded = bool(run and run.summary.blinded)
        self._trials = run.trials if run else ()
        cue_labels = {}
        try:
            self.marks = self._stored_marks()
            if settings.classes:
                found = recording.marker_labels(with_idle=True)
                cue_labels = find_cues(found, settings.classes, recording.path.name)
        except InputError as error:
            self.warnings.append(str(error))
        self.tracks = tracks_of(recording, run, cue_labels)

    @property
    def bad_channels(self) -> set[str]:
        return {*self.recording.marked_bad, *self.marks.bad_channels}

    @property
    def bad_spans(self) -> Track:
        spans_s = self.marks.bad_spans_s
        return Track(TrackKind.BAD, (Annotation(a, b, f"{b - a:.2f} s") for a, b in spans_s))

    def replayed(self, trials: Sequence[Trial]) -> Track:
        """Return a replay's trials, unless they only repeat the run's own."""
        is_new = tuple(trials) != self._trials[: len(trials)]
        return Track(TrackKind.REPLAYED, (trial_event(t, self.clock) for t in trials if is_new))

    def toggle_channel(self, label: str) -> None:
        marks, name = self._stored_marks(), self.recording.path.name
        if label in marks.bad_channels:
            self._save(marks, bad_channels=[one for one in marks.bad_channels if one != label])
        elif label in self.recording.marked_bad:
            raise InputError(f"{name} itself states that {label} is bad, and is never rewritten.")
        elif label not in self.recording.info.signal_labels:
            raise InputError(f"{label} is not EEG or ECoG, so no decoder reads it anyway.")
        else:
            self._save(marks, bad_channels=[*marks.bad_channels, label])

    def mark_span(self, from_s: float, to_s: float) -> None:
        """Mark the samples between two times, in either order."""
        rate_hz, n_samples = self.recording.info.rate_hz, self.recording.n_samples
        start, stop = sorted(min(max(round(s * rate_hz), 0), n_samples) for s in (from_s, to_s))
        if start < stop:
            marks = self._stored_marks()
            self._save(marks, bad_spans_s=[*marks.bad_spans_s, (start / rate_hz, stop / rate_hz)])

    def unmark_span(self, time_s: float) -> None:
        marks = self._stored_marks()
        self._save(marks, bad_spans_s=[s for s in marks.bad_spans_s if not s[0] <= time_s <= s[1]])

    def undo(self) -> None:
        if self._earlier:
            write_marks(self.recording.path, self._earlier[-1], self.recording.info)
            self.marks = self._earlier.pop()

    def _stored_marks(self) -> Marks:
        """Each edit reads them anew, so that it loses nothing that was typed into their file."""
        return read_marks(self.recording.path, self.recording.info)

    def _save(self, before: Marks, **changes: object) -> None:
        after = before.replace(**changes)
        if after != before:
            write_marks(self.recording.path, after, self.recording.info)
            self._earlier.append(before)
        self.marks = after
