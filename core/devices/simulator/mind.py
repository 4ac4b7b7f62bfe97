"""The simulated subject's motor imagery, chosen from the scene alone."""

import zlib
from collections import deque

import numpy as np

from rolandic.core.signal.arrays import FloatArray
from rolandic.core.signal.hops import HOPS_PER_S
from rolandic.core.tasks.frame import Phase, Scene
from rolandic.core.tasks.shapes import Boxes, Point, Steering

AREAS = ("left hand", "right hand", "left foot", "right foot", "left leg", "right leg")
"""The sensorimotor areas, named for the limb that each serves from the other hemisphere."""

_IMAGERY = {
    "rest": (0, 0, 0, 0, 0, 0),
    "left": (1, 0.1, 0, 0, 0, 0),
    "right": (0.1, 1, 0, 0, 0, 0),
    "hands": (1, 1, 0, 0, 0, 0),
    "fist": (1, 1.4, 0, 0, 0, 0),
    "feet": (0, 0, 1, 1, 0.5, 0.5),
    "left-foot": (0, 0, 1, 0.1, 0.1, 0),
    "right-foot": (0, 0, 0.1, 1, 0, 0.1),
    "left-leg": (0, 0, 0.1, 0, 1, 0.1),
    "right-leg": (0, 0, 0, 0.1, 0.1, 1),
}
"""How much imagining each class engages each area."""

_KEYS = (("left", (-1.0, 0.0)), ("right", (1.0, 0.0)), ("hands", (0.0, 1.0)), ("feet", (0.0, -1.0)))
_REACTION_S = 0.25
_ONSET_S, _RECOVERY_S = 0.25, 0.5
_FOCUS_SPREAD = 0.15
_DEPTH_PER_SKILL = 0.9
_DEEPEST = 0.95


class Mind:
    """Turns scenes into ERD: the fraction by which each area's rhythm is suppressed."""

    def __init__(self, skill: float, rng: np.random.Generator, fist: str = "fist") -> None:
        """`fist` is the class that it imagines when a fist is cued, such as a patient's `left`."""
        self._rng, self._fist = rng, fist
        self._depth = _DEPTH_PER_SKILL * skill
        self._lapse_share = 0.2 * (1 - skill)
        self._focus = 0.0
        self._trying = False
        self._seen: deque[Scene] = deque(maxlen=round(_REACTION_S * HOPS_PER_S))
        self._desynchronisation: FloatArray = np.zeros(len(AREAS))
        self.scene = Scene(Phase.READY, feedback=False)
        self.keys: Point | None = None

    def step(self) -> FloatArray:
        """Advance one hop, and return the desynchronisation of each area, from 0 to 1."""
        self._seen.append(self.scene)
        wanted = np.minimum(self._wanted(self._seen[0]), _DEEPEST)
        change = wanted - self._desynchronisation
        lag_s = np.where(change > 0, _ONSET_S, _RECOVERY_S)
        self._desynchronisation = self._desynchronisation + change / (lag_s * HOPS_PER_S)
        return np.asarray(self._desynchronisation)

    def _wanted(self, scene: Scene) -> FloatArray:
        target = scene.target if scene.phase in (Phase.CUE, Phase.FEEDBACK) else None
        if target and not self._trying:
            attends = self._rng.random() >= self._lapse_share
            self._focus = attends * max(self._rng.normal(1, _FOCUS_SPREAD), 0)
        self._trying = target is not None
        if self.keys is not None:
            return _DEEPEST * _by_keys(self.keys, scene)
        if target is None:
            return _imagine("rest")
        depth = self._depth * self._focus
        # More than four ways cannot be told apart in a plane, so there is nothing to steer by.
        if (boxes := scene.find(Boxes)) and 0 < len(boxes.steering) <= 4:
            return depth * _steer(_aim(scene, boxes, scene.goal or target.centre), boxes.steering)
        return depth * _imagine(self._fist if target.name == "fist" else target.name)


def _imagine(name: str) -> FloatArray:
    if name in _IMAGERY:
        return np.array(_IMAGERY[name], dtype=np.float64)
    # A class of the user's own gets a pattern of its own, the same in every run.
    return np.random.default_rng(zlib.crc32(name.encode())).permutation([1.0, 1, 1, 0, 0, 0])


def _aim(scene: Scene, boxes: Boxes, goal: Point) -> Point:
    """Return the intended control on each axis, from -1 to 1."""
    x, y = scene.cursor or (-1.0 if boxes.crossing else 0.0, 0.0)
    if not boxes.crossing:
        distance = max(float(np.hypot(goal[0] - x, goal[1] - y)), 1e-9)
        return (goal[0] - x) / distance, (goal[1] - y) / distance
    outermost = max((abs(target.centre[1]) for target in scene.targets), default=0.0)
    if abs(goal[1]) >= outermost:
        return 0.0, float(np.sign(goal[1]))  # It cannot be overshot.
    still_to_cross = max((1 - x) / 2, 0.5)
    correction = (goal[1] * (x + 1) / 2 - y) / still_to_cross
    return 0.0, min(max((goal[1] + correction) / outermost, -1.0), 1.0)


def _steer(push: Point, steering: Steering) -> FloatArray:
    """Blend the classes so that their directions add up to `push`."""
    directions = np.array([direction for _, direction in steering])
    lengths = np.maximum(np.hypot(*directions.T), 1e-9)
    shares = np.maximum(directions @ push, 0) / lengths
    shares /= max(shares.sum(), 1)
    # Equal parts of every class cancel out, which is how one holds still.
    shares += (1 - shares.sum()) / len(shares)
    blend: FloatArray = shares @ np.array([_imagine(name) for name, _ in steering])
    return blend


def _by_keys(keys: Point, scene: Scene) -> FloatArray:
    if len(scene.hands) == 1:
        return _imagine("fist" if any(keys) else "rest")
    boxes = scene.find(Boxes) or Boxes()
    if boxes.crossing:
        keys = (0.0, keys[1] or keys[0])
    return _steer(keys, boxes.steering or _KEYS)
