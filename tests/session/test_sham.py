"""Yoked sham and transfer runs, with simulated subjects."""

import shutil
from collections import Counter

import numpy as np
import pytest

from rolandic.core import api
from rolandic.core.decoding.evidence import ControlProbabilities, EvidenceAccumulator
from rolandic.core.devices.sources.source import SourceSettings
from rolandic.core.engine.engine import Engine
from rolandic.core.errors import InputError
from rolandic.core.io.run_file.run_log import Column
from rolandic.core.io.run_file.run_reader import open_run
from rolandic.core.process import execute
from rolandic.core.session.dealing import next_share
from rolandic.core.session.donors import donor_warnings, read_yoke
from rolandic.core.session.settings import Donors, RunSettings
from rolandic.core.signal.inputs import Break, Chunk, Marker
from rolandic.core.store.blinding import BlindingFilter
from rolandic.core.tasks.settings import TaskSettings, Timing

pytestmark = pytest.mark.slow

CONTINUOUS = {"kind": "hand", "options": {"mode": "continuous"}}


@pytest.fixture(scope="module")
def play(tmp_path_factory, sim_model):
    folder = tmp_path_factory.mktemp("runs")

    def play(*donors, skill=1, seed=1, model=sim_model, duration_s=None, **task):
        plan = RunSettings(
            source=SourceSettings(spec=f"sim:skill={skill}"),
            task=TaskSettings(**task),
            model=str(model),
            seed=seed,
            duration_s=duration_s,
            data_dir=folder,
        )
        paths = tuple(donor.path for donor in donors)
        yoked = Donors(own=paths, of_groups=[paths] if paths else [])
        return open_run(execute(plan.replace(donors=yoked)).recording)

    return play


@pytest.fixture(scope="module")
def donor(play):
    return play(trials=8)


@pytest.fixture(scope="module")
def sham(play, donor):
    """A subject with no skill, for more than twice as many trials as the donor had."""
    return play(donor, skill=0, seed=2, trials=20)


def results(trials):
    return [(trial.target, trial.result, trial.score) for trial in trials]


def test_each_trial_is_a_donors_of_the_same_target_and_none_comes_again_early(donor, sham):
    assert Counter(results(sham.trials[:8])) == Counter(results(donor.trials))
    assert Counter(results(sham.trials[8:16])) == Counter(results(donor.trials))
    assert results(sham.trials[:8]) != results(sham.trials[8:16])


def test_the_true_decoder_runs_learns_and_is_recorded_as_without_a_yoke(play, sham):
    """Of two targets the simulated subject heeds only the cue, so their signal is the same."""
    real = play(skill=0, seed=2, trials=20)
    assert sham.decoded_trials == real.trials == real.decoded_trials != sham.trials
    assert np.array_equal(sham.decoded_control(), real.decoded_control(), equal_nan=True)
    assert np.array_equal(real.decoded_control(), real.frames()[:, -1:], equal_nan=True)
    assert sham.frames().shape == real.frames().shape
    assert (len(next(real.frame_rows())), len(next(sham.frame_rows()))) == (9, 10)


def test_the_control_has_no_seams(donor, sham):
    shown, own = (np.diff(run.frames()[:, Column.CONTROL]) for run in (sham, donor))
    assert np.nanmax(np.abs(shown)) <= 1.2 * np.nanmax(np.abs(own))
    assert np.nanstd(shown) == pytest.approx(np.nanstd(own), rel=0.1)
    assert np.nanmin(np.abs(shown)) > 0


def test_a_sham_run_verifies_with_no_donor_and_not_with_another_model(play, donor, tmp_path):
    copy = open_run(shutil.copy(donor.path, tmp_path))
    run = play(copy, trials=2, seed=3)
    copy.path.unlink()
    assert api.replay(run.path, verify=True).verified
    model = run.header.setup.model
    other = model.replace(readout=model.readout.replace(centre=np.add(model.readout.centre, 0.01)))
    differing = api.replay(run.path, verify=True, model=other)
    assert differing.verified is False and "decoded_1" in differing.verification


def frames_of(run, *inputs, **changes):
    engine = Engine(run.header.info, run.header.setup.model_copy(update=changes))
    values = run.recording.read(0, run.recording.n_samples).values
    items = (Chunk(values[i], np.zeros(1)) if isinstance(i, slice) else i for i in inputs)
    return [output.frame for item in items for output in engine.push(item)]


def test_a_fault_voids_and_pauses_a_sham_run_as_it_does_a_real_one(sham):
    inputs = slice(1000), Break(reason="a stall"), slice(1000, 5000)
    real, shown = frames_of(sham, *inputs, yoke=None), frames_of(sham, *inputs)
    seen = [[(f.scene.phase, f.fault, f.control is None) for f in run] for run in (real, shown)]
    assert seen[0] == seen[1]
    assert next(frame.trial for frame in shown if frame.trial).outcome == "void"


def test_probabilities_and_commands_follow_what_is_shown_and_nothing_else(sham):
    frames = [frame for frame in frames_of(sham, slice(9000)) if frame.control is not None]
    of_control, accumulator = ControlProbabilities("ab"), EvidenceAccumulator(2, 0.7, 1)
    expected = [of_control.push(frame.control) for frame in frames]
    assert [list(frame.probabilities.values()) for frame in frames] == expected
    commands = [frame.command for frame in frames]
    assert any(commands)
    assert commands == [{0: "left", 1: "right"}.get(accumulator.push(p)) for p in expected]
    assert [frame.command for frame in BlindingFilter(True).select(frames)] == commands
    hidden = BlindingFilter(True, feedback=False).select(frames)
    hidden += frames_of(sham, slice(9000), task=sham.header.setup.task.replace(feedback=False))
    assert not any(frame.probabilities or frame.command for frame in hidden)


@pytest.mark.parametrize("late_rows", [0, 500])
def test_a_cue_from_outside_gets_a_donors_trial_even_if_it_is_late(donor, sham, late_rows):
    task = sham.header.setup.task.replace(cue_labels={"up": "right"}, interval_s=(1, 3))
    inputs = slice(1000 + late_rows), Marker(label="up", row=1000), slice(1000 + late_rows, 2000)
    trials = [frame.trial for frame in frames_of(sham, *inputs, task=task) if frame.trial]
    assert len(trials) == 1 and results(trials)[0] in results(donor.trials)


def test_other_times_than_the_donors_are_played_and_warned_of(play, donor):
    run = play(donor, skill=0, trials=4, timing=Timing(cue_s=3, feedback_s=5, blank_s=9), gain=2)
    assert [trial.outcome for trial in run.trials] == ["hit"] * 4
    assert np.isfinite(run.frames()[10:, Column.CONTROL]).all()
    (warning,) = donor_warnings([donor.path], run.header.setup.task)
    assert all(name in warning for name in (donor.path.name, "gain", "cue_s", "feedback_s"))
    assert donor_warnings([donor.path], TaskSettings(trials=4)) == []


def test_a_subject_sees_no_trial_again_in_a_later_run_until_all_are_used(donor):
    task = TaskSettings(trials=4)
    yoke = read_yoke([donor.path], task)
    shares = [next_share(yoke, task, [4] * n, "P1").trials["left"] for n in range(4)]
    assert {*shares[0], *shares[1]} == {*shares[2], *shares[3]} == {*yoke.trials["left"]}
    assert len({next_share(yoke, task, [], f"P{n}").trials["left"] for n in range(4)}) > 1


def test_donors_that_every_run_would_use_up_are_warned_of(donor):
    (warning,) = donor_warnings([donor.path], TaskSettings(trials=8))
    assert donor.path.name in warning and "8" in warning


def test_a_task_with_no_targets_replays_the_whole_run(play):
    donor = play(kind="free", duration_s=10)
    shown = play(donor, kind="free", seed=2, duration_s=25).frames()[:, Column.CONTROL]
    own = donor.frames()[:, Column.CONTROL]
    assert np.array_equal(shown[:190], own[:190], equal_nan=True)
    assert np.isfinite(shown[190:-1]).all()


def test_a_sham_hand_has_the_figures_of_both_controls(play, sim_hand_model):
    donor = play(model=sim_hand_model, trials=4, **CONTINUOUS)
    eager = {"kind": "hand", "options": {"mode": "continuous", "threshold": 0, "dwell_s": 0}}
    run = play(donor, model=sim_hand_model, skill=0, seed=2, trials=8, **eager)
    real = play(model=sim_hand_model, skill=0, seed=2, trials=8, **eager)
    assert run.decoded_metrics == real.ending.metrics == real.decoded_metrics != run.ending.metrics


@pytest.mark.parametrize(
    ("task", "named"),
    [
        (TaskSettings(kind="free"), "free"),
        (TaskSettings(options={"targets": 3}), "target-1"),
        (TaskSettings(classes=("feet", "hands")), "hands"),
    ],
)
def test_a_donor_that_cannot_serve_is_named(donor, task, named):
    with pytest.raises(InputError, match=named) as refusal:
        read_yoke([donor.path], task)
    assert donor.path.name in str(refusal.value)


def test_a_missing_donor_and_a_sham_one_are_refused(sham, tmp_path):
    for path in (tmp_path / "pilot.xdf", sham.path):
        with pytest.raises(InputError, match=path.name):
            read_yoke([path], TaskSettings())


def test_a_transfer_run_is_scored_but_shows_nothing_of_it_and_has_no_yoke(play, donor):
    run = play(donor, trials=8, seed=2, feedback=False)
    assert [trial.outcome for trial in run.trials] == ["hit"] * 8
    assert not {*results(run.trials)} & {*results(donor.trials)}
    scenes = [frame.scene for frame in frames_of(run, slice(None))]
    assert {(s.cursor, s.outcome, s.feedback) for s in scenes} == {(None, None, False)}
    assert {scene.phase for scene in scenes if scene.target} == {"cue", "feedback"}
    assert api.replay(run.path, verify=True).verified


def test_a_transfer_runs_hand_stays_open_and_its_figures_are_the_decoders(play, sim_hand_model):
    eager = {"kind": "hand", "options": {"mode": "continuous", "threshold": -0.5, "dwell_s": 0}}
    run = play(model=sim_hand_model, skill=0, trials=8, feedback=False, **eager)
    assert not run.frames()[:, Column.HAND].any() and run.ending.metrics["false_per_minute"] > 0
