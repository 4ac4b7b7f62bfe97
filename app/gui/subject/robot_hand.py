"""A robot hand at any pose from open to fist, as one sees one's own when it is held up, palm in.

The right one is built in cm: x towards the thumb, y towards the fingers, z out of the palm.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np
from PyQt5.QtCore import QRectF, Qt
from PyQt5.QtGui import QColor, QImage, QLinearGradient, QPainter, QPixmap, QPixmapCache

from rolandic.app.gui.subject.solids import Material, Patch, disc, soft_shadow, solid, sphere
from rolandic.core.signal.arrays import FloatArray
from rolandic.core.tasks.shapes import Side

POSES = 32
"""Poses from open to fist: more than a closing hand shows at 60 frames a second."""

_BOUNDS_CM = QRectF(-10, -19.8, 21, 26)
_SHELL = Material((236, 240, 246), gloss=0.22, ambient=0.34)
_FRAME = Material((66, 74, 88), gloss=0.4)
_RUBBER = Material((50, 56, 68), gloss=0.1, ambient=0.45)
_STEEL = Material((176, 186, 200), gloss=0.7, ambient=0.2)
_LIGHT = Material((86, 190, 245), ambient=0.95)

Triple = tuple[float, float, float]


@dataclass(frozen=True)
class _Finger:
    knuckle: Triple
    lengths: Triple
    radius: float
    spread_deg: float


_FINGERS = (  # From the little finger, which is the farthest away.
    _Finger((-3.3, 9.0, 0), (3.3, 2.3, 2.1), 0.74, 13),
    _Finger((-1.15, 9.7, 0), (4.0, 2.7, 2.3), 0.8, 5),
    _Finger((1.05, 10.0, 0), (4.3, 2.9, 2.4), 0.82, -2),
    _Finger((3.25, 9.7, 0), (3.9, 2.7, 2.3), 0.82, -9),
)
_FLEXION_DEG = np.array([[2, 7, 6], [86, 102, 62]])
_THUMB_BASE = np.array([3.0, 3.0, 1.0])
_THUMB_LENGTHS = (4.3, 3.2, 2.8)
_THUMB_SPREAD_DEG = (-58, -24)
_THUMB_LIFT_DEG = (2, 51)
_THUMB_ROLL_DEG = (-28, -78)
_THUMB_FLEXION_DEG = np.array([[0, 16, 6], [0, 48, 42]])


def hand_picture(pose: float, height_px: int, side: Side = "right") -> QPixmap:
    """Return `hand_image`, from Qt's cache if possible: drawing a large one takes a whole frame."""
    key = f"hand {round(pose * POSES)} {height_px} {side}"
    picture = QPixmapCache.find(key)
    if picture is None or picture.isNull():
        picture = QPixmap.fromImage(hand_image(pose, height_px, side))
        QPixmapCache.insert(key, picture)
    return picture


def rehearse_pose(height_px: int, side: Side) -> None:
    """Put the next pose that has not had its turn into the cache."""
    if (index := next(_turns(height_px, side), None)) is not None:
        hand_picture(index / POSES, height_px, side)


@lru_cache(maxsize=4)
def _turns(height_px: int, side: Side) -> Iterator[int]:
    return iter(range(POSES + 1))


def hand_image(pose: float, height_px: int, side: Side = "right") -> QImage:
    """Return the hand, or both, on a clear ground. `pose` runs from 0 (open) to 1 (fist)."""
    right = _palm_image(height_px).copy()
    _paint(right, digits(round(pose * POSES)))
    if side == "right":
        return right
    left = right.mirrored(horizontal=True, vertical=False)
    if side == "left":
        return left
    both = left.copy(0, 0, 2 * left.width(), height_px)
    with QPainter(both) as painter:
        painter.drawImage(left.width(), 0, right)
    return both


@lru_cache(maxsize=4)
def _palm_image(height_px: int) -> QImage:
    width_px = round(height_px * _BOUNDS_CM.width() / _BOUNDS_CM.height())
    image = QImage(width_px, height_px, QImage.Format.Format_ARGB32_Premultiplied)
    image.fill(Qt.GlobalColor.transparent)
    _paint(image, _palm())
    fade = QLinearGradient(0, 0.88 * height_px, 0, height_px - 1)
    fade.setStops([(0, QColor(Qt.GlobalColor.transparent)), (1, QColor(Qt.GlobalColor.black))])
    with QPainter(image) as painter:
        painter.setCompositionMode(QPainter.CompositionMode.CompositionMode_DestinationOut)
        painter.fillRect(image.rect(), fade)
    return image


def _paint(image: QImage, patches: Sequence[Patch]) -> None:
    scale = image.height() / _BOUNDS_CM.height()
    over = QPainter.CompositionMode.CompositionMode_SourceOver
    atop = QPainter.CompositionMode.CompositionMode_SourceAtop
    with QPainter(image) as painter:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
        painter.scale(scale, scale)
        painter.translate(-_BOUNDS_CM.topLeft())
        for patch in patches:
            painter.setCompositionMode(atop if patch.shadow else over)
            painter.fillPath(patch.outline, patch.brush)


def _turn(axis: int, degrees: float) -> FloatArray:
    i, j = (axis + 1) % 3, (axis + 2) % 3
    cos, sin = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    rotation = np.eye(3)
    rotation[[i, i, j, j], [i, j, i, j]] = cos, -sin, sin, cos
    return rotation


_VIEW = np.diag([1, -1, 1]) @ _turn(0, 8) @ _turn(1, -32)


@dataclass(frozen=True)
class _Bone:
    """A place and a direction in the view; along a digit, y points to the tip and z to the pad."""

    origin: FloatArray
    axes: FloatArray

    def at(self, points: Sequence[float] | Sequence[Sequence[float]]) -> FloatArray:
        return np.asarray(self.origin + np.array(points) @ self.axes.T)

    def slab(
        self, outline: Sequence[tuple[float, float]], z: float, radius: float, material: Material
    ) -> list[Patch]:
        return solid(self.at([(x, y, z) for x, y in outline]), radius, material)

    def disc(self, centre: Triple, axis: int, radius: float, material: Material) -> list[Patch]:
        radii = radius * self.axes.T[[(axis + 2) % 3, (axis + 1) % 3]]
        return disc(self.at(centre), radii, material)


_HAND = _Bone(np.zeros(3), _VIEW)


def _palm() -> list[Patch]:
    slab = _HAND.slab
    patches = slab([(-1.3, -3), (1.3, -3), (1.3, 1), (-1.3, 1)], 0, 0.9, _FRAME)
    for x in (-1.5, 0, 1.5):
        patches += slab([(x, -3), (x, 1)], 1.0, 0.24, _STEEL)
        patches += slab([(x, -3), (x, -1.1)], 1.0, 0.42, _FRAME)
    patches += slab([(-1.3, -3.0), (-1.9, -9), (1.9, -9), (1.3, -3.0)], 0.3, 1.55, _SHELL)
    patches += slab([(-1.0, -3.5), (1.0, -3.5)], 1.85, 0.1, _LIGHT)
    patches.append(soft_shadow(_HAND.at((-2, 0.2, 1)), _HAND.at((2, 0.2, 1)), 1.6))
    outline = [(-2.0, 1.3), (2.0, 1.3), (3.15, 4.2), (3.15, 8.1), (1.05, 8.4), (-3.2, 7.5)]
    patches += slab([*outline, (-3.1, 3.6)], 0, 1.2, _SHELL)
    patches += slab(
        [(-2.8, 6.6), (2.9, 7.2), (2.9, 7.7), (1.0, 7.95), (-2.8, 7.1)], 1.1, 0.3, _RUBBER
    )
    patches += slab(
        [(-1.8, 1.7), (-1.3, 1.7), (-2.1, 5.4), (-2.8, 5.3), (-2.7, 3.7)], 1.1, 0.3, _RUBBER
    )
    for radius, material in ((1.2, _FRAME), (0.98, _LIGHT), (0.8, _RUBBER), (0.5, _STEEL)):
        patches += _HAND.disc((0.15, 4.7, 1.2), 2, radius, material)
    return patches


@cache
def digits(pose_index: int) -> list[Patch]:
    """Return the fingers and the thumb, `pose_index` of `POSES` towards a fist."""
    pose = pose_index / POSES
    patches = []
    for finger in _FINGERS:
        axes = _VIEW @ _turn(2, finger.spread_deg * (1 - 1.2 * pose))
        flexion_deg = _between(_FLEXION_DEG, pose)
        root = _Bone(_HAND.at(finger.knuckle), axes)
        patches += _digit(root, finger.lengths, flexion_deg, finger.radius)

    pose **= 1.6  # The thumb waits for the fingers, and closes over them.
    spread, lift, roll = _between(
        np.array([_THUMB_SPREAD_DEG, _THUMB_LIFT_DEG, _THUMB_ROLL_DEG]).T, pose
    )
    axes = _VIEW @ _turn(2, spread) @ _turn(0, lift) @ _turn(1, roll)
    root = _Bone(_HAND.at(_THUMB_BASE.tolist()), axes)
    patches.append(soft_shadow(root.origin, root.at((0, 1, 0)), 2.4))
    patches.append(sphere(root.origin, 1.4, _FRAME))
    return patches + _digit(root, _THUMB_LENGTHS, _between(_THUMB_FLEXION_DEG, pose), 0.98)


def _between(ends: FloatArray, share: float) -> FloatArray:
    return np.asarray(ends[0] + share * (ends[1] - ends[0]))


def _digit(bone: _Bone, lengths: Triple, flexion_deg: FloatArray, radius: float) -> list[Patch]:
    shadows, segments = [], []
    for index, (length, degrees) in enumerate(zip(lengths, flexion_deg, strict=True)):
        bone = _Bone(bone.origin, bone.axes @ _turn(0, degrees))
        end = bone.at((0, length, 0))
        shadows.append(soft_shadow(bone.origin, end, 2 * radius))
        segments.append(list(_segment(bone, length, radius * 0.94**index, tip=index == 2)))
        bone = _Bone(end, bone.axes)
    parts = sorted((part for segment in segments for part in segment), key=lambda part: part[0])
    return shadows + [patch for _, patches in parts for patch in patches]


def _segment(
    bone: _Bone, length: float, radius: float, *, tip: bool
) -> Iterator[tuple[float, list[Patch]]]:
    """Yield the hinge and the armoured phalanx beyond it, each with its depth."""
    half = 0.3 * radius
    hinge = bone.slab([(-half, 0), (half, 0)], 0, 0.86 * radius, _FRAME)
    for size, material in ((0.52, _STEEL), (0.36, _RUBBER), (0.2, _LIGHT)):
        hinge += bone.disc((half + 0.72 * radius, 0, 0), 0, size * radius, material)
    yield bone.origin[2], hinge

    near, far = 1.25 * radius, length - (0.8 if tip else 1.2) * radius
    narrow = half * (0.35 if tip else 0.85)
    outline = [(-half, near), (half, near), (narrow, far), (-narrow, far)]
    shell = bone.slab(outline, 0, radius, _SHELL)
    if bone.axes[2, 2] > 0.15:
        shell += bone.slab(outline, 0.78 * radius, 0.36 * radius, _RUBBER)
    yield bone.at((0, length / 2, 0))[2], shell
