"""External cues, from a marker channel or an LSL marker stream, as markers on the signal's rows."""

import threading
import time
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rolandic.core.devices.sources.discovery import LslResolver, load_pylsl
from rolandic.core.devices.sources.driver import POLL_S, Driver
from rolandic.core.devices.sources.inlet import Inlet
from rolandic.core.errors import InputError
from rolandic.core.signal.arrays import FloatArray
from rolandic.core.signal.inputs import Break, Chunk, Marker, Notice, SourceInput
from rolandic.core.signal.marker_channels import CYTON_PINS, CytonPins, MarkerChannel
from rolandic.core.signal.markers import MarkerStream
from rolandic.core.signal.rates import in_seconds
from rolandic.core.signal.stream import ChannelKind, StreamInfo, StreamOverrides


class CueSource(ABC):
    """The base class of external cue inputs."""

    def reserve_channel(self, overrides: StreamOverrides) -> StreamOverrides:
        """Exclude the cues' channel from the signal, so that no label leaks to a decoder."""
        return overrides

    @abstractmethod
    def attach(self, info: StreamInfo, driver: Driver) -> None:
        """Bind the cues to the signal's stream."""

    @abstractmethod
    def add_to(self, inputs: list[SourceInput]) -> list[SourceInput]:
        """Return the inputs with markers among them, each ahead of its row where possible."""

    def close(self) -> None:  # noqa: B027
        """Stop listening."""


class MarkerChannelCues(CueSource):
    """Gives a marker for each new code on the signal's own marker channel or pins."""

    def __init__(self, label: str) -> None:
        """With no label, take the stream's only marker channel, or else a Cyton's pins."""
        self._label = label
        self._pin = label.upper() if label.upper() in CYTON_PINS else ""
        self._reader: MarkerChannel | CytonPins

    def reserve_channel(self, overrides: StreamOverrides) -> StreamOverrides:
        reserved = {self._label: ChannelKind.MARKER} if self._label else {}
        return overrides.model_copy(update={"kinds": reserved | overrides.kinds})

    def attach(self, info: StreamInfo, driver: Driver) -> None:
        coded = [c.label for c in info.channels if c.kind == ChannelKind.MARKER]
        found = [label for label in coded if self._label.lower() in ("", label.lower())]
        labels = [channel.label for channel in info.channels]
        if not found and (self._pin or not self._label) and (pins := CytonPins.among(labels)):
            self._reader = pins
            return
        if len(found) != 1:
            others = [c.label for c in info.channels if c.label not in info.signal_labels]
            problem = f"{len(found)} marker channels" if found else "no marker channel"
            raise InputError(
                f'"{info.name}" has {problem}{self._label and " called "}{self._label}. Name one '
                'with `cues="trigger:CHANNEL"`. '
                f"Beside EEG it has {', '.join(others) or 'none'}."
            )
        self._reader, self._pin = MarkerChannel(labels, labels.index(found[0]), info.rate_hz), ""

    def add_to(self, inputs: list[SourceInput]) -> list[SourceInput]:
        merged: list[SourceInput] = []
        for item in inputs:
            if isinstance(item, Chunk):
                # The code on the very first row was set at some time before the stream was opened.
                markers = self._reader.push(item.values)
                merged += (m for m in markers if m.row and self._pin in ("", m.label))
            merged.append(item)
        return merged


_HISTORY_ROWS = 1 << 16
_HISTORY_CHUNKS = 4096
_HISTORY_S = 10.0
"""At least this much history is kept for a late cue, whatever the limits above."""
_SHARED_CLOCK_S = 2.0
"""Stamps this close to their arrival are on this computer's LSL clock."""
_SAME_CLOCK_S = 600.0
"""A cue this close to the signal's stamps is on the signal's clock."""
_LAG_SPAN_S = 5.0
_NEAR_S = 0.5


@dataclass(frozen=True, slots=True)
class StampedCue:
    """A cue that has a timestamp, and no row yet."""

    label: str
    duration_s: float
    stamp_s: float
    arrived_s: float


class CuePlacer:
    """Turns cues into markers, on the rows whose timestamps are nearest theirs.

    It never counts samples, so neither a wrong rate nor a lost packet moves a cue. Times are on
    `time.perf_counter`, unless a sender has a clock of its own.
    """

    def __init__(self, offset_s: Callable[[], float], period_s: float | None) -> None:
        """`offset_s()` brings the signal's stamps to the cues' clock, if it is an LSL clock.

        With `period_s`, rows that arrived in one burst are dated back from the last of them.
        """
        self._offset_s = offset_s
        self._period_s = period_s
        self._rows = 0
        self._received: list[StampedCue] = []
        self._due: list[tuple[float, StampedCue]] = []
        self._history: deque[tuple[FloatArray, float]] = deque()
        self._held = 0
        self._shares_clock = self._after_break = False

    def restart(self) -> None:
        """Handle a break, after which the signal may be on another clock."""
        self._after_break = True

    def expect(self, cue: StampedCue) -> None:
        self._received.append(cue)

    def extend(self, chunk: Chunk) -> None:
        stamps_s, arrived_s = chunk.timestamps_s, chunk.arrived_s or 0.0
        now_s = arrived_s - self._offset_s()
        shares_clock = stamps_s[0] - _SHARED_CLOCK_S < now_s < stamps_s[-1] + _SHARED_CLOCK_S
        if self._after_break and not (shares_clock and self._continues_at(stamps_s[0])):
            self._forget_clock()
        self._shares_clock, self._after_break = self._shares_clock or shares_clock, False
        self._history.append((stamps_s, arrived_s))
        self._rows += len(stamps_s)
        self._held += len(stamps_s)
        while self._history[0][1] < arrived_s - _HISTORY_S and (
            len(self._history) > _HISTORY_CHUNKS or self._held > _HISTORY_ROWS + len(stamps_s)
        ):
            self._held -= len(self._history.popleft()[0])

    def place(self) -> list[Marker | Notice]:
        """Return the cues whose rows have arrived."""
        if self._after_break or not (self._history and (self._received or self._due)):
            return []
        newest_s = self._history[-1][0][-1]
        self._due += [(self._on_signal_clock(cue, newest_s), cue) for cue in self._received]
        self._received = []
        ready = [(at_s, cue) for at_s, cue in self._due if at_s <= newest_s]
        if not ready:
            return []
        self._due = [(at_s, cue) for at_s, cue in self._due if at_s > newest_s]
        times_s = self._times_s()
        return [self._marker(cue, at_s, times_s) for at_s, cue in ready]

    def _continues_at(self, stamp_s: float) -> bool:
        return self._shares_clock and stamp_s > self._history[-1][0][-1]

    def _forget_clock(self) -> None:
        self._history.clear()
        self._held, self._shares_clock = 0, False
        self._received[:0] = [cue for _, cue in self._due]
        self._due = []

    def _on_signal_clock(self, cue: StampedCue, newest_s: float) -> float:
        direct_s = cue.stamp_s - self._offset_s()
        from_signal_s, from_now_s = abs(direct_s - newest_s), abs(cue.stamp_s - cue.arrived_s)
        is_local = from_now_s < min(from_signal_s, _SAME_CLOCK_S)
        if from_signal_s < _SAME_CLOCK_S and (self._shares_clock or not is_local):
            return direct_s
        # The smallest recent latency ties the signal's clock to this computer's.
        since_s = self._history[-1][1] - _LAG_SPAN_S
        lag_s = min(at_s - stamps[-1] for stamps, at_s in self._history if at_s >= since_s)
        return float((cue.stamp_s if is_local else cue.arrived_s) - lag_s)

    def _times_s(self) -> FloatArray:
        """Return a non-decreasing time for each row in the history."""
        times_s = np.concatenate([stamps_s for stamps_s, _ in self._history])
        if self._period_s:
            # Only a burst is dated back: over a longer span a board's rate is not true enough.
            steps_s = np.diff(times_s, append=np.inf)
            ends = np.flatnonzero(steps_s > self._period_s / 2)
            rows = np.arange(len(times_s))
            last = ends[np.searchsorted(ends, rows)]
            times_s = times_s[last] - (last - rows) * self._period_s
        return np.maximum.accumulate(times_s)

    def _marker(self, cue: StampedCue, at_s: float, times_s: FloatArray) -> Marker | Notice:
        nearest = int(np.abs(times_s - at_s).argmin())
        if abs(times_s[nearest] - at_s) > _NEAR_S:
            return Notice(text=f'The cue "{cue.label}" came while there was no signal.')
        row = self._rows - len(times_s) + nearest
        return Marker(label=cue.label, row=row, duration_s=cue.duration_s)


class LslCues(CueSource):
    """Cues from an LSL marker stream, read in a thread so that they never block the signal."""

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
                for values, stamp_s in zip(rows[0], in_seconds(np.asarray(rows[1])), strict=True):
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


def open_cues(spec: str | None, resolver: LslResolver | None = None) -> CueSource | None:
    if spec is None:
        return None
    kind, _, options = (part.strip() for part in spec.partition(":"))
    if kind.lower() == "trigger":
        return MarkerChannelCues(options)
    if kind.lower() == "lsl":
        return LslCues(Inlet(options, "markers", resolver or LslResolver()))
    raise InputError(
        f'"{spec}" is not a source of cues. Give `cues=` lsl[:name=X] or trigger[:CHANNEL].'
    )
