from types import SimpleNamespace

import pytest

from rolandic.core.analysis.study_results import GroupComparison
from rolandic.core.session.protocol import PrimaryOutcome

GROUPS = {"real": ["A", "B"], "sham": ["C", "D"]}


def compared(**last_sessions):
    """Everyone gains a tenth a session."""
    runs = [
        SimpleNamespace(
            subject=subject,
            session=session,
            own={"accuracy": session / 10},
            shown={},
            cut_short=False,
            is_of=lambda step: True,
        )
        for subject in "ABCD"
        for session in range(1, last_sessions.get(subject, 4) + 1)
    ]
    outcome = PrimaryOutcome(step="cursor", measure="accuracy", figure="change")
    return GroupComparison.of(outcome, runs, GROUPS, dict.fromkeys("ABCD", ()), beforehand=True)


def test_a_dropout_in_one_arm_makes_a_difference_and_is_warned_of():
    comparison = compared(D=2)
    assert comparison.differences()["real", "sham"].difference == pytest.approx(0.1)
    assert [one.sessions for one in comparison.by_group["sham"]] == [(1, 2, 3, 4), (1, 2)]
    assert comparison.sessions_differ


def test_like_dropouts_in_both_arms_are_not():
    assert not compared().sessions_differ and not compared(A=2, D=2).sessions_differ
