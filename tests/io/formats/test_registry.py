"""A new format needs its declaration and its place in the registry, and nothing else."""

import numpy as np
import pytest

from rolandic.core.errors import InputError
from rolandic.core.io.contents import FileContents
from rolandic.core.io.formats import registry
from rolandic.core.io.formats.format import FileFormat, TableFormat
from rolandic.core.io.readers import find_recordings
from rolandic.core.io.table_body import read_body
from tests.io.made import LABELS, eeg, opened, saved, signal_uv, table


def read_doubles(path, overrides):
    values = np.fromfile(path, offset=4).reshape(-1, 3)
    return FileContents(100, *values.shape, lambda start, stop: values[start:stop], LABELS)


def read_logger(head, overrides):
    contents = read_body(head, range(3)).contents(LABELS)
    contents.rate_hz = 100
    return contents


@pytest.fixture(autouse=True)
def new_formats():
    logger = TableFormat("Logger", lambda head: "Logger" in head.preamble, read_logger, (".log",))
    registry.FILE_FORMATS.append(FileFormat("Doubles", (".dbl",), rb"DBL1", read_doubles))
    registry.TABLE_FORMATS.append(logger)
    yield
    del registry.FILE_FORMATS[-1], registry.TABLE_FORMATS[-1]


@pytest.mark.parametrize("name", ["Doubles", "Logger"])
def test_a_new_format_is_found_in_a_folder_and_read(tmp_path, name):
    if name == "Doubles":
        saved(tmp_path, b"DBL1" + eeg().tobytes(), "x.dbl")
    else:
        saved(tmp_path, table("# Logger", *eeg().T), "x.log")
    (recording,) = map(opened, find_recordings([tmp_path]))
    assert (recording.format, recording.info.signal_labels) == (name, LABELS)
    assert np.array_equal(signal_uv(recording), eeg())


def test_a_file_of_no_known_format_is_told_every_one(tmp_path):
    with pytest.raises(InputError, match=r"photo\.png.*XDF.*BCI2000.*Doubles"):
        opened(saved(tmp_path, bytes(range(256)) * 4, "photo.png"))
