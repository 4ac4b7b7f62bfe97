"""What only a pass over the whole file can tell: its amplitude over time, and its states."""

import math
from dataclasses import dataclass

import numpy as np

from rolandic.core.analysis.viewer.tracks import Annotation, Track, TrackKind
from rolandic.core.io.recording import Recording
from rolandic.core.progress import Progress
from rolandic.core.signal.arrays import FloatArray
from rolandic.core.signal.hops import LARGEST_UV
from rolandic.core.signal.stream import ChannelKind

_MOST_BINS = 1200
_SHORTEST_BIN_S = 0.25
_CHANGES_PER_S = 2
_MOST_CHANGES = 20_000


@dataclass(frozen=True)
class Overview:
    """A whole recording in brief."""

    amplitude_uv: FloatArray
    """In equal bins: the peak-to-peak amplitude that a tenth of the signal channels exceed."""
    states: tuple[Track, ...]
    """Where each state is not 0. A state is a misc channel of whole numbers that seldom change."""


def read_overview(recording: Recording, progress: Progress) -> Overview:
    info, n_samples = recording.info, recording.n_samples
    n_bins = min(math.ceil(recording.duration_s / _SHORTEST_BIN_S), _MOST_BINS, n_samples)
    lows_uv, highs_uv = np.full((2, n_bins, len(info.signal_columns)), np.nan)
    most = min(_CHANGES_PER_S * recording.duration_s + 10, _MOST_CHANGES)
    misc = [i for i, channel in enumerate(info.channels) if channel.kind is ChannelKind.MISC]
    changes: dict[int, list[tuple[int, float]]] = {column: [] for column in misc}
    row = 0
    for chunk in recording.chunks():
        progress("Reading", row / n_samples)
        with np.errstate(over="ignore", invalid="ignore"):
            samples_uv = info.to_microvolts(chunk.values)
        samples_uv[np.abs(samples_uv) > LARGEST_UV] = np.nan
        places = np.arange(row, row + len(samples_uv)) * n_bins // n_samples
        bins, starts = np.unique(places, return_index=True)
        for extreme, kept in ((np.fmin, lows_uv), (np.fmax, highs_uv)):
            kept[bins] = extreme(kept[bins], extreme.reduceat(samples_uv, starts))
        for column, found in list(changes.items()):
            codes = chunk.values[:, column]
            new = np.flatnonzero(codes != np.r_[found[-1][1] if found else np.nan, codes[:-1]])
            if len(found) + len(new) > most or not all(float(c).is_integer() for c in codes[new]):
                del changes[column]
            else:
                found += zip((row + new).tolist(), codes[new].tolist(), strict=True)
        row += len(samples_uv)
    states = (
        _state(recording, info.channels[column].label, found)
        for column, found in changes.items()
        if len(found) > 1
    )
    ranges_uv = np.nan_to_num(highs_uv - lows_uv)
    amplitude_uv = np.quantile(ranges_uv, 0.9, axis=1) if ranges_uv.size else np.zeros(n_bins)
    return Overview(amplitude_uv, tuple(states))


def _state(recording: Recording, name: str, changes: list[tuple[int, float]]) -> Track:
    rate_hz, stops = recording.info.rate_hz, [row for row, _ in changes[1:]] + [recording.n_samples]
    held = (
        Annotation(start / rate_hz, stop / rate_hz, f"{code:.0f}")
        for (start, code), stop in zip(changes, stops, strict=True)
        if code
    )
    return Track(TrackKind.STATE, held, name)
