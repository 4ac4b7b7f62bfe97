"""A task that a plug-in adds works everywhere, and its recordings outlive it."""

import runpy
from pathlib import Path

import pytest

from rolandic.core import api
from rolandic.core.recordings.run_file.run_reader import open_run
from rolandic.core.store.store import Store
from rolandic.core.tasks.registry import TASKS
from tests.commands import refusal, rolandic_json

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
    assert (len(run.trials), open_run(run.recording).header.departures) == (2, ())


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
