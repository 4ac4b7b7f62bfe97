"""What a source delivers, in order.

A *row* counts the samples received so far, and so indexes a recording. It differs from the
engine's sample clock, which also counts the samples that were lost and bridged.
"""

from dataclasses import dataclass
from typing import Literal

from pydantic import Field

from rolandic.core.record import Record
from rolandic.core.signal.arrays import FloatArray, RawArray


@dataclass(frozen=True, slots=True)
class Chunk:
    """Samples of one stream, as they came."""

    values: RawArray
    """(samples, every channel), unfiltered and in the source's own units."""
    timestamps_s: FloatArray
    """(samples,) on the source's own clock, never dejittered."""
    arrived_s: float | None = None
    """`time.perf_counter()` when a live source received the last of these samples."""
    stream: int | None = None
    """None for the signal that is decoded; else its place among the run's other streams."""
    clock_offset_s: float = 0.0
    """What turns another stream's timestamps into those of the signal."""


class Gap(Record):
    """Samples that were lost just before the next chunk."""

    kind: Literal["gap"] = "gap"
    n_samples: int = Field(ge=0)


class Break(Record):
    """The next chunk does not continue the last: a stall, a restart or a jump of the clock."""

    kind: Literal["break"] = "break"
    reason: str
    planned: bool = False
    """It lies between a file's epochs or runs, and is no fault."""


class Marker(Record):
    """A labelled moment, such as a cue. It may arrive before or after the row that it marks."""

    kind: Literal["marker"] = "marker"
    label: str
    row: int
    duration_s: float = 0.0


class Notice(Record):
    """A fault or a piece of advice for the operator, which does not touch the samples."""

    kind: Literal["notice"] = "notice"
    text: str


SourceInput = Chunk | Gap | Break | Marker | Notice
