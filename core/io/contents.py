"""`FileContents`, which a reader returns, and the shared steps that make it a `Recording`."""

from bisect import bisect_right
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from itertools import accumulate
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

from rolandic.core.decoding.classes import DEFAULT_CUE_S
from rolandic.core.errors import InputError
from rolandic.core.hardware.counters import StreamFault
from rolandic.core.io.copies import identical_pairs
from rolandic.core.io.marker_channels import channel_markers, held_markers, idle_if_held
from rolandic.core.io.recording import Recording
from rolandic.core.io.truncation import Truncation
from rolandic.core.signal.arrays import FloatArray, RawArray
from rolandic.core.signal.describe import check_channel_count, describe_stream
from rolandic.core.signal.inputs import Break, Chunk, Gap, Marker
from rolandic.core.signal.marker_channels import CodeChange
from rolandic.core.signal.markers import marker_label
from rolandic.core.signal.stream import ChannelKind, StreamOverrides

MAX_COMPRESSION = 200
"""How many times larger than a compressed file its content may be. EEG shrinks by less than 10."""

SIMULATED_MARK = "Simulated signal"
"""The note that marks an export as simulated, in formats that have a field for it."""

_CHECKED_ROWS = 20_000
_CHECKED_VALUES = 1 << 20


class TrialRows(NamedTuple):
    """Where a trial, an epoch or a run lies in a recording."""

    start: int
    cue: int


@dataclass
class FileContents:
    """A file's samples and metadata, as the file states them and not yet validated."""

    rate_hz: float | None
    n_samples: int
    n_channels: int
    read_values: Callable[[int, int], RawArray]
    """Returns rows `start` to `stop` of every channel, in the units that the file states."""
    labels: Sequence[str] | None = None
    types: Sequence[str] | None = None
    units: Sequence[str] | None = None
    fixed_unit: str | None = None
    """The unit of a format that allows only one, and so is never corrected."""
    fixed_kinds: dict[str, ChannelKind] = field(default_factory=dict)
    lags_ms: tuple[float, ...] | None = None
    sample_format: Literal["float32", "float64"] = "float64"
    timestamps_s: FloatArray | None = None
    markers: list[Marker] = field(default_factory=list)
    faults: list[StreamFault] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    bad_columns: set[int] = field(default_factory=set)
    truncation: Truncation | None = None
    simulated: bool = False
    idle_markers: list[Marker] = field(default_factory=list)
    cue_delay_s: float = 0.0
    trials: list[TrialRows] = field(default_factory=list)
    """The parts that the file is cut into, if any. A list of classes has one for each."""
    trial_names: list[str] = field(default_factory=list)
    """What a message calls each of `trials`, if not by its number."""
    reads_marker_channels: bool = True
    first_sample: int = 0
    """The number that MNE gives to the first sample."""

    def add_column(
        self, changes: Sequence[CodeChange], rate_hz: float, *, is_class: bool = False
    ) -> None:
        """Add the markers of a column of labels. Its 0 is idle, unless it must be a class."""
        held = held_markers(changes, self.n_samples, rate_hz, [""])
        held = [marker for marker in held if marker.row < self.n_samples]
        zeros, others = ([m for m in held if (m.label == "0") is z] for z in (True, False))
        codes = {code for _, code in changes}
        lasting = all(marker.duration_s for marker in held[1:-1])
        # A pause lies between each two cues.
        is_no_pause = len(codes) == 2 or len(zeros) < 0.75 * (len(others) - 1)
        if is_class and ("" in codes or (lasting and is_no_pause)):
            self.markers += held
        else:
            self.markers += others
            self.idle_markers += idle_if_held(zeros, others) if others or is_class else []

    def truncate(self, n_samples: int, truncation: Truncation | None) -> None:
        """Keep only the first samples, and their markers."""
        self.n_samples, self.truncation = min(n_samples, self.n_samples), truncation
        self.markers = [marker for marker in self.markers if marker.row < self.n_samples]


def build_recording(
    path: Path, format: str, contents: FileContents, overrides: StreamOverrides
) -> Recording:
    check_channel_count(path.name, contents.n_channels)
    if contents.n_samples < 1:
        raise InputError(f"{path} holds no samples. It may be cut off: use another copy.")

    def read_values(start: int, stop: int) -> RawArray:
        with np.errstate(all="ignore"):  # Damaged bytes may spell a signalling NaN.
            return contents.read_values(start, stop).astype(contents.sample_format)

    checked = min(contents.n_samples, _CHECKED_ROWS, _CHECKED_VALUES // contents.n_channels)
    known = {
        "unit": overrides.unit or contents.fixed_unit,
        "kinds": contents.fixed_kinds | overrides.kinds,
        "lags_ms": overrides.lags_ms or contents.lags_ms,
    }
    info, warnings = describe_stream(
        path.name,
        contents.rate_hz,
        contents.n_channels,
        labels=contents.labels,
        types=contents.types,
        units=contents.units,
        overrides=overrides.model_copy(update=known),
        first_values=read_values(0, checked),
        sample_format=contents.sample_format,
    )
    info = info.replace(simulated=contents.simulated)

    def read(start: int, stop: int) -> Chunk:
        stop = min(stop, contents.n_samples)
        if start >= stop:
            return Chunk(np.empty((0, contents.n_channels), info.sample_format), np.empty(0))
        if contents.timestamps_s is None:
            return Chunk(read_values(start, stop), np.arange(start, stop) / info.rate_hz)
        return Chunk(read_values(start, stop), contents.timestamps_s[start:stop])

    signal = Recording(path, format, info, contents.n_samples, read)
    coded, idle, coded_warnings = (
        channel_markers(signal) if contents.reads_marker_channels else ([], [], [])
    )
    stretch = (contents.rate_hz or info.rate_hz) / info.rate_hz
    stated = [
        Marker(label=marker_label(m.label) or m.label, row=m.row, duration_s=m.duration_s * stretch)
        for m in contents.markers
    ]
    seen = {(marker.label, marker.row) for marker in stated}
    markers = stated + [marker for marker in coded if (marker.label, marker.row) not in seen]
    _refuse_copies(signal, contents, markers)
    labels = {marker.label for marker in markers}
    idle = [m.replace(duration_s=m.duration_s * stretch) for m in contents.idle_markers] or idle
    faults = sorted((f for f in contents.faults if 0 < f[0] < signal.n_samples), key=lambda f: f[0])
    bad = [info.channels[i].label for i in info.signal_columns if i in contents.bad_columns]
    if bad:
        warnings += (f"{path.name} marks these channels as bad: {', '.join(bad)}.",)
    warnings += (*coded_warnings, *_fault_warnings(faults, signal))
    cut = [contents.truncation.warning(path, signal.duration_s)] if contents.truncation else []
    return replace(
        signal,
        markers=tuple(sorted(markers, key=lambda marker: marker.row)),
        faults=tuple(faults),
        warnings=(*cut, *contents.warnings, *warnings),
        marked_bad=tuple(bad),
        idle_markers=tuple(marker for marker in idle if marker.label not in labels),
        cue_delay_s=contents.cue_delay_s,
        overrides=overrides,
    )


def trial_signal(recording: Recording, contents: FileContents, index: int) -> RawArray:
    """Return the signal channels of one of the `trials`, as they are stored."""
    start, later = contents.trials[index].start, contents.trials[index + 1 : index + 2]
    values = recording.read(start, later[0].start if later else recording.n_samples).values
    return values.take(recording.info.signal_columns, 1)


def _refuse_copies(signal: Recording, contents: FileContents, markers: Sequence[Marker]) -> None:
    """Refuse identical trials. A copy with no marker, such as padding, is never used."""
    starts = [trial.start for trial in contents.trials]
    rows = (marker.row for marker in markers if not marker.label.lower().startswith("bad"))
    cued = sorted({bisect_right(starts, row) - 1 for row in rows} - {-1})
    if len(cued) < 2:
        return
    if pairs := identical_pairs((i, trial_signal(signal, contents, i)) for i in cued):
        names = contents.trial_names or [f"trial {i + 1}" for i in range(len(starts))]
        more = f" There are {len(pairs)} such copies." * (len(pairs) > 1)
        raise InputError(
            f"In {signal.path}, {names[pairs[0][0]]} and {names[pairs[0][1]]} hold the same "
            f"samples, so a decoder would be tested on what it has learnt.{more} Keep only one "
            "of each trial."
        )


def check_claimed_size(n_values: int, file_bytes: int) -> None:
    """Raise ValueError, before allocating, for more values than the file could hold."""
    if 4 * n_values > MAX_COMPRESSION * file_bytes:
        raise ValueError("its header claims far more samples than the file could hold")


def with_overrides(run: Recording, overrides: StreamOverrides) -> Recording:
    """Apply overrides to one of Rolandic's own recordings, as after a wrong profile."""
    if overrides == StreamOverrides():
        return run
    old = run.info
    kinds = {} if overrides.montage else {channel.label: channel.kind for channel in old.channels}
    info, warnings = describe_stream(
        old.name,
        old.rate_hz,
        len(old.channels),
        labels=[channel.label for channel in old.channels],
        types=[channel.kind for channel in old.channels],
        overrides=overrides.model_copy(update={"kinds": kinds | overrides.kinds}),
    )
    scaled = info.channels if overrides.unit else old.channels
    info = info.replace(
        channels=[
            channel.replace(uv_per_unit=other.uv_per_unit, lag_ms=channel.lag_ms or was.lag_ms)
            for channel, other, was in zip(info.channels, scaled, old.channels, strict=True)
        ],
        mains_hz=overrides.mains_hz or old.mains_hz,
        rail_uv=overrides.rail_uv or old.rail_uv,
        sample_format=old.sample_format,
        simulated=old.simulated,
    )
    return replace(run, info=info, warnings=(*run.warnings, *warnings))


def _fault_warnings(faults: list[StreamFault], signal: Recording) -> list[str]:
    gaps = [fault.n_samples for _, fault in faults if isinstance(fault, Gap)]
    breaks = [(row, fault) for row, fault in faults if isinstance(fault, Break)]
    warnings = []
    if gaps:
        share = sum(gaps) / (sum(gaps) + signal.n_samples)
        warnings.append(f"Lost samples: {sum(gaps):,} ({share:.1%}). Gaps: {len(gaps):,}.")
    if breaks:
        row, first = breaks[0]
        warnings.append(
            f"The signal is in {len(breaks) + 1} segments, and no window spans two. The first ends "
            f"at {row / signal.info.rate_hz:.1f} s. {first.reason}"
        )
    return warnings


class Piece(NamedTuple):
    """One run or epoch, with markers that count from its own first row."""

    values: RawArray
    """(samples, channels)."""
    markers: Sequence[Marker] = ()
    cue: int = 0
    """The row of its time 0."""


def joined(pieces: Sequence[Piece], rate_hz: float | None, what: str = "run") -> FileContents:
    """Concatenate runs or epochs with breaks between. Raise ValueError if they do not fit."""
    pieces = [piece for piece in pieces if piece.values.size]
    widths = {piece.values.shape[1] for piece in pieces}
    if len(widths) != 1:
        raise ValueError(f"its {what}s differ in their channels" if widths else "it has no samples")
    starts = [0, *accumulate(len(piece.values) for piece in pieces)]

    def read_values(start: int, stop: int) -> RawArray:
        wanted = range(bisect_right(starts, start) - 1, bisect_right(starts, stop - 1))
        parts = [pieces[i].values[max(start - starts[i], 0) : stop - starts[i]] for i in wanted]
        return np.ascontiguousarray(np.concatenate(parts))

    contents = FileContents(rate_hz, starts[-1], widths.pop(), read_values)
    boundary = Break(reason=f"The next {what} begins there.", planned=True)
    contents.faults = [(row, boundary) for row in starts[1:-1]]
    contents.trials = [TrialRows(s, s + p.cue) for s, p in zip(starts, pieces, strict=False)]
    contents.trial_names = [f"{what} {i + 1}" for i in range(len(pieces))]
    contents.markers = [
        marker.replace(row=start + marker.row)
        for start, piece in zip(starts, pieces, strict=False)
        for marker in piece.markers
        if 0 <= marker.row < len(piece.values)
    ]
    if outside := sum(len(piece.markers) for piece in pieces) - len(contents.markers):
        contents.warnings.append(
            f"Markers left out because no signal was recorded then: {outside}."
        )
    return contents


def epoch_cue(label: str, row: int, n_rows: int, rate_hz: float) -> Marker:
    """Return a cue within an epoch of `n_rows`. Its trial ends with the epoch, if not before."""
    left_s = (n_rows - row) / rate_hz
    return Marker(label=label, row=row, duration_s=left_s if 0 < left_s < DEFAULT_CUE_S else 0.0)
