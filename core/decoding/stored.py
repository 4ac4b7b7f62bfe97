"""Reading and migrating the versioned JSON of a model or a prior."""

import json
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

from pydantic import ValidationError

from rolandic.core.errors import InputError
from rolandic.core.masking import unmasked
from rolandic.core.record import Record, first_problem
from rolandic.core.text import read_text

VERSION = 3
"""Of the formats of models and priors."""
_LARGEST_BYTES = 1 << 27
_Stored = TypeVar("_Stored", bound=Record)


def migrate_decoder(stored: Any) -> Any:
    """Return the JSON of a model or a prior in today's format. Anything else is left as it is."""
    if not (isinstance(stored, dict) and stored.get("version") in (1, 2)):
        return stored
    stored = stored | {"version": VERSION}
    if "band_hz" in stored:  # A prior had one band.
        band = {key: stored.pop(key, None) for key in ("band_hz", "covariance", "departures")}
        stored["bands"] = [band]
    # A model held the state of a regression that could replace it, but never gave its control.
    history, origin = stored.pop("history", None), stored.get("origin", {})
    with suppress(TypeError, KeyError, AttributeError):
        before = max(history["n_trials"] - origin.get("adapted_trials", 0), 0)
        stored["origin"] = origin | {"calibration_trials": before}
    return stored


def load_stored(path: Path, record: type[_Stored], *, made_by: str) -> _Stored:
    """Read a model or a prior. `made_by` is the command that writes such files."""
    what = record.__name__.lower()
    cure = f"Give a {what} that `rolandic {made_by}` wrote."
    try:
        stored = json.loads(unmasked(read_text(path, max_bytes=_LARGEST_BYTES, what=what)))
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not a {what}: it is not whole JSON. {cure}") from error
    version = stored.get("version") if isinstance(stored, dict) else None
    if isinstance(version, int) and version > VERSION:
        raise InputError(
            f"{path} is a version {version} {what}, from a newer Rolandic; this one reads up to "
            f"version {VERSION}. Update Rolandic."
        )
    try:
        return record.model_validate(migrate_decoder(stored))
    except ValidationError as error:
        problem = first_problem(error)
        raise InputError(f"{path} is not a valid {what} ({problem}). {cure}") from error
