import io
import shlex
import sys

import pytest

from rolandic.core import api
from rolandic.core.store.store import Store
from tests.commands import refusal, rolandic, rolandic_json

pytestmark = pytest.mark.slow

PROTOCOL = """version = 2
name = "Pilot"
fields = { site = ["North", "South"], age = "number" }
allocation.strata = ["site"]
steps = [{ task = "cursor", trials = 2 }]
groups = { one = {}, other = {} }
"""


@pytest.fixture(autouse=True)
def known(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "pilot.toml").write_text(PROTOCOL)
    rolandic_json("subject", "P07", "--set", "Handedness=LEFT", "--set", "remark=a, b=c")


def subject(line=""):
    return rolandic_json("subject", "P07", *shlex.split(line))


def test_a_record_is_added_to_and_takes_a_protocols_spelling():
    person = subject("--set SITE=north --set age=41,5 --protocol pilot.toml")["person"]
    assert person["fields"] == {"remark": "a, b=c", "site": "North", "age": 41.5}
    person = subject("--set remark= --set affected-side=none")["person"]
    assert (person["handedness"], person["affected_side"]) == ("left", "none")
    assert "remark" not in person["fields"]


def test_notes_and_electrodes_are_kept_and_shown():
    subject("--note 'Slept badly'")
    subject("--adverse-event 'Headache\x1b[2J'")
    shown = subject("--without c3,Cz")
    assert [note["adverse_event"] for note in shown["notes"]] == [False, True]
    text = rolandic("subject", "P07").out
    assert all(word in text for word in ("left", "Slept badly", "Headache", "C3"))
    assert "\x1b" not in text and subject("--without none")["without"] == []


def test_an_adverse_event_is_graded_and_counts_once_when_amended():
    subject("--adverse-event Fall --day 2024-05-02 --not-serious --related")
    subject("--adverse-event Rash")
    subject("--adverse-event 'Fall, with a bruise' --amends 1")
    fall, rash = subject("--adverse-event Fracture --amends 1 --serious")["adverse_events"]
    assert [*fall.values()] == [1, "2024-05-02", "Fracture", True, True]
    assert (rash["serious"], rash["related"]) == (None, None)
    assert "not stated whether serious" in rolandic("subject", "P07").out


@pytest.mark.parametrize(
    ("line", "named"),
    [
        ("P07 --adverse-event Fall --amends 1", "no adverse event 1"),
        ("P07 --adverse-event Fall --day 2.5.2024", "--day"),
        ("P07 --note Fall --not-serious", "--adverse-event"),
        ("P7 --adverse-event Headache", "P07"),
        ("P07 --set handedness=lefty", "right, left, both"),
        ("P07 --set 'First name=Ann'", "First name"),
        ("P07 --set handedness", "handedness=left"),
        ("P08 --set site=East --protocol pilot.toml", "North, South"),
        ("P07 --set age=1,234 --protocol pilot.toml", "1,234"),
        ("P07 --set age=nan --protocol pilot.toml", "nan"),
        ("P07 --set height=2 --protocol pilot.toml", "height"),
        ("P07 --note ' '", "note"),
        ("P07 --note Bye --erase --yes", "--note and --erase"),
        ("P07 --move run.xdf", "--to"),
        ("P07 --reason Tired", "--exclude"),
        ("P07 --exclude run.xdf --reason Noisy", "run.xdf"),
        ("P07 --use-model cursor-09", "cursor-09"),
        ("P07 --erase", "--yes"),
    ],
)
def test_a_wrong_request_is_named_and_changes_nothing(line, named, data_dir):
    before = subject()
    assert named in refusal("subject", *shlex.split(line))
    assert subject() == before and [path.name for path in data_dir.glob("[!.]*")] == ["P07"]


@pytest.mark.parametrize(("typed", "status"), [("P07\n", 0), ("y\n", 2), ("", 2)])
def test_at_a_terminal_erasing_takes_the_subjects_id(typed, status, monkeypatch, data_dir):
    terminal = io.StringIO(typed)
    terminal.isatty = lambda: True
    monkeypatch.setattr(sys, "stdin", terminal)
    assert rolandic("subject", "P07", "--erase").status == status
    assert (data_dir / "P07").exists() == bool(status)


def test_in_a_study_a_moved_run_is_owed_again_and_whoever_left_gets_no_session():
    session = ("session", "pilot.toml", "--subject", "P07", "--headless")

    def status():
        return rolandic_json("protocol", "status", "pilot.toml")["subjects"][0]

    subject("--set site=North")
    rolandic_json(*session)
    (run,) = subject()["runs"]
    assert status()["sessions_done"] == 1
    rolandic_json("subject", "P08", "--set", "handedness=left")
    assert rolandic_json("subject", "P07", "--move", run["recording"], "--to", "P08")["runs"] == []
    assert (status()["sessions_done"], len(rolandic_json("subject", "P08")["runs"])) == (0, 1)
    assert subject("--withdraw")["withdrawn"] and "withdrawn" in refusal(*session)
    assert subject("--erase --yes")["erased"] and status()["withdrawn"]
    assert "withdrawn" in refusal(*session)


def test_the_api_does_the_same(sim_model, data_dir):
    record = api.SubjectRecord("P07")
    record.describe({"age": 41, "remark": None}, protocol="pilot.toml")
    record.note("Headache", adverse_event=True)
    run = api.run("sim:skill=1", task="cursor", model=sim_model, trials=2, subject="P07", seed=1)
    record.keep_without(["c3"])
    assert run.model.name in record.exclude(run.recording, "Noisy")
    record.use_model(run.model)
    record.withdraw()
    summary = record.summary()
    assert summary.model_dump(mode="json") | {"message": ""} == subject()
    assert (summary.person.fields, summary.without) == ({"age": 41}, ("C3",))
    assert summary.withdrawn and summary.models[0].current and summary.notes[0].adverse_event
    Store().subject("P08").create()
    assert "P08" in record.move(run.recording, "P08")
    assert record.erase().folder.exists() and not record.erase(confirmed=True).folder.exists()
