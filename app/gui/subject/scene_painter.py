"""Drawing one scene. Lengths are in the canvas's units."""

from PyQt5.QtCore import QPointF, QRectF, QSizeF, Qt

from rolandic.app.gui import theme
from rolandic.app.gui.subject.canvas import FIELD, IDLE, INK, SOFT, Canvas, unit_of
from rolandic.app.gui.subject.pages import Caption
from rolandic.app.gui.subject.robot_hand import hand_picture
from rolandic.core.runs.screen_settings import ScreenSettings
from rolandic.core.tasks.frame import Outcome, Patch, Phase, Point, Scene, Target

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
_CURSOR_RADIUS = 2.4
_HALO = 1.7
_FIELD_SIDE = 82
_BAR_REACH = 50
_PATCH_SIDE = 14
_HAND_DOWN = 8
_MISSED = (Outcome.MISS, Outcome.TIMEOUT)


def moving_boxes(scene: Scene, size: QSizeF) -> list[QRectF]:
    """Return all that the parts which move can cover, to repaint nothing else."""
    unit, field = unit_of(size), _field_of(scene, size)
    boxes = []
    for point, radius in ((scene.cursor, _CURSOR_RADIUS), (scene.goal, _goal_radius(scene))):
        if point:
            reach = QPointF(1, 1) * (_HALO * radius * unit + 2)
            boxes.append(QRectF(_place(field, point) - reach, _place(field, point) + reach))
    if scene.bar is not None:
        boxes.append(QRectF(0, size.height() / 2 - 5 * unit, size.width(), 34 * unit))
    if scene.hand is not None:
        hand = QRectF(0, 0, (130 if scene.hand_side == "both" else 70) * unit, 84 * unit)
        hand.moveCenter(QPointF(size.width() / 2, size.height() / 2 + _HAND_DOWN * unit))
        boxes.append(hand)
    return boxes


def hand_height_px(scene: Scene, size: QSizeF, pixel_ratio: float) -> int:
    height = 76 if scene.hand_side == "both" else 80  # Two must fit an upright screen.
    return max(round(height * unit_of(size) * pixel_ratio), 8)


class ScenePainter:
    """Paints one scene, in a protocol's words."""

    def __init__(self, canvas: Canvas, scene: Scene, settings: ScreenSettings) -> None:
        self._canvas, self._scene, self._settings = canvas, scene, settings
        self._field = _field_of(scene, canvas.area.size())
        pictured = scene.cued and settings.cues != "sound" and scene.phase is not Phase.RESULT
        self._cued = scene.target if pictured else None

    def paint(self) -> None:
        canvas, scene, words = self._canvas, self._scene, self._settings.words
        if scene.patch:
            self._patch(scene.patch)
        if scene.phase is Phase.PAUSED:
            Caption(words.paused, words.paused_detail).paint(canvas)
            return
        if scene.phase is Phase.DONE:
            Caption(words.done, words.done_detail).paint(canvas)
            return
        if scene.bar is not None:
            self._bar(scene.bar)
        if scene.hand is not None:
            self._hand(scene.hand)
        elif scene.has_field:
            self._targets()
        elif scene.feedback and scene.outcome is Outcome.HIT:
            canvas.check_mark(canvas.centre, theme.BLUE, 1.6)
        elif self._cued:
            self._cue(self._cued.name)
        elif scene.instructions:
            Caption(words.ready, scene.instructions).paint(canvas)
        elif scene.fixation:
            canvas.cross()
        if scene.cursor:
            self._ball(scene.cursor, _CURSOR_RADIUS, theme.TEXT)

    def _patch(self, patch: Patch) -> None:
        canvas, (x, y) = self._canvas, patch.place
        side = round(_PATCH_SIDE * canvas.unit)
        left, top = (1 + x) * (canvas.area.width() - side), (1 - y) * (canvas.area.height() - side)
        square = QRectF(left // 2, top // 2, side, side)
        canvas.painter.fillRect(square, Qt.GlobalColor.white if patch.lit else Qt.GlobalColor.black)

    def _bar(self, reach: float) -> None:
        """It grows from the fixation point, unless a cue may stand there."""
        canvas, down = self._canvas, 24 if self._scene.cued else 0
        for start, end, colour in ((-1, 1, FIELD), (0, reach, theme.BLUE)):
            corners = canvas.at(_BAR_REACH * start, down - 4), canvas.at(_BAR_REACH * end, down + 4)
            canvas.fill(colour)
            canvas.box(QRectF(*corners).normalized(), 1.2)

    def _cue(self, name: str) -> None:
        canvas = self._canvas
        # An arrow lies across the fixation point, since one beside it would draw the eyes.
        for direction in _ARROWS.get(name, ()):
            canvas.arrow(canvas.centre, direction, -13, 13, theme.ORANGE)
        if name not in _ARROWS:
            canvas.cross()
            canvas.stroke(theme.BLUE if name == "rest" else theme.ORANGE, 1.6)
            if name == "rest":
                canvas.disc(canvas.centre, 13)
            else:
                canvas.box(QRectF(canvas.at(-12, -12), canvas.at(12, 12)), 3)
        words = self._settings.target_words(name) or name
        canvas.write(words, canvas.band(-25, 16), 8, theme.TEXT, bold=True)

    def _hand(self, pose: float) -> None:
        canvas, scene = self._canvas, self._scene
        device = canvas.painter.device()
        ratio = device.devicePixelRatioF() if device else 1.0
        height_px = hand_height_px(scene, canvas.area.size(), ratio)
        picture = hand_picture(pose, height_px, scene.hand_side)
        place = QRectF(QPointF(), QSizeF(picture.size()) / ratio)
        place.moveCenter(canvas.at(0, _HAND_DOWN))
        place.moveTopLeft(QPointF(place.topLeft().toPoint()))
        canvas.painter.drawPixmap(place, picture, QRectF(picture.rect()))

        top = canvas.band(-41, 14)
        if scene.instructions:
            canvas.write(scene.instructions, top, 3.8, theme.TEXT)
        elif scene.outcome is Outcome.HIT:
            canvas.check_mark(top.center(), theme.BLUE)
        elif self._cued:
            colour = theme.BLUE if self._cued.name == "rest" else theme.ORANGE
            canvas.write(self._settings.target_words(self._cued.name), top, 9, colour, bold=True)

    def _targets(self) -> None:
        canvas, scene, unit = self._canvas, self._scene, self._canvas.unit
        canvas.fill(FIELD)
        canvas.box(self._field.adjusted(-unit, -unit, unit, unit), 2.4)
        boxes = [target for target in scene.targets if not target.moves]
        for target in boxes:
            self._target(target)
        if not scene.instructions:
            labelled = {target.name for target in boxes if not scene.crossing}
            for name, direction in scene.steering:
                if name not in labelled:
                    self._hint(name, direction)
        if scene.goal:
            self._ball(scene.goal, _goal_radius(scene), theme.ORANGE)
        if scene.outcome is Outcome.HIT:
            canvas.check_mark(self._field.center(), theme.BLUE, 1.6)
        elif scene.phase is Phase.READY:
            canvas.write(self._settings.words.ready, canvas.band(1, 12), 6, theme.TEXT, bold=True)
            canvas.write(scene.instructions, canvas.band(-45.4, 8), 3.4, SOFT)
        elif scene.phase in (Phase.FIXATION, Phase.WARNING):
            canvas.cross()

    def _target(self, target: Target) -> None:
        canvas, scene = self._canvas, self._scene
        (x, y), (half_x, half_y), inset = target.centre, target.half_size, 0.3 * canvas.unit
        corners = (x - half_x, y + half_y), (x + half_x, y - half_y)
        box = QRectF(*(_place(self._field, corner) for corner in corners))
        box = box.intersected(self._field).adjusted(inset, inset, -inset, -inset)
        hit = target == scene.target and scene.outcome is Outcome.HIT
        asked = target == self._cued
        canvas.fill(theme.BLUE if hit else theme.ORANGE if asked else IDLE)
        canvas.box(box, 1.6)
        if target == scene.target and scene.outcome in _MISSED:
            canvas.stroke(SOFT, 0.4)
            canvas.box(box, 1.6)
        if not scene.crossing:
            words, margin = self._settings.target_words(target.name), canvas.unit
            room = box.adjusted(margin, margin, -margin, -margin)
            canvas.write(words, room, 3.8, INK if hit or asked else SOFT, bold=True)

    def _hint(self, name: str, direction: Point) -> None:
        """Say which imagery moves the cursor this way."""
        canvas, unit = self._canvas, self._canvas.unit
        way = QPointF(direction[0], -direction[1]) * unit
        room = QRectF(0, 0, 16 * unit, 10 * unit)
        if self._scene.crossing:
            start = QPointF(self._field.left() + 6 * unit, self._field.center().y())
            canvas.arrow(start, direction, 30, 38, IDLE)
            room.setWidth(24 * unit)
            room.moveCenter(start + way * 34 + QPointF(16 * unit, 0))
        else:
            reach = 33 if self._scene.targets[0].moves else 17
            room.moveCenter(self._field.center() + way * reach)
        canvas.write(self._settings.target_words(name), room, 3.4, SOFT)

    def _ball(self, point: Point, radius: float, colour: str) -> None:
        for size, opacity in ((_HALO, 0.16), (1.0, 1.0)):
            self._canvas.fill(colour, opacity)
            self._canvas.disc(_place(self._field, point), size * radius)


def _goal_radius(scene: Scene) -> float:
    return scene.targets[0].half_size[0] * _FIELD_SIDE / 2 if scene.targets else _CURSOR_RADIUS


def _field_of(scene: Scene, size: QSizeF) -> QRectF:
    unit = unit_of(size)
    height = _FIELD_SIDE * unit
    field = QRectF(0, 0, size.width() - 12 * unit if scene.crossing else height, height)
    field.moveCenter(QPointF(size.width() / 2, size.height() / 2 + unit))
    return field


def _place(field: QRectF, point: Point) -> QPointF:
    return field.center() + QPointF(point[0] * field.width(), -point[1] * field.height()) / 2
