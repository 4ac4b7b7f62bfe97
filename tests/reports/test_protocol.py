"""The study is run once, so the subject's report and the study's export are tested here too."""

import json
import re
import shutil
from datetime import date
from pathlib import Path
from statistics import fmean

import pytest

from rolandic.core import api
from rolandic.core.analysis.cred_nf import cred_nf
from rolandic.core.analysis.incidents import subject_incidents
from rolandic.core.analysis.run_digest import run_digests
from rolandic.core.analysis.study_analyses import analyses_of
from rolandic.core.analysis.study_results import StudyResults
from rolandic.core.reports.page import ShownMeasure
from rolandic.core.store import corrections, people
from rolandic.core.store.entries import StepEnded, StepRepeated
from rolandic.core.store.erasure import erase
from rolandic.core.store.store import Store
from rolandic.core.tasks.registry import TASKS
from rolandic.core.tasks.shipped.cursor import CursorParadigm
from tests.commands import refusal, rolandic_json
from tests.io.export.bids_validator import assert_valid
from tests.io.export.dates import assert_undated
from tests.reports.pages import HOSTILE, Page
from tests.reports.trial import SUBJECTS, copy_of, rows_of, run_trial

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def trial(tmp_path_factory):
    return run_trial(tmp_path_factory.mktemp("trial"))


@pytest.fixture
def study(trial, tmp_path):
    """Its data folder is the test's usual one."""
    return copy_of(trial, tmp_path)


def report(study, *options):
    made = rolandic_json("protocol", "report", study.path, *options)
    return Page(made["report"]), {Path(table).stem: rows_of(table) for table in made["tables"]}


def results_of(study):
    return StudyResults.of(study, lambda doing, done: None)


def test_while_blinded_the_report_holds_only_what_was_shown(study):
    page, tables = report(study)
    assert page.text.startswith("=A <b>trial</b>") and "Bang's index 95" not in page.text
    assert not tables.pop("scores") and not tables.pop("adverse_events")
    assert page.figures == ["Flow of subjects", "Learning curve: Training"]
    assert not re.search("Affected|lesion|At baseline|Adverse|Trigger|of the hand", page.text)
    for rows in tables.values():
        assert rows and {row["group"] for row in rows} == {""}
        assert not [column for column in rows[0] if column.startswith(("own_", "C3_"))]
    assert {row["outcome"] for row in tables["trials"] if row["title"] == "Transfer"} == {""}
    assert all(len(row["score"].partition(".")[2]) <= 1 for row in tables["trials"])
    assert {row["adapted"] for row in tables["trials"]} == {"False"}
    assert tables["answers"][1]["answer"] == "'=HYPERLINK(1)"


def test_a_blinded_run_is_reported_alike_in_both_arms_and_cannot_be_decoded(study, tmp_path):
    (real, _), (sham, transfer) = (study.store.subject(id_).runs() for id_ in ("P1", "P2"))
    pages = [Page(api.report(run.path)) for run in (real, sham, transfer)]
    assert pages[0].figures == pages[1].figures and "Weights over trials" not in pages[0].figures
    assert pages[2].figures == ["Signal quality and faults", "Latency"]
    for page in pages:
        assert not [
            word for word in ("own signal", "Starting model", "to adapt") if word in page.text
        ]
    assert "blinded" in refusal("report", sham.path, "--classes", "left,right")
    assert "blinded" in refusal(
        "features", sham.path, "--feature", "ar", "--out", tmp_path / "f.npz"
    )
    assert "blinded" in refusal(
        "prior", sham.path, "--classes", "left,right", "--out", tmp_path / "p"
    )
    done = rolandic_json("export", sham.path.parent, "--to", "fif", "--out", tmp_path / "fif")
    rows = rows_of(done["trials"])
    assert "C3_mu_db" not in rows[0] and rows[-1]["score"] == ""
    subject, _ = report(study, "--subject", "P2")
    assert subject.figures == ["Performance by visit"]


def test_unblinded_it_finds_the_effect_in_the_subjects_own_signal(study):
    study.unblind()
    page, tables = report(study)
    assert "The groups differ" in page.text and "before the first session" in page.text

    def mean(group, title, column):
        rows = (r for r in tables["runs"] if (r["group"], r["title"]) == (group, title))
        return fmean(float(row[column]) for row in rows)

    assert mean("sham", "Training", "accuracy") > mean("sham", "Training", "own_accuracy") + 0.15
    assert mean("real", "Training", "accuracy") == mean("real", "Training", "own_accuracy")
    results = results_of(study)
    difference = analyses_of(results)[0].comparison.differences["real", "sham"]
    real, sham = (mean(group, "Transfer", "own_balanced_accuracy") for group in ("real", "sham"))
    assert (difference.difference, difference.p_value) == pytest.approx((real - sham, 2 / 70))
    assert [(g.group, g.bang.value) for g in results.guesses()] == [("real", 1), ("sham", -1)]
    assert [*results.learning_curves("Training", "accuracy")] == ["real", "sham", "sham, as shown"]
    assert "own signal" in Page(api.report(study.store.subject("P2").runs()[0].path)).text


def test_corrections_and_dropouts_are_listed_and_leave_too_few_for_a_test(study):
    p1, p2, p3, p4 = (study.store.subject(id_) for id_ in SUBJECTS[:4])
    corrections.exclude_run(p1, p1.runs()[1].path, HOSTILE)
    corrections.move_run(p2, p2.runs()[1].path, "P3", "wrong chair")
    people.add_note(p3, "a headache", adverse_event=True)
    people.withdraw(p3, "moved away")
    erase(p4)
    study.unblind(reason="all done")
    page, tables = report(study)
    for words in ("Too few", HOSTILE, "wrong chair", "a headache", "moved away", "P1, P2, P4"):
        assert words in page.text
    # P2 has the step of the moved run still to do.
    assert "Enrolled 8 Completed 5 Under way 1 Withdrew 1 Erased 1" in page.text
    statuses = [(row["subject"], row["status"]) for row in tables["runs"]]
    assert [s for s in statuses if s[1] != "counted"] == [("P1", "excluded"), ("P3", "moved")]
    assert "P4" not in dict(statuses)


def test_a_run_before_a_repeat_and_one_that_was_killed_do_not_count(study):
    p1, p2 = (study.store.subject(id_) for id_ in SUBJECTS[:2])
    p1.journal.append(StepRepeated(study=study.protocol.name, session=1, step=0, reason="noise"))
    lines = p2.journal.path.read_text().splitlines(keepends=True)
    killed_at = max(i for i, line in enumerate(lines) if json.loads(line).get("complete"))
    p2.journal.path.write_text("".join(lines[:killed_at]))
    statuses = [run.status for one in (p1, p2) for run in run_digests(one)]
    assert statuses == ["repeated", "counted", "counted", "stopped"]


def test_sham_trials_that_end_with_the_donors_are_not_tested(study, monkeypatch):
    monkeypatch.setattr(CursorParadigm, "ends_early", True)
    study.path.write_text(study.path.read_text().replace('step = "Transfer"', 'step = "Training"'))
    study.unblind()
    page, tables = report(study)
    assert page.text.index("The groups differ") < page.text.index("cannot be compared")
    assert page.text.count("permutation test") == 1
    cut = {(row["group"], row["title"]) for row in tables["runs"] if row["own_cut_short"] == "True"}
    assert cut == {("sham", "Training")}


def test_an_outcome_that_is_changed_later_does_not_replace_the_first(study):
    study.path.write_text(study.path.read_text().replace('step = "Transfer"', 'step = "Training"'))
    study = type(study)(study.path, study.store.root)
    study.unblind()
    kinds = [(one.comparison.outcome.step, one.kind) for one in analyses_of(results_of(study))]
    assert kinds == [("Transfer", "primary"), ("Training", "exploratory")]


def test_unblinding_freezes_the_primary_analysis(study):
    p1, p2, p3 = (study.store.subject(id_) for id_ in SUBJECTS[:3])
    study.unblind()
    (frozen,) = analyses_of(results_of(study))
    corrections.exclude_run(p1, p1.runs()[1].path, "an outlier")
    corrections.move_run(p2, p2.runs()[1].path, "P3", "wrong chair")
    p3.journal.append(StepRepeated(study=study.protocol.name, session=1, step=1, reason="again"))
    results = results_of(study)
    primary, later = analyses_of(results)
    assert primary.comparison.differences == frozen.comparison.differences and not primary.lost
    assert (later.kind, later.comparison.lacking) == ("sensitivity", ["P1", "P3", "P2"])
    incidents = subject_incidents("P1", p1.entries(), results.runs["P1"])
    (exclusion,) = (one for one in incidents if one.kind == "Run excluded")
    assert exclusion.time > results.unblinded_at(None)
    page, tables = report(study)
    order = "Primary analysis: The groups differ.*Sensitivity analysis.*Since the unbl.*an outlier"
    assert re.search(order, page.text)
    owners = [run["counted_at_unblinding_for"] for run in tables["runs"]]
    assert sorted(owners) == sorted(SUBJECTS * 2)


def test_an_exclusion_is_too_late_once_its_own_subject_is_unblinded(study):
    study.unblind("P1", "fainted")
    for subject in map(study.store.subject, ("P1", "P2")):
        corrections.exclude_run(subject, subject.runs()[1].path, "noisy")
    study.unblind()
    lacking = [one.comparison.lacking for one in analyses_of(results_of(study))]
    assert lacking == [["P2"], ["P1", "P2"]]


def test_data_that_go_after_the_unblinding_mark_the_primary_analysis_as_incomplete(study):
    study.unblind()
    erase(study.store.subject("P1"))
    cut = study.store.subject("P2").runs()[1].path
    cut.write_bytes(cut.read_bytes()[:-20_000])
    study.accept([problem.id for problem in study.audit().problems], "the disk failed")
    (primary,) = analyses_of(results_of(study))
    assert primary.lost == primary.comparison.lacking == ["P1", "P2"]
    assert "incomplete: data of P1, P2" in report(study)[0].text


def test_the_checklist_answers_from_the_records(study):
    def answers():
        return {item.number: item.answer for item in cred_nf(results_of(study), [], None, [])}

    assert "8 of 8" in answers()["2d"] and "showed no group" in answers()["2b"]
    for subject in map(study.store.subject, SUBJECTS):
        skipped = StepEnded(study=study.protocol.name, session=1, step=2, status="skipped")
        subject.journal.append(skipped)
    study.path.write_text(
        study.path.read_text().replace("[groups.real]", "[groups.real]\ngain = 2")
    )
    study = type(study)(study.path, study.store.root)
    study.record_protocol()
    assert answers()["2d"].startswith("None") and not answers()["3a"]
    assert '"real" by its gain' in answers()["2b"] and "showed no group" not in answers()["2b"]
    assert re.search(r"Left to the authors \(\d+\) .*3a", report(study)[0].text)


def test_a_study_with_nobody_in_it_is_refused(study, tmp_path):
    empty = ("--data-dir", tmp_path / "empty")
    assert "--data-dir" in refusal("protocol", "report", study.path, *empty)
    assert "P99" in refusal("protocol", "report", study.path, "--subject", "P99")
    assert "--data-dir" in refusal(
        "protocol", "export", study.path, "--out", tmp_path / "b", *empty
    )
    assert not (tmp_path / "b").exists() and not (tmp_path / "empty").exists()


def test_the_export_is_valid_bids_in_which_no_true_date_is_left(study, tmp_path):
    for subject in SUBJECTS[2:]:
        erase(study.store.subject(subject))
    people.describe(study.store.subject("P1"), {"handedness": "both", "age": "=old\tish"})
    study.unblind()
    out = tmp_path / "bids"
    done = rolandic_json("protocol", "export", study.path, "--out", out)
    assert_valid(out)
    assert [Path(file).name for file in done["files"][:2]] == [
        "sub-P1_ses-01_task-cursor_acq-simulated_run-01_eeg.vhdr",
        "sub-P1_ses-01_task-cursortransfer_acq-simulated_run-02_eeg.vhdr",
    ]
    participants = rows_of(out / "participants.tsv", "\t")
    assert [(p["participant_id"], p["group"], p["handedness"]) for p in participants] == [
        ("sub-P1", "real", "ambidextrous"),
        ("sub-P2", "sham", "n/a"),
    ]
    assert json.loads((out / "dataset_description.json").read_text())["Name"] == study.protocol.name
    runs = rows_of(out / "derivatives/rolandic/runs.csv")
    assert all((out / run["file"]).is_file() and run["started"][:4] == "1920" for run in runs)
    assert_undated(out)


def test_an_export_has_no_free_text_and_nobody_who_withdrew_unless_asked(study, tmp_path):
    for subject in SUBJECTS[2:]:
        erase(study.store.subject(subject))
    p1, p2 = map(study.store.subject, SUBJECTS[:2])
    people.describe(p1, {"town": "Zwolle"})
    p1.set_note(p1.runs()[1].path, "Anna sneezed")
    corrections.exclude_run(p1, p1.runs()[0].path, "her migraine")
    people.withdraw(p2, "moved away")
    private = ["Zwolle", "Anna", "migraine", "HYPERLINK", "P2", date.today().isoformat()]

    def found(out, *options):
        rolandic_json("protocol", "export", study.path, "--out", out, *options)
        files = (file for file in out.rglob("*.*") if file.suffix != ".eeg")
        text = "".join(file.name + file.read_text("utf-8") for file in files)
        return [word for word in private if word in text]

    assert found(tmp_path / "safe") == []
    assert rows_of(tmp_path / "safe/derivatives/rolandic/answers.csv")[0]["answer"] == "real"
    assert found(tmp_path / "whole", "--true-dates", "--free-text", "--withdrawn") == private
    run = p2.runs()[0].path
    assert "--withdrawn" in refusal("export", run, "--to", "fif", "--out", tmp_path / "p2")


def test_groups_are_compared_within_the_strata_that_they_were_drawn_in(study):
    lines = [json.loads(line) for line in study.journal.path.read_text().splitlines()]
    for line in lines:
        if line["kind"] == "allocated":
            line["stratum"] = ["left" if line["subject"] == "P1" else "right"]
    study.journal.path.write_text("".join(json.dumps(line) + "\n" for line in lines))
    study.unblind()
    (primary,) = analyses_of(results_of(study))
    assert [*primary.comparison.strata.values()] == [("left",), *[("right",)] * 7]


def test_the_pages_name_figures_and_questions_in_words(sim_model, tmp_path):
    shutil.copy(sim_model, tmp_path / "model.json")
    protocol = tmp_path / "rest.toml"
    protocol.write_text(
        'version = 2\nname = "A"\n[source]\nspec = "sim"\n'
        '[[steps]]\ntask = "rest"\nduration_s = 35\n'
        '[[steps]]\ntask = "targets"\nmodel = "model.json"\ntrials = 2\n'
        '[[steps]]\ntask = "questionnaire"\nquestions = [{ name = "q_1", text = "How tired?" }]'
    )
    api.run_session(protocol, "P1", source="sim:skill=1", seed=1)
    ending = StepEnded(study="A", session=1, step=2, status="done", answers={"q_1": 30})
    Store().subject("P1").journal.append(ending)
    whole, own = (Page(api.report_study(protocol, subject=one)) for one in (None, "P1"))
    for page in (whole, own):
        assert "Rest: Mu peak (Hz)" in page.figures
        assert not re.search(r"smr_db|mu_hz|pvc|q_1|\b1 (runs|sessions)", page.text)
    assert "in 1 run" in whole.text and "How tired? 30" in own.text


def test_every_shipped_figure_has_a_title_and_shares_are_in_per_cent():
    for name in ("rest", "targets", "pursuit", "hand"):
        assert TASKS[name].metric_titles.keys() == TASKS[name].metric_words.keys()
    assert ShownMeasure.of("detected", "hand")[:2] == ("Attempts detected (%)", 100)
