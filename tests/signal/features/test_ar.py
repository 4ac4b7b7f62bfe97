import numpy as np
import pytest
from scipy import signal
from statsmodels.regression.linear_model import burg

from rolandic.core.signal.features.ar import Ar


def rhythms(n_samples, rate_hz, n_channels=3):
    rng = np.random.default_rng(n_samples)
    phase = 2 * np.pi * 12 * np.arange(n_samples)[:, None] / rate_hz + rng.random(n_channels)
    return 10 * np.sin(phase) + 3 * rng.normal(size=phase.shape) + 100


@pytest.mark.parametrize(("rate_hz", "order"), [(160, 16), (250, 25)])
def test_ar_agrees_with_statsmodels(rate_hz, order):
    window = rhythms(round(0.4 * rate_hz), rate_hz)
    points_hz = np.arange(-1.4, 40.5, 0.2)
    for column, amplitudes in zip(
        window.T, Ar(channels=[*"abc"]).measure(rate_hz)(window), strict=True
    ):
        coefficients, variance = burg(column, order, demean=True)
        _, response = signal.freqz(1, [1, *-coefficients], points_hz, fs=rate_hz)
        density = 2 * variance * np.abs(response) ** 2 / rate_hz
        np.testing.assert_allclose(amplitudes**2, density.reshape(14, 15).mean(axis=1), rtol=1e-8)
