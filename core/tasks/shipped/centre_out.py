"""The cursor that starts in the centre, with one target around it for each class."""

from collections.abc import Sequence

import numpy as np

from rolandic.core.decoding.classes import Slot, class_positions
from rolandic.core.signal.arrays import FloatArray
from rolandic.core.signal.hops import HOPS_PER_S
from rolandic.core.tasks.frame import Target
from rolandic.core.tasks.paradigm import MovingCursorParadigm, Paradigm, ParadigmSetup, TrialTime
from rolandic.core.tasks.settings import Timing
from rolandic.core.tasks.spec import TaskSpec

_RADIUS = 0.75
_HALF_SIZE = 0.25
_SPEED_PER_S = 0.25
"""At full control the cursor touches a target in two seconds."""


class ChoiceParadigm(MovingCursorParadigm):
    """A trial of fixed length among any number of classes. The cursor shows which one leads.

    It serves where a trial cannot end early, because its cues come from outside or there is no
    feedback, and where the classes need more than two axes.
    """

    def __init__(self, setup: ParadigmSetup) -> None:
        classes = setup.classes
        positions = class_positions(classes)
        angles = 2 * np.pi * np.arange(len(classes)) / len(classes)
        ring = np.column_stack([np.sin(angles), np.cos(angles)])
        self._directions = positions if positions.shape[1] == 2 else ring
        half = min(_HALF_SIZE, 1.2 / len(classes))
        ways = [(x, y) for x, y in self._directions.tolist()]
        super().__init__(
            setup,
            [
                Target(name, tuple(position), (_RADIUS * x, _RADIUS * y), (half, half))
                for name, position, (x, y) in zip(classes, positions.tolist(), ways, strict=True)
            ],
            tuple(zip(classes, ways, strict=True)),
        )

    def play(self, control: FloatArray, time: TrialTime) -> bool:
        super().play(control, time)
        pull = np.maximum(self._positions @ self.mean_control, 0) ** 4
        self._cursor = _RADIUS * time.progress * (pull @ self._directions) / (pull.sum() or 1)
        return False


class CentreOutParadigm(ChoiceParadigm):
    """Each of two control axes moves the cursor, until it touches any target or time runs out."""

    ends_early = True

    def play(self, control: FloatArray, time: TrialTime) -> bool:
        Paradigm.play(self, control, time)
        step = control * (self.gain * _SPEED_PER_S / HOPS_PER_S)
        self._cursor = np.clip(self._cursor + step, -1, 1)
        return self.decide() is not None

    def decide(self) -> Target | None:
        distances = np.abs(self._cursor - _RADIUS * self._directions).max(axis=1)
        nearest = int(distances.argmin())
        return self.targets[nearest] if distances[nearest] <= _HALF_SIZE else None


def _paradigm(setup: ParadigmSetup) -> Paradigm:
    steered = class_positions(setup.classes).shape[1] == 2 and not setup.fixed_length
    return CentreOutParadigm(setup) if steered else ChoiceParadigm(setup)


def _refusal(classes: Sequence[str]) -> str:
    if len(classes) > 2:
        return ""
    return (
        "Two dimensions need three or more classes. "
        'Calibrate with `classes="left,right,hands,feet"`.'
    )


TASK = TaskSpec(
    name="centre-out",
    title="Centre-out",
    description="The subject steers the ball from the centre. A time-out is a failure.",
    instructions="Imagine the movement that is written on the bright target.",
    paradigm=_paradigm,
    timing=Timing(feedback_s=6.0),
    classes=("left", "right", "feet", "hands"),
    slots=(Slot.MANY_CLASSES,),
    refusal=_refusal,
    suits=lambda classes: len(classes) > 2,
)
