"""The whole recording in one strip: its events, its amplitude, and where the page lies."""

from collections.abc import Sequence

import numpy as np
from PyQt5.QtCore import QLineF, QRectF, Qt, pyqtSignal
from PyQt5.QtGui import QMouseEvent, QPainter, QPaintEvent, QPixmap, QResizeEvent
from PyQt5.QtWidgets import QWidget

from rolandic.app.gui import theme
from rolandic.app.gui.viewer.page_view import LABELS_PX, new_picture, time_ticks
from rolandic.app.gui.viewer.track_painter import paint_track
from rolandic.app.gui.widgets.controls import set_tip
from rolandic.app.gui.wording import clock
from rolandic.core.analysis.viewer.tracks import Track, TrackKind
from rolandic.core.signal.arrays import FloatArray

_TRACKS_PX, _AMPLITUDE_PX, _AXIS_PX = 24, 20, 14
_FULL_HEIGHT = 4
"""In medians of the amplitude."""


class OverviewBar(QWidget):
    """A click or a drag on it moves the page."""

    pointed = pyqtSignal(float)

    def __init__(self) -> None:
        super().__init__()
        self.setFixedHeight(_TRACKS_PX + _AMPLITUDE_PX + _AXIS_PX)
        self.setCursor(Qt.CursorShape.PointingHandCursor)
        set_tip(self, "The whole recording: its events, above its amplitude. Click to go there.")
        self.show_recording(0.0, (), None)
        self.show_page(0.0, 0.0)

    def show_recording(
        self, duration_s: float, tracks: Sequence[Track], amplitude_uv: FloatArray | None
    ) -> None:
        self._duration_s, self._tracks, self._amplitude_uv = duration_s, tracks, amplitude_uv
        self._picture: QPixmap | None = None
        self.update()

    def show_page(self, start_s: float, stop_s: float) -> None:
        self._page_s = start_s, stop_s
        self.update()

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        self._picture = None

    def paintEvent(self, event: QPaintEvent | None) -> None:
        if not self._duration_s:
            return
        self._picture = self._picture or self._draw()
        left, right = map(self._x, self._page_s)
        with QPainter(self) as painter:
            painter.drawPixmap(0, 0, self._picture)
            painter.setPen(theme.colour(theme.TEXT))
            painter.setBrush(theme.colour(theme.TEXT, 0.15))
            painter.drawRect(QRectF(left, 0, max(right - left - 1, 2), _TRACKS_PX + _AMPLITUDE_PX))

    def mousePressEvent(self, event: QMouseEvent | None) -> None:
        if event:
            share = (event.x() - LABELS_PX) / (self.width() - LABELS_PX)
            self.pointed.emit(share * self._duration_s)

    def mouseMoveEvent(self, event: QMouseEvent | None) -> None:
        self.mousePressEvent(event)

    def _x(self, time_s: float) -> float:
        return LABELS_PX + time_s / self._duration_s * (self.width() - LABELS_PX)

    def _draw(self) -> QPixmap:
        picture, bottom = new_picture(self), _TRACKS_PX + _AMPLITUDE_PX
        strip = QRectF(LABELS_PX, 0, self.width() - LABELS_PX, bottom)
        rows = [track for track in self._tracks if track.kind is not TrackKind.BAD]
        row_px = min(_TRACKS_PX / max(len(rows), 1), 9)
        with QPainter(picture) as painter:
            painter.setFont(theme.font(11))
            painter.fillRect(strip, theme.colour(theme.WINDOW))
            if self._amplitude_uv is not None:
                full_uv = _FULL_HEIGHT * np.median(self._amplitude_uv) or 1.0
                heights = (self._amplitude_uv / full_uv).clip(0, 1) * _AMPLITUDE_PX
                width = strip.width() / len(heights)
                for index, height in enumerate(heights):
                    bar = QRectF(LABELS_PX + index * width, bottom - height, max(width, 1), height)
                    painter.fillRect(bar, theme.colour(theme.FAINT))
            for index, track in enumerate(rows):
                row = QRectF(LABELS_PX, 1 + index * row_px, strip.width(), max(row_px - 1, 1))
                paint_track(painter, track, track.events, row, self._x)
            for track in set(self._tracks) - set(rows):
                for left, right in (map(self._x, span[:2]) for span in track.events):
                    box = QRectF(left, 0, max(right - left, 2), bottom)
                    painter.fillRect(box, theme.colour(theme.RED, 0.55))
            painter.setPen(theme.colour(theme.MUTED))
            corner = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
            name = QRectF(0, 0, LABELS_PX - 8, bottom)
            painter.drawText(name, corner, f"Whole file\n{clock(self._duration_s)}")
            for time_s, words in time_ticks(0, self._duration_s, strip.width()):
                painter.drawLine(QLineF(x := self._x(time_s), bottom, x, bottom + 3))
                painter.drawText(int(x) + 3, self.height() - 2, words)
        return picture
