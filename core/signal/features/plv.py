"""Phase locking, as PLV (Jian 2017) and PLF (Carreiras 2012), and each paper's band power."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
from pydantic import Field

from rolandic.core.signal.arrays import ComplexArray, FloatArray, IntArray
from rolandic.core.signal.features.feature import (
    BandHz,
    Feature,
    Measure,
    PairFeature,
    PhaseStage,
    Stage,
    floored_log,
    frames,
    unit_phasors,
    value_names,
)
from rolandic.core.signal.features.fft import HANN, fourier_basis
from rolandic.core.signal.filters import AnalyticFilter, SosFilter, bandpass, stack_taps
from rolandic.core.signal.hops import to_samples
from rolandic.core.signal.kernels import kernel
from rolandic.core.signal.spatial import grid_place

_CYCLES = 5


class _FirBands(Feature):
    bands_hz: tuple[BandHz, ...] = Field(default=((10.0, 15.0),), min_length=1)

    @property
    def top_hz(self) -> float:
        return max(high for _, high in self.bands_hz)

    @property
    def freqs_hz(self) -> tuple[float, ...]:
        return tuple((low + high) / 2 for low, high in self.bands_hz)


class Plv(_FirBands, PairFeature):
    """The phase-locking value, (pairs, bands) from 0 to 1."""

    kind: str = "plv"

    def stage(self, rate_hz: float) -> Stage:
        return PhaseStage(analytic_taps(self.bands_hz, rate_hz))

    def measure(self, rate_hz: float) -> Measure:
        first, second = self.pair_columns()

        def locking(phasors: ComplexArray) -> FloatArray:
            values = np.empty((len(first), len(self.bands_hz)))
            for band in range(values.shape[1]):
                values[:, band] = phase_locking_value(phasors[:, band], first, second)
            return values

        return locking


class BandPower(_FirBands):
    """The RMS of the band-passed signal, (signals, bands) in µV."""

    kind: str = "band-power"
    log: bool = False

    def names(self) -> tuple[str, ...]:
        return value_names("Power", self.signals, self.freqs_hz)

    def stage(self, rate_hz: float) -> Stage:
        return AnalyticFilter(analytic_taps(self.bands_hz, rate_hz))

    def measure(self, rate_hz: float) -> Measure:
        def power(analytic: ComplexArray) -> FloatArray:
            rms = np.sqrt(np.einsum("tbc,tbc->cb", analytic.real, analytic.real) / len(analytic))
            return floored_log(rms) if self.log else rms

        return power


def analytic_taps(bands_hz: Sequence[tuple[float, float]], rate_hz: float) -> ComplexArray:
    """Return Hamming-window band-passes, five cycles of the low edge long, for f > 0 alone.

    The real part of each is the ordinary FIR band-pass, and the imaginary part its Hilbert pair.
    """
    filters = []
    for low, high in bands_hz:
        order = to_samples(_CYCLES / low, rate_hz)
        time_s = (np.arange(order + 1) - order / 2) / rate_hz
        carrier = np.exp(1j * np.pi * (low + high) * time_s)
        envelope = np.hamming(order + 1) * np.sinc((high - low) * time_s)
        filters.append(envelope * carrier / (envelope @ carrier.real**2))
    return stack_taps(filters)


def phase_locking_value(phasors: ComplexArray, first: IntArray, second: IntArray) -> FloatArray:
    """Return |mean exp(i(φx - φy))| for pairs of columns (Lachaux 1999).

    `phasors` is (samples, channels) with unit modulus.
    """
    parts, turned = _as_real_rows(np.ascontiguousarray(phasors))
    return _pair_lengths(parts.T @ turned, first, second, len(phasors))


@kernel
def _as_real_rows(phasors: ComplexArray) -> tuple[FloatArray, FloatArray]:
    """Return two matrices whose product is the sum of the real and the imaginary part of zx·z̄y.

    One part is symmetric and the other antisymmetric, so the sum loses nothing, at half the cost.
    """
    n_samples, n_channels = phasors.shape
    parts, turned = np.empty((2 * n_samples, n_channels)), np.empty((2 * n_samples, n_channels))
    for t in range(n_samples):
        for c in range(n_channels):
            real, imaginary = phasors[t, c].real, phasors[t, c].imag
            parts[t, c], parts[n_samples + t, c] = real, imaginary
            turned[t, c], turned[n_samples + t, c] = real - imaginary, real + imaginary
    return parts, turned


@kernel
def _pair_lengths(sums: FloatArray, first: IntArray, second: IntArray, count: int) -> FloatArray:
    lengths = np.empty(len(first))
    for pair in range(len(first)):
        x, y = first[pair], second[pair]
        lengths[pair] = sums[x, y] ** 2 + sums[y, x] ** 2
    share = 1 / (2 * count * count)
    for pair in range(len(first)):
        lengths[pair] = min(np.sqrt(lengths[pair] * share), 1.0)
    return lengths


GRID = tuple(row + place for row in ("FC", "C") for place in "531z246")
_ORDER = 4


def grid_pairs(electrodes: Sequence[str] = GRID) -> tuple[tuple[str, str], ...]:
    """Return the neighbours, diagonals too, and the mirror pairs: 31 and 6 on the whole grid."""
    placed = [(label, place) for label in electrodes if (place := grid_place(label))]
    return tuple(
        (a, b)
        for (a, p), (b, q) in combinations(placed, 2)
        if max(abs(p[0] - q[0]), abs(p[1] - q[1])) == 1 or p == (q[0], -q[1])
    )


class _Framed(Feature):
    """A band-passed feature, averaged over the three half-overlapping frames of its window."""

    window_s: float = Field(default=0.52, ge=0.05, le=60)
    frame_s: float = Field(default=0.256, ge=0.05, le=10)
    band_hz: BandHz = (5.0, 45.0)

    @property
    def top_hz(self) -> float:
        return self.band_hz[1]

    def stage(self, rate_hz: float) -> Stage:
        return SosFilter(bandpass(self.band_hz, _ORDER, rate_hz), len(self.signals))

    def _frames(self, window: FloatArray, rate_hz: float) -> FloatArray:
        length = to_samples(self.frame_s, rate_hz)
        return frames(window, length, length // 2)


class Plf(_Framed, PairFeature):
    """The phase-locking factor, (pairs, 1): the locking of the Hilbert phases within a frame."""

    kind: str = "plf"

    @property
    def freqs_hz(self) -> tuple[float, ...]:
        return (sum(self.band_hz) / 2,)

    def measure(self, rate_hz: float) -> Measure:
        from scipy.signal import hilbert

        first, second = self.pair_columns()
        transform = hilbert(np.eye(to_samples(min(self.frame_s, self.window_s), rate_hz)))

        def locking(window: FloatArray) -> FloatArray:
            phasors = unit_phasors((self._frames(window, rate_hz) @ transform).swapaxes(1, 2))
            values = [phase_locking_value(frame, first, second) for frame in phasors]
            return np.asarray(np.mean(values, axis=0)[:, None])

        return locking


class FramePower(_Framed):
    """Band power, (signals, 1) in µV²/Hz: the mean of a frame's periodogram over `power_hz`."""

    kind: str = "frame-power"
    power_hz: BandHz = (8.0, 15.0)

    @property
    def freqs_hz(self) -> tuple[float, ...]:
        return (sum(self.power_hz) / 2,)

    def names(self) -> tuple[str, ...]:
        return value_names("Power", self.signals, self.freqs_hz)

    def measure(self, rate_hz: float) -> Measure:
        points_hz = tuple(np.linspace(*self.power_hz, 8).tolist())

        def power(window: FloatArray) -> FloatArray:
            framed = self._frames(window, rate_hz)
            parts = framed @ fourier_basis(framed.shape[2], points_hz, rate_hz, HANN)
            return np.asarray(2 * np.mean(parts**2, axis=(0, 2))[:, None])

        return power
