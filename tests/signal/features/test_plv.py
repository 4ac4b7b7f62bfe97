from itertools import combinations

import numpy as np
from scipy import signal

from rolandic.core.signal.features.plv import BandPower, Plv, analytic_taps

RATE_HZ = 160
CHANNELS = [*"abcd"]
NOISE = np.random.default_rng(0).normal(size=(1600, 4)) @ np.triu(np.ones((4, 4)))
NOISE[0] = 0


def measured(feature, samples, window):
    return feature.measure(RATE_HZ)(feature.stage(RATE_HZ).push(samples)[window])


def plain_locking(phases):
    return [abs(np.mean(np.exp(1j * (x - y)))) for x, y in combinations(phases.T, 2)]


def test_the_analytic_filter_is_the_hamming_band_pass_of_order_80():
    expected = signal.firwin(81, (10, 15), pass_zero=False, fs=RATE_HZ)
    np.testing.assert_allclose(analytic_taps([(10, 15)], RATE_HZ)[0].real, expected, atol=1e-12)


def test_plv_and_band_power_agree_with_scipys_filter_and_hilbert_transform():
    filtered = signal.lfilter(
        signal.firwin(81, (10, 15), pass_zero=False, fs=RATE_HZ), 1, NOISE.T
    ).T
    window = slice(800, 864)
    phases = np.angle(signal.hilbert(filtered, axis=0))[window]
    plv = measured(Plv(channels=CHANNELS), NOISE, window)
    np.testing.assert_allclose(plv[:, 0], plain_locking(phases), atol=0.005)
    power = measured(BandPower(channels=CHANNELS), NOISE, window)
    np.testing.assert_allclose(power[:, 0], np.sqrt(np.mean(filtered[window] ** 2, axis=0)))
