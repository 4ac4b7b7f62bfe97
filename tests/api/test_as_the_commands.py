"""The API does what the commands do."""

import numpy as np
import pytest

from rolandic.app.cli.main import COMMANDS
from rolandic.core import api
from rolandic.core.session.settings import name_options
from tests.commands import rolandic_json

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def cued(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cued")
    settings = {"task": "cue", "trials": 12}
    return [
        api.run(f"sim:skill=1,subject={n}", seed=n, out=folder / f"S0{n}.xdf", **settings).recording
        for n in (1, 2)
    ]


def test_a_run_takes_every_setting(sim_model):
    options = ("--targets", 3, "--gain", 1.5, "--without", "C1", "--trials", 3, "--seed", 4)
    command = rolandic_json("cursor", "--model", sim_model, *options, "--headless")
    call = api.run(model=sim_model, targets=3, gain=1.5, without=["C1"], trials=3, seed=4)
    assert call.model_dump(mode="json")["trials"] == command["trials"]


def test_the_hands_mode_is_a_keyword(sim_hand_model):
    run = api.run(task="hand", model=sim_hand_model, mode="continuous", trials=2)
    assert run.metrics["false_per_minute"] >= 0


def test_files_are_described_exported_and_measured(cued, tmp_path):
    assert api.describe(cued[0]).events == rolandic_json("info", cued[0])["events"]
    api.export(cued[0], "fif", tmp_path / "a_raw.fif")
    assert api.read(tmp_path / "a_raw.fif").n_samples == api.read(cued[0]).n_samples
    api.features(cued[0], "fft", tmp_path / "call.npz", channels=["C3"])
    options = ("--feature", "fft", "--channels", "C3", "--out", tmp_path / "command.npz")
    rolandic_json("features", cued[0], *options)
    with np.load(tmp_path / "call.npz") as call, np.load(tmp_path / "command.npz") as command:
        np.testing.assert_array_equal(call["values"], command["values"])


def test_a_replay_of_an_own_run_heeds_another_prior(cued, tmp_path):
    api.learn_prior(cued, tmp_path / "ours.json")
    run = api.run("sim:skill=1", model="prior", trials=3, seed=1).recording
    shipped = api.replay(run, model="prior").trials
    asked = api.replay(run, model="prior", prior=tmp_path / "ours.json").trials
    assert api.replay(run, prior=tmp_path / "ours.json").trials == asked != shipped


def test_a_reproduction_writes_its_page_and_tables(cued, tmp_path):
    page = api.reproduce("zero-phase", cued, tmp_path / "reproduced")
    assert "S02" in page.read_text("utf-8")
    assert list(page.parent.glob("*.csv"))


def test_a_reproduction_takes_a_raw(cued, tmp_path):
    raw = api.to_mne(cued[0])
    page = api.reproduce("zero-phase", {"Ann": raw}, tmp_path, classes="left=left,right=right")
    assert "Ann" in page.read_text("utf-8")


def test_the_rig_is_listed_and_timed():
    assert "openbci-cyton" in api.devices(wait_s=0.1)["profiles"]
    assert api.bench(2, 160).n_channels == 2


def test_the_doctor_makes_the_commands_checks_that_need_no_window(tmp_path):
    (tmp_path / "file").touch()
    found = api.doctor(data_dir=tmp_path / "file")
    command = rolandic_json("doctor", "--data-dir", tmp_path / "file")["checks"]
    assert not found.ok
    assert [check.name for check in found.checks if not check.ok] == ["data folder"]
    worded = [check.replace(detail=name_options(check.detail)) for check in found.checks]
    assert all(check.model_dump() in command for check in worded)


def test_the_demo_is_the_commands(tmp_path):
    call = api.demo(trials=2, seed=1, data_dir=tmp_path / "call")
    command = rolandic_json("demo", "--headless", "--trials", 2, "--seed", 1)
    assert list(vars(call)) == list(command)
    for name in ("cursor", "hand"):
        assert getattr(call, name).model_dump(mode="json")["trials"] == command[name]["trials"]
    assert call.replay.verified and call.cursor.recording.is_relative_to(tmp_path / "call")


def test_every_command_has_its_call():
    others = dict.fromkeys(("cursor", "hand", "free"), "run")
    others |= {"session": "run_session", "protocol": "check_protocol", "subject": "SubjectRecord"}
    others |= {"info": "describe", "prior": "learn_prior"}
    assert {others.get(name, name) for name in COMMANDS} <= set(api.__all__)


def test_a_shipped_protocol_is_copied_with_its_donor(tmp_path):
    copy = api.new_protocol("sham-controlled", tmp_path)
    assert copy.parent == tmp_path and api.check_protocol(copy).mistakes == []
