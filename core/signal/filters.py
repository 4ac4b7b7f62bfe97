"""Causal filters that keep their state. The way a signal is cut into pieces changes no bit."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from rolandic.core.errors import InputError
from rolandic.core.signal.arrays import ComplexArray, FloatArray, IntArray
from rolandic.core.signal.kernels import kernel


@cache
def bandpass(band_hz: tuple[float, float], order: int, rate_hz: float) -> FloatArray:
    """Return a Butterworth band-pass as (order, 6) second-order sections."""
    from scipy.signal import butter

    if not 0 < band_hz[0] < band_hz[1]:
        raise InputError(
            f"{band_hz[0]:g} to {band_hz[1]:g} Hz is not a band. Give LOW,HIGH, both above 0."
        )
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


class SosBank:
    """Cascades of second-order sections, started as if the first sample had always been there.

    Each is (sections, 6), and filters a range of the channels. Their outputs stand side by side.
    """

    def __init__(self, cascades: Sequence[tuple[FloatArray, range]]) -> None:
        self._sos = np.vstack([sos for sos, _ in cascades], dtype=np.float64)
        self._layout = np.array([(len(sos), read.start, len(read)) for sos, read in cascades])
        self._n_channels = max(read.stop for _, read in cascades)
        self._state = np.zeros((len(self._sos), 2, self._layout[:, 2].max()))
        self._started = False

    def push(self, samples: FloatArray) -> FloatArray:
        if samples.shape[1] != self._n_channels:
            raise ValueError(f"expected {self._n_channels} channels, got {samples.shape[1]}")
        signal = np.array(samples, dtype=np.float64, order="C")
        filtered = _run_cascades(self._sos, self._layout, self._state, signal, not self._started)
        self._started = self._started or len(signal) > 0
        return filtered


class SosFilter(SosBank):
    """One cascade for all channels."""

    def __init__(self, sos: FloatArray, n_channels: int) -> None:
        super().__init__([(sos, range(n_channels))])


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
def _run_cascades(
    sos: FloatArray, layout: IntArray, state: FloatArray, signal: FloatArray, start: bool
) -> FloatArray:
    filtered = np.empty((len(signal), layout[:, 2].sum()))
    first = column = 0
    for n_sections, channel, width in layout:
        for t in range(len(signal)):
            source, row = signal[t, channel:], filtered[t, column:]
            for c in range(width):
                row[c] = source[c]
            for s in range(first, first + n_sections):
                b0, b1, b2, a1, a2 = sos[s, 0], sos[s, 1], sos[s, 2], sos[s, 4], sos[s, 5]
                if start and t == 0:
                    for c in range(width):
                        y = row[c] * (b0 + b1 + b2) / (1 + a1 + a2)
                        state[s, 0, c] = y - b0 * row[c]
                        state[s, 1, c] = b2 * row[c] - a2 * y
                for c in range(width):
                    x = row[c]
                    y = b0 * x + state[s, 0, c]
                    state[s, 0, c] = b1 * x - a1 * y + state[s, 1, c]
                    state[s, 1, c] = b2 * x - a2 * y
                    row[c] = y
        first += n_sections
        column += width
    return filtered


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
