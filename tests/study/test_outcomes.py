"""What a protocol's outcomes may name."""

import tomllib
from pathlib import Path

import pytest

from benchmarks.null_studies import TRIALS, share_of_trials
from rolandic.core import api
from rolandic.core.errors import InputError
from rolandic.core.session.protocol import StudyProtocol
from rolandic.core.study.assessing import baseline_warnings
from rolandic.core.study.outcomes import outcome_mistakes
from rolandic.core.study.study import ProtocolStudy
from tests.commands import rolandic
from tests.docs.test_manual import blocks, commands, words
from tests.study.protocols import GROUPS, HEAD, STEPS, TRIAL, write

HAND = {"task": "hand", "title": "Training"}


def mistakes(outcome, *more_steps, **changes):
    table = tomllib.loads(TRIAL)
    table |= {"outcome": outcome, "secondary_outcomes": [], "steps": [*table["steps"], *more_steps]}
    return " ".join(map(str, outcome_mistakes(StudyProtocol.model_validate(table | changes))))


@pytest.mark.parametrize(
    "outcome",
    [
        {"measure": "arm", "figure": "change", "visit": "end"},
        {"measure": "grip", "figure": "last", "visit": "follow-up"},
        {"measure": "fatigue", "figure": "slope"},
        {"measure": "fatigue", "step": "Afterwards"},
        {"measure": "ipsilesional_erd", "step": "Training", "figure": "slope"},
        {"measure": "laterality_index", "step": "hand"},
    ],
)
def test_a_question_or_a_rhythm_can_be_the_outcome(outcome):
    assert not mistakes(outcome, HAND)


@pytest.mark.parametrize(
    ("outcome", "cure"),
    [
        ({"measure": "arm"}, '"end" or "follow-up"'),
        ({"measure": "arm", "visit": "baseline"}, '"end" or "follow-up"'),
        ({"measure": "arm", "visit": "end", "figure": "slope"}, '"change"'),
        ({"measure": "arm", "step": "Training"}, "Leave out `step`"),
        ({"measure": "arms"}, 'Did you mean "arm"'),
        ({"measure": "how"}, "scale"),
        ({"measure": "fatigue", "visit": "end"}, "Leave out `visit`"),
        ({"measure": "ipsilesional_erd"}, '"Training"'),
        ({"measure": "ipsilesional_erd", "step": "Afterwards"}, '"Training"'),
    ],
)
def test_a_wrong_outcome_is_told_its_cure(outcome, cure):
    assert cure in mistakes(outcome, HAND)
    right = {"measure": "fatigue"}
    assert "Secondary outcome 1" in mistakes(right, HAND, secondary_outcomes=[outcome])


def test_a_question_that_is_asked_twice_or_once_needs_more_said():
    before = {"task": "questionnaire", "questions": [{"name": "fatigue", "text": "Tired?"}]}
    assert "twice" in mistakes({"measure": "fatigue"}, before)
    assert not mistakes({"measure": "fatigue", "step": "Afterwards"}, before)
    assert "one session" in mistakes({"measure": "fatigue", "figure": "change"}, sessions=1)


def test_secondary_outcomes_need_a_primary_one_and_differ_from_it():
    outcome = {"measure": "fatigue"}
    assert "primary" in mistakes(None, secondary_outcomes=[outcome])
    assert "repeats" in mistakes(outcome, secondary_outcomes=[outcome])
    assert "visit" in mistakes(outcome, assessments={"visits": ["follow-up", "Follow up"]})


@pytest.mark.slow
def test_the_manuals_trial_works_and_asks_for_each_patients_side(tmp_path, monkeypatch, pilot):
    page = Path(__file__).parents[2] / "docs" / "outcomes.md"
    path = write(tmp_path, HEAD, STEPS, GROUPS, *blocks(page, "toml")).rename(
        tmp_path / "trial.toml"
    )
    monkeypatch.chdir(tmp_path)
    assert [rolandic(*words(line)).status for line in commands(page)] == [0] * 6
    assert api.score_sheets(path)[0].scores[0].value == 31
    study = ProtocolStudy(path)
    assert study.admit("P01") == 1 and not baseline_warnings(study, "P01")
    assert "fugl_meyer" in baseline_warnings(study, "P02")[0]
    with pytest.raises(InputError, match="affected side"):
        study.admit("P02")


@pytest.mark.slow
def test_simulated_trials_with_no_clinical_effect_seldom_find_one():
    small = TRIALS["6 and 6"]
    assert share_of_trials(small, 1000) <= 0.06
    assert share_of_trials(small._replace(n_outcomes=4), 500) <= 0.06
    assert share_of_trials(small._replace(effect=10), 100) > 0.8
