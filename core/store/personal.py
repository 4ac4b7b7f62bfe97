"""Settings that follow a subject's record.

`{field}` stands for that field's value. Four words stand for what `affected_side` implies, alone or
as an item of a list: a limb's side, or the sensorimotor electrodes of a hemisphere.
"""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from rolandic.core.decoding.training.electrodes import sensorimotor
from rolandic.core.errors import InputError
from rolandic.core.signal.sides import hemisphere, opposite
from rolandic.core.store.entries import Person

AFFECTED = "affected"
_SIDE_FIELD = "affected_side"
_FIELD = re.compile(r"\{\s*([\w -]+?)\s*\}")
_WORD = re.compile(r"(?<![^,=])\s*((?:un)?affected|(?:ipsi|contra)lesional)\s*(?![^,])", re.I)


def field_in(value: object) -> str | None:
    """Return the name in a value that is `{name}`."""
    found = _FIELD.fullmatch(value) if isinstance(value, str) else None
    return found[1] if found else None


def follows_record(value: object) -> bool:
    return bool(field_in(value) or _WORD.search(_as_text(value)))


def check_record(values: Iterable[object], person: Person, subject_id: str | None) -> None:
    """Refuse a subject whose record lacks what one of these values follows."""
    for value in values:
        words = {word.lower() for word in _WORD.findall(_as_text(value))}
        name = _SIDE_FIELD if words else field_in(value)
        if name is None:
            continue
        said, own = min(words, default=f"{{{name}}}"), person.value(name)
        if subject_id is None:
            raise InputError(f'"{said}" follows a subject\'s record. Name one with `subject=`.')
        sides = ("left", "right", "both") if words == {AFFECTED} else ("left", "right")
        if own is None or (words and own not in sides):
            has = f"no {name}" if own is None else f'"{own}" as its {name}'
            need = "the side of one weak hand, left or right" if words else "it"
            raise InputError(
                f'The record of "{subject_id}" has {has}, and the setting "{said}" needs {need}. '
                f"Enter that in their record, or use `rolandic subject {subject_id} "
                f"--set {name}={'left|right' if words else 'VALUE'}`."
            )


def personalised(
    values: Mapping[str, Any], person: Person, channels: Sequence[str] | None = None
) -> dict[str, Any]:
    """Return those values that follow the record, as it has them. An empty field gives None.

    A word stays as it is where the record has no side, and so does a hemisphere with no `channels`.
    """
    changed: dict[str, Any] = {}
    for key, value in values.items():
        if name := field_in(value):
            changed[key] = person.value(name)
        elif (own := _with_sides(key, text := _as_text(value), person, channels)) != text:
            changed[key] = own if isinstance(value, str) else own.split(",")
    return changed


def _as_text(value: object) -> str:
    if isinstance(value, list | tuple):
        return ",".join(item for item in value if isinstance(item, str))
    return value if isinstance(value, str) else ""


def _with_sides(key: str, text: str, person: Person, channels: Sequence[str] | None) -> str:
    def meaning(found: re.Match[str]) -> str:
        word, weak = found[1].lower(), person.affected_side
        if weak == "both" and word == AFFECTED:
            return "hands" if key == "classes" else weak
        if weak not in ("left", "right"):
            return found[0]
        side = weak if word in (AFFECTED, "contralesional") else opposite(weak)
        if word.endswith(AFFECTED):
            return side
        return found[0] if channels is None else ",".join(_over(side, word, channels))

    return _WORD.sub(meaning, text)


def _over(side: str, word: str, channels: Sequence[str]) -> list[str]:
    if found := [label for label in sensorimotor(channels) if hemisphere(label) == side]:
        return found
    raise InputError(
        f'"{word}" means the {side} hemisphere, where no channel is known to lie. '
        "Name the channels with `profile=` or `montage=`, or list them one by one."
    )
