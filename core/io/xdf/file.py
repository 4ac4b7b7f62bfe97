"""An XDF file, indexed once and then read piece by piece. A cut file gives its intact part."""

import struct
from pathlib import Path
from typing import BinaryIO

from rolandic.core.errors import InputError
from rolandic.core.io.truncation import zeros_start
from rolandic.core.io.xdf.format import BOUNDARY, MAGIC, ChunkTag
from rolandic.core.io.xdf.stream import XdfStream, read_length
from rolandic.core.text import reading

__all__ = ["XdfFile", "XdfStream"]

MAX_HEADER_BYTES = 1 << 22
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
        """Tell whether the zeros that end the file may be the chunk's own last values."""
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
