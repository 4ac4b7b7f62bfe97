"""Fourier features: the amplitude spectrum, and the amplitude, PLV and coherence of pairs."""

from abc import abstractmethod
from functools import lru_cache

import numpy as np
from pydantic import Field, NonNegativeFloat

from rolandic.core.signal.arrays import ComplexArray, FloatArray, IntArray
from rolandic.core.signal.features.feature import (
    FLOOR,
    Feature,
    Measure,
    PairFeature,
    floored_log,
    frames,
    unit_phasors,
    value_names,
)
from rolandic.core.signal.hops import to_samples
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


_POINTS_PER_BIN = 4
"""The paper's 256 points at 160 Hz are 0.625 Hz apart."""


class PairSpectrum(PairFeature):
    """A feature that compares the Fourier frames of each pair, bin by bin (Krusienski 2012).

    It averages over the frames in its window, which offline is a whole trial.
    """

    window_s: float = Field(default=0.5, ge=0.05, le=60)
    frame_s: float = Field(default=0.5, ge=0.1, le=10)
    step_s: float = Field(default=0.02, ge=0.001)
    width_hz: float = Field(default=2.5, gt=0)
    n_bins: int = Field(default=16, ge=1, le=1000)

    @property
    def top_hz(self) -> float:
        return self.n_bins * self.width_hz

    @property
    def freqs_hz(self) -> tuple[float, ...]:
        return tuple((n + 0.5) * self.width_hz for n in range(self.n_bins))

    @property
    def points_hz(self) -> tuple[float, ...]:
        """Where the spectrum is evaluated. A bin is the mean of four of them."""
        spacing_hz = self.width_hz / _POINTS_PER_BIN
        return tuple(n * spacing_hz for n in range(self.n_bins * _POINTS_PER_BIN))

    def frames(self, window: FloatArray, rate_hz: float) -> FloatArray:
        return frames(window, to_samples(self.frame_s, rate_hz), self.step_s * rate_hz)

    def spectra(self, framed: FloatArray, rate_hz: float) -> ComplexArray:
        """Turn the last axis from samples into points, in µV/√Hz under a Hamming taper."""
        basis = fourier_basis(framed.shape[-1], self.points_hz, rate_hz, HAMMING)
        parts = framed.reshape(-1, len(basis)) @ basis
        return parts.view(np.complex128).reshape(*framed.shape[:-1], -1)

    def measure(self, rate_hz: float) -> Measure:
        first, second = self.pair_columns()

        def binned(window: FloatArray) -> FloatArray:
            points = self._compare(self.frames(window, rate_hz), rate_hz, first, second)
            return np.asarray(points.reshape(len(first), self.n_bins, -1).mean(axis=2))

        return binned

    @abstractmethod
    def _compare(self, framed: FloatArray, rate_hz: float, x: IntArray, y: IntArray) -> FloatArray:
        """Return (pairs, points) for the signals `x` against the signals `y`."""


class PairFft(PairSpectrum):
    """The mean difference of a pair's Fourier magnitudes, in µV/√Hz."""

    kind: str = "pair-fft"

    def _compare(self, framed: FloatArray, rate_hz: float, x: IntArray, y: IntArray) -> FloatArray:
        magnitudes = np.abs(self.spectra(framed, rate_hz)).mean(axis=0)
        return np.asarray(magnitudes[x] - magnitudes[y])


class PairPlv(PairSpectrum):
    """The locking of a pair's Fourier phases: the length of the frames' mean exp(i(φx - φy))."""

    kind: str = "pair-plv"
    window_s: float = Field(default=1.0, ge=0.05, le=60)
    """Longer than a frame, since one frame always locks."""

    def _compare(self, framed: FloatArray, rate_hz: float, x: IntArray, y: IntArray) -> FloatArray:
        phasors = unit_phasors(self.spectra(framed, rate_hz).transpose(2, 1, 0))
        sums = phasors @ phasors.conj().swapaxes(1, 2)
        return np.asarray(np.abs(sums[:, x, y]).T / len(framed))


class Coherence(PairSpectrum):
    """Magnitude-squared coherence by Welch's method, on eight half-overlapping sections a frame."""

    kind: str = "coherence"

    def _compare(self, framed: FloatArray, rate_hz: float, x: IntArray, y: IntArray) -> FloatArray:
        length = max(int(framed.shape[2] / 4.5), 2)
        starts = np.arange(0, framed.shape[2] - length + 1, length - length // 2)
        spectra = self.spectra(framed[:, :, starts[:, None] + np.arange(length)], rate_hz)
        total = np.zeros((len(x), spectra.shape[-1]))
        for sections in spectra:
            power = np.sum(sections.real**2 + sections.imag**2, axis=1) + FLOOR
            cross = np.einsum("psf,psf->pf", sections[x], sections.conj()[y])
            total += (cross.real**2 + cross.imag**2) / (power[x] * power[y])
        return total / len(spectra)
