"""Smoothly shaded solids for QPainter, with no mesh and no OpenGL.

A solid is every point within a radius of a flat convex polygon. Seen without perspective, its
surface is one flat face, a strip of a cylinder along each edge and a piece of a sphere at each
corner, and those are exactly a plain fill, a linear gradient and one picture of a lit sphere.

Space is the view's own: x to the right, y down, z towards the viewer.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from PyQt5.QtCore import QPointF, QRectF, Qt
from PyQt5.QtGui import (
    QBrush,
    QColor,
    QImage,
    QLinearGradient,
    QPainterPath,
    QPolygonF,
    QRadialGradient,
    QTransform,
)

from rolandic.core.signal.arrays import FloatArray

_KEY = np.array([-0.42, -0.58, 0.7])
_SHINE = np.array([-0.25, -0.36, 0.9])
_RIM = np.array([0.95, -0.1, -0.3])
_RIM_RGB = np.array([55.0, 100.0, 140.0])
_SPHERE_PX = 96
_OVERLAP = 0.04
_ARC = np.linspace(0, 1, 9)


@dataclass(frozen=True)
class Material:
    """A surface's colour and finish."""

    rgb: tuple[int, int, int]
    gloss: float = 0.0
    ambient: float = 0.3

    def shade(self, normals: FloatArray) -> FloatArray:
        """Return the colour, from 0 to 255, of a surface with these (..., 3) unit normals."""
        diffuse = ((normals @ _KEY + 0.45) / 1.45).clip(0) ** 1.2
        light = self.ambient + (1 - self.ambient) * diffuse
        shine = 255 * self.gloss * (normals @ _SHINE).clip(0) ** 24
        rim = (normals @ _RIM).clip(0) ** 2.5
        rgb = light[..., None] * self.rgb + shine[..., None] + rim[..., None] * _RIM_RGB
        return np.asarray(rgb.clip(0, 255))


@dataclass(frozen=True)
class Patch:
    """One filled outline of a solid."""

    brush: QBrush
    outline: QPainterPath
    shadow: bool = False
    """It darkens only what has been drawn already."""


def solid(core: FloatArray, radius: float, material: Material) -> list[Patch]:
    """Return the patches, back to front, of a rounded slab. `core` is (corners, 3), in order."""
    ends = np.roll(core, -1, axis=0)
    along = _unit(ends - core)
    if len(core) == 2:
        facing = _unit(np.array([0, 0, 1.0]) - along[0] * along[0, 2])
        outward = np.cross(along, facing)
    else:
        normal = _unit(np.cross(along[0], along[1]))
        outward = np.cross(along, normal)
        facing = normal if normal[2] >= 0 else -normal

    # Each edge is visible from the face round to where the surface turns away from the viewer.
    angles = np.arctan2(facing[2], -outward[:, 2])[:, None, None] * _ARC[:, None]
    normals = np.cos(angles) * facing + np.sin(angles) * outward[:, None]
    colours = material.shade(normals).astype(int).tolist()
    arcs = radius * normals

    patches = []
    for corner in np.argsort(core[:, 2]):
        ball = sphere(core[corner], radius, material)
        if len(core) > 2:
            before, after = normals[corner - 1], normals[corner]
            rim = _unit(np.outer(1 - _ARC, before[-1]) + np.outer(_ARC, after[-1]))
            wedge = core[corner] + radius * np.vstack([before, rim, after[::-1]])
            ball = Patch(ball.brush, _polygon(wedge))
        patches.append(ball)
    for edge, arc in enumerate(arcs):
        # Reaching a little over its neighbours leaves no hairline between them.
        overlap = _OVERLAP * along[edge]
        arc = np.vstack([arc[0] - _OVERLAP * outward[edge], arc])
        strip = np.vstack([core[edge] - overlap + arc, ends[edge] + overlap + arc[::-1]])
        across = np.array([-along[edge, 1], along[edge, 0]])
        reach = arc[1:, :2] @ across
        if abs(span := reach[-1] - reach[0]) > 1e-6:
            start = strip[1, :2]
            stop = start + span * across / (across @ across)
            gradient = QLinearGradient(QPointF(*start), QPointF(*stop))
            shares = ((reach - reach[0]) / span).clip(0, 1).tolist()
            for share, rgb in zip(shares, colours[edge], strict=True):
                gradient.setColorAt(share, QColor(*rgb))
            patches.append(Patch(QBrush(gradient), _polygon(strip)))
    if len(core) > 2:
        patches.append(Patch(QBrush(QColor(*colours[0][0])), _polygon(core + radius * facing)))
    return patches


def sphere(centre: FloatArray, radius: float, material: Material) -> Patch:
    x, y = centre[:2] - radius
    scale = 2 * radius / _SPHERE_PX
    brush = QBrush(_lit_sphere(material))
    brush.setTransform(QTransform(scale, 0, 0, scale, x - scale, y - scale))
    outline = QPainterPath()
    outline.addEllipse(QRectF(x, y, 2 * radius, 2 * radius))
    return Patch(brush, outline)


def disc(centre: FloatArray, axes: FloatArray, material: Material) -> list[Patch]:
    """Return a flat disc with two (2, 3) radii, or nothing if it faces away."""
    normal = _unit(np.cross(axes[0], axes[1]))
    if normal[2] <= 0:
        return []
    colour = QColor(*material.shade(normal).astype(int).tolist())
    return [Patch(QBrush(colour), _ellipse(centre, axes).map(_unit_circle()))]


def soft_shadow(start: FloatArray, end: FloatArray, radius: float) -> Patch:
    """Return the blurred shadow that a limb throws on what lies behind it."""
    half = (end - start)[:2] / 2
    along = _unit(half + 1e-9)
    axes = np.array([half + radius * along, radius * np.array([-along[1], along[0]])])
    place = _ellipse((start + end) / 2 - 0.4 * radius * _KEY, axes)
    gradient = QRadialGradient(QPointF(), 1)
    gradient.setStops([(0.3, QColor(4, 8, 16, 150)), (1, QColor(Qt.GlobalColor.transparent))])
    brush = QBrush(gradient)
    brush.setTransform(place)
    return Patch(brush, place.map(_unit_circle()), shadow=True)


@cache
def _lit_sphere(material: Material) -> QImage:
    side = _SPHERE_PX + 2  # A pixel of margin keeps the far side from bleeding into the edge.
    y, x = (np.mgrid[:side, :side] - (side - 1) / 2) / (_SPHERE_PX / 2)
    normals = _unit(np.dstack([x, y, np.sqrt((1 - x**2 - y**2).clip(0))]))
    pixels = material.shade(normals).astype(np.uint8).tobytes()
    image = QImage(pixels, side, side, 3 * side, QImage.Format.Format_RGB888)
    return image.convertToFormat(QImage.Format.Format_RGB32)


def _unit_circle() -> QPainterPath:
    circle = QPainterPath()
    circle.addEllipse(QPointF(), 1, 1)
    return circle


def _ellipse(centre: FloatArray, axes: FloatArray) -> QTransform:
    return QTransform(*axes[0, :2], *axes[1, :2], *centre[:2])


def _polygon(points: FloatArray) -> QPainterPath:
    outline = QPainterPath()
    outline.setFillRule(Qt.FillRule.WindingFill)
    outline.addPolygon(QPolygonF([QPointF(x, y) for x, y, _ in points.tolist()]))
    return outline


def _unit(vectors: FloatArray) -> FloatArray:
    return np.asarray(vectors / np.sqrt((vectors**2).sum(axis=-1, keepdims=True)))
