from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from rolandic.core.analysis.diagnostics import diagnose, r_squared
from rolandic.core.analysis.patterns import spatial_patterns
from rolandic.core.features.csp import Csp, CspBand
from tests.decoders.planted import CAP, fit_all, planted_data


@pytest.fixture(scope="module")
def data():
    """Left weakens 10 to 14 Hz under C3, and right under C4, for 1.5 s."""
    return planted_data(each=16)


@pytest.fixture(scope="module")
def model(data):
    return fit_all("csp", data).model("csp", data)


def test_r_squared_is_the_squared_correlation_with_a_sign():
    labels = np.repeat([0, 1], [9, 21])
    values = np.random.default_rng(0).normal(size=(30, 4)) + np.outer(labels, [2, -2, 0, 1])
    r = np.array([stats.pearsonr(column, -labels).statistic for column in values.T])
    assert r_squared(values, labels) == pytest.approx(r * abs(r))


def test_r_squared_of_three_classes_is_that_of_an_analysis_of_variance():
    labels = np.repeat([0, 1, 2], [5, 10, 15])
    values = np.random.default_rng(0).normal(size=30) + (labels == 1)
    f = stats.f_oneway(*(values[labels == label] for label in range(3))).statistic
    assert r_squared(values, labels) == pytest.approx(2 * f / (2 * f + 27))


def test_the_map_finds_where_and_at_which_frequency_the_classes_differ(data, model):
    found = diagnose(data, model)
    channel, freq = found.peak
    assert CAP[channel] in ("C3", "C4")
    assert 8 <= found.freqs_hz[freq] <= 20
    assert found.r2[0].min() < -found.luck_r2 and found.r2[1].max() > found.luck_r2
    assert np.abs(found.r2[:, found.freqs_hz > 25]).max() < found.luck_r2


def test_labels_that_mean_nothing_stay_under_the_level_of_luck(data, model):
    names = np.random.default_rng(1).permutation([trial.name for trial in data.trials])
    trials = [trial._replace(name=name) for trial, name in zip(data.trials, names, strict=True)]
    found = diagnose(replace(data, trials=tuple(trials)), model)
    assert np.abs(found.r2).max() < found.luck_r2


def test_desynchronisation_follows_the_cue_on_its_own_side(data, model):
    found = diagnose(data, model)
    left, right = found.change_db.mean[:, found.sites.index(0), 0]
    during, before = abs(found.times_s - 0.9) < 0.2, found.times_s < -0.8
    assert (right - left)[during].min() > 3
    assert (right - left)[before].max() < 3


def test_spectra_are_in_squared_microvolts_per_hertz(model):
    """Far above the rhythm there is only white noise, of 4 µV² over 80 Hz."""
    found = diagnose(planted_data(channels=("C3", "C4")), model)
    level_db = found.spectra_db.mean[..., found.freqs_hz > 32].mean()
    assert level_db == pytest.approx(10 * np.log10(4 / 80), abs=1)


def test_a_pattern_is_the_spread_of_the_source_and_not_the_filter_that_undoes_it(data, model):
    mixing = 0.35 ** np.abs(np.subtract.outer(*[np.arange(len(CAP))] * 2))
    unmixing = CspBand(band_hz=(10, 14), filters=np.linalg.inv(mixing)[:4])
    weights = [[0.1, -0.9, 0.2, 0.0]]
    changes = {
        "features": (Csp(channels=CAP, bands=[unmixing]),),
        "readout": model.readout.given(weights=weights),
    }
    heaviest = spatial_patterns(data, model.model_copy(update=changes)).patterns[0]
    assert np.corrcoef(heaviest.values, mixing[1])[0, 1] > 0.97
    assert heaviest.quietest == "right"


def test_a_decoder_without_filters_gets_patterns_that_are_not_called_its_own(data, model):
    found = spatial_patterns(data, fit_all("fft", data).model("fft", data))
    assert not found.own and spatial_patterns(data, model).own
    assert {int(pattern.values.argmax()) for pattern in found.patterns} >= {0, 1}
