"""The cursor that crosses to a target on the right edge (Krusienski 2012)."""

from collections.abc import Sequence

import numpy as np

from rolandic.core.signals.arrays import FloatArray
from rolandic.core.tasks.frame import Outcome, Phase, Scene, Target, TaskKind
from rolandic.core.tasks.paradigm import Paradigm, TrialTime

_TARGET_HALF_WIDTH = 0.04
_EDGE = 1 - 2 * _TARGET_HALF_WIDTH


class CursorParadigm(Paradigm):
    """Each hop moves the cursor up by the control value, so it ends at the trial's mean.

    Two targets are named for their classes; more are numbered from the top.
    """

    kind = TaskKind.CURSOR
    usual_trials = 32

    def __init__(self, classes: Sequence[str], n_targets: int) -> None:
        down, up = classes
        names = [up, down] if n_targets == 2 else [f"target-{n + 1}" for n in range(n_targets)]
        self._top_centre = 1 - 1 / n_targets
        half_size = (_TARGET_HALF_WIDTH, 1 / n_targets)
        super().__init__(
            [
                Target(name, (y,), (1 - _TARGET_HALF_WIDTH, y * self._top_centre), half_size)
                for name, y in zip(names, np.linspace(1, -1, n_targets).tolist(), strict=True)
            ]
        )
        self._steering = ((up, (0.0, 1.0)), (down, (0.0, -1.0)))
        self._cursor = (-_EDGE, 0.0)

    def begin(self) -> None:
        super().begin()
        self._cursor = (-_EDGE, 0.0)

    def play(self, control: FloatArray, moment: TrialTime) -> bool:
        super().play(control, moment)
        y = float(self.mean_control[0]) * moment.progress * self.gain * self._top_centre
        self._cursor = (_EDGE * (2 * moment.progress - 1), min(max(y, -1.0), 1.0))
        return False

    def scene(self, phase: Phase, target: Target | None, outcome: Outcome | None) -> Scene:
        cursor = self._cursor if phase in (Phase.FEEDBACK, Phase.RESULT) else None
        return Scene(self.kind, phase, target, self.targets, self._steering, cursor, None, outcome)
