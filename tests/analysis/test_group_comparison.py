from types import SimpleNamespace

import pytest

from rolandic.core.analysis.group_comparison import GroupComparison
from rolandic.core.analysis.outcome_values import OutcomeValues
from rolandic.core.analysis.study_results import subject_curves
from rolandic.core.session.protocol import StudyOutcome

GROUPS = {"real": [*"ABCDE"], "sham": [*"FGHIJ"]}


def compared(figure="change", gain=0.0, **sessions):
    """Everyone gains about a tenth a session, and the real group `gain` more."""
    runs = [
        SimpleNamespace(
            subject=subject,
            session=session,
            own={"accuracy": session * (0.1 + gain * (name == "real")) + place / 1000 * session},
        )
        for name, members in GROUPS.items()
        for place, subject in zip((2, 0, 1, 3, 4), members, strict=True)
        for session in sessions.get(subject, (1, 2, 3, 4))
    ]
    outcome = StudyOutcome(step="cursor", measure="accuracy", figure=figure)
    values = OutcomeValues(outcome, subject_curves(runs, "accuracy", own=True))
    return GroupComparison(values, GROUPS, dict.fromkeys("ABCDEFGHIJ", ()), 4)


def difference(differences):
    return differences["real", "sham"].difference


@pytest.mark.parametrize("figure", ["mean", "last", "change", "slope"])
def test_a_dropout_in_one_arm_makes_no_difference(figure):
    comparison = compared(figure, F=(1, 2))
    assert comparison.lacking == ["F"]
    (_, carried_on), *_ = comparison.with_leavers()
    assert [difference(comparison.differences), difference(carried_on)] == pytest.approx([0, 0])


def test_a_gap_is_filled_in_but_a_change_needs_its_baseline():
    comparison = compared("mean", F=(2, 4))
    assert not comparison.lacking and difference(comparison.differences) == pytest.approx(0)
    assert comparison.filled == ["F"]
    assert compared("change", F=(2, 4)).lacking == ["F"]
    assert not list(compared().with_leavers())


def test_the_extremes_show_when_a_result_hangs_on_those_who_left():
    comparison = compared(gain=0.05, A=(1,), F=())
    carried_on, best, worst = (result for _, result in comparison.with_leavers())
    assert difference(worst) < difference(carried_on) < difference(best)
    assert comparison.differ(comparison.differences) and not comparison.differ(worst)


def test_one_subjects_extra_session_does_not_leave_the_others_out():
    assert compared(A=(1, 2, 3, 4, 5)).sessions == [1, 2, 3, 4]
    assert compared(**dict.fromkeys("ABCDEFG", (1, 2, 3, 4, 5))).sessions == [1, 2, 3, 4, 5]
