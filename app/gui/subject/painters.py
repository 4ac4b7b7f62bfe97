"""A painter for each shape, chosen by the shape's type. Lengths are in the canvas's units."""

from functools import singledispatch

from PyQt5.QtCore import QPointF, QRectF, QSizeF, Qt
from PyQt5.QtGui import QColor, QPainter, QPen, QRegion

from rolandic.app.gui import theme
from rolandic.app.gui.subject.canvas import FIELD, IDLE, INK, SOFT, Canvas, unit_of
from rolandic.app.gui.subject.pages import Caption
from rolandic.app.gui.subject.rewards import BLOOM_REACH, Bloom
from rolandic.core.errors import InputError
from rolandic.core.session.screen_settings import ScreenSettings
from rolandic.core.tasks.frame import Outcome, Phase, Scene, Target
from rolandic.core.tasks.shapes import (
    PLUGIN_PAINTERS,
    Bar,
    Boxes,
    CheckMark,
    Cross,
    Cue,
    CueWord,
    Cursor,
    Effort,
    Gauge,
    Goal,
    Hand,
    Instructions,
    Painter,
    Patch,
    Point,
    Shape,
    Text,
)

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
_FIELD_SIDE, _PURSUIT_SIDE = 82, 92
_BAR_REACH = 50
_PATCH_SIDE = 14
_ABOVE_HAND = -41
_CHECK_MARKS = {"centre": (0, 1.8), "field": (1, 1.5), "top": (_ABOVE_HAND, 1.0)}
"""How far down each is, and its scale."""
_PLUGIN_PEN = 0.02
"""In scene coordinates."""
_MISSED = (Outcome.MISS, Outcome.TIMEOUT)


class SceneCanvas(Canvas):
    """A canvas for one scene, with a protocol's words. Scene coordinates span its `field`."""

    def __init__(
        self,
        painter: QPainter,
        size: QSizeF,
        stale: QRegion,
        scene: Scene,
        settings: ScreenSettings,
        bloom: Bloom | None = None,
    ) -> None:
        super().__init__(painter, size, stale)
        self.scene, self.settings, self.bloom = scene, settings, bloom
        self.field = _field_of(scene, size)
        self.shows_cues = settings.cues != "sound"

    def ball(self, point: Point, radius: float, colour: str) -> None:
        for size, opacity in ((_HALO, 0.16), (1.0, 1.0)):
            self.fill(colour, opacity)
            self.disc(_place(self.field, point), size * radius)


def paint_scene(canvas: SceneCanvas) -> dict[type[Shape], Exception]:
    """Paint the shapes in order. Return the error of each painter that failed, and was skipped."""
    scene, words = canvas.scene, canvas.settings.words
    caption = {
        Phase.PAUSED: Caption(words.paused, words.paused_detail),
        Phase.DONE: Caption(words.done, words.done_detail),
    }.get(scene.phase)
    errors = {}
    for shape in scene.shapes:
        if caption and not isinstance(shape, Patch):  # A photodiode must stay in the dark.
            continue
        try:
            if painter := PLUGIN_PAINTERS.get(type(shape)):
                _paint_by_plugin(painter, shape, canvas)
            else:
                _paint(shape, canvas)
        except Exception as error:
            errors[type(shape)] = error
    if caption:
        caption.paint(canvas)
    return errors


def bounds(shape: Shape, scene: Scene, size: QSizeF) -> QRectF:
    """Return all that a shape can cover, so that its movement repaints nothing else."""
    unit = unit_of(size)
    match None if type(shape) in PLUGIN_PAINTERS else shape:
        case Cursor(position) | Goal(position):
            radius = _goal_radius(scene, size) if isinstance(shape, Goal) else _CURSOR_RADIUS
            centre = _place(_field_of(scene, size), position)
            reach = QPointF(1, 1) * (_HALO * radius * unit + 2)
            return QRectF(centre - reach, centre + reach)
        case Bar():
            return QRectF(0, size.height() / 2 - 5 * unit, size.width(), 34 * unit)
        case Hand() | Effort() as part:
            from rolandic.app.gui.subject.hand.painter import hand_bounds

            return hand_bounds(part, scene, size)
        case CheckMark(place):
            down, scale = _CHECK_MARKS[place]
            reach = QPointF(1, 1) * (BLOOM_REACH * scale * unit + 2)
            centre = QPointF(size.width() / 2, size.height() / 2 + down * unit)
            return QRectF(centre - reach, centre + reach)
        case Gauge():
            return QRectF()
    return QRectF(QPointF(), size)


def _paint_by_plugin(paint: Painter, shape: Shape, canvas: SceneCanvas) -> None:
    painter, field = canvas.painter, canvas.field
    painter.save()
    painter.translate(field.center())
    painter.scale(field.width() / 2, -field.height() / 2)
    painter.setPen(QPen(QColor(theme.TEXT), _PLUGIN_PEN))
    painter.setBrush(Qt.BrushStyle.NoBrush)
    try:
        paint(painter, shape)
    finally:
        painter.restore()
        painter.resetTransform()  # In case it failed between a save and a restore of its own.


@singledispatch
def _paint(shape: Shape, canvas: SceneCanvas) -> None:
    raise InputError(
        f"The shape {type(shape).__name__} has no painter, and is not shown. "
        "Give it one with api.register_shape."
    )


@_paint.register
def _cursor(cursor: Cursor, canvas: SceneCanvas) -> None:
    canvas.ball(cursor.position, _CURSOR_RADIUS, theme.TEXT)


@_paint.register
def _goal(goal: Goal, canvas: SceneCanvas) -> None:
    canvas.ball(goal.position, _goal_radius(canvas.scene, canvas.area.size()), theme.ORANGE)


@_paint.register
def _bar(bar: Bar, canvas: SceneCanvas) -> None:
    down = 24 if bar.below_cue else 0
    for start, end, colour in ((-1, 1, FIELD), (0, bar.reach, theme.BLUE)):
        corners = canvas.at(_BAR_REACH * start, down - 4), canvas.at(_BAR_REACH * end, down + 4)
        canvas.fill(colour)
        canvas.box(QRectF(*corners).normalized(), 1.2)


@_paint.register
def _hand(hand: Hand, canvas: SceneCanvas) -> None:
    if hand is canvas.scene.hands[0]:
        from rolandic.app.gui.subject.hand.painter import paint_hands

        paint_hands(canvas, canvas.scene)
        if not (canvas.scene.feedback or canvas.scene.instructions):
            canvas.write(canvas.settings.words.still_hand, canvas.band(_ABOVE_HAND, 8), 3.4, SOFT)


@_paint.register
def _cue(cue: Cue, canvas: SceneCanvas) -> None:
    if not canvas.shows_cues:
        canvas.cross()
        return
    # An arrow lies across the fixation point, since one beside it would draw the eyes.
    for direction in _ARROWS.get(cue.name, ()):
        canvas.arrow(canvas.centre, direction, -13, 13, theme.ORANGE)
    if cue.name not in _ARROWS:
        canvas.cross()
        canvas.stroke(_cue_colour(cue.name), 1.6)
        if cue.name == "rest":
            canvas.disc(canvas.centre, 13)
        else:
            canvas.box(QRectF(canvas.at(-12, -12), canvas.at(12, 12)), 3)
    words = canvas.settings.target_words(*cue.wordings or [cue.name]) or cue.name
    canvas.write(words, canvas.band(-25, 16), 8, theme.TEXT, bold=True)


@_paint.register
def _cue_word(cue: CueWord, canvas: SceneCanvas) -> None:
    words, colour = canvas.settings.target_words(*cue.wordings or [cue.name]), _cue_colour(cue.name)
    if canvas.shows_cues and canvas.scene.hands:
        from rolandic.app.gui.subject.hand.painter import label_place, paint_label

        paint_label(canvas, label_place(canvas, canvas.scene, cue.side), words, colour)
    elif canvas.shows_cues:
        canvas.write(words, canvas.band(_ABOVE_HAND, 14), 9, colour, bold=True)


@_paint.register
def _cross(cross: Cross, canvas: SceneCanvas) -> None:
    canvas.cross()


@_paint.register
def _check_mark(mark: CheckMark, canvas: SceneCanvas) -> None:
    down, scale = _CHECK_MARKS[mark.place]
    if not (bloom := canvas.bloom):
        canvas.check_mark(canvas.at(0, down), theme.BLUE, scale)
        return
    bloom.paint(canvas, canvas.at(0, down), scale)
    if bloom.streak > 1 and mark.place != "top":
        words = canvas.settings.words.streak.format(hits=bloom.streak)
        room = canvas.band(down + BLOOM_REACH * scale + 3.5, 7)
        canvas.write(words, room, 4.6, theme.TEXT, bold=True)


@_paint.register
def _instructions(instructions: Instructions, canvas: SceneCanvas) -> None:
    """They take the room that a hand or a field leaves."""
    text, ready = instructions.text, canvas.settings.words.ready
    if canvas.scene.find(Hand):
        canvas.write(text, canvas.band(_ABOVE_HAND, 14), 3.8, theme.TEXT)
    elif canvas.scene.find(Boxes):
        canvas.write(ready, canvas.band(1, 12), 6, theme.TEXT, bold=True)
        if _is_pursuit(canvas.scene):  # Its field has no targets yet, and may leave no room above.
            room = QRectF(canvas.at(-40, 8), canvas.at(40, 22))
        else:
            room = canvas.band(-45.4, 8)
        canvas.write(text, room, 3.4, SOFT)
    elif text:
        Caption(ready, text).paint(canvas)
    else:
        canvas.cross()


@_paint.register
def _text(text: Text, canvas: SceneCanvas) -> None:
    height = text.height * _FIELD_SIDE / 2
    room = canvas.band(0, 2 * height)
    room.moveCenter(_place(canvas.field, text.position))
    canvas.write(text.text, room, height, theme.TEXT)


@_paint.register
def _gauge(gauge: Gauge | Effort, canvas: SceneCanvas) -> None:
    """The subject does not see a gauge, and effort is painted behind the hands."""


@_paint.register
def _patch(patch: Patch, canvas: SceneCanvas) -> None:
    (x, y), side = patch.place, round(_PATCH_SIDE * canvas.unit)
    left, top = (1 + x) * (canvas.area.width() - side), (1 - y) * (canvas.area.height() - side)
    square = QRectF(left // 2, top // 2, side, side)
    canvas.painter.fillRect(square, Qt.GlobalColor.white if patch.lit else Qt.GlobalColor.black)


@_paint.register
def _boxes(boxes: Boxes, canvas: SceneCanvas) -> None:
    unit = canvas.unit
    canvas.fill(FIELD)
    canvas.box(canvas.field.adjusted(-unit, -unit, unit, unit), 2.4)
    fixed = [target for target in canvas.scene.targets if not target.moves]
    for target in fixed:
        _box(target, canvas, labelled=not boxes.crossing)
    if not canvas.scene.instructions:
        labelled = {target.name for target in fixed if not boxes.crossing}
        for name, direction in boxes.steering:
            if name not in labelled:
                _direction_label(name, direction, canvas, crossing=boxes.crossing)


def _box(target: Target, canvas: SceneCanvas, *, labelled: bool) -> None:
    scene, field = canvas.scene, canvas.field
    (x, y), (half_x, half_y), inset = target.centre, target.half_size, 0.3 * canvas.unit
    corners = (x - half_x, y + half_y), (x + half_x, y - half_y)
    box = QRectF(*(_place(field, corner) for corner in corners))
    box = box.intersected(field).adjusted(inset, inset, -inset, -inset)
    hit = target == scene.target and scene.outcome is Outcome.HIT
    cued = _is_cued(target, canvas)
    canvas.fill(theme.BLUE if hit else theme.ORANGE if cued else IDLE)
    canvas.box(box, 1.6)
    if target == scene.target and scene.outcome in _MISSED:
        canvas.stroke(SOFT, 0.4)
        canvas.box(box, 1.6)
    if labelled:
        words, margin = canvas.settings.target_words(target.name), canvas.unit
        room = box.adjusted(margin, margin, -margin, -margin)
        canvas.write(words, room, 3.8, INK if hit or cued else SOFT, bold=True)


def _direction_label(name: str, direction: Point, canvas: SceneCanvas, *, crossing: bool) -> None:
    """Say which imagery moves the cursor this way."""
    scene, field, unit = canvas.scene, canvas.field, canvas.unit
    room, colour = QRectF(0, 0, 24 * unit, 10 * unit), SOFT
    if crossing:  # Beside the furthest target that way.
        target = max(scene.targets, key=lambda one: one.centre[1] * direction[1])
        beside = _place(field, (1 - 2 * target.half_size[0], target.centre[1]))
        colour = theme.ORANGE if _is_cued(target, canvas) and target.name == name else SOFT
        canvas.arrow(beside - QPointF(5 * unit, 0), direction, -3.5, 3.5, colour)
        room.moveCenter(beside - QPointF(21 * unit, 0))
    else:
        reach = 0.8 if _is_pursuit(scene) else 0.42
        room.setWidth(min(0.2 * field.width(), room.width()))
        room.moveCenter(_place(field, (reach * direction[0], reach * direction[1])))
    canvas.write(canvas.settings.target_words(name), room, 4.2 if crossing else 3.4, colour)


def _is_cued(target: Target, canvas: SceneCanvas) -> bool:
    scene = canvas.scene
    return target == scene.target and canvas.shows_cues and scene.phase is not Phase.RESULT


def _cue_colour(name: str) -> str:
    return theme.BLUE if name == "rest" else theme.ORANGE


def _is_pursuit(scene: Scene) -> bool:
    return any(target.moves for target in scene.targets)


def _goal_radius(scene: Scene, size: QSizeF) -> float:
    half_side = _field_of(scene, size).height() / unit_of(size) / 2
    return scene.targets[0].half_size[0] * half_side if scene.targets else _CURSOR_RADIUS


def _field_of(scene: Scene, size: QSizeF) -> QRectF:
    unit, boxes = unit_of(size), scene.find(Boxes)
    wide = boxes is not None and boxes.wide
    side = _PURSUIT_SIDE if boxes and _is_pursuit(scene) and not wide else _FIELD_SIDE
    field = QRectF(0, 0, size.width() - 12 * unit if wide else side * unit, side * unit)
    field.moveCenter(QPointF(size.width() / 2, size.height() / 2 + unit * (side == _FIELD_SIDE)))
    return field


def _place(field: QRectF, point: Point) -> QPointF:
    return field.center() + QPointF(point[0] * field.width(), -point[1] * field.height()) / 2
