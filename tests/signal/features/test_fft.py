import numpy as np
import pytest
from scipy import signal

from rolandic.core.signal.features.fft import Fft


def rhythms(n_samples, rate_hz, n_channels=3):
    rng = np.random.default_rng(n_samples)
    phase = 2 * np.pi * 12 * np.arange(n_samples)[:, None] / rate_hz + rng.random(n_channels)
    return 10 * np.sin(phase) + 3 * rng.normal(size=phase.shape) + 100


@pytest.mark.parametrize("rate_hz", [125, 160, 250])
def test_fft_agrees_with_scipy(rate_hz):
    window, feature = rhythms(round(0.4 * rate_hz), rate_hz), Fft(channels=[*"abc"])
    freqs_hz, density = signal.periodogram(window.T, rate_hz, window="hann")
    np.testing.assert_allclose(feature.freqs_hz, freqs_hz[:17])
    np.testing.assert_allclose(feature.measure(rate_hz)(window) ** 2, density[:, :17], rtol=1e-8)
