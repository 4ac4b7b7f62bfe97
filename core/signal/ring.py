"""The buffer between the thread that acquires samples and those that use them."""

import threading
from collections import deque

import numpy as np
from numpy.typing import DTypeLike

from rolandic.core.signal.arrays import FloatArray, RawArray
from rolandic.core.signal.inputs import Break, Chunk, Gap, Notice, SourceInput


class RingBuffer:
    """Holds the newest `capacity` rows. The writer never waits for a reader.

    Gaps, breaks and notices keep their places between the rows, and are never overwritten.
    """

    def __init__(self, capacity: int, n_channels: int, dtype: DTypeLike) -> None:
        self.capacity = capacity
        self.written = 0
        self.changed = threading.Condition(threading.Lock())
        # Filling claims the pages now, so that memory does not creep up during a run.
        self._values = np.full((capacity, n_channels), np.nan, dtype)
        self._timestamps_s = np.full(capacity, np.nan)
        self._arrived_s = np.full(capacity, np.nan)
        self._queues: list[deque[tuple[int, Gap | Break | Notice]]] = []

    def reader(self) -> "RingReader":
        """Return a reader of all that is written from now on."""
        with self.changed:
            self._queues.append(deque())
            return RingReader(self, self._queues[-1])

    def write(self, values: RawArray, timestamps_s: FloatArray, arrived_s: float) -> None:
        with self.changed:
            done = 0
            while done < len(values):
                start = self.written % self.capacity
                count = min(len(values) - done, self.capacity - start)
                self._values[start : start + count] = values[done : done + count]
                self._timestamps_s[start : start + count] = timestamps_s[done : done + count]
                self._arrived_s[start : start + count] = arrived_s
                self.written += count
                done += count
            self.changed.notify_all()

    def post(self, event: Gap | Break | Notice) -> None:
        """Put an event after the rows written so far."""
        with self.changed:
            for queue in self._queues:
                queue.append((self.written, event))
            self.changed.notify_all()

    def copy(self, first_row: int, stop_row: int) -> Chunk:
        """Return rows that are still held. The caller holds the lock."""
        start = first_row % self.capacity
        stop = start + stop_row - first_row
        if stop <= self.capacity:
            values, stamps_s = (
                self._values[start:stop].copy(),
                self._timestamps_s[start:stop].copy(),
            )
        else:
            rows = np.arange(start, stop) % self.capacity
            values, stamps_s = self._values[rows], self._timestamps_s[rows]
        return Chunk(values, stamps_s, float(self._arrived_s[(stop - 1) % self.capacity]))


class RingReader:
    """One consumer's position in a ring."""

    def __init__(self, ring: RingBuffer, events: deque[tuple[int, Gap | Break | Notice]]) -> None:
        self._ring = ring
        self._events = events
        self._position = ring.written
        self.overrun = 0
        """How many rows were overwritten before this reader came for them."""

    def read(self, timeout_s: float) -> list[SourceInput]:
        """Return all that is new, waking as soon as there is any. An overrun comes as a `Gap`."""
        ring = self._ring
        inputs: list[SourceInput] = []
        with ring.changed:
            if self._position == ring.written and not self._events:
                ring.changed.wait(timeout_s)
            if (lost := ring.written - ring.capacity - self._position) > 0:
                self._position += lost
                self.overrun += lost
                text = f"The computer fell so far behind that {lost} samples were overwritten."
                inputs += Notice(text=f"{text} Close other programs."), Gap(n_samples=lost)
            while self._events:
                row, event = self._events.popleft()
                self._take(row, inputs)
                inputs.append(event)
            self._take(ring.written, inputs)
        return inputs

    def _take(self, stop_row: int, inputs: list[SourceInput]) -> None:
        if stop_row > self._position:
            inputs.append(self._ring.copy(self._position, stop_row))
            self._position = stop_row
