"""Endless Gaussian noise of a chosen colour, with the same spectrum at any rate."""

import numpy as np
from scipy import signal

from rolandic.core.signal.arrays import FloatArray
from rolandic.core.signal.filters import bandpass

_SETTLING_S = 2.0


class Noise:
    """Independent signals of one colour."""

    def __init__(
        self, sections: FloatArray, n_signals: int, rate_hz: float, rng: np.random.Generator
    ) -> None:
        self._sections = sections
        self._rng = rng
        self._state = np.zeros((len(sections), n_signals, 2))
        self.take(round(_SETTLING_S * rate_hz))

    def take(self, n_samples: int) -> FloatArray:
        """Return the next (samples, signals)."""
        white = self._rng.standard_normal((self._state.shape[1], n_samples))
        coloured: FloatArray
        coloured, self._state = signal.sosfilt(self._sections, white, zi=self._state)
        return coloured.T


def band(centre_hz: float, width_hz: float, rate_hz: float) -> FloatArray:
    """Return the filter for a rhythm of unit RMS; it is silent if the rate cannot carry it."""
    edges_hz = (centre_hz - width_hz / 2, centre_hz + width_hz / 2)
    if edges_hz[1] >= rate_hz / 2:
        return np.array([[0.0, 0, 0, 1, 0, 0]])
    sections = bandpass(edges_hz, 2, rate_hz).copy()
    response = signal.sosfilt(sections, signal.unit_impulse(round(_SETTLING_S * rate_hz)))
    sections[0, :3] /= np.linalg.norm(response)
    return sections


def pink(rate_hz: float) -> FloatArray:
    """Return the filter for 1/f noise from 0.5 Hz up, whose density at 10 Hz is 1 µV/√Hz."""
    # Poles and zeros that alternate at equal ratios average to a slope of 10 dB a decade.
    corners = np.exp(-2 * np.pi * 0.5 * 3.0 ** np.arange(8) / rate_hz)
    sections: FloatArray = signal.zpk2sos(corners[1::2], corners[::2], 1.0)
    gain = np.abs(signal.sosfreqz(sections, [10.0], fs=rate_hz)[1][0])
    sections[0, :3] *= np.sqrt(rate_hz / 2) / gain
    return sections
