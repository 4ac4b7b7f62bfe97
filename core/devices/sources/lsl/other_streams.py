"""LSL streams that are only recorded beside the signal: EMG, an eye tracker, a force sensor."""

import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import replace

import numpy as np

from rolandic.core.devices.sources.discovery import LslResolver
from rolandic.core.devices.sources.driver import POLL_S
from rolandic.core.devices.sources.lsl.inlet import Inlet
from rolandic.core.devices.sources.lsl.library import load_pylsl
from rolandic.core.devices.sources.source import Source
from rolandic.core.errors import InputError
from rolandic.core.signal.describe import kind_from_words, uv_per_unit
from rolandic.core.signal.inputs import Chunk, Notice, SourceInput
from rolandic.core.signal.stream import Channel, ChannelKind, StreamInfo, StreamOrigin

_SILENT_S = 3.0
_MOST_WAITING = 12_000
"""Chunks: ten minutes of them, for when no run is reading."""
_FEW_ROWS = 128
_LAG_SPAN_S = 5.0
_OTHER_CLOCK_S = 60.0


def open_with_streams(open_signal: Callable[[], Source], specs: Sequence[str]) -> Source:
    """Open the other streams first, so that the signal does not queue up meanwhile."""
    resolver = LslResolver()
    with ExitStack() as undo:
        others: list[_OtherStream] = []
        for index, spec in enumerate(specs):
            others.append(_OtherStream(Inlet(spec.partition(":")[2], "other", resolver), index))
            undo.callback(others[-1].close)
        if len({other.uid for other in others}) < len(others):
            raise InputError(f"Two of {', '.join(specs)} are one stream. Give each --stream once.")
        source = SourceWithStreams(open_signal(), others)
        undo.pop_all()
    return source


class SourceWithStreams(Source):
    """A live source, and other streams whose chunks say how far their clock is from its own."""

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
    """What turns a stream's timestamps into this computer's LSL time."""

    def __init__(self) -> None:
        self.offset_s: float | None = None
        self._lsl_ahead_s = load_pylsl().local_clock() - time.perf_counter()
        self._lags: deque[tuple[float, float]] = deque()
        """When a chunk came, and how long after its stamp. They rise, so the first is the least."""

    def push(self, chunk: Chunk, lsl_offset_s: float) -> None:
        """LSL measures the offset of its own clocks. Any other is tied by the least late chunk."""
        now_s = (chunk.arrived_s or time.perf_counter()) + self._lsl_ahead_s
        lag_s = now_s - float(chunk.timestamps_s[-1])
        while self._lags and self._lags[-1][1] >= lag_s:
            self._lags.pop()
        self._lags.append((now_s, lag_s))
        while self._lags[0][0] < now_s - _LAG_SPAN_S:
            self._lags.popleft()
        least_s = self._lags[0][1]
        self.offset_s = lsl_offset_s if abs(least_s - lsl_offset_s) < _OTHER_CLOCK_S else least_s


class _OtherStream:
    """Listens in a thread of its own, where nothing that happens to it can hold up the signal."""

    def __init__(self, inlet: Inlet, index: int) -> None:
        self.uid = inlet.stream.uid
        self.info = _describe(inlet)
        self.inbox: deque[SourceInput] = deque(maxlen=_MOST_WAITING)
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
            self._tell(f"failed ({error!r}), and is no longer recorded.")
        finally:
            self._inlet.release()

    def _listen(self) -> None:
        inlet, clock = self._inlet, _ClockOffset()
        received_s, is_missing = time.perf_counter(), False
        while not self._closing.is_set():
            rows, now_s = inlet.pull(), time.perf_counter()
            if rows:
                values = rows[0].astype(self.info.sample_format)
                chunk = Chunk(values, np.array(rows[1]), now_s, self._index)
                clock.push(chunk, inlet.clock_offset_s())
                if is_missing:
                    self._tell("is back.")
                self.inbox.append(replace(chunk, clock_offset_s=clock.offset_s or 0.0))
                received_s, is_missing = now_s, False
                if len(values) < _FEW_ROWS:
                    self._closing.wait(POLL_S)  # Nobody waits for it, and fewer chunks cost less.
                continue
            # Silence is usual for a stream that has no rate.
            silent_s = now_s - received_s if inlet.stream.rate_hz else 0.0
            if not is_missing and (inlet.lost or silent_s > _SILENT_S):
                is_missing = True
                self._tell("has stopped. The run goes on without it: check its sender.")
            try:
                inlet.recover(silent_s if is_missing else 0.0)
            except InputError as error:
                self.inbox.append(Notice(text=str(error)))

    def _tell(self, news: str) -> None:
        self.inbox.append(Notice(text=f'The stream "{self.info.name}" {news}'))


def _describe(inlet: Inlet) -> StreamInfo:
    stream, metadata, pylsl = inlet.stream, inlet.metadata, load_pylsl()
    if metadata.format == pylsl.cf_string:
        raise InputError(
            f'"{stream.name}" holds text, and --stream records numbers. Give it to --cues, which '
            "records each of its markers."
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
    return StreamInfo(
        name=stream.name,
        rate_hz=stream.rate_hz or 1.0,
        channels=channels,
        sample_format="float32" if metadata.format == pylsl.cf_float32 else "float64",
        origin=StreamOrigin(type=stream.type, units=metadata.units, rate_hz=stream.rate_hz),
    )


def _kind(*words: str) -> ChannelKind:
    return next(filter(None, map(kind_from_words, words)), ChannelKind.MISC)
