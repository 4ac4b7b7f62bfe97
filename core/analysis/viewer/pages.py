"""A page of a recording's signal, re-referenced and filtered for display."""

import math
from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from itertools import pairwise

import numpy as np

from rolandic.core.errors import InputError
from rolandic.core.io.recording import Recording
from rolandic.core.signal.arrays import FloatArray
from rolandic.core.signal.hops import LARGEST_UV, LONGEST_BRIDGE_S
from rolandic.core.signal.inputs import Gap
from rolandic.core.signal.spatial import derive
from rolandic.core.signal.stream import SIGNAL_KINDS, ChannelKind, StreamInfo

BODY_KINDS = (ChannelKind.EMG, ChannelKind.EOG, ChannelKind.ECG)

_PAGE_VALUES, _READ_VALUES = 1 << 22, 1 << 20
_SETTLED = 1e-3
"""A filter has run in when its slowest pole has decayed to this."""
_NOTCH_QUALITY = 30


@dataclass(frozen=True)
class Trace:
    """One line of a page: a weighted sum of a recording's columns."""

    channel: str
    label: str
    kind: ChannelKind
    weights: dict[int, float]
    """By column, beginning with the channel's own."""

    @property
    def is_signal(self) -> bool:
        """If so it is in microvolts, and otherwise in the file's own unit."""
        return self.kind in SIGNAL_KINDS


@dataclass(frozen=True)
class PageFilter:
    """Zero-phase Butterworth filters of order 4, and a notch. None leaves one out."""

    high_pass_hz: float | None = None
    low_pass_hz: float | None = None
    notch_hz: float | None = None


@dataclass(frozen=True)
class Page:
    """Some seconds of some traces."""

    first_row: int
    values: FloatArray
    """(samples, traces), with NaN where the file holds no number."""


def traces_of(
    info: StreamInfo, channels: Collection[str], reference: str, bad: Collection[str] = ()
) -> list[Trace]:
    """Return the channels under one of the decoders' spatial filters, in the file's order.

    No bad channel is part of another's reference. One that finds no neighbour is left out.
    """
    columns = dict(zip(info.signal_labels, info.signal_columns, strict=True))
    good = [label for label in columns if label not in bad]
    traces = []
    for column, channel in enumerate(info.channels):
        if (label := channel.label) not in channels:
            continue
        if reference == "none" or channel.kind not in SIGNAL_KINDS:
            scale = channel.uv_per_unit if channel.kind in SIGNAL_KINDS else 1.0
            traces.append(Trace(label, label, channel.kind, {column: scale}))
            continue
        in_place = label in bad and reference != "car"
        others = [one for one in columns if one == label or one not in bad] if in_place else good
        with suppress(InputError):
            read, spatial = derive(reference, [label], others)
            assert spatial
            weights = {
                columns[one]: weight * info.channels[columns[one]].uv_per_unit
                for one, weight in zip(read, spatial.weights[0], strict=True)
            }
            traces.append(Trace(label, spatial.labels[0], channel.kind, weights))
    return traces


def longest_page_s(recording: Recording) -> float:
    """Return the most that a page may hold, so that memory does not grow with the file."""
    values_per_s = recording.info.rate_hz * len(recording.info.channels)
    return min(max(_PAGE_VALUES / values_per_s, 10.0), recording.duration_s)


def read_page(
    recording: Recording, traces: Sequence[Trace], rows: range, page_filter: PageFilter
) -> Page:
    """Return the rows as if the whole file had been filtered, between its breaks and long gaps."""
    rate_hz = recording.info.rate_hz
    sections, run_in = _design(page_filter, rate_hz)
    start, stop = max(rows.start - run_in, 0), min(rows.stop + run_in, recording.n_samples)
    values, invalid = _mixed(recording, traces, start, stop)
    filtered = [i for i, trace in enumerate(traces) if trace.is_signal or trace.kind in BODY_KINDS]
    if len(sections) and filtered:
        from scipy.signal import sosfiltfilt

        breaks = {
            row
            for row, fault in recording.faults
            if start < row < stop
            and not (isinstance(fault, Gap) and fault.n_samples <= LONGEST_BRIDGE_S * rate_hz)
        }
        for first, end in pairwise(sorted({start, *breaks, stop})):
            has_run_in = (first, end) == (rows.start - run_in, rows.stop + run_in)
            padding = 0 if has_run_in else min(run_in, end - first - 1)
            piece = (
                filtered if len(filtered) < len(traces) else slice(None),
                slice(first - start, end - start),
            )
            values[piece] = sosfiltfilt(sections, values[piece], padtype="even", padlen=padding)
    values[invalid] = np.nan
    return Page(rows.start, values[:, rows.start - start : rows.stop - start].T)


def envelope(page: Page, n_columns: int) -> tuple[FloatArray, FloatArray]:
    """Return rows and their values. Of many, only each column's extremes are kept."""
    n_rows = len(page.values)
    if n_rows <= 3 * n_columns:
        return page.first_row + np.arange(float(n_rows)), page.values
    step = math.ceil(n_rows / n_columns)
    # Columns begin at the same rows on every page, so that a trace does not shimmer as it pans.
    starts = np.unique(np.arange(-(page.first_row % step), n_rows, step).clip(0))
    extremes = [extreme.reduceat(page.values, starts) for extreme in (np.fmin, np.fmax)]
    pairs = np.stack(extremes, axis=1)
    pairs[1::2] = pairs[1::2, ::-1]  # A line from top to top is far shorter than a zigzag.
    rows = np.repeat(page.first_row + starts + (step - 1) / 2, 2)
    return rows, pairs.reshape(len(rows), -1)


def _mixed(
    recording: Recording, traces: Sequence[Trace], start: int, stop: int
) -> tuple[FloatArray, np.ndarray]:
    """Return (traces, samples), all finite, and where a trace's own channel was not."""
    columns = sorted({column for trace in traces for column in trace.weights})
    values, step = (
        np.empty((len(columns), stop - start)),
        _READ_VALUES // len(recording.info.channels),
    )
    for row in range(start, stop, step):
        chunk = recording.read(row, min(row + step, stop))
        values[:, row - start :][:, :step] = chunk.values.T[columns]
    invalid = ~((values < LARGEST_UV) & (values > -LARGEST_UV))
    for one in np.flatnonzero(invalid.any(axis=1)):
        holes, known = np.flatnonzero(invalid[one]), np.flatnonzero(~invalid[one])
        values[one, holes] = np.interp(holes, known, values[one, known]) if len(known) else 0.0
    places = {column: place for place, column in enumerate(columns)}
    weights = np.zeros((len(traces), len(columns)))
    for own, trace in zip(weights, traces, strict=True):
        own[[places[column] for column in trace.weights]] = list(trace.weights.values())
    return weights @ values, invalid[[places[next(iter(trace.weights))] for trace in traces]]


@cache
def _design(page_filter: PageFilter, rate_hz: float) -> tuple[FloatArray, int]:
    """Return second-order sections, and how many samples they need to run in."""
    from scipy.signal import butter, iirnotch

    low_hz, high_hz = page_filter.high_pass_hz, page_filter.low_pass_hz
    if low_hz and high_hz and low_hz >= high_hz:
        raise InputError(
            f"Nothing is both above {low_hz:g} Hz and below {high_hz:g} Hz. Change either filter."
        )
    parts = [np.empty((0, 6))]
    for cut_hz, kind in ((low_hz, "highpass"), (high_hz, "lowpass")):
        parts += [butter(4, cut_hz, kind, fs=rate_hz, output="sos")] if cut_hz else []
    if page_filter.notch_hz:
        parts.append(np.concatenate(iirnotch(page_filter.notch_hz, _NOTCH_QUALITY, rate_hz))[None])
    sections = np.vstack(parts)
    slowest = max((np.abs(np.roots(section[3:])).max() for section in sections), default=0.0)
    return sections, math.ceil(math.log(_SETTLED) / math.log(slowest)) if slowest else 0
