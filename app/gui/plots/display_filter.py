"""Making samples fit to be looked at."""

import math

import numpy as np

from rolandic.core.signal.arrays import FloatArray
from rolandic.core.signal.artefacts import emg_eog_channels
from rolandic.core.signal.stream import ChannelKind, StreamInfo

Band = tuple[float, float]

_EMG_HZ, _EOG_HZ = (20.0, math.inf), (0.5, 15.0)
_QUIET_SHARE = 0.08
"""Of the distance between traces, for a channel's median size: a burst then stands well out."""


class DisplayFilter:
    """A causal band-pass for the eye alone. The decoder has its own."""

    def __init__(self, band_hz: Band | None, rate_hz: float) -> None:
        self._sections = None
        if band_hz and band_hz[0] < 0.45 * rate_hz:
            from scipy import signal

            low_hz, high_hz = band_hz
            self._sections = signal.butter(2, low_hz, "highpass", fs=rate_hz, output="sos")
            if high_hz < 0.45 * rate_hz:
                low_pass = signal.cheby1(6, 0.5, high_hz, fs=rate_hz, output="sos")
                self._sections = np.vstack([self._sections, low_pass])
        self._first_uv: FloatArray | None = None

    def push(self, samples_uv: FloatArray) -> FloatArray:
        if self._first_uv is None:
            self._first_uv = samples_uv[0]
            n_sections = 0 if self._sections is None else len(self._sections)
            self._state = np.zeros((n_sections, 2, samples_uv.shape[1]))
        filtered: FloatArray = samples_uv - self._first_uv
        if self._sections is not None:
            from scipy.signal import sosfilt

            filtered, self._state = sosfilt(self._sections, filtered, 0, self._state)
        return filtered


class BodyTraces:
    """A stream's EMG and EOG channels, each filtered and scaled by itself: their unit is unsure."""

    def __init__(self, info: StreamInfo) -> None:
        self._channels, self._rate_hz = emg_eog_channels(info), info.rate_hz
        self.labels = [channel.label for channel in self._channels]
        self._scales = np.full(len(self.labels), np.inf)
        self.restart()

    def restart(self) -> None:
        bands_hz = (_EMG_HZ if c.kind is ChannelKind.EMG else _EOG_HZ for c in self._channels)
        self._filters = [DisplayFilter(band_hz, self._rate_hz) for band_hz in bands_hz]

    def fit_scales(self, samples: FloatArray) -> None:
        self.restart()
        sizes = np.median(np.abs(self._filtered(samples)), axis=0)
        self._scales = np.where(sizes > 0, sizes / _QUIET_SHARE, 1.0)

    def push(self, samples: FloatArray) -> FloatArray:
        """Return (samples, channels) in units of the distance between traces."""
        return np.asarray(self._filtered(samples) / self._scales)

    def _filtered(self, samples: FloatArray) -> FloatArray:
        columns = zip(self._filters, np.nan_to_num(samples).T, strict=True)
        return np.hstack([band.push(column[:, None]) for band, column in columns])
