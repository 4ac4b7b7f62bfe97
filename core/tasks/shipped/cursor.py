"""The cursor that crosses to a target on the right edge (Krusienski 2012)."""

from collections.abc import Sequence

import numpy as np
from pydantic import Field

from rolandic.core.decoding.classes import Slot
from rolandic.core.signal.arrays import FloatArray
from rolandic.core.tasks.frame import Outcome, Phase, Scene, Target, field_cue
from rolandic.core.tasks.paradigm import Paradigm, ParadigmSetup, TrialTime
from rolandic.core.tasks.settings import TaskOptions
from rolandic.core.tasks.shapes import Boxes
from rolandic.core.tasks.spec import TaskSpec

_TARGET_HALF_WIDTH = 0.04
_EDGE = 1 - 2 * _TARGET_HALF_WIDTH


class CursorOptions(TaskOptions):
    """The cursor task's own settings."""

    targets: int = Field(
        default=2, ge=2, le=5, title="Targets", json_schema_extra={"words": "{} on the right edge"}
    )


class CursorParadigm(Paradigm):
    """Each hop moves the cursor up by the control value, so it ends at the trial's mean.

    Two targets are named for their classes; more are numbered from the top.
    """

    def __init__(self, setup: ParadigmSetup) -> None:
        (down, up), n_targets = setup.classes, setup.options.targets
        names = [up, down] if n_targets == 2 else [f"target-{n + 1}" for n in range(n_targets)]
        self._top_centre = 1 - 1 / n_targets
        half_size = (_TARGET_HALF_WIDTH, 1 / n_targets)
        super().__init__(
            setup,
            [
                Target(name, (y,), (1 - _TARGET_HALF_WIDTH, y * self._top_centre), half_size)
                for name, y in zip(names, np.linspace(1, -1, n_targets).tolist(), strict=True)
            ],
        )
        self._boxes = Boxes(((up, (0.0, 1.0)), (down, (0.0, -1.0))), crossing=True, wide=True)
        self._cursor = (-_EDGE, 0.0)

    def begin(self) -> None:
        super().begin()
        self._cursor = (-_EDGE, 0.0)

    def play(self, control: FloatArray, time: TrialTime) -> bool:
        super().play(control, time)
        y = float(self.mean_control[0]) * time.progress * self.gain * self._top_centre
        self._cursor = (_EDGE * (2 * time.progress - 1), min(max(y, -1.0), 1.0))
        return False

    def scene(self, phase: Phase, target: Target | None, outcome: Outcome | None) -> Scene:
        cursor = self._cursor if phase in (Phase.FEEDBACK, Phase.RESULT) else None
        shapes = field_cue(self._boxes, phase, outcome)
        return Scene(phase, target, self.targets, outcome, shapes, cursor=cursor)


def _refusal(classes: Sequence[str]) -> str:
    if len(classes) == 2:
        return ""
    return (
        "Targets on the right edge need a model of two classes. "
        "Leave out `targets=`, or calibrate on two classes."
    )


TASK = TaskSpec(
    name="cursor",
    title="Cursor",
    description="The ball crosses the screen, and the subject steers it up or down.",
    instructions="Steer the ball to the bright target by imagining the movements.",
    paradigm=CursorParadigm,
    options=CursorOptions,
    slots=(Slot.TWO_MOVEMENTS, Slot.MANY_CLASSES),
    refusal=_refusal,
    suits=lambda classes: len(classes) == 2 and tuple(classes) != ("rest", "fist"),
    instead="centre-out",
)
