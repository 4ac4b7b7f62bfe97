import random
from dataclasses import replace

import numpy as np
import pytest

from rolandic.core import api
from rolandic.core.engine.alerts.result_alerts import ResultAlerts
from rolandic.core.engine.commands import Stop
from rolandic.core.tasks.frame import Target, Trial
from rolandic.core.tasks.running_trial import LearningSpan
from tests.engine.planted import mirrored, planted

TWO = (Target("left", (-1.0,)), Target("right", (1.0,)))
OTHER = {"left": "right", "right": "left"}


def judge(pairs, targets=TWO, evidence=1.0):
    """Return the alerts, each timed by its trial's number, and the evidence to hand on."""
    results, alerts = ResultAlerts(targets, evidence), []
    for number, (asked, chosen) in enumerate(pairs, start=1):
        trial = Trial(onset_s=0, target=asked, result=chosen, outcome=None, score=0, duration_s=1)
        alerts += results.push(trial, number)
    alerts += results.conclude(len(pairs))
    return {alert.kind: alert.time_s for alert in alerts}, results.reversal_evidence


def playing(n_trials, accuracy, rng):
    asked = [name for _ in range(n_trials // 4 + 1) for name in rng.sample([*OTHER] * 2, 4)]
    return [(name, name if rng.random() < accuracy else OTHER[name]) for name in asked[:n_trials]]


@pytest.mark.parametrize("fault", ["leads", "classes"])
def test_reversed_results_are_named_with_their_causes_and_end_the_learning(play, s007, fault):
    if fault == "leads":
        run = play(planted(s007, mirrored))
    else:
        run = play(s007, cues={"T1": "right", "T2": "left"})
    (alert,) = run.alerts
    assert alert.kind == "reversed" and "reversed" in run.engine.learning.disqualification
    assert all(cause in alert.message for cause in ("leads", "`classes=`", "instructions"))
    later = [frame for frame in run.frames if frame.time_s >= alert.time_s]
    assert sum(bool(frame.trial) for frame in later) >= (2 if fault == "classes" else 0)
    assert all(frame.weights is None for frame in later)
    assert len(run.trials) == 15 and run.count("void") == 0


def test_a_run_that_ends_a_little_below_chance_says_so_once_and_has_stopped_learning(play, s007):
    run = play(s007, cues={"T1": "right", "T2": "left"}, until_s=52)
    assert (run.count("miss"), run.kinds) == (6, ["below-chance"])
    assert "leads" in run.alerts[0].message and "may be" in run.engine.learning.disqualification
    assert [trial.adapted for trial in run.trials[:6]] == [True] * 2 + [False] * 4
    assert run.engine.push(Stop())[0].frame.alerts == ()


def test_a_stuck_decoder_is_one_sided_and_its_model_is_not_disqualified(play, s007, s007_model):
    readout = s007_model.readout
    centre = readout.centre + 10 * np.sum(readout.filters.weights, axis=(0, 1))
    stuck = s007_model.replace(readout=readout.replace(centre=centre))
    cues = [marker for marker in s007.markers if marker.label != "T0"]
    uneven = [cue.replace(label="T1" if n % 5 else "T2") for n, cue in enumerate(cues)]
    run = play(replace(s007, markers=tuple(uneven)), model=stuck, adapt=False)
    assert run.count("hit") == 12 and run.kinds == ["one-sided"]
    assert "left" in run.alerts[0].message and not run.engine.learning.disqualification


@pytest.mark.parametrize(("n_trials", "n_runs"), [(15, 1000), (32, 1000), (120, 400)])
def test_at_most_one_run_in_fifty_at_chance_is_called_reversed(n_trials, n_runs):
    rng, evidence, called = random.Random(0), 1.0, 0
    for _ in range(n_runs):
        alerts, evidence = judge(playing(n_trials, 0.5, rng), evidence=evidence)
        called += "reversed" in alerts
    assert 0 < called <= n_runs / 50


def test_nine_misses_are_enough_and_fewer_at_the_end_of_a_run():
    rng = random.Random(0)
    assert judge(playing(20, 0, rng))[0] == {"reversed": 9}
    assert judge(playing(8, 0, rng))[0] == {"reversed": 8}


@pytest.mark.parametrize(("hits", "kinds"), [(2, ["reversed"]), (4, ["below-chance"]), (5, [])])
def test_no_run_ends_significantly_below_chance_without_an_alert(hits, kinds):
    asked = ["left", "right"] * 8
    chosen = [name if n < hits else OTHER[name] for n, name in enumerate(asked)]
    assert [*judge(list(zip(asked, chosen, strict=True)))[0]] == kinds


def test_a_reversal_in_mid_run_is_found_though_the_run_is_above_chance():
    rng = random.Random(0)
    assert 60 < judge(playing(60, 1, rng) + playing(20, 0, rng))[0]["reversed"] <= 80


def test_short_runs_add_up():
    rng = random.Random(0)
    first, evidence = judge(playing(6, 0, rng))
    assert "reversed" not in first and "reversed" in judge(playing(6, 0, rng), evidence=evidence)[0]


def test_being_stuck_on_the_rare_target_is_not_reversed():
    asked = ["left", "left", "right", "left", "left"] * 20
    assert [*judge([(name, "right") for name in asked])[0]] == ["one-sided"]


def test_following_one_sided_cues_is_not_one_sided():
    assert judge([("left", "left")] * 30)[0] == {}


def test_time_outs_are_neither():
    assert judge([("left", None), ("right", None)] * 20)[0] == {}


def test_in_a_row_of_targets_the_middle_hides_no_reversal():
    row = (*TWO, Target("middle", (0.0,)))
    pairs = [("left", "right"), ("middle", "middle"), ("right", "left")] * 6
    assert "reversed" in judge(pairs, row)[0]


@pytest.mark.parametrize(("sign", "kinds"), [(1, []), (-1, ["reversed"])])
def test_a_reversed_pursuit_is_named_and_its_model_does_not_become_current(sim_model, sign, kinds):
    model = api.load_model(sim_model)
    flipped = {key: sign * np.array(getattr(model.readout, key)) for key in ("weights", "contrast")}
    model = model.replace(readout=model.readout.replace(**flipped))
    run = api.run("sim:skill=1", task="pursuit", model=model, trials=4, feedback_s=40, seed=1)
    assert ([alert.kind for alert in run.alerts], run.promoted) == (kinds, not kinds)


def test_a_pursuit_that_leans_one_way_on_each_axis_is_not_reversed():
    results = ResultAlerts([Target("path", (0.0, 0.0))], 1.0)
    trial = Trial(onset_s=0, target="path", result=None, outcome="played", score=0, duration_s=60)
    wanted = np.array([0.7, -0.7])
    spans = [LearningSpan(0, 1, wanted, (wanted, -wanted))] * 150
    assert results.push(trial, 60, spans) + results.conclude(60) == []
