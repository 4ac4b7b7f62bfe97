"""Causal filters that keep their state. The way a signal is cut into pieces changes no bit."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from rolandic.core.errors import InputError
from rolandic.core.signals.arrays import ComplexArray, FloatArray
from rolandic.core.signals.kernels import kernel


@cache
def bandpass(band_hz: tuple[float, float], order: int, rate_hz: float) -> FloatArray:
    """Return a Butterworth band-pass as (order, 6) second-order sections."""
    from scipy.signal import butter

    if band_hz[1] >= rate_hz / 2:
        raise InputError(
            f"A rate of {rate_hz:g} Hz cannot carry {band_hz[0]:g} to {band_hz[1]:g} Hz. "
            "Use a lower band, or a faster stream."
        )
    return np.asarray(butter(order, band_hz, "bandpass", fs=rate_hz, output="sos"))


def stack_taps(filters: Sequence[ComplexArray]) -> ComplexArray:
    """Return FIR filters as one bank. Zeros pad the far past, so each keeps its own delay."""
    bank = np.zeros((len(filters), max(map(len, filters))), dtype=np.complex128)
    for row, taps in zip(bank, filters, strict=True):
        row[: len(taps)] = taps
    return bank


class SosFilter:
    """A cascade of second-order sections, started as if the first sample had always been there.

    `sos` is (sections, 6), or (sections, 6, channels) to give each channel a filter of its own.
    """

    def __init__(self, sos: FloatArray, n_channels: int) -> None:
        self._sos = np.empty((len(sos), 6, n_channels))
        self._sos[:] = sos if sos.ndim == 3 else sos[:, :, None]
        self._state = np.zeros((len(sos), 2, n_channels))
        self._started = False

    def push(self, samples: FloatArray) -> FloatArray:
        filtered = np.array(samples, dtype=np.float64, order="C")
        if filtered.shape[1] != self._sos.shape[2]:
            raise ValueError(f"expected {self._sos.shape[2]} channels, got {filtered.shape[1]}")
        if len(filtered):
            _run_sections(self._sos, self._state, filtered, not self._started)
            self._started = True
        return filtered


class AnalyticFilter:
    """A bank of complex FIR filters, (bands, taps). It gives (samples, bands, channels)."""

    def __init__(self, taps: ComplexArray) -> None:
        self._taps = np.array(taps[:, ::-1], dtype=np.complex128, order="C")
        self._history: FloatArray | None = None
        self._first = np.zeros(0)

    def push(self, samples: FloatArray) -> ComplexArray:
        n_bands, n_taps = self._taps.shape
        analytic = np.empty((len(samples), n_bands, samples.shape[1]), dtype=np.complex128)
        if not len(samples):
            return analytic
        if self._history is None:
            # A short FIR leaks some of an offset, which would lock every phase.
            self._first = samples[0].copy()
            self._history = np.zeros((n_taps - 1, samples.shape[1]))
        signal = np.ascontiguousarray(np.concatenate((self._history, samples - self._first)))
        _convolve(self._taps, signal, analytic)
        self._history = signal[len(samples) :].copy()
        return analytic


@kernel
def _run_sections(sos: FloatArray, state: FloatArray, signal: FloatArray, start: bool) -> None:
    n_samples, n_channels = signal.shape
    if start:
        for c in range(n_channels):
            x = signal[0, c]
            for s in range(len(sos)):
                b0, b1, b2, a0, a1, a2 = sos[s, :, c]
                y = x * (b0 + b1 + b2) / (a0 + a1 + a2)
                state[s, 0, c] = y - b0 * x
                state[s, 1, c] = b2 * x - a2 * y
                x = y
    for t in range(n_samples):
        for s in range(len(sos)):
            for c in range(n_channels):
                x = signal[t, c]
                y = sos[s, 0, c] * x + state[s, 0, c]
                state[s, 0, c] = sos[s, 1, c] * x - sos[s, 4, c] * y + state[s, 1, c]
                state[s, 1, c] = sos[s, 2, c] * x - sos[s, 5, c] * y
                signal[t, c] = y


@kernel
def _convolve(taps: ComplexArray, signal: FloatArray, analytic: ComplexArray) -> None:
    n_samples, n_bands, n_channels = analytic.shape
    size = n_samples * n_channels
    flat = signal.reshape(-1)
    # Time and channels make one long run, so that even two channels fill the vector unit.
    block = max(1024 // n_channels, 1) * n_channels
    real, imaginary = np.empty(block), np.empty(block)
    for first in range(0, size, block):
        count = min(block, size - first)
        for band in range(n_bands):
            real[:] = 0.0
            imaginary[:] = 0.0
            for k in range(taps.shape[1]):
                a, b = taps[band, k].real, taps[band, k].imag
                if a == 0 and b == 0:
                    continue
                shifted = flat[first + k * n_channels :]
                for i in range(count):
                    real[i] += a * shifted[i]
                    imaginary[i] += b * shifted[i]
            for t in range(count // n_channels):
                row = analytic[first // n_channels + t, band]
                for c in range(n_channels):
                    row[c] = complex(real[t * n_channels + c], imaginary[t * n_channels + c])
