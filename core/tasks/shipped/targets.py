"""A cursor that starts in the centre, and a table of targets in one or two dimensions."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import Literal, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from rolandic.core.decoding.classes import Slot
from rolandic.core.record import Record
from rolandic.core.signal.arrays import FloatArray
from rolandic.core.signal.hops import HOPS_PER_S
from rolandic.core.tasks.frame import Frame, Outcome, Target
from rolandic.core.tasks.paradigm import MovingCursorParadigm, Paradigm, ParadigmSetup, TrialTime
from rolandic.core.tasks.plane import Axes, Plane
from rolandic.core.tasks.settings import TaskOptions, Timing
from rolandic.core.tasks.shipped.centre_out import ChoiceParadigm
from rolandic.core.tasks.spec import TaskSpec

_SPEED_PER_S = 0.35
"""At full control the cursor touches a target on the edge in two seconds."""
_DEFAULT_TARGETS = 4
_MIDDLE = 50


class TargetRow(Record):
    """A target's centre and size, in per cent of the field from its bottom left, as in BCI2000."""

    x: float = Field(default=_MIDDLE, ge=0, le=100)
    y: float = Field(default=_MIDDLE, ge=0, le=100)
    width: float = Field(default=16, gt=0, le=100)
    height: float = Field(default=16, gt=0, le=100)
    name: str = ""
    """Empty: the class that steers straight to it, or else its number."""

    @model_validator(mode="after")
    def _is_off_centre(self) -> Self:
        if abs(self.x - _MIDDLE) <= self.width / 2 and abs(self.y - _MIDDLE) <= self.height / 2:
            raise ValueError("it covers the centre, where the cursor starts")
        return self


class TargetsOptions(TaskOptions):
    """The targets task's own settings."""

    layout: Literal["2d", "left-right", "up-down"] = Field(
        default="2d",
        title="Layout",
        description="A model of two classes has one axis, and so two targets.",
        json_schema_extra={
            "words": {"2d": "All round", "left-right": "Left and right", "up-down": "Up and down"}
        },
    )
    targets: int = Field(default=_DEFAULT_TARGETS, ge=2, le=8, title="Targets")
    table: tuple[TargetRow, ...] = Field(
        default=(), max_length=64, title="Target table", json_schema_extra={"rare": True}
    )
    """Targets of your own, in place of the layout's."""

    @field_validator("table")
    @classmethod
    def _is_a_choice(cls, table: tuple[TargetRow, ...]) -> tuple[TargetRow, ...]:
        names = [row.name or f"target-{number}" for number, row in enumerate(table, 1)]
        if len(table) == 1 or len({*names}) < len(names):
            raise ValueError("it needs two or more targets, and no name twice")
        return table

    @property
    def axes(self) -> Axes:
        if not self.table:
            return "x" if self.layout == "left-right" else "y" if self.layout == "up-down" else "xy"
        if all(row.y == _MIDDLE for row in self.table):
            return "x"
        return "y" if all(row.x == _MIDDLE for row in self.table) else "xy"

    def unused(self) -> tuple[str, ...]:
        return ("layout", "targets") if self.table else () if self.layout == "2d" else ("targets",)

    def refusal(self, classes: Sequence[str]) -> str:
        chosen = self.table or self.targets not in (2, _DEFAULT_TARGETS)
        if len(classes) > 2 or self.axes != "xy" or not chosen:
            return ""
        return (
            "These targets lie in two dimensions, which need three or more classes. "
            'Put them in one line, or calibrate with `classes="left,right,hands,feet"`.'
        )

    def warnings(self, classes: Sequence[str]) -> list[str]:
        if len(classes) > 2 or self.axes != "xy" or self.targets == 2:
            return []
        return [
            f"A model of {' and '.join(classes)} has one axis, so the run has 2 targets and not "
            f'{self.targets}. Calibrate with `classes="left,right,hands,feet"`, or give '
            "`targets=2`."
        ]


class TargetsParadigm(MovingCursorParadigm):
    """Control is the cursor's velocity, until it touches any target or time runs out.

    Where a trial cannot wait for a touch, the target nearest the mean control is chosen.
    """

    def __init__(self, setup: ParadigmSetup) -> None:
        options: TargetsOptions = setup.options
        in_a_line = not options.table and options.axes == "xy" and options.targets == 2
        level = in_a_line and len(setup.classes) > 2
        self._plane = Plane(setup.classes, "x" if level else options.axes)
        rows = options.table or _layout(self._plane.axes, options.targets)
        super().__init__(setup, _targets_of(rows, self._plane), self._plane.steering)
        self.ends_early = not setup.fixed_length
        self._centres = np.array([target.centre for target in self.targets])
        self._half_sizes = np.array([target.half_size for target in self.targets])

    def play(self, control: FloatArray, time: TrialTime) -> bool:
        super().play(control, time)
        step = self._plane.velocity(control) * (self.gain * _SPEED_PER_S / HOPS_PER_S)
        self._cursor = np.clip(self._cursor + step, -1, 1)
        return self.ends_early and self.decide() is not None

    def decide(self) -> Target | None:
        if not self.ends_early:
            return super().decide()
        depths = (np.abs(self._cursor - self._centres) / self._half_sizes).max(axis=1)
        return self.targets[int(depths.argmin())] if depths.min() <= 1 + 1e-9 else None


class ValidCorrect:
    """The papers' per cent valid correct: hits over hits and misses, with time-outs left out."""

    def __init__(self) -> None:
        self._outcomes: Counter[Outcome | None] = Counter()

    def add(self, frame: Frame, samples_uv: FloatArray) -> None:
        if frame.trial:
            self._outcomes[frame.trial.outcome] += 1

    def metrics(self) -> dict[str, float]:
        hits, misses = self._outcomes[Outcome.HIT], self._outcomes[Outcome.MISS]
        return {"pvc": hits / (hits + misses)} if hits + misses else {}


def _layout(axes: Axes, n_targets: int) -> list[TargetRow]:
    """Two or four targets are bars on the edges, and any other number a ring from the top."""
    level = [TargetRow(x=x, height=50) for x in (8, 92)] if "x" in axes else []
    upright = [TargetRow(y=y, width=50) for y in (92, 8)] if "y" in axes else []
    if axes != "xy" or n_targets == _DEFAULT_TARGETS:
        return level + upright
    angles = (2 * math.pi * index / n_targets for index in range(n_targets))
    places = ((_MIDDLE + 39 * math.sin(a), _MIDDLE + 39 * math.cos(a)) for a in angles)
    return [TargetRow(x=round(x, 6), y=round(y, 6), width=22, height=22) for x, y in places]


def _targets_of(rows: Sequence[TargetRow], plane: Plane) -> list[Target]:
    centres = [(row.x / _MIDDLE - 1, row.y / _MIDDLE - 1) for row in rows]
    classes = [plane.class_toward(np.array(centre)) for centre in centres]
    targets = []
    for number, (row, centre, name) in enumerate(zip(rows, centres, classes, strict=True), 1):
        position = plane.positions[name] if name else plane.control_toward(np.array(centre))
        is_free = classes.count(name) == 1 and all(other.name != name for other in rows)
        known_as = row.name or (name if is_free else None) or f"target-{number}"
        half_size = (row.width / 100, row.height / 100)
        targets.append(Target(known_as, tuple(position.tolist()), centre, half_size))
    return targets


def _paradigm(setup: ParadigmSetup) -> Paradigm:
    """Outside cues that name every class need a target for each."""
    paradigm = TargetsParadigm(setup)
    names = {target.name for target in paradigm.targets}
    lacks_some = {*setup.cued} == {*setup.classes} != names and len(setup.classes) > 2
    return ChoiceParadigm(setup) if lacks_some else paradigm


TASK = TaskSpec(
    name="targets",
    title="Targets",
    description="The subject steers the ball from the centre to one of a table of targets.",
    instructions="Steer the ball to the bright target by imagining the movements.",
    paradigm=_paradigm,
    options=TargetsOptions,
    trials=24,
    timing=Timing(cue_s=2, feedback_s=6, result_s=1, blank_s=2),  # Stieger 2021.
    classes=("left", "right", "feet", "hands"),
    slots=(Slot.MANY_CLASSES, Slot.TWO_MOVEMENTS, Slot.AGAINST_REST),
    meter=lambda options, info: ValidCorrect(),
    metric_words={"pvc": "Valid correct, with time-outs left out: {:.0%}."},
    metric_titles={"pvc": "Valid correct"},
)
