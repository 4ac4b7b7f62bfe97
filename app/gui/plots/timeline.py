"""A replay from start to end, with a mark for each trial and a handle to drag."""

from collections.abc import Sequence

from PyQt5.QtCore import QPointF, QRectF, Qt, pyqtSignal
from PyQt5.QtGui import QColor, QKeyEvent, QMouseEvent, QPainter, QPaintEvent
from PyQt5.QtWidgets import QWidget

from rolandic.app.gui import theme
from rolandic.app.gui.plots.score import paint_outcome
from rolandic.app.gui.widgets.controls import set_tip
from rolandic.app.gui.wording import class_words, clock
from rolandic.core.signal.hops import HOP_S
from rolandic.core.tasks.frame import Outcome, Trial

_MARGIN_PX = 8
_SAME_TRIAL_S = 0.3
_ARRIVED_S = 1.01 * HOP_S


class ReplayTimeline(QWidget):
    """A seek bar with a mark for each trial."""

    sought = pyqtSignal(float)

    def __init__(self) -> None:
        super().__init__()
        self.setFixedHeight(36)
        self.setMouseTracking(True)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setCursor(Qt.CursorShape.PointingHandCursor)
        self.duration_s = self._time_s = 0.0
        self.sought_s: float | None = None
        """The target of a seek that has yet to arrive."""
        self._marks: Sequence[tuple[float, str]] = ()
        self._outcomes: dict[float, Outcome | None] = {}
        self._dragged_s: float | None = None

    @property
    def time_s(self) -> float:
        """That of the last frame."""
        return self._time_s

    @time_s.setter
    def time_s(self, time_s: float) -> None:
        self._time_s = time_s
        if self.sought_s is not None and abs(time_s - self.sought_s) < _ARRIVED_S:
            self.sought_s = None

    @property
    def position_s(self) -> float:
        """Where the handle stands."""
        return next(s for s in (self._dragged_s, self.sought_s, self._time_s) if s is not None)

    def begin(self, duration_s: float, marks: Sequence[tuple[float, str]]) -> None:
        self.duration_s, self._time_s, self._marks = duration_s, 0.0, marks
        self.sought_s = self.sought_s and (min(self.sought_s, duration_s) or None)
        self.show_trials(())

    def show_trials(self, trials: Sequence[Trial]) -> None:
        self._outcomes = {trial.onset_s: trial.outcome for trial in trials}
        self.update()

    @property
    def words(self) -> str:
        now = clock(self.position_s) if self.sought_s is None else "Seeking"
        return f"{now} / {clock(self.duration_s)}"

    def paintEvent(self, event: QPaintEvent | None) -> None:
        now = self._x(self.position_s)
        width = min(max(0.4 * self.width() / max(len(self._marks), 1), 1), 7)
        played_s = max(self._outcomes, default=-1.0) + _SAME_TRIAL_S
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            for time_s, _ in self._marks:
                if time_s > played_s:
                    painter.fillRect(QRectF(self._x(time_s), 6, width, 8), QColor(theme.LINE))
            for time_s, outcome in self._outcomes.items():
                paint_outcome(painter, QRectF(self._x(time_s), 0, width, 20), outcome)
            painter.setPen(Qt.PenStyle.NoPen)
            for end, colour in ((self.width() - _MARGIN_PX, theme.LINE), (now, theme.BLUE)):
                painter.setBrush(QColor(colour))
                painter.drawRoundedRect(QRectF(_MARGIN_PX, 26, end - _MARGIN_PX, 4), 2, 2)
            painter.setBrush(QColor(theme.TEXT))
            painter.drawEllipse(QPointF(now, 28), 7, 7)

    def mousePressEvent(self, event: QMouseEvent | None) -> None:
        self._dragged_s = self._time_under(event)
        self.update()

    def mouseMoveEvent(self, event: QMouseEvent | None) -> None:
        time_s = self._time_under(event)
        if self._dragged_s is not None:
            self._dragged_s = time_s
            self.update()
        begun = [class_words(name) for onset_s, name in self._marks if onset_s <= time_s]
        set_tip(self, clock(time_s) + (f", trial {len(begun)}: {begun[-1]}" if begun else ""))

    def mouseReleaseEvent(self, event: QMouseEvent | None) -> None:
        self._dragged_s = None
        if self.duration_s:
            self.seek(self._time_under(event))

    def keyPressEvent(self, event: QKeyEvent | None) -> None:
        """Left and Right jump from trial to trial."""
        onsets_s = [onset_s for onset_s, _ in self._marks]
        if event and event.key() == Qt.Key.Key_Left:
            self.seek(max((s for s in onsets_s if s < self.position_s - 1), default=0.0))
        elif event and event.key() == Qt.Key.Key_Right:
            later_s = (s for s in onsets_s if s > self.position_s + _SAME_TRIAL_S)
            self.seek(min(later_s, default=self.duration_s))
        else:
            super().keyPressEvent(event)

    def seek(self, time_s: float) -> None:
        """The start is the first hop's end: before it, a paused replay has no frame to show."""
        self.sought_s = max(min(time_s, self.duration_s or time_s), HOP_S)
        self.update()
        self.sought.emit(self.sought_s)

    def _x(self, time_s: float) -> float:
        share = min(time_s / self.duration_s, 1) if self.duration_s else 0
        return _MARGIN_PX + share * (self.width() - 2 * _MARGIN_PX)

    def _time_under(self, event: QMouseEvent | None) -> float:
        share = (event.x() - _MARGIN_PX) / (self.width() - 2 * _MARGIN_PX) if event else 0
        return self.duration_s * min(max(share, 0), 1)
