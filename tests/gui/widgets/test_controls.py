"""The small parts that pages are built from."""

from PyQt5.QtCore import Qt
from PyQt5.QtGui import QTextDocument
from PyQt5.QtWidgets import QLabel

from rolandic.app.gui.console_state import PageName
from rolandic.app.gui.widgets.controls import Button, Text, column, panel, row, set_tip
from rolandic.app.gui.widgets.scrolling import Scrolling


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
