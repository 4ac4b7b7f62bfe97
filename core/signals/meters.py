"""Running measures of each raw channel, from which quality and artefacts are judged."""

from collections.abc import Sequence

import numpy as np
from numba import njit
from scipy import signal

from rolandic.core.signals.arrays import FloatArray
from rolandic.core.signals.hops import HOPS_PER_S
from rolandic.core.signals.stream import StreamInfo

_NOTCH_HALF_WIDTH_HZ = 3.0
_FLAT_SPAN_UV = 1.0
_LOWEST_RAIL_UV = 500.0


def mains_candidates(info: StreamInfo) -> tuple[float, ...]:
    """Return the frequencies at which mains hum could be, of those that the rate carries."""
    candidates = (info.mains_hz,) if info.mains_hz else (50.0, 60.0)
    return tuple(hz for hz in candidates if hz + 1 < info.rate_hz / 2)


class BandMeter:
    """The power of each channel in some bands, in µV², smoothed from hop to hop.

    A band that the rate cannot carry reads zero. Hum is kept out of all but narrow bands.
    """

    def __init__(
        self, info: StreamInfo, bands_hz: Sequence[tuple[float, float]], smoothing_s: float
    ) -> None:
        cascades = [_cascade(band_hz, info) for band_hz in bands_hz]
        self._sections = np.vstack(cascades)
        self._ends = np.cumsum([len(cascade) for cascade in cascades])
        self._step = min(1 / (smoothing_s * HOPS_PER_S), 1.0)
        n_channels = len(info.signal_columns)
        self._state = np.zeros((len(self._sections), 2, n_channels))
        self._offset_uv = np.zeros(n_channels)
        self.power = np.zeros((len(cascades), n_channels))
        self.hops = 0
        self.push(np.zeros((1, n_channels)))  # Compiles the kernel now, and not within a hop.
        self.restart()

    def restart(self) -> None:
        self._state[:] = self.power[:] = self.hops = 0

    def push(self, samples_uv: FloatArray) -> None:
        if not self.hops:
            self._offset_uv = samples_uv[0].copy()
        self.hops += 1
        step = max(self._step, 1 / self.hops)
        _band_power(
            samples_uv, self._offset_uv, self._sections, self._ends, self._state, step, self.power
        )


class StuckMeter:
    """How long each channel has been still, and how much of the last hop it spent on a rail."""

    def __init__(self, info: StreamInfo) -> None:
        self._rail_uv = float(info.rail_uv or np.inf)
        n_channels = len(info.signal_columns)
        self._extremes_uv = np.zeros((5, n_channels))
        self._started = False
        self.still_samples = np.zeros(n_channels)
        self.railed_share = np.zeros(n_channels)
        self.push(np.zeros((1, n_channels)))
        self.restart()

    def restart(self) -> None:
        self._started = False
        self.still_samples[:] = 0

    def push(self, samples_uv: FloatArray) -> None:
        if not self._started:
            self._extremes_uv[:] = samples_uv[0]
            self._started = True
        _stuck(samples_uv, self._rail_uv, self._extremes_uv, self.still_samples, self.railed_share)


def _cascade(band_hz: tuple[float, float], info: StreamInfo) -> FloatArray:
    top_hz = 0.499 * info.rate_hz
    low_hz, high_hz = band_hz[0], min(band_hz[1], top_hz)
    if low_hz >= high_hz:
        return np.zeros((1, 6))
    stages = [signal.butter(2, (low_hz, high_hz), "bandpass", fs=info.rate_hz, output="sos")]
    for hz in mains_candidates(info):
        if high_hz > hz / 2 and high_hz - low_hz > 2 * _NOTCH_HALF_WIDTH_HZ:
            stop_hz = (hz - _NOTCH_HALF_WIDTH_HZ, min(hz + _NOTCH_HALF_WIDTH_HZ, top_hz))
            stages.append(signal.butter(2, stop_hz, "bandstop", fs=info.rate_hz, output="sos"))
    return np.vstack(stages)


@njit(cache=True)
def _band_power(
    samples_uv: FloatArray,
    offset_uv: FloatArray,
    sections: FloatArray,
    ends: FloatArray,
    state: FloatArray,
    step: float,
    power: FloatArray,
) -> None:
    n_samples, n_channels = samples_uv.shape
    row = np.empty(n_channels)
    for band in range(len(ends)):
        for c in range(n_channels):
            power[band, c] *= 1 - step
        for t in range(n_samples):
            for c in range(n_channels):
                row[c] = samples_uv[t, c] - offset_uv[c]
            for s in range(ends[band - 1] if band else 0, ends[band]):
                b0, b1, b2, _, a1, a2 = sections[s]
                first, second = state[s, 0], state[s, 1]
                for c in range(n_channels):
                    x = row[c]
                    # The tiny term keeps a silent channel out of the slow subnormal numbers.
                    y = b0 * x + first[c] + 1e-30
                    first[c] = b1 * x - a1 * y + second[c]
                    second[c] = b2 * x - a2 * y
                    row[c] = y
            for c in range(n_channels):
                power[band, c] += row[c] * row[c] * (step / n_samples)


@njit(cache=True)
def _stuck(
    samples_uv: FloatArray,
    rail_uv: float,
    extremes_uv: FloatArray,
    still_samples: FloatArray,
    railed_share: FloatArray,
) -> None:
    for c in range(samples_uv.shape[1]):
        last, lowest, highest, still_low, still_high = extremes_uv[:, c]
        railed = 0
        for x in samples_uv[:, c]:
            lowest, highest = min(lowest, x), max(highest, x)
            # A rail that nobody declared shows as a large extreme value that repeats exactly.
            pinned = x == last and (x <= lowest or x >= highest) and abs(x) > _LOWEST_RAIL_UV
            railed += pinned or 0.999 * rail_uv < abs(x) < 1.001 * rail_uv
            still_low, still_high = min(still_low, x), max(still_high, x)
            still_samples[c] += 1
            if still_high - still_low >= _FLAT_SPAN_UV:
                still_low = still_high = x
                still_samples[c] = 0
            last = x
        for i, value in enumerate((last, lowest, highest, still_low, still_high)):
            extremes_uv[i, c] = value
        railed_share[c] = railed / len(samples_uv)
