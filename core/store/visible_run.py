"""A stored run behind the blinding filter: the only form in which analyses and views get one."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Self

from rolandic.core.io.marks import marks_path, with_marks
from rolandic.core.io.recording import Recording
from rolandic.core.io.run_file.run_log import NOTE_PREFIX, Entry, RunHeader, TrialEnded
from rolandic.core.io.run_file.run_reader import RunFile
from rolandic.core.io.run_file.summary import Summary, summarise
from rolandic.core.signal.arrays import FloatArray
from rolandic.core.signal.inputs import Marker
from rolandic.core.store.blinding import BlindingFilter
from rolandic.core.store.entries import Promotion, RunExcluded, RunRecorded, SubjectEntry
from rolandic.core.store.integrity import is_intact
from rolandic.core.tasks.frame import Trial
from rolandic.core.tasks.registry import TASKS, recorded_task
from rolandic.core.tasks.score import Score

DAMAGED = "Its file has been cut or changed since it was recorded."


@dataclass(frozen=True)
class OwnSignal:
    """The subject's own EEG and decoder output, which differ from what a sham run showed."""

    _file: RunFile

    @cached_property
    def recording(self) -> Recording:
        """A study's run is without its marks, since nothing done later may move an outcome."""
        file = self._file
        return file.recording if file.header.study else with_marks(file.recording)

    @property
    def trials(self) -> tuple[Trial, ...]:
        return self._file.decoded_trials

    @property
    def metrics(self) -> dict[str, float]:
        return self._file.decoded_metrics

    def control(self) -> FloatArray:
        """Return (frames, axes)."""
        return self._file.decoded_control()


@dataclass(frozen=True)
class VisibleRun:
    """A recorded run as its subject was shown it, with the journal's corrections."""

    _file: RunFile
    _filter: BlindingFilter
    subject: str
    """Whose it is, after any correction."""
    summary: Summary
    excluded: str = ""
    """The reason, if it is excluded."""

    @classmethod
    def of(
        cls, file: RunFile, blinding: BlindingFilter, folder: Path, entries: Sequence[SubjectEntry]
    ) -> Self:
        """`folder` is the subject's, and `entries` holds all that their journal says of it."""
        summary, excluded, key = summarise(file), "", file.header.key
        for one in entries:
            if isinstance(one, RunExcluded) and one.run == key:
                excluded = one.reason
            elif isinstance(one, RunRecorded) and one.run == key and one.complete:
                excluded = excluded or ("" if is_intact(file.path, one) else DAMAGED)
            elif isinstance(one, Promotion) and one.adapted and one.runs == (key,):
                model = folder / "models" / one.model
                summary = summary.replace(model=model, promoted=one.promoted, promotion=one.reason)
        return cls(file, blinding, folder.name, blinding.apply(summary), excluded)

    @property
    def path(self) -> Path:
        return self._file.path

    @property
    def complete(self) -> bool:
        """False if the run was killed, or the file is truncated."""
        return self._file.ending is not None

    @cached_property
    def header(self) -> RunHeader:
        return self._filter.apply(self._file.header)

    @cached_property
    def entries(self) -> tuple[Entry, ...]:
        """The log without its checksums and refitted models."""
        return tuple(self._filtered(self._file.entries))

    def log(self) -> Iterator[Entry]:
        return self._filtered(self._file.log())

    @property
    def trials(self) -> tuple[Trial, ...]:
        """All of them: scored, void and only cued."""
        return tuple(e.event.trial for e in self.entries if isinstance(e.event, TrialEnded))

    @property
    def notes(self) -> tuple[tuple[float, str], ...]:
        """The time and the text of each note that the operator typed during it."""
        markers = self._filter.select(
            e.event for e in self._file.entries if isinstance(e.event, Marker)
        )
        return tuple(
            (marker.row / self._file.header.info.rate_hz, marker.label.removeprefix(NOTE_PREFIX))
            for marker in markers
            if marker.label.startswith(NOTE_PREFIX)
        )

    def frames(self) -> FloatArray:
        """Return (frames, columns of `run_log.Column`)."""
        return self._filter.frame_table(self._file.frames())

    def goals(self) -> FloatArray | None:
        """Return (frames, x and y) of a moving target, if the task has one."""
        return self._file.goals()

    def drawn(self) -> FloatArray:
        """Return (painted hops, 2): the hop, and the ms from its last sample to the screen."""
        return self._file.drawn()

    @property
    def marks_note(self) -> str:
        """What a report must say of its marks file, if it has one."""
        if not (file := marks_path(self.path)).exists():
            return ""
        if self._file.header.study:
            return (
                f"{file.name} marks part of this run as bad, but a study's scores and measures "
                "do not heed marks. To leave the run out of them, exclude it."
            )
        applied = "".join(self.own.recording.marks_applied if self.own else ())
        return applied and f"{applied} Spectra and ERD leave that out; the score is as played."

    @cached_property
    def own(self) -> OwnSignal | None:
        """None while it is hidden."""
        return None if self._filter.hides_own_signal else OwnSignal(self._file)

    @property
    def yoked(self) -> bool:
        """The feedback is known to have been a donor's."""
        return self.header.setup.yoke is not None

    @property
    def cut_short(self) -> bool:
        """Its trials could end with the donor's, before the subject's own had been decided."""
        task = self.header.setup.task
        spec = TASKS.get(task.kind)
        return self.yoked and (spec is None or spec.paradigm_of(task).ends_early)

    def own_score(self) -> Score | None:
        """Return the score of the subject's own signal, or None while that is hidden."""
        if not (self.own and self.yoked):
            return self.summary if self.own else None
        chooses = recorded_task(self.summary.task).has_accuracy
        n_targets = len(self.header.targets) if chooses else None
        return Score.of(self.own.trials, n_targets, self.summary.duration_s)

    def _filtered(self, entries: Iterable[Entry]) -> Iterator[Entry]:
        for entry in entries:
            for event in self._filter.select([entry.event]):
                yield entry if event is entry.event else entry.model_copy(update={"event": event})
