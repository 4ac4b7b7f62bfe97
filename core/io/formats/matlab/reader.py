"""A MATLAB file of any layout. To add one, write its function in a file here, and name it below."""

from pathlib import Path

import numpy as np

from rolandic.core.errors import InputError
from rolandic.core.io.contents import FileContents
from rolandic.core.io.formats.format import FileFormat
from rolandic.core.io.formats.matlab.bare import read_bare
from rolandic.core.io.formats.matlab.berlin import read_berlin
from rolandic.core.io.formats.matlab.biosig import read_biosig
from rolandic.core.io.formats.matlab.bnci import read_bnci
from rolandic.core.io.formats.matlab.eeglab_struct import read_eeglab_struct
from rolandic.core.io.formats.matlab.gtec import read_gtec
from rolandic.core.io.formats.matlab.layout import MatFile
from rolandic.core.io.formats.matlab.loading import load_variables
from rolandic.core.signal.stream import StreamOverrides

_LAYOUTS = (read_eeglab_struct, read_gtec, read_biosig, read_berlin, read_bnci)
"""Each returns None for variables that are not its own."""
_VERSION_4 = rb"[\0\n\x14\x1e\x28\x32]\0{3}[\s\S]{8}\0{4}[\x02-\x40]\0{3}[A-Za-z]"


def read_matlab(path: Path, overrides: StreamOverrides) -> FileContents:
    try:
        variables = load_variables(path)
    except ValueError as error:
        raise InputError(
            f"Cannot read {path} as MATLAB: {error}. If it is cut off, use another copy; or else "
            "save its signal again as a plain matrix."
        ) from error
    return read_variables(MatFile(path, variables, overrides))


def read_variables(file: MatFile) -> FileContents:
    try:
        with np.errstate(all="ignore"):
            return next(filter(None, (read(file) for read in _LAYOUTS)), None) or read_bare(file)
    except (ValueError, OverflowError) as error:
        raise InputError(
            f"Cannot find a recording in {file.path}: {error}. Correct that, or save the signal "
            "alone as a matrix of samples by channels."
        ) from error


MATLAB = FileFormat(
    "MATLAB", (".mat",), rb"MATLAB \d|" + _VERSION_4, read_matlab, searched_last=True
)
