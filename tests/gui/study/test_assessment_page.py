"""A trial's records through the window alone: scores, events, leaving and unblinding."""

import pytest
from PyQt5.QtCore import QMimeData, QPointF, Qt, QUrl
from PyQt5.QtGui import QDropEvent
from PyQt5.QtWidgets import QComboBox, QLabel, QTreeWidget

from rolandic.app.gui.study import assessment_page, person
from rolandic.core import api
from rolandic.core.store.entries import Withdrawn
from rolandic.core.store.people import person_of
from rolandic.core.store.store import Store
from rolandic.core.study.study import ProtocolStudy
from tests.reports.pages import Page
from tests.study.protocols import TRIAL, write
from tests.study.trial import edit, enrol

ARM, GRIP = "Arm score", "Grip strength in kg"


@pytest.fixture
def path(tmp_path):
    return write(tmp_path, TRIAL)


def words_in_sight(console):
    words = [label.text() for label in console.findChildren(QLabel) if label.isVisible()]
    words += [box.currentText() for box in console.findChildren(QComboBox) if box.isVisible()]
    for table in filter(QTreeWidget.isVisible, console.findChildren(QTreeWidget)):
        items = map(table.topLevelItem, range(table.topLevelItemCount()))
        words += [item.text(n) for item in items for n in range(table.columnCount())]
    return " ".join(words)


def save(operator, **fields):
    page = operator.assessment
    for name in fields.keys() & {ARM}:
        next(one for one in page.fields.values() if one.accessibleName() == name).clear()
    operator.fill(page, **fields)
    operator.click("Save the scores")


def test_a_baseline_is_typed_checked_and_corrected_before_enrolment(open_console, jobs, path):
    operator = open_console(protocol=path)
    operator.click("Assessment")
    operator.answer("Add a subject…", "Add", ID="P1")
    save(operator, **{ARM: "77", GRIP: "12,5", "By": "AB"})
    assert "0 to 66" in operator.error
    save(operator, **{ARM: "17"})
    save(operator, **{ARM: "27"})
    assert "Reason" in operator.error
    save(operator, Reason="Misread")
    (sheet,) = api.score_sheets(path)
    assert [one.value for one in sheet.history] == [17, 12.5, 27] and not jobs
    assert "Misread" in words_in_sight(operator.console)

    operator.click("Leave")
    operator.subject.subjects.setCurrentItem(operator.subject.subjects.topLevelItem(0))
    operator.click("Go on with P1")
    operator.click("Enrol P1")
    operator.until(lambda: "affected_side" in operator.error)
    operator.fill(operator.session.enrolment, **{"Affected side": "left"})
    operator.click("Enrol P1")
    operator.until(lambda: jobs)


def test_an_assessor_sees_no_group_after_unblinding_and_loses_no_typing(
    open_console, path, monkeypatch
):
    for subject in ("P1", "P2"):
        enrol(path, subject)
    api.unblind(path, everyone=True)
    operator = open_console(protocol=path)
    operator.click("Study")
    operator.until(lambda: "control" in words_in_sight(operator.console))
    operator.click("Assessment")
    page = operator.assessment
    operator.fill(page, Visit="Follow-up")
    operator.fill(page, **{ARM: "40", "By": "AB"})
    page.table.setCurrentItem(page.table.topLevelItem(1))
    assert not page.fields["arm"].text() and "Not saved" in words_in_sight(operator.console)
    monkeypatch.setattr(assessment_page, "confirm", lambda *_: False)
    assert not operator.console.close()
    page.table.setCurrentItem(page.table.topLevelItem(0))
    operator.fill(page, Visit="Follow-up")
    operator.click("Save the scores")
    assert api.score_sheets(path)[0].at("follow-up")["arm"].value == 40
    seen = words_in_sight(operator.console)
    assert "unblinding" in seen and "real" not in seen and "control" not in seen
    assert operator.button("Study") is None and operator.button("History") is None


def test_the_study_page_records_an_event_withdraws_and_unblinds(open_console, jobs, path):
    edit(path, "sessions = 2", "sessions = 2\nunblinding_passphrase = true")
    enrol(path, "P1")
    operator, secret = open_console(protocol=path), "in the safe"
    operator.click("Study")
    twice = {"New passphrase": secret, "The same again": secret}
    operator.answer("Passphrase…", "Set it", **twice, By="CD")
    operator.click("Record and notes")
    operator.answer("Adverse event…", "Save", **{"What happened": "A fall", "Serious": "No"})
    operator.answer("Amend…", "Save", Serious="Yes", Related="No")
    operator.answer("Withdraw…", "Withdraw", Reason="In hospital")
    operator.click("Back")
    operator.until(lambda: "1 (1 serious)" in words_in_sight(operator.console))
    operator.answer("Unblind…", "Unblind", Who="Everyone", Reason="End", By="CD", Passphrase=secret)
    operator.until(lambda: not ProtocolStudy(path).blinded)
    (event,) = api.SubjectRecord("P1").summary().adverse_events
    assert (event.text, event.serious, event.related) == ("A fall", True, False) and not jobs
    assert Store().subject("P1").journal.all(Withdrawn)[0].reason == "In hospital"


def test_the_study_page_opens_the_page_to_take_home(open_console, jobs, browser, path):
    enrol(path, "P1")
    operator = open_console(protocol=path)
    operator.click("Study")
    table = operator.study.table
    operator.until(lambda: table.values)
    table.setCurrentItem(table.topLevelItem(0))
    operator.click("Take-home page")
    operator.until(lambda: browser.opened)
    assert "0 of 2 sessions" in Page(browser.opened[0]).text


def test_an_assessors_rows_stay_put_and_a_dropped_file_opens_nothing(open_console, path):
    operator = open_console(protocol=path)
    operator.click("Assessment")
    page = operator.assessment
    for subject in ("P1", "P2"):
        operator.answer("Add a subject…", "Add", ID=subject)
    save(operator, **{ARM: "17", "By": "AB"})
    assert [sheet.subject for sheet in page.table.values] == ["P1", "P2"]
    page.day.setText("2020-01-01")
    page.table.setCurrentItem(page.table.topLevelItem(0))
    seen = words_in_sight(operator.console)
    assert "Not saved" in seen and "are saved" not in seen
    data = QMimeData()
    data.setUrls([QUrl.fromLocalFile(str(path))])
    operator.console.dropEvent(
        QDropEvent(QPointF(9, 9), Qt.CopyAction, data, Qt.LeftButton, Qt.NoModifier)
    )
    assert page.isVisible()


def test_a_corrected_side_is_not_lost_by_leaving_the_record(open_console, path, monkeypatch):
    enrol(path, "P1")
    record = api.SubjectRecord("P1")
    record.describe({"affected_side": "left"})
    operator = open_console(protocol=path)
    operator.click("Study")
    operator.click("Record and notes")
    view = operator.study.person
    operator.fill(view, **{"Affected side": "right"})
    monkeypatch.setattr(person, "choose", lambda *_: "Cancel")
    operator.click("Back")
    operator.click("Assessment")
    assert not operator.console.close() and view.isVisible()
    monkeypatch.setattr(person, "choose", lambda *_: "Save")
    operator.click("Back")
    assert person_of(Store().subject("P1")).affected_side == "right" and not view.isVisible()
