"""Something to look at while long work goes on."""

from collections.abc import Callable
from typing import TypeVar

from PyQt5.QtCore import Qt
from PyQt5.QtWidgets import QProgressBar, QWidget

from rolandic.app.gui.background import BackgroundJob
from rolandic.app.gui.widgets.controls import Button, Text, column, row
from rolandic.core.progress import Progress

T = TypeVar("T")

_BAR_MAXIMUM = 1000


class WaitingView(QWidget):
    """A progress bar for a background job."""

    def __init__(self, cancelled: Callable[[], None] | None = None, *, detach: bool = True) -> None:
        """A button calls `cancelled`, if given. With `detach`, no more is heard of the work."""
        super().__init__()
        self.title, self._doing = Text("", "title"), Text("", "muted")
        self._bar = QProgressBar()
        self._bar.setTextVisible(False)
        self._bar.setFixedWidth(420)
        for text in (self.title, self._doing):
            text.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self._detach = detach
        self._cancel = Button("Cancel", cancelled)
        bar, cancel = row(None, self._bar, None), row(None, self._cancel, None)
        self.setLayout(column(None, self.title, bar, self._doing, cancel, None))
        self._cancel.setVisible(cancelled is not None)

    def begin(
        self,
        title: str,
        work: Callable[[Progress], T],
        done: Callable[[T], object] = lambda result: None,
        failed: Callable[[str], object] | None = None,
    ) -> BackgroundJob[T]:
        self.show_title(title)
        job = BackgroundJob(self, work, done, failed, self._show_progress)
        if self._detach:
            self._cancel.clicked.connect(job.cancel)
        return job

    def show_title(self, title: str) -> None:
        self.title.say(title)
        self._show_progress("", 0.0)

    def _show_progress(self, doing: str, share: float) -> None:
        self._doing.say(doing)
        self._bar.setMaximum(_BAR_MAXIMUM if share else 0)  # With no maximum, it only shows life.
        self._bar.setValue(round(share * _BAR_MAXIMUM))
