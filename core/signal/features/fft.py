"""The Fourier amplitude spectrum of each signal."""

from functools import lru_cache

import numpy as np
from pydantic import Field, NonNegativeFloat

from rolandic.core.signal.arrays import FloatArray
from rolandic.core.signal.features.feature import Feature, Measure, floored_log, value_names
from rolandic.core.signal.kernels import kernel

HANN, HAMMING = 0.5, 0.54
"""The constant term of each taper."""


class Fft(Feature):
    """Fourier amplitude, (signals, bins) in µV/√Hz: the root of the Hann periodogram."""

    kind: str = "fft"
    centres_hz: tuple[NonNegativeFloat, ...] = Field(
        default=tuple(2.5 * n for n in range(17)), min_length=1
    )
    log: bool = False

    @property
    def top_hz(self) -> float:
        return max(self.centres_hz)

    @property
    def freqs_hz(self) -> tuple[float, ...]:
        return self.centres_hz

    def names(self) -> tuple[str, ...]:
        return value_names("FFT", self.signals, self.centres_hz)

    def measure(self, rate_hz: float) -> Measure:
        def spectrum(window: FloatArray) -> FloatArray:
            basis = fourier_basis(len(window), self.centres_hz, rate_hz, HANN)
            amplitudes = _magnitudes(window.T @ basis)
            return floored_log(amplitudes) if self.log else amplitudes

        return spectrum


@lru_cache(maxsize=64)
def fourier_basis(
    n_samples: int, freqs_hz: tuple[float, ...], rate_hz: float, taper_constant: float
) -> FloatArray:
    """Return (samples, 2 · freqs), which removes a signal's mean, tapers it and transforms it.

    Real and imaginary parts alternate, in µV/√Hz. For the few bins under 40 Hz one product is
    faster than a whole FFT, and it puts the bins at the same frequencies at any rate.
    """
    samples = np.arange(n_samples)
    taper = taper_constant - (1 - taper_constant) * np.cos(2 * np.pi * samples / n_samples)
    basis = taper[:, None] * np.exp(-2j * np.pi * np.outer(samples, freqs_hz) / rate_hz)
    sides = np.where(np.array(freqs_hz) > 0, 2, 1)
    basis = (basis - basis.mean(axis=0)) * np.sqrt(sides / (rate_hz * taper @ taper))
    return np.ascontiguousarray(basis).view(np.float64)


@kernel
def _magnitudes(parts: FloatArray) -> FloatArray:
    flat = parts.reshape(-1)
    magnitudes = np.empty(len(flat) // 2)
    for i in range(len(magnitudes)):
        magnitudes[i] = np.sqrt(flat[2 * i] ** 2 + flat[2 * i + 1] ** 2)
    return magnitudes.reshape(len(parts), -1)
