"""Filling in the display's frames between the engine's twenty a second."""

import math
from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np

from rolandic.app.gui.subject.hand import POSES
from rolandic.core.signal.hops import HOPS_PER_S
from rolandic.core.tasks.shapes import Cursor, Hand, Shape

Values = tuple[float, ...]

_WRAP = 1.5
"""A cursor that moves farther in a hop has left at one edge and come in at the other."""
_HAND_STIFFNESS_PER_S = 16.0
"""The hand is half way after 0.1 s, and all but closed after 0.3 s."""


class Motion:
    """Interpolates the shapes of successive scenes, which it pairs by type and then by order."""

    def __init__(self, *, smooth: bool) -> None:
        """Unless `smooth`, only a hand moves between hops."""
        self._smooth = smooth
        self.goals: tuple[Shape, ...] = ()
        self._tracks: dict[tuple[type[Shape], int], tuple[int, Glide | Spring]] = {}
        """For each shape that moves, its index and its trajectory."""

    def aim(self, shapes: tuple[Shape, ...], now_s: float, *, jump: bool) -> None:
        shapes = tuple(map(_sharp, shapes))
        before, self._tracks, self.goals = self._tracks, {}, shapes
        seen: Counter[type[Shape]] = Counter()
        for index, shape in enumerate(shapes):
            if not shape.interpolated:
                continue
            key = type(shape), seen[type(shape)]
            seen[type(shape)] += 1
            _, track = before.get(key) or (0, Spring() if isinstance(shape, Hand) else Glide())
            goal = _values_of(shape)
            if isinstance(track, Spring):
                track.aim(goal[0], now_s, jump=jump)
            else:
                wraps = isinstance(shape, Cursor) and track.distance_to(goal) > _WRAP
                track.aim(goal, now_s, jump=jump or wraps or not self._smooth)
            self._tracks[key] = index, track

    def at(self, now_s: float) -> tuple[Shape, ...]:
        """Return the shapes as far as they have come. One that has arrived is the same object."""
        shapes: list[Any] = [*self.goals]
        for index, track in self._tracks.values():
            shape, now = shapes[index], track.at(now_s)
            values = now if isinstance(now, tuple) else (now,)
            if values != _values_of(shape):
                is_point = np.ndim(getattr(shape, shape.interpolated))
                shapes[index] = replace(
                    shape, **{shape.interpolated: values if is_point else values[0]}
                )
        return tuple(shapes)


def _sharp(shape: Shape) -> Shape:
    """A hand comes to rest only at a pose that has a picture of its own."""
    if isinstance(shape, Hand) and (pose := round(shape.pose * POSES) / POSES) != shape.pose:
        return replace(shape, pose=pose)
    return shape


def _values_of(shape: Shape) -> Values:
    return tuple(np.ravel(getattr(shape, shape.interpolated)).tolist())


class Glide:
    """Linear interpolation, which sets off for each goal at once and arrives as the next is due.

    It never runs ahead, which could show a hit that the engine does not score.
    """

    def __init__(self) -> None:
        self._start: Values = ()
        self._goal: Values = ()
        self._since_s = 0.0

    def distance_to(self, goal: Values) -> float:
        """From the last goal, on the axis where that is farthest."""
        return max((abs(a - b) for a, b in zip(self._goal, goal, strict=False)), default=0.0)

    def aim(self, goal: Values, now_s: float, *, jump: bool) -> None:
        if jump or goal != self._goal:
            self._start = goal if jump or len(goal) != len(self._goal) else self.at(now_s)
            self._goal, self._since_s = goal, now_s

    def at(self, now_s: float) -> Values:
        share = (now_s - self._since_s) * HOPS_PER_S
        if share >= 1:
            return self._goal
        return tuple(a + share * (b - a) for a, b in zip(self._start, self._goal, strict=True))


class Spring:
    """The hand's pose, which follows its goal as a critically damped servo does."""

    def __init__(self) -> None:
        self._goal = self._offset = self._velocity = self._since_s = 0.0

    def aim(self, goal: float, now_s: float, *, jump: bool) -> None:
        pose, self._velocity = (goal, 0.0) if jump else self._state(now_s)
        self._goal, self._offset, self._since_s = goal, pose - goal, now_s

    def at(self, now_s: float) -> float:
        pose, _ = self._state(now_s)
        return self._goal if abs(pose - self._goal) < 0.005 else min(max(pose, 0.0), 1.0)

    def _state(self, now_s: float) -> tuple[float, float]:
        elapsed_s, rate = now_s - self._since_s, _HAND_STIFFNESS_PER_S
        drive = self._velocity + rate * self._offset
        decay = math.exp(-rate * elapsed_s)
        return (
            self._goal + (self._offset + drive * elapsed_s) * decay,
            (self._velocity - rate * drive * elapsed_s) * decay,
        )
