"""How a model of any classes moves something about the screen."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from rolandic.core.decoding.classes import class_positions
from rolandic.core.signal.arrays import FloatArray

Axes = Literal["x", "y", "xy"]
_FREE = {"x": (1.0, 0.0), "y": (0.0, 1.0), "xy": (1.0, 1.0)}
_SIDES = ("left", "right")
_ALIGNED = 0.99


class Plane:
    """The map from control to the screen's x and y, and back. Left goes left, and right right.

    Two classes have one axis, which unless `axes` says otherwise is upright for rest against a
    movement. Of classes that need more than two axes, four steer and the others hold still.
    """

    def __init__(self, classes: Sequence[str], axes: Axes = "xy") -> None:
        self.positions = dict(zip(classes, class_positions(classes), strict=True))
        positions = np.array([*self.positions.values()])
        if len(classes) == 2:
            axes = ("y" if "rest" in classes else "x") if axes == "xy" else axes
            mirrored = axes == "x" and (classes[0] == "right" or classes[1] == "left")
            self._to_screen = np.array([_FREE[axes]]) * (-1 if mirrored else 1)
        elif positions.shape[1] == 2:
            self._to_screen = np.eye(2)
        else:
            self._to_screen = np.linalg.pinv(positions) @ _compass(classes)
        self.axes = axes
        self.free = np.array(_FREE[axes])
        """1 for each of x and y along which things move, and else 0."""
        self._to_control = np.linalg.pinv(self._to_screen)
        ways = (positions @ self._to_screen).round(9)
        self.steering = tuple(
            (name, (x, y))
            for name, (x, y) in zip(classes, ways.tolist(), strict=True)
            if (self.free * (x, y)).any()
        )

    def velocity(self, control: FloatArray) -> FloatArray:
        return np.asarray(control @ self._to_screen * self.free)

    def control_toward(self, offset: FloatArray) -> FloatArray:
        """Return the control that moves along `offset` at full speed, or none if that is nil."""
        return np.asarray(offset / (np.hypot(*offset) or 1) @ self._to_control)

    def class_toward(self, offset: FloatArray) -> str | None:
        """Return the one class that moves straight along `offset`, if there is just one."""
        ways = ((name, self.free * way) for name, way in self.steering)
        length = np.hypot(*offset)
        names = [name for name, way in ways if way @ offset > _ALIGNED * np.hypot(*way) * length]
        return names[0] if len(names) == 1 else None


def _compass(classes: Sequence[str]) -> FloatArray:
    """As with four classes, the first of the others is down and the last is up."""
    down, *spare, up = (name for name in classes if name not in _SIDES)
    left, right = (side if side in classes else spare.pop(0) for side in _SIDES)
    ways = {left: (-1, 0), right: (1, 0), down: (0, -1), up: (0, 1)}
    return np.array([ways.get(name, (0, 0)) for name in classes], dtype=np.float64)
