"""A sham-controlled study through the window alone, with all that can go wrong on the way."""

import multiprocessing
import shutil
from pathlib import Path

import pytest
from PyQt5.QtCore import Qt
from PyQt5.QtWidgets import QAbstractItemView, QFileDialog, QLabel

from rolandic.core import api
from rolandic.core.io.run_file.run_reader import open_run
from rolandic.core.session.protocol import SHIPPED
from rolandic.core.store.entries import Note
from rolandic.core.study.study import ProtocolStudy

pytestmark = pytest.mark.timeout(900)

PROTOCOL = """
version = 2
name = "Two days of cursor training"
sessions = 2
source = { spec = "sim:skill=0.9", profile = "openbci-cyton-motor" }
fields = { age = "number" }
allocation = { block_sizes = [2], strata = ["handedness"] }
groups = { real = {}, sham = { feedback = "yoked", donors = ["pilot.xdf"] } }

[[steps]]
task = "rest"
duration_s = 12

[[steps]]
task = "calibrate"
sessions = [1]
trials = 20
decoder = "csp"
text = "Imagine squeezing the hand that the arrow points to.\\n---\\nKeep still."

[[steps]]
task = "cursor"
title = "Training"
runs = 2
trials = 8
break_s = 1

[[steps]]
task = "questionnaire"
questions = [
    { name = "fatigue", text = "How tired are you?", low = 1, high = 7 },
    { name = "guess", text = "Which feedback did you have?", kind = "guess" },
    { name = "how", text = "What did you do?", kind = "text" },
]
"""


def test_a_study_survives_a_crash_a_wrong_subject_and_a_skipped_step(
    open_console, browser, tmp_path, monkeypatch
):
    shutil.copy(SHIPPED / "simulated-donor.xdf", tmp_path / "pilot.xdf")
    (path := tmp_path / "study.toml").write_text(PROTOCOL)
    study, operator = ProtocolStudy(path), open_console(protocol=path)

    enrol(operator, "P01")
    run(operator)
    calibrate(operator)
    run(operator)
    crash_in_the_next_run(operator)

    operator = open_console()  # It remembers the protocol, and the journal has the rest.
    choose(operator, "P01", "Session 1 of 2")
    assert statuses(operator) == ["done", "done", "unfinished", "pending"]
    stop_a_run_after_a_note(operator)
    run(operator)
    answer_the_questions(operator, study)
    operator.click("Next subject")

    enrol(operator, "P02")
    operator.answer("Skip…", "Skip", Reason="No time")
    calibrate(operator)
    assert statuses(operator) == ["skipped", "done", "pending", "pending"]
    operator.click("Subject and source")
    choose(operator, "P01", "Session 2 of 2")  # But P02 is still in the chair.
    run(operator)
    put_the_subject_right(operator, study, browser)

    monkeypatch.setattr(QFileDialog, "getExistingDirectory", lambda *_: str(tmp_path))
    unblind_report_and_export(operator, browser, tmp_path)
    for participant in study.participants():
        assert all(api.replay(run.path, verify=True).verified for run in participant.subject.runs())


def statuses(operator):
    operator.until(operator.session.step.next.isEnabled)
    return [step.status for step in operator.console.state.session.steps]


def enrol(operator, subject):
    operator.pick(operator.subject.form.speed, "Speed 20×")
    operator.begin_with(subject, source=None)
    operator.button(f"Enrol {subject}").click()
    operator.until(lambda: "handedness" in operator.error)  # The group depends on it.
    operator.console.message.clear()
    operator.fill(operator.session.enrolment, Handedness="left", Age="31")
    operator.click(f"Enrol {subject}")


def choose(operator, subject, session):
    page = operator.subject
    page.subjects.setCurrentItem(page.subjects.findItems(subject, Qt.MatchExactly)[0])
    operator.pick(page.form.speed, "Speed 20×")
    assert page.session.heading.text() == session
    operator.click(f"Go on with {subject}")


def run(operator):
    operator.click("Start the run")
    operator.until(operator.session.step.next.isEnabled)


def calibrate(operator):
    operator.click("Next page")
    assert operator.runner.screen.page.detail == operator.session.step.text.text() == "Keep still."
    operator.click("Start the run")
    operator.click("Go on")
    assert operator.session.verdict.verdict.saved.report.exists()


def start_and_see_a_trial(operator):
    view = operator.session.view
    operator.click("Start the run")
    operator.until(lambda: operator.console.status.recording.isVisible() and view.score.trials)
    return view


def crash_in_the_next_run(operator):
    step = operator.session.step
    operator.until(lambda: "0:02 so far" in step.about.text() and step.live.quality)
    assert operator.runner.run is None  # The break outlasts its second, and shows the signal.
    view = start_and_see_a_trial(operator)
    assert not any(
        part.isVisible() for part in (view.controls.gain, view.controls.adapt, view.control)
    )
    picture = view.live.cards[0].picture
    operator.until(lambda: "blinded" in picture.note)
    assert picture.values is None and view.signal.head_map.isVisible()
    assert not {"real", "sham"} & words_in_sight(operator)
    (engine,) = multiprocessing.active_children()
    engine.kill()
    operator.until(lambda: operator.button("Try again"))
    operator.console.finish()


def stop_a_run_after_a_note(operator):
    view = start_and_see_a_trial(operator)
    operator.qtbot.keyClicks(view.controls.note, "A door slammed")
    operator.qtbot.keyClick(view.controls.note, Qt.Key_Return)
    operator.click("Stop")
    assert statuses(operator)[2] == "unfinished"
    markers = open_run(operator.console.state.subject.runs()[-1].path).recording.markers
    assert any(marker.label.endswith("A door slammed") for marker in markers)


def answer_the_questions(operator, study):
    operator.answer("Adverse event…", "Save", **{"What happened": "A headache", "Serious": "No"})
    fields = operator.session.step.questionnaire.fields
    scale = fields["fatigue"]
    operator.qtbot.mouseClick(scale, Qt.LeftButton, pos=scale.rect().center())
    operator.pick(fields["guess"], "don't know")
    operator.click("Save the answers")
    assert statuses(operator) == ["done"] * 4
    (participant,) = study.participants()
    assert participant.sessions[0].steps[3].ending.answers == {"fatigue": 4, "guess": "don't know"}
    assert [note.adverse_event for note in participant.subject.journal.all(Note)] == [True]
    assert participant.person.value("age") == 31


def put_the_subject_right(operator, study, browser):
    operator.click("History")
    history = operator.history
    operator.until(lambda: history.runs.values)
    assert operator.runner.following and history.models.isHidden()
    assert not {"real", "sham"} & words_in_sight(operator)
    key = history.runs.chosen.key
    operator.answer("Wrong subject…", "Move", Subject="P02", Reason="The wrong ID was picked")
    operator.until(lambda: history.runs.chosen.key != key)
    assert key in [run.key for run in study.store.subject("P02").runs()]
    operator.click("Subject's report")
    operator.until(lambda: browser.opened)
    operator.click("Session")
    assert statuses(operator) == ["pending"] * 3


def unblind_report_and_export(operator, browser, folder):
    def groups():
        return {participant.group for participant in operator.study.table.values}

    operator.click("Study")
    operator.until(lambda: len(operator.study.table.values) == 2)
    assert groups() == {None}
    operator.answer("Unblind…", "Unblind", Who="Everyone", Reason="It is over", By="The PI")
    operator.until(lambda: groups() == {"real", "sham"})
    operator.click("Study report")
    operator.until(lambda: len(browser.opened) == 2)
    report = Path(browser.opened[-1]).read_text()
    assert all(reason in report for reason in ("No time", "The wrong ID was picked", "A headache"))
    operator.answer("Export as BIDS…", "Choose a place…")
    operator.until(lambda: not operator.console.state.busy)
    assert len((folder / "study-bids" / "participants.tsv").read_text().splitlines()) == 3


def words_in_sight(operator):
    texts = [label.text() for label in operator.console.findChildren(QLabel) if label.isVisible()]
    for view in operator.console.findChildren(QAbstractItemView):
        model = view.model()
        if view.isVisible() and hasattr(view, "columnCount"):
            cells = (
                model.index(r, c)
                for r in range(model.rowCount())
                for c in range(view.columnCount())
            )
            texts += [cell.data() or "" for cell in cells]
    return {word.strip(".,:;") for text in texts for word in text.lower().split()}
