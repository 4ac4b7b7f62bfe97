"""The variables of a MATLAB file, read in a process of its own.

SciPy's reader can crash on a damaged file, and would take the program with it.
"""

import pickle
import subprocess
import sys
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path

from rolandic.core.errors import InputError
from rolandic.core.io.arrays.variables import MAX_EXPANSION, Struct, plain

MATLAB_MAGIC = rb"MATLAB \d|[\0\n\x14\x1e\x28\x32]\0{3}[\s\S]{8}\0{4}[\x02-\x40]\0{3}[A-Za-z]"
"""Version 4 has no signature, but begins with a variable's header."""

_SPARE_BYTES = 1 << 32
_SPARE_S = 60.0
_SLOWEST_BYTES_PER_S = 1e6


def load_variables(path: Path) -> Struct:
    """Read any version up to 7.3."""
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
        raise _unreadable(path, f"were not read within {timeout_s:.0f} s") from error
    if done.returncode:
        cause = done.stderr.decode(errors="replace").strip().rpartition("\n")[2][:150]
        raise _unreadable(path, f"cannot be unpacked ({cause or 'the reader crashed'})")
    variables: Struct = pickle.loads(done.stdout)
    return variables


def _unreadable(path: Path, cause: str) -> InputError:
    return InputError(
        f"Cannot read {path} as MATLAB: its variables {cause}. If it is cut off, use another copy; "
        "or else save it again with plain matrices only."
    )


def _limit_memory(path: Path) -> None:
    """A few bytes can claim, or unpack to, more than the computer has."""
    if sys.platform != "win32":
        import resource

        most_bytes = _SPARE_BYTES + MAX_EXPANSION * path.stat().st_size
        with suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_DATA, (most_bytes, most_bytes))


if __name__ == "__main__":
    from pymatreader import read_mat

    _limit_memory(Path(sys.argv[1]))
    pickle.dump(plain(read_mat(sys.argv[1])), sys.stdout.buffer, pickle.HIGHEST_PROTOCOL)
