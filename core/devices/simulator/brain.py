"""The simulated EEG: rhythms, 1/f background, artefacts and drift, mixed onto the electrodes."""

import math

import numpy as np
from scipy import signal

from rolandic.core.devices.simulator.anatomy import Anatomy
from rolandic.core.devices.simulator.mind import AREAS
from rolandic.core.signal.arrays import FloatArray
from rolandic.core.signal.filters import bandpass
from rolandic.core.signal.hops import HOPS_PER_S

_MU_UV, _BETA_UV, _HIGH_GAMMA_UV, _SUPPLEMENTARY_UV, _ALPHA_UV = 10.0, 5.0, 4.0, 5.0, 10.0
_BACKGROUND_UV_PER_ROOT_HZ = 2.0
_ELECTRODE_SHARE = 0.2
"""Each electrode's own noise, against the cortical background."""
_COUPLING = 0.6
_MODULATION, _MODULATION_S = 0.17, 3.0
"""The spread and the time scale of each area's log amplitude, whatever the subject does."""
_HUM_UV = 4.0
_BLINK_UV, _BLINK_S, _BETWEEN_BLINKS_S = 120.0, 0.3, (1.5, 8.0)
_WANDER, _WANDER_S = 0.1, 300.0
_TILT, _TILT_S = 0.45, 120.0


class Brain:
    """Generates the signal. What does not depend on ERD is made a second ahead, for speed."""

    def __init__(
        self,
        anatomy: Anatomy,
        mu_hz: float,
        rate_hz: float,
        mains_hz: float,
        rng: np.random.Generator,
    ) -> None:
        self._anatomy, self._rate_hz, self._mains_hz, self._rng = anatomy, rate_hz, mains_hz, rng
        n_channels = anatomy.areas.shape[1]
        self._mu = Noise(band(mu_hz, 2.5, rate_hz), len(AREAS) + 1, rate_hz, rng)
        self._beta = Noise(band(2 * mu_hz, 7.0, rate_hz), len(AREAS), rate_hz, rng)
        self._high_gamma = Noise(band(120.0, 100.0, rate_hz), len(AREAS), rate_hz, rng)
        self._alpha = Noise(band(mu_hz - 1, 2.0, rate_hz), len(anatomy.occipital), rate_hz, rng)
        self._background = Noise(pink(rate_hz), n_channels, rate_hz, rng)
        # Any number of background sources gives the same statistics as one for each channel.
        covariance = anatomy.background.T @ anatomy.background
        covariance += _ELECTRODE_SHARE**2 * covariance.diagonal().mean() * np.eye(n_channels)
        self._background_mixing = _BACKGROUND_UV_PER_ROOT_HZ * np.linalg.cholesky(covariance).T
        self._mixing = np.vstack(
            [
                _MU_UV * anatomy.areas,
                _BETA_UV * anatomy.areas,
                _HIGH_GAMMA_UV * anatomy.high_gamma,
                _SUPPLEMENTARY_UV * anatomy.supplementary.repeat(3, axis=0),
            ]
        )
        self._hum_uv = _HUM_UV * rng.lognormal(0, 0.4, n_channels)
        self._modulation = rng.normal(0, _MODULATION, len(AREAS))
        self._next_blink_s = rng.uniform(*_BETWEEN_BLINKS_S)
        self._made = 0
        self._sources = np.empty((0, len(self._mixing)))
        self._others_uv = np.empty((0, n_channels))
        self._gains = _gains(np.zeros(len(AREAS)), np.ones(len(AREAS)))

    def emit(
        self, n_samples: int, desynchronisation: FloatArray, strength: FloatArray
    ) -> FloatArray:
        """Return the next (samples, channels) in µV. `strength` scales each area's rhythms."""
        while len(self._sources) < n_samples:
            self._make_a_second()
        before, self._gains = self._gains, _gains(desynchronisation, strength)
        ramp = np.arange(n_samples)[:, None] / n_samples
        sources = self._sources[:n_samples] * (before + ramp * (self._gains - before))
        samples_uv: FloatArray = self._others_uv[:n_samples] + sources @ self._mixing
        self._sources, self._others_uv = self._sources[n_samples:], self._others_uv[n_samples:]
        return samples_uv

    def _make_a_second(self) -> None:
        n_samples = round(self._rate_hz)
        times_s = (self._made + np.arange(n_samples)) / self._rate_hz
        self._made += n_samples
        before, kept = self._modulation, np.exp(-1 / _MODULATION_S)
        self._modulation = self._rng.normal(kept * before, _MODULATION * np.sqrt(1 - kept**2))
        modulation = np.exp(np.linspace(before, self._modulation, n_samples, endpoint=False))
        mu = self._mu.take(n_samples)
        sources = [
            mu[:, :-1] * modulation,
            self._beta.take(n_samples) * modulation,
            self._high_gamma.take(n_samples),
            mu[:, [0, 1, -1]],
        ]
        others_uv = (
            self._background.take(n_samples) @ self._background_mixing
            + _ALPHA_UV * self._alpha.take(n_samples) @ self._anatomy.occipital
            + self._blinks_uv(times_s)[:, None] * self._anatomy.eyes
        )
        if self._mains_hz < self._rate_hz / 2:
            others_uv += np.outer(np.sin(2 * np.pi * self._mains_hz * times_s), self._hum_uv)
        self._sources = np.vstack([self._sources, np.hstack(sources)])
        self._others_uv = np.vstack([self._others_uv, others_uv])

    def _blinks_uv(self, times_s: FloatArray) -> FloatArray:
        if times_s[0] > self._next_blink_s + _BLINK_S:
            self._next_blink_s = times_s[0] + self._rng.uniform(*_BETWEEN_BLINKS_S)
        progress = np.clip((times_s - self._next_blink_s) / _BLINK_S, 0, 1)
        blinks_uv: FloatArray = _BLINK_UV * np.sin(np.pi * progress) ** 2
        return blinks_uv


def _gains(desynchronisation: FloatArray, strength: FloatArray) -> FloatArray:
    """Return the amplitude of each source, in the order of the mixing matrix."""
    kept = 1 - desynchronisation
    # The supplementary area is phase-locked to each hand area, and decouples during its ERD.
    # Its own power stays the same, so the coupling shows in phase alone.
    coupling = _COUPLING * kept[:2]
    own = np.sqrt(1 - coupling @ coupling)
    rhythm = kept * strength
    return np.concatenate([rhythm, rhythm, (1 + 2 * desynchronisation) * strength, coupling, [own]])


class Drift:
    """Non-stationarity: a random walk of each area's amplitude, and a shift under feedback.

    Feedback tilts the balance between the hemispheres, one way or the other, and further as the
    run goes on.
    """

    def __init__(self, amount: float, rng: np.random.Generator) -> None:
        self._amount, self._rng = amount, rng
        self._wander = rng.normal(0, _WANDER, len(AREAS))
        self._tilt = rng.choice([-_TILT, _TILT]) * np.resize([1.0, -1.0], len(AREAS))
        self._played_s = 0.0
        self._steady = np.ones(len(AREAS))

    def step(self, *, playing: bool) -> FloatArray:
        """Advance one hop, and return the factor on each area's amplitude."""
        if not self._amount:
            return self._steady
        loss = 1 / (_WANDER_S * HOPS_PER_S)
        self._wander = self._rng.normal((1 - loss) * self._wander, _WANDER * math.sqrt(2 * loss))
        self._played_s += playing / HOPS_PER_S
        tilted = playing * (1 - 0.4 * math.exp(-self._played_s / _TILT_S))
        strength: FloatArray = np.exp(self._amount * (self._wander + tilted * self._tilt))
        return strength


_SETTLING_S = 2.0


class Noise:
    """Independent coloured Gaussian noises, with the same spectrum at any rate."""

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
