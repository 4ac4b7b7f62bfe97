from itertools import combinations

import numpy as np
from scipy import signal

from rolandic.core.signal.features.plv import GRID, FramePower, Plf, grid_pairs

RATE_HZ = 160
CHANNELS = [*"abcd"]
NOISE = np.random.default_rng(0).normal(size=(1600, 4)) @ np.triu(np.ones((4, 4)))
NOISE[0] = 0


def plain_locking(phases):
    return [abs(np.mean(np.exp(1j * (x - y)))) for x, y in combinations(phases.T, 2)]


def test_the_grid_has_31_neighbours_and_6_mirror_pairs():
    pairs = set(grid_pairs())
    mirrors = {
        (row + left, row + right) for row in ("FC", "C") for left, right in ("12", "34", "56")
    }
    assert (len(GRID), len(pairs), len(pairs - mirrors)) == (14, 37, 31)
    assert {("FC5", "C3"), ("FCz", "Cz"), ("Cz", "C2")} <= pairs


def test_plf_and_its_band_power_average_three_half_overlapping_frames():
    window = NOISE[100:183]
    frames = [window[start : start + 41] for start in (2, 22, 42)]
    locking = [plain_locking(np.angle(signal.hilbert(frame, axis=0))) for frame in frames]
    plf = Plf(channels=CHANNELS).measure(RATE_HZ)(window)
    np.testing.assert_allclose(plf[:, 0], np.mean(locking, axis=0))
    density = signal.periodogram(np.array(frames), RATE_HZ, "hann", nfft=RATE_HZ, axis=1)[1]
    power = FramePower(channels=CHANNELS).measure(RATE_HZ)(window)
    np.testing.assert_allclose(power[:, 0], density[:, 8:16].mean(axis=(0, 1)))
