from dataclasses import replace

import numpy as np
import pytest

from rolandic.core.decoding.online.decoder import Decoder
from rolandic.core.decoding.online.hand_learner import PRESETS, HandLearner, cut_epochs
from rolandic.core.errors import InputError
from tests.decoding.planted import decode_trials, planted_data, planted_recording, teach

CLASSES = ("rest", "fist")


def hit_rate(model, data):
    controls = [hops[-1].control[0] for hops in decode_trials(Decoder(model), data)]
    return np.mean((np.array(controls) > 0) == data.labels)


@pytest.mark.parametrize(
    ("band", "settings"),
    [("low", {}), ("high", {"rate_hz": 1200, "band_hz": (112, 138), "channels": "1234"})],
)
def test_a_model_comes_after_ten_trials_of_each_class_and_then_after_every_trial(band, settings):
    recording = planted_recording(CLASSES, each=11, **settings)
    fits = teach(HandLearner(recording.info, band, "imagery"), recording)
    assert [fit is not None for fit in fits] == [False] * 19 + [True] * 3
    model = fits[19]()
    assert (model.classes, model.features[0].window_s) == (CLASSES, 1.0)
    assert len(model.input_names()) == 4
    assert hit_rate(model, planted_data(CLASSES, seed=1, **settings)) == 1
    assert fits[19]() == model != fits[20]()


def test_only_the_last_ten_of_each_class_count():
    recording = planted_recording(CLASSES, each=22)
    swapped = [
        m.model_copy(update={"label": CLASSES[m.label == "rest"]}) for m in recording.markers
    ]
    recording = replace(recording, markers=(*swapped[:24], *recording.markers[24:]))
    fits, new = teach(HandLearner(recording.info), recording), planted_data(CLASSES, seed=1)
    assert (hit_rate(fits[23](), new), hit_rate(fits[-1](), new)) == (0, 1)


def test_a_dropped_channel_is_in_no_later_model():
    recording = planted_recording(CLASSES, each=10)
    learner = HandLearner(recording.info)
    learner.drop_channel("Cz")
    assert {"C3", "Cz"} & set(teach(learner, recording)[-1]().channels) == {"C3"}


def test_the_papers_intervals_are_cut_from_a_trial():
    example = cut_epochs(np.arange(450)[:, None], 100, PRESETS["imagery", "low"])
    assert example.for_csp[[0, -1], 0].tolist() == [200, 399]
    assert example.for_lda[[0, -1], 0].tolist() == [200, 299]


def test_a_stream_too_slow_for_high_gamma_is_refused_at_once():
    with pytest.raises(InputError, match=r"140 Hz.*160 Hz"):
        HandLearner(planted_recording(each=1).info, "high", "execution")
