import numpy as np
import pytest

from rolandic.core import api
from rolandic.core.devices.sources.source import SourceSettings
from rolandic.core.engine.commands import SetAdapt, SetGain, Stop
from rolandic.core.engine.inputs import NewModel
from rolandic.core.io.run_file.run_reader import open_run
from rolandic.core.process import execute
from rolandic.core.session.commands import Proceed
from rolandic.core.session.link import Link
from rolandic.core.session.settings import RunSettings
from rolandic.core.session.updates import RunFinished, SessionBreak, Tick
from rolandic.core.tasks.settings import TaskSettings
from tests.commands import refusal, rolandic, rolandic_json

pytestmark = pytest.mark.slow

CUES = "T1=left,T2=right"


def refits(run):
    return sum(isinstance(entry.event, NewModel) for entry in open_run(run["recording"]).log())


def test_three_runs_from_the_prior_learn_as_one_run_of_the_same_trials(public_data):
    source = public_data / "eegmmidb" / "S007" / "S007R04.edf"
    options = ("run", "cursor", "--source", source, "--classes", CUES, "--model", "prior")
    whole = rolandic_json(*options, "--trials", 12, "--headless")
    parts = rolandic_json(*options, "--trials", 4, "--runs", 3, "--headless")["runs"]
    trials = [trial for run in parts for trial in run["trials"]]
    assert [t["result"] for t in trials] == [t["result"] for t in whole["trials"]]
    one, last = api.load_model(whole["model"]), api.load_model(parts[-1]["model"])
    assert one.origin.adapted_trials == last.origin.adapted_trials > 8
    np.testing.assert_allclose(*(m.readout.filters.weights for m in (last, one)), atol=0.01)
    assert all(api.replay(run["recording"], verify=True).verified for run in parts)
    too_many = rolandic(*options, "--runs", 2, "--headless")
    assert (too_many.status, "Run 1." in too_many.out, source.name in too_many.err) == (
        2,
        True,
        True,
    )


def test_a_hand_goes_on_training_itself_with_the_same_vote():
    options = ("--source", "sim:skill=1", "--trials", 2, "--runs", 2, "--seed", 1, "--headless")
    first, second = rolandic_json("run", "hand", *options)["runs"]
    assert (first["cued"] >= 20, second["cued"], refits(second)) == (True, 0, 2)
    votes = [open_run(run["recording"]).header.setup.task.options for run in (first, second)]
    assert votes[0]["vote_s"] == votes[1]["vote_s"] == [2.5, 3.5]


def test_a_protocols_runs_do_not_make_a_command_do_several(sim_model, tmp_path, data_dir):
    (tmp_path / "p.toml").write_text('name = "P"\n[online]\nruns = 8\ntask = { trials = 1 }')
    rolandic_json("cursor", "--protocol", tmp_path / "p.toml", "--model", sim_model, "--headless")
    assert len(list(data_dir.rglob("*.xdf"))) == 1


@pytest.mark.parametrize("ending", [Proceed(), Stop()])
def test_a_break_shows_the_signal_and_keeps_the_operators_changes(sim_model, tmp_path, ending):
    source, task = SourceSettings(spec="sim:skill=1"), TaskSettings(trials=1)
    plan = RunSettings(source=source, task=task, model=str(sim_model), out=tmp_path / "run.xdf")
    runs, script = [], []

    def operate(update):
        if isinstance(update, RunFinished):
            runs.append(update.summary)
        elif isinstance(update, SessionBreak):
            script.extend([SetGain(gain=2), SetAdapt(adapt=False), None, ending])
        elif isinstance(update, Tick) and script and (command := script.pop(0)):
            link.send(command)

    link = Link(operate)
    execute(plan.replace(runs=2, break_s=3600), link)
    names = ["run-01.xdf"] if ending == Stop() else ["run-01.xdf", "run-02.xdf"]
    assert sorted(path.name for path in tmp_path.glob("*.xdf")) == names
    setups = [open_run(run.recording).header.setup for run in runs]
    assert [(s.task.gain, s.adapt) for s in setups] == [(1, "supervised"), (2, "off")][: len(names)]


def test_the_source_is_opened_once_and_a_new_calibration_is_taken_up(monkeypatch):
    from rolandic.core.session import source as opening

    opened, open_source = [], opening.open_source
    monkeypatch.setattr(opening, "open_source", lambda *a: opened.append(a) or open_source(*a))
    with api.Session("sim:skill=1", subject="S1", seed=3) as session:
        session.run(trials=2)
        session.take_break(0.1)
        saved = api.calibrate_subject(session.run("cue", trials=16).recording, decoder="csp")
        run = session.run(trials=1)
    assert len(opened) == 1
    assert open_run(run.recording).header.setup.model == api.load_model(saved.model)


def test_a_run_that_names_a_model_starts_from_that_model(sim_model):
    with api.Session("sim:skill=1") as session:
        runs = [session.run(model=sim_model, trials=2) for _ in range(2)]
    assert open_run(runs[1].recording).header.setup.model == api.load_model(sim_model)


def test_a_name_that_is_taken_is_refused_before_the_first_run(tmp_path):
    (tmp_path / "run-02.xdf").touch()
    options = ("--runs", 2, "--out", tmp_path / "run.xdf", "--headless")
    assert "run-02.xdf" in refusal("run", "cursor", *options)
    assert not (tmp_path / "run-01.xdf").exists()


def test_a_run_that_no_journal_could_track_is_refused(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(api.InputError, match="data folder"):
        api.run(task="cue", trials=1, out=tmp_path / "run.xdf", data_dir=tmp_path / "file" / "x")
    assert not (tmp_path / "run.xdf").exists()
