"""The phase-locking factor of Carreiras (2012), and the band power that it is compared with.

Each is smoothed by taking the mean over the half-overlapping frames in its window: three.
"""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
from pydantic import Field

from rolandic.core.signal.arrays import FloatArray
from rolandic.core.signal.features.feature import BandHz, Feature, Measure, Stage, value_names
from rolandic.core.signal.features.fft import HANN, fourier_basis
from rolandic.core.signal.features.pairs import PairFeature, frames, unit_phasors
from rolandic.core.signal.features.plv import phase_locking_value
from rolandic.core.signal.filters import SosFilter, bandpass
from rolandic.core.signal.hops import to_samples
from rolandic.core.signal.spatial import grid_place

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
