"""The variables of a MATLAB file, read in a process of its own.

SciPy's reader can crash on a damaged file, and would take the program with it.
"""

import pickle
import subprocess
import sys
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from rolandic.core.errors import InputError

Struct = dict[str, Any]
"""By names in lower case. A value is a struct, a list, a text, an array of numbers, or None."""

_MAX_EXPANSION = 200
_SPARE_BYTES = 1 << 32
_SPARE_S = 60.0
_SLOWEST_BYTES_PER_S = 1e6


def load_variables(path: Path) -> Struct:
    """Read any version up to 7.3. Raise ValueError if that cannot be done."""
    if find_spec("pymatreader") is None:
        raise InputError(
            f"{path.name} is a MATLAB file, and needs pymatreader, which is left out on Python "
            "3.15 because its h5py has no wheel there. Run `pip install pymatreader`, or install "
            "Rolandic on Python 3.14 or older."
        )
    timeout_s = _SPARE_S + path.stat().st_size / _SLOWEST_BYTES_PER_S
    command = [sys.executable, "-P", "-W", "ignore", "-m", __name__, str(path)]
    try:
        done = subprocess.run(command, capture_output=True, check=False, timeout=timeout_s)
    except subprocess.TimeoutExpired as error:
        raise ValueError(f"its variables were not read within {timeout_s:.0f} s") from error
    if done.returncode:
        cause = done.stderr.decode(errors="replace").strip().rpartition("\n")[2][:150]
        raise ValueError(f"its variables cannot be unpacked ({cause or 'the reader crashed'})")
    variables: Struct = pickle.loads(done.stdout)
    return variables


def plain(value: Any) -> Any:
    """Return what the library read in the few types of a `Struct`, whatever the file's version."""
    if isinstance(value, dict):
        return {key.lower(): plain(item) for key, item in value.items() if key[:1] not in "_#"}
    if isinstance(value, str):
        return value.replace("\0", "").strip()
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    array = np.asarray(value.toarray() if hasattr(value, "toarray") else value)
    if array.dtype.kind in "biuf":
        return array
    if array.dtype.kind == "U" or (array.dtype.kind == "O" and array.ndim):
        return plain(array.tolist())
    return None


def _limit_memory(path: Path) -> None:
    """A few bytes can claim, or unpack to, more than the computer has."""
    if sys.platform != "win32":
        import resource

        most_bytes = _SPARE_BYTES + _MAX_EXPANSION * path.stat().st_size
        with suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_DATA, (most_bytes, most_bytes))


if __name__ == "__main__":
    from pymatreader import read_mat

    _limit_memory(Path(sys.argv[1]))
    pickle.dump(plain(read_mat(sys.argv[1])), sys.stdout.buffer, pickle.HIGHEST_PROTOCOL)
