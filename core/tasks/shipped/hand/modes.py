"""The four ways in which the hand follows the control."""

from collections.abc import Sequence

from rolandic.core.errors import InputError
from rolandic.core.signal.arrays import FloatArray
from rolandic.core.signal.hops import HOPS_PER_S
from rolandic.core.tasks.frame import Outcome, Phase, Scene, Target, hand_cue
from rolandic.core.tasks.paradigm import Paradigm, ParadigmSetup, TrialTime
from rolandic.core.tasks.shapes import Gauge, Hand, Side
from rolandic.core.tasks.shipped.hand.grip import Grip, SelfPacedGrip

CLOSED_POSE = 0.5
"""A hand that has come this far counts as closed."""


class VotingHand(Paradigm):
    """Shows each trial's majority vote when the trial has ended."""

    def __init__(self, setup: ParadigmSetup) -> None:
        rest, fist = setup.classes
        super().__init__(setup, [Target(rest, (-1.0,)), Target(fist, (1.0,))])
        self._side: Side = setup.options.side_shown(setup.classes)
        self._votes = 0
        self._shows_fist = False

    def begin(self) -> None:
        super().begin()
        self._votes = 0
        self._shows_fist = False

    def play(self, control: FloatArray, time: TrialTime) -> bool:
        super().play(control, time)
        self._vote(control, time)
        return False

    def decide(self) -> Target:
        self._shows_fist = self._votes > 0
        return self.targets[self._shows_fist]

    def scene(self, phase: Phase, target: Target | None, outcome: Outcome | None) -> Scene:
        pose, driven = (0.0, False) if phase in (Phase.PAUSED, Phase.DONE) else self._pose(phase)
        shapes = (Hand(pose, self._side), *hand_cue(phase, target, outcome))
        if gauge := self._gauge():
            shapes += (gauge,)
        trigger = driven and (self.options.triggers_uncued or target is self.targets[1])
        return Scene(phase, target, self.targets, outcome, shapes, trigger=trigger)

    def _vote(self, control: FloatArray, time: TrialTime) -> None:
        if self._votes_at(time, default=True):
            self._votes += 1 if control[0] > 0 else -1

    def _votes_at(self, time: TrialTime, *, default: bool) -> bool:
        if self.options.vote_s is None:
            return default
        start_s, stop_s = self.options.vote_s
        early_s = max(stop_s - time.length_s, 0)  # A short cue is judged at its end.
        return bool(start_s - early_s < time.since_cue_s <= stop_s - early_s)

    def _pose(self, phase: Phase) -> tuple[float, bool]:
        """Return the pose, and whether the hand is being made to close."""
        closed = self._shows_fist and phase is Phase.RESULT
        return float(closed), closed

    def _gauge(self) -> Gauge | None:
        return None


class ContinuousHand(VotingHand):
    """Follows a `Grip`. Its majority pose in the second half of a trial is the result."""

    triggers_in_trials = True

    def __init__(self, setup: ParadigmSetup) -> None:
        super().__init__(setup)
        self._grip = Grip(setup.options)

    def follow(self, control: FloatArray | None) -> None:
        self._grip.options = self.options
        self._grip.follow(None if control is None else self.gain * float(control[0]))

    def _vote(self, control: FloatArray, time: TrialTime) -> None:
        if self._votes_at(time, default=time.progress > 0.5):
            self._votes += 1 if self._grip.closed else -1

    def _pose(self, phase: Phase) -> tuple[float, bool]:
        return float(self._grip.closed), self._grip.closed

    def _gauge(self) -> Gauge | None:
        return self._grip.gauge


class GradedHand(ContinuousHand):
    """Closes while the control is above the threshold, holds just below it, and else opens."""

    def __init__(self, setup: ParadigmSetup) -> None:
        super().__init__(setup)
        self._closure = 0.0

    def follow(self, control: FloatArray | None) -> None:
        super().follow(control)
        step = 1 / (self.options.closing_s * HOPS_PER_S)
        if control is None:
            self._closure = 0.0
        elif not self._grip.closed:
            self._closure = max(self._closure - step, 0.0)
        elif self._grip.above:
            self._closure = min(self._closure + step, 1.0)

    def _vote(self, control: FloatArray, time: TrialTime) -> None:
        self._votes = self._closure >= CLOSED_POSE

    def _pose(self, phase: Phase) -> tuple[float, bool]:
        return self._closure, self._grip.closed and self._grip.above


class SelfPacedHand(ContinuousHand):
    """A trial's result is a fist if the hand goes from open to closed after its cue."""

    gives_commands = True
    _grip: SelfPacedGrip

    def __init__(self, setup: ParadigmSetup) -> None:
        super().__init__(setup)
        self._grip = SelfPacedGrip(setup.options)
        self._since_closing_s = float("inf")

    def set_baseline(self, rest: Sequence[float] | None) -> None:
        if rest is None:
            raise InputError(
                "The self-paced hand sets its threshold by the rest in a calibration. The prior, a "
                "hand that trained itself and an older model hold none. Calibrate with "
                '`classes="rest,fist"` (earlier recordings will do) and play that model, not '
                '`model="prior"` or `model="none"`. Or use `mode="continuous"`.'
            )
        self._grip.set_baseline(rest)

    def follow(self, control: FloatArray | None) -> None:
        self._grip.options = self.options
        self._grip.drifts = not self.stimulated
        self._grip.follow(None if control is None else float(control[0]))
        closing = self._grip.hops_closed == 1
        self._since_closing_s = 0.0 if closing else self._since_closing_s + 1 / HOPS_PER_S

    def command(self) -> str | None:
        return self.targets[1].name if self._grip.hops_closed == 1 else None

    def _vote(self, control: FloatArray, time: TrialTime) -> None:
        self._votes += self._since_closing_s < time.since_cue_s - 1e-9


MODES: dict[str, type[Paradigm]] = {
    "trial": VotingHand,
    "continuous": ContinuousHand,
    "graded": GradedHand,
    "self-paced": SelfPacedHand,
}
