"""The decoder `auto`, with and without the shipped prior."""

from dataclasses import replace

import numpy as np
import pytest

from rolandic.core.decoding.methods.auto import AutoTrainer
from rolandic.core.decoding.online.decoder import Decoder
from rolandic.core.decoding.prior.prior import load_prior
from rolandic.core.decoding.readout import nearest_class
from rolandic.core.errors import InputError
from rolandic.core.signal.stream import ChannelKind
from tests.decoding.planted import USUAL, decode_trials, mean_controls, planted_data

pytestmark = pytest.mark.slow


def fitted(data, prior):
    return AutoTrainer.of(data, prior).fit(np.arange(len(data.trials)), data.labels)


def accuracy(data, new, prior):
    decoder = Decoder(fitted(data, prior).model("auto", data))
    return np.mean(nearest_class(mean_controls(decoder, new), new.positions) == new.labels)


@pytest.mark.parametrize("rate_hz", [125, 512])
def test_online_it_gets_the_numbers_that_it_was_trained_on(rate_hz):
    data = planted_data(channels=USUAL, rate_hz=rate_hz, each=3)
    fit = fitted(data, load_prior())
    for trial, hops in enumerate(decode_trials(Decoder(fit.model("auto", data)), data)):
        np.testing.assert_allclose([hop.features for hop in hops], fit.inputs(trial), atol=1e-5)


def test_a_fit_knows_nothing_of_the_trials_that_it_was_not_given():
    data, changed = (planted_data(channels=USUAL, each=5) for _ in range(2))
    changed.segments[0].samples_uv[data.trials[7].stop :, 0] *= 5
    first, second = (
        AutoTrainer.of(cued, load_prior()).fit(np.arange(8), data.labels[:8])
        for cued in (data, changed)
    )
    assert (first.features, first.readout) == (second.features, second.readout)


def test_it_reads_neither_slow_waves_nor_the_forehead_and_ears():
    data = planted_data(channels=("Fp1", "A2", "Fp2", "AF7", "TP9", "C3", "C4", "Cz"), each=3)
    (feature,) = fitted(data, load_prior()).features
    assert feature.channels == ("C3", "C4", "Cz")
    assert min(band.band_hz[0] for band in feature.bands) >= 7


def test_someone_who_is_the_reverse_of_the_prior_is_still_learnt():
    assert accuracy(planted_data(), planted_data(seed=1), load_prior()) >= 0.9


def test_the_prior_makes_up_for_trials_that_show_nothing():
    blank = planted_data(channels=USUAL, each=2, band_hz=(55, 70))
    new = planted_data(channels=USUAL, seed=1)
    assert accuracy(blank, new, load_prior()) >= max(0.9, accuracy(blank, new, None) + 0.2)


@pytest.mark.parametrize(
    "settings",
    [{"classes": ("hands", "feet")}, {"classes": tuple("abcde")}, {"channels": "123456"}],
    ids=["other classes", "five classes", "unlabelled"],
)
def test_it_works_where_the_prior_says_nothing(settings):
    data, new = planted_data(**settings), planted_data(**settings, each=4, seed=1)
    assert AutoTrainer.of(data, load_prior()).prior_weights is None
    assert accuracy(data, new, load_prior()) >= 0.85


def test_under_the_skull_it_reads_high_gamma_and_no_prior():
    settings = {"channels": USUAL[:4], "rate_hz": 1000, "band_hz": (80, 130), "each": 5}
    data, new = planted_data(**settings), planted_data(**settings, seed=1)
    grid = [channel.replace(kind=ChannelKind.ECOG) for channel in data.info.channels]
    data = replace(data, info=data.info.replace(channels=grid))
    assert AutoTrainer.of(data, load_prior()).prior_weights is None
    assert accuracy(data, new, load_prior()) == 1


def test_a_rate_too_low_for_the_mu_rhythm_is_refused():
    with pytest.raises(InputError, match=r"30 Hz.*rate_hz="):
        AutoTrainer.of(planted_data(rate_hz=30, each=2), None)
