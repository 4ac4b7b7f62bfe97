"""What every page of the console is."""

from PyQt5.QtCore import QSize, Qt
from PyQt5.QtWidgets import QLayout, QScrollArea, QStackedWidget, QWidget

from rolandic.app.gui.console_state import ConsoleState
from rolandic.app.gui.widgets.controls import ShortText, Text, column, panel, row


class Page(QStackedWidget):
    """It shows one of its views at a time."""

    def __init__(self, state: ConsoleState) -> None:
        super().__init__()
        self.state = state

    def enter(self) -> None:
        """The page has come into view, and whatever ran on the last one has been told to stop."""

    def show_view(self, view: QWidget) -> None:
        if self.indexOf(view) < 0:
            self.addWidget(view)
        self.setCurrentWidget(view)


class RunPage(Page):
    """It starts runs from its `setup` view, and goes back there if one fails or is cancelled."""

    setup: QWidget

    def _give_up(self, message: str = "") -> None:
        self.state.set_busy(False)
        if message:
            self.state.complain(message)
        self.show_view(self.setup)


def headline(title: str | Text, about: str | Text, *actions: QWidget) -> QLayout:
    """Return the top of a page. The last of the `actions` is the next step."""
    words = column(
        Text(title, "title") if isinstance(title, str) else title,
        ShortText(about, "muted") if isinstance(about, str) else about,
        gap_px=2,
    )
    return row((words, 1), *actions, gap_px=8)


class Scrolling(QScrollArea):
    """A frame that scrolls on a screen too low for its layout, and is never too narrow for it."""

    def __init__(self, layout: QLayout) -> None:
        super().__init__()
        self.setWidgetResizable(True)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self._content = panel(layout)
        self.setWidget(self._content)

    def minimumSizeHint(self) -> QSize:
        return QSize(self._content.minimumSizeHint().width(), super().minimumSizeHint().height())
