"""The steps of a protocol's session, with how far each has come."""

from PyQt5.QtCore import QSize, Qt
from PyQt5.QtGui import QColor
from PyQt5.QtWidgets import QListWidget, QListWidgetItem

from rolandic.app.gui import theme
from rolandic.app.gui.widgets.controls import set_role
from rolandic.core.session.updates import SessionState, StepState

_LOOKS = {"done": ("✓", theme.GREEN), "skipped": ("–", theme.FAINT)}


class StepList(QListWidget):
    """A list of steps that is only to be looked at, and is hidden while there are none."""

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
