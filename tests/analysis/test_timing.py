"""Finding a flash in what different sensors make of it."""

import numpy as np
import pytest
from scipy.signal import butter, lfilter

from rolandic.core.analysis.timing import flash_delays_s

RATE_HZ = 1000
TIMES_S = (np.arange(1050) - 149) / RATE_HZ
DELAYS_S = np.random.default_rng(0).uniform(0.03, 0.09, 20)
LIGHT = (DELAYS_S[:, None] <= TIMES_S).astype(float)
NOISE = np.random.default_rng(1).normal(size=LIGHT.shape)


@pytest.mark.parametrize(
    ("epochs", "within_s"),
    [
        (LIGHT, 0.001),
        (5e4 - 900 * LIGHT + 20 * NOISE, 0.001),
        (lfilter(*butter(1, 5, "highpass", fs=RATE_HZ), LIGHT), 0.001),
        (LIGHT * (TIMES_S * 200 % 1 < 0.5), 0.004),
    ],
    ids=["digital", "inverted", "high-passed", "flickering"],
)
def test_each_delay_is_found(epochs, within_s):
    assert flash_delays_s(epochs, RATE_HZ) == pytest.approx(DELAYS_S, abs=within_s)


def test_a_flash_that_was_not_seen_is_left_out():
    seen = np.arange(20) % 4 > 0
    delays_s = flash_delays_s(LIGHT * seen[:, None] + 0.01 * NOISE, RATE_HZ)
    assert delays_s == pytest.approx(DELAYS_S[seen], abs=0.001)


@pytest.mark.parametrize(
    "epochs",
    [
        0 * LIGHT,
        NOISE,
        NOISE.cumsum(axis=1),
        TIMES_S + 0 * LIGHT,
        np.sin(2 * np.pi * (50 * TIMES_S + 100 * DELAYS_S[:, None])),
        1.0 * ((TIMES_S + np.linspace(0, 2, 20)[:, None]) % 2 < 1),
    ],
    ids=["flat", "noise", "drift", "counter", "mains", "another-clock"],
)
def test_an_unrelated_channel_shows_too_few_to_count(epochs):
    assert len(flash_delays_s(epochs, RATE_HZ)) <= 10
