"""Adapting with no label, and learning on from day to day."""

from dataclasses import replace
from itertools import count
from pathlib import Path

import numpy as np
import pytest

from rolandic.core import api
from rolandic.core.calibration.segments import recording_hops
from rolandic.core.decoding.model import load_model
from rolandic.core.decoding.online.tangent_learner import TangentLearner
from rolandic.core.decoding.training import running_ridge
from rolandic.core.io.run_file.run_log import column_names
from rolandic.core.io.run_file.run_reader import open_run
from rolandic.core.signal.hops import HopCutter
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
    assert margins[1] < 0.5 * margins[0] and hits(following, 20) >= 0.9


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


@pytest.mark.parametrize("name", ["left", "right"])
def test_a_run_from_the_prior_that_begins_with_twelve_of_one_class_keeps_it(name):
    recording = subject(each=20, seed=1)
    kept = sorted(recording.markers, key=lambda cue: cue.label != name)[7:21]
    rest = subject(each=20, seed=2)
    values, quiet = (one.read(0, one.n_samples).values for one in (recording, rest))
    # A cue lasts 240 samples. The 80 after each are rest, of which three lie between two trials.
    pauses = np.concatenate([quiet[cue.row + 240 :][:80] for cue in rest.markers])
    pieces = [
        np.vstack((np.roll(pauses, -240 * n, axis=0)[:240], values[cue.row :][:240]))
        for n, cue in enumerate(kept)
    ]
    signal = np.vstack((pauses[-480:], *pieces, pauses[:80]))
    stretch = replace(
        recording,
        n_samples=len(signal),
        markers=tuple(cue.replace(row=720 + 480 * n) for n, cue in enumerate(kept)),
        read=lambda a, b: Chunk(signal[a:b], np.arange(a, b) / 160),
    )
    run = api.replay(stretch, model="prior", adapt="unsupervised")
    assert [trial.result for trial in run.trials[:12]] == [name] * 12


@pytest.mark.parametrize("cap", [("C4", "C3"), ("C4", "C3", "Cz"), ("CP4", "CP3", "O1", "Fp1")])
def test_the_prior_serves_a_small_cap(cap):
    run = api.replay(subject(channels=cap, seed=1), model="prior", adapt="unsupervised")
    assert hits(run, 12) >= 0.9


@pytest.mark.parametrize(("n_unlabelled", "own"), [(1, True), (9, True), (10, False)])
def test_a_calibration_gets_its_filters_back_after_a_few_unlabelled_trials(
    models, n_unlabelled, own
):
    recording, now = subject(each=6, seed=1), models["auto"]
    learner, cues = TangentLearner.from_model(now, recording.info), recording.markers
    hops = recording_hops(recording, HopCutter(recording.info))
    for number, cue in enumerate(cues[: n_unlabelled + 1]):
        for hop in hops:
            learner.add_hop(hop, clean=True)
            if hop.end_sample >= cue.row + 240:
                break
        if number < n_unlabelled:
            now = learner.follow(np.zeros(1), cue.row, hop.end_sample, now)()
            assert now.features != models["auto"].features
            saved = learner.with_history(now)
        else:
            now = learner.learn(cue.label, cue.row, hop.end_sample, now)()
    assert [model.features == models["auto"].features for model in (now, saved)] == [own, own]
    assert saved.history.in_use != own


def controls(summary):
    run = open_run(summary.recording)
    names = column_names(run.n_axes, run.header)
    column = next(n for n, name in enumerate(names) if "control" in name.lower())
    return np.array(list(run.frame_rows()))[-2401:-1, column]


@pytest.mark.parametrize("start", ["calibration", "regression", "prior"])
def test_minutes_of_rest_with_no_trials_do_not_raise_the_gain(start):
    rig = {"montage": ["FC3", "FC4", "C3", "C4", "CP3", "CP4"], "rate_hz": 80}
    model = "prior"
    if start != "prior":
        cued = api.run("sim:skill=1", task="cue", classes="rest,fist", trials=24, seed=100, **rig)
        model = api.calibrate([cued.recording]).model
    if start == "regression":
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
        assert np.mean(following > 0) < np.mean(frozen > 0) + 0.05


def test_a_free_run_leaves_a_calibration_its_filters():
    cued = api.run("sim:skill=1", task="cue", trials=16, seed=100)
    model = api.calibrate([cued.recording]).model
    with api.Session("sim:skill=1", seed=3) as session:
        session.run("cursor", model=model, trials=2)
        session.run("free", adapt="unsupervised", duration_s=60)
        after = load_model(session.run("cursor", adapt="supervised", trials=2).model)
    assert after.features == model.features and not after.history.in_use


def test_a_start_from_the_prior_replaces_no_model_that_has_learnt_more():
    first, short, long = (
        rolandic_json("cursor", *SIM, "--model", "prior", "--trials", n) for n in (4, 2, 6)
    )
    assert [run["promoted"] for run in (first, short, long)] == [True, False, True]
    assert "prior" in short["promotion"] and Path(first["model"]).name in short["promotion"]


@pytest.mark.parametrize("failing", [1, 3])
def test_a_trial_that_cannot_be_fitted_costs_that_trial_alone(monkeypatch, failing):
    learning, calls = running_ridge.RunningRidge.learning, count()

    def flawed(ridge, *trial):
        if next(calls) == failing:
            raise np.linalg.LinAlgError("no convergence")
        return learning(ridge, *trial)

    monkeypatch.setattr(running_ridge.RunningRidge, "learning", flawed)
    run = api.run("sim:skill=1", model="prior", trials=4, seed=1)
    assert load_model(run.model).history.n_trials == sum(t.adapted for t in run.trials) - 1


def test_a_free_run_adapts_without_trials_and_verifies():
    free = ("free", *SIM, "--model", "prior", "--duration", 16)
    runs = [rolandic_json(*free, "--adapt", mode) for mode in ("unsupervised", "off")]
    logs = [open_run(Path(run["recording"])).log() for run in runs]
    counts = [sum(entry.event.kind == "model" for entry in log) for log in logs]
    assert counts[0] > counts[1] == 1
    assert rolandic_json("replay", runs[0]["recording"], "--headless", "--verify")["verified"]


def test_each_day_goes_on_from_the_last_in_bounded_space_and_verifies(monkeypatch):
    monkeypatch.setattr(running_ridge, "_KEPT_TRIALS", (5, 5))
    days = [rolandic_json("cursor", *SIM, "--trials", 4) for _ in range(2)]
    histories = [load_model(Path(day["model"])).history for day in days]
    learnt = np.cumsum([sum(trial["adapted"] for trial in day["trials"]) for day in days])
    assert [history.n_trials for history in histories] == learnt.tolist()
    assert len(histories[1].tangents) == 5 < learnt[1] and days[1]["promoted"]
    assert rolandic_json("replay", days[1]["recording"], "--headless", "--verify")["verified"]


def test_a_calibration_keeps_its_own_filters_until_it_has_many_trials(models, monkeypatch):
    def scores():
        return [t.score for t in api.replay(subject(each=4, seed=1), model=models["auto"]).trials]

    own = scores()
    monkeypatch.setattr("rolandic.core.decoding.online.tangent_learner._TAKEOVER_TRIALS", 20)
    refitted = scores()
    assert refitted[:4] == own[:4] and refitted[5] != own[5]
    assert np.array_equal(np.sign(refitted), np.sign(own))


def test_the_hand_starts_from_a_prior_of_its_own():
    run = rolandic_json("hand", *SIM, "--model", "prior", "--trials", 4)
    assert {trial["target"] for trial in run["trials"]} == {"rest", "fist"}
    assert run["accuracy"] is not None


def test_an_unknown_or_contradicted_mode_is_refused():
    assert "unsupervised" in refusal("cursor", *SIM, "--adapt", "sometimes")
    assert "unsupervised and off" in refusal(
        "cursor", *SIM, "--adapt", "unsupervised", "--no-adapt"
    )
