"""LSL sources: the signal's driver, and other streams (EMG, gaze) that are only recorded."""

import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import replace

import numpy as np

from rolandic.core.devices.sources.discovery import LslResolver, load_pylsl
from rolandic.core.devices.sources.driver import LONG_WAIT_S, POLL_S, Driver, StampedRows, join_rows
from rolandic.core.devices.sources.inlet import Inlet
from rolandic.core.devices.sources.live import open_live
from rolandic.core.devices.sources.monitors import first_backward_jump
from rolandic.core.devices.sources.source import Source, SourceSettings
from rolandic.core.errors import InputError
from rolandic.core.hardware.profiles import Profile, load_profile
from rolandic.core.signal.arrays import RawArray
from rolandic.core.signal.describe import describe_stream, kind_from_words, uv_per_unit
from rolandic.core.signal.inputs import Chunk, Notice, SourceInput
from rolandic.core.signal.rates import in_seconds, seconds_per_tick
from rolandic.core.signal.stream import (
    Channel,
    ChannelKind,
    SampleFormat,
    StreamInfo,
    StreamOrigin,
    StreamOverrides,
)

_MAKE_UP_S = 0.25
_FOREIGN_CLOCK_S = 3600.0


def open_lsl(options: str, settings: SourceSettings) -> Source:
    profile = load_profile(settings.profile) if settings.profile else Profile()
    resolver = LslResolver()
    return open_live(lambda: LslDriver(options, resolver), settings, profile, resolver)


class LslDriver(Driver):
    """The driver of an LSL signal stream."""

    def __init__(self, options: str, resolver: LslResolver) -> None:
        self._inlet = inlet = Inlet(options, "signal", resolver)
        self._newest_s: float | None = None
        self._held: StampedRows | None = None
        self._held_until_s = 0.0
        self._received_s = float("inf")
        pylsl = load_pylsl()
        narrow = inlet.metadata.format in (pylsl.cf_float32, pylsl.cf_int16, pylsl.cf_int8)
        self._dtype = np.dtype(np.float32 if narrow else np.float64)

    def describe(
        self, overrides: StreamOverrides, first_values: RawArray | None
    ) -> tuple[StreamInfo, tuple[str, ...]]:
        stream, metadata = self._inlet.stream, self._inlet.metadata
        default_type = "ecog" if stream.type.lower() == "ecog" else ""
        info, warnings = describe_stream(
            stream.name,
            metadata.rate_hz or None,
            stream.n_channels,
            labels=metadata.labels,
            types=[kind or default_type for kind in metadata.types],
            units=metadata.units,
            overrides=overrides,
            first_values=first_values,
            sample_format="float32" if self._dtype == np.float32 else "float64",
        )
        # Timestamps in another unit get a warning of their own.
        if self._newest_s is not None and seconds_per_tick(np.array([self._newest_s])) == 1:
            apart_s = self._newest_s + self.clock_offset_s() - load_pylsl().local_clock()
            if abs(apart_s) > _FOREIGN_CLOCK_S:
                warnings += (
                    f'"{stream.name}" stamps its samples by a clock that is {apart_s:.3g} s from '
                    "LSL's. Cues from other streams are placed by when the samples arrive.",
                )
        return info.replace(simulated=metadata.simulated), warnings

    def pull(self) -> StampedRows | None:
        """Return new rows, but hold those that step far back in time until that is explained.

        LSL counts back from a chunk's last sample, so a sender that is ahead of real time seems to
        set its clock back at each chunk. Only the chunk's end tells that from a true jump.
        """
        held, self._held = self._held, None
        if not (rows := join_rows([held, self._pull_burst()])):
            return None
        values, stamps_s = rows[0].astype(self._dtype, copy=False), rows[1]
        row = first_backward_jump(stamps_s, self._newest_s)
        if row is not None and (row or not held):
            self._held_until_s = time.perf_counter() + _MAKE_UP_S
        if row is not None and time.perf_counter() < self._held_until_s:
            self._held = values[row:], stamps_s[row:]
            values, stamps_s = values[:row], stamps_s[:row]
        if not len(stamps_s):
            return None
        self._newest_s = float(stamps_s[-1])
        return values, stamps_s

    def _pull_burst(self) -> StampedRows | None:
        if not (rows := self._inlet.pull()):
            return None
        blocks: list[StampedRows | None] = [rows]
        now_s = time.perf_counter()
        if now_s > self._received_s + LONG_WAIT_S:
            while time.perf_counter() < now_s + POLL_S:
                blocks.append(self._inlet.pull())
        self._received_s = time.perf_counter()
        return join_rows(blocks)

    def recover(self, silent_s: float) -> bool:
        return self._inlet.recover(silent_s)

    def release(self) -> None:
        self._inlet.release()

    def clock_offset_s(self) -> float:
        return self._inlet.clock_offset_s()


_SILENT_S = 3.0
_MAX_QUEUED = 12_000
"""Chunks: ten minutes of them, for when no run is reading."""
_FEW_ROWS = 128
_LAG_SPAN_S = 5.0
_MAX_LSL_LAG_S = 60.0


def open_with_streams(open_signal: Callable[[], Source], specs: Sequence[str]) -> Source:
    """Open the other streams first, so that the signal does not queue up meanwhile."""
    resolver = LslResolver()
    with ExitStack() as undo:
        others: list[_OtherStream] = []
        for index, spec in enumerate(specs):
            others.append(_OtherStream(Inlet(spec.partition(":")[2], "other", resolver), index))
            undo.callback(others[-1].close)
        if len({other.uid for other in others}) < len(others):
            raise InputError(
                f"Two of {', '.join(specs)} are one stream. Name each once in `streams=`."
            )
        source = SourceWithStreams(open_signal(), others)
        undo.pop_all()
    return source


class SourceWithStreams(Source):
    """A live source and other streams, whose chunks carry their clock offset from it."""

    def __init__(self, signal: Source, others: Sequence["_OtherStream"]) -> None:
        self.info, self.warnings = signal.info, signal.warnings
        self.other_streams = tuple(other.info for other in others)
        self._signal, self._others = signal, others
        self._clock = _ClockOffset()

    def read(self, timeout_s: float) -> list[SourceInput] | None:
        inputs = self._signal.read(timeout_s)
        if inputs is None:
            return None
        for item in inputs:
            if isinstance(item, Chunk) and len(item.values):
                self._clock.push(item, self._signal.clock_offset_s())
        if (signal_s := self._clock.offset_s) is not None:
            for other in self._others:
                while other.inbox:
                    if isinstance(item := other.inbox.popleft(), Chunk):
                        item = replace(item, clock_offset_s=item.clock_offset_s - signal_s)
                    inputs.append(item)
        return inputs

    def close(self) -> None:
        for other in self._others:
            other.close()
        self._signal.close()


class _ClockOffset:
    """Estimates the offset from a stream's timestamps to this computer's LSL time."""

    def __init__(self) -> None:
        self.offset_s: float | None = None
        self._lsl_ahead_s = load_pylsl().local_clock() - time.perf_counter()
        self._lags: deque[tuple[float, float]] = deque()
        """Each chunk's arrival and latency. The latencies rise, so the first is the least."""

    def push(self, chunk: Chunk, lsl_offset_s: float) -> None:
        """Use LSL's own offset, or for a foreign clock the smallest recent latency."""
        now_s = (chunk.arrived_s or time.perf_counter()) + self._lsl_ahead_s
        lag_s = now_s - float(chunk.timestamps_s[-1])
        while self._lags and self._lags[-1][1] >= lag_s:
            self._lags.pop()
        self._lags.append((now_s, lag_s))
        while self._lags[0][0] < now_s - _LAG_SPAN_S:
            self._lags.popleft()
        least_s = self._lags[0][1]
        self.offset_s = lsl_offset_s if abs(least_s - lsl_offset_s) < _MAX_LSL_LAG_S else least_s


class _OtherStream:
    """A recorded stream, read in a thread of its own so that it cannot block the signal."""

    def __init__(self, inlet: Inlet, index: int) -> None:
        self.uid = inlet.stream.uid
        self.info = _describe(inlet)
        self.inbox: deque[SourceInput] = deque(maxlen=_MAX_QUEUED)
        self._inlet, self._index = inlet, index
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name="other stream", daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._closing.set()
        self._thread.join(4 * POLL_S)

    def _run(self) -> None:
        try:
            self._listen()
        except Exception as error:
            self._notify(f"failed ({error!r}), and is no longer recorded.")
        finally:
            self._inlet.release()

    def _listen(self) -> None:
        inlet, clock = self._inlet, _ClockOffset()
        received_s, is_missing = time.perf_counter(), False
        while not self._closing.is_set():
            rows, now_s = inlet.pull(), time.perf_counter()
            if rows:
                values = rows[0].astype(self.info.sample_format)
                chunk = Chunk(values, in_seconds(np.array(rows[1])), now_s, self._index)
                clock.push(chunk, inlet.clock_offset_s())
                if is_missing:
                    self._notify("is back.")
                self.inbox.append(replace(chunk, clock_offset_s=clock.offset_s or 0.0))
                received_s, is_missing = now_s, False
                if len(values) < _FEW_ROWS:
                    self._closing.wait(POLL_S)  # Nobody waits for it, and fewer chunks cost less.
                continue
            # Silence is normal for a stream that has no rate.
            silent_s = now_s - received_s if inlet.stream.rate_hz else 0.0
            if not is_missing and (inlet.lost or silent_s > _SILENT_S):
                is_missing = True
                self._notify("has stopped. The run goes on without it: check its sender.")
            try:
                inlet.recover(silent_s if is_missing else 0.0)
            except InputError as error:
                self.inbox.append(Notice(text=str(error)))

    def _notify(self, news: str) -> None:
        self.inbox.append(Notice(text=f'The stream "{self.info.name}" {news}'))


def _describe(inlet: Inlet) -> StreamInfo:
    stream, metadata, pylsl = inlet.stream, inlet.metadata, load_pylsl()
    if metadata.format == pylsl.cf_string:
        raise InputError(
            f'"{stream.name}" holds text, and `streams=` records numbers. Give it to `cues=`, '
            "which records each of its markers."
        )
    described = zip(metadata.labels, metadata.types, metadata.units, strict=True)
    channels = [
        Channel(
            label=label or f"Ch{number}",
            kind=_kind(kind, label, stream.type),
            uv_per_unit=uv_per_unit(unit) or 1.0,
        )
        for number, (label, kind, unit) in enumerate(described, 1)
    ]
    formats: dict[int, SampleFormat] = {pylsl.cf_float32: "float32", pylsl.cf_int64: "int64"}
    return StreamInfo(
        name=stream.name,
        rate_hz=stream.rate_hz or 1.0,
        channels=channels,
        sample_format=formats.get(metadata.format, "float64"),
        origin=StreamOrigin(type=stream.type, units=metadata.units, rate_hz=stream.rate_hz),
    )


def _kind(*words: str) -> ChannelKind:
    return next(filter(None, map(kind_from_words, words)), ChannelKind.MISC)
