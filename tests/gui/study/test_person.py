"""A subject's record, their leaving, and a run that is not to count."""

import pytest

from rolandic.core.process import execute
from rolandic.core.session.settings import RunSettings
from rolandic.core.store.entries import Note, Withdrawn
from rolandic.core.store.people import person_of
from rolandic.core.tasks.settings import TaskSettings


@pytest.fixture
def subject(operator, jobs, sim_model):
    execute(RunSettings(model=str(sim_model), task=TaskSettings(trials=2), subject="S01", seed=1))
    operator.begin_with("S01")
    operator.click("History")
    operator.until(lambda: operator.history.runs.values)
    return operator.console.state.subject


def test_a_record_a_note_and_a_withdrawal_are_kept(operator, subject):
    operator.click("Record and notes")
    operator.fill(operator.history.person, **{"Affected side": "left"})
    operator.click("Save the record")
    operator.answer("Add a note…", "Save", Note="<b>Dizzy</b>")
    operator.answer("Withdraw…", "Withdraw", Reason="Moved away")
    operator.until(lambda: "Moved away" in operator.history.person.about.text())
    assert person_of(subject).affected_side == "left"
    assert operator.history.person.notes.values == subject.journal.all(Note) != []
    assert len(subject.journal.all(Withdrawn)) == len(subject.runs()) == 1


def test_erasing_needs_the_subjects_id(operator, subject):
    operator.click("Record and notes")
    operator.answer("Erase…", "Erase", ID="S02")
    operator.until(lambda: operator.error)
    assert len(subject.runs()) == 1
    operator.click("Dismiss")
    operator.answer("Erase…", "Erase", ID="S01")
    operator.until(lambda: operator.button("Add"))
    assert not subject.folder.exists() and operator.subject.subjects.topLevelItemCount() == 0
    assert operator.button("History") is None


def test_an_excluded_run_leaves_the_curve_and_the_current_model(operator, subject):
    history = operator.history
    assert history.curve.points and history.models.table.chosen.current
    operator.answer("Exclude…", "Exclude", Reason="Fell asleep")
    operator.until(lambda: history.runs.chosen.excluded == "Fell asleep")
    assert not history.curve.points and not history.models.table.chosen.current
