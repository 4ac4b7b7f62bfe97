"""What is known of a subject as a person: their record, notes about them, and their leaving."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import Literal

from rolandic.core.errors import InputError
from rolandic.core.store.entries import Described, Note, Person, Withdrawn, person_in
from rolandic.core.store.subject import Subject

FieldKind = Literal["text", "number"] | tuple[str, ...]
"""What a field holds: text, a number, or one of some choices."""

USUAL_FIELDS: dict[str, FieldKind] = {
    "handedness": ("right", "left", "both"),
    "affected_side": ("right", "left", "both", "none"),
}
"""Those that every subject's record has."""

_A_NAME = re.compile(r"((first|last|full|given|family|sur)_?)?name")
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
    kinds = {**(fields or {}), **USUAL_FIELDS}
    spelt = {_plain(name): name for name in (*person_of(subject).fields, *kinds)}
    changes: dict[str, str | float | None] = {}
    for key, value in values.items():
        name = spelt.get(_plain(key), key.strip())
        if not name or _A_NAME.fullmatch(_plain(name)):
            raise InputError(f'A record has no field "{key}". Keep names out of the data folder.')
        if value is None or not str(value).strip():
            changes[name] = None
        elif name in kinds:
            changes[name] = _checked(name, str(value).strip(), kinds[name])
        elif fields is None:
            changes[name] = value.strip() if isinstance(value, str) else value
        else:
            raise InputError(f'The protocol has no field "{key}". Give {", ".join(kinds)}.')
    subject.create()
    with subject.journal.locked():
        before = person_of(subject)
        usual = {name: changes.pop(name, before.value(name)) for name in USUAL_FIELDS}
        own = {name: v for name, v in (before.fields | changes).items() if v is not None}
        person = Person.model_validate(usual | {"fields": own})
        subject.journal.append(Described(person=person))
    return person


def add_note(subject: Subject, text: str, *, adverse_event: bool = False) -> None:
    if not text.strip():
        raise InputError("The note is empty. Say what happened.")
    subject.journal.append(Note(text=text.strip(), adverse_event=adverse_event))


def withdraw(subject: Subject, reason: str = "") -> None:
    """End a subject's part in every study. Their data stay, and they owe no reason."""
    with subject.journal.locked():
        if not subject.journal.all(Withdrawn):
            subject.journal.append(Withdrawn(reason=reason.strip()))


def _plain(name: str) -> str:
    return re.sub(r"[\s_-]+", "_", name.strip().casefold())


def _checked(name: str, text: str, kind: FieldKind) -> str | float:
    if kind == "text":
        return text
    return _number(name, text) if kind == "number" else _choice(name, text, kind)


def _number(name: str, text: str) -> float:
    try:
        number = float(text.replace(",", "."))
    except ValueError:
        number = math.nan
    if not math.isfinite(number) or _GROUPED.fullmatch(text):
        raise InputError(f'{name} cannot be "{text}". Give a number, like 1234.5.')
    return number


def _choice(name: str, text: str, choices: Sequence[str]) -> str:
    alike = [choice for choice in choices if choice.casefold() == text.casefold()]
    if not alike:
        raise InputError(f'{name} cannot be "{text}". Give one of {", ".join(choices)}.')
    return text if text in alike else alike[0]
