"""The four ways in which a hand follows the control, and the cued one of two hands."""

from collections.abc import Sequence
from dataclasses import replace

from rolandic.core.errors import InputError
from rolandic.core.signal.arrays import FloatArray
from rolandic.core.signal.hops import HOP_S
from rolandic.core.tasks.frame import Outcome, Phase, Scene, Target, hand_cue
from rolandic.core.tasks.movement import CLASS_SIDES, cue_names
from rolandic.core.tasks.paradigm import Paradigm, ParadigmSetup, TrialTime
from rolandic.core.tasks.shapes import CueWord, Effort, Hand, Shape, Side
from rolandic.core.tasks.shipped.hand.grip import GradedGrip, Grip, SelfPacedGrip
from rolandic.core.tasks.shipped.hand.options import TWO_HANDS

CLOSED_POSE = 0.5
"""A hand that has come this far has made its movement."""
_ATTEMPT = Phase.CUE, Phase.FEEDBACK


class VotingHand(Paradigm):
    """Shows each trial's majority vote when the trial has ended.

    With left against right there are two hands, and each moves only on its own cue.
    """

    def __init__(self, setup: ParadigmSetup) -> None:
        first, second = setup.classes
        super().__init__(setup, [Target(first, (-1.0,)), Target(second, (1.0,))])
        self._two = setup.classes == TWO_HANDS
        self._sides: dict[Target, Side] = (
            {target: CLASS_SIDES[target.name] for target in self.targets}
            if self._two
            else {self.targets[1]: setup.options.side_shown(setup.classes)}
        )
        """For each target that is a movement, the hand that makes it."""
        self._grips: dict[Target, Grip] = {}
        self._votes = 0
        self._chosen: Target | None = None

    def begin(self) -> None:
        super().begin()
        self._votes, self._chosen = 0, None

    def play(self, control: FloatArray, time: TrialTime) -> bool:
        super().play(control, time)
        self._vote(control, time)
        return False

    def decide(self) -> Target | None:
        undecided = self._two and not self._votes
        self._chosen = None if undecided else self.targets[self._votes > 0]
        return self._chosen

    def scene(self, phase: Phase, target: Target | None, outcome: Outcome | None) -> Scene:
        options, trigger = self.options, False
        shapes: list[Shape] = []
        for own, side in self._sides.items():
            live = phase not in (Phase.PAUSED, Phase.DONE) and (own is target or not self._two)
            pose, driven = self._pose(own, phase) if live else (0.0, False)
            if (grip := self._grips.get(own)) and options.effort:
                trying = live and (phase in _ATTEMPT or not self._two)
                shapes.insert(0, Effort(grip.effort if trying else 0.0, side))
            has_device = not self._two or options.side == side
            followed = has_device or options.side not in TWO_HANDS
            shapes.append(Hand(pose, side, options.action, options.view, options.skin, followed))
            trigger |= driven and has_device and (options.triggers_uncued or own is target)
        shapes += [self._worded(shape) for shape in hand_cue(phase, target, outcome)]
        if (grip := self._grips.get(self.targets[1])) and (gauge := grip.gauge):
            shapes.append(gauge)
        return Scene(phase, target, self.targets, outcome, shapes, trigger=trigger)

    def _worded(self, cue: Shape) -> Shape:
        if not isinstance(cue, CueWord):
            return cue
        classes = tuple(target.name for target in self.targets)
        names = cue_names(cue.name, classes, self.options.action, self.options.side)
        return replace(cue, wordings=names, side=CLASS_SIDES[cue.name] if self._two else None)

    def _vote(self, control: FloatArray, time: TrialTime) -> None:
        if self._votes_at(time, default=True):
            self._votes += 1 if control[0] > 0 else -1

    def _votes_at(self, time: TrialTime, *, default: bool) -> bool:
        if self.options.vote_s is None:
            return default
        start_s, stop_s = self.options.vote_s
        early_s = max(stop_s - time.length_s, 0)  # A short cue is judged at its end.
        return bool(start_s - early_s < time.since_cue_s <= stop_s - early_s)

    def _pose(self, own: Target, phase: Phase) -> tuple[float, bool]:
        """Return the pose of this target's hand, and whether it is being made to move."""
        moves = self._chosen is own and phase is Phase.RESULT
        return float(moves), moves


class ContinuousHand(VotingHand):
    """Follows a `Grip`. Its majority pose in the second half of a trial is the result."""

    triggers_in_trials = True
    _kind = Grip

    def __init__(self, setup: ParadigmSetup) -> None:
        super().__init__(setup)
        idle = 0.0 if self._two else -1.0
        self._grips = {target: self._kind(setup.options, idle) for target in self._sides}

    def begin(self) -> None:
        super().begin()
        if self._two:
            self.follow(None)  # What either hand was decoded as before its cue is no attempt.

    def follow(self, control: FloatArray | None) -> None:
        for target, grip in self._grips.items():
            grip.options, gain = self.options, self.gain * target.position[0]
            grip.follow(None if control is None else gain * float(control[0]))

    def _vote(self, control: FloatArray, time: TrialTime) -> None:
        if self._votes_at(time, default=time.progress > 0.5):
            self._votes += self._ballot()

    def _ballot(self) -> int:
        """Return the position of the target that the hands show now: 0 if of two, neither does."""
        moved = [own.position[0] for own, grip in self._grips.items() if grip.pose >= CLOSED_POSE]
        return int(sum(moved)) if moved or self._two else -1

    def _pose(self, own: Target, phase: Phase) -> tuple[float, bool]:
        if self._two and phase not in _ATTEMPT:
            return 0.0, False  # With no class of rest, the model would move it at random.
        return self._grips[own].pose, self._grips[own].driven


class GradedHand(ContinuousHand):
    """Follows a `GradedGrip`. Its pose at the end of a trial is the result."""

    _kind = GradedGrip

    def _vote(self, control: FloatArray, time: TrialTime) -> None:
        self._votes = self._ballot()


class SelfPacedHand(VotingHand):
    """A trial's result is the movement if the hand begins one after its cue."""

    triggers_in_trials = gives_commands = True

    def __init__(self, setup: ParadigmSetup) -> None:
        super().__init__(setup)
        self._grip = self._grips[self.targets[1]] = SelfPacedGrip(setup.options)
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
        self._since_closing_s = 0.0 if closing else self._since_closing_s + HOP_S

    def command(self) -> str | None:
        return self.targets[1].name if self._grip.hops_closed == 1 else None

    def _vote(self, control: FloatArray, time: TrialTime) -> None:
        self._votes += self._since_closing_s < time.since_cue_s - 1e-9

    def _pose(self, own: Target, phase: Phase) -> tuple[float, bool]:
        return self._grip.pose, self._grip.driven


MODES: dict[str, type[Paradigm]] = {
    "trial": VotingHand,
    "continuous": ContinuousHand,
    "graded": GradedHand,
    "self-paced": SelfPacedHand,
}
