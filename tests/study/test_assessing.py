"""An assessor's scores: entering them, correcting them, and what the audit makes of them."""

import shlex
import shutil
from datetime import date, timedelta

import pytest

from rolandic.core import api
from rolandic.core.errors import InputError
from rolandic.core.store.entries import Assessed
from rolandic.core.store.store import Store
from tests.commands import refusal, rolandic, rolandic_json
from tests.study.protocols import TRIAL, write
from tests.study.trial import edit, enrol, score

YESTERDAY = date.today() - timedelta(days=1)


@pytest.fixture
def path(tmp_path):
    path = write(tmp_path, TRIAL)
    enrol(path, "P1")
    api.SubjectRecord("NEW").describe({"affected_side": "right"})
    return path


def problems(path):
    return [problem.kind for problem in api.audit_study(path).problems]


def test_a_baseline_can_come_before_the_allocation_and_no_other_visit_can(path):
    sheet = score(path, "new", "Baseline", "31,5", day=YESTERDAY)
    (one,) = sheet.scores
    assert (sheet.enrolled, one.value, one.day, one.assessor) == (False, 31.5, YESTERDAY, "AB")
    assert "grip" in sheet.warnings[0]
    with pytest.raises(InputError, match="not enrolled"):
        score(path, "NEW", "end", 40)
    enrol(path, "NEW")
    assert len(score(path, "NEW", "end", 40).scores) == 2 and not problems(path)


@pytest.mark.parametrize(
    ("line", "named"),
    [
        ("--score arm=67", "0 to 66"),
        ("--score arm=-1", "0 to 66"),
        ("--score arm=nan", "nan"),
        ("--score arm=3_0", "3_0"),
        ("--score arm=30 --score grip=1,234", "1,234"),
        ("--score arm=30 --score ARM=31", "twice"),
        ("--score arm=30 --score arm=31", "two values"),
        ("--score leg=30", "arm, grip"),
        ("--score arm=", "No score"),
        ("--score arm=30 --visit middle", "baseline, end, follow-up"),
        ("--score arm=30 --subject P9", "P9"),
        ("--score arm=30 --by ' '", "--by"),
        ("--score arm=30 --day 03/04/2024", "--day"),
        ("--score arm=30 --day 2999-01-01", "today"),
        ("", "--score"),
    ],
)
def test_a_wrong_entry_is_refused_whole(path, line, named):
    usual = "--subject", "P1", "--visit", "baseline", "--by", "AB"
    assert named in refusal("protocol", "assess", path, *usual, *shlex.split(line))
    assert not Store().subject("P1").journal.all(Assessed)


def test_a_correction_needs_a_reason_and_keeps_the_history_the_day_and_the_assessor(path):
    score(path, "P1", "baseline", 13, day=YESTERDAY)
    assert "nothing has changed" in score(path, "P1", "baseline", 13).warnings[0]
    for change in ({"arm": 31}, {"arm": None}, {"arm": 13, "day": date.today()}):
        with pytest.raises(InputError, match="reason"):
            score(path, "P1", "baseline", **change)
    sheet = api.assess(path, "P1", "baseline", {"arm": 31}, by="CD", reason="Digits swapped")
    (one,) = sheet.scores
    assert (one.value, one.day, one.assessor, one.by) == (31, YESTERDAY, "AB", "CD")
    sheet = score(path, "P1", "baseline", "", reason="Another patient's")
    assert not sheet.scores and [one.value for one in sheet.history] == [13, 31, None]


def test_visits_keep_their_order_in_time(path):
    score(path, "P1", "end", 30, day=YESTERDAY)
    with pytest.raises(InputError, match=str(YESTERDAY)):
        score(path, "P1", "baseline", 20)


def test_a_withdrawn_patient_is_assessed_and_an_erased_one_leaves_no_score(path, data_dir):
    api.SubjectRecord("P1").withdraw("Too far to travel")
    assert score(path, "P1", "end", 43.25).scores
    api.SubjectRecord("P1").erase(confirmed=True)
    assert not any(b"43.25" in file.read_bytes() for file in data_dir.rglob("*.jsonl"))
    assert not api.score_sheets(path) and not problems(path)


def test_the_command_shows_no_group_even_after_unblinding(path):
    api.unblind(path, everyone=True)
    entry = ["--subject", "P1", "--visit", "follow_up", "--score", "Arm=40", "--by", "AB"]
    told = rolandic("protocol", "assess", path, *entry)
    assert "follow-up: arm 40, grip missing" in told.out and "unblinding" in told.err
    shown = told.out + told.err + str(rolandic_json("protocol", "assess", path))
    assert "real" not in shown and "control" not in shown


def test_unblinding_tells_whose_primary_outcome_lacks_a_score(path):
    score(path, "P1", "baseline", 20)
    assert "lacks scores of P1" in rolandic("protocol", "unblind", path, "--all").err
    score(path, "P1", "end", 30)
    assert "lacks scores" not in rolandic("protocol", "unblind", path, "--all").err
    enrol(path, "P2")
    for visit in ("baseline", "end", "follow-up"):
        score(path, "P2", visit, 30)
    told = rolandic("protocol", "unblind", path, "--all").err
    assert "(arm at follow-up) still lacks scores of P1." in told and "primary" not in told


def test_the_audit_finds_scores_that_an_older_journal_has_lost_or_doubled(path, tmp_path):
    journal = Store().subject("P1").journal.path
    older = shutil.copy(journal, tmp_path / "older")
    score(path, "P1", "end", 30)
    newer = shutil.move(journal, tmp_path / "newer")
    shutil.copy(older, journal)
    assert problems(path) == ["score-lost"]
    score(path, "P1", "end", 33)
    shutil.copy(newer, journal.with_stem("journal-2"))
    assert problems(path) == ["scored-twice"]
    score(path, "P1", "end", 33, reason="As on the paper form")
    assert not problems(path)


@pytest.mark.parametrize(
    ("old", "new", "kinds"),
    [
        ('"arm"', '"hand"', {"outcome-split", "score-unlisted"}),
        ("high = 66", "high = 20", {"score-unlisted"}),
        ("[assessments]", '[assessments]\nvisits = ["baseline", "end"]', {"outcome-split"}),
        ('"fatigue"', '"tiredness"', {"outcome-split"}),
    ],
)
def test_the_audit_finds_an_edit_that_strands_scores(path, old, new, kinds):
    score(path, "P1", "end", 30)
    edit(path, old, new)
    assert {*problems(path)} == {"protocol-edited", *kinds}


def test_a_study_that_is_renamed_after_a_baseline_is_noticed(tmp_path):
    path = write(tmp_path, TRIAL)
    api.SubjectRecord("NEW").describe({"affected_side": "right"})
    score(path, "NEW", "baseline", 20)
    assert not problems(path)
    edit(path, '"Trial"', '"Trial 2"')
    assert problems(path) == ["name-changed"]
