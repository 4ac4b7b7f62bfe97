"""The decoder `auto`, with and without the shipped prior."""

from dataclasses import replace

import numpy as np
import pytest

from rolandic.core.decoding.contract import DecoderSettings
from rolandic.core.decoding.methods.auto import AutoTrainer
from rolandic.core.decoding.online.decoder import Decoder
from rolandic.core.decoding.prior.prior import load_prior
from rolandic.core.decoding.readout import nearest_class
from rolandic.core.errors import InputError
from rolandic.core.signal.stream import ChannelKind
from tests.decoding.planted import USUAL, fit_all, mean_controls, planted_data

pytestmark = pytest.mark.slow


def fitted(data, prior):
    return AutoTrainer(data, DecoderSettings(), prior).fit(np.arange(len(data.trials)), data.labels)


def accuracy(data, new, prior):
    decoder = Decoder(fitted(data, prior).model("auto", data))
    return np.mean(nearest_class(mean_controls(decoder, new), new.positions) == new.labels)


def test_it_reads_neither_slow_waves_nor_the_forehead_and_ears():
    data = planted_data(channels=("Fp1", "A2", "Fp2", "AF7", "TP9", "C3", "C4", "Cz"), each=3)
    (feature,) = fitted(data, load_prior()).features
    assert feature.channels == ("C3", "C4", "Cz")
    assert min(low for low, _ in feature.bands_hz) >= 7


def test_someone_who_is_the_reverse_of_the_prior_is_still_learnt():
    assert accuracy(planted_data(), planted_data(seed=1), load_prior()) >= 0.9


@pytest.mark.parametrize("prior", [load_prior(), None], ids=["population", "somatotopy"])
def test_the_prior_makes_up_for_trials_that_show_nothing(prior):
    blank = planted_data(channels=USUAL, each=2, band_hz=(55, 70))
    assert accuracy(blank, planted_data(channels=USUAL, seed=1), prior) >= 0.9
    assert accuracy(blank, planted_data(seed=1), prior) <= 0.1


def test_it_takes_the_window_and_the_bands_that_it_is_given():
    settings = {"band_hz": (33, 39), "channels": USUAL[:4]}
    data, new = planted_data(**settings), planted_data(**settings, seed=1)
    model = fit_all("auto", data, band_hz=(32, 40), window_s=0.25).model("auto", data)
    assert (model.features[0].bands_hz, model.features[0].window_s) == (((32, 40),), 0.25)
    assert np.array_equal(mean_controls(Decoder(model), new)[:, 0] > 0, new.labels)


def test_a_large_grid_is_read_in_blocks():
    settings = {"channels": [f"G{n}" for n in range(50)], "each": 10}
    data, new = planted_data(**settings), planted_data(**settings, seed=1)
    assert fitted(data, None).features[0].blocks.shape == (3, 17)
    assert accuracy(data, new, None) >= 0.9


@pytest.mark.parametrize(
    "settings",
    [{"classes": ("hands", "feet")}, {"classes": tuple("abcde")}, {"channels": "123456"}],
    ids=["other classes", "five classes", "unlabelled"],
)
def test_it_works_where_the_prior_says_nothing(settings):
    data, new = planted_data(**settings), planted_data(**settings, each=4, seed=1)
    assert fitted(data, load_prior()).readout == fitted(data, None).readout
    assert accuracy(data, new, load_prior()) >= 0.85


def test_under_the_skull_it_reads_high_gamma_and_no_prior():
    settings = {"channels": USUAL[:4], "rate_hz": 1000, "band_hz": (80, 130), "each": 5}
    data, new = planted_data(**settings), planted_data(**settings, seed=1)
    grid = [channel.replace(kind=ChannelKind.ECOG) for channel in data.info.channels]
    data = replace(data, info=data.info.replace(channels=grid))
    assert fitted(data, load_prior()).readout == fitted(data, None).readout
    assert accuracy(data, new, load_prior()) == 1


def test_a_rate_too_low_for_the_mu_rhythm_is_refused():
    with pytest.raises(InputError, match=r"30 Hz.*rate_hz="):
        fitted(planted_data(rate_hz=30, each=2), None)
