"""A run of trials: the state machine that joins a schedule to a paradigm."""

from dataclasses import dataclass, replace

from rolandic.core.decoders.classes import class_of, cue_span_s
from rolandic.core.signals.arrays import FloatArray
from rolandic.core.signals.hops import hop_end, to_samples
from rolandic.core.tasks.frame import Outcome, Phase, Scene, Target, Trial
from rolandic.core.tasks.paradigm import TrialTime
from rolandic.core.tasks.registry import find_task
from rolandic.core.tasks.schedule import OutsideSchedule, OwnSchedule, Schedule, TrialPlan
from rolandic.core.tasks.settings import TaskSettings

MOST_TRAINING_TRIALS = 80
"""A self-training task that has found no clean trials to train on by now gives up."""
_ENOUGH_FEEDBACK = 0.75
"""The share of an outside cue that is scored even though the stream ends there."""


@dataclass(frozen=True, slots=True)
class EndedTrial:
    """A trial, its plan, and the sample at which it ended."""

    trial: Trial
    cue: TrialPlan
    stop: int


class TaskMachine:
    """Steps once a hop. It reads no clock, and knows control values but nothing of EEG."""

    def __init__(self, settings: TaskSettings, rate_hz: float, seed: int) -> None:
        self._settings = settings
        self._rate_hz = rate_hz
        self.spec = find_task(settings.kind)
        self._timing = self.spec.timing_of(settings)
        self.paradigm = self.spec.paradigm_of(settings)
        self.paradigm.gain = settings.gain
        self._outside = OutsideSchedule(rate_hz)
        self._schedule: Schedule = self._outside
        self.n_trials = settings.trials
        if settings.cue_labels is None and self.spec.has_trials:
            self._schedule = OwnSchedule(self.paradigm.targets, self._timing, rate_hz, seed)
            self.n_trials = settings.trials or self.spec.trials
        self.phase = Phase.READY
        self.cue: TrialPlan | None = None
        self._counted = self._training = 0
        self._scores = False
        self._played = 0
        self._hop = self._sample = self._result_until = 0
        self._shown: tuple[Target | None, Outcome | None] = (None, None)

    @property
    def n_targets(self) -> int | None:
        """How many a scored trial chooses among."""
        return len(self.paradigm.targets) if self.spec.scored else None

    @property
    def own_cues(self) -> bool:
        return self._schedule is not self._outside

    def mark(self, label: str, sample: int, duration_s: float) -> None:
        """Take a marker, which starts a trial if the task follows cues and it is one."""
        name = class_of(label, self._settings.cue_labels or {})
        for target in self.paradigm.targets:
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
        self.paradigm.follow(control)
        if self.cue is None:
            self._between_trials(decodes=decodes, held=held)
        ended = self._in_trial(self.cue, control, fault) if self.cue else None
        if fault:
            self._pause()  # In any other phase the outputs would act, if only for this hop.
        return ended

    def interrupt(self, reason: str) -> EndedTrial | None:
        """Void the trial in progress at once, with no hop."""
        self.paradigm.follow(None)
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
        if self.cue:
            return self.paradigm.scene(self.phase, self.cue.target, None)
        target, outcome = self._shown if self.phase is Phase.RESULT else (None, None)
        scene = self.paradigm.scene(self.phase, target, outcome)
        if self.phase is Phase.READY:
            return replace(scene, instructions=self.spec.instructions)
        return scene

    def _pause(self) -> None:
        if self.phase is not Phase.DONE:
            self.phase = Phase.PAUSED

    def _between_trials(self, *, decodes: bool, held: bool) -> None:
        showing = self._sample < self._result_until
        training = not decodes and self.spec.self_training is not None
        remaining = None if self.n_trials is None or training else self.n_trials - self._counted
        if remaining == 0 or (training and self._training >= MOST_TRAINING_TRIALS):
            # Another program's stream may end with its last cue, so that is not waited on.
            waits = showing and self.own_cues
            self.phase = Phase.RESULT if waits else Phase.DONE
            return
        self.cue = self._schedule.take(self._hop, held=held, remaining=remaining)
        if self.cue:
            self.paradigm.begin()
            self._scores, self._played = decodes, 0
        elif held:
            self.phase = Phase.PAUSED
        elif not self.spec.has_trials:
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
                early = self.paradigm.play(control, TrialTime(since_cue_s, length_s, progress))
        next_onset = self._schedule.next_onset()
        stop = cue.stop if next_onset is None else min(cue.stop, next_onset)
        if early or hop_end(self._hop + 1, self._rate_hz) > stop:
            return self._end(cue, void="" if self._played else "the cue left no time for feedback")
        return None

    def _end(self, cue: TrialPlan, *, void: str) -> EndedTrial:
        result, outcome, score = None, Outcome.VOID if void else None, None
        if self._scores and not void:
            chosen = self.paradigm.decide()
            result, score = chosen and chosen.name, float(self.paradigm.mean_control[0])
            missed = Outcome.MISS if chosen else Outcome.TIMEOUT
            outcome = Outcome.HIT if chosen is cue.target else missed
        if not void:
            counts = self._scores or not self.spec.decodes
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
        result_s = self._timing.result_s if score is not None else 0
        self._result_until = self._sample + to_samples(result_s, self._rate_hz)
        self._shown = (cue.target, outcome)
        self.phase = Phase.RESULT if result_s else Phase.BLANK
        self.cue = None
        self._schedule.ended(self._hop, cue.target if void else None)
        return EndedTrial(trial, cue, stop)
