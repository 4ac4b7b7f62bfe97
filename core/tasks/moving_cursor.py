"""What the paradigms share whose cursor leaves the centre anew in each trial."""

import numpy as np

from rolandic.core.tasks.frame import Outcome, Phase, Scene, Target
from rolandic.core.tasks.paradigm import Paradigm, ParadigmSetup


class MovingCursorParadigm(Paradigm):
    """Shows a cursor in the plane during the feedback and the result. `play` is to move it."""

    def __init__(
        self,
        setup: ParadigmSetup,
        targets: list[Target],
        steering: tuple[tuple[str, tuple[float, float]], ...],
    ) -> None:
        super().__init__(setup, targets)
        self._steering = steering
        self._cursor = np.zeros(2)

    def begin(self) -> None:
        super().begin()
        self._cursor = np.zeros(2)

    def scene(self, phase: Phase, target: Target | None, outcome: Outcome | None) -> Scene:
        x, y = self._cursor.tolist()
        cursor = (x, y) if phase in (Phase.FEEDBACK, Phase.RESULT) else None
        return Scene(phase, target, self.targets, self._steering, cursor, outcome=outcome)
