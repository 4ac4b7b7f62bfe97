"""A recording of any format, read chunk by chunk, and its summary statistics."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path

import numpy as np

from rolandic.core.errors import InputError
from rolandic.core.io.export.data_frame import DataFrame, data_frame
from rolandic.core.record import Record
from rolandic.core.signal.hops import LARGEST_UV
from rolandic.core.signal.inputs import Break, Chunk, Gap, Marker
from rolandic.core.signal.stream import StreamInfo, StreamOverrides

MARKED_SPAN = "BAD_marked"
"""The label of the marker that stands for a span in a marks file."""

_BLOCK_VALUES = 1 << 17


class OtherStream(Record):
    """A stream of numbers that a run recorded beside its signal."""

    name: str
    type: str
    sample_rate: float
    """0 for samples at no regular rate."""
    n_samples: int
    channels: tuple[str, ...]
    value_type: str
    first_sample: tuple[int | float | None, ...]
    """Exactly as it was sent. None stands for a value that is not finite."""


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
    """The signal channels that the file, or the marks file beside it, marks as bad."""
    marks_applied: tuple[str, ...] = ()
    """Those of the warnings that say what a marks file added."""
    other_streams: tuple[OtherStream, ...] = ()
    idle_markers: tuple[Marker, ...] = ()
    """The stretches of a resting code, such as 0. They are cues only if `classes=` names it."""
    cue_delay_s: float = 0.0
    """How long after the true cue each marker lies, as in epochs that were cropped."""
    overrides: StreamOverrides = field(default_factory=StreamOverrides)
    """Those with which `path` opens as this recording."""

    @property
    def duration_s(self) -> float:
        return self.n_samples / self.info.rate_hz

    def __repr__(self) -> str:
        info = self.info
        return (
            f"<Recording {self.path.name}: {len(info.signal_labels)} channels at {info.rate_hz:g} "
            f"Hz, {self.duration_s:.1f} s, {len(self.markers)} markers>"
        )

    def frames(self) -> DataFrame:
        """Return a row for each hop of one of Rolandic's own runs."""
        # Only users call this. It must pass the blinding filter, which lies above this layer.
        return data_frame(import_module("rolandic.core.analysis.frame_table").frame_columns(self))

    def marker_labels(self, *, with_idle: bool) -> list[str]:
        """Return the label of each marker that could be a cue."""
        markers = self.markers + self.idle_markers * with_idle
        return [marker.label for marker in markers if marker.label != MARKED_SPAN]

    def from_marker(self, interval_s: tuple[float, float | None]) -> tuple[float, float | None]:
        """Return an interval that counts from the true cue as one that counts from its marker."""
        (start_s, stop_s), delay_s = interval_s, self.cue_delay_s
        if not delay_s:
            return interval_s
        if stop_s is not None and stop_s <= delay_s:
            raise InputError(
                f"The epochs of {self.path.name} begin {delay_s:g} s after their cues, when "
                "`interval_s=` is over. It counts from the cue: give a later one."
            )
        return max(start_s - delay_s, 0.0), stop_s and stop_s - delay_s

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


class RecordingOverview(Record):
    """A recording's size, amplitudes, markers and faults, as `rolandic info` shows them."""

    format: str
    sample_rate: float
    measured_rate: float | None
    """Samples, lost ones included, per second of the timestamps."""
    n_samples: int
    duration_s: float
    channels: tuple[str, ...]
    std_uv: tuple[float | None, ...]
    """Unfiltered, for each of `channels`. None if a channel holds no number at all."""
    other_channels: dict[str, str]
    other_streams: tuple[OtherStream, ...]
    events: dict[str, int]
    lost_samples: int
    segments: int
    simulated: bool
    warnings: tuple[str, ...]


def overview_of(recording: Recording) -> RecordingOverview:
    """Read a recording once, block by block."""
    info = recording.info
    counts, means, squares = np.zeros((3, len(info.signal_columns)))
    for chunk in recording.chunks():
        with np.errstate(over="ignore", invalid="ignore"):
            samples_uv = info.to_microvolts(chunk.values)
        valid = np.abs(samples_uv) < LARGEST_UV
        # Merging the blocks' moments (Chan 1979) keeps precision under a large offset.
        count = valid.sum(axis=0)
        mean = np.where(valid, samples_uv, 0).sum(axis=0) / np.maximum(count, 1)
        share = count / np.maximum(counts + count, 1)
        squares += (np.where(valid, samples_uv - mean, 0) ** 2).sum(axis=0)
        squares += (mean - means) ** 2 * counts * share
        means += (mean - means) * share
        counts += count
    warnings = list(recording.warnings)
    if invalid := int((recording.n_samples - counts).sum()):
        warnings.append(f"Values that are missing or not numbers: {invalid:,}.")
    if not info.labelled:
        warnings.append(
            "The channels have no electrode names. Give them with `montage=` or `profile=`."
        )
    signal = set(info.signal_labels)
    return RecordingOverview(
        format=recording.format,
        sample_rate=info.rate_hz,
        measured_rate=measured_rate(recording),
        n_samples=recording.n_samples,
        duration_s=recording.duration_s,
        channels=info.signal_labels,
        std_uv=tuple(
            float(np.sqrt(s / n)) if n else None for s, n in zip(squares, counts, strict=True)
        ),
        other_channels={c.label: c.kind.value for c in info.channels if c.label not in signal},
        other_streams=recording.other_streams,
        events=dict(Counter(marker.label for marker in recording.markers)),
        lost_samples=sum(f.n_samples for _, f in recording.faults if isinstance(f, Gap)),
        segments=1 + sum(isinstance(fault, Break) for _, fault in recording.faults),
        simulated=info.simulated,
        warnings=tuple(warnings),
    )


def measured_rate(recording: Recording) -> float | None:
    """Return the rate by the timestamps of the longest unbroken segment."""
    breaks = [row for row, fault in recording.faults if isinstance(fault, Break)]
    start, stop = max(
        zip([0, *breaks], [*breaks, recording.n_samples], strict=True), key=lambda s: s[1] - s[0]
    )
    if stop - start < 2:
        return None
    first_s, last_s = (float(recording.read(r, r + 1).timestamps_s[0]) for r in (start, stop - 1))
    lost = sum(f.n_samples for r, f in recording.faults if isinstance(f, Gap) and start < r < stop)
    return (stop - start - 1 + lost) / (last_s - first_s) if 1e-6 < last_s - first_s < 1e9 else None
