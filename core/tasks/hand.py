"""The robotic hand: fist against rest (Gruenwald 2017)."""

import math
from collections.abc import Sequence

from rolandic.core.signals.arrays import FloatArray
from rolandic.core.signals.hops import HOPS_PER_S
from rolandic.core.tasks.frame import Outcome, Phase, Scene, Target, TaskKind
from rolandic.core.tasks.paradigm import Paradigm, TrialTime
from rolandic.core.tasks.settings import HandSettings

_SMOOTHING_S = 0.5
_RELEASE_S = 1.5
"""After a fist is no longer asked for, a closure this soon is late rather than false."""


class Grip:
    """Open or closed, from a smoothed control value with a threshold, a dwell and hysteresis."""

    def __init__(self, settings: HandSettings) -> None:
        self._settings = settings
        self._share = 1 - math.exp(-1 / (_SMOOTHING_S * HOPS_PER_S))
        self._level = -1.0
        self._hops_above = 0
        self.closed = False

    def push(self, control: float | None) -> None:
        if control is None:
            self._level, self._hops_above, self.closed = -1.0, 0, False
            return
        settings = self._settings
        self._level += self._share * (control - self._level)
        self._hops_above = self._hops_above + 1 if self._level > settings.threshold else 0
        if self._hops_above > settings.dwell_s * HOPS_PER_S:
            self.closed = True
        elif self._level < settings.threshold - settings.hysteresis:
            self.closed = False


class HandParadigm(Paradigm):
    """Per trial, the hand shows the majority vote afterwards. Continuous, it follows a `Grip`."""

    kind = TaskKind.HAND
    usual_trials = 20

    def __init__(self, classes: Sequence[str], settings: HandSettings) -> None:
        rest, fist = classes
        super().__init__([Target(rest, (-1.0,)), Target(fist, (1.0,))])
        self._vote_s = settings.vote_s
        self._grip = Grip(settings) if settings.mode == "continuous" else None
        self._votes = 0
        self._shows_fist = False

    def begin(self) -> None:
        super().begin()
        self._votes = 0
        self._shows_fist = False

    def follow(self, control: FloatArray | None) -> None:
        if self._grip:
            self._grip.push(None if control is None else self.gain * float(control[0]))

    def play(self, control: FloatArray, moment: TrialTime) -> bool:
        super().play(control, moment)
        if self._votes_at(moment):
            fist = self._grip.closed if self._grip else control[0] > 0
            self._votes += 1 if fist else -1
        return False

    def _votes_at(self, moment: TrialTime) -> bool:
        if self._vote_s is None:
            return moment.progress > 0.5 or not self._grip
        start_s, stop_s = self._vote_s
        early_s = max(stop_s - moment.length_s, 0)  # A short cue is judged at its end.
        return start_s - early_s < moment.since_cue_s <= stop_s - early_s

    def decide(self) -> Target:
        self._shows_fist = self._votes > 0
        return self.targets[self._shows_fist]

    def scene(self, phase: Phase, target: Target | None, outcome: Outcome | None) -> Scene:
        if self._grip:
            closed = self._grip.closed and phase not in (Phase.PAUSED, Phase.DONE)
        else:
            closed = self._shows_fist and phase is Phase.RESULT
        return Scene(self.kind, phase, target, self.targets, hand=float(closed), outcome=outcome)


class FalseClosures:
    """Counts how often the hand closes while no fist is asked for."""

    def __init__(self) -> None:
        self._was_closed = False
        self._hops_since_fist = math.inf
        self._rest_hops = 0
        self._closures = 0

    def push(self, scene: Scene) -> None:
        """Take a hop that had a control value."""
        asked = scene.target is scene.targets[1] and scene.phase in (Phase.CUE, Phase.FEEDBACK)
        self._hops_since_fist = 0 if asked else self._hops_since_fist + 1
        if self._hops_since_fist > _RELEASE_S * HOPS_PER_S and scene.phase is not Phase.PAUSED:
            self._rest_hops += 1
            self._closures += bool(scene.hand) and not self._was_closed
        self._was_closed = bool(scene.hand)

    @property
    def per_minute(self) -> float | None:
        return self._closures * 60 * HOPS_PER_S / self._rest_hops if self._rest_hops else None
