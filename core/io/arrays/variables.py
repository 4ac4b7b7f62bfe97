"""A file's named arrays in a few plain types, and loading NumPy's files without unpickling."""

import warnings
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from rolandic.core.errors import InputError

Struct = dict[str, Any]
"""By names in lower case. A value is a struct, a list, a text, an array of numbers, or None."""

NUMPY_MAGIC = rb"\x93NUMPY|PK\x03\x04[\s\S]{26}[^\0]*?\.npy"
MAX_EXPANSION = 200

_SPARE_BYTES = 1 << 24
_PICKLED = "Python objects, which are never unpickled because that could run code"


def plain(value: Any) -> Any:
    """Return what a library read in the few types of a `Struct`, whatever the file's version."""
    if isinstance(value, dict):
        return {key.lower(): plain(item) for key, item in value.items() if key[:1] not in "_#"}
    if isinstance(value, bytes):
        value = value.decode(errors="replace")
    if isinstance(value, str):
        return value.replace("\0", "").strip()
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    array = np.asarray(value.toarray() if hasattr(value, "toarray") else value)
    if array.dtype.kind in "biuf":
        return array
    # An array with no bytes may claim any shape.
    if array.nbytes and (array.dtype.kind in "US" or (array.dtype.kind == "O" and array.ndim)):
        return plain(array.tolist())
    return [] if array.dtype.kind in "UO" and not array.size else None


def load_numpy(path: Path) -> tuple[Struct, list[str]]:
    """Return the arrays of an `.npz`, or that of an `.npy` as `array`; and warnings."""
    try:
        with warnings.catch_warnings(action="ignore"):
            with path.open("rb") as file:
                is_archive = file.read(2) == b"PK"
            arrays = _unpacked(path) if is_archive else {"array": _mapped(path)}
        variables: Struct = plain({k: v.squeeze() for k, v in arrays.items() if v is not None})
    except (InputError, OSError):
        raise
    except Exception as error:  # NumPy and zipfile raise many kinds on a damaged file.
        cause = " ".join(str(error).split())[:150].rstrip(".") or "it is damaged"
        raise InputError(
            f"Cannot read {path} as NumPy: {cause}. If it is cut off, use another copy."
        ) from error
    pickled = ", ".join([name for name, array in arrays.items() if array is None][:10])
    cure = "Save plain arrays of numbers or text, as with `np.stack` or `.astype(str)`."
    if pickled and not variables:
        raise InputError(f"{path} holds {_PICKLED}. {cure}")
    return variables, [f"Left out of {path.name} as {_PICKLED}: {pickled}. {cure}"] * bool(pickled)


def _mapped(path: Path) -> Any:
    try:
        return np.lib.format.open_memmap(path, "r")
    except ValueError as error:
        if "Python objects" not in str(error):
            raise
    return None


def _unpacked(path: Path) -> dict[str, Any]:
    arrays: dict[str, Any] = {}
    with zipfile.ZipFile(path) as archive:
        members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
        if sum(m.file_size for m in members) > _SPARE_BYTES + MAX_EXPANSION * path.stat().st_size:
            raise InputError(
                f"{path} unpacks to over {MAX_EXPANSION} times its size, which is the limit. "
                "If it is a recording, save it with `np.savez`."
            )
        for member in members:
            name = member.filename.removesuffix(".npy")
            try:
                with archive.open(member) as file:
                    arrays[name] = np.lib.format.read_array(file, allow_pickle=False)
            except ValueError as error:
                if "allow_pickle" not in str(error):
                    raise
                arrays[name] = None
    return arrays
