"""Stateful causal filters, and preprocessing: a high-pass, mains notches and decimation.

The output does not depend on how the input is cut into chunks.
"""

import math
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from pydantic import PositiveFloat

from rolandic.core.errors import InputError
from rolandic.core.record import Record
from rolandic.core.signal.arrays import ComplexArray, FloatArray, IntArray
from rolandic.core.signal.kernels import kernel
from rolandic.core.signal.stream import StreamInfo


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
    """Return FIR filters as one bank, zero-padded at the end so that each keeps its delay."""
    bank = np.zeros((len(filters), max(map(len, filters))), dtype=np.complex128)
    for row, taps in zip(bank, filters, strict=True):
        row[: len(taps)] = taps
    return bank


class SosBank:
    """A bank of IIR filters in second-order sections, initialised to the steady state.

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


_LOW_BAND_TOP_HZ = 45.0
_LOW_BAND_RATE_HZ = 260.0
_HIGH_BAND_RATE_HZ = 400.0
_NOTCH_WIDTH_HZ = 2.0
_RIPPLE_DB = 0.05
_STOP_BAND_DB = 70.0


class Branch(NamedTuple):
    """The resolved preprocessing of one kind of feature. Features with equal branches share it."""

    input_rate_hz: float
    highpass_hz: float | None
    notch_hz: tuple[float, ...]
    factor: int

    @property
    def rate_hz(self) -> float:
        return self.input_rate_hz / self.factor


class Preprocessing(Record):
    """The settings of the high-pass, the mains notches and decimation."""

    highpass_hz: PositiveFloat | None = 1.0
    mains_hz: tuple[PositiveFloat, ...] = (50.0, 60.0)
    decimate: bool = True

    @classmethod
    def for_stream(cls, info: StreamInfo) -> "Preprocessing":
        """Notch the stream's mains frequency, or both 50 and 60 Hz if it is unknown."""
        return cls(mains_hz=(info.mains_hz,)) if info.mains_hz else cls()

    def branch(self, rate_hz: float, top_hz: float) -> Branch:
        """Resolve the steps for a feature that reads up to `top_hz`.

        Low bands get 125 to 260 Hz. High gamma keeps 400 Hz or more, and loses the harmonics too.
        """
        if top_hz <= _LOW_BAND_TOP_HZ:
            factor = math.ceil(rate_hz / _LOW_BAND_RATE_HZ)
        else:
            factor = max(int(rate_hz / max(_HIGH_BAND_RATE_HZ, 2.5 * top_hz)), 1)
        notches = {
            mains * harmonic
            for mains in self.mains_hz
            for harmonic in range(1, max(int(top_hz / mains + 0.5), 1) + 1)
            if mains * harmonic < (rate_hz - _NOTCH_WIDTH_HZ) / 2
        }
        return Branch(
            rate_hz, self.highpass_hz, tuple(sorted(notches)), factor if self.decimate else 1
        )


RAW = Preprocessing(highpass_hz=None, mains_hz=(), decimate=False)


class Preprocessor:
    """Applies a branch's filters, and keeps the first sample and every `factor`th after it."""

    def __init__(self, branch: Branch, n_channels: int) -> None:
        self._filter = SosFilter(_sections(branch), n_channels)
        self._factor = branch.factor
        self._skip = 0

    def push(self, samples_uv: FloatArray) -> FloatArray:
        filtered = self._filter.push(samples_uv)
        if self._factor == 1:
            return filtered
        kept = filtered[self._skip :: self._factor].copy()
        self._skip = (self._skip - len(filtered)) % self._factor
        return kept


@cache
def _sections(branch: Branch) -> FloatArray:
    from scipy.signal import butter, ellip, iirnotch

    rate_hz = branch.input_rate_hz
    sections = [np.empty((0, 6))]
    if branch.highpass_hz:
        if branch.highpass_hz >= rate_hz / 2:
            raise InputError(
                f"A rate of {rate_hz:g} Hz cannot carry a high-pass at {branch.highpass_hz:g} Hz. "
                "Use a lower high-pass, or a faster stream."
            )
        sections.append(butter(2, branch.highpass_hz, "highpass", fs=rate_hz, output="sos"))
    for notch_hz in branch.notch_hz:
        sections.append(np.concatenate(iirnotch(notch_hz, notch_hz / _NOTCH_WIDTH_HZ, rate_hz)))
    if branch.factor > 1:
        edge_hz = 0.4 * branch.rate_hz
        sections.append(ellip(6, _RIPPLE_DB, _STOP_BAND_DB, edge_hz, fs=rate_hz, output="sos"))
    return np.vstack(sections)
