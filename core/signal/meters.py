"""Running measures of each raw channel, from which quality and artefacts are judged."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from rolandic.core.signal.arrays import FloatArray
from rolandic.core.signal.filters import SosBank, bandpass
from rolandic.core.signal.hops import HOPS_PER_S
from rolandic.core.signal.kernels import kernel
from rolandic.core.signal.stream import StreamInfo

_PASS_NONE = np.array([0.0, 0, 0, 1, 0, 0])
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
        n_channels = len(info.signal_columns)
        self._cascades = [
            (band_without_hum(band_hz, info), range(n_channels)) for band_hz in bands_hz
        ]
        self._step = 1 / (smoothing_s * HOPS_PER_S)
        self.power = np.zeros((len(bands_hz), n_channels))
        self.restart()
        self.push(np.zeros((1, n_channels)))  # Compiles the kernels now, and not within a hop.
        self.restart()

    def restart(self) -> None:
        self._filter = SosBank(self._cascades)
        self.hops = 0

    def push(self, samples_uv: FloatArray) -> None:
        self.hops += 1
        filtered = self._filter.push(samples_uv)
        _follow_power(filtered, max(self._step, 1 / self.hops), self.power.ravel())


class StuckMeter:
    """How long each channel has been still, and how much of the last hop it spent on a rail."""

    def __init__(self, info: StreamInfo) -> None:
        self._rail_uv = float(info.rail_uv or np.inf)
        n_channels = len(info.signal_columns)
        self._extremes_uv = np.zeros((4, n_channels))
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


def band_without_hum(band_hz: tuple[float, float], info: StreamInfo) -> FloatArray:
    """Return the sections of a gentle band-pass, with wide notches where hum could leak in."""
    top_hz = 0.499 * info.rate_hz
    low_hz, high_hz = band_hz[0], min(band_hz[1], top_hz)
    if low_hz >= high_hz:
        return _PASS_NONE[None]
    stages = [bandpass((low_hz, high_hz), 2, info.rate_hz)]
    for hz in mains_candidates(info):
        if high_hz >= hz / 2 and high_hz - low_hz > 2 * _NOTCH_HALF_WIDTH_HZ:
            stop_hz = (hz - _NOTCH_HALF_WIDTH_HZ, min(hz + _NOTCH_HALF_WIDTH_HZ, top_hz))
            stages.append(_bandstop(stop_hz, info.rate_hz))
    return np.vstack(stages)


@cache
def _bandstop(band_hz: tuple[float, float], rate_hz: float) -> FloatArray:
    from scipy.signal import butter

    return np.asarray(butter(2, band_hz, "bandstop", fs=rate_hz, output="sos"))


@kernel
def _follow_power(filtered: FloatArray, step: float, power: FloatArray) -> None:
    n_samples, n_columns = filtered.shape
    for c in range(n_columns):
        power[c] *= 1 - step
    for t in range(n_samples):
        for c in range(n_columns):
            power[c] += filtered[t, c] ** 2 * (step / n_samples)


@kernel
def _stuck(
    samples_uv: FloatArray,
    rail_uv: float,
    extremes_uv: FloatArray,
    still_samples: FloatArray,
    railed_share: FloatArray,
) -> None:
    lowest, highest = extremes_uv[0], extremes_uv[1]
    still_low, still_high = extremes_uv[2], extremes_uv[3]
    railed_share[:] = 0.0
    for t in range(len(samples_uv)):
        # No branches, so that the channels are vectorised.
        for c in range(len(railed_share)):
            x = samples_uv[t, c]
            # A rail that nobody declared shows as a large extreme value that repeats exactly.
            pinned = ((x == lowest[c]) | (x == highest[c])) & (abs(x) > _LOWEST_RAIL_UV)
            declared = (abs(x) > 0.999 * rail_uv) & (abs(x) < 1.001 * rail_uv)
            railed_share[c] += pinned | declared
            lowest[c], highest[c] = min(lowest[c], x), max(highest[c], x)
        for c in range(len(railed_share)):
            x = samples_uv[t, c]
            low, high = min(still_low[c], x), max(still_high[c], x)
            still = high - low < _FLAT_SPAN_UV
            still_low[c], still_high[c] = low if still else x, high if still else x
            still_samples[c] = (still_samples[c] + 1) * still
    railed_share /= len(samples_uv)
