"""The XDF 1.0 container, indexed once and read on demand. A cut file gives its intact part."""

import struct
from array import array
from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass
from enum import IntEnum
from pathlib import Path
from typing import Any, BinaryIO
from xml.etree.ElementTree import fromstring

import numpy as np
from numpy.typing import NDArray

from rolandic.core.errors import InputError
from rolandic.core.io.truncation import zeros_start
from rolandic.core.signal.arrays import FloatArray, IntArray
from rolandic.core.text import reading

MAGIC = b"XDF:"
BOUNDARY = bytes.fromhex("43a546dccbf5410fb30ed5467383cbe4")
"""The content of a boundary chunk, by which a reader finds its place after damage."""
STRING = "string"
DTYPES = {
    "float32": "<f4",
    "double64": "<f8",
    "int8": "<i1",
    "int16": "<i2",
    "int32": "<i4",
    "int64": "<i8",
}


class ChunkTag(IntEnum):
    """The kind of an XDF chunk."""

    FILE_HEADER = 1
    STREAM_HEADER = 2
    SAMPLES = 3
    CLOCK_OFFSET = 4
    BOUNDARY = 5
    STREAM_FOOTER = 6


@dataclass(frozen=True, slots=True)
class XdfChannel:
    """One channel, as a stream's header describes it."""

    label: str
    type: str = ""
    unit: str = ""


MAX_CHUNK_BYTES = 1 << 28
"""For a chunk that must be read whole. One of evenly laid out numbers may be of any size."""

Values = NDArray[Any]


def read_length(content: bytes, at: int) -> tuple[int, int]:
    """Return the number of variable width that stands `at`, and where it ends."""
    width = content[at] if at < len(content) else 0
    end = at + 1 + width
    if width not in (1, 4, 8) or end > len(content):
        raise ValueError("not a length")
    return int.from_bytes(content[at + 1 : end], "little"), end


class XdfStream:
    """One stream's header, and an index of where its samples lie in the file."""

    def __init__(self, path: Path, header: bytes) -> None:
        """Raise ValueError or SyntaxError if the header is not one."""
        text = header.decode(errors="replace").rstrip("\0")
        if "<!DOCTYPE" in text:  # Entities could swell a small header without limit.
            raise ValueError("a header with a document type")
        root = fromstring(text)
        self._path = path
        self.name = root.findtext("name", "").strip()
        self.type = root.findtext("type", "").strip()
        self.rate_hz = float(root.findtext("nominal_srate", "0").replace(",", "."))
        self.n_channels = int(root.findtext("channel_count", ""))
        self.channel_format = root.findtext("channel_format", "").strip()
        self.channels = [
            XdfChannel(
                c.findtext("label") or c.findtext("name", ""),
                c.findtext("type", ""),
                c.findtext("unit", ""),
            )
            for c in root.findall("desc/channels/channel") or root.findall("desc/channel")
        ]
        known = self.channel_format in (STRING, *DTYPES)
        if not (known and 0 < self.n_channels < 1 << 24 and 0 <= self.rate_hz < float("inf")):
            raise ValueError("an impossible header")
        self.finished = False
        """The stream has its footer."""
        self.clock_offsets: list[tuple[int, float, float]] = []
        """Each one's place in the file, its time, and what to add to reach the recorder's."""
        self._dtype = np.dtype(DTYPES.get(self.channel_format, "u1"))
        self.value_bytes = self.n_channels * self._dtype.itemsize
        self._period_s = 1 / self.rate_hz if self.rate_hz > 1e-9 else 0.0
        self._places, self._sizes, self._first_rows = array("q"), array("q"), array("q", [0])
        self._last_stamps_s = {-1: 0.0}
        self._uneven: tuple[int, Values] | None = None

    @property
    def n_samples(self) -> int:
        return self._first_rows[-1]

    def add_chunk(self, place: int, size: int, n_samples: int) -> None:
        """Note where samples lie. Raise ValueError if so many cannot have that size."""
        stamp_bytes = size - n_samples * (1 + self.value_bytes)
        if self.channel_format == STRING:
            possible = stamp_bytes >= 0 and size <= MAX_CHUNK_BYTES
        else:
            uneven = 0 < stamp_bytes < 8 * n_samples and size <= MAX_CHUNK_BYTES
            possible = stamp_bytes in (0, 8 * n_samples) or (uneven and stamp_bytes % 8 == 0)
        if not possible:
            raise ValueError("a chunk that lies about its size")
        if n_samples:
            self._places.append(place)
            self._sizes.append(size)
            self._first_rows.append(self.n_samples + n_samples)

    def places(self) -> IntArray:
        """Return, for each sample, where its chunk lies in the file."""
        return np.repeat(np.array(self._places, dtype=np.int64), np.diff(self._first_rows))

    def read(self, start: int, stop: int) -> tuple[Values, FloatArray]:
        """Return rows of a stream of numbers, in its own type, and their timestamps."""
        stop = min(stop, self.n_samples)
        values = np.empty((max(stop - start, 0), self.n_channels), self._dtype)
        stamps_s = np.empty(len(values))
        chunk, row = bisect_right(self._first_rows, start) - 1, start
        with reading(self._path, "recording"), self._path.open("rb") as file:
            while row < stop:
                first, end = self._first_rows[chunk], min(self._first_rows[chunk + 1], stop)
                rows = self._rows(file, chunk, row - first, end - first)
                values[row - start : end - start] = rows["values"]
                stamps_s[row - start : end - start] = rows["stamp"]
                chunk, row = chunk + 1, end
        return values, stamps_s

    def strings(self) -> Iterator[tuple[float, str]]:
        """Yield the timestamp and text of each sample. Several channels are joined by commas."""
        return ((stamp_s, ",".join(texts)) for stamp_s, texts in self.texts())

    def texts(self) -> Iterator[tuple[float, list[str]]]:
        """Yield the timestamp of each sample, and the text of each of its channels."""
        stamp_s = 0.0
        for chunk, (place, size) in enumerate(zip(self._places, self._sizes, strict=True)):
            with reading(self._path, "recording"), self._path.open("rb") as file:
                content = self._bytes(file, place, size)
            at = 0
            for _ in range(self._count(chunk)):
                try:
                    if content[at]:
                        (stamp_s,) = struct.unpack_from("<d", content, at + 1)
                    else:
                        stamp_s += self._period_s
                    at += 9 if content[at] else 1
                    texts = []
                    for _ in range(self.n_channels):
                        length, at = read_length(content, at)
                        texts.append(content[at : at + length].decode(errors="replace"))
                        at += length
                except (ValueError, IndexError, struct.error) as error:
                    raise self._damaged(place) from error
                if at > size:
                    raise self._damaged(place)
                yield stamp_s, texts

    def _count(self, chunk: int) -> int:
        return self._first_rows[chunk + 1] - self._first_rows[chunk]

    def _stamp_count(self, chunk: int) -> int:
        return (self._sizes[chunk] - self._count(chunk) * (1 + self.value_bytes)) // 8

    def _row_type(self, *, stamped: bool = True) -> np.dtype[Any]:
        stamp = [("stamp", "<f8")] if stamped else []
        return np.dtype([("flag", "u1"), *stamp, ("values", self._dtype, (self.n_channels,))])

    def _rows(self, file: BinaryIO, chunk: int, start: int, stop: int) -> Values:
        """Return part of a chunk as records, with the timestamps that it leaves out filled in."""
        stamp_count = self._stamp_count(chunk)
        if 0 < stamp_count < self._count(chunk):
            if self._uneven is None or self._uneven[0] != chunk:
                self._uneven = chunk, self._uneven_rows(file, chunk)
            return self._uneven[1][start:stop]
        row_type = self._row_type(stamped=stamp_count > 0)
        place = self._places[chunk] + start * row_type.itemsize
        stored = np.frombuffer(
            self._bytes(file, place, (stop - start) * row_type.itemsize), row_type
        )
        if stamp_count:
            return stored
        rows = np.empty(len(stored), self._row_type())
        rows["values"] = stored["values"]
        rows["stamp"] = self._last_stamp_s(file, chunk - 1)
        rows["stamp"] += np.arange(start + 1, stop + 1) * self._period_s
        return rows

    def _uneven_rows(self, file: BinaryIO, chunk: int) -> Values:
        content = self._bytes(file, self._places[chunk], self._sizes[chunk])
        stamp_s = 0.0 if content[0] else self._last_stamp_s(file, chunk - 1)
        even, at = bytearray(), 0
        try:
            for _ in range(self._count(chunk)):
                if content[at]:
                    (stamp_s,) = struct.unpack_from("<d", content, at + 1)
                    at += 8
                else:
                    stamp_s += self._period_s
                even += struct.pack("<Bd", 8, stamp_s) + content[at + 1 : at + 1 + self.value_bytes]
                at += 1 + self.value_bytes
        except (IndexError, struct.error) as error:
            raise self._damaged(self._places[chunk]) from error
        if at != len(content):
            raise self._damaged(self._places[chunk])
        self._last_stamps_s[chunk] = stamp_s
        return np.frombuffer(even, self._row_type())

    def _last_stamp_s(self, file: BinaryIO, chunk: int) -> float:
        """Return a chunk's last timestamp, going back as far as the last one that was written."""
        known = chunk
        while known not in self._last_stamps_s and not self._opens_with_stamp(file, known):
            known -= 1
        for later in range(known, chunk + 1):
            if later not in self._last_stamps_s:
                count = self._count(later)
                last = self._rows(file, later, count - 1, count)
                self._last_stamps_s[later] = float(last["stamp"][0])
        return self._last_stamps_s[chunk]

    def _opens_with_stamp(self, file: BinaryIO, chunk: int) -> bool:
        return self._stamp_count(chunk) > 0 and self._bytes(file, self._places[chunk], 1) != b"\0"

    def _bytes(self, file: BinaryIO, place: int, size: int) -> bytes:
        file.seek(place)
        content = file.read(size)
        if len(content) < size:
            raise self._damaged(place)
        return content

    def _damaged(self, place: int) -> InputError:
        return InputError(
            f'The stream "{self.name}" of {self._path} is damaged at byte {place:,}. '
            "Use another copy, or cut a copy of the file short of that byte."
        )


MAX_HEADER_BYTES = 1 << 26
"""A run's header holds its model, which may be a user's network."""
MAX_STREAMS = 256

_HEAD_BYTES = 32
"""Enough for a chunk's length, tag and stream, and then its count or its clock offset."""


class XdfFile:
    """The streams of an XDF file, and a warning if it is cut off or damaged."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._streams: dict[int, XdfStream] = {}
        with reading(path, "recording"), path.open("rb") as file:
            if file.read(len(MAGIC)) != MAGIC:
                raise InputError(f"{path} is not an XDF file. Check the path.")
            self._zeros_start = zeros_start(path)
            damage = self._index(file, path.stat().st_size)
        self.streams = list(self._streams.values())
        if not self.streams:
            raise InputError(
                f"{path} is cut off or damaged before its first stream, so nothing in it can be "
                "read. Use another copy."
            )
        self.warnings: tuple[str, ...] = ()
        if damage or not all(stream.finished for stream in self.streams):
            regular = [stream for stream in self.streams if stream.rate_hz >= 1]
            kept_s = max((stream.n_samples / stream.rate_hz for stream in regular), default=0.0)
            cause = f"is cut off or damaged at byte {damage:,}" if damage else "was cut short"
            self.warnings = (f"{path.name} {cause}. Its intact {kept_s:.1f} s were recovered.",)

    def _index(self, file: BinaryIO, size: int) -> int:
        """Walk over the chunks, and return where the first damaged one is, or 0."""
        place, damage = len(MAGIC), 0
        while place < self._zeros_start:
            try:
                place = self._index_chunk(file, place, size)
            except (ValueError, KeyError, SyntaxError, struct.error):
                damage = damage or place
                place = _after_next_boundary(file, place) or size
        is_finished = all(stream.finished for stream in self._streams.values())
        return damage or (place if place < size and not is_finished else 0)

    def _index_chunk(self, file: BinaryIO, place: int, size: int) -> int:
        file.seek(place)
        head = file.read(_HEAD_BYTES)
        length, at = read_length(head, 0)
        end = place + at + length
        if end > size or length < 2:
            raise ValueError("a chunk that ends outside the file")
        tag = int.from_bytes(head[at : at + 2], "little")
        stream_id = int.from_bytes(head[at + 2 : at + 6], "little")
        at += 6
        if end > self._zeros_start and not self._owns_zeros(tag, stream_id, end, size):
            raise ValueError("a chunk that a power cut left ending in zeros")
        if tag == ChunkTag.SAMPLES:
            count, at = read_length(head, at)
            self._streams[stream_id].add_chunk(place + at, end - place - at, count)
        elif tag == ChunkTag.CLOCK_OFFSET and length == 22:
            time_s, offset_s = struct.unpack_from("<dd", head, at)
            self._streams[stream_id].clock_offsets.append((place, time_s, offset_s))
        elif tag == ChunkTag.STREAM_HEADER:
            if length > MAX_HEADER_BYTES or len(self._streams) == MAX_STREAMS:
                raise InputError(
                    f"{self.path} has over {MAX_STREAMS} streams or a header of over "
                    f"{MAX_HEADER_BYTES >> 20} MiB. Record only the streams that you need."
                )
            if length < 6 or stream_id in self._streams:
                raise ValueError("a header that is empty or repeated")
            file.seek(place + at)
            self._streams[stream_id] = XdfStream(self.path, file.read(length - 6))
        elif tag == ChunkTag.STREAM_FOOTER:
            self._streams[stream_id].finished = True
        elif tag not in (ChunkTag.FILE_HEADER, ChunkTag.BOUNDARY):
            raise ValueError("an unknown chunk")
        return end

    def _owns_zeros(self, tag: int, stream_id: int, end: int, size: int) -> bool:
        """Return whether the zeros that end the file may be the chunk's own last values."""
        if tag != ChunkTag.SAMPLES:
            return tag == ChunkTag.STREAM_FOOTER and end == size
        return end == size and end - self._zeros_start <= self._streams[stream_id].value_bytes


def _after_next_boundary(file: BinaryIO, place: int) -> int | None:
    while True:
        file.seek(place)
        block = file.read(1 << 16)
        if (found := block.find(BOUNDARY)) >= 0:
            return place + found + len(BOUNDARY)
        if len(block) <= len(BOUNDARY):
            return None
        place += len(block) - len(BOUNDARY)
