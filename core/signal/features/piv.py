"""The phase interval value of Li and Zhang, from causal Morlet wavelets."""

from typing import Self

import numpy as np
from pydantic import Field, model_validator

from rolandic.core.record import Record
from rolandic.core.signal.arrays import ComplexArray, FloatArray, IntArray, Vector
from rolandic.core.signal.features.feature import Measure, PairFeature, PhaseStage, Stage
from rolandic.core.signal.filters import stack_taps
from rolandic.core.signal.kernels import kernel

_REACH = 3.0
"""A wavelet is cut off this many standard deviations from its middle."""


class PivFactor(Record):
    """A rank-one tensor of signal × signal × frequency."""

    first: Vector
    second: Vector
    spectral: Vector


class Piv(PairFeature):
    """The phase interval value, (pairs, frequencies) from 0 to 1, or projected on `factors`."""

    kind: str = "piv"
    centres_hz: tuple[float, ...] = Field(default=tuple(map(float, range(8, 31))), min_length=1)
    bandwidth: float = Field(default=2.0, gt=0, le=100)
    """Of the wavelet exp(2πi·ft) exp(-(ft)² / bandwidth)."""
    factors: tuple[PivFactor, ...] = ()

    @model_validator(mode="after")
    def _factors_fit(self) -> Self:
        shape = len(self.signals), len(self.signals), len(self.centres_hz)
        if any((len(f.first), len(f.second), len(f.spectral)) != shape for f in self.factors):
            raise ValueError(f"each factor must have modes of lengths {shape}")
        if min(self.centres_hz) < 1:
            raise ValueError("the frequencies must be 1 Hz or more")
        return self

    @property
    def top_hz(self) -> float:
        return max(self.centres_hz)

    @property
    def freqs_hz(self) -> tuple[float, ...]:
        return () if self.factors else self.centres_hz

    def names(self) -> tuple[str, ...]:
        return tuple(f"PIV factor {n + 1}" for n in range(len(self.factors))) or super().names()

    def delays(self, rate_hz: float) -> IntArray:
        """Return how many samples late each frequency's phase comes: half of its wavelet."""
        deviations_s = np.sqrt(self.bandwidth / 2) / np.array(self.centres_hz)
        return np.asarray(np.rint(_REACH * deviations_s * rate_hz), dtype=np.int64)

    def wavelets(self, rate_hz: float) -> ComplexArray:
        """Return (frequencies, taps), each of which passes a sinusoid at its own amplitude."""
        filters = []
        for centre_hz, delay in zip(self.centres_hz, self.delays(rate_hz), strict=True):
            cycles = np.arange(-delay, delay + 1) * centre_hz / rate_hz
            envelope = np.exp(-(cycles**2) / self.bandwidth)
            filters.append(2 * envelope / envelope.sum() * np.exp(2j * np.pi * cycles))
        return stack_taps(filters)

    def stage(self, rate_hz: float) -> Stage:
        return PhaseStage(self.wavelets(rate_hz))

    def projection(self) -> FloatArray:
        """Return (factors, pairs · frequencies), which takes flattened values to the factors."""
        x, y = self.pair_columns()
        planes = [np.outer(factor.first, factor.second) for factor in self.factors]
        return np.array(
            [
                np.outer(plane[x, y] + plane[y, x], factor.spectral).ravel()
                for plane, factor in zip(planes, self.factors, strict=True)
            ]
        )

    def measure(self, rate_hz: float) -> Measure:
        (x, y), projection = self.pair_columns(), self.projection()

        def intervals(phasors: ComplexArray) -> FloatArray:
            values = phase_interval_value(phasors)[x, y]
            return projection @ values.ravel() if self.factors else values

        return intervals


def phase_interval_value(phasors: ComplexArray) -> FloatArray:
    """Return mean |(exp(iφx) + exp(iφy)) / 2|, which is mean |cos(Δφ / 2)|, for every pair.

    `phasors` is (samples, frequencies, channels); the result is (channels, channels, frequencies).
    """
    by_channel = phasors.swapaxes(1, 2)
    return _mean_half_cosine(np.array(by_channel.real, order="C"), by_channel.imag.copy(order="C"))


@kernel
def _mean_half_cosine(real: FloatArray, imaginary: FloatArray) -> FloatArray:
    n_samples, n_channels, n_freqs = real.shape
    size = n_channels * n_freqs
    values = np.ones((n_channels, n_channels, n_freqs))
    reals, imaginaries = real.reshape(n_samples, size), imaginary.reshape(n_samples, size)
    # Pairs that are equally many channels apart make one long run for the vector unit.
    for apart in range(1, n_channels):
        offset = apart * n_freqs
        total = np.zeros(size - offset)
        for t in range(n_samples):
            a, b = reals[t], imaginaries[t]
            c, d = a[offset:], b[offset:]
            for i in range(len(total)):
                total[i] += np.sqrt((a[i] + c[i]) ** 2 + (b[i] + d[i]) ** 2)
        for x in range(n_channels - apart):
            for f in range(n_freqs):
                mean = total[x * n_freqs + f] / (2 * n_samples)
                values[x, x + apart, f] = values[x + apart, x, f] = mean
    return values
