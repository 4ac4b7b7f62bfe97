"""The resting SMR predictor of BCI performance (Blankertz 2010).

The spectrum of the Laplacians at C3 and C4, in dB, is fitted with a 1/f floor and two Gaussian
peaks (Dickhaus 2009): k1 + k2 / f^λ + Σ h exp(-(f - μ)² / 2σ²).
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rolandic.core.signal.arrays import FloatArray
from rolandic.core.signal.spatial import references

ELECTRODES = ("C3", "C4")
SHORTEST_S = 10.0

_BAND_HZ = (2.0, 35.0)
_MU_HZ, _BETA_HZ = (7.0, 14.0), (15.0, 30.0)
_RINGS = ("small-laplacian", "large-laplacian")
_WINDOW_S = 2.0
_ARTEFACT_RATIO = 10.0
"""A window with this many times the median's power is left out."""
_CLEAR_PEAK = 2.0
"""A peak is named if it rises by this many times the spectrum's scatter about the fit."""


@dataclass(frozen=True)
class RestingSpectrum:
    """One electrode's spectrum at rest, in dB re 1 µV²/Hz, with the curve fitted to it."""

    electrode: str
    freqs_hz: FloatArray
    power_db: FloatArray
    floor_db: FloatArray
    peaks_db: FloatArray
    """The fitted peaks, above the floor."""
    mu_db: float
    mu_hz: float | None
    """None if no peak stands clear of the noise."""


@dataclass(frozen=True)
class RestingRhythm:
    """The resting predictor and the mu peak, from C3, C4 or both."""

    spectra: tuple[RestingSpectrum, ...]

    @property
    def smr_db(self) -> float:
        """The largest height above the floor, averaged over the electrodes."""
        return float(np.mean([spectrum.peaks_db.max() for spectrum in self.spectra]))

    @property
    def mu_hz(self) -> float | None:
        """The frequency of the higher clear mu peak."""
        clear = [spectrum for spectrum in self.spectra if spectrum.mu_hz]
        return max(clear, key=lambda spectrum: spectrum.mu_db).mu_hz if clear else None


def resting_rhythm(
    samples_uv: FloatArray, labels: Sequence[str], rate_hz: float
) -> RestingRhythm | None:
    """Measure unfiltered (samples, channels), in which a NaN marks signal to leave out.

    Return None if neither C3 nor C4 has `SHORTEST_S` of signal, or the rate is too low.
    """
    if rate_hz <= 2 * _BAND_HZ[1] or len(samples_uv) < SHORTEST_S * rate_hz:
        return None
    spectra = []
    for electrode in (name for name in ELECTRODES if name in labels):
        if spectrum := _spectrum(_laplacian(samples_uv, labels, electrode), rate_hz):
            spectra.append(_fit(electrode, *spectrum))
    return RestingRhythm(tuple(spectra)) if spectra else None


def resting_channels(labels: Sequence[str]) -> list[str]:
    """Return the channels that `resting_rhythm` may read."""
    centres = [label for label in ELECTRODES if label in labels]
    around = (label for c in centres for ring in _RINGS for label in references(ring, c, labels))
    return list(dict.fromkeys([*centres, *around]))


def _laplacian(samples_uv: FloatArray, labels: Sequence[str], electrode: str) -> FloatArray:
    """Return the small Laplacian, or the large if it has more neighbours, or the bare channel."""
    rings = (references(ring, electrode, labels) for ring in _RINGS)
    around = [labels.index(label) for label in max(rings, key=len)]
    centre_uv = samples_uv[:, labels.index(electrode)]
    return centre_uv - samples_uv[:, around].mean(axis=1) if around else centre_uv


def _spectrum(signal_uv: FloatArray, rate_hz: float) -> tuple[FloatArray, FloatArray] | None:
    """Return frequencies and dB by Welch's method, without gaps, flat stretches and artefacts."""
    from scipy.signal import periodogram

    length = round(_WINDOW_S * rate_hz)
    windows = sliding_window_view(signal_uv, length)[:: length // 2]
    windows = windows[np.isfinite(windows).all(axis=1)]
    windows = windows[np.ptp(windows, axis=1) > 0]
    if len(windows) < 2 * SHORTEST_S / _WINDOW_S - 1:
        return None
    freqs_hz, power = periodogram(windows, rate_hz, "hann", detrend="linear")
    in_band = (freqs_hz >= _BAND_HZ[0]) & (freqs_hz <= _BAND_HZ[1])
    totals = power[:, in_band].sum(axis=1)
    clean = totals <= _ARTEFACT_RATIO * np.median(totals)
    return freqs_hz[in_band], 10 * np.log10(power[clean][:, in_band].mean(axis=0))


def _fit(electrode: str, freqs_hz: FloatArray, power_db: FloatArray) -> RestingSpectrum:
    from scipy.optimize import least_squares

    def floor(fit: FloatArray) -> FloatArray:
        # The same family as k1 + k2 / f^λ, in a form that stays finite as λ nears 0.
        level_db, fall_db, exponent = fit[:3]
        return np.asarray(level_db + fall_db * (freqs_hz**-exponent - 1) / exponent)

    def peaks(fit: FloatArray) -> FloatArray:
        heights_db, centres_hz, widths_hz = fit[3:].reshape(2, 3).T
        distances = (freqs_hz[:, None] - centres_hz) / widths_hz
        return np.asarray(np.exp(-(distances**2) / 2) @ heights_db)

    # Starting each peak where the spectrum is highest above a straight 1/f avoids local minima.
    slope, level_db = np.polyfit(np.log(freqs_hz), power_db, 1)
    excess_db = power_db - level_db - slope * np.log(freqs_hz)
    starts = [(level_db, -np.inf, np.inf), (max(-slope, 0), 0, np.inf), (0.05, 0.01, 3)]
    for (low_hz, high_hz), widest_hz in ((_MU_HZ, 3), (_BETA_HZ, 6)):
        top = np.where((freqs_hz > low_hz) & (freqs_hz < high_hz), excess_db, -np.inf).argmax()
        starts += [(1, 0, np.inf), (freqs_hz[top], low_hz, high_hz), (1.5, 0.7, widest_hz)]
    start, lowest, highest = np.transpose(starts)
    found = least_squares(
        lambda fit: floor(fit) + peaks(fit) - power_db, start, bounds=(lowest, highest)
    )
    floor_db, peaks_db = floor(found.x), peaks(found.x)
    mu_db, mu_hz = map(float, found.x[3:5])
    # A mere shoulder on the falling floor is no peak: the curve must rise to it.
    before_db = (floor_db + peaks_db)[: np.abs(freqs_hz - mu_hz).argmin() + 1]
    is_clear = before_db[-1] - before_db.min() > _CLEAR_PEAK * np.std(found.fun)
    return RestingSpectrum(
        electrode, freqs_hz, power_db, floor_db, peaks_db, mu_db, mu_hz if is_clear else None
    )
