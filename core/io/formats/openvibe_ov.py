"""OpenViBE's own `.ov`, as its Generic Stream Writer saves it."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from rolandic.core.errors import InputError
from rolandic.core.io.contents import FileContents
from rolandic.core.io.formats.ebml import CutNodeError, Node
from rolandic.core.io.formats.format import FileFormat
from rolandic.core.io.timing import SampleTimes, StampedEvent
from rolandic.core.io.truncation import Truncation, zeros_start
from rolandic.core.signal.arrays import FloatArray
from rolandic.core.signal.describe import check_channel_count
from rolandic.core.signal.rates import nominal_rate, resolve_rate
from rolandic.core.signal.stream import StreamOverrides
from rolandic.core.text import reading

_FILE_HEADER, _COMPRESSION, _STREAM_TYPE = (
    0xF59505AB3684C8D8,
    0x40358769166380D1,
    0x732EC1D1FE904087,
)
_SIGNAL, _STIMULATIONS = 0x5BA36127195FEAE1, 0x6F752DD0082A321E
_CHUNK, _STREAM, _CONTENT = 0x2E60AD1887A29BDF, 0x30A56D8AB9C12238, 0x8D4B0BE87051265C
_START, _END = 0x093E6A0AC5A9467B, 0x8B5CCCD9C5024F29
_HEADER, _BUFFER = 0x002B395F108ADFAE, 0x00CF210102375310
_RATE = (0x007855DE3748D375, 0x00141C430C37006B)
_DIMENSION = (0x0072F5607ED2CBED, 0x0000E3C03A7D5141)
_SIZE, _LABEL = 0x001302F736D8438A, 0x00153E40190227E0
_SAMPLES = (_BUFFER, 0x0012066308FBC165, 0x00B18C10427D098C)
_STIMULATION = (_BUFFER, 0x006DEABE7FC05A20, 0x0016EAC629FBCAA1)
_CODE, _DATE, _DURATION = 0x006FA5DB4BAC31E9, 0x00B866D814DA5374, 0x14EE055F87FBCC9C
_TICKS_PER_S = 1 << 32


@dataclass
class _Signal:
    rate_hz: float
    labels: list[str]
    n_channels: int
    chunk_rows: int
    places: list[int] = field(default_factory=list)
    spans_s: list[tuple[float, float]] = field(default_factory=list)

    @property
    def chunk_bytes(self) -> int:
        return 8 * self.n_channels * self.chunk_rows


class _Streams:
    """Notes where the samples of each signal lie, and gathers the stimulations."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._types: dict[int, int] = {}
        self.signals: dict[int, _Signal] = {}
        self.events: list[StampedEvent] = []

    def add(self, node: Node) -> None:
        if node.identifier == _FILE_HEADER:
            if node.integer(_COMPRESSION):
                raise InputError(f"{self._path} is compressed. Save it again without compression.")
            self._types = dict(enumerate(kind.integer() for kind in node.all(_STREAM_TYPE)))
        elif node.identifier == _CHUNK:
            parts = {child.identifier: child for child in node.children()}
            stream, start, end = (
                parts[i].integer() if i in parts else 0 for i in (_STREAM, _START, _END)
            )
            if _CONTENT in parts and self._types.get(stream) == _SIGNAL:
                self._add_signal(
                    stream, parts[_CONTENT], (start / _TICKS_PER_S, end / _TICKS_PER_S)
                )
            elif _CONTENT in parts and self._types.get(stream) == _STIMULATIONS:
                for event in parts[_CONTENT].all(*_STIMULATION):
                    date_s, duration_s = (
                        event.integer(i) / _TICKS_PER_S for i in (_DATE, _DURATION)
                    )
                    self.events.append((date_s, str(event.integer(_CODE)), duration_s))

    def _add_signal(self, stream: int, content: Node, span_s: tuple[float, float]) -> None:
        for header in () if stream in self.signals else content.all(_HEADER):
            if len(dimensions := list(header.all(*_DIMENSION))) == 2:
                names = (label.value().split(b"\0")[0] for label in dimensions[0].all(_LABEL))
                labels = [name.decode(errors="replace") for name in names]
                n_channels, n_rows = (dimension.integer(_SIZE) for dimension in dimensions)
                self.signals[stream] = _Signal(header.integer(*_RATE), labels, n_channels, n_rows)
        if signal := self.signals.get(stream):
            for samples in content.all(*_SAMPLES):
                if samples.stop - samples.start != signal.chunk_bytes:
                    raise CutNodeError
                signal.places.append(samples.start)
                signal.spans_s.append(span_s)


def read_ov(path: Path, overrides: StreamOverrides) -> FileContents:
    streams, truncation = _Streams(path), None
    with path.open("rb") as file:
        try:
            for node in Node(file, 0, 0, path.stat().st_size).children():
                streams.add(node)
        except CutNodeError:
            truncation = Truncation.CUT
    signals = [s for s in streams.signals.values() if s.places and s.chunk_bytes]
    if not signals:
        cure = "Connect the signal to the Generic Stream Writer too, and record again."
        raise InputError(
            f"{path} holds no signal. "
            + ("It is cut off: use another copy." if truncation else cure)
        )
    signal = max(signals, key=lambda s: s.chunk_bytes * len(s.places))
    check_channel_count(path.name, signal.n_channels)
    # After a power cut, the last chunk may have its size and not all its samples.
    if (
        truncation
        and signal.places[1:]
        and signal.places[-1] + signal.chunk_bytes > zeros_start(path)
    ):
        del signal.places[-1], signal.spans_s[-1]
    contents = _contents(path, signal, streams.events, overrides)
    contents.truncation = truncation
    if len(signals) > 1:
        contents.warnings.append(f"The file has {len(signals)} signals. The largest is read.")
    return contents


def _contents(
    path: Path, signal: _Signal, events: list[StampedEvent], overrides: StreamOverrides
) -> FileContents:
    n_rows = signal.chunk_rows

    def read_values(start: int, stop: int) -> FloatArray:
        chunks = []
        with reading(path, "recording"), path.open("rb") as file:
            for place in signal.places[start // n_rows : -(-stop // n_rows)]:
                file.seek(place)
                chunks.append(
                    np.frombuffer(file.read(signal.chunk_bytes), "<f8").reshape(-1, n_rows).T
                )
        return np.concatenate(chunks)[start % n_rows :][: stop - start]

    starts_s, ends_s = np.array(signal.spans_s).T
    chunk_s = float(np.median(ends_s - starts_s))
    if len(starts_s) > 2 and np.median(np.diff(starts_s)) < 0.9 * chunk_s:
        raise InputError(
            f"The signal of {path} is in epochs that overlap. Write it to a file before it is cut."
        )
    stated_hz = float(signal.rate_hz) or (nominal_rate(n_rows / chunk_s) if chunk_s > 0 else None)
    chosen_hz = resolve_rate(path.name, stated_hz, overrides)
    clock_hz = stated_hz if stated_hz and 1 <= stated_hz < 1e6 else chosen_hz
    stamps_s = np.add.outer(starts_s, np.arange(n_rows) / clock_hz).ravel()
    times = SampleTimes(stamps_s, clock_hz)
    contents = FileContents(stated_hz, len(stamps_s), signal.n_channels, read_values, signal.labels)
    contents.timestamps_s, contents.faults = stamps_s, times.faults
    contents.markers, contents.warnings = times.place(sorted(events))
    return contents


OV = FileFormat(
    "OpenViBE", (".ov",), rb"\0\x40\xf5\x95\x05\xab\x36\x84\xc8\xd8", read_ov, searched_last=True
)
