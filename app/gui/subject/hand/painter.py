"""Hands on the subject's screen, with their table, their rings and the cue at the wrist."""

import math

from PyQt5.QtCore import QPointF, QRectF, QSizeF, Qt
from PyQt5.QtGui import QColor, QFontMetricsF, QLinearGradient, QPainter, QPainterPath, QPolygonF

from rolandic.app.gui import theme
from rolandic.app.gui.subject.canvas import INK, SOFT, Canvas, unit_of
from rolandic.app.gui.subject.hand.flipbook import FINEST_UNIT_PX, Flipbook, Look, open_book
from rolandic.app.gui.subject.hand.picture import stage_of
from rolandic.core.tasks.frame import Scene
from rolandic.core.tasks.shapes import Effort, Hand, Side

_SIGNS: dict[Side, tuple[int, ...]] = {"left": (-1,), "right": (1,), "both": (-1, 1)}
"""A left hand is a right one, mirrored."""
_RING_RADIUS, _RING_WIDTH = 29.5, 1.7
_RING_DEG = 140
"""From the top of a ring to either end. The wrist passes between those."""
_TABLE_NEAR, _TABLE_FAR, _TABLE_EDGE = "#5d7189", "#46586f", "#7487a0"


class _Layout:
    """Where a scene's hands are in a picture of some size."""

    def __init__(self, scene: Scene, size: QSizeF) -> None:
        self.hand = scene.hands[0]
        self.stage, self.unit = stage_of(self.hand.view, self.hand.action), unit_of(size)
        self.on_table = self.hand.view == "first-person"
        self.signs = {sign for hand in scene.hands for sign in _SIGNS[hand.side]}
        self._apart = self.stage.apart if self.on_table or len(self.signs) > 1 else 0
        # On a table, the arms come in at the bottom of even an upright screen.
        bottom = size.height() if self.on_table else size.height() / 2 + 50 * self.unit
        self._origin = QPointF(size.width() / 2, bottom - self.stage.frame.bottom() * self.unit)

    def at(self, sign: int, right: float, down: float) -> QPointF:
        """Return a place that is given from a right wrist."""
        return self._origin + QPointF(sign * (self._apart + right), down) * self.unit

    def frame(self, sign: int) -> QRectF:
        corners = self.stage.frame.topLeft(), self.stage.frame.bottomRight()
        start, end = (self.at(sign, corner.x(), corner.y()) for corner in corners)
        return QRectF(start, end).normalized()

    def ring(self, sign: int) -> QRectF:
        centre, reach = self.at(sign, *self.stage.centre), QPointF(1, 1) * _RING_RADIUS * self.unit
        return QRectF(centre - reach, centre + reach)


def hand_bounds(shape: Hand | Effort, scene: Scene, size: QSizeF) -> QRectF:
    """Return all that a hand covers, or the rows in which a ring's filling ends."""
    if not scene.hands:
        return QRectF()
    layout, box = _Layout(scene, size), QRectF()
    for sign in _SIGNS[shape.side]:
        if isinstance(shape, Hand):
            box |= layout.frame(sign)
        else:
            ring = layout.ring(sign)
            rise = ring.height() / 2 * math.cos(math.radians(_RING_DEG * (1 - shape.level)))
            box |= QRectF(ring.left(), ring.center().y() - rise, ring.width(), 1)
    margin = _RING_WIDTH * layout.unit + 2
    return box.adjusted(-margin, -margin, margin, margin)


def flipbook_of(hand: Hand, unit_px: float) -> Flipbook:
    """Return a hand's pictures, for a canvas whose unit has so many pixels."""
    unit_px = min(max(unit_px, 0.2), FINEST_UNIT_PX)
    return open_book(Look(hand.action, hand.view, hand.skin, unit_px))


def paint_hands(canvas: Canvas, scene: Scene) -> None:
    """Paint the table, the rings and the hands. On a table, a hand with no part lies at rest."""
    layout, painter = _Layout(scene, canvas.area.size()), canvas.painter
    if layout.on_table:
        _table(canvas)
    for effort in (shape for shape in scene.shapes if isinstance(shape, Effort)):
        for sign in _SIGNS[effort.side]:
            _ring(canvas, layout.ring(sign), effort.level)

    device = painter.device()
    book = flipbook_of(layout.hand, canvas.unit * (device.devicePixelRatioF() if device else 1.0))
    unit_px = book.look.unit_px
    poses = {-1: 0.0, 1: 0.0} if layout.on_table else {}
    poses |= {sign: hand.pose for hand in scene.hands for sign in _SIGNS[hand.side]}
    pictures = {pose: book.picture(pose) for pose in set(poses.values())}
    painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform, unit_px == FINEST_UNIT_PX)
    for sign, pose in poses.items():
        picture, place = pictures[pose], layout.frame(sign)
        if canvas.is_stale(place):
            place.setSize(QSizeF(picture.size()) * canvas.unit / unit_px)
            place.moveTopLeft(QPointF(round(place.left()), math.ceil(place.top())))
            painter.drawImage(place, picture if sign > 0 else picture.mirrored(True, False))


def label_place(canvas: Canvas, scene: Scene, side: Side | None) -> QPointF:
    """Return a place on the wrist of this side's hand, or between the wrists of two."""
    layout = _Layout(scene, canvas.area.size())
    places = [
        layout.at(sign, *layout.stage.label) for sign in (_SIGNS[side] if side else layout.signs)
    ]
    return (places[0] + places[-1]) / 2


def paint_label(canvas: Canvas, centre: QPointF, words: str, colour: str) -> None:
    size, unit = 5.2, canvas.unit
    width = QFontMetricsF(theme.font(size * unit, bold=True)).horizontalAdvance(words)
    box = QRectF(0, 0, min(max(width + 2 * unit, 4 * unit), 50 * unit), 9.5 * unit)
    margin = box.width() / 2 + 4 * unit
    box.moveCenter(QPointF(min(max(centre.x(), margin), canvas.area.width() - margin), centre.y()))
    canvas.fill(INK, 0.94)
    canvas.box(box.adjusted(-3 * unit, 0, 3 * unit, 0), 4.75)
    canvas.write(words, box, size, colour, bold=True)


def _table(canvas: Canvas) -> None:
    near = QPointF(canvas.centre.x(), canvas.area.bottom())
    far = near - QPointF(0, 86 * canvas.unit)
    shade = QLinearGradient(far, near)
    shade.setStops([(0, QColor(_TABLE_FAR)), (1, QColor(_TABLE_NEAR))])
    half_far, half_near = (QPointF(half * canvas.unit, 0) for half in (78, 116))
    below = near + QPointF(0, canvas.unit)
    outline = QPolygonF([below - half_near, far - half_far, far + half_far, below + half_near])
    painter = canvas.painter
    painter.setPen(Qt.PenStyle.NoPen)
    painter.setBrush(shade)
    painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)  # It is slow on so much.
    painter.drawPolygon(outline)
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    canvas.stroke(_TABLE_EDGE, 0.5)
    for corner in range(3):
        painter.drawLine(outline[corner], outline[corner + 1])


def _ring(canvas: Canvas, box: QRectF, level: float) -> None:
    """It fills from both ends, which meet at the top when the control reaches the threshold."""
    centre, radius = box.center(), box.width() / 2
    for colour, opacity, share in ((SOFT, 0.16, 1.0), (theme.ORANGE, 1.0, level)):
        # Unlike Qt's arc, this keeps its corners as it grows, so only its ends need repainting.
        head_deg, path = _RING_DEG * (1 - share), QPainterPath()
        angles = [math.radians(deg) for deg in (*range(_RING_DEG, int(head_deg), -4), head_deg)]
        for sign in (-1, 1) if share > 0 else ():
            ways = (QPointF(sign * math.sin(angle), -math.cos(angle)) for angle in angles)
            path.addPolygon(QPolygonF([centre + way * radius for way in ways]))
        canvas.stroke(colour, _RING_WIDTH)
        canvas.painter.setOpacity(opacity)
        canvas.painter.drawPath(path)
