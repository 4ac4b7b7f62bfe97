"""A recording of any format, opened for reading piece by piece."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from rolandic.core.signal.inputs import Break, Chunk, Gap, Marker
from rolandic.core.signal.stream import StreamInfo

_BLOCK_VALUES = 1 << 17


@dataclass(frozen=True)
class Recording:
    """A signal on disk, with its description, its markers and its gaps and breaks."""

    path: Path
    format: str
    info: StreamInfo
    n_samples: int
    read: Callable[[int, int], Chunk]
    """Returns rows `start` to `stop` (exclusive). No file stays open between calls."""
    markers: tuple[Marker, ...] = ()
    """In the order of their rows."""
    faults: tuple[tuple[int, Gap | Break], ...] = ()
    """Each with the row that follows it, in order."""
    warnings: tuple[str, ...] = ()
    marked_bad: tuple[str, ...] = ()
    """The signal channels that the file says not to trust."""

    @property
    def duration_s(self) -> float:
        return self.n_samples / self.info.rate_hz

    def chunks(self, start: int = 0, stop: int | None = None) -> Iterator[Chunk]:
        """Yield rows in blocks small enough to keep memory flat."""
        stop = self.n_samples if stop is None else min(stop, self.n_samples)
        step = max(_BLOCK_VALUES // len(self.info.channels), 1)
        for row in range(start, stop, step):
            yield self.read(row, min(row + step, stop))

    def inputs(self) -> Iterator[Chunk | Gap | Break]:
        """Yield the samples with their gaps and breaks in place."""
        row = 0
        for next_row, fault in self.faults:
            yield from self.chunks(row, next_row)
            yield fault
            row = next_row
        yield from self.chunks(row)
