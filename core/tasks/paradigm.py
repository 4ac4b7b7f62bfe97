"""What the control signal does during a trial, apart from when trials happen."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from rolandic.core.decoding.classes import class_positions
from rolandic.core.signal.arrays import FloatArray
from rolandic.core.tasks.frame import Outcome, Phase, Scene, Target, field_cue
from rolandic.core.tasks.shapes import Boxes, Steering


@dataclass(frozen=True)
class ParadigmSetup:
    """What a paradigm is built from."""

    classes: tuple[str, ...]
    options: Any
    """The task's own `TaskOptions`."""
    fixed_length: bool
    """A trial cannot last until it is decided: the cues come from outside, or nothing is shown."""
    cued: tuple[str, ...] = ()
    """What those cues from outside ask for."""


@dataclass(frozen=True, slots=True)
class TrialTime:
    """Where a hop stands in its trial."""

    since_cue_s: float
    length_s: float
    """From the cue to the planned end of feedback."""
    progress: float
    """The share of feedback that has passed."""


class Paradigm:
    """The rules of a trial. By default it chooses the target nearest the mean control.

    A paradigm is not told which target is asked for until it draws the scene, so that cannot sway
    a result.
    """

    ends_early = False
    """`play` can end a trial, so that under sham the donor's end cuts the subject's own short."""
    trial_seed = 0
    """Set before each `begin`. Whatever a trial leaves to chance must follow from it."""

    triggers_in_trials = False
    """Its scene may ask for stimulation before a trial has been decided."""
    gives_commands = False
    """Its `command` takes the place of the accumulated evidence."""

    def __init__(self, setup: ParadigmSetup, targets: list[Target] | None = None) -> None:
        """With no `targets`, each class is one."""
        places = zip(setup.classes, class_positions(setup.classes).tolist(), strict=True)
        self.options = setup.options
        self.targets = tuple(targets or (Target(name, tuple(place)) for name, place in places))
        self.gain = 1.0
        self.stimulated = False
        """The control is of signal during stimulation, so nothing may be learnt from it."""
        self._positions = np.array([target.position for target in self.targets])
        self._total = np.zeros(self._positions.shape[1])
        self._count = 0

    @property
    def mean_control(self) -> FloatArray:
        return self._total / max(self._count, 1)

    def set_baseline(self, rest: Sequence[float] | None) -> None:
        """Take the `held_out_rest` of the run's first model, or refuse to play without it."""

    def begin(self) -> None:
        """Start a trial."""
        self._total = np.zeros_like(self._total)
        self._count = 0

    def follow(self, control: FloatArray | None) -> None:
        """Take every hop's control, in a trial or not; None while the signal is unfit."""

    def play(self, control: FloatArray, time: TrialTime) -> bool:
        """Take a hop of feedback, and return whether it ends the trial early."""
        self._total += control
        self._count += 1
        return False

    def command(self) -> str | None:
        """Return the class that the last hop commands, if it `gives_commands`."""
        return None

    def asked(self) -> FloatArray | None:
        """Return the control that is wanted now, where that is not the target's `position`."""
        return None

    def trial_metrics(self) -> dict[str, float]:
        """Return the task's own metrics of the trial that has just ended."""
        return {}

    def decide(self) -> Target | None:
        """Return the target that was chosen, or None for a time-out."""
        distances = np.linalg.norm(self._positions - self.gain * self.mean_control, axis=1)
        return self.targets[int(distances.argmin())]

    def scene(self, phase: Phase, target: Target | None, outcome: Outcome | None) -> Scene:
        return Scene(phase, target, self.targets, outcome=outcome)


class MovingCursorParadigm(Paradigm):
    """Shows a cursor in the plane during the feedback and the result. `play` is to move it."""

    def __init__(self, setup: ParadigmSetup, targets: list[Target], steering: Steering) -> None:
        super().__init__(setup, targets)
        self._boxes = Boxes(steering, wide=True)
        self._cursor = np.zeros(2)

    def begin(self) -> None:
        super().begin()
        self._cursor = np.zeros(2)

    def scene(self, phase: Phase, target: Target | None, outcome: Outcome | None) -> Scene:
        x, y = self._cursor.tolist()
        cursor = (x, y) if phase in (Phase.FEEDBACK, Phase.RESULT) else None
        shapes = field_cue(self._boxes, phase, outcome)
        return Scene(phase, target, self.targets, outcome, shapes, cursor=cursor)
