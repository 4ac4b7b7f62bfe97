"""NumPy's `.npy` and `.npz`."""

from pathlib import Path

from rolandic.core.errors import InputError
from rolandic.core.io.arrays.axes import read_array
from rolandic.core.io.arrays.values import ArrayFile
from rolandic.core.io.arrays.variables import NUMPY_MAGIC, load_numpy
from rolandic.core.io.contents import FileContents
from rolandic.core.io.formats.format import FileFormat
from rolandic.core.signal.stream import StreamOverrides


def read_numpy(path: Path, overrides: StreamOverrides) -> FileContents:
    variables, warnings = load_numpy(path)
    try:
        contents = read_array(ArrayFile(path, variables, overrides, first=0))
    except InputError as error:
        raise InputError(" ".join([str(error), *warnings])) from error
    contents.warnings += warnings
    return contents


NUMPY = FileFormat("NumPy", (".npy", ".npz"), NUMPY_MAGIC, read_numpy, searched_last=True)
