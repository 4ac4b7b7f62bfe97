"""The subject screen's colours, and the strokes that its pictures share.

Lengths are in hundredths of the picture's shorter side, so a picture is the same at any size.
"""

import math
import unicodedata

from PyQt5.QtCore import QPointF, QRectF, QSizeF, Qt
from PyQt5.QtGui import QColor, QFontMetricsF, QLinearGradient, QPainter, QPen, QPolygonF, QRegion

from rolandic.app.gui import theme
from rolandic.core.tasks.shapes import Point

# Dusk rather than black: bright shapes on black glare, and leave after-images.
SKY, GROUND = "#22344f", "#162235"
FIELD = "#2a3e5c"
IDLE = "#435b80"
SOFT = "#b4c3d9"
INK = "#101a2a"

_FLOWING = int(Qt.AlignmentFlag.AlignCenter) | int(Qt.TextFlag.TextWordWrap)
_SMALLEST_PX = 5


def unit_of(size: QSizeF) -> float:
    return min(size.height(), 0.8 * size.width()) / 100


class Canvas:
    """A painter, with the picture's `area`, `centre` and `unit` of length."""

    def __init__(self, painter: QPainter, size: QSizeF, stale: QRegion) -> None:
        """Only the `stale` part has to be painted."""
        self._stale = stale
        self.painter = painter
        self.area = QRectF(QPointF(), size)
        self.centre = self.area.center()
        self.unit = unit_of(size)

    def clear(self) -> None:
        shade = QLinearGradient(self.area.topLeft(), self.area.bottomLeft())
        shade.setColorAt(0, QColor(SKY))
        shade.setColorAt(1, QColor(GROUND))
        self.painter.fillRect(self.area, shade)
        self.painter.setRenderHint(QPainter.RenderHint.Antialiasing)

    def is_stale(self, box: QRectF) -> bool:
        return self._stale.intersects(box.toAlignedRect())

    def at(self, right: float, down: float) -> QPointF:
        return self.centre + QPointF(right, down) * self.unit

    def band(self, down: float, height: float) -> QRectF:
        """Return room for a few lines, whose middle is `down` from the centre."""
        box = QRectF(0, 0, min(0.92 * self.area.width(), 130 * self.unit), height * self.unit)
        box.moveCenter(self.at(0, down))
        return box

    def fill(self, colour: str, opacity: float = 1.0) -> None:
        self.painter.setPen(Qt.PenStyle.NoPen)
        self.painter.setBrush(theme.colour(colour, opacity))

    def stroke(self, colour: str, width: float) -> None:
        cap, join = Qt.PenCapStyle.RoundCap, Qt.PenJoinStyle.RoundJoin
        self.painter.setBrush(Qt.BrushStyle.NoBrush)
        self.painter.setPen(
            QPen(QColor(colour), width * self.unit, Qt.PenStyle.SolidLine, cap, join)
        )

    def box(self, box: QRectF, rounding: float) -> None:
        self.painter.drawRoundedRect(box, rounding * self.unit, rounding * self.unit)

    def disc(self, centre: QPointF, radius: float) -> None:
        self.painter.drawEllipse(centre, radius * self.unit, radius * self.unit)

    def cross(self, reach: float = 3) -> None:
        self.stroke(SOFT, 0.6)
        for right, down in ((reach, 0), (0, reach)):
            self.painter.drawLine(self.at(-right, -down), self.at(right, down))

    def check_mark(self, centre: QPointF, colour: str, scale: float = 1.0) -> None:
        corners = QPointF(-4, 0), QPointF(-1.2, 3), QPointF(4.4, -3.2)
        self.stroke(colour, 1.4 * scale)
        self.painter.drawPolyline(QPolygonF([centre + c * scale * self.unit for c in corners]))

    def arrow(self, origin: QPointF, way: Point, start: float, end: float, colour: str) -> None:
        along = QPointF(way[0], -way[1]) * (self.unit / math.hypot(*way))
        across, head = QPointF(along.y(), -along.x()), (end - start) / 3
        tip, neck = origin + along * end, origin + along * (end - head)
        self.stroke(colour, head / 3.2)
        self.painter.drawLine(origin + along * start, tip)
        self.painter.drawPolyline(QPolygonF([neck + across * head, tip, neck - across * head]))

    def write(
        self, text: str, box: QRectF, size: float, colour: str, *, bold: bool = False
    ) -> None:
        """Write in any script and either direction, wrapped, and smaller until all of it fits."""
        if not self.is_stale(box):
            return  # Laying out words would cost more than all else in a cursor's step.
        size_px = size * self.unit
        while size_px > _SMALLEST_PX:
            needed = QFontMetricsF(theme.font(size_px, bold=bold)).boundingRect(box, _FLOWING, text)
            if needed.width() <= box.width() and needed.height() <= box.height():
                break
            size_px *= 0.9
        backward = Qt.LayoutDirection.RightToLeft if _runs_leftward(text) else None
        self.painter.setLayoutDirection(backward or Qt.LayoutDirection.LeftToRight)
        self.painter.setFont(theme.font(size_px, bold=bold))
        self.painter.setPen(QColor(colour))
        self.painter.drawText(box, _FLOWING, text)


def _runs_leftward(text: str) -> bool:
    """The first letter decides, so that a sentence's full stop stands at its end."""
    kinds = (unicodedata.bidirectional(letter) for letter in text)
    return next((kind for kind in kinds if kind in ("L", "R", "AL")), "L") != "L"
