from itertools import combinations

import numpy as np
import pytest
from scipy import signal

from rolandic.core.features.pairs import unit_phasors
from rolandic.core.features.piv import Piv, PivFactor, phase_interval_value
from rolandic.core.features.plf import GRID, FramePower, Plf, grid_pairs
from rolandic.core.features.plv import BandPower, Plv, analytic_taps, phase_locking_value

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


def test_piv_sees_opposite_phase_turn_to_equal_phase_and_plv_does_not():
    phase = 2 * np.pi * 10 * np.arange(6 * RATE_HZ) / RATE_HZ
    lag = np.repeat([np.pi, 0], 3 * RATE_HZ)
    feature = Piv(channels=["x", "y"], centres_hz=[10])
    phasors = feature.stage(RATE_HZ).push(np.sin([phase, phase + lag]).T)
    for half, expected in ((phasors[320:480], 0), (phasors[800:], 1)):
        assert feature.measure(RATE_HZ)(half)[0, 0] == pytest.approx(expected, abs=1e-3)
        locking = phase_locking_value(half[:, 0], *feature.pair_columns())
        assert locking[0] == pytest.approx(1, abs=1e-3)


def test_piv_is_the_mean_absolute_cosine_of_half_the_phase_difference():
    phases = np.random.default_rng(1).uniform(-np.pi, np.pi, (30, 5, 4))
    halves = np.abs(np.cos((phases[..., None] - phases[..., None, :]) / 2))
    expected = halves.mean(axis=0).transpose(1, 2, 0)
    np.testing.assert_allclose(phase_interval_value(np.exp(1j * phases)), expected)


def test_the_wavelets_are_mnes_morlets_after_their_delay():
    from mne.time_frequency import tfr_array_morlet

    feature = Piv(channels=CHANNELS, centres_hz=[8, 19, 30])
    phasors = feature.stage(RATE_HZ).push(NOISE)
    centred = tfr_array_morlet(NOISE.T[None], RATE_HZ, np.array([8, 19, 30]), n_cycles=2 * np.pi)[0]
    assert feature.delays(RATE_HZ).tolist() == [60, 25, 16]
    for band, delay in enumerate(feature.delays(RATE_HZ)):
        expected = unit_phasors(centred[:, band, 400:1200].T)
        assert np.mean(phasors[400 + delay : 1200 + delay, band] * expected.conj()).real > 0.995


def test_a_piv_factor_projects_the_whole_tensor_but_its_constant_diagonal():
    first, second, spectral = np.random.default_rng(2).normal(size=(3, 4))
    factor = PivFactor(first=first, second=second, spectral=spectral)
    feature = Piv(channels=CHANNELS, centres_hz=[8, 12, 16, 20], factors=[factor])
    phasors = feature.stage(RATE_HZ).push(NOISE)[-64:]
    tensor = phase_interval_value(phasors) - np.eye(4)[:, :, None]
    expected = np.einsum("xyf,x,y,f", tensor, first, second, spectral)
    assert feature.measure(RATE_HZ)(phasors) == pytest.approx([expected])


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
