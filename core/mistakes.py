"""What a record refuses in a file's settings, each named as the file's author would find it."""

from collections.abc import Mapping
from typing import Any, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from rolandic.core.record import did_you_mean, reason_of

_IN_TOML_WORDS = {
    "missing": "it is missing",
    "tuple_type": "it must be a list in [brackets]",
    "dict_type": "it must be a table",
    "model_type": "it must be a table",
}


def list_mistakes(
    error: ValidationError, fields: Mapping[str, Any], record_type: type[BaseModel]
) -> list[str]:
    """Return one line for each setting, though a union fails once for each of its types."""
    reasons: dict[tuple[str | int, ...], dict[str, None]] = {}
    for problem in error.errors():
        reason = _IN_TOML_WORDS.get(problem["type"]) or reason_of(problem)
        if problem["type"] == "extra_forbidden":
            *tables, key = _place(problem, fields) or problem["loc"]
            meant = did_you_mean(str(key), _keys_of(record_type, tables)).strip()
            reason += f" ({meant})" if meant else ""
        reasons.setdefault(_place(problem, fields), {})[reason] = None
    lines = []
    for place, found in reasons.items():
        # A list whose items are wrong is also too short, and a union of the wrong other type.
        if not any(other[: len(place)] == place != other for other in reasons):
            lines.append(": ".join(filter(None, [_named(place, fields), "; or ".join(found)])))
    return lines


def _keys_of(annotation: Any, tables: list[str | int]) -> list[str]:
    """Return the keys that the table at this place may have."""
    if not (isinstance(annotation, type) and issubclass(annotation, BaseModel)):
        return [key for part in get_args(annotation) for key in _keys_of(part, tables)]
    for depth, name in enumerate(tables):
        if field := annotation.model_fields.get(str(name)):
            return _keys_of(field.annotation, tables[depth + 1 :])
    return list(annotation.model_fields)


def _place(problem: ErrorDetails, fields: Mapping[str, Any]) -> tuple[str | int, ...]:
    """Return the keys that lead to a problem, without the names of types that stand among them."""
    value: Any = fields
    place = []
    for part in problem["loc"]:
        keys = range(len(value)) if isinstance(value, list) else value
        if isinstance(keys, range | dict) and part in keys:
            value = value[part]
            place.append(part)
    return (*place, problem["loc"][-1]) if problem["type"] == "missing" else tuple(place)


def _named(place: tuple[str | int, ...], fields: Mapping[str, Any]) -> str:
    """Write a place as `[[steps]] 2, runs`, counting from 1 as a reader does."""
    value: Any = fields
    parts = []
    keys: list[str] = []
    for part in place:
        value = value.get(part) if isinstance(value, dict) else value[part]
        if isinstance(part, str):
            keys.append(part)
        else:
            name = ".".join(keys)
            kind = f"[[{name}]]" if isinstance(value, dict) else f"{name}, item"
            parts.append(f"{kind} {part + 1}")
            keys = []
    return ", ".join(filter(None, [*parts, ".".join(keys)]))
