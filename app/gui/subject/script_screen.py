"""The subject's window with no operator's window beside it."""

import sys

from PyQt5.QtCore import pyqtSignal
from PyQt5.QtGui import QCloseEvent

from rolandic.app.gui.subject.screen import SubjectScreen
from rolandic.core.session.updates import NextRun, SessionBreak, Tick, Update


class ScriptScreen(SubjectScreen):
    """Follows a session's updates by itself."""

    received = pyqtSignal(object)
    closed = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self._in_break = False
        self.received.connect(self._take)
        self.resize(900, 600)
        self.show_message("wait")

    def closeEvent(self, event: QCloseEvent | None) -> None:
        self.closed.emit()

    def _take(self, update: Update) -> None:
        self.follow(update)
        match update:
            case NextRun():
                self._in_break = False
                if self.isMinimized():  # A new run takes its screen to be in view.
                    self.showNormal()
                if self.sound_problem:
                    sys.stderr.write(f"{self.sound_problem}\n")
            case SessionBreak(next_run=next_run, n_runs=n_runs):
                self._in_break = True
                self.show_break(next_run, n_runs, None, None)
            case Tick(frame=frame) if not self._in_break:
                self.show_frame(frame)
