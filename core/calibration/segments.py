"""A recording's unbroken segments as the engine would see them, read from the file on demand."""

from collections.abc import Callable, Iterator, Sequence
from copy import deepcopy
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise

import numpy as np

from rolandic.core.decoders.training.cued_data import Segment
from rolandic.core.recordings.recording import Recording
from rolandic.core.signals.arrays import FloatArray, IntArray
from rolandic.core.signals.hops import HOPS_PER_S, Hop, HopCutter, hop_end
from rolandic.core.signals.inputs import Chunk, Gap
from rolandic.core.signals.lazy import BlockCache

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
    """Show `visit` every hop, and return each segment by its start on the sample clock.

    No sample is kept. A block in which the cutter mended nothing is simply read again; any other
    is cut again, from the state that the cutter had before it.
    """
    columns = recording.info.pick(channels)
    step = max(_BLOCK_VALUES // len(recording.info.channels), 1)
    edges, ends, restarts, mended = [0], [0], [], dict[int, HopCutter]()
    for number, row in enumerate(range(0, recording.n_samples, step)):
        before = deepcopy(cutter)
        for hop in recording_hops(_part(recording, row, row + step), cutter):
            visit(hop)
            if hop.restarts or hop.bridged or hop.invalid is not None:
                mended[number] = before
            if hop.restarts:
                restarts.append(len(ends) - 1)
            ends.append(hop.end_sample)
        edges.append(ends[-1])

    def block(number: int) -> FloatArray:
        if number in mended:
            part = _part(recording, number * step, (number + 1) * step)
            hops = recording_hops(part, deepcopy(mended[number]))
            return np.concatenate([hop.samples_uv for hop in hops]).take(columns, 1)
        if not (count := edges[number + 1] - edges[number]):
            return np.empty((0, len(columns)))
        row = cutter.row_at(edges[number])
        return recording.info.to_microvolts(recording.read(row, row + count).values).take(
            columns, 1
        )

    whole = cache.samples(edges, block)
    return {
        ends[a]: Segment(whole.between(ends[a], ends[b]), np.array(ends[a + 1 : b + 1]) - ends[a])
        for a, b in pairwise([*restarts, len(ends) - 1])
    }


def resampled(segment: Segment, from_hz: float, to_hz: float, cache: BlockCache) -> Segment:
    """Give block by block what `resample_poly` gives for the whole, padded with its mean."""
    if from_hz == to_hz:
        return segment
    from scipy.signal import resample_poly

    up, down = Fraction(to_hz / from_hz).limit_denominator(10_000).as_integer_ratio()
    source, total = segment.samples_uv, segment.samples_uv[:0]
    # Blocks and their margins are whole periods, in which `down` samples become `up`.
    periods = max(_RESAMPLED_VALUES // (total.shape[1] * max(up, down)), 1)
    margin = _FILTER_REACH // min(up, down) + 1
    for start in range(0, len(source), periods * down):
        total = np.vstack((total, source[start : start + periods * down])).sum(0, keepdims=True)
    mean, n_samples = total / len(source), -(-len(source) * up // down)

    def block(number: int) -> FloatArray:
        first = max(number * periods - margin, 0)
        samples_uv = source[first * down : ((number + 1) * periods + margin) * down]
        filtered = resample_poly(samples_uv - mean, up, down) + mean
        return np.ascontiguousarray(filtered[(number * periods - first) * up :][: periods * up])

    samples_uv = cache.samples([*range(0, n_samples, periods * up), n_samples], block)
    return Segment(samples_uv, _hop_ends(n_samples, to_hz))


def _part(recording: Recording, start: int, stop: int) -> Recording:
    """Read these rows in one piece, with the faults before each. The last has any after it too."""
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
