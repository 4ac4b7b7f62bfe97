"""The bones of a right hand, and how they turn in each movement.

Lengths are in cm, from the wrist: x towards the thumb, y towards the fingers, z out of the palm.
Meshes are built round the `BONES` as they lie here, straight and spread.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import PchipInterpolator
from scipy.spatial.transform import Rotation

from rolandic.core.signal.arrays import FloatArray
from rolandic.core.tasks.shapes import Action

Triple = tuple[float, float, float]


@dataclass(frozen=True)
class Bone:
    """It turns about its `origin`. Of its `axes`, y points along it and z to the palm's side."""

    origin: FloatArray
    axes: FloatArray
    length: float
    radii: tuple[float, float]
    """Of the flesh, at its two ends."""

    def at(self, points: ArrayLike) -> FloatArray:
        return np.asarray(self.origin + np.asarray(points) @ self.axes.T)

    def local(self, points: FloatArray) -> FloatArray:
        return np.asarray((points - self.origin) @ self.axes)


def turn(axes: str, *degrees: float) -> FloatArray:
    """Return the matrix of turns about these axes, of which the last is applied first."""
    return np.asarray(Rotation.from_euler(axes.upper(), degrees, degrees=True).as_matrix())


def _frame(along: ArrayLike, hinge: ArrayLike) -> FloatArray:
    pad = np.cross(np.asarray(hinge), np.asarray(along))
    axes = np.column_stack([np.cross(np.asarray(along), pad), along, pad])
    return np.asarray(axes / np.linalg.norm(axes, axis=0))


def _digit(root: Triple, axes: FloatArray, lengths: Triple, radii: Sequence[float]) -> list[Bone]:
    starts = np.cumsum([0, *lengths])
    return [
        Bone(root + starts[i] * axes[:, 1], axes, lengths[i], (radii[i], radii[i + 1]))
        for i in range(3)
    ]


_SPREAD_DEG = np.array([-11.0, 0, 10, 24])
_FAN_DEG = (-3, 0, 3, 8)
"""The knuckles' hinges lie on an arch, so fingers that fold point to the base of the thumb."""
_TOGETHER_DEG = np.array([5, 0, -4.5, -12])
_THUMB = (0.7, 0.68, 0.22), (0.5, -0.68, 0.54)
FINGERS = (
    _digit((2.65, 8.75, 0.0), turn("z", -11), (4.3, 2.5, 2.25), (1.14, 1.02, 0.89, 0.8)),
    _digit((0.6, 9.05, -0.25), turn("z", 0), (4.7, 2.85, 2.35), (1.14, 1.04, 0.91, 0.82)),
    _digit((-1.35, 8.6, -0.05), turn("z", 10), (4.4, 2.7, 2.3), (1.08, 0.98, 0.86, 0.78)),
    _digit((-3.05, 7.8, 0.3), turn("z", 24), (3.5, 2.0, 2.1), (1.02, 0.89, 0.79, 0.71)),
)
"""From the index to the little finger."""
THUMB = _digit((1.6, 1.7, 0.6), _frame(*_THUMB), (4.5, 3.2, 2.8), (1.45, 1.2, 1.08, 0.92))
DIGITS = (*FINGERS, THUMB)
PALM = Bone(np.zeros(3), np.eye(3), 9.0, (2.0, 1.4))
BONES = (PALM, *(bone for digit in DIGITS for bone in digit))

# The wrist's extension; the flexion of a finger's three joints; how far the fingers are spread;
# the direction and the hinge of the thumb's first bone, and the flexion of its other two.
_WIDE = (4, -3, 2, 2, 0.85, 0.72, 0.66, 0.16, 0.5, -0.68, 0.54, -2, -8)
_EASY = (3, 7, 9, 5, 0.5, 0.62, 0.73, 0.28, 0.5, -0.64, 0.58, 10, 6)
_CUPPED = (17, 46, 44, 20, 0, 0.56, 0.72, 0.41, 0.45, -0.66, 0.6, 16, 14)
_LOOSE = (19, 66, 80, 42, 0, 0.53, 0.64, 0.56, 0.25, -0.74, 0.62, 22, 26)
_CURLED = (18, 62, 80, 42, 0, 0.53, 0.68, 0.51, 0.42, -0.68, 0.6, 19, 18)
_FIST = (22, 84, 102, 60, 0, 0.42, 0.5, 0.76, -0.02, -0.88, 0.5, 42, 54)
_LYING = (5, 10, 14, 7, 0.25, 0.55, 0.8, 0.22, 0.55, -0.55, 0.6, 12, 10)
_LIFTED = (56, 8, 12, 6, 0.4, 0.63, 0.74, 0.22, 0.55, -0.6, 0.58, 6, 2)
_POSTURES = {
    "close": PchipInterpolator([0, 0.4, 0.72, 1], [_EASY, _CUPPED, _LOOSE, _FIST]),
    "open": PchipInterpolator([0, 0.32, 0.78, 1], [_CURLED, _CUPPED, _EASY, _WIDE]),
    "extend": PchipInterpolator([0, 1], [_LYING, _LIFTED]),
}


def joint_turns(action: Action, pose: float) -> FloatArray:
    """Return (bones, 3): each bone's rotation vector, relative to the bone that carries it."""
    wrist, knuckle, middle, last, spread, *thumb = _POSTURES[action](pose).tolist()
    aside = _TOGETHER_DEG + spread * (_SPREAD_DEG - _FAN_DEG - _TOGETHER_DEG)
    turns = [turn("x", -wrist)]
    for index, finger in enumerate(FINGERS):
        lead = 1 + 0.09 * (index - 1) * (1 - knuckle / _FIST[1])  # The little finger closes first.
        root = turn("zxz", _FAN_DEG[index], lead * knuckle, aside[index])
        turns += _chain(finger[0].axes, root, lead * middle, lead * last)
    turns += _chain(THUMB[0].axes, _frame(thumb[:3], thumb[3:6]), *thumb[6:])
    return np.asarray(Rotation.from_matrix(np.array(turns)).as_rotvec())


def _chain(axes: FloatArray, root: FloatArray, *flexions_deg: float) -> list[FloatArray]:
    return [root @ axes.T, *(axes @ turn("x", degrees) @ axes.T for degrees in flexions_deg)]


def carried_by(index: int) -> FloatArray:
    """Return (bones,): 1 for each joint that moves this bone, and else 0."""
    weights = np.zeros(len(BONES))
    weights[0] = weights[max(index - (index - 1) % 3, 0) : index + 1] = 1
    return weights


def bend(turns: FloatArray, weights: FloatArray, points: FloatArray, normals: FloatArray) -> None:
    """Move (n, 3) points and their normals, in place, by their (n, bones) shares of each turn.

    A share turns through part of the angle. Blending the positions would pinch a bent joint.
    """
    for index in reversed(range(len(BONES))):
        moved, origin = np.flatnonzero(weights[:, index]), BONES[index].origin
        matrices = Rotation.from_rotvec(weights[moved, index, None] * turns[index]).as_matrix()
        points[moved] = np.einsum("nij,nj->ni", matrices, points[moved] - origin) + origin
        normals[moved] = np.einsum("nij,nj->ni", matrices, normals[moved])
