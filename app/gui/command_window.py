"""The window of a command such as `cursor` or `demo`, whose settings come from the command line."""

from collections.abc import Callable
from typing import TypeVar

from PyQt5.QtCore import QRect
from PyQt5.QtGui import QGuiApplication
from PyQt5.QtWidgets import QStackedWidget

from rolandic.app.gui.background import WaitingView, wait_until
from rolandic.app.gui.run.view import RunView
from rolandic.app.gui.window import OperatorWindow
from rolandic.core.errors import InputError, RunError
from rolandic.core.io.run_file.summary import Summary
from rolandic.core.progress import Progress
from rolandic.core.session.settings import ReplaySettings, RunSettings
from rolandic.core.session.updates import Failed, Finished, Update, Watch

T = TypeVar("T")

_OPERATOR_SHARE = 0.64
_CLOSED = "The work was stopped before it was done."


class CommandWindow(OperatorWindow):
    """The operator's window for a command: its runs, and the waits between them."""

    def __init__(self) -> None:
        super().__init__()
        self.view, self._waiting = RunView(self.runner), WaitingView()
        self._stack = QStackedWidget()
        self._stack.addWidget(self._waiting)
        self._stack.addWidget(self.view)
        self.fill(self._stack)
        self._last: Update | None = None
        self._watch: Watch | None = None
        self._tiled = False
        self.runner.updated.connect(self._pass_on)

    def run(
        self, settings: RunSettings | ReplaySettings, title: str = "", watch: Watch | None = None
    ) -> Summary:
        """Show a session or a replay to its end. Closing the window ends it early, and saves it."""
        if self.closed:
            raise RunError(_CLOSED)
        if not isinstance(settings, ReplaySettings):
            self._tile()
        self._watch = watch
        self._stack.setCurrentWidget(self.view)
        self.view.start(settings, title)
        wait_until(lambda: self.runner.job is None)
        if isinstance(self._last, Failed):
            raise (InputError if self._last.bad_input else RunError)(self._last.message)
        assert isinstance(self._last, Finished)
        return self._last.summary

    def wait(self, title: str, work: Callable[[Progress], T]) -> T:
        self._stack.setCurrentWidget(self._waiting)
        future = self._waiting.begin(title, work).future
        wait_until(lambda: future.done() or self.closed)
        if not future.done():
            raise RunError(_CLOSED)
        return future.result()

    def _pass_on(self, update: Update) -> None:
        self._last = update
        if self._watch:
            self._watch(update)

    def _tile(self) -> None:
        """With one monitor, stand the two windows side by side."""
        screens = QGuiApplication.screens()
        if len(screens) == 1 and not self._tiled:
            self._tiled = True
            desktop = screens[0].availableGeometry().adjusted(4, 32, -4, -4)
            width = max(round(_OPERATOR_SHARE * desktop.width()), self.minimumSizeHint().width())
            height = min(desktop.height(), round(0.8 * width))
            self.setGeometry(desktop.left(), desktop.top(), width, height)
            beside = max(desktop.width() - width - 8, self.runner.screen.minimumWidth())
            self.runner.screen.place(
                QRect(desktop.right() - beside, desktop.top(), beside, 4 * beside // 5)
            )
