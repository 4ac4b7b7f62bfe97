import pytest

from rolandic.core.session.protocol import StudyOutcome, StudyProtocol
from rolandic.core.study.edits import StepHistory


def protocol(*steps):
    steps = [{"task": "cursor", "title": title, "trials": trials} for title, trials in steps]
    return StudyProtocol(name="S", steps=steps, outcome={"step": "Test"})


@pytest.mark.parametrize(
    ("steps", "title"),
    [
        ([("Test", 20), ("Train", 10)], "Test"),
        ([("Warm-up", 4), ("Train", 10), ("Exam", 20)], "Exam"),
        ([("Train", 10), ("Exam", 30)], "Exam"),
        ([("Test", 10), ("Train", 20)], "Train"),
        ([("Train", 10), ("Train", 20)], None),
        ([("Warm-up", 4), ("Train", 10), ("Exam", 30)], None),
    ],
    ids=["reordered", "moved", "changed", "swapped", "pooled", "lost"],
)
def test_the_outcome_follows_its_step_or_is_known_to_be_lost(steps, title):
    first = protocol(("Train", 10), ("Test", 20)).model_dump(mode="json")
    outcome = StepHistory([first], protocol(*steps)).outcome(first, StudyOutcome(step="Test"))
    assert (outcome and outcome.step) == title
