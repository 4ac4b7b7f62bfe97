"""The operator's console: one window that leads through a session."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

from PyQt5.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent
from PyQt5.QtWidgets import QStackedWidget, QWidget

from rolandic.app.gui.console_state import ConsoleState, PageName
from rolandic.app.gui.editor.page import ProtocolPage
from rolandic.app.gui.pages.calibrate import CalibratePage
from rolandic.app.gui.pages.history import HistoryPage
from rolandic.app.gui.pages.online import OnlinePage
from rolandic.app.gui.pages.page import Page
from rolandic.app.gui.pages.replay import ReplayPage
from rolandic.app.gui.pages.signal_check import SignalPage
from rolandic.app.gui.pages.subject import SubjectPage
from rolandic.app.gui.sidebar import Sidebar
from rolandic.app.gui.study.assessment_page import AssessmentPage
from rolandic.app.gui.study.person import PersonView
from rolandic.app.gui.study.session_page import SessionPage
from rolandic.app.gui.study.study_page import StudyPage
from rolandic.app.gui.widgets.banner import HAS_FIELDS, Banner
from rolandic.app.gui.window import OperatorWindow
from rolandic.core.session.settings import StudySettings
from rolandic.core.store.store import Subject
from rolandic.core.wording import listed

_PAGES: dict[PageName, type[Page]] = {
    PageName.SUBJECT: SubjectPage,
    PageName.SIGNAL: SignalPage,
    PageName.CALIBRATE: CalibratePage,
    PageName.ONLINE: OnlinePage,
    PageName.SESSION: SessionPage,
    PageName.REPLAY: ReplayPage,
    PageName.HISTORY: HistoryPage,
    PageName.ASSESSMENT: AssessmentPage,
    PageName.STUDY: StudyPage,
    PageName.PROTOCOL: ProtocolPage,
}
_BESIDE_A_SESSION = (PageName.SESSION, PageName.HISTORY, PageName.STUDY)
"""These pages need no source, so a study's session stays open behind them."""


class Console(OperatorWindow):
    """The main window: a sidebar, and one page at a time."""

    def __init__(
        self,
        data_dir: Path | None = None,
        protocol: Path | None = None,
        plugins: Sequence[Path] = (),
        *,
        aside: bool = False,
    ) -> None:
        super().__init__()
        self.setAcceptDrops(True)
        self.setProperty(HAS_FIELDS, True)
        self.state = ConsoleState(self, data_dir, protocol, plugins, aside=aside)
        self.sidebar = Sidebar(self.state)
        self.pages = {name: page(self.state) for name, page in _PAGES.items()}
        self.page_name = PageName.SUBJECT
        self._stack = QStackedWidget()
        for page in self.pages.values():
            self._stack.addWidget(page)
        self.without = ExcludedChannelsBanner(self, self.state)
        self.fill(self._stack, self.sidebar)
        self.state.go.connect(self._go)
        self.state.changed.connect(self._refresh)
        self.state.reset.connect(self._refresh)
        self.pages[self.page_name].enter()
        self._refresh()

    def open_session(self, settings: StudySettings) -> None:
        """Go straight to the session that a command has named."""
        state, page = self.state, self.pages[PageName.SUBJECT]
        assert isinstance(page, SubjectPage)
        state.follow(settings.protocol, as_study=True)
        assert state.study
        shared = settings.shared.with_protocol_defaults(
            state.study.protocol.source, state.study.protocol.screen
        )
        state.rig = state.rig.model_copy(update={"source": shared.source})
        assert shared.subject
        subject = state.store.subject(shared.subject)
        subject.create()
        page.show_choice(subject.id, shared.speed)
        state.speed, state.session_values = shared.speed, {"seed": shared.seed}
        state.set_subject(subject, subject.id)
        state.go.emit(PageName.SESSION)

    def closeEvent(self, event: QCloseEvent | None) -> None:
        pages = (self.pages[name] for name in (PageName.ASSESSMENT, PageName.PROTOCOL))
        asking = not self.closed
        if (not asking or self._may_leave()) and all(p.may_close(asking=asking) for p in pages):
            super().closeEvent(event)
        elif event:
            event.ignore()

    def dragEnterEvent(self, event: QDragEnterEvent | None) -> None:
        if event and _dropped_file(event) and self._takes_files():
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent | None) -> None:
        if event and (path := _dropped_file(event)) and self._takes_files() and self._may_leave():
            self.message.clear()
            self.state.replay_asked.emit(path)

    def _takes_files(self) -> bool:
        """An assessor would be shown a run, and lose the scores that they have typed."""
        return not self.state.busy and self.page_name is not PageName.ASSESSMENT

    def _may_leave(self) -> bool:
        return all(view.may_leave() for view in self.findChildren(PersonView))

    def _go(self, name: PageName) -> None:
        free = not (self.state.busy or self.closed)
        if name is not self.page_name and free and self._may_leave():
            self.message.clear()
            if not (self.runner.following and name in _BESIDE_A_SESSION):
                self.runner.leave()
            self.page_name = name
            self._stack.setCurrentWidget(self.pages[name])
            self.pages[name].setFocus()  # Or its first button would take the space bar.
            with self.state.showing_errors():
                self.pages[name].enter()
        self._refresh()

    def _refresh(self) -> None:
        self.sidebar.refresh(self.page_name)
        # An assessor must not stray onto a page that shows a group or a run.
        self.sidebar.setVisible(self.page_name is not PageName.ASSESSMENT)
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


class ExcludedChannelsBanner(Banner):
    """Lists the excluded channels between runs, with buttons to restore or keep excluding them."""

    def __init__(self, page: QWidget, state: ConsoleState) -> None:
        super().__init__(page)
        self._state = state
        state.changed.connect(self._refresh)

    def _refresh(self) -> None:
        state = self._state
        if state.subject and not state.busy:
            with state.showing_errors():
                self._show(state.subject, state.subject.kept_without)
        else:
            self.clear()

    def _show(self, subject: Subject, kept: tuple[str, ...]) -> None:
        today = tuple(label for label in self._state.without if label not in kept)
        words, actions = (
            [],
            {f"Use {listed(kept + today, 3)} again": partial(self._keep, subject, ())},
        )
        if kept:
            words.append(f"Every session of {subject.id} excludes {listed(kept)}.")
        if today:
            words.append(f"Until the subject leaves, runs exclude {listed(today)}.")
            actions["Exclude in later sessions too"] = partial(self._keep, subject, kept + today)
        self.say(" ".join(words), "warning", actions)

    def _keep(self, subject: Subject, labels: tuple[str, ...]) -> None:
        with self._state.showing_errors():
            if labels != subject.kept_without:
                subject.keep_without(labels)
            self._state.without = ()
        self._refresh()
