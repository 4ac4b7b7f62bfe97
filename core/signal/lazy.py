"""Signals too large to hold, whose samples are worked out again whenever they are asked for."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Literal

import numpy as np

from rolandic.core.signal.arrays import FloatArray, IntArray


@dataclass(frozen=True)
class LazySamples:
    """A stand-in for a (samples, channels) array, which can only be sliced in time. It pickles."""

    n_samples: int
    read: Callable[[int, int], FloatArray]
    """Returns the samples from a start to a stop, which are in order and in range."""

    def __len__(self) -> int:
        return self.n_samples

    def __getitem__(self, rows: slice) -> FloatArray:
        start, stop, _ = rows.indices(self.n_samples)
        return self.read(start, max(start, stop))

    def between(self, first: int, stop: int) -> "LazySamples":
        return LazySamples(stop - first, partial(self._read_from, first))

    def take(self, columns: IntArray, axis: Literal[1]) -> "LazySamples":
        return LazySamples(self.n_samples, partial(self._read_columns, columns))

    def _read_from(self, first: int, start: int, stop: int) -> FloatArray:
        return self.read(first + start, first + stop)

    def _read_columns(self, columns: IntArray, start: int, stop: int) -> FloatArray:
        return self.read(start, stop).take(columns, 1)


Samples = FloatArray | LazySamples
MakeBlock = Callable[[int], FloatArray]


class BlockCache:
    """The last few blocks of any number of lazy signals, so that small slices are cheap."""

    def __init__(self) -> None:
        self._block = lru_cache(maxsize=4)(lambda make_block, number: make_block(number))

    def __reduce__(self) -> tuple[object, ...]:
        return BlockCache, ()

    def samples(self, edges: Sequence[int], make_block: MakeBlock) -> LazySamples:
        """Return the signal whose block `n` holds the samples from `edges[n]` to `edges[n + 1]`."""
        return LazySamples(edges[-1], partial(self._read, edges, make_block))

    def _read(self, edges: Sequence[int], make: MakeBlock, start: int, stop: int) -> FloatArray:
        first = min(bisect_right(edges, start), len(edges) - 1) - 1
        return np.concatenate(
            [
                self._block(make, n)[max(start - edges[n], 0) : stop - edges[n]]
                for n in range(first, max(bisect_left(edges, stop), first + 1))
            ]
        )
