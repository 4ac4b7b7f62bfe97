"""The operator's console: one window that leads through a session."""

from collections.abc import Sequence
from pathlib import Path

from PyQt5.QtGui import QDragEnterEvent, QDropEvent
from PyQt5.QtWidgets import QStackedWidget

from rolandic.app.gui.desk import Desk, Step
from rolandic.app.gui.pages.calibrate import CalibratePage
from rolandic.app.gui.pages.history import HistoryPage
from rolandic.app.gui.pages.online import OnlinePage
from rolandic.app.gui.pages.page import Page
from rolandic.app.gui.pages.replay import ReplayPage
from rolandic.app.gui.pages.signal_check import SignalPage
from rolandic.app.gui.pages.subject import SubjectPage
from rolandic.app.gui.sidebar import Sidebar
from rolandic.app.gui.window import OperatorWindow

_PAGES: dict[Step, type[Page]] = {
    Step.SUBJECT: SubjectPage,
    Step.SIGNAL: SignalPage,
    Step.CALIBRATE: CalibratePage,
    Step.ONLINE: OnlinePage,
    Step.REPLAY: ReplayPage,
    Step.HISTORY: HistoryPage,
}


class Console(OperatorWindow):
    def __init__(
        self,
        data_dir: Path | None = None,
        protocol: Path | None = None,
        plugins: Sequence[Path] = (),
    ) -> None:
        super().__init__()
        self.setAcceptDrops(True)
        self.desk = Desk(self, data_dir, protocol, plugins)
        self.sidebar = Sidebar(self.desk)
        self.pages = {step: page(self.desk) for step, page in _PAGES.items()}
        self.step = Step.SUBJECT
        self._stack = QStackedWidget()
        for page in self.pages.values():
            self._stack.addWidget(page)
        self.fill(self._stack, self.sidebar)
        self.desk.go.connect(self._go)
        self.desk.changed.connect(self._refresh)
        self.desk.protocol_changed.connect(self._refresh)
        self.pages[self.step].enter()
        self._refresh()

    def dragEnterEvent(self, event: QDragEnterEvent | None) -> None:
        if event and _dropped_file(event) and not self.desk.busy:
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent | None) -> None:
        if event and (path := _dropped_file(event)) and not self.desk.busy:
            self.desk.replay_asked.emit(path)

    def _go(self, step: Step) -> None:
        if step is not self.step and not (self.desk.busy or self.closed):
            self.message.clear()
            self.runner.leave()
            self.step = step
            self._stack.setCurrentWidget(self.pages[step])
            self.pages[step].setFocus()  # Or its first button would take the space bar.
            with self.desk.explaining():
                self.pages[step].enter()
        self._refresh()

    def _refresh(self) -> None:
        self.sidebar.refresh(self.step)
        if not self.desk.busy:
            self.runner.screen.make_way(self)
        self.status.mark_rig(simulated=self.desk.simulated)
        self.setWindowTitle(
            f"Rolandic: {self.desk.subject.id}" if self.desk.subject else "Rolandic"
        )


def _dropped_file(event: QDropEvent) -> Path | None:
    data = event.mimeData()
    files = [url.toLocalFile() for url in (data.urls() if data else []) if url.isLocalFile()]
    return Path(files[0]) if files else None
