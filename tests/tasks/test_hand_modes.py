"""The graded and the self-paced hand, and the figures that score a hand by events."""

from functools import partial

import numpy as np
import pytest
from scipy.signal import lfilter

from rolandic.core import api
from rolandic.core.engine.commands import SetOption
from rolandic.core.errors import InputError
from rolandic.core.session.link import Link
from rolandic.core.session.session import Session, Step
from rolandic.core.session.settings import RunSettings
from rolandic.core.session.updates import Tick
from rolandic.core.tasks.frame import Frame, Outcome, Phase, Scene, Trial
from rolandic.core.tasks.paradigm import TrialTime
from rolandic.core.tasks.settings import TaskSettings
from rolandic.core.tasks.shapes import Gauge, Hand
from rolandic.core.tasks.shipped.hand import TASK
from rolandic.core.tasks.shipped.hand.closures import meter_for
from rolandic.core.tasks.shipped.hand.options import HandOptions

MINUTE = 1200


def hand(classes=("rest", "fist"), **options):
    return TASK.paradigm_of(TaskSettings(kind="hand", classes=classes, options=options))


def scenes(paradigm, controls, target=None):
    shown = []
    for control in controls:
        paradigm.follow(None if control is None else np.array([control]))
        shown.append(paradigm.scene(Phase.FEEDBACK, target, None))
    return shown


def poses(paradigm, controls):
    return np.array([scene.hand for scene in scenes(paradigm, controls)])


def resting(minutes, seed):
    """Noise with the memory of a decoder's window."""
    noise = np.random.default_rng(seed).normal(size=round(minutes * MINUTE))
    return lfilter(np.ones(8) / 8**0.5, 1, noise) - 1


def self_paced(**options):
    paradigm = hand(mode="self-paced", **options)
    paradigm.set_baseline(resting(3, seed=0).tolist())
    return paradigm


def per_open_minute(closed):
    return np.sum(np.diff(closed) > 0) * MINUTE / np.sum(closed == 0)


@pytest.mark.parametrize(
    ("movement", "side", "shown"),
    [("fist", "auto", "right"), ("left", "auto", "left"), ("fist", "both", "both")],
)
def test_the_side_is_the_one_asked_for_or_else_calibrated(movement, side, shown):
    assert scenes(hand(("rest", movement), side=side), [0])[0].find(Hand).side == shown


def test_the_graded_hand_closes_while_above_holds_just_below_and_then_opens():
    graded = hand(mode="graded", closing_s=4, triggers="always")
    closing = scenes(graded, [1] * 60)
    assert np.diff([scene.hand for scene in closing[-20:]]) == pytest.approx(1 / 80)
    holding = scenes(graded, [0.25] * 100)
    assert 0.4 < holding[30].hand == holding[-1].hand < 1
    assert closing[-1].trigger and not holding[-1].trigger
    opening = poses(graded, [-1] * 80)
    assert 0 < opening[20] < holding[-1].hand and opening[-1] == 0
    assert poses(graded, [1] * 200 + [None])[-2:].tolist() == [1, 0]


def test_a_cued_trigger_needs_a_fist_to_be_asked_for():
    cued = hand(mode="continuous", triggers="cued")
    asked = [scenes(cued, [1] * 60, target)[-1] for target in (None, *cued.targets)]
    assert [(scene.hand, scene.trigger) for scene in asked] == [(1, False), (1, False), (1, True)]


@pytest.mark.parametrize("asked", [0.5, 2])
def test_long_rest_closes_the_hand_about_as_often_as_was_asked(asked):
    rate = per_open_minute(poses(self_paced(false_per_minute=asked), resting(40, seed=1)))
    assert 0.6 * asked < rate < 1.5 * asked


def test_the_threshold_follows_a_drift_in_level_and_in_size():
    rest = resting(30, seed=2) + 1
    drifting = rest * np.linspace(1, 3, len(rest)) + np.linspace(-1, 4, len(rest))
    assert 1 < per_open_minute(poses(self_paced(), drifting)) < 4  # It lags a steady rise a little.
    assert poses(hand(mode="continuous"), drifting)[-5 * MINUTE :].mean() > 0.9


def test_the_threshold_learns_nothing_during_stimulation():
    paradigm = self_paced()
    paradigm.stimulated = True
    assert (
        len({scene.find(Gauge).threshold for scene in scenes(paradigm, 9 * resting(1, seed=4))})
        == 1
    )


def test_frequent_fists_hardly_raise_the_threshold():
    rest = resting(5, seed=3)
    fists = rest + 2 * (np.arange(len(rest)) // 80 % 2)
    idle, busy = (
        np.mean([scene.find(Gauge).threshold for scene in scenes(self_paced(), controls)[MINUTE:]])
        for controls in (rest, fists)
    )
    assert busy - idle < 0.5  # The mean control rises by 1.


def test_a_hand_that_was_closed_before_the_cue_has_detected_nothing():
    paradigm, results = self_paced(), []
    for before, during in (([3] * 40, [3] * 40), ([-2] * 40, [3] * 40)):
        scenes(paradigm, before)
        paradigm.begin()
        for hop, control in enumerate(during, 1):
            assert scenes(paradigm, [control])
            paradigm.play(np.array([control]), TrialTime(hop / 20, 2, hop / 40))
        results.append((paradigm.scene(Phase.RESULT, None, None).hand, paradigm.decide().name))
    assert results == [(1, "rest"), (1, "fist")]


@pytest.mark.parametrize("mode", ["self-paced", "continuous", "graded"])
def test_events_are_counted_and_closed_time_is_not_rest(mode):
    meter, targets = meter_for(HandOptions(mode=mode)), hand().targets
    fists_s, rest_s = (10, 30), 35.05
    closed_s = ((11, 12), (14.5, 15), (20, 30.5), (60, 60))
    for hop in range(1, 56 * 20 + 1):
        now_s = hop / 20
        asked = any(onset_s < now_s <= onset_s + 4 for onset_s in fists_s)
        closed = any(start_s < now_s <= stop_s for start_s, stop_s in closed_s)
        phase, target = (Phase.FEEDBACK, targets[1]) if asked else (Phase.BLANK, None)
        ended = {"target": "fist", "result": None, "outcome": Outcome.MISS, "score": 0}
        trial = Trial(onset_s=now_s - 4, duration_s=4, **ended) if now_s - 4 in fists_s else None
        scene = Scene(phase, target, targets, hand=float(closed))
        meter.add(Frame(hop, hop, now_s, scene, np.zeros(1), trial=trial), None)
    assert meter.metrics() == pytest.approx(
        {
            "detected": 0.5,
            "detected_by_chance": (3.5 + 4 + 4)
            / 56,  # The second closure is 3.5 s after the first.
            "delay_s": 1.05,
            "false_per_minute": 60 / rest_s,
            "rest_minutes": rest_s / 60,
            "closed_share": 12 / 56,
            "closed_at_rest": 9.95 / 45,
        }
    )


def test_a_hand_that_ignores_the_cues_detects_what_chance_does():
    paradigm, meter = hand(mode="continuous"), meter_for(HandOptions(mode="continuous"))
    ended = {"result": None, "outcome": Outcome.MISS, "score": 0, "duration_s": 4}
    for hop, control in enumerate(2 * (resting(60, seed=5) + 1.3), 1):
        paradigm.follow(np.array([control]))
        target = paradigm.targets[(hop - 1) // 80 % 2]
        scene = paradigm.scene(Phase.FEEDBACK, target, None)
        trial = None if hop % 80 else Trial(onset_s=hop / 20 - 4, target=target.name, **ended)
        meter.add(Frame(hop, hop, hop / 20, scene, np.zeros(1), trial=trial), None)
    metrics = meter.metrics()
    assert 0.3 < metrics["detected"] < 0.9
    assert metrics["detected_by_chance"] == pytest.approx(metrics["detected"], abs=0.04)


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fist")
    cued = api.run(
        "sim:skill=0.9", task="cue", classes="rest,fist", trials=20, seed=1, data_dir=folder
    )
    return api.calibrate([cued.recording], classes="rest,fist").model


def test_a_self_paced_run_detects_fists_verifies_and_keeps_its_rest(model):
    settings = {"mode": "self-paced", "false_per_minute": 1, "trials": 8, "seed": 2}
    summary = api.run("sim:skill=0.9", task="hand", model=model, **settings)
    fists = [trial.result == "fist" for trial in summary.trials if trial.target == "fist"]
    assert summary.metrics["detected"] == np.mean(fists) >= 0.75
    assert api.replay(summary.recording, verify=True).verified
    assert api.load_model(summary.model).held_out_rest == model.held_out_rest
    eager = api.replay(summary.recording, false_per_minute=10)
    assert eager.metrics["closed_share"] > summary.metrics["closed_share"]


def test_self_pacing_is_refused_without_a_calibrated_rest(model, tmp_path):
    for lacking in (model.model_copy(update={"held_out_rest": None}), "none", "prior"):
        with pytest.raises(InputError, match=r'classes="rest,fist".*model="prior"'):
            api.run("sim", task="hand", model=lacking, mode="self-paced", out=tmp_path / "run.xdf")
    assert not (tmp_path / "run.xdf").exists()


def test_a_setting_that_the_mode_has_no_use_for_is_refused(model, tmp_path):
    run = partial(api.run, "sim", task="hand", model=model, duration_s=1, out=tmp_path / "a.xdf")
    with pytest.raises(InputError, match="false_per_minute"):
        run(false_per_minute=2)
    assert not (tmp_path / "a.xdf").exists()
    with pytest.raises(InputError, match="threshold"):
        api.replay(run().recording, mode="self-paced", threshold=9)


def test_the_operator_moves_the_threshold_and_the_run_verifies(model):
    thresholds = []

    def watch(update):
        if isinstance(update, Tick):
            thresholds.append(update.frame.scene.find(Gauge).threshold)
            if len(thresholds) == 20:
                link.send(SetOption(name="dwell_s", value=3))
                link.send(SetOption(name="threshold", value=-9))

    link = Link(watch)
    task = TaskSettings(kind="hand", trials=1, options={"mode": "continuous"})
    plan, step = RunSettings(task=task, model=model, seed=1), Step()
    with Session(link=link) as session:
        summary = session.play(plan, step, 1)
    assert (thresholds[19], thresholds[21]) == (0.5, -9)
    assert summary.metrics["closed_share"] > 0.7
    assert any("dwell_s" in warning for warning in summary.warnings)
    assert api.replay(summary.recording, verify=True).verified
    assert plan.adjusted(step.adjustments).task.options["threshold"] == -9


def test_a_protocol_that_would_self_pace_from_the_prior_is_refused_beforehand(model, tmp_path):
    api.save_model(model, tmp_path / "calibrated.json")
    step = 'version = 2\nname = "A"\n[[steps]]\ntask = "hand"\nmode = "self-paced"\nmodel = "{}"'
    for name, n_mistakes in (("prior", 1), ("none", 1), ("calibrated.json", 0)):
        (tmp_path / "a.toml").write_text(step.format(name))
        mistakes = api.check_protocol(tmp_path / "a.toml").mistakes
        assert ["rest,fist" in mistake for mistake in mistakes] == [True] * n_mistakes
