"""The base classes and the header of the console's pages."""

from PyQt5.QtWidgets import QLayout, QStackedWidget, QWidget

from rolandic.app.gui.console_state import ConsoleState
from rolandic.app.gui.widgets.controls import ShortText, Text, column, row


class Page(QStackedWidget):
    """A page of the console, which shows one of its views at a time."""

    def __init__(self, state: ConsoleState) -> None:
        super().__init__()
        self.state = state

    def enter(self) -> None:
        """The page has come into view, and whatever ran on the last one has been told to stop."""

    def may_close(self, *, asking: bool) -> bool:
        """The window is to close. If `asking`, someone is there to say what of unsaved work."""
        return True

    def add_views(self, *views: QWidget) -> None:
        """Show the first. A plot with no parent would be left to Python's collector, and crash."""
        for view in views:
            self.addWidget(view)

    def show_view(self, view: QWidget) -> None:
        self.setCurrentWidget(view)


class RunPage(Page):
    """A page that starts runs from its `setup` view, and goes back there if one fails."""

    setup: QWidget

    def _back_to_setup(self, message: str = "") -> None:
        self.state.set_busy(False)
        if message:
            self.state.show_error(message)
        self.show_view(self.setup)


def headline(title: str | Text, about: str | Text, *actions: QWidget) -> QLayout:
    """Return a page's header. The last of the `actions` is the primary one."""
    words = column(
        Text(title, "title") if isinstance(title, str) else title,
        ShortText(about, "muted") if isinstance(about, str) else about,
        gap_px=2,
    )
    return row((words, 1), *actions, gap_px=8)
