"""A simulated trial's clinical outcomes, from its journals to its tests and its tables."""

import csv
import io
import shutil
from datetime import date

import numpy as np
import pytest

from rolandic.core import api
from rolandic.core.analysis.redaction import SAFE
from rolandic.core.analysis.score_log import score_incidents
from rolandic.core.analysis.study_analyses import analyses_of
from rolandic.core.analysis.study_export import StudyTables
from rolandic.core.analysis.study_results import StudyResults
from rolandic.core.study.study import ProtocolStudy
from tests.study.protocols import TRIAL, write
from tests.study.trial import answer, edit, enrol, score

EFFECT = 8


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    """Twelve patients. The real group gains `EFFECT` more points, and is no more tired."""
    folder, random = tmp_path_factory.mktemp("trial"), np.random.default_rng(1)
    path, seen = write(folder, TRIAL), []
    noise, levels = random.integers(-2, 3, 6), random.integers(15, 40, 6)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("ROLANDIC_DATA", str(folder / "data"))
        for number in range(12):
            subject = f"P{number}"
            group = enrol(path, subject, "left" if number < 6 else "right")
            pair = seen.count(group)
            seen.append(group)
            score(path, subject, "baseline", levels[pair])
            score(path, subject, "end", levels[pair] + 3 + noise[pair] + EFFECT * (group == "real"))
            for session in (1, 2):
                answer(path, subject, session, fatigue=10.0 * pair + session, how="Fine")
    return folder


@pytest.fixture
def path(finished, tmp_path):
    shutil.copytree(finished, tmp_path, dirs_exist_ok=True)
    return tmp_path / "study.toml"


def results(path):
    return StudyResults.of(ProtocolStudy(path), lambda *_: None)


def analyses(path):
    return {one.title: one for one in analyses_of(results(path))}


def found(analysis):
    return analysis.comparison.differences["real", "control"]


def table(path, name, *redaction):
    content = StudyTables(results(path), *redaction).csv_files()[name]
    return list(csv.DictReader(io.StringIO(content.decode())))


def test_a_planted_clinical_effect_is_found_and_none_where_there_is_none(path):
    assert not analyses(path)
    api.unblind(path)
    primary, follow_up, fatigue = analyses(path).values()
    assert primary.comparison.reduction == "change from baseline to end"
    assert found(primary).difference == pytest.approx(EFFECT) and found(primary).stratified
    assert primary.comparison.differ(primary.comparison.differences)
    assert (follow_up.kind, len(follow_up.comparison.lacking)) == ("secondary", 12)
    assert fatigue.kind == "secondary" and "Bonferroni" in fatigue.basis
    assert found(fatigue).difference == pytest.approx(0) and fatigue.comparison.tested
    assert fatigue.comparison.corrected(0.03) == 0.06 and primary.comparison.corrected(0.03) == 0.03


def test_what_comes_after_unblinding_leaves_the_primary_analysis_as_it_was(path):
    api.unblind(path)
    before = found(analyses(path)["Primary analysis"])
    for number in range(12):
        score(path, f"P{number}", "follow-up", 50)
    after = analyses(path)
    assert [one.kind for one in after.values()] == ["primary", "secondary", "secondary"]
    follow_up = after["Secondary outcome 1"]
    assert follow_up.comparison.tested and "after the groups were known" in follow_up.basis
    score(path, "P0", "end", 66, reason="Misread")
    after = analyses(path)
    assert found(after["Primary analysis"]) == before != found(after["Sensitivity analysis"])
    now = results(path)
    kinds = {one.kind for one in score_incidents(now, now.participants[0])}
    assert kinds == {"Score corrected", "Score entered after unblinding"}
    row = table(path, "scores.csv")[2]
    assert (row["visit"], row["score"], row["reasons"]) == ("end", "66.0", "Misread")
    assert row["score_at_unblinding"] == row["earlier_scores"] != "66.0"


def test_a_correction_is_too_late_once_its_own_subject_is_unblinded(path):
    api.unblind(path, subject="P0", reason="An emergency")
    for subject in ("P0", "P1"):
        score(path, subject, "end", 66, reason="Misread")
    api.unblind(path)
    curves = analyses(path)["Primary analysis"].comparison.curves
    assert curves["P0"][2] != 66 == curves["P1"][2]


def test_a_missing_score_is_counted_and_never_filled_in(path):
    score(path, "P3", "end", None, reason="Another patient's")
    api.SubjectRecord("P4").withdraw()
    api.unblind(path, everyone=True)
    primary = analyses(path)["Primary analysis"].comparison
    assert primary.lacking == ["P3"] and not primary.filled and len([*primary.with_leavers()]) == 3
    rows = [row for row in table(path, "scores.csv") if row["question"] == "arm"]
    assert len(rows) == 36 and sum(row["missing"] == "True" for row in rows) == 13


def test_an_outcome_that_is_named_later_is_exploratory_and_a_new_title_makes_none(path):
    edit(path, '"Afterwards"', '"At the end"')
    edit(path, "[outcome]", '[[secondary_outcomes]]\nmeasure = "grip"\nvisit = "end"\n[outcome]')
    api.unblind(path)
    *_, fatigue, grip = analyses(path).values()
    assert (fatigue.kind, len(fatigue.comparison.own)) == ("secondary", 12)
    assert (grip.kind, grip.comparison.outcome.measure) == ("exploratory", "grip")


def test_an_export_has_scores_and_events_with_no_true_day_name_or_words(path):
    api.SubjectRecord("P0").adverse_event("Fell at home", serious=False, related=False)
    api.SubjectRecord("P0").adverse_event("Fell, and broke a hip", serious=True, amends=1)
    (event,), (first, *_) = table(path, "adverse_events.csv", SAFE), table(path, "scores.csv", SAFE)
    assert [event[key] for key in ("serious", "related", "text")] == ["True", "False", ""]
    assert first["score"] and (first["assessor"], first["group"]) == ("assessor 1", "")
    assert str(date.today().year) not in str([event, first])
    assert table(path, "adverse_events.csv")[0]["text"] == "Fell, and broke a hip"


def test_reordering_the_groups_changes_no_comparison(tmp_path):
    text = TRIAL.replace("[groups.control]", "[groups.control]\n[groups.waiting]")
    path = write(tmp_path, text.replace("block_sizes = [2]", "block_sizes = [3]"))
    for subject in ("P1", "P2", "P3"):
        enrol(path, subject)
        score(path, subject, "baseline", 10)
        score(path, subject, "end", 20)
    api.unblind(path, everyone=True)
    edit(path, "[groups.real]\n[groups.control]", "[groups.control]\n[groups.real]")
    study = ProtocolStudy(path)
    study.reconcile()
    primary = analyses_of(StudyResults.of(study, lambda *_: None))[0].comparison
    assert [*primary.differences] == [("real", "control"), ("real", "waiting")]
