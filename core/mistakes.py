"""What a record refuses in a file's settings, each named as the file's author would find it."""

from collections.abc import Mapping
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from rolandic.core.record import reason_of

_IN_TOML_WORDS = {
    "missing": "it is missing",
    "tuple_type": "it must be a list in [brackets]",
    "dict_type": "it must be a table",
    "model_type": "it must be a table",
}


def list_mistakes(error: ValidationError, fields: Mapping[str, Any]) -> list[str]:
    """Return one line for each setting, though a union fails once for each of its types."""
    reasons: dict[tuple[str | int, ...], dict[str, None]] = {}
    for problem in error.errors():
        reason = _IN_TOML_WORDS.get(problem["type"]) or reason_of(problem)
        reasons.setdefault(_place(problem, fields), {})[reason] = None
    lines = []
    for place, found in reasons.items():
        # A list whose items are wrong is also too short, and a union of the wrong other type.
        if not any(other[: len(place)] == place != other for other in reasons):
            lines.append(": ".join(filter(None, [_named(place, fields), "; or ".join(found)])))
    return lines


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
