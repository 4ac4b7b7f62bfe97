"""Detection of swapped leads, from the correlations between channels.

For a pair i, j and every other channel k, take r(i, k) - r(j, k), where r is the correlation after
a common average reference. It is positive for the neighbours of i and negative for those of j. A
swap turns that pattern upside down, so it correlates negatively with the one that is expected.
"""

from collections import Counter, deque
from collections.abc import Sequence

import numpy as np

from rolandic.core.signal.arrays import BoolArray, FloatArray, IntArray
from rolandic.core.signal.channels import electrode_name
from rolandic.core.signal.spatial import grid_place
from rolandic.core.signal.stream import ChannelKind, StreamInfo

Pair = tuple[str, str]

SPAN_S = 2
_SPANS = 3
"""The correlations are averaged over this many spans."""
_MIN_CHANNELS = 6
_MAX_CHANNELS = 128
"""The cost grows with the cube of their number."""
_MAX_PAIRS = 4
_INVERTED = -0.8
"""The correlation of a swapped pair's pattern with the expected one."""
_MIN_SPREAD = 0.2
"""The least standard deviation of a pattern. Close neighbours and independent noise have less."""
_TINY = 1e-30


class SwapFinder:
    """Compares band-passed correlations with those expected from positions or from training."""

    def __init__(self, info: StreamInfo) -> None:
        self.pairs: tuple[Pair, ...] = ()
        """The swaps found in both of the last two spans."""
        self._labels = info.signal_labels
        self._placed, self._nearness = _nearness(info)
        self._spans: deque[FloatArray] = deque(maxlen=_SPANS)
        self._found: list[Pair] = []
        self.expect((), None)

    def expect(self, labels: Sequence[str], covariance: FloatArray | None) -> None:
        """Set the training covariance of these channels, if there is one."""
        self._trained = covariance
        self._known = np.array([self._labels.index(label) for label in labels], dtype=np.int64)

    def push(self, span_uv: FloatArray, good: BoolArray) -> None:
        """Add `SPAN_S` of every signal channel, with a mask of the good ones."""
        self._spans.append(span_uv)
        if len(self._spans) < _SPANS:
            return
        kept = np.flatnonzero(good[self._placed])[:_MAX_CHANNELS]
        found = self._find(self._placed[kept].tolist(), self._nearness[np.ix_(kept, kept)])
        kept = np.flatnonzero(good[self._known])[:_MAX_CHANNELS]
        if self._trained is not None and len(kept) and not found:
            expected = _correlations(self._trained[np.ix_(kept, kept)])
            found = self._find(self._known[kept].tolist(), expected)
        self.pairs, self._found = tuple(pair for pair in found if pair in self._found), found

    def _find(self, columns: list[int], expected: FloatArray) -> list[Pair]:
        if len(columns) < _MIN_CHANNELS:
            return []
        spans = (span.take(columns, axis=1) for span in self._spans)
        seen = np.mean([_correlations(span.T @ span) for span in spans], axis=0)
        pairs = (sorted((columns[i], columns[j])) for i, j in swapped_pairs(seen, expected))
        return [(self._labels[one], self._labels[other]) for one, other in pairs]


def swapped_pairs(seen: FloatArray, expected: FloatArray) -> list[tuple[int, int]]:
    """Return the swaps that best turn one (channels, channels) similarity into the other."""
    least = _MIN_SPREAD**2
    wanted, order = _pattern_covariances(expected, expected), np.arange(len(seen))
    free = wanted > least
    pairs: list[tuple[int, int]] = []
    while len(pairs) < _MAX_PAIRS:
        corrected = seen[np.ix_(order, order)]
        own, shared = (
            _pattern_covariances(corrected, corrected),
            _pattern_covariances(corrected, expected),
        )
        inverted = free & (own > least) & (shared < _INVERTED * np.sqrt(np.abs(own * wanted)))
        if not inverted.any():
            break
        # A swapped channel looks wrong beside many. Its partner is the one that corrects the most.
        i, j = divmod(int(np.where(inverted, shared, 0).argmin()), len(seen))
        pairs.append((i, j))
        order[[i, j]] = j, i
        free[[i, j]] = free[:, [i, j]] = False
    return pairs


def persistent_swaps(spans_uv: Sequence[FloatArray], info: StreamInfo) -> list[Pair]:
    """Return the pairs that a quarter of a recording's spans show as swapped."""
    finder, counts = SwapFinder(info), Counter[Pair]()
    for span_uv in spans_uv:
        finder.push(span_uv, np.ones(span_uv.shape[1], dtype=bool))
        counts.update(finder.pairs)
    return [pair for pair, count in counts.items() if 4 * count >= len(spans_uv)]


def swap_message(pair: Pair) -> str:
    return (
        f"{pair[0]} and {pair[1]} seem to be swapped: each follows the other one's neighbours. "
        "Check the sockets of these leads and of those beside them, and the channels' names."
    )


def _pattern_covariances(one: FloatArray, other: FloatArray) -> FloatArray:
    """Return at (i, j) the covariance, over k ≠ i, j, of one[i, k] - one[j, k] and `other`'s."""
    count = len(one) - 2
    one, other = one - np.diag(one.diagonal()), other - np.diag(other.diagonal())
    products = one @ other
    own = products.diagonal()
    sums = own[:, None] + own - products - products.T - 2 * one * other
    means = [np.subtract.outer(rows, rows) / count for rows in (one.sum(1), other.sum(1))]
    return np.asarray(sums / count - means[0] * means[1])


def _correlations(covariance: FloatArray) -> FloatArray:
    """Return the correlations after a common average reference."""
    means = covariance.mean(axis=0)
    centred = covariance - means - means[:, None] + means.mean()
    sizes = np.sqrt(np.abs(centred.diagonal())) + _TINY
    return np.asarray(np.clip(centred / sizes / sizes[:, None], -1, 1))


def _nearness(info: StreamInfo) -> tuple[IntArray, FloatArray]:
    """Return the columns with a scalp position, and the expected similarity of each pair."""
    places = {
        column: place
        for column, label in enumerate(info.signal_labels)
        if info.channels[info.signal_columns[column]].kind is ChannelKind.EEG
        and electrode_name(label)
        and (place := grid_place(label))
    }
    if 2 * len(places) <= len(info.signal_labels):
        places = {}  # BioSemi's C1 to C32 only count a bank of sockets.
    rows, columns = np.array(list(places.values())).reshape(-1, 2).T
    forward, across = np.radians(18 * (4 - rows)), np.radians(22.5 * columns)
    x, z = np.cos(forward) * np.sin(across), np.cos(forward) * np.cos(across)
    points = np.column_stack([x, np.sin(forward), z])
    squares = np.square(points[:, None] - points).sum(axis=2)
    return np.array(list(places), dtype=np.int64), -0.5 * np.log(squares + 0.1)
