"""The autoregressive amplitude spectrum, by Burg's method (Krusienski 2012)."""

import numpy as np
from pydantic import Field, NonNegativeFloat

from rolandic.core.signal.arrays import FloatArray
from rolandic.core.signal.features.feature import Feature, Measure, floored_log, value_names
from rolandic.core.signal.hops import to_samples
from rolandic.core.signal.kernels import kernel

_POINTS_PER_BIN = 15


class Ar(Feature):
    """AR amplitude, (signals, bins) in µV/√Hz: the root of a bin's mean 2σ² / (rate·|A(f)|²)."""

    kind: str = "ar"
    centres_hz: tuple[NonNegativeFloat, ...] = Field(
        default=tuple(3.0 * n for n in range(14)), min_length=1
    )
    width_hz: float = Field(default=3.0, gt=0)
    span_s: float = Field(default=0.1, gt=0, le=1)
    """The time that the coefficients span, which sets the order: 16 at 160 Hz."""
    log: bool = False

    @property
    def top_hz(self) -> float:
        return max(self.centres_hz) + self.width_hz / 2

    @property
    def freqs_hz(self) -> tuple[float, ...]:
        return self.centres_hz

    def names(self) -> tuple[str, ...]:
        return value_names("AR", self.signals, self.centres_hz)

    def measure(self, rate_hz: float) -> Measure:
        order = max(to_samples(self.span_s, rate_hz), 1)
        slices = (np.arange(_POINTS_PER_BIN) + 0.5) / _POINTS_PER_BIN - 0.5
        points_hz = np.add.outer(self.centres_hz, slices * self.width_hz).ravel()
        angles = np.outer(2 * np.pi * points_hz / rate_hz, order / 2 - np.arange(order // 2 + 1))
        basis = np.array((np.cos(angles), np.sin(angles)))

        def spectrum(window: FloatArray) -> FloatArray:
            polynomial, variance = burg(window, order)
            amplitudes = _bin_amplitudes(basis @ _folded(polynomial), variance, rate_hz)
            return floored_log(amplitudes) if self.log else amplitudes

        return spectrum


@kernel
def burg(window: FloatArray, order: int) -> tuple[FloatArray, FloatArray]:
    """Fit every mean-removed column at once.

    Return A, (order + 1, channels) with a first row of ones, and σ², the mean square of the last
    forward and backward prediction errors.
    """
    n_samples, n_channels = window.shape
    mean = np.zeros(n_channels)
    for t in range(n_samples):
        for c in range(n_channels):
            mean[c] += window[t, c]
    mean /= n_samples
    # The backward errors stay in place while the forward ones move up a row with each order.
    forward, backward = np.empty(window.shape), np.empty(window.shape)
    for t in range(n_samples):
        for c in range(n_channels):
            forward[t, c] = backward[t, c] = window[t, c] - mean[c]
    polynomial = np.zeros((order + 1, n_channels))
    polynomial[0] = 1.0
    earlier = polynomial.copy()
    cross, power = np.empty(n_channels), np.empty(n_channels)
    reflection, variance = np.zeros(n_channels), np.zeros(n_channels)
    for m in range(1, min(order, n_samples - 1) + 1):
        cross[:] = 0.0
        power[:] = 0.0
        ahead = forward[m:]
        for t in range(len(ahead)):
            for c in range(n_channels):
                f, b = ahead[t, c], backward[t, c]
                cross[c] += f * b
                power[c] += f * f + b * b
        for c in range(n_channels):
            reflection[c] = -2 * cross[c] / (power[c] + 1e-300)
            variance[c] = max(1 - reflection[c] ** 2, 0.0) * power[c] / (2 * len(ahead))
        for t in range(len(ahead)):
            for c in range(n_channels):
                f, b = ahead[t, c], backward[t, c]
                ahead[t, c] = f + reflection[c] * b
                backward[t, c] = b + reflection[c] * f
        earlier, polynomial = polynomial, earlier
        for i in range(1, m + 1):
            same, mirrored, new = earlier[i], earlier[m - i], polynomial[i]
            for c in range(n_channels):
                new[c] = same[c] + reflection[c] * mirrored[c]
    return polynomial, variance


@kernel
def _folded(polynomial: FloatArray) -> FloatArray:
    """Return the sums and the differences of mirrored coefficients.

    With time counted from the middle, the sums take only cosines and the differences only sines,
    which halves the work and leaves |A(f)| as it is.
    """
    order, n_channels = len(polynomial) - 1, polynomial.shape[1]
    folded = np.empty((2, order // 2 + 1, n_channels))
    for k in range(order // 2 + 1):
        share = 0.5 if 2 * k == order else 1.0
        early, late = polynomial[k], polynomial[order - k]
        for c in range(n_channels):
            folded[0, k, c] = (early[c] + late[c]) * share
            folded[1, k, c] = early[c] - late[c]
    return folded


@kernel
def _bin_amplitudes(response: FloatArray, variance: FloatArray, rate_hz: float) -> FloatArray:
    """`response` is (2, points, channels): the real parts of A(f), then the imaginary ones."""
    _, n_points, n_channels = response.shape
    amplitudes = np.empty((n_channels, n_points // _POINTS_PER_BIN))
    total = np.empty(n_channels)
    for b in range(amplitudes.shape[1]):
        total[:] = 0.0
        for point in range(b * _POINTS_PER_BIN, (b + 1) * _POINTS_PER_BIN):
            real, imaginary = response[0, point], response[1, point]
            for c in range(n_channels):
                total[c] += 1 / (real[c] * real[c] + imaginary[c] * imaginary[c] + 1e-100)
        for c in range(n_channels):
            amplitudes[c, b] = np.sqrt(total[c] * variance[c] * (2 / (rate_hz * _POINTS_PER_BIN)))
    return amplitudes
