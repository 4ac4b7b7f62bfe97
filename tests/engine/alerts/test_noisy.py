import numpy as np
import pytest

from rolandic.core.decoding.online.hand_learner import HandLearner
from rolandic.core.decoding.online.prior_start import PriorStart
from rolandic.core.decoding.prior.prior import load_prior
from rolandic.core.tasks.settings import TaskSettings
from tests.engine.planted import hum, loose, loose_reference, planted


def test_a_clean_run_has_no_alert_though_gel_joins_some_electrodes(clean):
    assert (clean.alerts, clean.engine.learning.disqualification) == ([], "")
    assert all(trial.adapted for trial in clean.trials)
    assert ("C2", "C4") in clean.at(60).bridges


@pytest.mark.parametrize("rms_uv", [100, 500])
def test_a_loose_electrode_is_named_within_3_s_and_done_without(play, s007, clean, rms_uv):
    run = play(planted(s007, loose(["C4"], rms_uv), 20))
    (alert,) = run.alerts
    assert (alert.kind, alert.channels) == ("noisy", ("C4",))
    assert 20 < alert.time_s <= 23 and "C4" in alert.message
    assert [run.at(time_s).without for time_s in (19, 23, 120)] == [(), ("C4",), ("C4",)]
    (void,) = (trial for trial in run.trials if trial.outcome == "void")
    assert void.onset_s < alert.time_s and "C4" in void.note
    assert run.count("miss") <= clean.count("miss") + 1
    assert all(trial.adapted for trial in run.trials if trial.onset_s > alert.time_s)
    saved = run.engine.newest_model()
    assert (
        "C4" in saved.channels
        and not saved.substitutes
        and not run.engine.learning.disqualification
    )


@pytest.mark.parametrize("onset_s", [20, 23, 24.7])
def test_nothing_is_learnt_from_the_noise_even_before_it_is_named(play, s007, onset_s):
    """The third trial lasts from 20.8 to 24.9 s. How loud the noise was must leave no trace."""
    models = [
        play(planted(s007, loose(["C4"], rms_uv), onset_s), until_s=45).engine.newest_model()
        for rms_uv in (200, 400)
    ]
    assert models[0].origin.adapted_trials == 4
    assert models[0] == models[1]


def test_a_steady_electrode_is_taken_back_between_trials_with_what_was_learnt(play, s007):
    run = play(planted(s007, loose(["C4"], 200), 20, 49))
    back = next(frame for frame in run.frames if frame.time_s > 23 and not frame.without)
    assert 54 < back.time_s < 60 and back.scene.phase != "feedback" and back.control is not None
    learnt = [frame.weights for frame in run.frames[: back.hop - 1] if frame.weights is not None]
    assert np.allclose(back.weights, learnt[-1]) and not np.allclose(back.weights, learnt[0])
    assert run.kinds == ["noisy"] and run.count("hit") >= 13


def test_an_electrode_that_relapses_must_be_steady_for_longer(play, s007):
    twice = planted(planted(s007, loose(["C4"], 200), 20, 27), loose(["C4"], 200), 44, 52)
    run = play(twice, until_s=70)
    assert run.kinds == ["noisy", "noisy"]
    assert [run.at(time_s).without for time_s in (35, 60, 68)] == [(), ("C4",), ()]


@pytest.mark.parametrize(
    "fault", [loose(["Fp1", "O2"], 500), hum("C4", 1000)], ids=["unused", "notched"]
)
def test_noise_that_does_not_reach_the_model_is_no_alert(play, s007, fault):
    assert play(planted(s007, fault, 10), until_s=30).alerts == []


def test_a_contact_that_comes_and_goes_is_named(play, s007):
    run = play(planted(s007, loose(["C4"], 200, lambda t: t % 3 < 0.5), 10), until_s=30)
    assert [alert.channels for alert in run.alerts] == [("C4",)]


def test_several_loose_electrodes_make_one_alert(play, s007):
    run = play(planted(s007, loose(["C3", "C4", "CP4"], 100), 10), until_s=30)
    (alert,) = run.alerts
    assert {*alert.channels} == {*run.frames[-1].without} == {"C3", "C4", "CP4"}


@pytest.mark.parametrize("fault", [loose(None, 100), loose_reference(500)], ids=["all", "common"])
def test_noise_that_cannot_be_done_without_stops_the_learning(play, s007, fault):
    run = play(planted(s007, fault, 20), until_s=45)
    assert {*run.kinds} == {"noisy"} and not run.frames[-1].without
    assert [trial.adapted for trial in run.trials] == [True, True, False, False, False]


def test_a_model_that_learnt_from_slowly_rising_noise_is_disqualified(play, s007):
    run = play(planted(s007, loose(["C4"], 0.4, lambda t: t)), until_s=90)
    assert run.kinds == ["noisy"] and "C4" in run.engine.learning.disqualification


def test_an_electrode_that_rails_is_dead_and_not_noisy(play, s007):
    run = play(planted(s007, lambda uv, _: uv["C4"].fill(187_500), 10, 20), until_s=30)
    assert run.alerts == [] and "C4" in run.at(15).fault and not run.at(25).fault


def test_the_references_keep_the_channel_but_none_of_its_noise(play, s007):
    """The prior has seen this subject, so nothing here is scored."""
    faulty = planted(s007, loose(["C4"], 300), 20)
    faulty = planted(faulty, lambda uv, _: np.add(uv["C4"], 50_000, out=uv["C4"]))
    run = play(faulty, learner=PriorStart(load_prior(None), s007.info))
    model = run.engine.newest_model()
    assert run.kinds == ["noisy"] and model.origin.adapted_trials >= 13
    powers = dict(zip(model.channels, np.diag(model.channel_covariance()), strict=True))
    assert powers["C4"] < 1.3 * powers["C2"]


def test_a_hand_with_no_model_yet_trains_without_the_channel(play, s007):
    learner, task = HandLearner(s007.info), TaskSettings(kind="hand", classes=("rest", "fist"))
    cues = {"T0": "rest", "T1": "fist", "T2": "fist"}
    run = play(planted(s007, loose(["C4"], 300), 20), learner=learner, task=task, cues=cues)
    assert run.kinds[0] == "noisy" and "C4" not in run.engine.newest_model().channels


def looping(channels, times_s):
    for label, samples_uv in channels.items():
        channels[label] = np.resize(samples_uv[:173], len(samples_uv))


def separate_noises(channels, times_s):
    rng = np.random.default_rng(0)
    for label in channels:
        channels[label] = 10 * rng.standard_normal(len(times_s))


@pytest.mark.parametrize(("fault", "word"), [(looping, "again"), (separate_noises, "in common")])
def test_a_signal_that_is_no_longer_eeg_is_named_and_not_learnt_from(play, s007, fault, word):
    run = play(planted(s007, fault, 20), until_s=45)
    assert run.kinds == ["noisy"] and word in run.alerts[0].message and run.alerts[0].time_s < 25
    assert [trial.adapted for trial in run.trials] == [True, True, False, False, False]


def test_noise_that_spoils_only_the_trials_is_named_after_three(play, s007):
    bursts = loose(["C4"], 60, lambda t: (t - 6) % 8.3 < 0.6)
    run = play(planted(s007, bursts), until_s=29)
    (alert,) = run.alerts
    assert alert.channels == ("C4",) and alert.time_s == pytest.approx(25, abs=0.5)
