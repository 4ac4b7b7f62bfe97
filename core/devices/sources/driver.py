"""The `Driver` interface, through which a live source reads one kind of device."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from rolandic.core.signal.arrays import FloatArray, RawArray
from rolandic.core.signal.stream import StreamInfo, StreamOverrides

POLL_S = 0.05
"""The longest that a pull waits, and so how soon a thread sees that it should stop."""
LONG_WAIT_S = 0.6
"""After this a pull gathers for `POLL_S`, as only the whole burst shows that none was lost."""

StampedRows = tuple[RawArray, FloatArray]
"""Values as (samples, every channel), and their timestamps."""


def join_rows(blocks: Sequence[StampedRows | None]) -> StampedRows | None:
    """Return the blocks as one, or None if there are none."""
    found = [block for block in blocks if block]
    if len(found) < 2:
        return found[0] if found else None
    values, stamps_s = zip(*found, strict=True)
    return np.concatenate(values), np.concatenate(stamps_s)


class Driver(ABC):
    """An open connection to a device. One thread uses it at a time."""

    stamps_on_arrival = False
    """True for a device in real time whose timestamps tell when the computer got each sample."""
    release_s = 0.7
    """How long `release` is waited for."""

    @abstractmethod
    def describe(
        self, overrides: StreamOverrides, first_values: RawArray | None
    ) -> tuple[StreamInfo, tuple[str, ...]]:
        """Return the stream's description, and warnings about it."""

    @abstractmethod
    def pull(self) -> StampedRows | None:
        """Return rows as soon as there are any, or None after `POLL_S`."""

    @abstractmethod
    def recover(self, silent_s: float) -> bool:
        """Try to reconnect to a silent device, and return whether there is a new connection.

        Raises `InputError` with advice if the device cannot be had, or is no longer the same.
        """

    @abstractmethod
    def release(self) -> None:
        """Disconnect from the device, whatever state it is in."""

    def clock_offset_s(self) -> float:
        """Return the offset from its timestamps to this computer's LSL time. Thread-safe."""
        return 0.0
