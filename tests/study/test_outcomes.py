"""What a protocol's outcomes may name."""

import tomllib

import pytest

from rolandic.core.session.protocol import StudyProtocol
from rolandic.core.study.outcomes import outcome_mistakes
from tests.study.protocols import TRIAL

HAND = {"task": "hand", "title": "Training"}


def mistakes(outcome, *more_steps, **changes):
    table = tomllib.loads(TRIAL)
    table |= {"outcome": outcome, "secondary_outcomes": [], "steps": [*table["steps"], *more_steps]}
    return " ".join(outcome_mistakes(StudyProtocol.model_validate(table | changes)))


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
