"""The header of an EEGLAB data set, read in a process of its own.

SciPy's reader of MATLAB files can crash on a damaged one, and would take the program with it.
"""

import subprocess
import sys
from pathlib import Path

from rolandic.core.record import Record


class EeglabHeader(Record):
    """The size that an EEGLAB data set states, and where its samples are."""

    n_channels: int
    n_samples: int
    n_epochs: int
    samples_file: str
    """Empty if the samples are in the data set itself."""


def probe(path: Path) -> EeglabHeader:
    """Raise ValueError if the file is not a data set that can be read."""
    done = subprocess.run([sys.executable, "-m", __name__, path], capture_output=True, check=False)
    if done.returncode:
        raise ValueError("it is a MATLAB file, but is damaged or holds no EEGLAB data set")
    return EeglabHeader.model_validate_json(done.stdout)


def _read_header(path: str) -> EeglabHeader:
    from pymatreader import read_mat

    fields = read_mat(path)
    fields = fields.get("EEG", fields)
    return EeglabHeader(
        n_channels=int(fields["nbchan"]),
        n_samples=int(fields["pnts"]),
        n_epochs=int(fields.get("trials", 1)),
        samples_file=fields["data"] if isinstance(fields["data"], str) else "",
    )


if __name__ == "__main__":
    sys.stdout.buffer.write(_read_header(sys.argv[1]).model_dump_json().encode())
