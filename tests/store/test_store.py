import pytest

from rolandic.core.decoding.model import load_model
from rolandic.core.errors import InputError
from rolandic.core.store.store import Store
from tests.commands import refusal, rolandic_json

RUN = ("cursor", "--source", "sim:skill=1", "--headless", "--trials", 2, "--subject", "S1")


def current(subject="S1", simulated=True):
    return Store().subject(subject).current_model("cursor", simulated)


@pytest.mark.parametrize(
    "name",
    ["", "..", "../x", "a/b", "a\\b", "/etc", "C:x", "<b>", "=1+1", "nul", "a.", "a\n", "x" * 65],
)
def test_a_subject_id_cannot_leave_the_data_folder_or_be_markup(name):
    with pytest.raises(InputError, match="ID"):
        Store().subject(name)


@pytest.mark.parametrize("name", ["S007", "7", "Zoë M", "sub-01_b", "被験者1"])
def test_ordinary_ids_are_kept_as_they_are(name):
    Store().subject(name).create()
    assert Store().subjects() == [name]


def test_a_live_run_moves_the_current_model_on_and_a_replay_does_not(sim_model):
    first = rolandic_json(*RUN, "--model", sim_model, "--seed", 1)
    second = rolandic_json(*RUN, "--seed", 2)
    assert str(current()) == second["model"] != first["model"]
    adapted = sum(trial["adapted"] for trial in first["trials"] + second["trials"])
    assert load_model(current()).origin.adapted_trials == adapted > 0
    rolandic_json("replay", first["recording"], "--headless", "--subject", "S1")
    rolandic_json("cursor", "--source", first["recording"], "--headless", "--subject", "S1")
    assert str(current()) == second["model"]
    assert current(simulated=False) is None


def test_a_model_can_be_rolled_back_and_a_run_given_a_note(sim_model):
    runs = [rolandic_json(*RUN, "--model", sim_model, "--seed", seed) for seed in (1, 2)]
    subject = Store().subject("S1")
    subject.make_current(subject.models()[0].path)
    assert [model.current for model in subject.models()] == [True, False]
    subject.set_note(subject.runs()[1].path, "Tired; µ was weak")
    assert [run.note for run in subject.runs()] == ["", "Tired; µ was weak"]
    for stored, run in zip(subject.runs(), runs, strict=True):
        assert stored.summary.model_dump(mode="json")["trials"] == run["trials"]
        assert stored.summary.bits_per_minute == run["bits_per_minute"]


def test_a_calibration_at_chance_does_not_replace_a_usable_model():
    calibrate = ("calibrate", "--headless", "--subject", "S1", "--decoder", "csp", "--trials", 24)
    good = rolandic_json(*calibrate, "--source", "sim:skill=1", "--seed", 1)
    poor = rolandic_json(*calibrate, "--source", "sim:skill=0", "--seed", 1)
    assert (good["usable"], poor["usable"]) == (True, False)
    assert str(current()) == good["model"]
    assert any("--model" in warning for warning in poor["warnings"])


def test_a_frozen_start_from_the_prior_does_not_replace_the_current_model(sim_model):
    kept = rolandic_json(*RUN, "--model", sim_model, "--seed", 1)["model"]
    frozen = rolandic_json(*RUN, "--model", "prior", "--no-adapt", "--seed", 1)
    assert (len(frozen["trials"]), frozen["model"], str(current())) == (2, None, kept)


def test_a_calibration_mends_a_damaged_pointer(data_dir):
    (data_dir / "S1" / "current").mkdir(parents=True)
    (data_dir / "S1" / "current" / "simulated-cursor.json").touch()
    assert "calibrate again" in refusal(*RUN)
    calibrated = rolandic_json("calibrate", *RUN[1:], "--trials", 12, "--decoder", "fft")
    assert str(current()) == calibrated["model"]


def test_a_current_model_that_does_not_fit_is_named(sim_model, tmp_path):
    subject, model = Store().subject("S1"), load_model(sim_model).with_origin(simulated=False)
    subject.make_current(subject.save_model(model, "cursor"))
    (table := tmp_path / "other.csv").write_text("O1,O2\n" + "1,2\n3,5\n" * 100)
    message = refusal(*RUN, "--source", table, "--rate", 250)
    assert 'current model of subject "S1", cursor-01.json' in message


@pytest.mark.parametrize(
    ("classes", "task", "other"),
    [("left,fist", "cursor", "hand"), ("rest,right", "hand", "cursor")],
)
def test_a_calibration_is_found_by_the_task_that_its_classes_suit(classes, task, other):
    cues = ("--source", "sim:skill=1", "--trials", 12, "--decoder", "csp", "--seed", 1)
    saved = rolandic_json("calibrate", *cues, "--classes", classes, "--headless")["model"]
    subject = Store().subject("simulated")
    assert str(subject.current_model(task, simulated=True)) == saved
    assert subject.current_model(other, simulated=True) is None
    for name in (task, "cursor"):
        run = rolandic_json(name, "--source", "sim:skill=1", "--trials", 1, "--headless")
        assert (run["cued"], run["trials"][0]["target"] in classes) == (0, True)


def test_a_run_that_the_journal_cannot_track_is_refused(tmp_path, monkeypatch):
    def fail(journal, entry):
        raise InputError(f"Cannot write {journal.path}.")

    monkeypatch.setattr("rolandic.core.store.journal.Journal.append", fail)
    run = ("run", "cue", "--source", "sim", "--trials", 2, "--subject", "S1", "--headless")
    assert "erasure" in refusal(*run, "--out", tmp_path / "run.xdf")
    assert not (tmp_path / "run.xdf").exists()
    assert rolandic_json(*run)["cued"] == 2
