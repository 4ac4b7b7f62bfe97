"""A fingerprint of a signal, to detect that a model is tested on its training data."""

from collections.abc import Iterable, Sequence

import numpy as np

from rolandic.core.io.recording import Recording
from rolandic.core.signal.arrays import RawArray

_ROWS = 20_000
_SPAN = 1024
_KEPT = 8
_BASE = 0x9E3779B97F4A7C15


def fingerprint(recording: Recording) -> str:
    """Return the smallest hashes of the rises and falls in any span of any channel (a MinHash).

    A copy in another unit, with an offset, or with its channels reordered has the same ones. One
    that keeps a share f of the channels and of the first `_ROWS` samples has one in common with
    probability 1 − (1 − f)⁸. Models store these, so the constants cannot change.
    """
    rises = []
    last: RawArray = np.empty((0, len(recording.info.channels)))
    for chunk in recording.chunks(0, _ROWS):
        values = np.concatenate([last, chunk.values])
        rises.append(values[1:] > values[:-1])
        last = values[-1:]
    count = sum(map(len, rises))
    if count <= _SPAN:
        return ""
    # Sums wrap modulo 2⁶⁴. Dividing by the power at a span's start makes its place irrelevant.
    powers = np.full(count, _BASE, np.uint64).cumprod()
    inverses = np.full(count - _SPAN, pow(_BASE, -1, 2**64), np.uint64).cumprod()
    hashes: set[int] = set()
    for channel in np.concatenate(rises).T:
        sums, counts = (channel * powers).cumsum(), channel.cumsum()
        # A flat channel, a marker channel or a counter is alike in every recording.
        varying = abs(counts[_SPAN:] - counts[:-_SPAN] - _SPAN / 2) < _SPAN / 4
        spans = (sums[_SPAN:] - sums[:-_SPAN]) * inverses
        hashes.update(np.sort(spans[varying])[:_KEPT].tolist())
    return "-".join(f"{value:x}" for value in sorted(hashes)[:_KEPT])


def overlaps(one: str, others: Iterable[str]) -> bool:
    """Return whether a fingerprint's signal shares a stretch with that of any of the others."""
    known = {part for text in others for part in text.split("-") if part}
    return not known.isdisjoint(one.split("-"))


def is_among(recording: Recording, fingerprints: Sequence[str]) -> bool:
    return bool(fingerprints) and overlaps(fingerprint(recording), fingerprints)
