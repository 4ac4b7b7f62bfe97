"""EEGLAB data sets through MNE, once what they claim has been checked."""

from pathlib import Path

from rolandic.core.errors import InputError
from rolandic.core.recordings.contents import FileContents, check_claimed_size
from rolandic.core.recordings.formats.eeglab_probe import probe
from rolandic.core.recordings.formats.format import FileFormat
from rolandic.core.recordings.from_mne import mne_guard, raw_contents
from rolandic.core.recordings.truncation import RecordLayout
from rolandic.core.signals.describe import check_channel_count
from rolandic.core.signals.stream import StreamOverrides


def read_eeglab(path: Path, overrides: StreamOverrides) -> FileContents:
    from mne.io import read_raw_eeglab

    with mne_guard(path, "EEGLAB"):
        header = probe(path)
        if header.n_epochs != 1:
            raise InputError(f"{path} is cut into epochs. Open the continuous data set.")
        check_channel_count(path.name, header.n_channels)
        files = {path, path.with_suffix(".fdt"), path.parent / Path(header.samples_file).name}
        size = sum(file.stat().st_size for file in files if file.is_file())
        check_claimed_size(header.n_channels * header.n_samples, size)
        raw = read_raw_eeglab(path)
        contents = raw_contents(raw, path, "EEGLAB", ["uV"] * len(raw.ch_names), 1e-6)
    if header.samples_file:
        samples, row_bytes = Path(raw.filenames[0]), 4 * header.n_channels
        layout = RecordLayout(samples, 0, row_bytes, 4, n_stated=header.n_samples)
        contents.truncate(*layout.intact(raw.info["sfreq"]))
    return contents


EEGLAB = FileFormat("EEGLAB", (".set",), rb"MATLAB \d", read_eeglab, ".fdt")
