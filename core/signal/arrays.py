"""Array types, in memory or computed on demand. A signal is always (samples, channels)."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Literal

import numpy as np
from numpy.typing import NDArray

FloatArray = NDArray[np.float64]
ComplexArray = NDArray[np.complex128]
IntArray = NDArray[np.int64]
BoolArray = NDArray[np.bool_]
RawArray = NDArray[np.floating]
"""Values as a source sent them: float32 or float64, in the source's own units."""

Vector = tuple[float, ...]
Matrix = tuple[Vector, ...]
"""How a record stores numbers. An array is accepted in their place."""


@dataclass(frozen=True)
class LazySamples:
    """A picklable (samples, channels) array too large to hold, computed for each time slice."""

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
    """An LRU cache of the blocks of lazy signals, so that small slices are cheap."""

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
