"""What the control signal does during a trial, apart from when trials happen."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rolandic.core.signals.arrays import FloatArray
from rolandic.core.tasks.frame import Outcome, Phase, Scene, Target, TaskKind


@dataclass(frozen=True, slots=True)
class TrialTime:
    """Where a hop stands in its trial."""

    since_cue_s: float
    length_s: float
    """From the cue to the planned end of feedback."""
    progress: float
    """The share of feedback that has passed."""


class Paradigm:
    """The plainest game: it shows a cue, and takes the target nearest the mean control.

    No game is told which target is asked for until it draws the scene, so that cannot sway a
    result.
    """

    kind = TaskKind.CUE
    usual_trials = 40

    def __init__(self, targets: Sequence[Target]) -> None:
        self.targets = tuple(targets)
        self.gain = 1.0
        self._positions = np.array([target.position for target in targets])
        self._total = np.zeros(self._positions.shape[1])
        self._count = 0

    @property
    def mean_control(self) -> FloatArray:
        return self._total / max(self._count, 1)

    def begin(self) -> None:
        self._total = np.zeros_like(self._total)
        self._count = 0

    def follow(self, control: FloatArray | None) -> None:
        """Take every hop's control, in a trial or not; None while the signal is unfit."""

    def play(self, control: FloatArray, moment: TrialTime) -> bool:
        """Take a hop of feedback, and return whether it ends the trial early."""
        self._total += control
        self._count += 1
        return False

    def decide(self) -> Target | None:
        """Return the target that was chosen, or None for a time-out."""
        distances = np.linalg.norm(self._positions - self.gain * self.mean_control, axis=1)
        return self.targets[int(distances.argmin())]

    def scene(self, phase: Phase, target: Target | None, outcome: Outcome | None) -> Scene:
        return Scene(self.kind, phase, target, self.targets, outcome=outcome)
