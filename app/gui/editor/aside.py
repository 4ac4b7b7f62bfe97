"""A second console, which follows a rehearsal or a study of pilots and can do nothing else."""

from collections.abc import Callable, Sequence
from pathlib import Path

from PyQt5.QtCore import QTimer
from PyQt5.QtGui import QCloseEvent
from PyQt5.QtWidgets import QBoxLayout

from rolandic.app.gui.console import Console
from rolandic.app.gui.console_state import PageName
from rolandic.app.gui.pages.subject import SubjectPage
from rolandic.app.gui.widgets.banner import Banner


class SideConsole(Console):
    """It says what it is for, remembers nothing, and calls `ended` once it has closed and saved."""

    def __init__(
        self,
        title: str,
        about: str,
        data_dir: Path,
        protocol: Path,
        plugins: Sequence[Path],
        ended: Callable[[], None],
    ) -> None:
        self._title = title
        super().__init__(data_dir, protocol, plugins, aside=True)
        page = self.pages[PageName.SUBJECT]
        assert isinstance(page, SubjectPage)
        page.protocol.setEnabled(False)
        page.form.kind.setEnabled(False)
        self.mark = Banner()
        layout = self.layout()
        assert isinstance(layout, QBoxLayout)
        layout.insertWidget(0, self.mark)
        self.mark.say(
            f"{title.upper()}. {about}", "warning", {f"End the {title.lower()}": self.close}
        )
        self._ended = ended
        self._ending = QTimer(self)
        self._ending.timeout.connect(self._end)

    def setWindowTitle(self, title: str | None) -> None:
        super().setWindowTitle(f"{self._title} – {title}")

    def closeEvent(self, event: QCloseEvent | None) -> None:
        super().closeEvent(event)
        if self.closed:
            self._ending.start(30)

    def _end(self) -> None:
        if self.runner.job is None:
            self._ending.stop()
            self._ended()
