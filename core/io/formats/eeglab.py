"""EEGLAB data sets. A continuous one goes through MNE, once what it claims has been checked."""

from pathlib import Path

from rolandic.core.io.contents import FileContents, check_claimed_size
from rolandic.core.io.formats.format import FileFormat
from rolandic.core.io.formats.matlab.eeglab_struct import eeglab_fields, eeglab_shape
from rolandic.core.io.formats.matlab.layout import MatFile
from rolandic.core.io.formats.matlab.loading import load_variables
from rolandic.core.io.formats.matlab.reader import read_variables
from rolandic.core.io.from_mne import mne_guard, raw_contents
from rolandic.core.io.truncation import RecordLayout
from rolandic.core.signal.describe import check_channel_count
from rolandic.core.signal.stream import StreamOverrides


def read_eeglab(path: Path, overrides: StreamOverrides) -> FileContents:
    from mne.io import read_raw_eeglab

    with mne_guard(path, "EEGLAB"):
        variables = load_variables(path)
        fields = eeglab_fields(variables)
        if not fields or eeglab_shape(fields)[2] != 1:
            return read_variables(MatFile(path, variables, overrides))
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
