"""The list of pages down the side of the console."""

from functools import partial

from PyQt5.QtCore import Qt
from PyQt5.QtWidgets import QApplication, QFrame, QLabel

from rolandic.app.gui.console_state import ConsoleState, PageName
from rolandic.app.gui.widgets.controls import Button, ShortText, Text, column, row, set_role
from rolandic.app.gui.widgets.step_list import StepList
from rolandic.app.gui.wording import session_words

_IN_ORDER = (PageName.SUBJECT, PageName.SIGNAL, PageName.CALIBRATE, PageName.ONLINE)
_IN_A_STUDY = (PageName.SUBJECT, PageName.SESSION)
_SIGNS = {PageName.REPLAY: "►", PageName.HISTORY: "≡", PageName.STUDY: "Σ"}
_FOR_NOBODY = (PageName.SUBJECT, PageName.REPLAY, PageName.STUDY)
_ABOUT = {
    PageName.SUBJECT: "Who, and on what",
    PageName.SIGNAL: "Every electrode",
    PageName.CALIBRATE: "Cues, then a model",
    PageName.ONLINE: "With feedback",
    PageName.SESSION: "Step by step",
    PageName.STUDY: "Everyone, and reports",
    PageName.REPLAY: "Any recording",
    PageName.HISTORY: "Runs and models",
}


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
    """A button for each page, which says what came of it and which is next."""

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
            *[PageName.STUDY] * bool(state.study),
        ]
        # A page that was skipped is not asked for again.
        reached = max((listed.index(page) + 1 for page in state.done if page in listed), default=0)
        following = in_order[reached] if reached < len(in_order) else PageName.HISTORY
        self.steps.show_steps(session)
        self.buttons[PageName.SESSION].title.say(session_words(session) if session else "Session")
        for page, button in self.buttons.items():
            button.setVisible(page in listed)
            button.setChecked(page is current)
            available = state.subject is not None or page in _FOR_NOBODY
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
        self._protocol.say(f"Protocol\n{state.protocol.name}" if state.protocol else "")
