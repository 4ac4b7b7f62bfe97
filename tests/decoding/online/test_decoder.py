import numpy as np
import pytest

from rolandic.core.calibration.cued import read_cued
from rolandic.core.decoding.model import Model
from rolandic.core.decoding.online.decoder import Decoder, without_channel
from rolandic.core.errors import InputError
from rolandic.core.io.readers import open_recording
from tests.decoding.planted import decode_trials, fit_all, mean_controls, planted_data


@pytest.fixture(scope="module")
def data():
    return planted_data()


@pytest.fixture(scope="module")
def model(data):
    return fit_all("csp", data).model("csp", data)


def adapted(model, data):
    decoder = Decoder(model)
    for hops, label in zip(decode_trials(decoder, data), data.labels, strict=True):
        decoder.learn(np.array([hop.features for hop in hops]), model.positions[label])
    return decoder


@pytest.mark.parametrize("dropped", [[], ["Cz", "P3"]])
def test_an_adapted_model_goes_on_exactly_as_its_decoder_would(model, data, dropped):
    decoder = adapted(model, data)
    assert not np.allclose(decoder.weights, Decoder(model).weights)
    for label in dropped:
        decoder = Decoder(without_channel(decoder.model(), label))
    saved = Model.model_validate_json(decoder.model().model_dump_json())
    assert saved.origin.adapted_trials == len(data.trials)
    decoder.restart()
    np.testing.assert_array_equal(mean_controls(decoder, data), mean_controls(Decoder(saved), data))


@pytest.mark.parametrize(("changes", "likeness"), [({}, 0.98), ({"covariance": None}, 0.8)])
def test_on_real_eeg_the_control_survives_the_loss_of_c3(public_data, changes, likeness):
    paths = [public_data / f"eegmmidb/S007/S007R{run}.edf" for run in ("04", "12")]
    old, new = (read_cued([open_recording(p)], "T1,T2", find_artefacts=False) for p in paths)
    model = fit_all("csp", old).model("csp", old)
    decoder = Decoder(model.model_copy(update=changes))
    decoder = Decoder(without_channel(decoder.model(), "C3"))
    assert "C3" not in decoder.channels
    whole, reduced = (mean_controls(d, new)[:, 0] for d in (Decoder(model), decoder))
    assert np.corrcoef(whole, reduced)[0, 1] > likeness


def test_losing_the_best_channel_does_not_push_the_cursor_to_one_side(model):
    decoder = Decoder(model)
    decoder = Decoder(without_channel(decoder.model(), "C3"))
    assert abs(mean_controls(decoder, planted_data(seed=1)).mean()) < 0.4


def test_a_model_cannot_lose_half_of_its_channels(model):
    decoder = Decoder(model)
    for label in model.channels[:3]:
        decoder = Decoder(without_channel(decoder.model(), label))
    with pytest.raises(InputError, match=model.channels[3]):
        decoder = Decoder(without_channel(decoder.model(), model.channels[3]))
