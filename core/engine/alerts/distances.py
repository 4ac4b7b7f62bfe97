"""Electrical distances: the power of the difference between two electrodes (Tenke 2001).

A loose electrode is far from all others, a bridged one is close to another, and a change of gain
moves them all. The reference counts as an electrode, so a channel's own power is a distance too.
"""

import numpy as np

from rolandic.core.signal.arrays import FloatArray
from rolandic.core.signal.filters import SosFilter
from rolandic.core.signal.kernels import kernel
from rolandic.core.signal.quality import band_without_hum
from rolandic.core.signal.stream import StreamInfo

_SAMPLES_PER_S = 80
"""Enough to measure the power in a band up to 40 Hz wide, wherever it lies."""


class BandSampler:
    """Band-passes every signal channel, and keeps only as many samples as its power needs."""

    def __init__(self, info: StreamInfo, band_hz: tuple[float, float]) -> None:
        self.band_hz = band_hz
        self._sos = band_without_hum(band_hz, info)
        self._stride = max(round(info.rate_hz / _SAMPLES_PER_S), 1)
        self._n_channels = len(info.signal_columns)
        self.restart()

    def restart(self) -> None:
        self._filter = SosFilter(self._sos, self._n_channels)

    def push(self, samples_uv: FloatArray) -> FloatArray:
        return self._filter.push(samples_uv)[:: self._stride]


def distances(covariance: FloatArray) -> FloatArray:
    """Return (channels, channels) in µV², with the distances to the reference on the diagonal."""
    powers = np.diag(covariance)
    between = np.abs(powers[:, None] + powers - 2 * covariance)
    np.fill_diagonal(between, powers)
    return np.asarray(between)


@kernel
def follow_distances(
    samples_uv: FloatArray, step: float, followed: FloatArray, ends: FloatArray
) -> None:
    """Move `followed` by `step` toward the samples' `distances`.

    `ends`, (2, channels), gets each one's distance to the nearest electrode, and to the reference.
    """
    n_samples, n_channels = samples_uv.shape
    nearest = ends[0]
    for i in range(n_channels):
        row = followed[i]
        for j in range(n_channels):
            row[j] *= 1 - step
        for t in range(n_samples):
            own = samples_uv[t, i]
            for j in range(n_channels):
                row[j] += (own - samples_uv[t, j]) ** 2 * (step / n_samples)
            row[i] += own**2 * (step / n_samples)
        for j in range(n_channels):
            nearest[j] = min(nearest[j], row[j]) if i else row[j]
        ends[1, i] = row[i]
