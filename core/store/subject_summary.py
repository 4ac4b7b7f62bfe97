"""All that an operator may see of one subject, as `rolandic subject` shows it."""

from datetime import datetime
from pathlib import Path

from rolandic.core.record import Record
from rolandic.core.store.entries import Enrolled, ImpedanceMeasured, Note, Person, Withdrawn
from rolandic.core.store.people import person_of
from rolandic.core.store.subject import Subject


class ListedRun(Record):
    """One of a subject's runs, in brief."""

    recording: Path
    started: datetime
    task: str
    accuracy: float | None
    chance: float | None
    simulated: bool
    note: str
    excluded: str
    model_of: tuple[str, ...]


class ListedNote(Record):
    """One of the operator's notes about a subject."""

    time: datetime
    text: str
    adverse_event: bool


class ListedModel(Record):
    """One of a subject's saved models, in brief."""

    model: Path
    current: bool
    reason: str
    provenance: str


class SubjectSummary(Record):
    """A subject's record, with their runs, notes and models, each oldest first."""

    subject: str
    person: Person
    studies: tuple[str, ...]
    blinded: bool
    withdrawn: bool
    without: tuple[str, ...]
    runs: tuple[ListedRun, ...]
    notes: tuple[ListedNote, ...]
    impedances: tuple[ImpedanceMeasured, ...]
    models: tuple[ListedModel, ...]
    """While they are blinded, only the calibrations, with none marked as current."""


def summarise_subject(subject: Subject) -> SubjectSummary:
    runs = [
        ListedRun(
            recording=run.path,
            started=run.started,
            task=run.task,
            accuracy=run.summary.accuracy,
            chance=run.summary.chance,
            simulated=run.simulated,
            note=run.note,
            excluded=run.excluded,
            model_of=run.model_of,
        )
        for run in subject.runs()
    ]
    notes = [
        ListedNote(time=note.time, text=note.text, adverse_event=note.adverse_event)
        for note in subject.entries_of(Note)
    ]
    models = [
        ListedModel(model=m.path, current=m.current, reason=m.reason, provenance=m.provenance)
        for m in subject.models()
    ]
    return SubjectSummary(
        subject=subject.id,
        person=person_of(subject),
        studies=[entry.study for entry in subject.entries_of(Enrolled)],
        blinded=subject.blinded,
        withdrawn=bool(subject.entries_of(Withdrawn)),
        without=subject.kept_without,
        runs=runs,
        notes=notes,
        impedances=subject.entries_of(ImpedanceMeasured),
        models=models,
    )
