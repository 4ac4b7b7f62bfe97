"""A robot's hand: rigid shells, hinges and rubber pads on the skeleton."""

from collections.abc import Iterator
from functools import cache
from itertools import product

import numpy as np
from numpy.typing import ArrayLike

from rolandic.app.gui.subject.hand.mesh import Mesh, joined, rounded
from rolandic.app.gui.subject.hand.skeleton import BONES, DIGITS, FINGERS, THUMB, Bone, carried_by

_SHELL = 0.9, 0.92, 0.95, 0.25
_FRAME = 0.4, 0.44, 0.51, 0.35
_RUBBER = 0.3, 0.33, 0.39, 0.06
_LIGHT = 0.35, 0.82, 1.1, 0.2
Part = tuple[ArrayLike, float, tuple[float, ...]]
"""The points of a core, how far round them the part reaches, and its colour."""


@cache
def robot_mesh() -> Mesh:
    meshes = [_solid(BONES[0], np.zeros(len(BONES)), *part) for part in _forearm()]
    meshes += [_solid(BONES[0], carried_by(0), *part) for part in _palm()]
    for index, bone in enumerate(BONES[1:], 1):
        tip = any(bone is digit[2] for digit in DIGITS)
        meshes += [_solid(bone, carried_by(index), *part) for part in _phalanx(bone, tip=tip)]
    return joined(meshes)


def _solid(
    bone: Bone, weights: ArrayLike, core: ArrayLike, radius: float, colour: tuple[float, ...]
) -> Mesh:
    points, normals, triangles = rounded(np.array(core, float), radius)
    each = (np.tile(row, (len(points), 1)) for row in (weights, colour))
    return Mesh(bone.at(points), normals @ bone.axes.T, triangles, *each)


def _box(x: float, ys: tuple[float, float], *zs: float) -> list[tuple[float, float, float]]:
    return list(product((-x, x), ys, zs))


def _forearm() -> Iterator[Part]:
    yield _box(0.9, (-3, 0), 0), 1.15, _FRAME
    yield _box(0.6, (-3.3, -3.3), 0) + _box(1.3, (-24, -24), -1, 1), 1.95, _SHELL
    yield _box(0.5, (-4.3, -4.3), -1.95, 1.95), 0.18, _LIGHT


def _palm() -> Iterator[Part]:
    yield _box(1.0, (0, 0), 0), 1.45, _FRAME
    knuckles = [finger[0].origin * (0.93, 1, 0) - (0, 1.45, 0) for finger in FINGERS]
    heel = [(-1.7, 1.9, 0), (1.6, 1.9, 0), (-2.7, 4, 0), (2.5, 4.4, 0)]
    yield np.vstack([heel, knuckles]), 1.25, _SHELL
    yield [(x, y + dy, 1.1) for x, y, _ in knuckles for dy in (0.1, -0.5)], 0.32, _RUBBER
    yield [(-1.7, 2.1, 1.1), (-1.2, 2.1, 1.1), (-1.8, 4.7, 1.1), (-2.5, 4.6, 1.1)], 0.32, _RUBBER
    for x, y, _ in knuckles:
        yield [(0.55 * x, 3.4, -1.16), (x, y - 0.2, -1.16)], 0.16, _FRAME
    yield [(-0.7, 2.3, -1.2), (0.7, 2.3, -1.2)], 0.13, _LIGHT


def _phalanx(bone: Bone, *, tip: bool) -> Iterator[Part]:
    radius = 0.8 * min(sum(bone.radii) / 2, 1.3)
    half = 0.2 * radius
    if bone is THUMB[0]:
        yield [(0, 0.3, 0)], 1.45, _FRAME
    else:
        yield _box(half, (0, 0), 0), 0.92 * radius, _FRAME
        yield _box(half + 0.62 * radius, (0, 0), 0), 0.38 * radius, _LIGHT
    ends = 1.15 * radius, bone.length - (1.0 if tip else 1.1) * radius
    yield _box(half * (0.6 if tip else 1), ends, 0), radius, _SHELL
    yield _box(1.2 * half, ends, 0.68 * radius), 0.45 * radius, _RUBBER
