"""A run of trials: the state machine that joins a schedule to a game."""

from dataclasses import dataclass

from rolandic.core.decoders.classes import class_of, class_positions, cue_span_s
from rolandic.core.signals.arrays import FloatArray
from rolandic.core.signals.hops import hop_end, to_samples
from rolandic.core.tasks.centre_out import CentreOutParadigm, ChoiceParadigm
from rolandic.core.tasks.cursor import CursorParadigm
from rolandic.core.tasks.frame import Outcome, Phase, Scene, Target, TaskKind, Trial
from rolandic.core.tasks.hand import HandParadigm
from rolandic.core.tasks.paradigm import Paradigm, TrialTime
from rolandic.core.tasks.schedule import OutsideSchedule, OwnSchedule, Schedule, TrialPlan
from rolandic.core.tasks.settings import TaskSettings

MOST_TRAINING_TRIALS = 80
"""A hand that has found no clean trials to train on by now gives up."""
_ENOUGH_FEEDBACK = 0.75
"""The share of an outside cue that is scored even though the stream ends there."""


@dataclass(frozen=True, slots=True)
class EndedTrial:
    trial: Trial
    cue: TrialPlan
    stop: int


def make_game(settings: TaskSettings) -> Paradigm:
    classes = settings.classes
    if settings.kind is TaskKind.HAND:
        return HandParadigm(classes, settings.hand)
    if settings.kind is TaskKind.CURSOR:
        return CursorParadigm(classes, settings.targets)
    positions = class_positions(classes).tolist()
    if settings.kind is TaskKind.CENTRE_OUT:
        steered = len(positions[0]) == 2 and settings.cue_labels is None
        return CentreOutParadigm(classes) if steered else ChoiceParadigm(classes)
    return Paradigm([Target(n, tuple(p)) for n, p in zip(classes, positions, strict=True)])


class TaskMachine:
    """Steps once a hop. It reads no clock, and knows control values but nothing of EEG."""

    def __init__(self, settings: TaskSettings, rate_hz: float, seed: int) -> None:
        self._settings = settings
        self._rate_hz = rate_hz
        self.game = make_game(settings)
        self.game.gain = settings.gain
        self._outside = OutsideSchedule(rate_hz)
        self._schedule: Schedule = self._outside
        self.n_trials = settings.trials
        if settings.cue_labels is None and settings.kind is not TaskKind.FREE:
            self._schedule = OwnSchedule(self.game.targets, settings.resolved_timing, rate_hz, seed)
            self.n_trials = settings.trials or self.game.usual_trials
        self.phase = Phase.READY
        self.cue: TrialPlan | None = None
        self._counted = self._training = 0
        self._scores = False
        self._played = 0
        self._hop = self._sample = self._result_until = 0
        self._shown: tuple[Target | None, Outcome | None] = (None, None)

    @property
    def chance(self) -> float | None:
        scored = self._settings.kind not in (TaskKind.CUE, TaskKind.FREE)
        return 1 / len(self.game.targets) if scored else None

    @property
    def own_cues(self) -> bool:
        return self._schedule is not self._outside

    def mark(self, label: str, sample: int, duration_s: float) -> None:
        """Take a marker, which starts a trial if the task follows cues and it is one."""
        name = class_of(label, self._settings.cue_labels or {})
        for target in self.game.targets:
            if target.name == name:
                span_s = cue_span_s(duration_s, self._settings.interval_s)
                start, stop = (sample + to_samples(s, self._rate_hz) for s in span_s)
                self._outside.add(TrialPlan(target, sample, start, stop))

    def step(
        self, hop: int, control: FloatArray | None, *, decodes: bool, fault: str, held: bool
    ) -> EndedTrial | None:
        """Take a hop, and return the trial that it ends.

        A trial is scored only if the run `decodes` when it starts. A `fault` voids it. While the
        task is `held`, it starts none of its own.
        """
        self._hop, self._sample = hop, hop_end(hop, self._rate_hz)
        if self.phase is Phase.DONE:
            return None
        self.game.follow(control)
        if self.cue is None:
            self._between_trials(decodes=decodes, held=held)
        ended = self._in_trial(self.cue, control, fault) if self.cue else None
        if fault:
            self._pause()  # In any other phase the outputs would act, if only for this hop.
        return ended

    def interrupt(self, reason: str) -> EndedTrial | None:
        """Void the trial in progress at once, with no hop."""
        self.game.follow(None)
        ended = self._end(self.cue, void=reason) if self.cue else None
        self._pause()
        return ended

    def stop(self) -> EndedTrial | None:
        ended, cue = None, self.cue
        if cue:
            seen = (self._sample - cue.start) / (cue.stop - cue.start)
            enough = not self.own_cues and seen >= _ENOUGH_FEEDBACK
            ended = self._end(cue, void="" if enough else "the run ended")
        self.phase = Phase.DONE
        return ended

    def scene(self) -> Scene:
        if self._settings.kind is TaskKind.FREE:
            return Scene(TaskKind.FREE, self.phase)
        if self.cue:
            return self.game.scene(self.phase, self.cue.target, None)
        target, outcome = self._shown if self.phase is Phase.RESULT else (None, None)
        return self.game.scene(self.phase, target, outcome)

    def _pause(self) -> None:
        if self.phase is not Phase.DONE:
            self.phase = Phase.PAUSED

    def _between_trials(self, *, decodes: bool, held: bool) -> None:
        showing = self._sample < self._result_until
        training = not decodes and self._settings.kind is TaskKind.HAND
        remaining = None if self.n_trials is None or training else self.n_trials - self._counted
        if remaining == 0 or (training and self._training >= MOST_TRAINING_TRIALS):
            # Another program's stream may end with its last cue, so that is not waited on.
            waits = showing and self.own_cues
            self.phase = Phase.RESULT if waits else Phase.DONE
            return
        self.cue = self._schedule.take(self._hop, held=held, remaining=remaining)
        if self.cue:
            self.game.begin()
            self._scores, self._played = decodes, 0
        elif held:
            self.phase = Phase.PAUSED
        elif self._settings.kind is TaskKind.FREE:
            self.phase = Phase.FEEDBACK
        elif showing:
            self.phase = Phase.RESULT
        else:
            waking = self.phase in (Phase.READY, Phase.PAUSED)
            self.phase = Phase.READY if waking else Phase.BLANK

    def _in_trial(
        self, cue: TrialPlan, control: FloatArray | None, fault: str
    ) -> EndedTrial | None:
        sample = self._sample
        if fault:
            return self._end(cue, void=fault)
        self.phase = Phase.FEEDBACK if sample > cue.start else Phase.CUE
        early = False
        if cue.start < sample <= cue.stop and (control is not None or not self._scores):
            self._played += 1
            if control is not None and self._scores:
                since_cue_s = (sample - cue.onset) / self._rate_hz
                length_s = (cue.stop - cue.onset) / self._rate_hz
                progress = (sample - cue.start) / (cue.stop - cue.start)
                early = self.game.play(control, TrialTime(since_cue_s, length_s, progress))
        next_onset = self._schedule.next_onset()
        stop = cue.stop if next_onset is None else min(cue.stop, next_onset)
        if early or hop_end(self._hop + 1, self._rate_hz) > stop:
            return self._end(cue, void="" if self._played else "the cue left no time for feedback")
        return None

    def _end(self, cue: TrialPlan, *, void: str) -> EndedTrial:
        result, outcome, score = None, Outcome.VOID if void else None, None
        if self._scores and not void:
            chosen = self.game.decide()
            result, score = chosen and chosen.name, float(self.game.mean_control[0])
            missed = Outcome.MISS if chosen else Outcome.TIMEOUT
            outcome = Outcome.HIT if chosen is cue.target else missed
        if not void:
            counts = self._scores or self._settings.kind is TaskKind.CUE
            self._counted += counts
            self._training += not counts
        stop = max(min(self._sample, cue.stop), cue.onset)
        trial = Trial(
            onset_s=cue.onset / self._rate_hz,
            target=cue.target.name,
            result=result,
            outcome=outcome,
            score=score,
            duration_s=(stop - cue.onset) / self._rate_hz,
            note=void,
        )
        result_s = self._settings.resolved_timing.result_s if score is not None else 0
        self._result_until = self._sample + to_samples(result_s, self._rate_hz)
        self._shown = (cue.target, outcome)
        self.phase = Phase.RESULT if result_s else Phase.BLANK
        self.cue = None
        self._schedule.ended(self._hop, cue.target if void else None)
        return EndedTrial(trial, cue, stop)
