"""What must hold for every decoder."""

import copy

import numpy as np
import pytest

from rolandic.core.decoding.contract import DecoderSettings
from rolandic.core.decoding.methods.registry import find_decoder
from rolandic.core.decoding.model import load_model, save_model
from rolandic.core.decoding.online.decoder import Decoder
from rolandic.core.decoding.readout import nearest_class
from rolandic.core.errors import InputError
from tests.decoding.planted import CAP, decode_trials, fit_all, mean_controls, planted_data

PIPELINES = [f"tests.decoding.own.pipelines:{name}" for name in ("riemann", "mne_csp")]
SHIPPED = ["auto", "ar", "fft", "plv", "csp", "coherence", "swlda", "swlda:fft+plv", "piv", "plf"]
NAMES = [*SHIPPED, *PIPELINES]


def accuracy(model, data):
    chosen = nearest_class(mean_controls(Decoder(model), data), model.positions)
    return np.mean(chosen == data.labels)


@pytest.mark.parametrize("name", NAMES)
def test_a_saved_model_gives_online_the_numbers_that_it_was_trained_on(name, tmp_path):
    data = planted_data(rate_hz=500, channels=("C3", "C4", "Cz", "P3", "P4"), each=5)
    fitted = fit_all(name, data)
    model = fitted.model(name, data)
    assert load_model(save_model(model, tmp_path / "model.json")) == model
    decoder = Decoder(load_model(tmp_path / "model.json"))
    for trial, hops in enumerate(decode_trials(copy.deepcopy(decoder), data)):
        online = [hop.features for hop in hops]
        np.testing.assert_allclose(online, fitted.inputs(trial), rtol=1e-5, atol=1e-5)
    assert decoder.weights.shape == (1, len(decoder.model().input_names()))


@pytest.mark.parametrize("name", NAMES)
def test_a_planted_effect_is_found_in_a_new_recording(name):
    data, new = (planted_data(channels=CAP[:5], each=16, seed=seed) for seed in (0, 1))
    assert accuracy(fit_all(name, data).model(name, data), new) >= 0.75


@pytest.mark.parametrize("name", NAMES)
def test_a_fit_knows_nothing_of_the_trials_that_it_was_not_given(name):
    data, changed = (planted_data(channels=("C3", "C4", "Cz"), each=5) for _ in range(2))
    changed.segments[0].samples_uv[data.trials[7].stop :, 0] *= 5
    first, second = (
        find_decoder(name)(cued, DecoderSettings()).fit(np.arange(8), data.labels[:8])
        for cued in (data, changed)
    )
    assert (first.features, first.svms) == (second.features, second.svms)
    assert first.readout == second.readout


@pytest.mark.parametrize("name", ["auto", "ar", "plv", "csp", "swlda:pair-fft", "piv", "plf"])
@pytest.mark.parametrize(
    "channels",
    [
        ("C3", "C4"),
        ("C3", "C4", "Fp1", "Fp2", "P7", "P8"),
        ("TP9", "AF7", "AF8", "TP10"),
        "123456789",
    ],
    ids=["two", "small", "headband", "unlabelled"],
)
def test_any_cap_will_do(name, channels):
    data = planted_data(channels=channels, each=5)
    fitted = fit_all(name, data)
    chosen = nearest_class(fitted.controls(range(10), data.positions), data.positions)
    assert np.mean(chosen == data.labels) >= 0.7
    assert not {"Fp1", "Fp2"} & set(fitted.model(name, data).channels)


@pytest.mark.parametrize("name", ["auto", "ar", "csp", "swlda:fft", "piv"])
def test_three_classes_take_two_axes(name):
    settings = {
        "classes": ("left", "right", "feet"),
        "channels": ("C3", "C4", "Cz", "Oz"),
        "each": 15,
    }
    data = planted_data(**settings).pick(settings["channels"], channels_specified=True)
    assert accuracy(fit_all(name, data).model(name, data), planted_data(**settings, seed=1)) > 0.7


def test_only_the_high_band_finds_high_gamma():
    settings = {"rate_hz": 1200, "band_hz": (112, 138), "channels": "1234"}
    data, new = planted_data(**settings), planted_data(**settings, seed=1, each=15)
    assert accuracy(fit_all("csp:high", data).model("csp:high", data), new) == 1
    assert accuracy(fit_all("csp", data).model("csp", data), new) < 0.75


def test_ar_reads_the_large_laplacians_and_plv_the_unfiltered_electrodes():
    data = planted_data(each=2)
    (ar,), (power, plv) = (fit_all(name, data).features for name in ("ar", "plv"))
    assert ar.signals == power.signals == ("C3", "C4")
    assert set(ar.channels) == {"C3", "C4", "F3", "F4", "Cz", "P3", "P4"}
    assert (plv.spatial, plv.pairs) == (None, (("C3", "FCz"), ("C4", "FCz")))


@pytest.mark.parametrize(
    ("name", "channels", "message"),
    [
        ("lda", "12", '"lda".*csp'),
        ("swlda:pair-fft+phase", "12", "phase.*pair-plv"),
        ("csp:high", "12", "140 Hz.*160 Hz"),
        ("coherence", ("C3",), "32.*channels="),
    ],
)
def test_what_cannot_be_trained_is_refused(name, channels, message):
    with pytest.raises(InputError, match=message):
        fit_all(name, planted_data(each=2, channels=("C3", "C4", "1", "2")).pick(channels))
