"""A hand of flesh: limbs that melt into one surface, and the nails and creases on its skin."""

from dataclasses import dataclass, replace
from functools import cache, lru_cache

import numpy as np
from numpy.typing import ArrayLike
from PyQt5.QtCore import QPointF, Qt
from PyQt5.QtGui import QColor, QImage, QPainter, QPainterPath, QPen, QPolygonF
from PyQt5.sip import voidptr
from scipy.interpolate import make_interp_spline
from scipy.ndimage import gaussian_filter

from rolandic.app.gui.subject.hand.mesh import Floats, Mesh, surface_net, unit
from rolandic.app.gui.subject.hand.skeleton import BONES, DIGITS, FINGERS, PALM, THUMB, Bone
from rolandic.core.signal.arrays import FloatArray

TONES = {
    "fair": ((240, 202, 182), (243, 200, 186)),
    "light": ((226, 178, 146), (236, 186, 164)),
    "tan": ((196, 142, 102), (224, 172, 142)),
    "brown": ((146, 96, 64), (204, 150, 120)),
    "dark": ((104, 69, 51), (180, 128, 102)),
}
"""The back of the hand, and the palm, which is the lighter on dark skin."""
_CELL_CM = 0.17
_GRID = (
    np.arange(-7.6, 10.4, _CELL_CM),
    np.concatenate(
        [-2.6 - np.geomspace(24, 2, 30) + 2 - _CELL_CM, np.arange(-2.6, 19.6, _CELL_CM)]
    ),
    np.arange(-4.2, 4.6, _CELL_CM),
)
_MARKS_CM, _MARKS_PER_CM = (-8.0, -4.0, 19, 24), 40
"""The left, bottom, width and height of what the nails and creases are painted on."""


@dataclass(frozen=True)
class _Limb:
    """A cone with round ends, which joins what is there already in a fillet `blend` wide."""

    start: ArrayLike
    end: ArrayLike
    radii: tuple[float, float]
    blend: float

    def distance(self, *xyz: FloatArray) -> FloatArray:
        start, way = np.array([self.start, np.subtract(self.end, self.start)], np.float32)
        offsets = [one.astype(np.float32) - at for one, at in zip(xyz, start, strict=True)]
        share = (sum(map(np.multiply, offsets, way)) / (way @ way + 1e-6)).clip(0, 1)
        squares = sum((one - share * step) ** 2 for one, step in zip(offsets, way, strict=True))
        return np.asarray(
            np.sqrt(squares) - self.radii[0] - share * (self.radii[1] - self.radii[0])
        )


def _palm() -> list[_Limb]:
    limbs = [
        _Limb((1.05, 0.4, 0), (1.2, -19, 0), (1.6, 2.85), 0.1),
        _Limb((-1.05, 0.4, 0), (-1.2, -19, 0), (1.52, 2.85), 1.6),
        _Limb((0, -19, 0), (0, -26, 0), (3.5, 3.6), 0.9),
        _Limb((-1.6, -1.3, -0.85), (-1.6, -1.6, -0.85), (0.7, 0.7), 0.6),  # The head of the ulna.
    ]
    for finger in FINGERS:
        knuckle, radius = finger[0].origin, finger[0].radii[0]
        limbs.append(_Limb((0.42 * knuckle[0], 2, -0.1), knuckle, (1.25, radius - 0.1), 0.9))
    pads = [finger[0].at((0, 0.45, 0.3)) for finger in FINGERS]
    limbs += [_Limb(pads[i], pads[i + 1], (0.85, 0.85), 0.6) for i in range(3)]
    limbs.append(_Limb((-1.85, 2.3, 0.65), (-2.95, 6.2, 0.5), (1.35, 1.0), 0.9))  # The hypothenar.
    for finger in FINGERS:
        knuckle, rise = finger[0].origin, 0.62 - finger[0].radii[0]
        top = knuckle + np.array([0, 0.05, rise - 0.13])
        limbs.append(_Limb(top, top, (0.62, 0.62), 0.25))
        tendon = (0.45 * knuckle[0], 3, -1.2), knuckle + np.array([0, -0.8, rise - 0.3])
        limbs.append(_Limb(*tendon, (0.2, 0.27), 0.3))
    first = THUMB[0]
    return [
        *limbs,
        _Limb(first.origin, THUMB[1].origin, (1.25, 1.1), 0.7),
        _Limb((1.3, 2.4, 0.9), first.at((-0.2, 3.0, 0.55)), (1.3, 1.15), 0.7),  # The thenar.
        _Limb(first.at((0, 4.1, 0.2)), (2.5, 6.3, 0.2), (0.6, 0.75), 1.0),  # The thumb's web.
        _Limb(first.at((0, 1.8, -0.1)), (2.5, 6.2, -0.2), (1.0, 0.85), 0.6),  # The muscle in it.
    ]


def _phalanges(digit: list[Bone]) -> list[_Limb]:
    limbs = []
    for bone in digit[1:] if digit is THUMB else digit:
        (near, far), tip = bone.radii, bone is digit[2]
        end = bone.length - far * tip
        limbs.append(
            _Limb(bone.origin, bone.at((0, end, 0.04 * tip)), (near - 0.08, far - 0.07), 0.1)
        )
        pad = bone.at((0, 0.42 * bone.length, 0.16)), bone.at((0, end - 0.8 * (not tip), 0.14))
        limbs.append(_Limb(*pad, (0.47 * (near + far) - 0.06, far - 0.07), 0.12))
    return limbs


def _melted(limbs: list[_Limb]) -> Floats:
    """Return the distance to the limbs on the grid, where that is small."""
    field = np.full([len(axis) for axis in _GRID], 2, np.float32)
    for limb in limbs:
        ends, reach = np.array([limb.start, limb.end]), max(limb.radii) + limb.blend + 0.9
        spans = zip(_GRID, ends.min(axis=0) - reach, ends.max(axis=0) + reach, strict=True)
        box = tuple(slice(*np.searchsorted(axis, (low, high))) for axis, low, high in spans)
        xyz = np.ix_(*(axis[part] for axis, part in zip(_GRID, box, strict=True)))
        field[box] = _smooth_min(field[box], limb.distance(*xyz), limb.blend)
    return field


def _smooth_min(one: Floats, other: FloatArray | Floats, width: float) -> Floats:
    overlap = np.maximum(width - np.abs(one - other), 0)
    return np.asarray(np.minimum(one, other) - overlap**2 / (4 * width))


def _ramp(values: FloatArray, low: float | FloatArray, high: float | FloatArray) -> FloatArray:
    share = ((values - low) / (high - low)).clip(0, 1)
    return np.asarray(share**2 * (3 - 2 * share))


@cache
def flesh() -> Mesh:
    digits = _melted([limb for digit in DIGITS for limb in _phalanges(digit)])
    field = gaussian_filter(_smooth_min(_melted(_palm()), digits, 0.35), 0.7)
    points, normals, triangles = surface_net(field, _GRID)

    # Between two digits, the skin follows both.
    lines = (_Limb(d[0].origin, d[2].at((0, 2, 0)), d[1].radii, 0) for d in DIGITS)
    gaps = np.array([line.distance(*points.T) for line in lines], float)
    shares = np.exp(-gaps[:4] / 0.16)
    shares /= shares.sum(axis=0)
    index = _Limb((1.2, 2, -0.4), FINGERS[0][2].origin, (1.1, 1.1), 0).distance(*points.T)
    thumb = _ramp(np.minimum(index, gaps[:4].min(axis=0)) - gaps[4], -1.3, 1.5)
    weights = [_ramp(points[:, 1], -2.2, 2.2)]
    for digit, share in zip(DIGITS, [*(shares * (1 - thumb)), thumb], strict=True):
        for bone in digit:
            _, along, out = bone.local(points).T
            # A knuckle stays bony, and the palm's side folds over a longer stretch.
            reach = (0.95 if bone is digit[0] else 0.66) + 0.22 * out.clip(-1, 1.5)
            if bone is THUMB[0]:
                weights.append(share * _ramp(along, -1.5, 2.2))
            else:
                own = _ramp(share, 0.3, 0.8) if bone is not digit[0] else share
                weights.append(own * _ramp(along, -reach, reach))
    shares = np.column_stack(weights)
    return Mesh(points, normals, triangles, np.where(shares > 1e-3, shares, 0), np.empty(0))


def _palmar(mesh: Mesh) -> FloatArray:
    """Return how far each vertex faces as the palm does, or on the thumb as its pad does."""
    facing = unit((0, 0, 1) + mesh.weights[:, -2, None] * (THUMB[0].axes[:, 2] - (0, 0, 1)))
    return np.asarray((mesh.normals * facing).sum(axis=1))


@lru_cache(maxsize=2)
def skin_mesh(tone: str) -> Mesh:
    mesh, (back, palm) = flesh(), np.array(TONES[tone]) / 255
    light = _ramp(_palmar(mesh), -0.25, 0.55) * (0.25 + 0.75 * _ramp(mesh.points[:, 1], -1.2, 1))
    rgb = back + light[:, None] * (palm - back)
    flushed = [bone.at((0, 0, -1)) for bone in BONES[1:] if bone is not THUMB[0]]
    flushed += [digit[2].at((0, digit[2].length - 0.4, 0.4)) for digit in DIGITS]
    flushed += [finger[0].at((0, 0.2, 1.9)) for finger in FINGERS]
    flushed += [PALM.at((-2.4, 3, 2)), PALM.at((2.4, 3, 2.6))]
    flush = sum(np.exp(-((mesh.points - spot) ** 2).sum(axis=1) / 1.1) for spot in flushed)
    rgb *= 1 - np.outer(np.minimum(flush, 1), (0.015, 0.075, 0.065))
    return replace(mesh, colours=np.column_stack([rgb, 0.12 - 0.05 * light]))


def mark_places(mesh: Mesh) -> FloatArray:
    """Return each vertex's column and row in `skin_marks`, and which way it faces."""
    left, bottom, width, height = _MARKS_CM
    places = (mesh.points[:, :2] - (left, bottom)).clip(0.1, (width - 0.1, height - 0.1))
    return np.column_stack([places * _MARKS_PER_CM, mesh.normals[:, 2]])


@lru_cache(maxsize=2)
def skin_marks(tone: str) -> Floats:
    """Return (3, 2, rows, columns): what multiplies the skin's colour, on the back and the palm."""
    left, bottom, width, height = _MARKS_CM
    sides, size = [], (width * _MARKS_PER_CM, height * _MARKS_PER_CM)
    grain = np.random.default_rng(0).standard_normal(size[::-1], np.float32)
    grain = 0.035 * gaussian_filter(grain, 1.2) + 0.16 * gaussian_filter(grain, 7)
    # It fades out towards the first rows, which are stretched over the whole forearm.
    grain = 1 + grain * np.linspace(-0.1, 5, len(grain), dtype=np.float32).clip(0, 1)[:, None]
    for rgb, paint in zip(TONES[tone], (_paint_back, _paint_palm), strict=True):
        pixels = np.empty((*grain.shape, 4), np.uint8)
        image = QImage(voidptr(pixels.ctypes.data), *size, QImage.Format.Format_RGBX8888)
        image.fill(QColor(*rgb))
        with QPainter(image) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.scale(_MARKS_PER_CM, _MARKS_PER_CM)
            painter.translate(-left, -bottom)
            paint(painter, tone)
        sides.append(pixels[..., :3] / np.array(rgb, np.float32) * grain[..., None])
    return np.ascontiguousarray(np.moveaxis(np.array(sides), -1, 0))


def _curve(points: ArrayLike) -> FloatArray:
    through = np.asarray(points)[:, :2]
    return np.asarray(
        make_interp_spline(np.linspace(0, 1, len(through)), through, 2)(np.linspace(0, 1, 25))
    )


def _crease(painter: QPainter, tone: str, points: ArrayLike, depth: float) -> None:
    """A fine line in a soft furrow, which both fade towards their ends."""
    line, colour = (
        [QPointF(*point) for point in _curve(points)],
        QColor(*(int(c * k) for c, k in zip(TONES[tone][0], (0.62, 0.46, 0.42), strict=True))),
    )
    for trim, width, opacity in ((0, 0.34, 0.06), (2, 0.18, 0.1), (1, 0.06, 0.2), (5, 0.04, 0.3)):
        colour.setAlphaF(depth * opacity)
        painter.setPen(QPen(colour, width, cap=Qt.PenCapStyle.RoundCap))
        painter.drawPolyline(QPolygonF(line[trim : len(line) - trim]))


def _across(bone: Bone, along: float, bow: float, reach: float, side: int) -> FloatArray:
    """Return three points of a line across a digit, on its back (-1) or its palm's side (1)."""
    radius, high = bone.radii[0], side * np.sqrt(1 - reach**2)
    ends = [(x * reach * radius, along, high * radius) for x in (-1, 1)]
    return bone.at([ends[0], (0, along + bow, side * radius), ends[1]])


def _paint_palm(painter: QPainter, tone: str) -> None:
    for line, depth in (
        ([(3.6, 6.9), (1.6, 5.9), (0.3, 3.6), (0.2, 0.8)], 0.9),  # Round the thenar.
        ([(3.6, 7.1), (1.2, 6.5), (-0.9, 5.6), (-2.5, 4.6)], 0.8),
        ([(-3.9, 6.4), (-1.8, 6.8), (0.2, 7.6), (1.6, 8.9)], 0.9),
        ([(-0.3, 1.2), (-0.4, 4), (0.1, 6.9)], 0.3),
        ([(-2.2, 0.2), (0, 0.35), (2.1, 0.1)], 0.7),
        ([(-2.0, -0.7), (0, -0.65), (2.0, -0.8)], 0.35),
    ):
        _crease(painter, tone, line, depth)
    for first, second, third in DIGITS:
        lines = [(second, -0.1, 0.8), (second, 0.12, 0.6), (third, -0.05, 0.8)]
        for bone, along, depth in lines + [(first, 2.0, 0.7)] * (first is not THUMB[0]):
            _crease(painter, tone, _across(bone, along, 0.04, 0.8, 1), depth)


def _paint_back(painter: QPainter, tone: str) -> None:
    nail = np.array((0.22, 0.58, 0.2)) @ np.array([*TONES[tone], (238, 180, 180)])
    for _, second, third in DIGITS:
        for bone, bows in ((second, (-0.3, -0.12, 0.02, 0.16, 0.32)), (third, (-0.1, 0.1))):
            for bow in bows:
                _crease(painter, tone, _across(bone, 0.6 * bow, 0.5 * bow, 0.6, -1), 0.42)
        angles, radius = np.linspace(0, 2 * np.pi, 40), third.radii[1]
        x, y = (np.sign(wave) * np.abs(wave) ** 0.7 for wave in (np.cos(angles), np.sin(angles)))
        for scale, shift, rgb in (
            (1.1, -0.03, np.multiply(TONES[tone][0], (0.93, 0.85, 0.83))),
            (1.0, 0.05, 0.6 * nail + 0.4 * np.array((250, 236, 224))),
            (0.97, -0.05, nail),
            (0.4, -0.12, 0.88 * nail + 30),
        ):
            along = third.length - 1.06 * radius + shift + 0.84 * radius * scale * y
            across = 0.66 * radius * scale**1.5 * x
            outline = third.at(np.column_stack([across, along, -np.sqrt(radius**2 - across**2)]))
            path = QPainterPath()
            path.addPolygon(QPolygonF([QPointF(*point) for point in outline[:, :2]]))
            painter.fillPath(path, QColor(*rgb.astype(int).tolist()))
