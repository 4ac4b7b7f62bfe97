import numpy as np
import pytest
from scipy import signal

from rolandic.core.signal.features.fft import Coherence, PairFft, PairPlv


def rhythms(n_samples, rate_hz, n_channels=3):
    rng = np.random.default_rng(n_samples)
    phase = 2 * np.pi * 12 * np.arange(n_samples)[:, None] / rate_hz + rng.random(n_channels)
    return 10 * np.sin(phase) + 3 * rng.normal(size=phase.shape) + 100


def binned(points):
    return points[..., :64].reshape(*points.shape[:-1], 16, 4).mean(axis=-1)


def test_coherence_agrees_with_scipy_and_averages_its_frames():
    window = rhythms(86, 160, 2)
    frames = [window[start : start + 80].T for start in (0, 3, 6)]
    settings = {"window": "hamming", "nperseg": 17, "noverlap": 8, "nfft": 256}
    expected = np.mean([signal.coherence(*frame, 160, **settings)[1] for frame in frames], axis=0)
    measure = Coherence(channels=[*"ab"], step_s=3 / 160).measure(160)
    np.testing.assert_allclose(measure(window)[0], binned(expected), rtol=1e-8)


def test_pair_amplitude_and_phase_agree_with_a_padded_spectrogram():
    window = rhythms(320, 160, 2)
    x, y = signal.spectrogram(window.T, 160, "hamming", 80, 76, 256, mode="complex")[2]
    sides = np.sqrt([1] + [2] * 128)
    settings = {"channels": [*"ab"], "step_s": 4 / 160}
    difference = sides * np.mean(np.abs(x) - np.abs(y), axis=1)
    locking = np.abs(np.mean(np.exp(1j * (np.angle(x) - np.angle(y))), axis=1))
    np.testing.assert_allclose(PairFft(**settings).measure(160)(window)[0], binned(difference))
    np.testing.assert_allclose(PairPlv(**settings).measure(160)(window)[0], binned(locking))


@pytest.mark.parametrize("family", [PairFft, PairPlv, Coherence])
@pytest.mark.parametrize("rate_hz", [160, 250])
def test_nine_electrodes_give_576_features_a_family(family, rate_hz):
    feature = family(channels=[*"abcdefghi"])
    assert feature.measure(rate_hz)(rhythms(2 * rate_hz, rate_hz, 9)).shape == (36, 16)
    assert len(set(feature.names())) == 576
