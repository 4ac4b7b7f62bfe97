"""Something to look at while long work goes on."""

from PyQt5.QtCore import Qt
from PyQt5.QtWidgets import QProgressBar, QWidget

from rolandic.app.gui.controls import Text, column, row

_STEPS = 1000


class WaitingView(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.title, self._doing = Text("", "title"), Text("", "muted")
        self._bar = QProgressBar()
        self._bar.setTextVisible(False)
        self._bar.setFixedWidth(420)
        for text in (self.title, self._doing):
            text.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.setLayout(column(None, self.title, row(None, self._bar, None), self._doing, None))

    def begin(self, title: str) -> None:
        self.title.say(title)
        self.show_progress("", 0.0)

    def show_progress(self, doing: str, share: float) -> None:
        self._doing.say(doing)
        self._bar.setMaximum(_STEPS if share else 0)  # With no maximum, it only shows life.
        self._bar.setValue(round(share * _STEPS))
