"""EDF, BDF and GDF through MNE, once their headers have been checked against the file."""

import re
import struct
from collections import Counter
from dataclasses import dataclass
from functools import partial
from itertools import takewhile
from pathlib import Path

import numpy as np

from rolandic.core.errors import InputError
from rolandic.core.io.contents import SIMULATED_MARK, FileContents
from rolandic.core.io.formats.format import FileFormat
from rolandic.core.io.from_mne import Raw, mne_guard, raw_contents
from rolandic.core.io.timing import SampleTimes
from rolandic.core.io.truncation import RecordLayout, Truncation
from rolandic.core.signal.describe import check_channel_count, kind_from_words
from rolandic.core.signal.rates import resolve_rate
from rolandic.core.signal.stream import SIGNAL_KINDS, ChannelKind, StreamOverrides
from rolandic.core.text import decoded

SIMULATED_SUBFIELD = SIMULATED_MARK.replace(" ", "_")
"""In the header's identification of the recording, whose subfields are parted by spaces."""

_ANNOTATIONS = ("EDF Annotations", "BDF Annotations")
_ANNOTATION = re.compile(rb"([+-]\d+\.?\d*)(?:\x15(\d+\.?\d*))?\x14([^\0]*)\0")
_GDF_UNITS = {4256: "V", 4274: "mV", 4275: "uV", 4276: "nV"}
_GDF_BYTES = {1: 1, 2: 1, 3: 2, 4: 2, 5: 4, 6: 4, 7: 8, 8: 8, 16: 4, 17: 8}


@dataclass(frozen=True)
class _Header:
    size: int
    labels: list[str]
    units: list[str]
    per_record: list[int]
    """Each channel's samples in one record."""
    sample_bytes: int
    n_records: int
    discontinuous: bool = False
    simulated: bool = False

    @property
    def record_bytes(self) -> int:
        return sum(self.per_record) * self.sample_bytes

    def records_in(self, path: Path) -> int:
        return (path.stat().st_size - self.size) // self.record_bytes

    def layout(self, path: Path) -> RecordLayout:
        channels = zip(reversed(self.labels), reversed(self.per_record), strict=True)
        closing = takewhile(lambda channel: channel[0] in _ANNOTATIONS, channels)
        count = _signal_count(self)
        return RecordLayout(
            path,
            self.size,
            self.record_bytes,
            channel_bytes=count * self.sample_bytes,
            record_samples=count,
            n_stated=self.n_records,
            annotation_bytes=sum(n for _, n in closing) * self.sample_bytes,
        )


def _read(format: str, path: Path, overrides: StreamOverrides) -> FileContents:
    with mne_guard(path, format):
        header = _gdf_header(path) if format == "GDF" else _edf_header(path, format)
        if min(header.per_record) < 0 or not header.record_bytes or header.records_in(path) < 1:
            raise ValueError("it ends before its first record of samples")
        if format == "GDF" and not 0 < header.n_records <= header.records_in(path):
            raise ValueError("it is shorter than its header says, so its events are lost")
        kept, left_out = _at_signal_rate(header)
        raw = _open(path, format, header, left_out)
        # The factors by which MNE turned the few units that it knows into volts.
        applied = raw._raw_extras[0]["units"]
        contents = raw_contents(raw, path, format, [header.units[i] for i in kept], applied)
        contents.truncate(*header.layout(path).intact(raw.info["sfreq"]))
        if format == "GDF" and contents.truncation is Truncation.CUT:
            raise ValueError("it ends in zeros, as after a power cut, so its events are lost")
    contents.labels = [header.labels[i] for i in kept]
    contents.simulated = header.simulated
    if left_out:
        contents.warnings.append(f"Left out for having another rate: {', '.join(left_out)}.")
    if header.discontinuous and contents.n_samples:
        resolve_rate(path.name, contents.rate_hz, overrides)
        with mne_guard(path, format):
            _place_records(path, header, contents, float(raw.info["sfreq"]))
    return contents


def _open(path: Path, format: str, header: _Header, left_out: list[str]) -> Raw:
    # The classes, unlike read_raw_edf and its kin, do not mind what the file is called.
    from mne.io.edf.edf import RawBDF, RawEDF, RawGDF

    # MNE holds a marker channel of another rate between samples, but truncates its codes.
    marker_channels = [
        label
        for label, count in zip(header.labels, header.per_record, strict=True)
        if _holds_codes(label) and (count != _signal_count(header) or format == "BDF")
    ]
    options = {"stim_channel": marker_channels or None, "exclude": left_out}
    if format == "GDF":
        return RawGDF(path, **options)
    reader = RawBDF if format == "BDF" else RawEDF
    raw = reader(path, encoding="latin1", **options)  # This keeps every byte of an annotation.
    texts = set(raw.annotations.description)
    raw.annotations.rename({text: str(decoded(text.encode("latin-1"))) for text in texts})
    return raw


def _holds_codes(label: str) -> bool:
    return kind_from_words(label) == ChannelKind.MARKER


def _signal_count(header: _Header) -> int:
    pairs = [
        p for p in zip(header.labels, header.per_record, strict=True) if p[0] not in _ANNOTATIONS
    ]
    if not pairs:
        raise InputError("The file holds annotations but no signal. Open the recording itself.")
    brain = [n for label, n in pairs if kind_from_words(label) in (None, *SIGNAL_KINDS)]
    counts = Counter(brain or [n for _, n in pairs])
    return max(counts, key=lambda n: (counts[n], n))


def _at_signal_rate(header: _Header) -> tuple[list[int], list[str]]:
    """Return the channels to read, and the labels of those that MNE would have to resample."""
    count = _signal_count(header)
    rates = zip(header.labels, header.per_record, strict=True)
    other = [label for label, n in rates if n != count and not _holds_codes(label)]
    left_out = [label for label in other if label not in _ANNOTATIONS]
    return [i for i, s in enumerate(header.labels) if s not in (*left_out, *_ANNOTATIONS)], left_out


def _texts(block: bytes, start: int, width: int, count: int) -> list[str]:
    """Return one field of every channel. `start` is the width of the fields before it."""
    cells = (block[count * start + i * width :][:width] for i in range(count))
    return [cell.split(b"\0")[0].strip().decode("latin-1") for cell in cells]


def _channel_block(path: Path, n_channels: int) -> bytes:
    check_channel_count(path.name, n_channels)
    with path.open("rb") as file:
        block = file.read(256 * (n_channels + 1))[256:]
    if len(block) < 256 * n_channels:
        raise ValueError("it ends within its header")
    return block


def _edf_header(path: Path, format: str) -> _Header:
    with path.open("rb") as file:
        fixed = file.read(256).replace(b"\0", b" ")
    if not re.fullmatch(rb" *\d+ *", fixed[252:256]):
        raise ValueError("its header is cut off, or gives no number of channels")
    count = int(fixed[252:256])
    block = _channel_block(path, count)
    if int(fixed[184:192]) != 256 * (count + 1):
        raise ValueError("its header is not of the size that it claims")
    return _Header(
        256 * (count + 1),
        _texts(block, 0, 16, count),
        _texts(block, 96, 8, count),
        [int(text) for text in _texts(block, 216, 8, count)],
        3 if format == "BDF" else 2,
        int(fixed[236:244]),
        discontinuous=fixed[195:197] == b"+D",
        simulated=SIMULATED_SUBFIELD.encode() in fixed[88:168].split(),
    )


def _gdf_header(path: Path) -> _Header:
    with path.open("rb") as file:
        fixed = file.read(256)
    old = float(fixed[4:8]) < 1.9
    (size,) = struct.unpack_from("<q" if old else "<H", fixed, 184)
    (count,) = struct.unpack_from("<I" if old else "<H", fixed, 252)
    block = _channel_block(path, count)
    codes = struct.unpack_from(f"<{count}H", block, 102 * count)
    return _Header(
        size if old else 256 * size,
        _texts(block, 0, 16, count),
        _texts(block, 96, 8, count) if old else [_GDF_UNITS.get(code, "") for code in codes],
        list(struct.unpack_from(f"<{count}i", block, 216 * count)),
        _GDF_BYTES.get(struct.unpack_from("<i", block, 220 * count)[0], 1),
        struct.unpack_from("<q", fixed, 236)[0],
    )


def _place_records(path: Path, header: _Header, contents: FileContents, rate_hz: float) -> None:
    """Give EDF+D its true times. MNE joins the records, which would shift every later marker."""
    channel = next(i for i, label in enumerate(header.labels) if label in _ANNOTATIONS)
    count = _signal_count(header)
    starts_s: list[float] = []
    events = []
    with path.open("rb") as file:
        for record in range(contents.n_samples // count):
            before = sum(header.per_record[:channel]) * header.sample_bytes
            file.seek(header.size + record * header.record_bytes + before)
            notes = _ANNOTATION.findall(file.read(header.per_record[channel] * header.sample_bytes))
            # A cut may have taken the last record's time, and left its samples.
            is_torn = not notes and contents.truncation and starts_s
            starts_s.append(starts_s[-1] + count / rate_hz if is_torn else float(notes[0][0]))
            for onset, duration, texts in notes:
                labels = filter(None, str(decoded(texts)).split("\x14"))
                events += [(float(onset), label, float(duration or 0)) for label in labels]
    within_s = np.arange(count) / rate_hz
    contents.timestamps_s = np.add.outer(starts_s, within_s).ravel()
    sample_times = SampleTimes(contents.timestamps_s, rate_hz)
    contents.markers, unplaced = sample_times.place(sorted(events))
    contents.faults = sample_times.faults
    contents.warnings += unplaced


EDF = FileFormat("EDF", (".edf",), rb"0 {7}[^\r\n]{176}[ \d]{8}", partial(_read, "EDF"))
BDF = FileFormat("BDF", (".bdf",), rb"\xffBIOSEMI", partial(_read, "BDF"))
GDF = FileFormat("GDF", (".gdf",), rb"GDF \d", partial(_read, "GDF"))
