import numpy as np
import pytest

from rolandic.core import api
from rolandic.core.io.run_file.run_log import Column
from rolandic.core.io.run_file.run_reader import open_run
from rolandic.core.tasks.frame import Outcome
from rolandic.core.tasks.settings import Timing
from rolandic.core.tasks.shipped.pursuit import Wanderer
from tests.tasks.playing import COMPASS, play, task


def pursuit(feedback_s=20, **settings):
    timing = Timing(feedback_s=feedback_s)
    return task(kind="pursuit", classes=COMPASS, trials=2, timing=timing, **settings)


def chase(scene):
    offset = np.subtract(scene.goal, scene.cursor) if scene.cursor else np.zeros(2)
    return offset / (np.hypot(*offset) or 1)


def test_the_target_wanders_about_as_far_as_in_the_papers_simulator():
    """There a cursor at the centre scores 0.076, with a deviation of 0.034 a trial."""
    paths = np.array([[w.at(s) for s in range(61)] for w in (Wanderer(n, 5.5) for n in range(40))])
    assert np.hypot(*paths[:, 0].T) == pytest.approx(125 / 400, abs=0.003)
    assert (paths**2).sum(axis=2).mean() / 4 == pytest.approx(0.076, abs=0.015)
    assert np.abs(paths).max() < 1


def test_a_still_cursor_scores_the_baseline_and_a_chaser_far_less_on_the_same_paths():
    still, chased = (play(pursuit(), steer)[0] for steer in (lambda scene: [0, 0], chase))
    assert still[0].metrics != still[1].metrics
    for one, other in zip(still, chased, strict=True):
        assert one.metrics["mse"] == one.metrics["mse_still"] == other.metrics["mse_still"]
        assert other.metrics["mse"] < 0.3 * one.metrics["mse"]
        assert (other.outcome, other.result) == (Outcome.PLAYED, None)


@pytest.mark.parametrize(("wrap", "leftmost"), [(False, 0), (True, -1)])
def test_the_cursor_stops_at_the_edge_or_wraps(wrap, leftmost):
    _, scenes = play(pursuit(options={"wrap": wrap}), lambda scene: [1, 0])
    xs = [scene.cursor[0] for scene in scenes if scene.cursor]
    assert (min(xs), max(xs)) == pytest.approx((leftmost, 1), abs=0.03)


@pytest.mark.parametrize("feedback", [True, False])
def test_it_learns_toward_the_target_unless_the_cursor_is_unseen(feedback):
    machine, goals = pursuit(feedback_s=6, feedback=feedback), []
    for hop in range(1, 999):
        if ended := machine.step(hop, np.zeros(2), decodes=True, fault="", held=False):
            break
        goals += [machine.scene().goal] if machine.phase == "feedback" else []
    edges = [(750, 1250), (1250, 1750), (1750, 2250)]
    assert [(span.start, span.stop) for span in ended.spans] == (edges if feedback else [])
    ways = np.array(goals) / np.hypot(*np.transpose(goals))[:, None]
    for index, span in enumerate(ended.spans):
        assert span.position == pytest.approx(ways[40 * index :][:40].mean(axis=0), abs=0.05)


def test_a_run_has_no_accuracy_keeps_its_model_and_records_the_path(sim_model):
    run = api.run("sim:skill=1", task="pursuit", model=sim_model, seed=1, trials=2, feedback_s=10)
    assert (run.accuracy, run.chance, len(run.trials)) == (None, None, 2)
    assert api.load_model(run.model).origin.adapted_trials == 2

    stored = open_run(run.recording)
    cursor = stored.frames()[:, [Column.CURSOR_X, Column.CURSOR_Y]]
    moved = np.diff(cursor[:, 0], prepend=0) != 0
    errors = ((cursor - stored.goals()) ** 2).sum(axis=1)[moved] / 4
    assert np.nanmean(errors) == pytest.approx(run.metrics["mse"])

    replayed = api.replay(run.recording, adapt=False, wrap=True)
    assert replayed.metrics["mse_still"] == pytest.approx(run.metrics["mse_still"])


def test_a_recording_of_other_cues_cannot_be_played_as_pursuit(sim_model):
    cued = api.run(task="cue", trials=2).recording
    with pytest.raises(api.InputError, match="pursuit"):
        api.replay(cued, task="pursuit", model=sim_model)
    with pytest.raises(api.InputError, match="pursuit"):
        api.run(str(cued), task="pursuit", model=sim_model)
