import numpy as np
import pytest

from rolandic.core import api
from rolandic.core.decoding.prior.prior import load_prior
from rolandic.core.session.initial_model import start_from_prior
from rolandic.core.signal.stream import Channel, StreamInfo
from rolandic.core.signal.swaps import persistent_swaps
from rolandic.core.tasks.settings import TaskSettings
from tests.engine.planted import loose, planted, scaled, swapped

HANDS = "T1=left,T2=right"


def pairs(run):
    return [{*alert.channels} for alert in run.alerts if alert.kind == "swapped"]


@pytest.mark.parametrize("pair", [("C3", "C4"), ("C3", "Cz"), ("FC3", "P4"), ("CP4", "O1")])
def test_a_swap_is_named_once_and_disqualifies_the_model(play, s004, s004_model, pair):
    run = play(planted(s004[2], swapped(*pair)), model=s004_model, until_s=20)
    assert pairs(run) == [{*pair}] and run.alerts[0].time_s <= 10
    assert all(label in run.engine.learning.signal_fault for label in pair)


@pytest.mark.parametrize(
    ("fault", "kinds"), [(swapped("C3", "C4"), ["swapped"]), (scaled(45), ["scale"])]
)
def test_the_prior_does_not_take_a_wrong_signal_for_the_subjects_own(play, s004, fault, kinds):
    learner = start_from_prior(load_prior(None), s004[2].info).learner
    run = play(planted(s004[2], fault), learner=learner, until_s=20)
    assert run.kinds == kinds and run.engine.learning.disqualification


@pytest.mark.parametrize("task", ["cue", "free"])
def test_a_swap_is_found_with_no_model(play, s004, task):
    recording = planted(s004[2], swapped("C3", "C4"))
    run = play(recording, model=None, task=TaskSettings(kind=task), until_s=10)
    assert pairs(run) == [{"C3", "C4"}]


def test_two_swaps_are_found_beside_a_loose_electrode(play, s007):
    recording = planted(planted(s007, swapped("C3", "C4")), swapped("FC4", "CP3"))
    run = play(planted(recording, loose(["C5"], 500)), until_s=16)
    assert sorted(map(sorted, pairs(run))) == [["C3", "C4"], ["CP3", "FC4"]]


def test_a_swap_that_the_model_does_not_read_is_no_alert(play, s007):
    assert play(planted(s007, swapped("Fp1", "O2")), until_s=14).alerts == []


def test_a_calibration_tells_of_a_swap_and_its_model_notices_the_mending(play, s004):
    assert "swapped" not in api.calibrate(s004[:1], classes=HANDS).verdict
    made = api.calibrate([planted(s004[0], swapped("C3", "C4"))], classes=HANDS, prior="none")
    assert not made.usable and "C3 and C4" in made.verdict and "swapped" in made.verdict
    assert pairs(play(s004[2], model=made.model, until_s=12)) == [{"C3", "C4"}]


def test_channels_of_separate_noise_are_never_swapped():
    channels = [Channel(label=label) for label in ("C3", "CP3", "C4", "CP4", "Cz", "CPz")]
    info = StreamInfo(name="noise", rate_hz=80, channels=channels)
    for spans_uv in np.random.default_rng(0).normal(0, 10, (50, 4, 160, 6)):
        assert persistent_swaps(list(spans_uv), info) == []
