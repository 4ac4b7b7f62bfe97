import numpy as np
import pytest

from rolandic.core.signal.features.feature import unit_phasors
from rolandic.core.signal.features.piv import Piv, PivFactor, phase_interval_value
from rolandic.core.signal.features.plv import phase_locking_value

RATE_HZ = 160
CHANNELS = [*"abcd"]
NOISE = np.random.default_rng(0).normal(size=(1600, 4)) @ np.triu(np.ones((4, 4)))
NOISE[0] = 0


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
