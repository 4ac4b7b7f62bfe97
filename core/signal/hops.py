"""The sample clock, which cuts chunks of any size into 50 ms hops."""

from bisect import bisect_left, bisect_right
from dataclasses import dataclass
from fractions import Fraction
from functools import cache

import numpy as np

from rolandic.core.signal.arrays import BoolArray, FloatArray, RawArray
from rolandic.core.signal.stream import StreamInfo

HOPS_PER_S = 20
HOP_S = 1 / HOPS_PER_S
WINDOW_S = 0.4
LONGEST_BRIDGE_S = 0.1
LARGEST_UV = 1e12
"""Past this a value is garbage, and its square could overflow a filter or a covariance."""


@cache
def _ratio(rate_hz: float) -> tuple[int, int]:
    return Fraction(rate_hz).limit_denominator(1_000_000).as_integer_ratio()


def hop_end(index: int, rate_hz: float) -> int:
    """Return the sample (exclusive) nearest `index` × 50 ms, in exact arithmetic."""
    samples, seconds = _ratio(rate_hz)
    return (2 * index * samples + HOPS_PER_S * seconds) // (2 * HOPS_PER_S * seconds)


def to_samples(duration_s: float, rate_hz: float) -> int:
    """Return a duration to the nearest sample."""
    return int(np.floor(duration_s * rate_hz + 0.5))


@dataclass(frozen=True, slots=True)
class Hop:
    """50 ms of signal, as the engine takes it."""

    index: int
    """From 1. The hop ends at `hop_end(index, rate_hz)`."""
    end_sample: int
    samples_uv: FloatArray
    """(samples, signal channels), aligned in time, otherwise unfiltered, and always finite."""
    bridged: int
    """How many of the samples stand in for lost ones."""
    invalid: BoolArray | None
    """(samples, signal channels): where a value was not a number. None if nowhere."""
    restarts: bool
    """The signal broke off before this hop: filters and windows must start again."""


class _Aligner:
    """Brings channels that were sampled at different moments to one, by Lagrange interpolation.

    The delays lie either side of 1.5 samples. The filters of the oldest and the newest channel are
    then mirror images, with the same gain at every frequency.
    """

    _TAPS = 4

    def __init__(self, info: StreamInfo) -> None:
        lags = np.array([channel.lag_ms for channel in info.channels]) * info.rate_hz / 1000
        delays = (self._TAPS - 1 + lags.max()) / 2 - lags[list(info.signal_columns)]
        taps = range(self._TAPS)
        self._weights = [
            np.prod([(delays - m) / (k - m) for m in taps if m != k], axis=0) for k in taps
        ]
        self._past_uv = np.empty((0, len(delays)))

    def push(self, samples_uv: FloatArray, *, restarts: bool) -> FloatArray:
        if restarts:
            self._past_uv = np.repeat(samples_uv[:1], self._TAPS - 1, axis=0)
        signal_uv = np.concatenate([self._past_uv, samples_uv])
        self._past_uv, aligned_uv = signal_uv[len(samples_uv) :], samples_uv.copy()
        # The weights sum to 1, so in this form a flat or railed channel stays exactly so.
        for k, weight in enumerate(self._weights[1:], 1):
            aligned_uv += weight * (signal_uv[self._TAPS - 1 - k : -k] - samples_uv)
        return aligned_uv


class HopCutter:
    """Turns chunks, gaps and breaks into hops. The way chunks are cut changes no bit of a hop.

    A lost or invalid sample repeats the last good one, which is causal and leaves no step in a
    signal with a large offset.
    """

    def __init__(self, info: StreamInfo) -> None:
        self._rate_hz = info.rate_hz
        self._columns = np.array(info.signal_columns)
        self._scales = np.array([info.channels[i].uv_per_unit for i in info.signal_columns])
        self._last_uv = np.zeros(len(self._columns))
        self._aligner = _Aligner(info) if any(c.lag_ms for c in info.channels) else None
        self._bridge_rows = [0]
        self._bridged_by_then = [0]
        self._restarts = True
        self._index = 0
        self._filled = self._stale = 0
        self.rows = 0
        self.lost_samples = 0
        self._start_hop()

    def sample_at(self, row: int) -> int:
        """Return the sample-clock index of a received row."""
        return row + self._bridged_by_then[max(bisect_right(self._bridge_rows, row) - 1, 0)]

    def row_at(self, sample: int) -> int:
        """Return the row at `sample`, or the next row if that sample was bridged."""
        return bisect_left(range(self.rows), sample, key=self.sample_at)

    @property
    def aligns(self) -> bool:
        """Whether it interpolates between rows, to make up for the channels' lags."""
        return self._aligner is not None

    @property
    def rows_to_next_hop(self) -> int:
        return len(self._block) - self._filled

    def push(self, values: RawArray) -> list[Hop]:
        """Append a chunk's values, and return the hops that they complete."""
        self.rows += len(values)
        with np.errstate(over="ignore", invalid="ignore"):
            return self._append(values[:, self._columns] * self._scales, bridged=False)

    def can_bridge(self, n_samples: int) -> bool:
        return n_samples <= to_samples(LONGEST_BRIDGE_S, self._rate_hz)

    def skip(self, n_samples: int) -> list[Hop]:
        """Handle a gap: bridge a short one, and treat a long one as a break."""
        self.lost_samples += n_samples
        if not self.can_bridge(n_samples):
            self.restart()
        if self._restarts and self._filled == self._stale:
            return []  # There is no sample to bridge from.
        self._bridge_rows.append(self.rows)
        self._bridged_by_then.append(self._bridged_by_then[-1] + n_samples)
        return self._append(np.full((n_samples, len(self._columns)), np.nan), bridged=True)

    def restart(self) -> None:
        """Handle a break. The next hop holds no sample from before it."""
        self._restarts = True
        self._stale = self._filled

    def _append(self, samples_uv: FloatArray, *, bridged: bool) -> list[Hop]:
        hops = []
        while len(samples_uv):
            count = min(len(self._block) - self._filled, len(samples_uv))
            place = slice(self._filled, self._filled + count)
            self._block[place] = samples_uv[:count]
            if bridged:
                self._bridged.append(place)
            self._filled += count
            samples_uv = samples_uv[count:]
            if self._filled == len(self._block):
                hops.append(self._finish_hop())
        return hops

    def _finish_hop(self) -> Hop:
        block, invalid = self._block, None
        # Boards that send in turn, as with a Daisy, have no whole sample in their first row.
        if first := min(self._stale + (self._restarts and self.aligns), len(block) - 1):
            block[:first] = block[first]
        if not np.abs(block).max() < LARGEST_UV:
            invalid = ~(np.abs(block) < LARGEST_UV)
            for row in np.flatnonzero(invalid.any(axis=1)):
                np.copyto(block[row], block[row - 1] if row else self._last_uv, where=invalid[row])
            for place in self._bridged:
                invalid[place] = False
            invalid = invalid if invalid.any() else None
        n_bridged = sum(place.stop - place.start for place in self._bridged)
        self._last_uv = block[-1]
        if self._aligner:
            block = self._aligner.push(block, restarts=self._restarts)
        hop = Hop(self._index, self._end, block, n_bridged, invalid, self._restarts)
        self._restarts = False
        self._start_hop()
        return hop

    def _start_hop(self) -> None:
        start = self._end = hop_end(self._index, self._rate_hz)
        while self._end == start:  # Under 20 Hz some hops hold no sample.
            self._index += 1
            self._end = hop_end(self._index, self._rate_hz)
        self._block = np.empty((self._end - start, len(self._columns)))
        self._bridged: list[slice] = []
        self._filled = self._stale = 0
