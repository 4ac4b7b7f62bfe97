"""What a careless data manager may do to a study, and what its audit then says."""

import json
import os
import shutil
import stat
from pathlib import Path

import numpy as np
import pytest

from rolandic.core import api
from rolandic.core.analysis.study_analyses import analyses_of
from rolandic.core.analysis.study_results import StudyResults
from rolandic.core.io.run_file.run_reader import open_run
from rolandic.core.store.allocation import Allocated
from rolandic.core.store.entries import ModelDeviation, Note
from rolandic.core.study.study import ProtocolStudy
from tests.commands import refusal, rolandic, rolandic_json
from tests.reports.pages import Page

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("no_reports")]
V2 = Path(__file__).parents[1] / "fixtures" / "v2"
PROTOCOL = """
version = 2
name = "Audited"
sessions = 2

[source]
spec = "sim:skill=1"
overrides = { montage = ["FC3", "FC4", "C3", "C4", "CP3", "CP4"], rate_hz = 80 }

[[steps]]
task = "cursor"
title = "Training"
model = "cursor.json"
trials = 2

[groups.real]

[groups.sham]
feedback = "yoked"
donors = ["donor.xdf"]

[allocation]
block_sizes = [2]

[outcome]
step = "Training"
"""
RESTING = 'version = 2\nname = "Rest"\nsessions = 2\n[[steps]]\ntask = "rest"\nduration_s = 2\n'


@pytest.fixture(scope="module")
def begun(tmp_path_factory):
    """Two subjects, each after the first of two sessions."""
    folder = tmp_path_factory.mktemp("audited")
    shutil.copy(V2 / "models/cursor.json", folder)
    shutil.copy(V2 / "runs/cursor.xdf", folder / "donor.xdf")
    (folder / "study.toml").write_text(PROTOCOL)
    for subject in ("P1", "P2"):
        api.run_session(folder / "study.toml", subject, data_dir=folder / "data", seed=1)
    return folder


@pytest.fixture
def path(begun, tmp_path):
    """Its data folder is the test's default one."""
    shutil.copytree(begun, tmp_path, dirs_exist_ok=True)
    return tmp_path / "study.toml"


@pytest.fixture
def person(tmp_path):
    """Options for a source that is not simulated."""
    samples = np.random.default_rng(0).normal(0, 10, (1000, 2))
    np.savetxt(tmp_path / "eeg.csv", samples, "%.3f", ",", header="C3,C4", comments="")
    return "--source", tmp_path / "eeg.csv", "--rate", 100, "--unit", "uV"


def problems(path):
    result = rolandic("protocol", "audit", path, "--json")
    found = json.loads(result.out)["problems"]
    assert result.status == bool(found)
    assert all(one["file"] and one["message"] for one in found)
    return [(one["kind"], one["subject"]) for one in found]


def accept(path):
    ids = [word for one in api.audit_study(path).problems for word in ("--accept", one.id)]
    rolandic_json("protocol", "audit", path, *ids, "--reason", "The backup is gone")


def session(path, subject, *options):
    return rolandic_json("session", path, "--subject", subject, "--headless", *options)


def refused_session(path, subject, *options):
    return refusal("session", path, "--subject", subject, "--headless", *options)


def results(path):
    study = ProtocolStudy(path)
    study.reconcile()
    return StudyResults.of(study, lambda doing, done: None)


def counted(path):
    return [(run.subject, run.session) for run in results(path).counted]


def groups(path, data_dir=None):
    return {one.subject: one.group for one in ProtocolStudy(path, data_dir).allocations()}


def run_of(data_dir, subject):
    return min((data_dir / subject).glob("*/*.xdf"))


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_journals_that_are_joined_to_their_copies_count_once(path, data_dir, encoding):
    for journal in data_dir.rglob("journal.jsonl"):
        journal.write_text(2 * journal.read_text("utf-8"), encoding)
    assert problems(path) == [] and len(api.audit_study(path).notes) == 3
    assert [one.subject for one in api.study_status(path).subjects] == ["P1", "P2"]
    assert session(path, "P1")["session"] == 2
    assert counted(path) == [("P1", 1), ("P1", 2), ("P2", 1)]


def test_copies_of_a_run_or_a_folder_count_once_and_a_renamed_run_is_found(path, data_dir):
    first, second = run_of(data_dir, "P1"), run_of(data_dir, "P2")
    shutil.copy(first, first.with_stem(f"{first.stem} - Copy"))
    shutil.copy(first, second.parent)
    second.rename(second.with_stem("good one"))
    shutil.copytree(data_dir / "P1", data_dir / "P1 - Copy")
    assert problems(path) == []
    assert counted(path) == [("P1", 1), ("P2", 1)]
    assert '"P1"' in refused_session(path, "P1 - Copy")


def cut(run):
    run.write_bytes(run.read_bytes()[: run.stat().st_size * 3 // 4])


def flip(run):
    content = bytearray(run.read_bytes())
    content[len(content) // 2] ^= 1
    run.write_bytes(content)


@pytest.mark.parametrize(
    ("mishap", "kind"), [(Path.unlink, "run-missing"), (cut, "run-damaged"), (flip, "run-damaged")]
)
def test_a_lost_run_stops_the_results_until_it_is_accepted(path, data_dir, tmp_path, mishap, kind):
    mishap(run := run_of(data_dir, "P1"))
    assert problems(path) == [(kind, "P1")]
    assert run.name in rolandic("protocol", "status", path).err
    assert run.name in refusal("protocol", "report", path)
    assert run.name in refusal("protocol", "export", path, "--out", tmp_path / "bids")
    assert "--reason" in refusal("protocol", "audit", path, "--accept", "0")
    accept(path)
    assert problems(path) == [] and counted(path) == [("P2", 1)]
    if mishap is Path.unlink:
        page = Page(api.report_study(path))
        assert run.name in page.text and "The backup is gone" in page.text


def test_a_lost_run_sends_nobody_home_and_is_mended_by_its_backup(path, data_dir, tmp_path):
    run = run_of(data_dir, "P1")
    run.rename(tmp_path / "backup")
    result = rolandic("session", path, "--subject", "P1", "--headless")
    assert result.status == 0 and run.name in result.err
    (tmp_path / "backup").rename(run)
    assert problems(path) == [] and len(counted(path)) == 3


@pytest.mark.parametrize(
    "spoil",
    [
        lambda line: line[:40] + b"\n",
        lambda line: b"",
        lambda line: line.replace(b"Dizzy", b"Fine"),
        lambda line: b"[" * 100_000 + b"\n",
    ],
    ids=["cut", "deleted", "edited", "nested"],
)
def test_a_spoilt_line_stops_that_subject_until_a_backup_is_beside_it(path, data_dir, spoil):
    record = api.SubjectRecord("P1")
    record.withdraw("Dizzy")
    record.note("Phoned", adverse_event=True)
    journal = data_dir / "P1/journal.jsonl"
    *before, withdrawal, last = lines = journal.read_bytes().splitlines(keepends=True)
    journal.write_bytes(b"".join([*before, spoil(withdrawal), last]))
    assert problems(path) == [("journal-damaged", "P1")]
    assert "P1" in refused_session(path, "P1")
    assert "journal.jsonl" in refusal("protocol", "report", path)
    assert "journal.jsonl" in rolandic("subject", "P1").err
    assert session(path, "P2")["complete"]
    journal.with_stem("journal-backup").write_bytes(b"".join(lines))
    assert problems(path) == [] and "withdrawn" in refused_session(path, "P1")


def test_a_damaged_allocation_stops_everyone_and_is_never_drawn_again(path):
    journal, drawn = ProtocolStudy(path).journal.path, groups(path)
    journal.write_bytes(b"\0" * 60 + journal.read_bytes()[60:])
    assert problems(path) == [("journal-damaged", None)]
    assert "Line 1" in refused_session(path, "P3")
    accept(path)
    assert session(path, "P1")["session"] == 2 and groups(path) == drawn


def test_an_older_journal_that_has_replaced_a_newer_is_found(path, data_dir):
    journal = data_dir / "P1/journal.jsonl"
    older = journal.read_bytes()
    session(path, "P1")
    journal.write_bytes(older)
    assert ("run-unlisted", "P1") in problems(path)
    assert "does not know" in refused_session(path, "P1")


@pytest.mark.parametrize("way", ["overwritten", "skipped", "kept", "joined"])
def test_two_computers_folders_merge_whatever_becomes_of_the_studys_journal(
    path, data_dir, tmp_path, way
):
    other = tmp_path / "other"
    session(path, "Q1", "--data-dir", other)
    drawn = groups(path) | groups(path, other)
    ours, theirs = (ProtocolStudy(path, root).journal.path for root in (data_dir, other))
    shutil.copytree(other / "Q1", data_dir / "Q1")
    if way == "joined":
        ours.write_bytes(ours.read_bytes() + theirs.read_bytes())
    elif way != "skipped":
        shutil.copy(theirs, ours if way == "overwritten" else ours.with_stem("journal (2)"))
    assert problems(path) == []
    assert counted(path) == [("P1", 1), ("P2", 1), ("Q1", 1)]
    assert session(path, "Q1")["session"] == session(path, "P1")["session"] == 2
    assert {one.subject: one.group for one in api.unblind(path, everyone=True).subjects} == drawn


def test_one_id_that_was_enrolled_on_two_computers_is_a_problem(path, data_dir, tmp_path):
    other, first = tmp_path / "other", groups(path)
    session(path, "P1", "--data-dir", other)
    shutil.copy(other / "P1/journal.jsonl", data_dir / "P1/journal-2.jsonl")
    shutil.copy(run_of(other, "P1"), run_of(data_dir, "P1").with_stem("theirs"))
    assert problems(path) == [("allocated-twice", "P1"), ("step-done-twice", "P1")]
    rolandic_json("subject", "P1", "--exclude", "theirs", "--reason", "Done twice")
    accept(path)
    assert counted(path) == [("P1", 1), ("P2", 1)]
    assert {one.subject: one.group for one in api.unblind(path, everyone=True).subjects} == first


@pytest.mark.parametrize("name", ["Anna", "p1"])
def test_nobody_starts_again_because_their_folder_was_renamed(path, data_dir, name):
    (data_dir / "P1").rename(data_dir / name)
    assert problems(path) == [("folder-renamed", "P1")]
    assert name in refused_session(path, "P1") and '"P1"' in refused_session(path, name)
    (problem,) = api.audit_study(path).problems
    assert "cannot be" in refusal("protocol", "audit", path, "--accept", problem.id, "--reason", 1)
    (data_dir / name).rename(data_dir / "P1")
    assert session(path, "P1")["session"] == 2


def test_two_folders_that_have_swapped_names_do_not_swap_groups(path, data_dir):
    for old, new in (("P1", "aside"), ("P2", "P1"), ("aside", "P2")):
        (data_dir / old).rename(data_dir / new)
    assert problems(path) == [("folder-renamed", "P1"), ("folder-renamed", "P2")]
    assert '"P2"' in refused_session(path, "P1") and "P1" in refusal("protocol", "report", path)


def test_another_subjects_journal_in_a_folder_is_named(path, data_dir):
    shutil.copy(data_dir / "P2/journal.jsonl", data_dir / "P1/journal (2).jsonl")
    assert problems(path) == [("folder-renamed", "P1")]


def test_a_copy_of_an_erased_subjects_folder_is_to_be_erased_too(path, data_dir):
    shutil.copytree(data_dir / "P1", data_dir / "P1 - Copy")
    api.SubjectRecord("P1").erase(confirmed=True)
    assert problems(path) == [("not-erased", "P1")]
    api.SubjectRecord("P1 - Copy").erase(confirmed=True)
    assert problems(path) == []


def test_erasing_a_mere_copy_leaves_the_primary_analysis_complete(path, data_dir):
    shutil.copytree(data_dir / "P1", data_dir / "P1 - Copy")
    api.unblind(path, everyone=True, reason="Out of money")
    api.SubjectRecord("P1 - Copy").erase(confirmed=True)
    text = Page(api.report_study(path)).text
    assert "incomplete" not in text and "Data erased" not in text
    assert "Out of money. By" in text


def test_a_data_folders_export_has_no_copy_even_of_someone_who_withdrew(path, data_dir, tmp_path):
    for subject in ("P1", "P2"):
        shutil.copytree(data_dir / subject, data_dir / f"{subject} - Copy")
    api.SubjectRecord("P1").withdraw("Dizzy")
    rolandic_json("export", data_dir, "--to", "fif", "--out", tmp_path / "out")
    assert [file.name.partition("_")[0] for file in tmp_path.glob("out/*.fif")] == ["sub-P2"]


def test_a_lost_journal_of_the_study_lets_no_later_outcome_become_primary(path):
    ProtocolStudy(path).journal.path.unlink()
    edit(path, 'step = "Training"', 'step = "Training"\nmeasure = "bits_per_minute"')
    assert problems(path) == [("journal-lost", None)]
    assert "first protocol" in refused_session(path, "P1")
    api.unblind(path, everyone=True)
    accept(path)
    primary, later = analyses_of(results(path))
    assert later.comparison.outcome.measure == "bits_per_minute"
    assert (primary.kind, primary.comparison.outcome.measure) == ("primary", "balanced_accuracy")


def test_an_older_journal_of_the_study_does_not_undo_its_unblinding(path, data_dir):
    journal = ProtocolStudy(path).journal.path
    older = journal.read_bytes()
    api.unblind(path, everyone=True)
    rolandic_json("subject", "P1", "--exclude", run_of(data_dir, "P1"), "--reason", "Too good")
    journal.write_bytes(older)
    api.unblind(path, everyone=True)
    assert problems(path) == [("journal-lost", None)]
    accept(path)
    primary, sensitivity = (one.comparison.curves for one in analyses_of(results(path)))
    assert ([*primary], [*sensitivity]) == (["P1", "P2"], ["P2"])


def test_a_move_after_its_subjects_unblinding_leaves_the_primary_analysis_alone(path, data_dir):
    api.unblind(path, subject="P1", reason="Fainted")
    rolandic_json("subject", "P1", "--move", run_of(data_dir, "P1"), "--to", "P2")
    api.unblind(path, everyone=True)
    primary, sensitivity = (one.comparison.curves for one in analyses_of(results(path)))
    assert (sorted(primary), [*sensitivity]) == (["P1", "P2"], ["P2"])


def test_an_edited_name_starts_no_second_study_unasked(path):
    ProtocolStudy(path).enrol("P4")  # The others enrolled before the file was copied here.
    edit(path, '"Audited"', '"Audited trial"')
    assert problems(path) == [("name-changed", None)]
    assert '"Audited"' in refused_session(path, "P3")
    accept(path)
    assert session(path, "P3")["complete"] and problems(path) == []


def test_nor_because_it_is_gone_but_an_erased_one_is_no_problem(path, data_dir, begun):
    shutil.rmtree(data_dir / "P1")
    api.SubjectRecord("P2").erase(confirmed=True)
    assert problems(path) == [("folder-missing", "P1")]
    assert "folder" in refused_session(path, "P1")
    shutil.copytree(begun / "data/P2", data_dir / "P2")
    assert ("not-erased", "P2") in problems(path)


@pytest.mark.parametrize("lost", ["current", "models"])
def test_nobody_goes_on_from_the_prior_because_their_model_was_lost(path, data_dir, lost):
    edit(path, 'model = "cursor.json"\n', "")
    accept(path)
    shutil.rmtree(data_dir / "P1" / lost)
    assert problems(path) == [("model-lost", "P1")]
    assert "model" in refused_session(path, "P1")
    accept(path)
    (run,) = session(path, "P1")["steps"][0]["runs"]
    assert (open_run(run["recording"]).header.setup.model is not None) is (lost == "current")


def test_an_edit_after_the_last_session_stops_the_report(path):
    edit(path, "trials = 2", "trials = 20")
    assert problems(path) == [("protocol-edited", None)]
    assert "trials is 20, not 2" in refusal("protocol", "report", path)
    accept(path)
    assert problems(path) == []
    for old, new in (
        ("groups.real", "other"),
        ("groups.sham", "groups.real"),
        ("other", "groups.sham"),
    ):
        edit(path, f"[{old}]", f"[{new}]")
    assert problems(path) == [("groups-changed", None)]
    assert not api.audit_study(path).problems[0].acceptable
    assert "groups" in refusal("protocol", "report", path)


def test_a_retitled_step_stays_the_same_outcome(path):
    edit(path, '"Training"', '"Practice"')
    edit(path, "trials = 2", "trials = 4")
    for subject in ("P1", "P2"):
        session(path, subject)
    api.unblind(path)
    (primary,) = analyses_of(results(path))
    assert (primary.kind, primary.comparison.outcome.step) == ("primary", "Practice")
    assert [[*curve] for curve in primary.comparison.curves.values()] == [[1, 2]] * 2


def test_a_forgotten_source_costs_a_real_study_no_session_and_no_place(tmp_path, person):
    (path := tmp_path / "rest.toml").write_text(RESTING)
    session(path, "P1", *person)
    assert "--source" in refused_session(path, "P1") and "--source" in refused_session(path, "P2")
    assert [*groups(path)] == ["P1"]
    assert session(path, "P1", *person)["session"] == 2


def test_a_rehearsal_says_so_and_takes_no_person(tmp_path, person):
    (path := tmp_path / "rest.toml").write_text(RESTING)
    assert "rehearsal" in rolandic("session", path, "--subject", "P1", "--headless").err
    assert "rehearsal" in refused_session(path, "P2", *person)
    assert session(path, "P2", *person, "--data-dir", tmp_path / "real")["complete"]


def test_a_rehearsal_that_is_merged_into_a_real_study_does_not_count(tmp_path, data_dir, person):
    (path := tmp_path / "rest.toml").write_text(RESTING)
    session(path, "P1", *person)
    session(path, "P2", "--data-dir", tmp_path / "rehearsal")
    shutil.copytree(tmp_path / "rehearsal/P2", data_dir / "P2")
    assert problems(path) == [("run-simulated", "P2")]
    accept(path)
    assert session(path, "P2", *person)["session"] == 1
    assert [run.stored.simulated for run in results(path).counted] == [False, False]


def test_no_person_is_given_a_simulated_donor(path, tmp_path, person):
    edit(path, "overrides = ", "# ")
    assert "donor.xdf" in refused_session(path, "P1", *person, "--data-dir", tmp_path / "real")
    assert groups(path, tmp_path / "real") == {}


def test_a_calibration_outside_the_protocol_is_asked_about_and_logged(path):
    source = ("--source", "sim:skill=1", "--profile", "openbci-cyton-motor", "--seed", 1)
    cues = rolandic_json("run", "cue", *source, "--trials", 24, "--headless")["recording"]
    subject = ProtocolStudy(path).store.subject("P1")
    before = subject.current_model("cursor", simulated=True)
    saved = api.calibrate_subject([cues], subject="P1", decoder="csp")
    assert "Audited" in saved.warnings[-1]
    assert subject.current_model("cursor", simulated=True) == before
    saved = api.calibrate_subject([cues], subject="P1", decoder="csp", confirmed=True)
    assert subject.current_model("cursor", simulated=True) == saved.model
    refused, promoted = subject.entries_of(ModelDeviation)
    assert "not" in refused.text and promoted.text in Page(api.report_study(path)).text


def test_no_text_or_size_of_a_journal_or_a_model_shows_a_group(path, data_dir):
    lines = ProtocolStudy(path).journal.path.read_text().splitlines()
    first, second = (line for line in lines if '"allocated"' in line)
    assert not {"group", "places_left", "design"} & {*json.loads(first), *json.loads(second)}
    assert len(json.loads(first)["masked"]) == len(json.loads(second)["masked"])

    def seen(subject):
        entries = map(json.loads, (data_dir / subject / "journal.jsonl").read_text().splitlines())
        files = sorted((data_dir / subject).glob("*/*.json"))
        hidden = [(e["kind"], len(e.get("masked", "")), "promoted" in e) for e in entries]
        return hidden, [(file.name, file.stat().st_size) for file in files]

    assert {
        key for file in data_dir.glob("P?/*/*.json") for key in json.loads(file.read_text())
    } == {"masked"}
    assert seen("P1") == seen("P2") and not any(promoted for *_, promoted in seen("P1")[0])


@pytest.mark.skipif(os.name == "nt", reason="Windows keeps a user's own folder private")
def test_the_data_folder_is_private_unless_its_group_may_write(begun, tmp_path):
    def mode(folder):
        return stat.S_IMODE(folder.stat().st_mode)

    assert {mode(begun / "data"), mode(begun / "data/P1")} == {0o700}
    for before, after in ((0o755, 0o700), (0o775, 0o770)):
        (root := tmp_path / oct(before)).mkdir()
        root.chmod(before)
        api.SubjectRecord("P1", data_dir=root).describe({"handedness": "left"})
        assert mode(root) == after and not mode(root / "P1") & ~after


@pytest.mark.skipif(os.name == "nt" or os.geteuid() == 0, reason="It could write all the same")
@pytest.mark.parametrize("folder", ["P1", "(studies)/*"])
def test_a_read_only_folder_is_refused_but_can_be_audited(path, data_dir, folder):
    (folder,) = data_dir.glob(folder)
    for one in (*folder.glob("*.lock"), folder / "journal.jsonl", folder):
        one.chmod(0o500)
    try:
        assert "writable" in refused_session(path, "P1") and problems(path) == []
    finally:
        folder.chmod(0o700)


@pytest.fixture
def old(tmp_path):
    """The study of version 2, still blinded and in the middle of a block."""
    shutil.copytree(V2, tmp_path, dirs_exist_ok=True)
    path = tmp_path / "protocol.toml"
    edit(path, "[groups.sham]", "[groups.real]\n[groups.sham]")
    journal = ProtocolStudy(path).journal.path
    drawn, seen, _ = map(json.loads, journal.read_text().splitlines())
    drawn |= {"design": {"real": "real", "sham": "yoked"}, "places_left": {"real": 2}}
    seen["protocol"]["groups"]["real"] = {"feedback": "real", "donors": []}
    journal.write_text(f"{json.dumps(drawn)}\n{json.dumps(seen)}\n")
    return path


def test_a_half_finished_study_of_version_2_goes_on_with_its_allocation(old, data_dir):
    journals = {path: path.read_bytes() for path in data_dir.rglob("journal.jsonl")}
    assert problems(old) == []
    second = session(old, "P1")
    assert (second["session"], second["complete"]) == (2, True)
    assert open_run(second["steps"][1]["runs"][0]["recording"]).header.setup.yoke
    study = ProtocolStudy(old)
    assert [study.enrol(one) for one in ("P2", "P3")] == ["real", "real"]
    assert [one.design["sham"] for one in study.journal.all(Allocated)] == ["yoked"] * 3
    assert all(path.read_bytes().startswith(content) for path, content in journals.items())
    assert problems(old) == [] and counted(old) == [("P1", 1)] * 3 + [("P1", 2)] * 3
    assert not [event for event in study.events() if getattr(event, "edits", None)]


def test_the_mishaps_of_a_study_of_version_2_are_found_too(old, data_dir):
    journal = data_dir / "P1/journal.jsonl"
    lines = journal.read_bytes().splitlines(keepends=True)
    journal.write_bytes(b"".join(lines * 2))
    assert problems(old) == [] and len(ProtocolStudy(old).store.subject("P1").entries_of(Note)) == 1
    journal.write_bytes(b"".join(lines[:4] + lines[5:]))
    assert problems(old) == [("journal-damaged", "P1")]
    journal.write_bytes(b"".join(lines))
    cut(run_of(data_dir, "P1"))
    assert problems(old) == [("run-damaged", "P1")]
    (data_dir / "P1").rename(data_dir / "Anna")
    assert problems(old) == [("folder-renamed", "P1")]
    ProtocolStudy(old).journal.path.unlink()
    assert problems(old) == [("journal-lost", None), ("not-allocated", "Anna")]
