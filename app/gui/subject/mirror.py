"""The operator's copy of the subject's screen."""

from PyQt5.QtCore import QPoint, QRect, QSizeF, QTimer
from PyQt5.QtGui import QPainter, QPaintEvent, QRegion

from rolandic.app.gui.subject.canvas import Canvas
from rolandic.app.gui.subject.scene_view import SceneView
from rolandic.app.gui.subject.screen import SubjectScreen

_FOLLOW_MS = 100


class Mirror(SceneView):
    """With one monitor, the subject's window lies exactly over it, so that no cue shows twice."""

    def __init__(self, screen: SubjectScreen) -> None:
        super().__init__()
        self._screen = screen
        self.blank = False
        """The operator has put the subject's window over a part of it."""
        timer = QTimer(self)  # Nothing tells a widget that its window or a parent has moved.
        timer.timeout.connect(self._follow_screen)
        timer.start(_FOLLOW_MS)

    def paintEvent(self, event: QPaintEvent | None) -> None:
        if self.blank:
            with QPainter(self) as painter:
                Canvas(painter, QSizeF(self.size()), QRegion()).clear()
        else:
            super().paintEvent(event)

    def _follow_screen(self) -> None:
        if not self.isVisible():
            return
        screen, place = self._screen, QRect(self.mapToGlobal(QPoint()), self.size())
        screen.cover(place)
        frame = (
            screen.frameGeometry() if screen.isVisible() and not screen.isMinimized() else QRect()
        )
        blank = frame.intersects(place) and not frame.contains(place)
        if (blank, screen.flower) != (self.blank, self.flower):
            self.blank, self.flower = blank, screen.flower
            self.update()
