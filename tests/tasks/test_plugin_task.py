"""A task that a plug-in adds works everywhere, and its recordings outlive it."""

import runpy
from dataclasses import dataclass
from pathlib import Path

import pytest

from rolandic.core import api
from rolandic.core.io.run_file.run_reader import open_run
from rolandic.core.store.store import Store
from rolandic.core.tasks.machine import TaskMachine
from rolandic.core.tasks.registry import TASKS
from rolandic.core.tasks.settings import TaskSettings
from rolandic.core.tasks.shapes import Cue
from rolandic.core.tasks.yoke import DonorTrial, Yoke
from tests.commands import refusal, rolandic_json
from tests.tasks import playing

pytestmark = pytest.mark.slow

EXAMPLE = Path(__file__).resolve().parents[2] / "docs" / "examples" / "task_plugin.py"


@pytest.fixture
def tug():
    runpy.run_path(str(EXAMPLE))
    yield
    TASKS.pop("tug", None)


def play(sim_model, *options):
    source = ("--source", "sim:skill=1", "--model", sim_model, "--subject", "S1", "--seed", 1)
    return rolandic_json("run", "tug", *source, "--trials", 4, "--headless", *options)


def test_it_is_played_verified_and_replayed_under_other_settings(tug, sim_model):
    run = play(sim_model, "--set", "goal=0.5", "--set", "feedback_s=4")
    assert (run["task"], run["hits"], run["chance"]) == ("tug", 4, 0.5)
    task = open_run(run["recording"]).header.setup.task
    assert (task.options, task.timing.feedback_s) == ({"goal": 0.5}, 4)
    assert rolandic_json("replay", run["recording"], "--verify", "--headless")["verified"]
    assert api.replay(run["recording"], goal=1).timeouts == 4


def test_a_protocol_can_name_it(tug, sim_model, tmp_path):
    (tmp_path / "p.toml").write_text('name = "P"\n[online.task]\nkind = "tug"\ntrials = 2')
    run = api.run(task="tug", model=sim_model, protocol=tmp_path / "p.toml")
    assert (len(run.trials), open_run(run.recording).header.deviations) == (2, ())


def test_without_the_plug_in_its_run_is_listed_and_reported_but_not_replayed(tug, sim_model):
    run = play(sim_model)
    del TASKS["tug"]
    (stored,) = Store().subject("S1").runs()
    assert stored.summary.accuracy == run["accuracy"]
    assert "Tug" in api.report(run["recording"]).read_text("utf-8")
    assert "--plugin" in refusal("replay", run["recording"], "--headless")


def test_a_wrong_task_or_setting_is_named_before_anything_is_written(tug, data_dir):
    assert "tug" in refusal("run", "tog", "--headless")
    assert "goal" in refusal("run", "tug", "--set", "goal=2", "--headless")
    assert "targets" in refusal("run", "tug", "--targets", 3, "--headless")
    assert not data_dir.exists()
    with pytest.raises(api.InputError, match="a/b"):
        api.register_task(api.TaskSpec(name="a/b", title="Slash"))


def rings(scenes):
    return [s.share for scene in scenes for s in scene.shapes if type(s).__name__ == "Ring"]


def test_its_shape_is_hidden_in_a_transfer_run(tug):
    shown, hidden = (
        playing.play(playing.task(kind="tug", trials=2, feedback=feedback), playing.obedient)[1]
        for feedback in (True, False)
    )
    assert rings(shown) and not rings(hidden)
    assert any(scene.find(Cue) for scene in hidden)


def test_under_sham_its_shape_follows_the_donor(tug):
    rightward = DonorTrial(control=[[1.0]] * 200, start=20, stop=120)
    yoke = Yoke(trials={"left": (rightward,), "right": (rightward,)}, idle=([[1.0], [1.0]],))
    sham = TaskMachine(TaskSettings(kind="tug", trials=2), 250.0, 1, yoke)
    assert min(rings(playing.play(sham, lambda scene: [-1])[1])) > 0


@dataclass(frozen=True)
class Misspelt(api.Shape):
    size: float
    interpolated = "sise"


def test_a_shape_that_could_not_reach_the_window_is_refused():
    @dataclass(frozen=True)
    class Local(api.Shape):
        size: float

    for shape, named in ((Local, "top level"), (api.Target, "api.Shape"), (Misspelt, "sise")):
        with pytest.raises(api.InputError, match=named):
            api.register_shape(shape, print)
