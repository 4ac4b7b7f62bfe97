"""BrainVision through MNE, once its header has been checked against its samples."""

import re
from pathlib import Path

from rolandic.core.errors import InputError
from rolandic.core.io.contents import FileContents
from rolandic.core.io.formats.format import FileFormat
from rolandic.core.io.from_mne import mne_guard, raw_contents
from rolandic.core.io.truncation import RecordLayout, Truncation, text_ends_in_zeros
from rolandic.core.signal.describe import check_channel_count
from rolandic.core.signal.stream import StreamOverrides
from rolandic.core.text import read_text

MAX_HEADER_BYTES = 1 << 22

_MAGIC = rb"(\xef\xbb\xbf)?Brain ?Vision.{0,40}(Header|Marker) File"
_UNITS = {1.0: "V", 1e-3: "mV", 1e-6: "uV", 1e-9: "nV"}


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
            _UNITS.get(c["range"], "") if c["unit"] == FIFF.FIFF_UNIT_V else "" for c in channels
        ]
        contents = raw_contents(raw, path, "BrainVision", units, [c["range"] for c in channels])
    stated = re.search(r"^\s*DataPoints\s*=\s*(\d{1,30})", header, re.M | re.I)
    n_stated, samples = int(stated[1]) if stated else 0, Path(raw.filenames[0])
    if re.search(r"^\s*DataFormat\s*=\s*ASCII", header, re.M | re.I):
        is_torn = text_ends_in_zeros(samples)  # They count as a last line.
        if is_torn or n_stated > contents.n_samples:
            contents.truncate(contents.n_samples - is_torn, Truncation.CUT)
    else:
        width = 2 if raw.orig_format == "short" else 4
        row_bytes = width * (len(channels) + is_padded)
        layout = RecordLayout(samples, 0, row_bytes, width, n_stated=n_stated)
        contents.truncate(*layout.intact(raw.info["sfreq"]))
    if contents.truncation and re.search(r"^\s*DataOrientation\s*=\s*VECT", header, re.M | re.I):
        raise InputError(
            f"The samples of {path} are stored channel by channel and are cut off, so the channels "
            "cannot be told apart. Use another copy."
        )
    return contents


BRAINVISION = FileFormat("BrainVision", (".vhdr",), _MAGIC, read_brainvision, ".eeg")
