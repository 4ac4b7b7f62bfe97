"""The keyboard during a run."""

from PyQt5.QtCore import Qt
from PyQt5.QtWidgets import QWidget

from rolandic.app.gui.run.controls import RunKeys
from tests.gui.drawing import shown


def test_held_arrows_become_an_intent(qtbot):
    widget, intents = shown(qtbot, QWidget()), []
    RunKeys(widget).intended.connect(lambda intend: intents.append(intend.direction))
    qtbot.keyPress(widget, Qt.Key_Up)
    qtbot.keyPress(widget, Qt.Key_Left)
    qtbot.keyRelease(widget, Qt.Key_Up)
    qtbot.keyRelease(widget, Qt.Key_Left)
    assert intents == [(0, 1), (-1, 1), (-1, 0), None]
