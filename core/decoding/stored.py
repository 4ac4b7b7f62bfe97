"""Reading the versioned JSON of a model or a prior."""

import json
from pathlib import Path
from typing import TypeVar

from pydantic import ValidationError

from rolandic.core.errors import InputError
from rolandic.core.record import Record, first_problem
from rolandic.core.text import read_text

_LARGEST_BYTES = 1 << 27
_Stored = TypeVar("_Stored", bound=Record)


def load_stored(path: Path, record: type[_Stored], *, made_by: str) -> _Stored:
    """`made_by` is the command that writes such files. The newest version is the record's own."""
    what, newest = record.__name__.lower(), record.model_fields["version"].default
    cure = f"Give a {what} that `rolandic {made_by}` wrote."
    try:
        stored = json.loads(read_text(path, max_bytes=_LARGEST_BYTES, what=what))
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not a {what}: it is not whole JSON. {cure}") from error
    version = stored.get("version") if isinstance(stored, dict) else None
    if isinstance(version, int) and version > newest:
        raise InputError(
            f"{path} is a version {version} {what}, from a newer Rolandic; this one reads up to "
            f"version {newest}. Update Rolandic."
        )
    try:
        return record.model_validate(stored)
    except ValidationError as error:
        problem = first_problem(error)
        raise InputError(f"{path} is not a valid {what} ({problem}). {cure}") from error
