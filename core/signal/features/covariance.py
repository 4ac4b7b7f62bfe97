"""Spatial covariance matrices in a bank of frequency bands."""

import math
from functools import cache

import numpy as np
from pydantic import Field

from rolandic.core.signal.arrays import FloatArray, IntArray
from rolandic.core.signal.features.feature import BandHz, Feature, Measure, Stage
from rolandic.core.signal.filters import SosBank, bandpass

ORDER = 3
"""Of the Butterworth band-pass."""
_LARGEST_BLOCK = 24
"""A matrix grows with the square of its channels. Stored models rely on this number."""


class Covariance(Feature):
    """The covariance of each band and block of channels, as (bands × blocks, upper triangle)."""

    kind: str = "covariance"
    bands_hz: tuple[BandHz, ...] = Field(min_length=1)

    @property
    def top_hz(self) -> float:
        return max(high for _, high in self.bands_hz)

    @property
    def blocks(self) -> IntArray:
        return channel_blocks(len(self.signals))

    def names(self) -> tuple[str, ...]:
        rows, columns, *_ = _triangle(self.blocks.shape[1])
        labels = np.array(self.signals, dtype=object)[self.blocks]
        pairs = (labels[:, rows] + "×" + labels[:, columns]).ravel()
        bands = [f"{low:g}-{high:g} Hz" for low, high in self.bands_hz]
        return tuple(f"COV {pair}, {band}" for band in bands for pair in pairs)

    def stage(self, rate_hz: float) -> Stage:
        blocks = [range(block[0], block[-1] + 1) for block in self.blocks]
        filters = [bandpass(band_hz, ORDER, rate_hz) for band_hz in self.bands_hz]
        return SosBank([(sos, block) for sos in filters for block in blocks])

    def measure(self, rate_hz: float) -> Measure:
        size = self.blocks.shape[1]

        def covariances(window: FloatArray) -> FloatArray:
            signals = window.reshape(len(window), -1, size).swapaxes(0, 1)
            return to_vectors(signals.swapaxes(1, 2) @ signals) / len(window)

        return covariances


def channel_blocks(n_channels: int) -> IntArray:
    """Return (blocks, size): equal runs of channels that cover them all, and may overlap."""
    n_blocks = math.ceil(n_channels / _LARGEST_BLOCK)
    size = math.ceil(n_channels / n_blocks)
    firsts = np.arange(n_blocks) * (n_channels - size) // max(n_blocks - 1, 1)
    return firsts[:, None] + np.arange(size)


def to_vectors(matrices: FloatArray) -> FloatArray:
    """Return the upper triangles of symmetric (..., n, n), with √2 off the diagonal.

    The dot product of two such vectors is that of their matrices.
    """
    size = matrices.shape[-1]
    *_, places, factors = _triangle(size)
    return np.asarray(matrices.reshape(*matrices.shape[:-2], -1).take(places, axis=-1) * factors)


def to_matrices(vectors: FloatArray) -> FloatArray:
    """Invert `to_vectors`."""
    size = math.isqrt(2 * vectors.shape[-1])
    rows, columns, _, factors = _triangle(size)
    matrices = np.empty((*vectors.shape[:-1], size, size))
    matrices[..., rows, columns] = matrices[..., columns, rows] = vectors / factors
    return matrices


@cache
def _triangle(size: int) -> tuple[IntArray, IntArray, IntArray, FloatArray]:
    """Return each entry's row, column, place in the flat matrix, and factor."""
    rows, columns = np.triu_indices(size)
    return rows, columns, rows * size + columns, np.where(rows == columns, 1, math.sqrt(2))
