"""A recording's continuous segments as the engine would cut them, read lazily from the file."""

from collections.abc import Callable, Iterator, Sequence
from copy import deepcopy
from dataclasses import replace
from fractions import Fraction
from functools import partial
from itertools import pairwise

import numpy as np

from rolandic.core.decoding.training.cued_data import Segment
from rolandic.core.io.readers import open_recording
from rolandic.core.io.recording import Recording
from rolandic.core.signal.arrays import BlockCache, FloatArray, IntArray, Samples
from rolandic.core.signal.hops import HOPS_PER_S, Hop, HopCutter, hop_end
from rolandic.core.signal.inputs import Chunk, Gap

_BLOCK_VALUES = 1 << 20
_RESAMPLED_VALUES = 1 << 18
_FILTER_REACH = 10
"""Half of `resample_poly`'s filter, in samples at the lower of the two rates."""


def recording_hops(recording: Recording, cutter: HopCutter) -> Iterator[Hop]:
    for item in recording.inputs():
        if isinstance(item, Chunk):
            yield from cutter.push(item.values)
        elif isinstance(item, Gap):
            yield from cutter.skip(item.n_samples)
        else:
            cutter.restart()


def scan_segments(
    recording: Recording,
    cutter: HopCutter,
    channels: Sequence[str],
    cache: BlockCache,
    visit: Callable[[Hop], None],
) -> dict[int, Segment]:
    """Call `visit` on every hop, and return the segments by their first sample."""
    blocks, ends, restarts = _Blocks(recording, cutter, channels), [0], []
    for hop in blocks.scan():
        visit(hop)
        if hop.restarts:
            restarts.append(len(ends) - 1)
        ends.append(hop.end_sample)
    whole = cache.samples(blocks.edges, blocks)
    return {
        ends[a]: Segment(whole.between(ends[a], ends[b]), np.array(ends[a + 1 : b + 1]) - ends[a])
        for a, b in pairwise([*restarts, len(ends) - 1])
    }


class _Blocks:
    """A recording's hops in blocks, which are read on demand and not kept.

    A block with no gap, restart, invalid sample or lag is simply read again. Any other is cut
    again, from the cutter's saved state.
    """

    def __init__(self, recording: Recording, cutter: HopCutter, channels: Sequence[str]) -> None:
        self.edges = [0]
        self._recording = replace(recording, read=_Reopening(recording))
        self._cutter, self._columns = cutter, recording.info.pick(channels)
        self._step = max(_BLOCK_VALUES // len(recording.info.channels), 1)
        self._repaired: dict[int, HopCutter] = {}

    def scan(self) -> Iterator[Hop]:
        for number in range(-(-self._recording.n_samples // self._step)):
            before = deepcopy(self._cutter)
            self.edges.append(self.edges[-1])
            for hop in self._hops(number, self._cutter):
                if hop.restarts or hop.bridged or hop.invalid is not None or before.aligns:
                    self._repaired[number] = before
                self.edges[-1] = hop.end_sample
                yield hop

    def __call__(self, number: int) -> FloatArray:
        if number in self._repaired:
            hops = self._hops(number, deepcopy(self._repaired[number]))
            return np.concatenate([hop.samples_uv for hop in hops]).take(self._columns, 1)
        if not (count := self.edges[number + 1] - self.edges[number]):
            return np.empty((0, len(self._columns)))
        row = self._cutter.row_at(self.edges[number])
        values = self._recording.read(row, row + count).values
        return self._recording.info.to_microvolts(values).take(self._columns, 1)

    def _hops(self, number: int, cutter: HopCutter) -> Iterator[Hop]:
        start = number * self._step
        return recording_hops(_part(self._recording, start, start + self._step), cutter)


class _Reopening:
    """A picklable `Recording.read`, which reopens the file in another process."""

    def __init__(self, recording: Recording) -> None:
        self._path, self._overrides = recording.path.absolute(), recording.overrides
        self._read: Callable[[int, int], Chunk] | None = recording.read

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"_read": None}

    def __call__(self, start: int, stop: int) -> Chunk:
        if self._read is None:
            self._read = open_recording(self._path, self._overrides, marked=False).read
        return self._read(start, stop)


def resampled(segment: Segment, from_hz: float, to_hz: float, cache: BlockCache) -> Segment:
    """Resample lazily, in blocks. The result equals `resample_poly` with mean padding."""
    if from_hz == to_hz:
        return segment
    up, down = Fraction(to_hz / from_hz).limit_denominator(10_000).as_integer_ratio()
    source, total = segment.samples_uv, segment.samples_uv[:0]
    # Blocks and their margins are whole periods, in which `down` samples become `up`.
    periods = max(_RESAMPLED_VALUES // (total.shape[1] * max(up, down)), 1)
    for start in range(0, len(source), periods * down):
        total = np.vstack((total, source[start : start + periods * down])).sum(0, keepdims=True)
    mean, n_samples = total / len(source), -(-len(source) * up // down)
    block = partial(_resampled_block, source, mean, up, down, periods)
    samples_uv = cache.samples([*range(0, n_samples, periods * up), n_samples], block)
    return Segment(samples_uv, _hop_ends(n_samples, to_hz))


def _resampled_block(
    source: Samples, mean: FloatArray, up: int, down: int, periods: int, number: int
) -> FloatArray:
    from scipy.signal import resample_poly

    margin = _FILTER_REACH // min(up, down) + 1
    first = max(number * periods - margin, 0)
    samples_uv = source[first * down : ((number + 1) * periods + margin) * down]
    filtered = resample_poly(samples_uv - mean, up, down) + mean
    return np.ascontiguousarray(filtered[(number * periods - first) * up :][: periods * up])


def _part(recording: Recording, start: int, stop: int) -> Recording:
    """Return these rows as a recording, with their faults. The last part has trailing ones too."""
    chunk = recording.read(start, min(stop, recording.n_samples))
    last = stop >= recording.n_samples
    return replace(
        recording,
        n_samples=len(chunk.values),
        read=lambda a, b: Chunk(chunk.values[a:b], chunk.timestamps_s[a:b]),
        faults=tuple(
            (row - start, fault)
            for row, fault in recording.faults
            if start <= row and (row < stop or last)
        ),
    )


def _hop_ends(n_samples: int, rate_hz: float) -> IntArray:
    count = int(n_samples / rate_hz * HOPS_PER_S) + 1
    ends = np.array([hop_end(index + 1, rate_hz) for index in range(count)])
    return ends[ends <= n_samples]
