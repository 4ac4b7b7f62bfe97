"""The small parts that pages are built from."""

from types import SimpleNamespace

from PyQt5.QtCore import QPoint, QPointF, Qt
from PyQt5.QtGui import QTextDocument, QWheelEvent
from PyQt5.QtWidgets import QApplication, QLabel, QStackedWidget

from rolandic.app.gui.console_state import PageName
from rolandic.app.gui.run.controls import gain_choice
from rolandic.app.gui.widgets import controls
from rolandic.app.gui.widgets.controls import (
    Button,
    Scrolling,
    Text,
    column,
    number,
    panel,
    row,
    set_tip,
)
from tests.gui.drawing import shown


def test_no_text_becomes_markup(operator):
    for name in PageName:
        page = operator.console.pages[name]
        views = [page, *(view for view in vars(page).values() if hasattr(view, "findChildren"))]
        labels = [label for view in views for label in view.findChildren(QLabel)]
        assert labels and {label.textFormat() for label in labels} == {Qt.PlainText}

    button, tip = Button("R&D"), QTextDocument()
    set_tip(button, "<img src=x> & <b>C3</b>")
    tip.setHtml(button.toolTip())
    assert tip.toPlainText() == "<img src=x> & <b>C3</b>"
    assert button.shortcut().isEmpty()


def test_settings_that_scroll_keep_their_whole_width_beside_a_greedy_neighbour(qtbot):
    wide = Text("A setting with a long name " * 3)
    frame = Scrolling(column(wide))
    qtbot.addWidget(page := panel(row((frame, 1), (Text(), 9))))
    page.resize(900, 300)
    page.show()
    assert frame.width() >= wide.minimumSizeHint().width()


def test_a_second_click_does_not_press_the_button_that_took_the_place(qtbot, monkeypatch):
    now_s, pressed, stack = [0.0], [], QStackedWidget()
    monkeypatch.setattr(controls, "time", SimpleNamespace(monotonic=lambda: now_s[0]))
    monkeypatch.setattr(Button, "last_click", None)
    stack.addWidget(stop := Button("Stop", lambda: stack.setCurrentIndex(1)))
    stack.addWidget(start := Button("Start", lambda: pressed.append(now_s[0])))
    shown(qtbot, stack)
    qtbot.mouseClick(stop, Qt.LeftButton)
    qtbot.mouseDClick(start, Qt.LeftButton)
    qtbot.mouseRelease(start, Qt.LeftButton)
    for now_s[0] in (0.5, 2.0):
        qtbot.mouseClick(start, Qt.LeftButton)
    assert pressed == [2.0]


def test_the_wheel_changes_no_setting(qtbot):
    gain, trials = shown(qtbot, gain_choice()), shown(qtbot, number(0, 9, 5))
    place, turn = QPointF(9, 9), QPoint(0, -120)
    for field in (gain, trials):
        wheel = QWheelEvent(
            place, place, turn, turn, Qt.NoButton, Qt.NoModifier, Qt.NoScrollPhase, False
        )
        QApplication.sendEvent(field, wheel)
    assert (gain.value, trials.value()) == (1, 5)
