"""Common spatial patterns (CSP), and the log-variance of a filter bank."""

from itertools import accumulate, pairwise
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from rolandic.core.record import Record
from rolandic.core.signal.arrays import FloatArray, Matrix
from rolandic.core.signal.features.feature import FLOOR, BandHz, Feature, Measure, Stage
from rolandic.core.signal.filters import SosBank, SosFilter, bandpass
from rolandic.core.signal.kernels import kernel
from rolandic.core.signal.spatial import Mixer

ORDER = 5


class CspBand(Record):
    """The spatial filters of one frequency band."""

    band_hz: BandHz
    filters: Matrix = Field(min_length=1)
    """(filters, signals)."""


class Csp(Feature):
    """Log-variance features: the logarithm of each filter's band-passed mean square."""

    kind: str = "csp"
    bands: tuple[CspBand, ...] = Field(min_length=1)
    order: int = Field(default=ORDER, ge=1, le=12)
    """Of the Butterworth band-pass."""
    normalise: bool = False
    """Divide each variance by the sum of them all first (Gruenwald 2017)."""

    @model_validator(mode="after")
    def _filters_fit(self) -> Self:
        if any(len(row) != len(self.signals) for band in self.bands for row in band.filters):
            raise ValueError(f"each filter must have {len(self.signals)} weights")
        return self

    @property
    def top_hz(self) -> float:
        return max(band.band_hz[1] for band in self.bands)

    @property
    def freqs_hz(self) -> tuple[float, ...]:
        return tuple(sum(band.band_hz) / 2 for band in self.bands for _ in band.filters)

    def names(self) -> tuple[str, ...]:
        return tuple(
            f"CSP {number + 1}, {band.band_hz[0]:g}-{band.band_hz[1]:g} Hz"
            for band in self.bands
            for number in range(len(band.filters))
        )

    def stage(self, rate_hz: float) -> Stage:
        return _FilterBank(self, rate_hz)

    def measure(self, rate_hz: float) -> Measure:
        return self.log_variances

    def log_variances(self, window: FloatArray) -> FloatArray:
        return log_variance(window, self.normalise)


class BandPass(Feature):
    """The band-pass of `Csp` alone, on whose output CSP is fitted. No model stores it."""

    kind: str = "band-pass"
    band_hz: BandHz
    order: int = ORDER

    @property
    def top_hz(self) -> float:
        return self.band_hz[1]

    def names(self) -> tuple[str, ...]:
        return self.signals

    def stage(self, rate_hz: float) -> Stage:
        return SosFilter(bandpass(self.band_hz, self.order, rate_hz), len(self.signals))

    def measure(self, rate_hz: float) -> Measure:
        return lambda window: log_variance(window, False)


class _FilterBank:
    """Mixes first, which leaves few columns to band-pass. Both are linear, so the order is free."""

    def __init__(self, csp: Csp, rate_hz: float) -> None:
        self._mixer = Mixer(tuple(row for band in csp.bands for row in band.filters))
        edges = accumulate((len(band.filters) for band in csp.bands), initial=0)
        self._filter = SosBank(
            [
                (bandpass(band.band_hz, csp.order, rate_hz), range(*columns))
                for band, columns in zip(csp.bands, pairwise(edges), strict=True)
            ]
        )

    def push(self, samples: FloatArray) -> FloatArray:
        return self._filter.push(self._mixer.push(samples))


@kernel
def log_variance(window: FloatArray, normalise: bool) -> FloatArray:
    """Return the log of each column's mean square, or of its share of their sum."""
    power = np.zeros(window.shape[1])
    for t in range(len(window)):
        for c in range(len(power)):
            power[c] += window[t, c] * window[t, c]
    power = power / len(window) + FLOOR
    return np.log(power / power.sum() if normalise else power)


def common_spatial_patterns(first: FloatArray, second: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Solve first·w = λ (first + second)·w for two covariances (Koles 1990).

    Return λ, falling from 1 to 0, and the filters as rows, each with its largest weight positive.
    """
    powers, axes = np.linalg.eigh(first + second)
    whitener = axes / np.sqrt(np.maximum(powers, powers[-1] * 1e-12 + FLOOR))
    shares, rotation = np.linalg.eigh(whitener.T @ first @ whitener)
    filters = (whitener @ rotation).T[::-1]
    largest = filters[np.arange(len(filters)), np.abs(filters).argmax(axis=1)]
    return shares[::-1], filters * np.sign(largest)[:, None]
