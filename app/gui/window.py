"""What the console and a command's own window share: the status bar, errors and closing."""

from PyQt5.QtCore import QSize
from PyQt5.QtGui import QCloseEvent, QPaintEvent
from PyQt5.QtWidgets import QWidget

from rolandic.app.gui.background import BackgroundJob, wait_until
from rolandic.app.gui.plots.signal_panels import import_for_plots
from rolandic.app.gui.run.runner import Runner
from rolandic.app.gui.subject.robot_hand import POSES, digits
from rolandic.app.gui.widgets.banner import Banner
from rolandic.app.gui.widgets.controls import Part, column, confirm, row
from rolandic.app.gui.widgets.status_bar import StatusBar
from rolandic.core.session.updates import Compiling, Update

_USUAL_SIZE = QSize(1440, 880)


class OperatorWindow(QWidget):
    """A window with a runner, an error banner and a status bar, which saves a run on closing."""

    def __init__(self) -> None:
        super().__init__()
        self.setWindowTitle("Rolandic")
        self.runner = Runner(self)
        self.status, self.message = StatusBar(self.runner), Banner()
        self.compiling = Banner()
        for banner in (self.message, self.compiling):
            banner.setParent(self)
        self.runner.updated.connect(self._show_compiling)
        self.closed = False
        self._warming: BackgroundJob[None] | None = None
        if screen := self.screen():
            self.resize(_USUAL_SIZE.boundedTo(screen.availableSize() - QSize(0, 32)))

    def fill(self, content: QWidget, *beside: Part) -> None:
        body = column(self.message, self.compiling, (content, 1), margin_px=14)
        self.setLayout(column((row(*beside, (body, 1), gap_px=0), 1), self.status, gap_px=0))

    def show_error(self, text: str) -> None:
        self.message.say(text, "warning")

    def paintEvent(self, event: QPaintEvent | None) -> None:
        """Warm up only now, or the work would keep the window from appearing."""
        if not self._warming:
            self._warming = BackgroundJob(self, lambda progress: _warm_up())

    def closeEvent(self, event: QCloseEvent | None) -> None:
        if self.runner.recording and not (self.closed or self.runner.stopping):
            question = "A run is being recorded. Stop it, save it and close?"
            if not confirm(self, question, "Stop and save", "Keep running"):
                if event:
                    event.ignore()
                return
        self.closed = True
        self.runner.quit()
        self.runner.screen.hide()
        for job in self.findChildren(BackgroundJob):
            job.cancel()

    def quit(self) -> None:
        """Close without asking, as for Ctrl-C."""
        self.closed = True
        self.close()

    def finish(self) -> None:
        """Close, and return once any run has been saved."""
        self.quit()
        wait_until(lambda: self.runner.plan is None)

    def _show_compiling(self, update: Update) -> None:
        if isinstance(update, Compiling):
            self.compiling.say(update.words, "note", {})
        elif not self.compiling.isHidden():
            self.compiling.clear()


def _warm_up() -> None:
    """Do now what would otherwise hold up the first frames of a run."""
    import_for_plots()
    for pose_index in range(POSES + 1):
        digits(pose_index)
