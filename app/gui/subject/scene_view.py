"""A widget that shows scenes, and moves the cursor and the hand at the display's rate."""

import time
from dataclasses import replace

from PyQt5.QtCore import QRect, QSizeF, Qt, QTimer, pyqtSignal
from PyQt5.QtGui import QColor, QPainter, QPaintEvent
from PyQt5.QtWidgets import QWidget

from rolandic.app.gui import theme
from rolandic.app.gui.subject.motion import Glide, Spring
from rolandic.app.gui.subject.scene_painter import ScenePainter
from rolandic.core.tasks.frame import Scene


class SceneView(QWidget):
    """A picture of the latest scene, or of a caption."""

    painted = pyqtSignal()

    def __init__(self, *, smooth: bool = False) -> None:
        """Unless `smooth`, it moves only when it is given a scene, which is enough for a mirror."""
        super().__init__()
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.setMinimumSize(220, 130)
        self.scene: Scene | None = None
        self.caption = ("", "")
        self._smooth = smooth
        self._shown: Scene | None = None
        self._cursor, self._hand = Glide(), Spring()
        self._frames = QTimer(self)
        self._frames.setTimerType(Qt.TimerType.PreciseTimer)
        self._frames.timeout.connect(self._advance)

    def show_caption(self, title: str, detail: str = "") -> None:
        self.scene = self._shown = None
        self.caption = title, detail
        self._frames.stop()
        self.update()

    def show_scene(self, scene: Scene) -> None:
        now_s, before = time.perf_counter(), self.scene
        self.scene = scene
        self._cursor.aim(scene.cursor, now_s, jump=not self._smooth)
        self._hand.aim(scene.hand or 0.0, now_s, jump=before is None)
        if not self._frames.isActive():
            self._advance()

    def paintEvent(self, event: QPaintEvent | None) -> None:
        scene_painter = ScenePainter(QSizeF(self.size()))
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(theme.BACKDROP))
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            if self._shown:
                scene_painter.paint(painter, self._shown)
            else:
                scene_painter.paint_caption(painter, *self.caption)
        self.painted.emit()

    def _advance(self) -> None:
        scene, before = self.scene, self._shown
        if scene is None:
            return
        now_s = time.perf_counter()
        hand = None if scene.hand is None else self._hand.at(now_s)
        shown = self._shown = replace(scene, cursor=self._cursor.at(now_s), hand=hand)

        if before is None or replace(before, cursor=shown.cursor) != shown:
            self.update()
        elif shown.cursor is None and before.cursor is None:
            self.update(QRect(0, 0, 1, 1))  # Even a still scene is painted, to show it is alive.
        else:
            boxes = ScenePainter(QSizeF(self.size()))
            for cursor in filter(None, (before.cursor, shown.cursor)):
                self.update(boxes.cursor_box(scene, cursor).toAlignedRect())

        if shown == scene:
            self._frames.stop()
        elif not self._frames.isActive():
            screen = self.screen()
            rate_hz = max(screen.refreshRate(), 60) if screen and self._smooth else 20
            self._frames.start(int(1000 / rate_hz))
