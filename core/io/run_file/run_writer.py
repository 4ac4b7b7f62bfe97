"""Appending a run to its XDF file as it happens."""

import os
import threading
import zlib
from collections import deque
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

import numpy as np

from rolandic.core.decoding.classes import class_positions
from rolandic.core.io.run_file import run_log
from rolandic.core.io.run_file.run_log import (
    Checksum,
    Entry,
    Event,
    RunEnded,
    RunHeader,
    TrialEnded,
    column_names,
    frame_row,
)
from rolandic.core.io.xdf_reader import XdfChannel
from rolandic.core.io.xdf_writer import XdfWriter
from rolandic.core.masking import masked
from rolandic.core.record import Record
from rolandic.core.signal.inputs import Chunk, Marker
from rolandic.core.signal.stream import SIGNAL_KINDS, Channel, StreamInfo, StreamOrigin
from rolandic.core.tasks.frame import Frame
from rolandic.core.tasks.registry import recorded_task

FLUSH_S = 0.25
"""The most that is lost if the program is killed."""
_SYNC_S = 1.0
"""A power cut loses what the system has not put on the disk, so it is told to each second."""
_BLOCK_S = 1.0
"""A cut costs the block that it falls in, so a backlog is written in blocks of this much signal."""
_RECENT_S = 15.0
"""A cue is written when its trial ends, with the timestamp of a sample up to this long ago."""
_UNITS = {1.0: "microvolts", 1e3: "millivolts", 1e6: "volts", 1e-3: "nanovolts"}


@dataclass(frozen=True, slots=True)
class _Shown:
    frame: Frame
    decoded: Frame | None
    latency_ms: float


@dataclass(frozen=True, slots=True)
class _Drawn:
    hop: int
    delay_ms: float


_Item = Chunk | Event | _Shown | _Drawn


class RunWriter:
    """Takes a run's inputs and frames without waiting; a thread of its own writes them.

    Each block holds the log, then the samples, then the frames. Wherever the file is cut, the
    samples in it therefore come with all the inputs that a replay of them needs.

    The log of a blinded run that decodes is masked, and padded to the length that it has under
    sham with a yoke of `yoke_bytes`.
    """

    def __init__(self, path: Path, file: BinaryIO, header: RunHeader, yoke_bytes: int = 0) -> None:
        self.path = path
        self.error: Exception | None = None
        """Set once writing has failed. What was written before stays readable."""
        self._file = file
        self._header = header
        self._n_axes = class_positions(header.setup.task.classes).shape[1]
        self._pending: deque[_Item] = deque()
        self._rows = self._crc = 0
        self._stamp_s = 0.0
        self._recent_s = np.empty(0)
        blinded = header.study is not None and header.study.blinded
        self._masks = blinded and recorded_task(header.setup.task.kind).decodes
        self._xdf = XdfWriter(file)
        self._add_streams()
        self._xdf.write_strings(self._log, [self._header_line(yoke_bytes)], np.zeros(1))
        self._xdf.flush()
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._keep_writing, name="recorder", daemon=True)
        self._thread.start()

    def add(self, item: Chunk | Event) -> None:
        self._pending.append(item)

    def add_frame(self, frame: Frame, latency_ms: float, decoded: Frame | None = None) -> None:
        self._pending.append(_Shown(frame, decoded, latency_ms))

    def add_drawn(self, hop: int, delay_ms: float) -> None:
        """Note how long after its last sample arrived a hop was painted."""
        self._pending.append(_Drawn(hop, delay_ms))

    def close(self) -> None:
        self._closing.set()
        self._thread.join()

    def _header_line(self, yoke_bytes: int) -> str:
        text = self._header.model_dump_json()
        if not self._masks:
            return text
        unyoked = self._header.setup.model_copy(update={"yoke": None})
        bare = self._header.model_copy(update={"setup": unyoked})
        return masked(text, _n_bytes(bare) + yoke_bytes)

    def _entry_line(self, entry: Entry) -> str:
        if not self._masks:
            return entry.model_dump_json()
        event = entry.event
        if isinstance(event, TrialEnded) and event.decoded is None:
            event = event.replace(decoded=event.trial)
        elif isinstance(event, RunEnded) and event.decoded_metrics is None:
            event = event.replace(decoded_metrics=event.metrics)
        return masked(entry.model_dump_json(), _n_bytes(Entry(row=entry.row, event=event)))

    def _add_streams(self) -> None:
        info, add = self._header.info, self._xdf.add_stream
        self._signal = self._add_samples_stream(info, run_log.SIGNAL_TYPE)
        self._cues = add("Rolandic cues", "Markers", 0.0, "string", _named("label"))
        self._log = add("Rolandic log", run_log.LOG_TYPE, 0.0, "string", _named("json"))
        columns = _named(*column_names(self._n_axes, self._header))
        self._frames = add("Rolandic frames", run_log.FRAMES_TYPE, 0.0, "double64", columns)
        columns = _named("hop", "delay_ms")
        self._drawn = add("Rolandic drawn", run_log.DRAWN_TYPE, 0.0, "double64", columns)
        self._others = [
            self._add_samples_stream(other, other.channels[0].kind.upper())
            for other in self._header.other_streams
        ]

    def _add_samples_stream(self, info: StreamInfo, stream_type: str) -> int:
        units = tuple(map(_unit, info.channels))
        sent = info.origin or StreamOrigin(type=stream_type, units=units, rate_hz=info.rate_hz)
        channels = [
            XdfChannel(channel.label, channel.kind.upper(), unit)
            for channel, unit in zip(info.channels, sent.units, strict=True)
        ]
        return self._xdf.add_stream(
            info.name, sent.type or stream_type, sent.rate_hz, info.sample_format, channels
        )

    def _keep_writing(self) -> None:
        try:
            with self._file:
                descriptor = os.dup(self._file.fileno())
                syncer = threading.Thread(target=self._keep_syncing, args=[descriptor], daemon=True)
                syncer.start()
                while not self._closing.wait(FLUSH_S):
                    self._flush()
                self._flush()
                self._xdf.finish()
                syncer.join()
                os.fsync(self._file.fileno())
        except Exception as error:  # Whatever it is, the run must not go on unrecorded.
            self.error = error

    def _keep_syncing(self, descriptor: int) -> None:
        """A memory stick can take seconds over a sync, and writing must not wait for it."""
        try:
            while not self._closing.wait(_SYNC_S):
                os.fsync(descriptor)
        except OSError as error:
            self.error = error
        finally:
            os.close(descriptor)

    def _flush(self) -> None:
        block: list[_Item] = []
        rows = 0
        for _ in range(len(self._pending)):
            item = self._pending.popleft()
            if isinstance(item, Chunk) and item.stream is None:
                if rows >= _BLOCK_S * self._header.info.rate_hz:
                    self._write(block)
                    block.clear()
                    rows = 0
                rows += len(item.values)
            block.append(item)
        self._write(block)
        self._xdf.flush()

    def _write(self, block: list[_Item]) -> None:
        chunks: list[Chunk] = []
        markers: list[Marker] = []
        entries, frames, drawn = [], [], []
        for item in block:
            if isinstance(item, Chunk) and item.stream is not None:
                other = self._others[item.stream]
                self._xdf.write_offset(other, float(item.timestamps_s[0]), item.clock_offset_s)
                self._xdf.write_samples(other, item.values, item.timestamps_s)
            elif isinstance(item, Chunk):
                chunks.append(item)
                self._rows += len(item.values)
                self._stamp_s = float(item.timestamps_s[-1])
            elif isinstance(item, _Shown):
                row = frame_row(
                    item.frame, item.decoded, item.latency_ms, self._n_axes, self._header
                )
                frames.append((row, self._stamp_s))
            elif isinstance(item, _Drawn):
                drawn.append(((item.hop, item.delay_ms), self._stamp_s))
            else:
                entries.append((Entry(row=self._rows, event=item), self._stamp_s))
                markers += run_log.markers_of(entries[-1][0], self._header)
        if chunks:
            values = np.concatenate([chunk.values for chunk in chunks])
            self._crc = zlib.crc32(values.tobytes(), self._crc)
            entries.append((Entry(row=self._rows, event=Checksum(crc=self._crc)), self._stamp_s))
        if entries:
            texts = [self._entry_line(entry) for entry, _ in entries]
            self._xdf.write_strings(self._log, texts, np.array([s for _, s in entries]))
        if chunks:
            stamps_s = np.concatenate([chunk.timestamps_s for chunk in chunks])
            self._xdf.write_samples(self._signal, values, stamps_s)
            kept = round(_RECENT_S * self._header.info.rate_hz)
            self._recent_s = np.concatenate([self._recent_s[-kept:], stamps_s])
        for stream, rows in ((self._frames, frames), (self._drawn, drawn)):
            if rows:
                table, stamps_s = (np.array(part, np.float64) for part in zip(*rows, strict=True))
                self._xdf.write_samples(stream, table, stamps_s)
        if markers:
            stamps_s = np.array([self._stamp_of(marker.row) for marker in markers])
            self._xdf.write_strings(self._cues, [marker.label for marker in markers], stamps_s)

    def _stamp_of(self, row: int) -> float:
        """Return a row's own timestamp or, beyond the recent ones, an estimate."""
        wanted = row - (self._rows - len(self._recent_s))
        nearest = min(max(wanted, 0), len(self._recent_s) - 1)
        stamp_s = float(self._recent_s[nearest]) if len(self._recent_s) else 0.0
        return stamp_s + (wanted - nearest) / self._header.info.rate_hz


def _n_bytes(record: Record) -> int:
    return len(record.model_dump_json().encode(errors="replace"))


def _named(*labels: str) -> list[XdfChannel]:
    return [XdfChannel(label, "Misc", "") for label in labels]


def _unit(channel: Channel) -> str:
    if channel.kind not in SIGNAL_KINDS:
        return ""
    return _UNITS.get(channel.uv_per_unit, f"{channel.uv_per_unit:g} microvolts")
