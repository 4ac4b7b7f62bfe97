"""What the paradigms share whose cursor leaves the centre anew in each trial."""

import numpy as np

from rolandic.core.tasks.frame import Outcome, Phase, Scene, Target, field_cue
from rolandic.core.tasks.paradigm import Paradigm, ParadigmSetup
from rolandic.core.tasks.shapes import Boxes, Steering


class MovingCursorParadigm(Paradigm):
    """Shows a cursor in the plane during the feedback and the result. `play` is to move it."""

    def __init__(self, setup: ParadigmSetup, targets: list[Target], steering: Steering) -> None:
        super().__init__(setup, targets)
        self._boxes = Boxes(steering)
        self._cursor = np.zeros(2)

    def begin(self) -> None:
        super().begin()
        self._cursor = np.zeros(2)

    def scene(self, phase: Phase, target: Target | None, outcome: Outcome | None) -> Scene:
        x, y = self._cursor.tolist()
        cursor = (x, y) if phase in (Phase.FEEDBACK, Phase.RESULT) else None
        shapes = field_cue(self._boxes, phase, outcome)
        return Scene(phase, target, self.targets, outcome, shapes, cursor=cursor)
