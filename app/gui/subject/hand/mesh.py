"""Triangle meshes: making them from distances or from convex shapes, and rasterising them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import map_coordinates

from rolandic.core.signal.arrays import FloatArray

Indices = NDArray[np.intp]
Floats = NDArray[np.float32]


@dataclass(frozen=True)
class Mesh:
    """A surface. All but `triangles` have a row for each vertex."""

    points: FloatArray
    normals: FloatArray
    triangles: Indices
    """(triangles, 3), anticlockwise from outside."""
    weights: FloatArray
    """Each vertex's share in the turn of each bone."""
    colours: FloatArray
    """Red, green and blue from 0 to 1, and gloss."""


def unit(vectors: FloatArray) -> FloatArray:
    return np.asarray(vectors / np.sqrt((vectors**2).sum(axis=-1, keepdims=True) + 1e-12))


def joined(meshes: Sequence[Mesh]) -> Mesh:
    starts = np.cumsum([0, *(len(mesh.points) for mesh in meshes)])
    return Mesh(
        np.vstack([mesh.points for mesh in meshes]),
        np.vstack([mesh.normals for mesh in meshes]),
        np.vstack([mesh.triangles + start for mesh, start in zip(meshes, starts, strict=False)]),
        np.vstack([mesh.weights for mesh in meshes]),
        np.vstack([mesh.colours for mesh in meshes]),
    )


def surface_net(
    distances: Floats, axes: Sequence[FloatArray]
) -> tuple[FloatArray, FloatArray, Indices]:
    """Return the points, normals and triangles of where a grid of signed distances is zero.

    Each cell that the surface passes gets a vertex, and each edge that it cuts a quadrilateral.
    """
    inside, quads = distances < 0, []
    for axis in range(3):
        _, one, other = np.roll(np.eye(3, dtype=int), -axis, axis=0)
        cut = np.argwhere(np.diff(inside, axis=axis))
        cut = cut[(cut >= one + other).all(axis=1)]
        cells = np.stack([cut - one - other, cut - other, cut, cut - one], axis=1)
        flat = np.ravel_multi_index(tuple(cells.T), inside.shape).T
        quads.append(np.where(inside[tuple(cut.T)][:, None], flat, flat[:, ::-1]))
    used, corners = np.unique(np.vstack(quads), return_inverse=True)
    places = np.array(np.unravel_index(used, inside.shape)) + 0.5
    fields = [distances, *np.gradient(distances)]
    for _ in range(2):  # Newton's method takes each vertex from its cell's centre to the surface.
        distance, *slope = (map_coordinates(f, places, order=1, mode="nearest") for f in fields)
        places -= (distance * np.array(slope) / (np.square(slope).sum(axis=0) + 1e-9)).clip(-1, 1)

    def along(values: Sequence[FloatArray]) -> FloatArray:
        pairs = zip(places, values, strict=True)
        return np.column_stack([np.interp(at, np.arange(len(of)), of) for at, of in pairs])

    normals = unit(np.transpose(slope) / along([np.gradient(axis) for axis in axes]))
    return along(axes), normals, corners.reshape(-1, 4)[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)


def rounded(core: FloatArray, radius: float) -> tuple[FloatArray, FloatArray, Indices]:
    """Return the points, normals and triangles of all within `radius` of some points' hull."""
    # A ball is cut along its three equators, and each eighth goes to the corner that it faces.
    quarter = np.linspace(1e-3, np.pi / 2 - 1e-3, 7 if radius > 0.3 else 5)
    around = np.concatenate([quarter + turns * np.pi / 2 for turns in range(4)])
    down, round_ = np.meshgrid(around[: len(around) // 2], around, indexing="ij")
    normals = np.dstack(
        [np.sin(down) * np.cos(round_), np.sin(down) * np.sin(round_), np.cos(down)]
    )
    normals = normals.reshape(-1, 3)
    grid = np.arange(len(normals)).reshape(down.shape)
    beside = np.roll(grid, -1, axis=1)
    quads = np.dstack([grid[:-1], grid[1:], beside[1:], beside[:-1]]).reshape(-1, 4)
    caps = [
        np.column_stack([np.full(len(ring) - 2, ring[0]), ring[1:-1], ring[2:]])
        for ring in (grid[0], grid[-1, ::-1])
    ]
    triangles = np.vstack([quads[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3), *caps])
    return core[(normals @ core.T).argmax(axis=1)] + radius * normals, normals, triangles


def rasterise(
    points: FloatArray, values: FloatArray, triangles: Indices, shape: tuple[int, int]
) -> tuple[Indices, Floats]:
    """Return the pixels that triangles cover, and (k, pixels) of the nearest one's `values` there.

    `points` are each vertex's column, row and nearness. `values` is (vertices, k).
    """
    height, width = shape
    triangles = np.take_along_axis(triangles, points[triangles, 1].argsort(axis=1), axis=1)
    top, middle, bottom = (
        np.vstack([points.T, values.T]).astype(np.float32)[:, triangles.T].swapaxes(0, 1)
    )
    short, long, last = middle - top, bottom - top, bottom - middle
    area = short[0] * long[1] - long[0] * short[1]
    area[np.abs(area) < 1e-6] = np.inf
    per_column = (short[2:] * long[1] - long[2:] * short[1]) / area
    per_row = (long[2:] * short[0] - short[2:] * long[0]) / area

    # A span is a triangle's part of one row.
    of, rows = _ranges(top[1], bottom[1], height)
    y = rows.astype(np.float32)

    def edge(start: Floats, way: Floats) -> Floats:
        slope = way[0] / np.maximum(way[1], np.float32(1e-6))
        return np.asarray(start[0][of] + (y - start[1][of]) * slope[of])

    ends = edge(top, long), np.where(y < middle[1][of], edge(top, short), edge(middle, last))
    left = np.minimum(*ends)
    span, columns = _ranges(left, np.maximum(*ends), width)
    slopes = per_column.take(of, axis=1)
    starts = top[2:].take(of, axis=1) + per_row.take(of, axis=1) * (y - top[1][of])
    starts += slopes * (left - top[0][of])
    across = columns.astype(np.float32) - left[span]

    # Positive floats sort as their bits do, so one maximum finds the nearest and its index.
    nearness = (starts[0][span] + slopes[0][span] * across).view(np.int32).astype(np.int64)
    nearest = np.zeros(height * width, np.int64)
    np.maximum.at(nearest, (rows * width)[span] + columns, nearness << 32 | np.arange(len(span)))
    pixels = np.flatnonzero(nearest)
    seen = nearest[pixels] & 0xFFFFFFFF
    span = span[seen]
    return pixels, starts[1:].take(span, axis=1) + slopes[1:].take(span, axis=1) * across[seen]


def _ranges(starts: Floats, stops: Floats, limit: int) -> tuple[Indices, Indices]:
    """Return every whole number below `limit` in each interval, after the index of its interval."""
    first, stop = (np.ceil(ends).clip(0, limit).astype(np.intp) for ends in (starts, stops))
    counts = stop - first
    which = np.repeat(np.arange(len(counts)), counts)
    return which, np.arange(len(which)) + (stop - counts.cumsum())[which]
