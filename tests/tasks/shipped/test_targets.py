import pytest

from rolandic.core import api
from rolandic.core.tasks.frame import Outcome
from tests.commands import refusal
from tests.tasks.playing import COMPASS, obedient, play, task

THREE, FIVE = ("left", "right", "feet"), ("rest", *COMPASS)


@pytest.mark.parametrize(
    ("classes", "options", "names"),
    [
        (COMPASS, {}, "left right hands feet"),
        (("rest", "left", "right", "hands"), {"layout": "up-down"}, "hands rest"),
        (COMPASS, {"layout": "left-right"}, "left right"),
        (COMPASS, {"targets": 2}, "left right"),
        (COMPASS, {"targets": 8}, "hands target-2 right target-4 feet target-6 left target-8"),
        (THREE, {}, "target-1 target-2 feet target-4"),
        (THREE, {"targets": 3}, "feet right left"),
        (FIVE, {}, "left right hands rest"),
        (("rest", "feet", "hands", "fist"), {}, "feet hands fist rest"),
        (("left", "right"), {}, "left right"),
        (("rest", "hands"), {}, "hands rest"),
        (("left", "right"), {"table": [{"x": 20, "name": "cup"}, {"x": 90}]}, "cup right"),
    ],
)
def test_every_target_can_be_hit_by_the_control_that_it_asks_for(classes, options, names):
    names = names.split()
    machine = task(kind="targets", classes=classes, options=options, trials=len(names))
    assert [target.name for target in machine.paradigm.targets] == names
    trials, _ = play(machine, obedient)
    assert [trial.outcome for trial in trials] == [Outcome.HIT] * len(names)


def test_in_one_dimension_the_cursor_keeps_to_its_line_and_may_time_out():
    machine = task(kind="targets", classes=COMPASS, options={"layout": "left-right"}, trials=1)
    (trial,), scenes = play(machine, lambda scene: [0, 1])
    assert {scene.cursor for scene in scenes} == {None, (0, 0)}
    assert (trial.outcome, trial.duration_s) == (Outcome.TIMEOUT, 8)


def test_outside_cues_get_a_target_for_each_class():
    machine = task(kind="targets", classes=THREE, cue_labels={name: name for name in THREE})
    assert tuple(target.name for target in machine.paradigm.targets) == THREE


def test_time_outs_count_against_the_accuracy_and_not_against_valid_correct(sim_model):
    settings = {"model": sim_model, "seed": 1, "trials": 8, "feedback_s": 2}
    run = api.run("sim:skill=1", task="targets", **settings)
    assert run.hits and run.timeouts and run.accuracy == run.hits / 8
    assert run.metrics == {"pvc": run.hits / (8 - run.timeouts)}


@pytest.mark.parametrize(
    ("table", "named"),
    [
        ([{"x": 10}], "two or more"),
        ([{"x": 10}, {"x": 55}], "centre"),
        ([{"x": 10, "name": "a"}, {"x": 90, "name": "a"}], "name"),
        ([{"x": 10}, {"x": 120}], "100"),
    ],
)
def test_a_table_that_cannot_be_played_is_refused(table, named):
    with pytest.raises(api.InputError, match=named):
        api.run(task="targets", table=table)


def test_two_classes_cannot_reach_targets_in_two_dimensions(sim_model):
    with pytest.raises(api.InputError, match="three or more"):
        api.run(task="targets", model=sim_model, table=[{"x": 10}, {"y": 10}])


@pytest.mark.parametrize(
    ("options", "told"),
    [({"targets": 4}, True), ({"targets": 2}, False), ({"layout": "up-down"}, False)],
)
def test_two_classes_play_two_targets_and_say_so_if_more_were_meant(sim_model, options, told):
    run = api.run(task="targets", model=sim_model, duration_s=0.1, **options)
    assert (run.chance, any("`targets=" in warning for warning in run.warnings)) == (0.5, told)


@pytest.mark.parametrize(("name", "most"), [("cursor", 5), ("targets", 8)])
def test_the_task_sets_the_limit_of_the_targets_option(name, most):
    assert str(most) in refusal("run", name, "--targets", most + 1, "--headless")
