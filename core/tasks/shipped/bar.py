"""The Graz paradigm: a cross, a beep, an arrow, and a bar that grows to one side (Dreyer 2023)."""

import math
from collections.abc import Sequence

from pydantic import Field

from rolandic.core.decoding.classes import Slot
from rolandic.core.signal.arrays import FloatArray
from rolandic.core.signal.hops import HOPS_PER_S
from rolandic.core.tasks.frame import Outcome, Phase, Scene, Target, plain_cue
from rolandic.core.tasks.paradigm import Paradigm, ParadigmSetup, TrialTime
from rolandic.core.tasks.plane import Plane
from rolandic.core.tasks.settings import TaskOptions, Timing
from rolandic.core.tasks.shapes import Bar
from rolandic.core.tasks.spec import TaskSpec

_REACH = 0.6
"""At full control, which leaves room to do better."""


class BarOptions(TaskOptions):
    """The bar task's own settings."""

    positive_only: bool = Field(
        default=False,
        title="Positive only",
        description="The bar shows only while it points to the cued side. The score is the same.",
    )
    smoothing_s: float = Field(
        default=0.3, ge=0, le=10, title="Smoothing", description="Of the bar, not of the score."
    )


class BarParadigm(Paradigm):
    """The bar follows the control. The side of its mean over the feedback is the choice."""

    def __init__(self, setup: ParadigmSetup) -> None:
        super().__init__(setup)
        self._plane = Plane(setup.classes, "x")
        self._sides = {name: x for name, (x, _) in self._plane.steering}
        self._kept = math.exp(-1 / max(self.options.smoothing_s * HOPS_PER_S, 1e-9))
        self._level = 0.0

    def begin(self) -> None:
        super().begin()
        self._level = 0.0

    def play(self, control: FloatArray, time: TrialTime) -> bool:
        self._level += (1 - self._kept) * (float(self._plane.velocity(control)[0]) - self._level)
        return super().play(control, time)

    def scene(self, phase: Phase, target: Target | None, outcome: Outcome | None) -> Scene:
        cued = target if phase is Phase.CUE else None
        shapes = () if phase is Phase.BLANK else plain_cue(phase, cued, outcome)
        if target and phase is Phase.FEEDBACK:
            reach = min(max(_REACH * self.gain * self._level, -1.0), 1.0)
            if self.options.positive_only and reach * self._sides[target.name] < 0:
                reach = 0.0
            shapes = (Bar(reach, below_cue=False), *shapes)
        return Scene(phase, target, self.targets, outcome, shapes)


def _refusal(classes: Sequence[str]) -> str:
    if len(classes) == 2:
        return ""
    return "A bar has two sides. Calibrate on two classes, or play the targets task."


TASK = TaskSpec(
    name="bar",
    title="Bar",
    description="The Graz paradigm: after a beep and an arrow, the subject pushes a bar that way.",
    instructions="Imagine the movement that is cued, from the cue until the cross goes.",
    paradigm=BarParadigm,
    options=BarOptions,
    trials=40,
    timing=Timing(
        fixation_s=2, warning_s=1, cue_s=1.25, feedback_s=3.75, result_s=0, blank_s=1.5, jitter_s=2
    ),
    slots=(Slot.TWO_MOVEMENTS, Slot.AGAINST_REST),
    refusal=_refusal,
)
