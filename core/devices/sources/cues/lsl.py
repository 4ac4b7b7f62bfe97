"""Cues on an LSL marker stream."""

import threading
import time
from collections import deque

from rolandic.core.devices.sources.cues.cue_source import CueSource
from rolandic.core.devices.sources.cues.placing import CuePlacer, StampedCue
from rolandic.core.devices.sources.driver import POLL_S, Driver
from rolandic.core.devices.sources.lsl.inlet import Inlet
from rolandic.core.devices.sources.lsl.library import load_pylsl
from rolandic.core.errors import InputError
from rolandic.core.signal.inputs import Break, Chunk, Notice, SourceInput
from rolandic.core.signal.markers import MarkerStream
from rolandic.core.signal.stream import StreamInfo


class LslCues(CueSource):
    """Listens in a thread of its own, so that a presenter's restart never holds up the signal."""

    def __init__(self, inlet: Inlet) -> None:
        self._inlet = inlet
        self._inbox: deque[StampedCue | Notice] = deque()
        stream, labels = inlet.stream, inlet.metadata.labels
        self._markers = MarkerStream(stream.type, labels, stream.rate_hz)
        self._inbox += (Notice(text=f'Stream "{stream.name}": {w}') for w in self._markers.warnings)
        self._closing = threading.Event()
        self._lsl_ahead_s = load_pylsl().local_clock() - time.perf_counter()
        self._thread = threading.Thread(target=self._listen, name="cues", daemon=True)
        self._thread.start()

    def attach(self, info: StreamInfo, driver: Driver) -> None:
        self._placer = CuePlacer(
            lambda: driver.clock_offset_s() - self._lsl_ahead_s,
            1 / info.rate_hz if driver.stamps_on_arrival else None,
        )

    def add_to(self, inputs: list[SourceInput]) -> list[SourceInput]:
        merged: list[SourceInput] = []
        while self._inbox:
            received = self._inbox.popleft()
            if isinstance(received, StampedCue):
                self._placer.expect(received)
            else:
                merged.append(received)
        for item in inputs:
            if isinstance(item, Chunk):
                self._placer.extend(item)
            merged += self._placer.place()
            if isinstance(item, Break):
                self._placer.restart()
            merged.append(item)
        return merged if inputs else [*merged, *self._placer.place()]

    def close(self) -> None:
        self._closing.set()
        self._thread.join(4 * POLL_S)

    def _listen(self) -> None:
        inlet, reported = self._inlet, ""
        while not self._closing.is_set():
            if rows := inlet.pull():
                now_s, offset_s = time.perf_counter(), inlet.clock_offset_s() - self._lsl_ahead_s
                for values, stamp_s in zip(*rows, strict=True):
                    for label, duration_s in self._markers.events(values, stamp_s):
                        self._inbox.append(StampedCue(label, duration_s, stamp_s + offset_s, now_s))
            elif inlet.lost and (news := self._reconnect()) != reported:
                self._inbox.append(Notice(text=(reported := news)))
        inlet.release()

    def _reconnect(self) -> str:
        # Silence is normal for markers, so only a closed connection counts as a loss.
        name = self._inlet.stream.name
        try:
            if self._inlet.recover(0.0):
                return f'The cue stream "{name}" is back.'
        except InputError as error:
            self._inbox.append(Notice(text=str(error)))
        return f'The cue stream "{name}" has gone. Start its sender again.'
