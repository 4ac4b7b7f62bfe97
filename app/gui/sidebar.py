"""The console's sidebar: its pages, and the steps of a study's session."""

from functools import partial

from PyQt5.QtCore import QSize, Qt
from PyQt5.QtGui import QColor
from PyQt5.QtWidgets import QApplication, QFrame, QLabel, QListWidget, QListWidgetItem

from rolandic.app.gui import theme
from rolandic.app.gui.console_state import ConsoleState, PageName
from rolandic.app.gui.widgets.controls import Button, ShortText, Text, column, row, set_role
from rolandic.app.gui.wording import session_words
from rolandic.core.session.updates import SessionState, StepState

_IN_ORDER = (PageName.SUBJECT, PageName.SIGNAL, PageName.CALIBRATE, PageName.ONLINE)
_IN_A_STUDY = (PageName.SUBJECT, PageName.SESSION)
_SIGNS = {
    PageName.REPLAY: "►",
    PageName.HISTORY: "≡",
    PageName.ASSESSMENT: "#",
    PageName.STUDY: "Σ",
    PageName.PROTOCOL: "§",
}
_NEED_NO_SUBJECT = {PageName.SUBJECT, *_SIGNS} - {PageName.HISTORY}
_ABOUT = {
    PageName.SUBJECT: "Subject, amplifier",
    PageName.SIGNAL: "Electrode quality",
    PageName.CALIBRATE: "Cues, then a model",
    PageName.ONLINE: "With feedback",
    PageName.SESSION: "Step by step",
    PageName.ASSESSMENT: "An assessor's scores",
    PageName.STUDY: "Subjects and reports",
    PageName.REPLAY: "Any recording",
    PageName.HISTORY: "Runs and models",
    PageName.PROTOCOL: "Write a study",
}
_LOOKS = {"done": ("✓", theme.GREEN), "skipped": ("–", theme.FAINT)}


class _PageButton(Button):
    def __init__(self, page: PageName, state: ConsoleState) -> None:
        super().__init__("", partial(state.go.emit, page), "page")
        self.setCheckable(True)
        self.setAccessibleName(page.value)
        self.setFixedHeight(52)
        self.badge, self.detail = Text("", "badge"), ShortText("", "small")
        self.badge.setFixedSize(24, 24)
        self.badge.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.title = Text(page.value)
        words = column(self.title, self.detail, gap_px=0)
        self.setLayout(row(self.badge, (words, 1), margin_px=9))


class Sidebar(QFrame):
    """A button for each page, with its result, and a mark on the next one."""

    def __init__(self, state: ConsoleState) -> None:
        super().__init__()
        set_role(self, "side")
        self.setFixedWidth(196)
        self.buttons = {page: _PageButton(page, state) for page in PageName}
        self._protocol = Text("", "small", wrap=True)
        self.steps = StepList()
        self._state = state
        icon = QLabel()
        icon.setPixmap(QApplication.windowIcon().pixmap(26, 26))
        name = row(icon, Text("Rolandic", "title"), None, margin_px=8)
        layout = column(name, *self.buttons.values(), None, self._protocol, gap_px=3, margin_px=8)
        below = layout.indexOf(self.buttons[PageName.REPLAY])
        layout.insertSpacing(below, 18)
        layout.insertWidget(below, self.steps, 1000)
        layout.insertSpacing(1, 8)
        self._protocol.setContentsMargins(9, 0, 0, 0)
        self.setLayout(layout)

    def refresh(self, current: PageName) -> None:
        state = self._state
        in_order, session = _IN_A_STUDY if state.study else _IN_ORDER, state.session
        listed = [
            *in_order,
            PageName.REPLAY,
            PageName.HISTORY,
            *[PageName.ASSESSMENT] * bool(state.protocol and state.protocol.assessments.questions),
            *[PageName.STUDY] * bool(state.study),
            *[PageName.PROTOCOL] * (not state.aside),
        ]
        # A page that was skipped is not asked for again.
        reached = max((listed.index(page) + 1 for page in state.done if page in listed), default=0)
        following = in_order[reached] if reached < len(in_order) else PageName.HISTORY
        self.steps.show_steps(session)
        self.buttons[PageName.SESSION].title.say(session_words(session) if session else "Session")
        for page, button in self.buttons.items():
            button.setVisible(page in listed)
            button.setChecked(page is current)
            available = state.subject is not None or page in _NEED_NO_SUBJECT
            button.setEnabled(page is current or (available and not state.busy))
            sign = str(in_order.index(page) + 1) if page in in_order else _SIGNS.get(page, "")
            if page in state.done:
                button.badge.say("✓", "badge-done")
                button.detail.say(state.done[page], "small")
            elif page is following and button.isEnabled():
                button.badge.say(sign, "badge-next")
                button.detail.say("Now" if page is current else "Next", "small-next")
            else:
                button.badge.say(sign, "badge")
                button.detail.say(_ABOUT[page], "small")
        if state.unsaved:
            self.buttons[PageName.PROTOCOL].detail.say("Unsaved edits", "small-next")
        self._protocol.say(f"Protocol\n{state.protocol.name}" if state.protocol else "")


class StepList(QListWidget):
    """A read-only list of a session's steps, hidden while there are none."""

    def __init__(self) -> None:
        super().__init__()
        set_role(self, "steps")
        self.setSelectionMode(QListWidget.SelectionMode.NoSelection)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setTextElideMode(Qt.TextElideMode.ElideMiddle)
        self.setMinimumHeight(24)

    def show_steps(self, session: SessionState | None) -> None:
        self.clear()
        self.setVisible(session is not None)
        if session is None:
            return
        for index, step in enumerate(session.steps):
            to_come = ("►", theme.BLUE) if index == session.next_step else ("○", theme.MUTED)
            sign, colour = _LOOKS.get(step.status, to_come)
            self.addItem(item := QListWidgetItem(f"{sign}  {_words(step)}"))
            item.setForeground(QColor(colour))
            item.setSizeHint(QSize(0, 24))
        self.setMaximumHeight(24 * self.count() + 4)
        self.scrollToItem(self.item(session.next_step or 0))


def _words(step: StepState) -> str:
    if step.status == "skipped":
        return f"{step.title}, skipped"
    return f"{step.title} ({step.runs_done}/{step.n_runs})" if step.n_runs > 1 else step.title
