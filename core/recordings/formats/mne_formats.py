"""BrainVision, FIF and EEGLAB through MNE, once what they claim has been checked."""

import gzip
import re
import struct
from bisect import bisect_left
from pathlib import Path

from rolandic.core.errors import InputError
from rolandic.core.recordings.contents import FileContents, truncation_warning
from rolandic.core.recordings.formats.eeglab_probe import probe
from rolandic.core.recordings.formats.format import FileFormat
from rolandic.core.recordings.from_mne import mne_guard, raw_contents
from rolandic.core.signals.describe import check_channel_count
from rolandic.core.signals.stream import StreamOverrides
from rolandic.core.text import read_text

MAX_HEADER_BYTES = 1 << 22
MAX_COMPRESSION = 200
"""How many times larger than a compressed file its content may be. EEG shrinks by less than 10."""

_BRAINVISION_MAGIC = rb"(\xef\xbb\xbf)?Brain ?Vision.{0,40}(Header|Marker) File"
_BRAINVISION_UNITS = {1.0: "V", 1e-3: "mV", 1e-6: "uV", 1e-9: "nV"}


def read_brainvision(path: Path, overrides: StreamOverrides) -> FileContents:
    """Read the header `path`, or the one beside this file of markers."""
    from mne.io import read_raw_brainvision
    from mne.io.constants import FIFF

    is_padded = path.suffix == ".ahdr"  # This variant stores one more channel than it names.
    path = path if is_padded else path.with_suffix(".vhdr")
    header = read_text(path, max_bytes=MAX_HEADER_BYTES, what="BrainVision header")
    for count in re.findall(r"^\s*NumberOfChannels\s*[=:]\s*(\d{1,30})", header, re.M | re.I):
        check_channel_count(path.name, int(count))
    with mne_guard(path, "BrainVision"):
        raw = read_raw_brainvision(path)
        channels = raw.info["chs"]
        units = [
            _BRAINVISION_UNITS.get(c["range"], "") if c["unit"] == FIFF.FIFF_UNIT_V else ""
            for c in channels
        ]
        contents = raw_contents(raw, path, "BrainVision", units, [c["range"] for c in channels])
    stated = re.search(r"^\s*DataPoints\s*=\s*(\d{1,30})", header, re.M | re.I)
    is_cut = bool(stated and int(stated[1]) > contents.n_samples)
    if not re.search(r"^\s*DataFormat\s*=\s*ASCII", header, re.M | re.I):
        row_bytes = (2 if raw.orig_format == "short" else 4) * (len(channels) + is_padded)
        is_cut |= Path(raw.filenames[0]).stat().st_size % row_bytes > 0
    if is_cut and re.search(r"^\s*DataOrientation\s*=\s*VECTORIZED", header, re.M | re.I):
        raise InputError(
            f"The samples of {path} are stored channel by channel and are cut off, so the channels "
            "cannot be told apart. Use another copy."
        )
    if is_cut:
        contents.warnings.append(truncation_warning(path, contents.n_samples / raw.info["sfreq"]))
    return contents


def read_fif(path: Path, overrides: StreamOverrides) -> FileContents:
    from mne.io import read_raw_fif

    with mne_guard(path, "FIF"):
        compressed = _check_fif(path)
        raw = read_raw_fif(path, allow_maxshield="yes", on_split_missing="raise")
        check_channel_count(path.name, len(raw.ch_names))
        if compressed:  # Otherwise every read would unpack the file from its start.
            _check_size(len(raw.ch_names) * int(raw.n_times), MAX_COMPRESSION * path.stat().st_size)
            raw.load_data()
        contents = raw_contents(raw, path, "FIF")
    return _intact(path, contents)


def read_eeglab(path: Path, overrides: StreamOverrides) -> FileContents:
    from mne.io import read_raw_eeglab

    with mne_guard(path, "EEGLAB"):
        header = probe(path)
        if header.n_epochs != 1:
            raise InputError(f"{path} is cut into epochs. Open the continuous data set.")
        check_channel_count(path.name, header.n_channels)
        files = {path, path.with_suffix(".fdt"), path.parent / Path(header.samples_file).name}
        size = sum(file.stat().st_size for file in files if file.is_file())
        _check_size(header.n_channels * header.n_samples, MAX_COMPRESSION * size)
        raw = read_raw_eeglab(path)
        contents = raw_contents(raw, path, "EEGLAB", ["uV"] * len(raw.ch_names), 1e-6)
    return _intact(path, contents)


def _check_size(n_values: int, most_bytes: int) -> None:
    if 4 * n_values > most_bytes:
        raise ValueError("its header claims far more samples than the file could hold")


def _check_fif(path: Path) -> bool:
    """Refuse tags that run in a circle or swell without limit. Return whether it is compressed."""
    with path.open("rb") as file:
        compressed = file.read(2) == b"\x1f\x8b"
    most_bytes = path.stat().st_size * MAX_COMPRESSION
    with gzip.open(path) if compressed else path.open("rb") as file:
        seen = {0}
        while len(tag := file.read(16)) == 16:
            kind, _, size, following = struct.unpack(">4i", tag)
            if len(seen) == 1 and kind != 100:
                raise InputError(f"{path} is compressed. Unpack it, and open what it holds.")
            place = following or file.tell() + size
            if following < 0:
                break
            if place in seen or size < 0 or max(place, size) > most_bytes:
                raise ValueError("a tag lies about its size")
            seen.add(file.seek(place))
    return compressed


def _intact(path: Path, contents: FileContents) -> FileContents:
    """Shorten a recording to the samples that are there."""

    def is_lost(row: int) -> bool:
        try:
            contents.read_values(row, row + 1)
        except InputError:
            return True
        return False

    if contents.n_samples and contents.rate_hz and is_lost(contents.n_samples - 1):
        contents.n_samples = bisect_left(range(contents.n_samples), True, key=is_lost)
        contents.markers = [m for m in contents.markers if m.row < contents.n_samples]
        contents.warnings.append(truncation_warning(path, contents.n_samples / contents.rate_hz))
    return contents


BRAINVISION = FileFormat("BrainVision", (".vhdr",), _BRAINVISION_MAGIC, read_brainvision, ".eeg")
FIF = FileFormat("FIF", (".fif", ".fif.gz"), rb"\0\0\0\x64\0\0\0\x1f|\x1f\x8b", read_fif)
EEGLAB = FileFormat("EEGLAB", (".set",), rb"MATLAB \d", read_eeglab, ".fdt")
