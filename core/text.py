"""Text files as people really save them: any usual encoding, line ending and letter case."""

import math
import re
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from enum import EnumType
from pathlib import Path
from typing import Any, TypeVar, get_args, get_origin

from charset_normalizer import CharsetMatch, from_bytes
from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from rolandic.core.errors import InputError
from rolandic.core.record import did_you_mean, reason_of

MAX_TOML_BYTES = 1 << 20
_MOST_MISTAKES = 10
_MOST_KEY_PARTS = 32
_LONG_KEY = re.compile(
    rf"""(?:\.[ \t]*+(?:[\w-]++|"(?:\\.|[^"\\\n])*+"|'[^'\n]*+')[ \t]*+){{{_MOST_KEY_PARTS}}}"""
)
"""tomllib's time and memory grow with the square of a dotted key's parts."""

_ENCODINGS = ["utf_32", "utf_16", "utf_8", "cp1252", "latin_1"]
"""In order of preference. The first two need a byte order mark, and the last fits any bytes."""

RecordType = TypeVar("RecordType", bound=BaseModel)
Place = tuple[str | int, ...]
"""The keys and indexes that lead to a value."""


def decoded(content: bytes) -> CharsetMatch:
    """Return the text of a user's bytes, as `str()` of the result, and its `encoding`."""
    # The library's own ranking, by how much a text looks like prose, takes a table's UTF-8 "μV"
    # for Windows-1252. So no candidate is dropped for its looks, and our order decides.
    matches = from_bytes(
        content, cp_isolation=_ENCODINGS, threshold=math.inf, preemptive_behaviour=False
    )
    return min(matches, key=lambda match: _ENCODINGS.index(match.encoding))


@contextmanager
def reading(path: Path, what: str) -> Iterator[None]:
    """Explain a failure to read `path`, which is the user's `what` (a profile, a recording)."""
    try:
        if not path.is_file():  # Opening a pipe or a device could block for ever.
            problem = "is not a file" if path.exists() else "does not exist"
            raise InputError(f"The {what} {path} {problem}. Check the path.")
        yield
    except OSError as error:
        raise InputError(
            f"Cannot read the {what} {path}: {error.strerror or error}. "
            "Check the path, and close any program that holds the file."
        ) from error


def read_text(path: Path, *, max_bytes: int, what: str) -> str:
    """Return a small file's text, with lines that end in a line feed."""
    with reading(path, what), path.open("rb") as file:
        if path.stat().st_size > max_bytes:
            raise InputError(
                f"{path} is over {max_bytes / 2**20:g} MiB, too large for a {what}. Check the path."
            )
        content = file.read(max_bytes)
    text = str(decoded(content)).rstrip("\x1a\0")
    if "\0" in text:
        raise InputError(
            f"{path} is not text, so it cannot be a {what}. Check the path, or save it as UTF-8."
        )
    return re.sub(r"\r+\n?", lambda m: "\n" if m[0][-1] == "\n" else "\n" * len(m[0]), text)


def plain_key(key: str) -> str:
    return re.sub(r"[\s-]", "_", key.strip().lower())


def toml_fields(text: str, path: Path, record_type: type[BaseModel], what: str) -> dict[str, Any]:
    """Parse the text of the file at `path`, and spell its keys and keywords as the record does."""
    if long_key := _LONG_KEY.search(text):
        line = text.count("\n", 0, long_key.start()) + 1
        raise InputError(
            f"Line {line} of the {what} {path} has a key of over {_MOST_KEY_PARTS} parts. "
            "No setting lies so deep: remove it."
        )
    try:
        fields = _respelt(tomllib.loads(text), record_type)
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"The {what} {path} is not valid TOML: {error}. "
            'Write each setting once, as name = "text" in straight quotes, or name = 1.5.'
        ) from error
    if field := record_type.model_fields.get("version"):
        version, newest = fields.get("version"), field.default
        if isinstance(version, int) and isinstance(newest, int) and version > newest:
            raise InputError(
                f"The {what} {path} is of version {version}, from a newer Rolandic; this one reads "
                f"up to {newest}. Upgrade Rolandic."
            )
    return fields


def read_toml(path: Path, record_type: type[RecordType], what: str) -> RecordType:
    """Return a TOML file as a validated record. Its keys and keywords may be in any case."""
    return parse_toml(read_text(path, max_bytes=MAX_TOML_BYTES, what=what), path, record_type, what)


def parse_toml(text: str, path: Path, record_type: type[RecordType], what: str) -> RecordType:
    fields = toml_fields(text, path, record_type, what)
    try:
        return record_type.model_validate(fields)
    except ValidationError as error:
        mistakes = list_mistakes(error, fields, record_type)
        if len(mistakes) == 1:
            message = f"The {what} {path} has a mistake. {mistakes[0]}. Correct it and try again."
        else:
            which = f"The first {_MOST_MISTAKES}" if mistakes[_MOST_MISTAKES:] else "These"
            heading = f"The {what} {path} has {len(mistakes)} mistakes. {which} need correcting:"
            message = "\n- ".join([heading, *mistakes[:_MOST_MISTAKES]])
        raise InputError(message) from error


def _respelt(table: Mapping[str, Any], record_type: type[BaseModel]) -> dict[str, Any]:
    """Respell the keys that name fields. Those of a free table, such as labels, stay."""
    fields: dict[str, Any] = {}
    for key, value in table.items():
        name = plain_key(key)
        if name in fields:
            raise ValueError(f"{name} is set twice")
        field = record_type.model_fields.get(name)
        fields[name if field else key] = _respelt_value(value, field.annotation) if field else value
    return fields


def _respelt_value(value: Any, annotation: object) -> Any:
    parts = list(_parts(annotation))
    inner = next((p for p in parts if isinstance(p, type) and issubclass(p, BaseModel)), None)
    if isinstance(value, str) and value.strip().lower() in parts:
        return value.strip().lower()
    if isinstance(value, dict) and get_origin(annotation) is dict:
        return {key: _respelt_value(item, get_args(annotation)[1]) for key, item in value.items()}
    if inner and isinstance(value, dict):
        return _respelt(value, inner)
    if inner and isinstance(value, list):
        return [_respelt(item, inner) if isinstance(item, dict) else item for item in value]
    return value


def _parts(annotation: object) -> Iterator[object]:
    """Yield the types in an annotation, and the keywords that it allows."""
    yield annotation
    for part in annotation if isinstance(annotation, EnumType) else get_args(annotation):
        yield from _parts(part)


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
    found = mistakes_by_place(error, fields, record_type).items()
    return [": ".join(filter(None, [_named(place, fields), reason])) for place, reason in found]


def mistakes_by_place(
    error: ValidationError, fields: Mapping[str, Any], record_type: type[BaseModel]
) -> dict[Place, str]:
    reasons: dict[Place, dict[str, None]] = {}
    for problem in error.errors():
        reason = _IN_TOML_WORDS.get(problem["type"]) or reason_of(problem)
        if problem["type"] == "extra_forbidden":
            *tables, key = _place(problem, fields) or problem["loc"]
            meant = did_you_mean(str(key), _keys_of(record_type, tables)).strip()
            reason += f" ({meant})" if meant else ""
        reasons.setdefault(_place(problem, fields), {})[reason] = None
    # A list whose items are wrong is also too short, and a union of the wrong other type.
    return {
        place: "; or ".join(found)
        for place, found in reasons.items()
        if not any(other[: len(place)] == place != other for other in reasons)
    }


def _keys_of(annotation: Any, tables: list[str | int]) -> list[str]:
    """Return the keys that the table at this place may have."""
    if not (isinstance(annotation, type) and issubclass(annotation, BaseModel)):
        return [key for part in get_args(annotation) for key in _keys_of(part, tables)]
    for depth, name in enumerate(tables):
        if field := annotation.model_fields.get(str(name)):
            return _keys_of(field.annotation, tables[depth + 1 :])
    return list(annotation.model_fields)


def _place(problem: ErrorDetails, fields: Mapping[str, Any]) -> Place:
    """Return the keys that lead to a problem, without the names of types that stand among them."""
    value: Any = fields
    place = []
    for part in problem["loc"]:
        keys = range(len(value)) if isinstance(value, list) else value
        if isinstance(keys, range | dict) and part in keys:
            value = value[part]
            place.append(part)
    return (*place, problem["loc"][-1]) if problem["type"] == "missing" else tuple(place)


def _named(place: Place, fields: Mapping[str, Any]) -> str:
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
