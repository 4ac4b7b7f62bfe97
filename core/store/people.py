"""A subject's record, notes and withdrawal, and the summary that `rolandic subject` shows."""

import math
import re
from collections.abc import Mapping, Sequence
from datetime import date, datetime
from pathlib import Path
from typing import Literal

from rolandic.core.errors import InputError
from rolandic.core.record import Record
from rolandic.core.store.entries import (
    Described,
    Enrolled,
    ImpedanceMeasured,
    Note,
    Person,
    Withdrawn,
    adverse_events,
    person_in,
)
from rolandic.core.store.subject import Subject

FieldKind = Literal["text", "number"] | tuple[str, ...]
"""What a field holds: text, a number, or one of some choices."""

STANDARD_FIELDS: dict[str, FieldKind] = {
    "handedness": ("right", "left", "both"),
    "affected_side": ("right", "left", "both", "none"),
}
"""The fields of every subject's record."""

_A_NAME = re.compile(r"((first|last|full|given|family|sur)_?)?name")
_EARLIEST = date(2000, 1, 1)
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")


def person_of(subject: Subject) -> Person:
    return person_in(subject.journal.read())


def describe(
    subject: Subject,
    values: Mapping[str, str | float | None],
    fields: Mapping[str, FieldKind] | None = None,
) -> Person:
    """Change some fields of a subject's record. None or an empty text clears one.

    `fields` are a protocol's. Without them, any field is taken as it is given.
    """
    kinds = {**(fields or {}), **STANDARD_FIELDS}
    spelt = {plain(name): name for name in (*person_of(subject).fields, *kinds)}
    changes: dict[str, str | float | None] = {}
    for key, value in values.items():
        name = spelt.get(plain(key), key.strip())
        if not name or _A_NAME.fullmatch(plain(name)):
            raise InputError(f'A record has no field "{key}". Keep names out of the data folder.')
        if value is None or not str(value).strip():
            changes[name] = None
        elif name in kinds:
            changes[name] = checked_value(name, str(value).strip(), kinds[name])
        elif fields is None:
            changes[name] = value.strip() if isinstance(value, str) else value
        else:
            raise InputError(f'The protocol has no field "{key}". Give {", ".join(kinds)}.')
    subject.create()
    with subject.journal.locked():
        before = person_of(subject)
        standard = {name: changes.pop(name, before.value(name)) for name in STANDARD_FIELDS}
        own = {name: v for name, v in (before.fields | changes).items() if v is not None}
        person = Person.model_validate(standard | {"fields": own})
        subject.journal.append(Described(person=person))
    return person


def add_note(subject: Subject, text: str, *, adverse_event: bool = False) -> None:
    if not text.strip():
        raise InputError("The note is empty. Say what happened.")
    subject.journal.append(Note(text=text.strip(), adverse_event=adverse_event))


def add_adverse_event(
    subject: Subject,
    text: str,
    *,
    day: str | date | None = None,
    serious: bool | None = None,
    related: bool | None = None,
    amends: int | None = None,
) -> None:
    """`amends` is the number of an earlier event, from 1, which keeps what is not given anew."""
    if not text.strip():
        raise InputError("The adverse event has no words. Say what happened.")
    given = {"day": past_day(day), "serious": serious, "related": related}
    with subject.journal.locked():
        event = Note(text=text.strip(), adverse_event=True, day=date.today())
        if amends is not None:
            events = adverse_events(subject.journal.read())
            if not 1 <= amends <= len(events):
                raise InputError(
                    f'"{subject.id}" has no adverse event {amends}, but {len(events)} in all. '
                    "Check its number."
                )
            old = events[amends - 1]
            event = event.replace(
                day=old.began, serious=old.serious, related=old.related, amends=old.id
            )
        subject.journal.append(event.replace(**given))


def withdraw(subject: Subject, reason: str = "") -> None:
    """End a subject's part in every study. Their data are kept. No reason is needed."""
    with subject.journal.locked():
        if not subject.journal.all(Withdrawn):
            subject.journal.append(Withdrawn(reason=reason.strip()))


def plain(name: str) -> str:
    """Return a name without its case and its kind of separator."""
    return re.sub(r"[\s_-]+", "_", name.strip().casefold())


def past_day(day: str | date | None) -> date | None:
    """Read a typed day, if there is one. Only the order year, month, day is unambiguous."""
    if not (text := str(day or "").strip()):
        return None
    try:
        read = datetime.fromisoformat(text).date()
    except ValueError:
        raise InputError(f'`day=` cannot be "{text}". Write it like {date.today()}.') from None
    if not _EARLIEST <= read <= date.today():
        raise InputError(f"`day=` cannot be {read}. Give one from {_EARLIEST.year} up to today.")
    return read


def checked_value(name: str, text: str, kind: FieldKind) -> str | float:
    """Read a typed value. A number may have a decimal comma, and a choice any case."""
    if kind == "text":
        return text
    return _number(name, text) if kind == "number" else _choice(name, text, kind)


def _number(name: str, text: str) -> float:
    try:
        number = float(text.replace(",", "."))
    except ValueError:
        number = math.nan
    if not math.isfinite(number) or _GROUPED.fullmatch(text) or "_" in text:
        raise InputError(f'{name} cannot be "{text}". Give a number, like 1234.5.')
    return number


def _choice(name: str, text: str, choices: Sequence[str]) -> str:
    alike = [choice for choice in choices if choice.casefold() == text.casefold()]
    if not alike:
        raise InputError(f'{name} cannot be "{text}". Give one of {", ".join(choices)}.')
    return text if text in alike else alike[0]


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


class ListedEvent(Record):
    """One of a subject's adverse events, as it was last amended."""

    number: int
    day: date
    text: str
    serious: bool | None
    related: bool | None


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
    adverse_events: tuple[ListedEvent, ...]
    impedances: tuple[ImpedanceMeasured, ...]
    models: tuple[ListedModel, ...]
    """As `Subject.models` gives them."""
    warnings: tuple[str, ...]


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
    events = [
        ListedEvent(number=n, day=e.began, text=e.text, serious=e.serious, related=e.related)
        for n, e in enumerate(adverse_events(subject.entries()), 1)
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
        adverse_events=events,
        impedances=subject.entries_of(ImpedanceMeasured),
        models=models,
        warnings=[
            f"{flaw.in_words()} Restore it from a backup."
            for flaw in subject.journal.contents().flaws
        ],
    )
