"""Drawing one scene, at any size. Lengths are in hundredths of the picture's shorter side."""

import math

from PyQt5.QtCore import QPointF, QRectF, QSizeF, Qt
from PyQt5.QtGui import QColor, QFontMetricsF, QPainter, QPen, QPolygonF

from rolandic.app.gui import theme
from rolandic.app.gui.subject.robot_hand import hand_picture
from rolandic.app.gui.wording import class_words
from rolandic.core.tasks.frame import Outcome, Phase, Point, Scene, Target

_ARROWS: dict[str, tuple[Point, ...]] = {
    "left": ((-1, 0),),
    "right": ((1, 0),),
    "hands": ((-1, 0), (1, 0)),
    "feet": ((0, -1),),
    "left-foot": ((-0.45, -1),),
    "right-foot": ((0.45, -1),),
    "left-leg": ((-1, -0.5),),
    "right-leg": ((1, -0.5),),
}
_CAPTIONS = {Phase.PAUSED: ("Paused", "Relax for a moment."), Phase.DONE: ("Done", "Thank you.")}
_CURSOR_RADIUS = 2.4
_CENTRED = Qt.AlignmentFlag.AlignCenter


class ScenePainter:
    """Paints a scene or a caption on a picture of one size."""

    def __init__(self, size: QSizeF) -> None:
        self._area = QRectF(QPointF(), size)
        self._unit = min(size.height(), 0.8 * size.width()) / 100

    def cursor_box(self, scene: Scene, cursor: Point) -> QRectF:
        """Return all that the cursor covers, so that moving it repaints nothing else."""
        reach = QPointF(1, 1) * (2 * _CURSOR_RADIUS * self._unit + 2)
        centre = self._place(scene, cursor)
        return QRectF(centre - reach, centre + reach)

    def paint_caption(self, painter: QPainter, title: str, detail: str) -> None:
        """A long `detail`, such as a protocol's instructions, is wrapped and made to fit."""
        unit, flags = self._unit, int(_CENTRED) | int(Qt.TextFlag.TextWordWrap)
        room = QRectF(0, 0, min(self._area.width() - 12 * unit, 130 * unit), 72 * unit)
        for size in (3.8, 3.2, 2.6, 2.0):
            painter.setFont(theme.font(size * unit))
            box = painter.boundingRect(room, flags, detail)
            if box.height() <= room.height():
                break
        box.moveCenter(self._area.center() + QPointF(0, 6 * unit))
        painter.setPen(QColor(theme.MUTED))
        painter.drawText(box, flags, detail)
        above = QPointF(box.center().x(), box.top() - 9 * unit)
        self._write(painter, title, above, 8, theme.TEXT)

    def paint(self, painter: QPainter, scene: Scene) -> None:
        if scene.phase in _CAPTIONS:
            self.paint_caption(painter, *_CAPTIONS[scene.phase])
            return
        if scene.bar is not None:
            self._bar(painter, scene.bar)
        if scene.hand is not None:
            self._hand(painter, scene, scene.hand)
        elif scene.has_field:
            self._field(painter, scene)
        elif scene.feedback and scene.outcome is Outcome.HIT:
            self._check_mark(painter, self._area.center(), theme.BLUE)
        elif scene.target and not scene.outcome:
            self._cue(painter, scene.target.name)
        elif scene.instructions:
            self.paint_caption(painter, "Get ready", scene.instructions)
        else:
            self._cross(painter)
        if scene.cursor:
            self._cursor(painter, self._place(scene, scene.cursor))

    def _bar(self, painter: QPainter, reach: float) -> None:
        unit, middle = self._unit, self._area.center() + QPointF(0, 24 * self._unit)
        painter.setPen(Qt.PenStyle.NoPen)
        for start, end, colour in ((-1, 1, theme.RAISED), (0, reach, theme.BLUE)):
            corners = QPointF(50 * start, -3) * unit, QPointF(50 * end, 3) * unit
            painter.setBrush(QColor(colour))
            painter.drawRoundedRect(QRectF(*corners).normalized().translated(middle), unit, unit)

    def _cue(self, painter: QPainter, name: str) -> None:
        unit, centre = self._unit, self._area.center()
        # An arrow lies across the fixation point, since one beside it would draw the eyes.
        for direction in _ARROWS.get(name, ()):
            self._arrow(painter, centre, direction, -13, 13, theme.ORANGE)
        if name not in _ARROWS:
            self._cross(painter)
            resting = name == "rest"
            painter.setPen(_pen(theme.BLUE if resting else theme.ORANGE, 1.6 * unit))
            painter.setBrush(Qt.BrushStyle.NoBrush)
            if resting:
                painter.drawEllipse(centre, 13 * unit, 13 * unit)
            else:
                reach = QPointF(12 * unit, 12 * unit)
                painter.drawRoundedRect(QRectF(centre - reach, centre + reach), 3 * unit, 3 * unit)
        self._write(painter, class_words(name), centre - QPointF(0, 24 * unit), 8, theme.TEXT)

    def _hand(self, painter: QPainter, scene: Scene, pose: float) -> None:
        unit, area = self._unit, self._area
        device = painter.device()
        ratio = device.devicePixelRatioF() if device else 1.0
        picture = hand_picture(pose, max(round(80 * unit * ratio), 8))
        place = QRectF(QPointF(), QSizeF(picture.size()) / ratio)
        place.moveCenter(area.center() + QPointF(0, 8 * unit))
        place.moveTopLeft(QPointF(place.topLeft().toPoint()))
        painter.drawPixmap(place, picture, QRectF(picture.rect()))

        top = area.center() - QPointF(0, 41 * unit)
        if scene.phase is Phase.READY:
            self._write(painter, scene.instructions, top, 3.8, theme.TEXT)
        elif scene.outcome is Outcome.HIT:
            self._check_mark(painter, top, theme.BLUE)
        elif scene.target and scene.phase is not Phase.RESULT:
            resting = scene.target is scene.targets[0]
            words = class_words(scene.target.name)
            self._write(painter, words, top, 9, theme.BLUE if resting else theme.ORANGE)

    def _field(self, painter: QPainter, scene: Scene) -> None:
        unit, frame = self._unit, self._frame(scene)
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(QColor(theme.WINDOW))
        painter.drawRoundedRect(frame.adjusted(-unit, -unit, unit, unit), 2 * unit, 2 * unit)
        for target in scene.targets:
            self._target(painter, scene, target)
        if scene.crossing:
            for name, direction in scene.steering:
                start = QPointF(frame.left() + 6 * unit, frame.center().y())
                self._arrow(painter, start, direction, 30, 38, theme.FAINT)
                words = start + QPointF(5 * unit, -34 * unit * direction[1])
                self._write(painter, class_words(name), words, 4, theme.MUTED, from_left=True)
        if scene.phase is Phase.READY:
            self._write(painter, "Get ready", frame.center(), 6, theme.TEXT)
            top = QPointF(frame.center().x(), frame.top() - 4.6 * unit)
            self._write(painter, scene.instructions, top, 3.2, theme.MUTED)

    def _cursor(self, painter: QPainter, centre: QPointF) -> None:
        painter.setPen(Qt.PenStyle.NoPen)
        for size, opacity in ((1.7, 0.16), (1.0, 1.0)):
            radius = size * _CURSOR_RADIUS * self._unit
            painter.setBrush(theme.colour(theme.TEXT, opacity))
            painter.drawEllipse(centre, radius, radius)

    def _target(self, painter: QPainter, scene: Scene, target: Target) -> None:
        (x, y), (half_x, half_y), unit = target.centre, target.half_size, self._unit
        corners = (x - half_x, y + half_y), (x + half_x, y - half_y)
        box = QRectF(*(self._place(scene, corner) for corner in corners))
        box.adjust(0.3 * unit, 0.3 * unit, -0.3 * unit, -0.3 * unit)
        hit = target == scene.target and scene.outcome is Outcome.HIT
        asked = target == scene.target and scene.phase is not Phase.RESULT
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(QColor(theme.BLUE if hit else theme.ORANGE if asked else theme.RAISED))
        painter.drawRoundedRect(box, 1.3 * unit, 1.3 * unit)
        if hit:
            self._check_mark(painter, self._frame(scene).center(), theme.BLUE)
        if not scene.crossing:
            painter.setFont(theme.font(box.width() / 5.5, bold=True))
            painter.setPen(QColor(theme.BACKDROP if hit or asked else theme.MUTED))
            painter.drawText(box, _CENTRED, class_words(target.name).replace(" ", "\n"))

    def _frame(self, scene: Scene) -> QRectF:
        height = 82 * self._unit
        width = self._area.width() - 12 * self._unit if scene.crossing else height
        frame = QRectF(0, 0, width, height)
        frame.moveCenter(self._area.center() + QPointF(0, self._unit))
        return frame

    def _place(self, scene: Scene, point: Point) -> QPointF:
        frame = self._frame(scene)
        return frame.center() + QPointF(point[0] * frame.width(), -point[1] * frame.height()) / 2

    def _cross(self, painter: QPainter) -> None:
        centre, reach = self._area.center(), 3 * self._unit
        painter.setPen(_pen(theme.MUTED, 0.6 * self._unit))
        for arm in (QPointF(reach, 0), QPointF(0, reach)):
            painter.drawLine(centre - arm, centre + arm)

    def _check_mark(self, painter: QPainter, centre: QPointF, colour: str) -> None:
        corners = QPointF(-4, 0), QPointF(-1.2, 3), QPointF(4.4, -3.2)
        painter.setPen(_pen(colour, 1.4 * self._unit))
        painter.drawPolyline(QPolygonF([centre + corner * self._unit for corner in corners]))

    def _arrow(
        self,
        painter: QPainter,
        origin: QPointF,
        direction: Point,
        start: float,
        end: float,
        colour: str,
    ) -> None:
        along = QPointF(direction[0], -direction[1]) * (self._unit / math.hypot(*direction))
        across, head = QPointF(along.y(), -along.x()), (end - start) / 3
        tip, neck = origin + along * end, origin + along * (end - head)
        painter.setPen(_pen(colour, head * self._unit / 3.2))
        painter.drawLine(origin + along * start, tip)
        painter.drawPolyline(QPolygonF([neck + across * head, tip, neck - across * head]))

    def _write(
        self,
        painter: QPainter,
        text: str,
        place: QPointF,
        size: float,
        colour: str,
        *,
        from_left: bool = False,
    ) -> None:
        font = theme.font(size * self._unit, bold=size >= 6)
        metrics = QFontMetricsF(font)
        text = metrics.elidedText(text, Qt.TextElideMode.ElideRight, self._area.width())
        painter.setFont(font)
        painter.setPen(QColor(colour))
        left = 0 if from_left else metrics.horizontalAdvance(text) / 2
        painter.drawText(place + QPointF(-left, metrics.capHeight() / 2), text)


def _pen(colour: str, width: float) -> QPen:
    cap, join = Qt.PenCapStyle.RoundCap, Qt.PenJoinStyle.RoundJoin
    return QPen(QColor(colour), width, Qt.PenStyle.SolidLine, cap, join)
