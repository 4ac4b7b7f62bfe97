"""What the subject is shown of their control: all of it, a donor's in its place, or nothing."""

from collections.abc import Sequence
from dataclasses import replace

from rolandic.core.signal.arrays import FloatArray
from rolandic.core.tasks.frame import Outcome, Phase, Scene, Target, Trial
from rolandic.core.tasks.paradigm import TrialTime
from rolandic.core.tasks.settings import TaskSettings
from rolandic.core.tasks.spec import TaskSpec
from rolandic.core.tasks.yoke import Yoke, YokePlayer


class Scorer:
    """Plays a paradigm on one control signal, in each trial until it has decided."""

    def __init__(self, spec: TaskSpec, settings: TaskSettings) -> None:
        self.paradigm = spec.paradigm_of(settings)
        self._chooses = spec.chooses
        self._own = {target.name: target for target in self.paradigm.targets}
        self.control: FloatArray | None = None
        self.decided = False
        self._outcome: Outcome | None = None

    def begin(self, seed: int) -> None:
        self.paradigm.trial_seed = seed
        self.paradigm.begin()
        self.decided, self._outcome = False, None

    def follow(self, control: FloatArray | None) -> None:
        self.control = control
        self.paradigm.follow(control)

    def play(self, time: TrialTime) -> None:
        if self.control is not None and not self.decided:
            self.decided = self.paradigm.play(self.control, time)

    def score(self, trial: Trial, target: Target) -> Trial:
        """Return the trial with what this control made of it."""
        paradigm, chosen, self._outcome = self.paradigm, None, Outcome.PLAYED
        if self._chooses:
            chosen = paradigm.decide()
            missed = Outcome.MISS if chosen else Outcome.TIMEOUT
            self._outcome = Outcome.HIT if chosen == target else missed
        return trial.replace(
            result=chosen and chosen.name,
            outcome=self._outcome,
            score=float(paradigm.mean_control[0]),
            metrics=paradigm.trial_metrics(),
        )

    def scene(self, phase: Phase, target: Target | None) -> Scene:
        outcome = self._outcome if phase is Phase.RESULT else None
        return self.paradigm.scene(phase, target and self._own[target.name], outcome)


class Feedback:
    """Scores the decoder's control and, in a sham run, the donor's that is shown instead."""

    def __init__(
        self, spec: TaskSpec, settings: TaskSettings, yoke: Yoke | None, seed: int
    ) -> None:
        self.shown = self.decoded = Scorer(spec, settings)
        self._scorers = [self.shown]
        self.hidden = not settings.feedback
        """In a transfer run."""
        self._donor = YokePlayer(yoke, seed) if yoke and settings.feedback else None
        if self._donor:
            self.decoded = Scorer(spec, settings)
            self._scorers.append(self.decoded)
        self.set_gain(settings.gain)

    @property
    def is_real(self) -> bool:
        """The subject sees what the decoder makes of their signal."""
        return not (self.hidden or self._donor)

    def set_gain(self, gain: float) -> None:
        for scorer in self._scorers:
            scorer.paradigm.gain = gain

    def set_option(self, name: str, value: float) -> None:
        options = self.shown.paradigm.options.adjusted(name, value)
        for scorer in self._scorers:
            scorer.paradigm.options = options

    def set_stimulated(self, stimulated: bool) -> None:
        for scorer in self._scorers:
            scorer.paradigm.stimulated = stimulated

    def set_baseline(self, rest: Sequence[float] | None) -> None:
        for scorer in self._scorers:
            scorer.paradigm.set_baseline(rest)

    def begin(self, target: Target, cue_hops: int, seed: int, *, scored: bool) -> None:
        """Start a trial, whose feedback comes after so many hops."""
        donated = self._donor.begin(target.name, cue_hops).seed if self._donor and scored else None
        for scorer in self._scorers:
            scorer.begin(seed if donated is None else donated)

    def follow(self, control: FloatArray | None) -> None:
        """Take a hop. Where the decoder has no control none is shown: faults pause all alike."""
        self.decoded.follow(control)
        if self._donor:
            # A trial keeps in step with the donor's, and all else waits for the decoder.
            donated = self._donor.next() if control is not None or self._donor.in_trial else None
            self.shown.follow(None if control is None else donated)

    def reset(self) -> None:
        """Have the paradigms forget the control so far."""
        for scorer in self._scorers:
            scorer.follow(None)

    def play(self, time: TrialTime) -> bool:
        """Score the last hop, and return whether it ends the trial early."""
        for scorer in self._scorers:
            scorer.play(time)
        return self.shown.decided and not self.hidden

    def end(self, trial: Trial, target: Target, *, scored: bool) -> tuple[Trial, Trial]:
        """Return the trial as it was shown, and as it was decoded."""
        if self._donor:
            self._donor.end()
        trials = [scorer.score(trial, target) if scored else trial for scorer in self._scorers]
        return trials[0], trials[-1]

    def scene(self, phase: Phase, target: Target | None) -> Scene:
        if not self.hidden:
            return self.shown.scene(phase, target)
        if phase is Phase.RESULT:
            phase, target = Phase.BLANK, None
        return replace(self.shown.scene(phase, target).without_control(), feedback=False)
