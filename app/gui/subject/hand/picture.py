"""A right hand's picture at one pose: where it is seen from, its light, and its shadow."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import ArrayLike, NDArray
from PyQt5.QtCore import QRectF, Qt
from PyQt5.QtGui import QImage, QPainter
from scipy.ndimage import gaussian_filter

from rolandic.app.gui.subject.hand.mesh import Indices, Mesh, rasterise, unit
from rolandic.app.gui.subject.hand.robot import robot_mesh
from rolandic.app.gui.subject.hand.skeleton import BONES, bend, carried_by, joint_turns, turn
from rolandic.app.gui.subject.hand.skin import mark_places, skin_marks, skin_mesh
from rolandic.core.signal.arrays import FloatArray
from rolandic.core.tasks.shapes import Action, Skin, View

_FINE_UNIT_PX = 16
"""Edges are smoothed by drawing at this scale, or at twice the picture's if that is less."""
_EYE_CM = 70
"""From the eye to the wrist."""
_LOOKING_DOWN = turn("x", -33)
"""From the table's axes (right, away, up) to the view's (right, up, towards the eye)."""
TABLE_UP = _LOOKING_DOWN[:, 2]
_KEY, _FILL = unit(np.array([[-0.42, 0.45, 0.78], [0.75, -0.1, 0.55]]))
_SHINE = unit(np.add(_KEY, (0, 0, 1)))
_LAMP = unit(_LOOKING_DOWN @ (-0.5, -0.15, 1))
_SHADOW_CELLS = 72


@dataclass(frozen=True)
class Stage:
    """How a right hand is placed. Places are in the canvas's units, from its wrist."""

    axes: FloatArray
    """From the hand's axes to the view's."""
    units_per_cm: float
    frame: QRectF
    """All that it covers, in any pose."""
    centre: tuple[float, float]
    """The middle of the hand."""
    label: tuple[float, float]
    apart: float
    """From the middle of the screen to each of two wrists."""
    table_cm: float | None = None
    """How far the table lies below the wrist."""


@cache
def stage_of(view: View, action: Action) -> Stage:
    if view == "palm" and action == "extend":  # From the front, the hand would only seem to shrink.
        return Stage(turn("zxy", 27, 4, -44), 2.8, QRectF(-38, -59, 70, 83), (-4, -27), (4, 9), 36)
    if view == "palm":
        return Stage(turn("xy", 4, -18), 2.9, QRectF(-26, -59, 56, 83), (0, -28), (0, 9), 31)
    if action == "extend":  # From straight behind, it would only seem to grow.
        axes = _LOOKING_DOWN @ turn("zy", 24, 186)
        return Stage(axes, 2.9, QRectF(-46, -61, 84, 87), (-10, -25), (6, 11), 42, 2.6)
    axes = _LOOKING_DOWN @ turn("zxy", 12, 3, 214)
    return Stage(axes, 3.1, QRectF(-42, -59, 76, 87), (-6, -24), (3, 11), 38, 3.4)


def posed(action: Action, pose: float, skin: Skin) -> tuple[Mesh, FloatArray, FloatArray]:
    """Return the mesh, and its points and normals at a pose, in the hand's axes."""
    mesh = robot_mesh() if skin == "robot" else skin_mesh(skin)
    points, normals = mesh.points.copy(), mesh.normals.copy()
    bend(joint_turns(action, pose), mesh.weights, points, normals)
    return mesh, points, normals


def hand_image(action: Action, view: View, skin: Skin, pose: float, unit_px: float) -> QImage:
    """Return a right hand on a clear ground, which fills its stage's frame."""
    stage, (mesh, points, normals) = stage_of(view, action), posed(action, pose, skin)
    balls, radii, weights = _balls()
    balls = balls.copy()
    bend(joint_turns(action, pose), weights, balls, balls.copy())
    points, normals, balls = (one @ stage.axes.T for one in (points, normals, balls))

    size = (stage.frame.size() * unit_px).toSize()
    fine = size * min(_FINE_UNIT_PX / unit_px, 2)
    nearness = _EYE_CM / (_EYE_CM - points[:, 2])
    places = points[:, :2] * (1, -1) * (nearness * stage.units_per_cm)[:, None]
    places = (places - (stage.frame.left(), stage.frame.top())) * fine.width() / stage.frame.width()
    triangles = _facing(places, mesh.triangles)
    seen = np.zeros(len(points), bool)
    seen[triangles] = True
    values = np.zeros((len(points), 3))
    shade = _occlusion(points[seen], normals[seen], balls, radii)
    values[seen] = _lit(normals[seen], mesh.colours[seen], shade, flesh=skin != "robot")
    if skin != "robot":
        values = np.hstack([values, mark_places(mesh)])

    shape = fine.height(), fine.width()
    pixels, found = rasterise(np.column_stack([places, nearness]), values, triangles, shape)
    rgb = found[:3]
    if skin != "robot":
        marks = skin_marks(skin)
        spots = found[5] > 0, found[4].astype(np.intp), found[3].astype(np.intp)
        rgb *= marks.reshape(3, -1).take(np.ravel_multi_index(spots, marks.shape[1:], "clip"), 1)
    red, green, blue = rgb.clip(0, 255).astype(np.uint32)
    argb = np.zeros(shape, np.uint32)
    argb.ravel()[pixels] = 0xFF000000 | red << 16 | green << 8 | blue
    if stage.table_cm is None:  # The arm fades out.
        rows = argb[-len(argb) // 7 :].view(np.uint8)
        rows[:] = rows * np.linspace(1, 0, len(rows), dtype=np.float32)[:, None]

    smoothly = Qt.AspectRatioMode.IgnoreAspectRatio, Qt.TransformationMode.SmoothTransformation
    image = _image(argb).scaled(size, *smoothly)
    if stage.table_cm is not None:
        with QPainter(image) as painter:
            painter.setCompositionMode(QPainter.CompositionMode.CompositionMode_DestinationOver)
            painter.drawImage(
                0, 0, _shadow(stage, stage.table_cm, balls, radii).scaled(size, *smoothly)
            )
    return image


def _image(argb: NDArray[np.uint32]) -> QImage:
    height, width = argb.shape
    return QImage(argb.tobytes(), width, height, QImage.Format.Format_ARGB32_Premultiplied).copy()


def _facing(places: FloatArray, triangles: Indices) -> Indices:
    x, y = places[:, 0][triangles.T], places[:, 1][triangles.T]
    return np.asarray(triangles[(x[1] - x[0]) * (y[2] - y[0]) < (x[2] - x[0]) * (y[1] - y[0])])


@cache
def _balls() -> tuple[FloatArray, FloatArray, FloatArray]:
    """Return the centres, radii and weights of balls that fill the arm, and cast its shadows."""
    still = np.zeros(len(BONES))
    balls: list[tuple[ArrayLike, float, FloatArray]]
    balls = [((x, y, 0), 1.45 - y / 15, still) for y in range(-17, 0, 2) for x in (-1, 1)]
    balls += [((x, y, 0), 1.15, carried_by(0)) for y in (2, 4.4, 6.8) for x in (-2, 0, 2)]
    for index, bone in enumerate(BONES[1:], 1):
        radius = 0.85 * min(bone.radii)
        for along in np.arange(0.4, bone.length - 0.4, 1.15):
            balls.append((bone.at((0, along, 0)), radius, carried_by(index)))
    centres, radii, weights = (np.array(column, float) for column in zip(*balls, strict=True))
    return centres, radii, weights


def _occlusion(
    points: FloatArray, normals: FloatArray, balls: FloatArray, radii: FloatArray
) -> FloatArray:
    """Return the share of light that reaches each point: a ball hides cos θ (r / d)² of the sky."""
    at, facing, centres, areas = (
        one.astype(np.float32) for one in (points, normals, balls, radii**2)
    )
    squares = (centres**2).sum(axis=1)[:, None] - 2 * centres @ at.T + (at**2).sum(axis=1)
    squares = np.maximum(squares, areas[:, None])
    ahead = np.maximum(centres @ facing.T - (at * facing).sum(axis=1), 0)
    return np.asarray(np.exp(-areas @ (ahead / (squares * np.sqrt(squares)))))


def _lit(normals: FloatArray, colours: FloatArray, shade: FloatArray, *, flesh: bool) -> FloatArray:
    """Return colours from 0 to 255. In flesh, red light travels farthest into the shadows."""
    wrap, depth = ((0.5, 0.3, 0.24), (0.95, 1.4, 1.55)) if flesh else ((0.3,) * 3, (1.2,) * 3)
    key = ((normals @ _KEY)[:, None] + wrap).clip(0) / np.add(1, wrap)
    fill = (normals @ _FILL).clip(0)[:, None] * (0.1, 0.115, 0.14)
    light = (0.13 + 0.88 * key**1.3 + fill) * shade[:, None] ** depth
    shine = (normals @ _SHINE).clip(0) ** (14 if flesh else 30)
    sheen = 0.6 * (1 - normals[:, 2].clip(0, 1)) ** 3
    gloss = colours[:, 3] * (shine + sheen) * shade**2
    return np.asarray(255 * (colours[:, :3] * light ** (1 / 2.0) + gloss[:, None]))


def _shadow(stage: Stage, table_cm: float, balls: FloatArray, radii: FloatArray) -> QImage:
    """Return the shadow on the table, at a low resolution."""
    frame, up, eye = stage.frame, TABLE_UP, np.array([0, 0, _EYE_CM])
    share = (np.arange(_SHADOW_CELLS) + 0.5) / _SHADOW_CELLS
    x, y = np.meshgrid(frame.left() + share * frame.width(), frame.top() + share * frame.height())
    rays = np.column_stack([x.ravel(), -y.ravel(), 0 * x.ravel()]) / stage.units_per_cm - eye
    points = eye + rays * ((-table_cm - eye @ up) / (rays @ up))[:, None]
    offsets = (balls[:, None] - points).astype(np.float32)
    height = offsets @ _LAMP.astype(np.float32)
    aside = np.sqrt(((offsets**2).sum(axis=2) - height**2).clip(0))
    cast = (0.5 + (radii[:, None] - aside) / (0.5 + 0.14 * np.abs(height))).clip(0, 1)
    near = _occlusion(points, np.tile(up, (len(points), 1)), balls, radii)
    dark = (0.3 * (1 - np.prod(1 - cast, axis=0)) + 0.6 * (1 - near) ** 2).reshape(x.shape)
    dark = gaussian_filter(dark, 1.4)  # Or it would show each ball.
    edge = (8 * np.minimum(share, 1 - share)).clip(0, 1)
    dark = dark * edge * np.where(share < 0.5, edge, 1)[:, None]
    return _image((255 * dark).astype(np.uint32) << 24)
