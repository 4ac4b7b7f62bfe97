"""Any XDF file: its brain-signal stream, and the markers of its other streams."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from rolandic.core.errors import InputError
from rolandic.core.hardware.profiles import is_profile
from rolandic.core.io.contents import FileContents, with_overrides
from rolandic.core.io.formats.format import FileFormat
from rolandic.core.io.rate_check import OFF_RATE, check_rate, with_checked_rate
from rolandic.core.io.recording import OtherStream, Recording, measured_rate
from rolandic.core.io.run_file.run_reader import RunFile, is_run
from rolandic.core.io.timing import SampleTimes, StampedEvent, rate_warning, typical_step
from rolandic.core.io.xdf_reader import MAGIC, STRING, XdfFile, XdfStream
from rolandic.core.signal.arrays import FloatArray, RawArray
from rolandic.core.signal.channels import electrode_name
from rolandic.core.signal.describe import check_channel_count, kind_from_words
from rolandic.core.signal.inputs import Break, Gap
from rolandic.core.signal.markers import MarkerStream
from rolandic.core.signal.rates import nominal_rate, resolve_rate, row_keys, seconds_per_tick
from rolandic.core.signal.stream import SIGNAL_KINDS, ChannelKind, StreamOverrides

MAX_MARKERS = 200_000

_BRAIN = re.compile(r"e[ex]g|ecog", re.I)
_BLOCK_VALUES = 1 << 20
_CLOCK_RESET_S = 1.0
_FITTED_OFFSETS = 300
_REACH_S = 600.0


def read_xdf(path: Path, overrides: StreamOverrides) -> FileContents | Recording:
    if is_run(xdf := XdfFile(path)):
        run = RunFile(xdf)
        others = tuple(map(_other_stream, run.other_streams))
        return replace(_run_recording(run, overrides), other_streams=others)
    return _contents(xdf, overrides)


def _other_stream(stream: XdfStream) -> OtherStream:
    first = stream.read(0, 1)[0].ravel().tolist()
    return OtherStream(
        name=stream.name,
        type=stream.type,
        sample_rate=stream.rate_hz,
        n_samples=stream.n_samples,
        channels=tuple(channel.label for channel in stream.channels),
        value_type=stream.channel_format.replace("double64", "float64"),
        first_sample=tuple(value if math.isfinite(value) else None for value in first),
    )


def _run_recording(run: RunFile, overrides: StreamOverrides) -> Recording:
    """Check a run's rate as any other file's: the run may have been stopped for it, or be old."""
    recording, info = with_overrides(run.recording, overrides), run.header.info
    rate_hz, measured_hz = recording.info.rate_hz, measured_rate(recording)
    is_off = measured_hz is not None and abs(measured_hz / rate_hz - 1) > 0.02
    lost = sum(fault.n_samples for _, fault in recording.faults if isinstance(fault, Gap))
    if (is_off or (run.ending and run.ending.failure)) and 5 * lost < recording.n_samples:
        read, is_given = recording.read, bool(overrides.rate_hz) or _had_its_rate_given(run)
        stamps = np.concatenate([chunk.timestamps_s for chunk in recording.chunks()])
        checked = check_rate(
            info.name, rate_hz, stamps, lambda a, b: row_keys(read(a, b).values), is_given=is_given
        )
        if checked.warnings:
            recording = with_checked_rate(recording, checked)
        elif is_off and measured_hz and abs(measured_hz / rate_hz - 1) > 0.15:
            warning = rate_warning(rate_hz, measured_hz)
            recording = replace(recording, warnings=(*recording.warnings, warning))
    if recording.info.rate_hz == info.rate_hz or run.header.setup.task.cue_labels is not None:
        return recording
    stretch = info.rate_hz / recording.info.rate_hz  # The run timed its own trials by the samples.
    markers = (
        marker.replace(duration_s=marker.duration_s * (1 if marker.label == OFF_RATE else stretch))
        for marker in recording.markers
    )
    return replace(recording, markers=tuple(markers))


def _had_its_rate_given(run: RunFile) -> bool:
    """Whether the user set the rate, or may have in a profile."""
    match run.header.settings.get("source"):
        case {"spec": str(spec), "profile": profile, "overrides": {"rate_hz": rate_hz}}:
            return bool(rate_hz or profile) or is_profile(spec)
    return False


def _contents(xdf: XdfFile, overrides: StreamOverrides) -> FileContents:
    warnings = list(xdf.warnings)
    stream = _signal_stream(xdf, warnings)
    check_channel_count(stream.name, stream.n_channels)
    stamps = _stamps(stream)
    stated_hz = stream.rate_hz
    if not stated_hz and (step_s := typical_step(stamps * seconds_per_tick(stamps))) > 1e-9:
        stated_hz = nominal_rate(1 / step_s)

    def read_values(start: int, stop: int) -> RawArray:
        return stream.read(start, stop)[0]

    checked = check_rate(
        stream.name,
        resolve_rate(stream.name, stated_hz, overrides),
        stamps,
        lambda start, stop: row_keys(read_values(start, stop)),
        is_given=overrides.rate_hz is not None,
    )
    warnings += checked.warnings
    stated_hz = stated_hz if overrides.rate_hz else checked.rate_hz
    stamps_s = stamps[checked.kept] * checked.tick_s
    synchronised_s = _synchronised(stream, stamps * checked.tick_s)[checked.kept]
    sample_times = SampleTimes(synchronised_s, resolve_rate(stream.name, stated_hz, overrides))
    faults = dict(sample_times.faults)
    with np.errstate(invalid="ignore", over="ignore"):
        for row in np.flatnonzero(np.diff(stamps_s) < -_CLOCK_RESET_S).tolist():
            faults[row + 1] = Break(reason="The stream's clock was reset.")
    markers = checked.markers
    for other in xdf.streams:
        if other is not stream and _holds_markers(other):
            events, doubts = _events(other, stamps_s, checked.tick_s)
            placed, unplaced = sample_times.place(events)
            markers += placed
            warnings += [f'Stream "{other.name}": {warning}' for warning in doubts + unplaced]
    types = [channel.type or stream.type for channel in stream.channels]
    return FileContents(
        stated_hz,
        len(stamps_s),
        stream.n_channels,
        partial(checked.rows_of, read_values),
        labels=[channel.label for channel in stream.channels],
        types=types or [stream.type] * stream.n_channels,
        units=[channel.unit for channel in stream.channels],
        sample_format="float32" if stream.channel_format == "float32" else "float64",
        timestamps_s=stamps_s,
        markers=markers,
        faults=list(faults.items()),
        warnings=warnings + sample_times.rate_warnings(),
    )


def _holds_markers(stream: XdfStream) -> bool:
    if stream.channel_format == STRING:
        return 0 < stream.n_samples <= MAX_MARKERS
    holds_codes = kind_from_words(stream.type) == ChannelKind.MARKER
    holds_codes |= stream.type.lower() == "annotations"
    return holds_codes and stream.n_samples > 0 and stream.n_channels <= 256


def _signal_stream(xdf: XdfFile, warnings: list[str]) -> XdfStream:
    """Choose by type and content, never by place in the file."""

    def evidence(stream: XdfStream) -> tuple[bool, ...]:
        electrodes = any(electrode_name(channel.label) for channel in stream.channels)
        typed = any(kind_from_words(channel.type) in SIGNAL_KINDS for channel in stream.channels)
        other = kind_from_words(stream.type) not in (None, *SIGNAL_KINDS)
        brain = bool(_BRAIN.search(stream.type)) or electrodes or typed
        return brain and not other, not other, stream.rate_hz > 0, electrodes

    numeric = [s for s in xdf.streams if s.n_samples and s.channel_format != STRING]
    numeric = [stream for stream in numeric if not _holds_markers(stream)]
    candidates = [stream for stream in numeric if evidence(stream)[1]]
    if not candidates:
        found = ", ".join(f'"{s.name}" ({s.type}, {s.n_samples} samples)' for s in xdf.streams[:10])
        raise InputError(
            f"{xdf.path} holds no samples of EEG or ECoG, only {found}. "
            "Check that the amplifier's stream was selected when it was recorded."
        )
    best = max(candidates, key=lambda s: (evidence(s), s.n_channels * s.n_samples))
    if others := [
        s.name for s in candidates if s is not best and evidence(s)[0] == evidence(best)[0]
    ]:
        warnings.append(
            f'The file has several signal streams. "{best.name}" is read; left out: '
            f"{', '.join(others)}."
        )
    return best


def _stamps(stream: XdfStream) -> FloatArray:
    step = _BLOCK_VALUES // stream.n_channels
    return np.concatenate([stream.read(r, r + step)[1] for r in range(0, stream.n_samples, step)])


def _events(
    stream: XdfStream, signal_s: FloatArray, signal_tick_s: float
) -> tuple[list[StampedEvent], list[str]]:
    """Return a marker stream's events, at their stamps whatever rate it claims, and warnings."""
    samples: Sequence[list[str]] | RawArray
    if stream.channel_format == STRING:
        stamps, samples = zip(*stream.texts(), strict=True)
        stamps_s, rows, rate_hz = np.array(stamps), np.arange(len(stamps)), 0.0
        stamps_s = _on_scale_of(stamps_s, signal_s, signal_tick_s)
    else:
        samples, stamps_s = stream.read(0, stream.n_samples)
        stamps_s = _on_scale_of(stamps_s, signal_s, signal_tick_s)
        is_sampled = stream.rate_hz and 0 < typical_step(stamps_s) < 2 / stream.rate_hz
        rate_hz, is_new = stream.rate_hz if is_sampled else 0.0, np.ones(len(samples), dtype=bool)
        if is_sampled:  # Only to save time: a level that goes on is no event.
            is_new[1:] = (samples[1:] != samples[:-1]).any(axis=1)
        rows = np.flatnonzero(is_new)[: 2 * MAX_MARKERS]
    stamps_s = _synchronised(stream, stamps_s)
    markers = MarkerStream(stream.type, [channel.label for channel in stream.channels], rate_hz)
    return [
        (stamps_s[row], label, duration_s)
        for row in rows
        for label, duration_s in markers.events(samples[row], stamps_s[row])
    ][:MAX_MARKERS], markers.warnings


def _on_scale_of(stamps: FloatArray, signal_s: FloatArray, signal_tick_s: float) -> FloatArray:
    """Return markers' timestamps in seconds. They need not have the signal's unit."""

    def n_within(tick_s: float) -> int:
        times_s = stamps * tick_s
        return int(np.count_nonzero((signal_s[0] <= times_s) & (times_s <= signal_s[-1])))

    return stamps * max(seconds_per_tick(stamps), signal_tick_s, key=n_within)


def _synchronised(stream: XdfStream, stamps_s: FloatArray) -> FloatArray:
    """Return timestamps on the recorder's clock, with a line fitted between each two resets."""
    measured = np.array(stream.clock_offsets).reshape(-1, 3)
    measured = measured[(np.abs(measured[:, 1:]) < 1e12).all(axis=1)]
    if not len(measured):
        return stamps_s
    steps = np.diff(measured, axis=0)
    resets = np.flatnonzero((steps[:, 1] < 0) | (np.abs(steps[:, 2]) > _CLOCK_RESET_S)) + 1
    # One wild measurement is no reset.
    spans = np.split(measured, resets)
    spans = [span for span in spans if len(span) > 1] or spans
    stamps_s = np.where(np.abs(stamps_s) < 1e12, stamps_s, np.nan)
    places = stream.places()
    synchronised_s, least = stamps_s.copy(), np.full(len(stamps_s), np.inf)
    for span in spans:
        in_file, times_s, offsets_s = span.T
        # The span whose times hold the stamp wins, or of two such, the nearer in the file.
        away_s = np.maximum(np.maximum(times_s[0] - stamps_s, stamps_s - times_s[-1]) - 10, 0)
        away_bytes = np.maximum(np.maximum(in_file[0] - places, places - in_file[-1]), 0)
        distance = away_s + away_bytes / (1 + places[-1] + measured[-1, 0])
        nearer = distance < least
        least[nearer] = distance[nearer]
        drift, offset_s = _robust_line(times_s - times_s[0], offsets_s)
        # A drift says nothing of stamps that lie years away, as Unix time does from LSL's clock.
        since_s = (
            np.clip(stamps_s[nearer], times_s[0] - _REACH_S, times_s[-1] + _REACH_S) - times_s[0]
        )
        synchronised_s[nearer] = stamps_s[nearer] + offset_s + drift * since_s
    return synchronised_s


def _robust_line(times_s: FloatArray, offsets_s: FloatArray) -> tuple[float, float]:
    """Return Theil and Sen's slope and intercept, which a slow round trip cannot move."""
    every = len(times_s) // _FITTED_OFFSETS + 1
    spans_s, rises_s = (np.subtract.outer(x[::every], x[::every]) for x in (times_s, offsets_s))
    apart = spans_s > 1
    slope = float(np.median(rises_s[apart] / spans_s[apart])) if apart.any() else 0.0
    return slope, float(np.median(offsets_s - slope * times_s))


XDF = FileFormat("XDF", (".xdf",), MAGIC, read_xdf)
