"""MATLAB's `.mat` and EEGLAB's `.set`. To add a layout, write its function and name it below."""

from pathlib import Path

from rolandic.core.io.arrays.axes import read_array
from rolandic.core.io.arrays.values import ArrayFile
from rolandic.core.io.contents import FileContents, check_claimed_size
from rolandic.core.io.formats.format import FileFormat
from rolandic.core.io.formats.matlab.layouts import (
    eeglab_fields,
    eeglab_shape,
    read_berlin,
    read_biosig,
    read_bnci,
    read_eeglab_struct,
    read_gtec,
)
from rolandic.core.io.formats.matlab.loading import MATLAB_MAGIC, load_variables
from rolandic.core.io.from_mne import mne_guard, raw_contents
from rolandic.core.io.truncation import RecordLayout
from rolandic.core.signal.describe import check_channel_count
from rolandic.core.signal.stream import StreamOverrides

_LAYOUTS = (read_eeglab_struct, read_gtec, read_biosig, read_berlin, read_bnci)
"""Each returns None for variables that are not its own."""


def read_matlab(path: Path, overrides: StreamOverrides) -> FileContents:
    return read_variables(ArrayFile(path, load_variables(path), overrides))


def read_variables(file: ArrayFile) -> FileContents:
    with file.explained():
        return next(filter(None, (read(file) for read in _LAYOUTS)), None) or read_array(file)


MATLAB = FileFormat("MATLAB", (".mat",), MATLAB_MAGIC, read_matlab, searched_last=True)


def read_eeglab(path: Path, overrides: StreamOverrides) -> FileContents:
    """Read an EEGLAB data set: a continuous one through MNE, once its size is checked."""
    from mne.io import read_raw_eeglab

    with mne_guard(path, "EEGLAB"):
        variables = load_variables(path)
        fields = eeglab_fields(variables)
        if not fields or eeglab_shape(fields)[2] != 1:
            return read_variables(ArrayFile(path, variables, overrides))
        n_channels, n_samples, _ = eeglab_shape(fields)
        samples_file = fields["data"] if isinstance(fields["data"], str) else ""
        del variables, fields  # MNE loads the samples again.
        check_channel_count(path.name, n_channels)
        files = {path, path.with_suffix(".fdt"), path.parent / Path(samples_file).name}
        size = sum(file.stat().st_size for file in files if file.is_file())
        check_claimed_size(n_channels * n_samples, size)
        raw = read_raw_eeglab(path)
        contents = raw_contents(raw, path, "EEGLAB", ["uV"] * len(raw.ch_names), 1e-6)
    if samples_file:
        samples, row_bytes = Path(raw.filenames[0]), 4 * n_channels
        layout = RecordLayout(samples, 0, row_bytes, 4, n_stated=n_samples)
        contents.truncate(*layout.intact(raw.info["sfreq"]))
    return contents


EEGLAB = FileFormat("EEGLAB", (".set",), rb"MATLAB \d", read_eeglab, ".fdt")
