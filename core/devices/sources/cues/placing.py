"""Finding the row at which a cue from another stream was given.

Rows are found by timestamp, never by counting, so that neither a wrong rate nor a lost packet
moves a cue. Times here are on `time.perf_counter`, unless a sender has a clock of its own.
"""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rolandic.core.signal.arrays import FloatArray
from rolandic.core.signal.inputs import Chunk, Marker, Notice

_HISTORY_ROWS = 1 << 16
_HISTORY_CHUNKS = 4096
_HISTORY_S = 10.0
"""However many rows and chunks it is, so much is kept for a cue that comes late."""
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
    """Turns cues into markers, on the rows whose timestamps are nearest theirs."""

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
        """Take a break, after which the signal may be on another clock."""
        self._after_break = True

    def expect(self, cue: StampedCue) -> None:
        self._received.append(cue)

    def extend(self, chunk: Chunk) -> None:
        stamps_s, arrived_s = chunk.timestamps_s, chunk.arrived_s or 0.0
        now_s = arrived_s - self._offset_s()
        shares_clock = stamps_s[0] - _SHARED_CLOCK_S < now_s < stamps_s[-1] + _SHARED_CLOCK_S
        if self._after_break and not (shares_clock and self._goes_on_at(stamps_s[0])):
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

    def _goes_on_at(self, stamp_s: float) -> bool:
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
        # The least late of the recent arrivals ties the signal's clock to this computer's.
        since_s = self._history[-1][1] - _LAG_SPAN_S
        lag_s = min(at_s - stamps[-1] for stamps, at_s in self._history if at_s >= since_s)
        return float((cue.stamp_s if is_local else cue.arrived_s) - lag_s)

    def _times_s(self) -> FloatArray:
        """Return a time for each row held, which never falls."""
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
