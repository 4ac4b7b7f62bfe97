"""Several models on the trials of one recording."""

from dataclasses import replace
from unittest.mock import patch

import numpy as np
import pytest

from rolandic.core import api
from rolandic.core.errors import InputError
from rolandic.core.evaluation.replay_comparison import compare_replays
from rolandic.core.scoring.paired import paired_difference
from rolandic.core.session.settings import ReplaySettings
from rolandic.core.signal.inputs import Gap
from tests.commands import refusal, rolandic_json

CUES = "T1=left,T2=right"


@pytest.fixture(scope="module")
def run(sim_model, tmp_path_factory):
    folder = tmp_path_factory.mktemp("compared")
    settings = {"model": sim_model, "trials": 24, "seed": 3, "data_dir": folder}
    return api.run("sim:skill=0.6", **settings)


def test_only_the_trials_that_differ_count():
    paired = paired_difference([1] * 9 + [0] + [1] * 10, [0] * 9 + [1] + [1] * 10)
    assert (paired.difference, paired.n_trials) == (0.4, 20)
    assert paired.p_value == pytest.approx(22 / 1024)
    assert 0 < paired.interval[0] < 0.4 < paired.interval[1]


def test_each_summary_is_that_of_its_own_replay(run):
    result = rolandic_json("replay", run.recording, "--compare", "prior", "--compare", "adapt=off")
    alone = api.replay(run.recording, model="prior"), api.replay(run.recording, adapt="off")
    assert result["hits"] == run.hits
    for compared, summary in zip(result["compared"], alone, strict=True):
        assert [trial["score"] for trial in compared["trials"]] == [t.score for t in summary.trials]
        assert compared["paired"]["n_trials"] == 24
        assert compared["paired"]["difference"] == pytest.approx((summary.hits - run.hits) / 24)


def test_own_is_the_recorded_model_whatever_the_first_is(run):
    _, own = api.compare_replays(run.recording, "own", model="prior").contenders
    assert [trial.score for trial in own.summary.trials] == [trial.score for trial in run.trials]


def test_a_decoder_plays_only_the_trials_after_those_that_it_is_fitted_to(run):
    comparison = api.compare_replays(run.recording, ["ar"])
    later = comparison.contenders[1]
    onsets_s = [trial.onset_s for trial in later.summary.trials]
    assert onsets_s == pytest.approx([trial.onset_s for trial in run.trials[12:]], abs=0.06)
    assert comparison.differences[0].n_trials == 12
    assert np.isfinite(later.control[later.times_s > onsets_s[0]][:-1]).all()


def test_a_decoder_is_fitted_to_a_run_of_the_hand(sim_hand_model):
    run = api.run("sim", task="hand", model=sim_hand_model, trials=16, seed=1)
    own, fitted = api.compare_replays(run.recording, ["ar"]).contenders
    assert fitted.summary.task == own.summary.task == "hand"


def test_samples_lost_in_the_fitted_half_do_not_shift_the_later_trials(run):
    whole = api.read(run.recording)
    whole = replace(whole, faults=tuple((row, Gap(n_samples=20)) for row in (100, 200, 300)))
    settings = ReplaySettings(path=run.recording)
    with patch("rolandic.core.evaluation.replay_comparison.open_recording", return_value=whole):
        assert compare_replays(settings.replace(adapt="off"), ["ar"]).differences[0].n_trials == 12


def test_a_model_trained_on_the_recording_gets_no_interval(public_data):
    first, second = (public_data / f"eegmmidb/S007/S007R{run:02}.edf" for run in (4, 8))
    settings = {"classes": CUES, "model": api.calibrate([first], classes=CUES).model}
    fair, leaked = api.compare_replays(second, ["adapt=off", "prior"], **settings).differences
    assert fair.interval is not None
    assert (leaked.interval, leaked.p_value) == (None, None)


def test_two_decoders_need_no_model_on_another_programs_recording(public_data):
    path = public_data / "bci2000" / "eeg1_1.dat"
    comparison = api.compare_replays(path, ["csp", "fft"], classes="1=hands,2=feet")
    assert [one.name for one in comparison.contenders] == ["csp", "fft"]
    assert comparison.differences[0].interval


def test_models_of_other_classes_are_refused(run, sim_hand_model):
    with pytest.raises(InputError, match="classes"):
        api.compare_replays(run.recording, sim_hand_model)


@pytest.mark.parametrize(
    ("options", "named"),
    [
        (["--compare", "cps"], "cps"),
        (["--compare", "prior adpt=off"], "adpt"),
        (["--calibration", "other.edf"], "--calibration"),
    ],
)
def test_a_mistake_is_named_before_anything_is_played(options, named):
    assert named in refusal("replay", "missing.edf", *options)
