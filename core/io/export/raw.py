"""A recording as MNE's `Raw`: signals in volts, markers as annotations.

A short gap is filled with the sample before it, as in a run, so that time stays true. Longer gaps
and breaks are closed up and annotated as `BAD_boundary`. Values that were not numbers stay NaN.
"""

from typing import Any

import numpy as np

from rolandic.core.io.contents import SIMULATED_MARK
from rolandic.core.io.from_mne import Raw
from rolandic.core.io.recording import Recording
from rolandic.core.signal.arrays import FloatArray, IntArray
from rolandic.core.signal.channels import electrode_positions
from rolandic.core.signal.describe import BODY_KINDS
from rolandic.core.signal.hops import LARGEST_UV, LONGEST_BRIDGE_S, to_samples
from rolandic.core.signal.inputs import Gap, Marker
from rolandic.core.signal.stream import SIGNAL_KINDS, ChannelKind

BREAK_LABEL = "BAD_boundary"
"""MNE rejects an epoch that holds an annotation whose name begins with BAD."""

_MNE_TYPES = {ChannelKind.MARKER: "stim", ChannelKind.COUNTER: "misc"}


def to_raw(recording: Recording) -> Raw:
    """Return a `Raw` that is all in memory, and needs the file no more."""
    import mne

    lazy = lazy_raw(recording)
    raw = mne.io.RawArray(lazy.get_data(), lazy.info, verbose="ERROR")
    return raw.set_annotations(lazy.annotations, verbose="ERROR")


def lazy_raw(recording: Recording) -> Raw:
    """Return a `Raw` that reads the samples as they are asked for."""
    import mne

    info, (samples, breaks) = recording.info, _bridged(recording)
    scales = np.array(
        [c.uv_per_unit * 1e-6 if c.kind in SIGNAL_KINDS + BODY_KINDS else 1 for c in info.channels]
    )

    class LazyRaw(mne.io.BaseRaw):  # type: ignore[misc]
        def _read_segment_file(
            self,
            data: FloatArray,
            columns: Any,
            file: int,
            start: int,
            stop: int,
            *calibration: Any,
        ) -> None:
            rows = np.searchsorted(samples, np.arange(start, stop), side="right") - 1
            row = int(rows[0])
            for chunk in recording.chunks(row, int(rows[-1]) + 1):
                first, last = np.searchsorted(rows, [row, row + len(chunk.values)])
                values = chunk.values[:, columns][rows[first:last] - row]
                values = np.where(np.abs(values) < LARGEST_UV * 1e6, values, np.nan)
                data[:, first:last] = (values * scales[columns]).T
                row += len(chunk.values)

    labels = [channel.label for channel in info.channels]
    types = [_MNE_TYPES.get(channel.kind, channel.kind.value) for channel in info.channels]
    marks = [m for m in (*recording.markers, *breaks) if 0 <= m.row < recording.n_samples]
    with mne.use_log_level("ERROR"):
        raw = LazyRaw(mne.create_info(labels, info.rate_hz, types), last_samps=[samples[-1] - 1])
        raw.info["line_freq"] = info.mains_hz
        raw.info["description"] = SIMULATED_MARK if info.simulated else None
        raw.info["bads"] = list(recording.marked_bad)
        scalp = [c.label for c in info.channels if c.kind == ChannelKind.EEG]
        if places := electrode_positions(scalp):
            montage = mne.channels.make_dig_montage(places, coord_frame="head")
            raw.set_montage(montage, on_missing="ignore")
        return raw.set_annotations(
            mne.Annotations(
                [samples[marker.row] / info.rate_hz for marker in marks],
                [marker.duration_s for marker in marks],
                [marker.label for marker in marks],
            )
        )


def _bridged(recording: Recording) -> tuple[IntArray, list[Marker]]:
    """Return the sample at which each row begins, then their number; and the breaks."""
    longest = to_samples(LONGEST_BRIDGE_S, recording.info.rate_hz)
    repeats, breaks = np.ones(recording.n_samples, dtype=np.int64), []
    for row, fault in recording.faults:
        if not 0 < row < recording.n_samples:
            continue
        if isinstance(fault, Gap) and fault.n_samples <= longest:
            repeats[row - 1] += fault.n_samples
        else:
            breaks.append(Marker(label=BREAK_LABEL, row=row))
    return np.concatenate([[0], np.cumsum(repeats)]), breaks
