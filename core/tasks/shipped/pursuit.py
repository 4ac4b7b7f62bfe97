"""Continuous pursuit: following a target that wanders (Edelman 2019)."""

import math
import random
from statistics import NormalDist, fmean

import numpy as np
from pydantic import Field

from rolandic.core.decoding.classes import Slot
from rolandic.core.signal.arrays import FloatArray
from rolandic.core.signal.hops import HOPS_PER_S
from rolandic.core.tasks.frame import Frame, Outcome, Phase, Scene, Target, field_cue
from rolandic.core.tasks.paradigm import Paradigm, ParadigmSetup, TrialTime
from rolandic.core.tasks.plane import Plane
from rolandic.core.tasks.settings import TaskOptions, Timing
from rolandic.core.tasks.shapes import Boxes
from rolandic.core.tasks.spec import TaskSpec

_SPEED_PER_S = 0.15
"""At full control the cursor is about as fast as the default target. Faster, it overshoots."""

# The target's motion, from Shin 2022's simulator of this task: pixels, and frames at 30 Hz.
_FRAMES_PER_S = 30
_HALF_SIDE_PX, _RADIUS_PX, _START_PX = 400, 25, 125
_TRAVEL_PX = _HALF_SIDE_PX - _RADIUS_PX
_WALL_PX = 0.8 * _TRAVEL_PX
_MASS, _FRICTION = 280, 20
_FORCE = NormalDist(0, math.sqrt(150_000))


class PursuitOptions(TaskOptions):
    """The pursuit task's own settings."""

    target_speed: float = Field(
        default=5.5,
        ge=0,
        le=15,
        title="Target's speed",
        description="The higher, the less drag it has. The default is 5.5.",
    )
    wrap: bool = Field(
        default=False,
        title="Wrap",
        description="The ball leaves at one edge and comes back at the other, and does not stop.",
    )


class Wanderer:
    """A mass under a random force, friction and drag, which turns back near the walls."""

    def __init__(self, seed: int, speed: float) -> None:
        # Only `random()` is used: Python promises that its sequence stays the same.
        self._random = random.Random(seed)
        self._drag = 43.675 * math.exp(-0.22777 * speed)
        angle = 2 * math.pi * self._random.random()
        self._place_px = [round(_START_PX * math.cos(angle)), round(_START_PX * math.sin(angle))]
        self._before_px = self._place_px.copy()
        self._velocity = [0.0, 0.0]
        self._frames = 0

    def at(self, time_s: float) -> FloatArray:
        """Return its place on the screen, at a time no earlier than the last."""
        while self._frames < time_s * _FRAMES_PER_S:
            self._step()
        to_go = self._frames - time_s * _FRAMES_PER_S
        place_px = to_go * np.array(self._before_px) + (1 - to_go) * np.array(self._place_px)
        return np.asarray(place_px / _HALF_SIDE_PX)

    def _step(self) -> None:
        self._frames += 1
        self._before_px = self._place_px.copy()
        speed = math.hypot(*self._velocity) or 1.0
        for axis, (place, velocity) in enumerate(zip(self._place_px, self._velocity, strict=True)):
            push = _FORCE.inv_cdf(self._random.random() or 0.5)
            resistance = -velocity * (_FRICTION / speed + self._drag * speed)
            force = push + resistance
            if abs(place + velocity) > _WALL_PX:
                force = -math.copysign(abs(push) + abs(resistance), place)
            self._velocity[axis] = velocity = velocity + force / _MASS
            self._place_px[axis] = min(max(place + int(velocity), -_TRAVEL_PX), _TRAVEL_PX)


class PursuitParadigm(Paradigm):
    """Control is the cursor's velocity. With one axis, the target keeps to that line."""

    def __init__(self, setup: ParadigmSetup) -> None:
        self._plane = Plane(setup.classes)
        # The error weighs both axes alike, so with two of them equal distances must look equal.
        self._boxes = Boxes(self._plane.steering, wide=self._plane.axes != "xy")
        nowhere = tuple(self._plane.control_toward(np.zeros(2)).tolist())
        radius = _RADIUS_PX / _HALF_SIDE_PX
        super().__init__(setup, [Target("path", nowhere, half_size=(radius, radius), moves=True)])
        self.begin()

    def begin(self) -> None:
        super().begin()
        self._wanderer = Wanderer(self.trial_seed, self.options.target_speed)
        self._goal = self._wanderer.at(0) * self._plane.free
        self._cursor = np.zeros(2)
        self._errors: list[tuple[float, float]] = []

    def play(self, control: FloatArray, time: TrialTime) -> bool:
        super().play(control, time)
        step = self._plane.velocity(control) * (self.gain * _SPEED_PER_S / HOPS_PER_S)
        cursor = self._cursor + step
        self._cursor = (cursor + 1) % 2 - 1 if self.options.wrap else np.clip(cursor, -1, 1)
        self._goal = self._wanderer.at((len(self._errors) + 1) / HOPS_PER_S) * self._plane.free
        self._errors.append((_squared(self._goal - self._cursor), _squared(self._goal)))
        return False

    def asked(self) -> FloatArray:
        return self._plane.control_toward(self._goal - self._cursor)

    def trial_metrics(self) -> dict[str, float]:
        moved, still = zip(*self._errors, strict=True)
        return {"mse": fmean(moved), "mse_still": fmean(still)}

    def scene(self, phase: Phase, target: Target | None, outcome: Outcome | None) -> Scene:
        (x, y), (goal_x, goal_y) = self._cursor.tolist(), self._goal.tolist()
        return Scene(
            phase,
            target,
            self.targets,
            outcome,
            field_cue(self._boxes, phase, outcome),
            cursor=(x, y) if phase in (Phase.FEEDBACK, Phase.RESULT) else None,
            goal=(goal_x, goal_y) if target else None,
        )


class MeanErrors:
    """The mean of each metric over the trials that were not void."""

    def __init__(self) -> None:
        self._trials: list[dict[str, float]] = []

    def add(self, frame: Frame, samples_uv: FloatArray) -> None:
        if frame.trial and frame.trial.metrics:
            self._trials.append(frame.trial.metrics)

    def metrics(self) -> dict[str, float]:
        names = self._trials[0] if self._trials else ()
        return {name: fmean(trial[name] for trial in self._trials) for name in names}


def _squared(offset: FloatArray) -> float:
    """The field's side, 2 on the screen, counts as 1."""
    return float(offset @ offset) / 4


TASK = TaskSpec(
    name="pursuit",
    title="Pursuit",
    description="The subject keeps the ball on a target that wanders. There is no hit or miss.",
    instructions="Keep the white ball on the orange one by imagining the movements.",
    paradigm=PursuitParadigm,
    options=PursuitOptions,
    trials=5,
    chooses=False,
    timing=Timing(cue_s=1, feedback_s=60, result_s=1, blank_s=4),
    classes=("left", "right", "feet", "hands"),
    slots=(Slot.MANY_CLASSES, Slot.TWO_MOVEMENTS, Slot.AGAINST_REST),
    meter=lambda options, info: MeanErrors(),
    metric_words={
        "mse": "Mean squared distance to the target: {:.3f}.",
        "mse_still": "A cursor left at the centre would have scored {:.3f}.",
    },
    metric_titles={"mse": "Mean squared distance", "mse_still": "Squared distance if left still"},
)
