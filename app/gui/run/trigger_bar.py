"""The operator's hold on a run's trigger output."""

from PyQt5.QtCore import Qt
from PyQt5.QtWidgets import QFrame

from rolandic.app.gui.run.runner import Runner
from rolandic.app.gui.widgets.controls import Button, ShortText, Text, row, set_role
from rolandic.core.session.commands import Arm
from rolandic.core.session.updates import TriggerStatus


class TriggerBar(QFrame):
    """A lamp, the dose so far, and the button that arms. It shows only what the run reports."""

    def __init__(self, runner: Runner) -> None:
        super().__init__()
        set_role(self, "card")
        self.lamp, self._dose = Text(), ShortText("", "muted")
        self.arm = Button("Arm", lambda: runner.send(Arm(armed=not self._armed)))
        self.lamp.setFixedWidth(130)
        self.lamp.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.arm.setMinimumWidth(80)
        warning = Text("Rolandic is not a medical device.", "caution")
        self.setLayout(row(self.lamp, (self._dose, 1), warning, self.arm, margin_px=8))
        self._armed = False
        self.hide()

    def show_status(self, status: TriggerStatus) -> None:
        self._armed = status.armed
        if status.on:
            self.lamp.say("● TRIGGER ON", "recording")
        elif status.armed:
            self.lamp.say("○ Trigger armed", "caution")
        else:
            self.lamp.say("○ Trigger disarmed", "muted")
        self._dose.say(status.dose.in_words() if status.dose.armed else "")
        self.arm.say("Disarm" if status.armed else "Arm")
        self.show()
