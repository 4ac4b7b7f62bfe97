"""The operator's console: one window that leads through a session."""

from collections.abc import Sequence
from pathlib import Path

from PyQt5.QtGui import QDragEnterEvent, QDropEvent
from PyQt5.QtWidgets import QStackedWidget

from rolandic.app.gui.console_state import ConsoleState, PageName
from rolandic.app.gui.pages.calibrate import CalibratePage
from rolandic.app.gui.pages.history import HistoryPage
from rolandic.app.gui.pages.online import OnlinePage
from rolandic.app.gui.pages.page import Page
from rolandic.app.gui.pages.replay import ReplayPage
from rolandic.app.gui.pages.signal_check import SignalPage
from rolandic.app.gui.pages.subject import SubjectPage
from rolandic.app.gui.widgets.sidebar import Sidebar
from rolandic.app.gui.window import OperatorWindow

_PAGES: dict[PageName, type[Page]] = {
    PageName.SUBJECT: SubjectPage,
    PageName.SIGNAL: SignalPage,
    PageName.CALIBRATE: CalibratePage,
    PageName.ONLINE: OnlinePage,
    PageName.REPLAY: ReplayPage,
    PageName.HISTORY: HistoryPage,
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
        self.state = ConsoleState(self, data_dir, protocol, plugins)
        self.sidebar = Sidebar(self.state)
        self.pages = {step: page(self.state) for step, page in _PAGES.items()}
        self.step = PageName.SUBJECT
        self._stack = QStackedWidget()
        for page in self.pages.values():
            self._stack.addWidget(page)
        self.fill(self._stack, self.sidebar)
        self.state.go.connect(self._go)
        self.state.changed.connect(self._refresh)
        self.state.protocol_changed.connect(self._refresh)
        self.pages[self.step].enter()
        self._refresh()

    def dragEnterEvent(self, event: QDragEnterEvent | None) -> None:
        if event and _dropped_file(event) and not self.state.busy:
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent | None) -> None:
        if event and (path := _dropped_file(event)) and not self.state.busy:
            self.state.replay_asked.emit(path)

    def _go(self, step: PageName) -> None:
        if step is not self.step and not (self.state.busy or self.closed):
            self.message.clear()
            self.runner.leave()
            self.step = step
            self._stack.setCurrentWidget(self.pages[step])
            self.pages[step].setFocus()  # Or its first button would take the space bar.
            with self.state.explaining():
                self.pages[step].enter()
        self._refresh()

    def _refresh(self) -> None:
        self.sidebar.refresh(self.step)
        if not self.state.busy:
            self.runner.screen.make_way(self)
        self.status.mark_rig(simulated=self.state.simulated)
        self.setWindowTitle(
            f"Rolandic: {self.state.subject.id}" if self.state.subject else "Rolandic"
        )


def _dropped_file(event: QDropEvent) -> Path | None:
    data = event.mimeData()
    files = [url.toLocalFile() for url in (data.urls() if data else []) if url.isLocalFile()]
    return Path(files[0]) if files else None
