import numpy as np
import pytest
from scipy import linalg, signal

from rolandic.core.decoding.methods.csp import covariance, fit_filters
from rolandic.core.signal.features.csp import Csp, CspBand, common_spatial_patterns

LABELS = np.repeat([0, 1], 10)


@pytest.fixture
def trials():
    rng = np.random.default_rng(0)
    sources = rng.normal(size=(20, 200, 6))
    sources[:10, :, 0] *= 2
    sources[10:, :, 1] *= 3
    return (sources - sources.mean(axis=1, keepdims=True)) @ rng.normal(size=(6, 6))


def alignment(filters, others):
    lengths = np.linalg.norm(filters, axis=1) * np.linalg.norm(others, axis=1)
    return np.abs(np.sum(filters * others, axis=1)) / lengths


def test_patterns_agree_with_scipy_and_mne(trials):
    from mne import use_log_level
    from mne.decoding import CSP

    first, second = (covariance(np.vstack(trials[label == LABELS])) for label in (0, 1))
    shares, filters = common_spatial_patterns(first, second)
    expected_shares, expected = linalg.eigh(first, first + second)
    np.testing.assert_allclose(shares, expected_shares[::-1])
    np.testing.assert_allclose(np.abs(filters), np.abs(expected.T[::-1]))
    with use_log_level("error"):
        theirs = CSP(component_order="alternate").fit(trials.swapaxes(1, 2), LABELS).filters_
    np.testing.assert_allclose(alignment(filters[[0, -1]], theirs[:2]), 1)


def test_one_wild_trial_does_not_claim_a_filter(trials):
    clean = fit_filters(np.array([covariance(trial) for trial in trials]), LABELS, n_filters=2)
    trials[15, :, 3] += 1000 * np.random.default_rng(1).normal(size=200)
    disturbed = fit_filters(np.array([covariance(trial) for trial in trials]), LABELS, n_filters=2)
    outputs = np.corrcoef(trials[0] @ clean.T, trials[0] @ disturbed.T, rowvar=False)
    assert min(abs(outputs[0, 2]), abs(outputs[1, 3])) > 0.9


@pytest.mark.parametrize("normalise", [False, True])
def test_a_bank_gives_the_log_variance_of_each_filter_in_its_own_band(trials, normalise):
    samples, rng = np.vstack([np.zeros(6), *trials]), np.random.default_rng(2)
    bank = {(8, 13): rng.normal(size=(2, 6)), (15, 30): rng.normal(size=(3, 6))}
    bands = [CspBand(band_hz=band_hz, filters=filters) for band_hz, filters in bank.items()]
    feature = Csp(channels=[*"abcdef"], bands=bands, normalise=normalise)
    outputs = [
        filters @ signal.sosfilt(signal.butter(5, band, "band", fs=160, output="sos"), samples.T)
        for band, filters in bank.items()
    ]
    power = np.mean(np.vstack(outputs)[:, -64:] ** 2, axis=1)
    values = feature.measure(160)(feature.stage(160).push(samples)[-64:])
    np.testing.assert_allclose(values, np.log(power / power.sum() if normalise else power))
