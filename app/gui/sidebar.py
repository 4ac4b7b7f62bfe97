"""The steps of a session down the side of the console, with what came of each and which is next."""

from functools import partial

from PyQt5.QtCore import Qt
from PyQt5.QtWidgets import QApplication, QFrame, QLabel

from rolandic.app.gui.controls import Button, ShortText, Text, column, row, set_role
from rolandic.app.gui.desk import Desk, Step

_IN_ORDER = (Step.SUBJECT, Step.SIGNAL, Step.CALIBRATE, Step.ONLINE)
_ABOUT = {
    Step.SUBJECT: "Who, and on what",
    Step.SIGNAL: "Every electrode",
    Step.CALIBRATE: "Cues, then a model",
    Step.ONLINE: "Cursor or hand",
    Step.REPLAY: "Any recording",
    Step.HISTORY: "Runs and models",
}


class _StepButton(Button):
    def __init__(self, step: Step, desk: Desk) -> None:
        super().__init__("", partial(desk.go.emit, step), "step")
        self.setCheckable(True)
        self.setAccessibleName(step.value)
        self.setFixedHeight(52)
        self.badge, self.detail = Text("", "badge"), ShortText("", "small")
        self.badge.setFixedSize(24, 24)
        self.badge.setAlignment(Qt.AlignmentFlag.AlignCenter)
        words = column(Text(step.value), self.detail, gap_px=0)
        self.setLayout(row(self.badge, (words, 1), margin_px=9))


class Sidebar(QFrame):
    def __init__(self, desk: Desk) -> None:
        super().__init__()
        set_role(self, "side")
        self.setFixedWidth(196)
        self.buttons = {step: _StepButton(step, desk) for step in Step}
        self._protocol = Text("", "small", wrap=True)
        self._desk = desk
        icon = QLabel()
        icon.setPixmap(QApplication.windowIcon().pixmap(26, 26))
        name = row(icon, Text("Rolandic", "title"), None, margin_px=8)
        layout = column(name, *self.buttons.values(), None, self._protocol, gap_px=3, margin_px=8)
        layout.insertSpacing(len(_IN_ORDER) + 1, 18)
        layout.insertSpacing(1, 8)
        self._protocol.setContentsMargins(9, 0, 0, 0)
        self.setLayout(layout)

    def refresh(self, current: Step) -> None:
        desk = self._desk
        # A step that was skipped is not asked for again.
        reached = max((_IN_ORDER.index(step) + 1 for step in desk.done), default=0)
        following = _IN_ORDER[reached] if reached < len(_IN_ORDER) else Step.HISTORY
        for place, (step, button) in enumerate(self.buttons.items(), 1):
            button.setChecked(step is current)
            available = desk.subject is not None or step in (Step.SUBJECT, Step.REPLAY)
            button.setEnabled(step is current or (available and not desk.busy))
            sign = {Step.REPLAY: "►", Step.HISTORY: "≡"}.get(step, str(place))
            if step in desk.done:
                button.badge.say("✓", "badge-done")
                button.detail.say(desk.done[step], "small")
            elif step is following and button.isEnabled():
                button.badge.say(sign, "badge-next")
                button.detail.say("Now" if step is current else "Next step", "small-next")
            else:
                button.badge.say(sign, "badge")
                button.detail.say(_ABOUT[step], "small")
        self._protocol.say(f"Protocol\n{desk.protocol.name}" if desk.rig.protocol else "")
