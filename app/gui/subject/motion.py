"""Filling in the display's frames between the engine's twenty a second."""

import math

from rolandic.core.signals.hops import HOPS_PER_S
from rolandic.core.tasks.frame import Point

_HAND_STIFFNESS_PER_S = 16.0
"""The hand is half way after 0.1 s, and all but closed after 0.3 s."""


class Glide:
    """The cursor's place, which sets off for each goal at once and arrives as the next is due.

    It never runs ahead, which could show a hit that the engine does not score.
    """

    def __init__(self) -> None:
        self._start: Point = (0.0, 0.0)
        self._goal: Point | None = None
        self._since_s = 0.0

    def aim(self, goal: Point | None, now_s: float, *, jump: bool) -> None:
        if goal and (jump or goal != self._goal):
            self._start = goal if jump else self.at(now_s) or goal
            self._since_s = now_s
        self._goal = goal

    def at(self, now_s: float) -> Point | None:
        share = (now_s - self._since_s) * HOPS_PER_S
        if self._goal is None or share >= 1:
            return self._goal
        (x, y), (to_x, to_y) = self._start, self._goal
        return x + share * (to_x - x), y + share * (to_y - y)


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
