"""OpenViBE's CSV tables, and its own `.ov` files, which are EBML.

The CSV tables of version 1 are read as plain tables.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np

from rolandic.core.errors import InputError
from rolandic.core.io.contents import FileContents
from rolandic.core.io.formats.format import FileFormat, TableFormat
from rolandic.core.io.table_body import TableBody, read_body
from rolandic.core.io.table_head import TableHead
from rolandic.core.io.table_labels import CLASS_COLUMN, add_labels, added_labels
from rolandic.core.io.timing import SampleTimes, StampedEvent
from rolandic.core.io.truncation import Truncation, zeros_start
from rolandic.core.signal.arrays import FloatArray
from rolandic.core.signal.describe import check_channel_count
from rolandic.core.signal.rates import nominal_rate, resolve_rate
from rolandic.core.signal.stream import StreamOverrides
from rolandic.core.text import reading

_EVENT_COLUMNS = ["event id", "event date", "event duration"]
_OLD_STIMULATIONS = ["time (s)", "identifier", "duration"]


def is_openvibe(head: TableHead) -> bool:
    names = [name.lower() for name in head.names]
    return _time_column(names) is not None or names in (_EVENT_COLUMNS, _OLD_STIMULATIONS)


def read_openvibe(head: TableHead, overrides: StreamOverrides) -> FileContents:
    names = [name.lower() for name in head.names]
    time = _time_column(names)
    if time is None or not (stated := re.fullmatch(r"time:(\d+(?:\.\d+)?) ?hz", names[time])):
        held = "stimulations only" if time is None else "a spectrum or a matrix"
        raise InputError(
            f"{head.path} is an OpenViBE table of {held}, with no signal. "
            "Connect the signal to the CSV File Writer too, and open that file."
        )
    events = [names.index(name) for name in _EVENT_COLUMNS if name in names]
    others = (names[time], "epoch", *_EVENT_COLUMNS)
    # What follows the events, or is named for classes, was added by the file's owner.
    added = [
        i
        for i in range(max(events, default=time) + 1, len(names))
        if events or head.holds_text(i) or CLASS_COLUMN.fullmatch(names[i])
    ]
    classes = added_labels(head, added)
    notes = classes + [i for i in added if head.holds_text(i)]
    numbers = [i for i, name in enumerate(names) if name and name not in others and i not in notes]
    body = read_body(head, numbers, time, events + classes)
    assert body.times is not None
    if (body.times[1:] < body.times[:-1]).sum() > 1:
        raise InputError(
            f"The times in {head.path} run backwards, as those of overlapping epochs do. "
            "Write the signal to a file before it is cut into epochs."
        )
    contents = body.contents([head.names[i] for i in numbers])
    contents.rate_hz, contents.timestamps_s = float(stated[1]), body.times
    rate_hz = resolve_rate(head.path.name, contents.rate_hz, overrides)
    times = SampleTimes(body.times, rate_hz)
    contents.faults = times.faults
    if events:
        contents.markers, unplaced = times.place(_events(head, body, events))
        contents.warnings += unplaced
    body.labels = {column: body.labels[column] for column in classes}
    add_labels(contents, body, head.names, contents.rate_hz or rate_hz)
    return contents


def _time_column(names: list[str]) -> int | None:
    return next((i for i, name in enumerate(names) if re.match(r"time:\d", name)), None)


def _events(head: TableHead, body: TableBody, columns: list[int]) -> list[StampedEvent]:
    """A row lists its events between colons. Each has a date, which may not be the row's."""
    changes = [dict(body.labels[column]) for column in columns]
    texts, events = [""] * len(columns), []
    for row in sorted({row for column in changes for row in column}):
        texts = [column.get(row, text) for column, text in zip(changes, texts, strict=True)]
        if not texts[0]:
            continue
        try:
            for code, *times in zip(*(text.split(":") for text in texts), strict=True):
                date_s, duration_s = (float(time.replace(",", ".")) for time in times)
                events.append((date_s, code, duration_s if np.isfinite(duration_s) else 0.0))
        except ValueError as error:
            raise InputError(
                f"The event {texts[0][:40]} at sample {row + 1:,} of {head.path} lacks its date or "
                "its duration. Correct or delete it."
            ) from error
    return events


OPENVIBE = TableFormat("OpenViBE CSV", is_openvibe, read_openvibe)


_LONGEST_NUMBER = 10
_LONGEST_VALUE = 1024


class CutNodeError(ValueError):
    """A node does not end within what holds it."""


class Node(NamedTuple):
    """An EBML node (an identifier, a size and a body): where its body lies in an open file."""

    file: BinaryIO
    identifier: int
    start: int
    stop: int

    def children(self) -> Iterator["Node"]:
        place = self.start
        while place < self.stop:
            self.file.seek(place)
            head = self.file.read(2 * _LONGEST_NUMBER)
            identifier, used = _number(head)
            size, more = _number(head[used:])
            start = place + used + more
            if (place := start + size) > self.stop:
                raise CutNodeError
            yield Node(self.file, identifier, start, place)

    def all(self, *path: int) -> Iterator["Node"]:
        """Yield the nodes that these identifiers lead to, one for each level."""
        for child in self.children():
            if child.identifier == path[0]:
                yield from child.all(*path[1:]) if path[1:] else (child,)

    def value(self) -> bytes:
        self.file.seek(self.start)
        return self.file.read(min(self.stop - self.start, _LONGEST_VALUE))

    def integer(self, *path: int) -> int:
        """Return this node's, or that of the first at `path`. One that is absent or empty is 0."""
        node = next(self.all(*path), None) if path else self
        return int.from_bytes(node.value()[-8:], "big") if node else 0


def _number(head: bytes) -> tuple[int, int]:
    """Return a number and its bytes, which are one more than the zero bits that it begins with."""
    length = 17 - int.from_bytes(head[:2].ljust(2, b"\0"), "big").bit_length()
    if length > min(len(head), _LONGEST_NUMBER):
        raise CutNodeError
    return int.from_bytes(head[:length], "big") & ((1 << 7 * length) - 1), length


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


_MAGIC = rb"\x1a\x45\xdf\xa3[\s\S]*OpenViBE|\0\x40\xf5\x95\x05\xab\x36\x84\xc8\xd8"
"""EBML's own header with the document type, or else the file header that follows it."""

OV = FileFormat("OpenViBE", (".ov",), _MAGIC, read_ov, searched_last=True)
