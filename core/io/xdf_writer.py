"""Appending streams to an XDF file, so that whatever reached the disk can be read."""

import re
import struct
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, BinaryIO
from xml.etree.ElementTree import Element, SubElement, tostring

import numpy as np
from numpy.typing import ArrayLike

from rolandic.core.io.xdf_reader import DTYPES, MAGIC, STRING, ChunkTag, XdfChannel

_NOT_XML = re.compile("[^\t\n\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")
_OFFSET_EVERY_S = 5.0
_OFFSET_STEP_S = 0.1


@dataclass
class _Stream:
    row: np.dtype[Any] | None
    first_s: float = 0.0
    last_s: float = 0.0
    n_samples: int = 0
    offset: tuple[float, float] | None = None
    """The last clock offset that was written: when, and how much."""


class XdfWriter:
    """Gathers whole chunks in memory until `flush`. The caller opens and closes the file."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self._streams: list[_Stream] = []
        self._pending = bytearray(MAGIC)
        self._add(ChunkTag.FILE_HEADER, _xml(_fields(Element("info"), version="1.0")))

    def add_stream(
        self,
        name: str,
        type: str,
        rate_hz: float,
        channel_format: str,
        channels: Sequence[XdfChannel],
    ) -> int:
        """Declare a stream, and return its ID. An irregular one has a rate of 0.

        `channel_format` is `string`, `float32`, `float64` (or `double64`), or `int8` to `int64`.
        """
        channel_format = channel_format.replace("float64", "double64")
        header = _fields(
            Element("info"),
            name=name,
            type=type,
            channel_count=len(channels),
            nominal_srate=float(rate_hz),
            channel_format=channel_format,
        )
        # No `can_drop_samples`: with it, pyxdf counts a stall's time into the effective rate.
        listed = SubElement(SubElement(header, "desc"), "channels")
        for c in channels:
            _fields(SubElement(listed, "channel"), label=c.label, type=c.type, unit=c.unit)
        row = None
        if channel_format != STRING:
            values = ("values", DTYPES[channel_format], (len(channels),))
            row = np.dtype([("stamp_bytes", "u1"), ("stamp", "<f8"), values])
        self._streams.append(_Stream(row))
        self._add(ChunkTag.STREAM_HEADER, struct.pack("<I", len(self._streams)), _xml(header))
        return len(self._streams)

    def write_samples(self, stream_id: int, values: ArrayLike, timestamps_s: ArrayLike) -> None:
        """Add (samples, channels) to a stream of numbers."""
        stamps_s = np.asarray(timestamps_s, dtype=np.float64)
        if len(stamps_s):
            rows = np.empty(len(stamps_s), self._streams[stream_id - 1].row)
            rows["stamp_bytes"], rows["stamp"], rows["values"] = 8, stamps_s, values
            self._add_samples(stream_id, rows.tobytes(), stamps_s)

    def write_offset(self, stream_id: int, time_s: float, offset_s: float) -> None:
        """Note what brings a stream's stamps to the file's clock: every 5 s, and when it jumps."""
        stream = self._streams[stream_id - 1]
        if stream.offset:
            since_s, change_s = abs(time_s - stream.offset[0]), abs(offset_s - stream.offset[1])
            if since_s < _OFFSET_EVERY_S and change_s < _OFFSET_STEP_S:
                return
        stream.offset = time_s, offset_s
        self._add(ChunkTag.CLOCK_OFFSET, struct.pack("<Idd", stream_id, time_s, offset_s))

    def write_strings(
        self, stream_id: int, strings: Sequence[str], timestamps_s: ArrayLike
    ) -> None:
        """Add samples to a stream of text that has one channel."""
        stamps_s = np.asarray(timestamps_s, dtype=np.float64)
        encoded = [text.encode(errors="replace") for text in strings]
        rows = [
            struct.pack("<Bd", 8, stamp_s) + _length(len(text)) + text
            for stamp_s, text in zip(stamps_s, encoded, strict=True)
        ]
        if rows:
            self._add_samples(stream_id, b"".join(rows), stamps_s)

    def flush(self) -> None:
        """Write all that is pending. After an OSError, a later call goes on from there."""
        while self._pending:
            written = self._file.write(self._pending)
            if not written:
                raise OSError("the file takes no more bytes")
            del self._pending[:written]
        self._file.flush()

    def finish(self) -> None:
        """Write the footers, which say that the recording ended in good order, and flush."""
        for stream_id, stream in enumerate(self._streams, 1):
            footer = _fields(
                Element("info"),
                first_timestamp=stream.first_s,
                last_timestamp=stream.last_s,
                sample_count=stream.n_samples,
            )
            self._add(ChunkTag.STREAM_FOOTER, struct.pack("<I", stream_id), _xml(footer))
        self.flush()

    def _add_samples(self, stream_id: int, rows: bytes, stamps_s: np.ndarray[Any, Any]) -> None:
        stream = self._streams[stream_id - 1]
        if not stream.n_samples:
            stream.first_s = float(stamps_s[0])
        if not stream.offset:  # It is on the file's clock, and readers warn unless told so.
            self.write_offset(stream_id, stream.first_s, 0.0)
        stream.last_s = float(stamps_s[-1])
        stream.n_samples += len(stamps_s)
        self._add(ChunkTag.SAMPLES, struct.pack("<I", stream_id), _length(len(stamps_s)), rows)

    def _add(self, tag: ChunkTag, *parts: bytes) -> None:
        size = 2 + sum(len(part) for part in parts)
        self._pending += b"".join((_length(size), struct.pack("<H", tag), *parts))


def _length(count: int) -> bytes:
    width = 1 if count < 1 << 8 else 4 if count < 1 << 32 else 8
    return bytes([width]) + count.to_bytes(width, "little")


def _fields(parent: Element, **fields: object) -> Element:
    for name, value in fields.items():
        SubElement(parent, name).text = _NOT_XML.sub("\ufffd", str(value))
    return parent


def _xml(root: Element) -> bytes:
    return b'<?xml version="1.0"?>' + tostring(root, encoding="unicode").encode()
