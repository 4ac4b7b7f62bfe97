"""Adapting with no label, and learning on from day to day."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from rolandic.core import api
from rolandic.core.decoding import lms_pair
from rolandic.core.decoding.model import load_model
from rolandic.core.io.run_file.run_log import column_names
from rolandic.core.io.run_file.run_reader import open_run
from rolandic.core.signal.inputs import Chunk
from tests.commands import refusal, rolandic_json
from tests.decoding.planted import USUAL, planted_recording

pytestmark = pytest.mark.slow

CAP = USUAL[:4]
SIM = ("--source", "sim:skill=1", "--headless", "--seed", 1)


def subject(**settings):
    return planted_recording(**{"channels": CAP} | settings)


def scaled(recording, gains):
    values = recording.read(0, recording.n_samples).values * gains
    return replace(recording, read=lambda a, b: Chunk(values[a:b], np.arange(a, b) / 160))


def hits(summary, last):
    return np.mean([trial.outcome == "hit" for trial in summary.trials[-last:]])


@pytest.fixture(scope="module")
def models():
    return {name: api.calibrate([subject()], decoder=name).model for name in ("auto", "ar")}


@pytest.mark.parametrize("name", ["prior", "auto", "ar"])
def test_swapping_the_classes_changes_no_score_even_once_it_is_called_reversed(models, name):
    recording, model = subject(each=12, seed=1), models.get(name, name)
    true, swapped = (
        api.replay(recording, model=model, classes=classes, adapt="unsupervised")
        for classes in ("left,right", "left=right,right=left")
    )
    assert [trial.score for trial in true.trials] == [trial.score for trial in swapped.trials]
    assert hits(true, 20) >= 0.9 and true.trials[-1].adapted
    assert "reversed" in [alert.kind for alert in swapped.alerts]


@pytest.mark.parametrize("name", ["auto", "ar"])
def test_with_no_label_it_follows_an_electrode_that_has_become_louder(models, name):
    changed = scaled(subject(each=25, seed=1), [3, 1, 1, 1])
    frozen, following = (
        api.replay(changed, model=models[name], adapt=adapt) for adapt in ("off", "unsupervised")
    )
    margins = [abs(np.mean([t.score for t in run.trials[-20:]])) for run in (frozen, following)]
    assert margins[1] < 0.6 * margins[0] and hits(following, 20) >= 0.9


@pytest.mark.parametrize(("name", "before"), [("prior", 55), ("ar", 55), ("auto", 0)])
def test_fifteen_trials_of_one_class_in_a_row_are_not_centred_away(models, name, before):
    recording = subject(each=-(-(before + 15) // 2), seed=1)
    values, cues = (
        recording.read(0, recording.n_samples).values.copy(),
        list(recording.markers)[: before + 15],
    )
    left = next(cue for cue in cues if cue.label == "left")
    for number in range(before, before + 15):
        cues[number] = cues[number].replace(label="left")
        values[cues[number].row :][:320] = values[left.row :][:320]
    stretch = replace(
        recording,
        markers=tuple(cues),
        read=lambda a, b: Chunk(values[a:b], np.arange(a, b) / 160),
    )
    run = api.replay(stretch, model=models.get(name, name), adapt="unsupervised")
    assert hits(run, 15) == 1 and max(abs(trial.score) for trial in run.trials[-15:]) < 2


@pytest.mark.parametrize("cap", [("C4", "C3"), ("C4", "C3", "Cz"), ("CP4", "CP3", "O1", "Fp1")])
def test_the_prior_serves_a_small_cap(cap):
    run = api.replay(subject(channels=cap, seed=1), model="prior", adapt="unsupervised")
    assert hits(run, 12) >= 0.9


def controls(summary):
    run = open_run(summary.recording)
    names = column_names(run.n_axes, run.header)
    column = next(n for n, name in enumerate(names) if "control" in name.lower())
    return np.array(list(run.frame_rows()))[-2401:-1, column]


@pytest.mark.parametrize("start", ["calibration", "adapted", "prior"])
def test_minutes_of_rest_with_no_trials_do_not_raise_the_gain(start):
    rig = {"montage": ["FC3", "FC4", "C3", "C4", "CP3", "CP4"], "rate_hz": 80}
    model = "prior"
    if start != "prior":
        cued = api.run("sim:skill=1", task="cue", classes="rest,fist", trials=24, seed=100, **rig)
        model = api.calibrate([cued.recording]).model
    if start == "adapted":
        model = api.load_model(
            api.run("sim:skill=1", task="hand", model="prior", trials=24, seed=2, **rig).model
        )
    free = {"task": "free", "classes": "rest,fist", "duration_s": 200, "seed": 3, **rig}
    frozen, following = (
        controls(api.run("sim:skill=1", model=model, adapt=adapt, **free))
        for adapt in ("off", "unsupervised")
    )
    assert following.std() < 1.3 * frozen.std()
    if start != "prior":  # That has seen no fist, so rest lies near its threshold either way.
        assert np.mean(following > 0) < np.mean(frozen > 0) + 0.1


def test_a_start_from_the_prior_replaces_no_model_that_has_learnt_more():
    first, short, long = (
        rolandic_json("cursor", *SIM, "--model", "prior", "--trials", n) for n in (4, 2, 6)
    )
    assert [run["promoted"] for run in (first, short, long)] == [True, False, True]
    assert "prior" in short["promotion"] and Path(first["model"]).name in short["promotion"]


def test_a_free_run_adapts_without_trials_and_verifies():
    free = {"task": "free", "model": "prior", "duration_s": 16, "seed": 1}
    following, frozen = (api.run("sim:skill=1", adapt=a, **free) for a in ("unsupervised", "off"))
    assert controls(following)[-20:].tolist() != controls(frozen)[-20:].tolist()
    assert api.replay(following.recording, verify=True).verified


def test_each_day_goes_on_from_the_last_in_bounded_space_and_verifies(monkeypatch):
    monkeypatch.setattr(lms_pair, "_REMEMBERED_TRIALS", 5)
    days = [rolandic_json("cursor", *SIM, "--trials", 4) for _ in range(2)]
    models = [load_model(Path(day["model"])) for day in days]
    learnt = np.cumsum([sum(trial["adapted"] for trial in day["trials"]) for day in days])
    assert [model.origin.labelled_trials for model in models] == learnt.tolist()
    assert len(models[1].readout.filters.inputs) == 5 < learnt[1] and days[1]["promoted"]
    assert rolandic_json("replay", days[1]["recording"], "--headless", "--verify")["verified"]


def test_the_hand_starts_from_a_prior_of_its_own():
    run = rolandic_json("hand", *SIM, "--model", "prior", "--trials", 4)
    assert {trial["target"] for trial in run["trials"]} == {"rest", "fist"}
    assert run["accuracy"] is not None


def test_an_unknown_or_contradicted_mode_is_refused():
    assert "unsupervised" in refusal("cursor", *SIM, "--adapt", "sometimes")
    assert "unsupervised and off" in refusal(
        "cursor", *SIM, "--adapt", "unsupervised", "--no-adapt"
    )


def test_a_runs_lms_step_ends_with_the_run():
    saved = [
        load_model(api.run("sim:skill=1", model="prior", trials=2, seed=1, **step).model).readout
        for step in ({"lms_step": 0.5}, {})
    ]
    assert saved[0].step == saved[1].step and saved[0].filters != saved[1].filters
