"""A run of trials: the state machine that joins a schedule to a paradigm."""

import sys
from collections import deque
from itertools import count

from rolandic.core.decoding.classes import class_of, cue_span_s
from rolandic.core.errors import InputError
from rolandic.core.signal.arrays import FloatArray
from rolandic.core.signal.hops import hop_end, to_samples
from rolandic.core.signal.repeated_cues import CueFilter
from rolandic.core.signal.stream import StreamInfo
from rolandic.core.tasks.feedback import Feedback
from rolandic.core.tasks.frame import Frame, Phase, Scene, Target
from rolandic.core.tasks.registry import find_task
from rolandic.core.tasks.running_trial import EndedTrial, RunningTrial
from rolandic.core.tasks.schedule import (
    OutsideSchedule,
    OwnSchedule,
    ProgramSchedule,
    ProgramTrial,
    RecentHops,
    Schedule,
    TrialPlan,
    trial_seed,
)
from rolandic.core.tasks.settings import TaskSettings
from rolandic.core.tasks.yoke import Yoke

MOST_TRAINING_TRIALS = 80
"""A self-training task that has found no clean trials to train on by now gives up."""
STARTING = "the decoder was still starting"
_NO_TIME = "the cue left no time for feedback"
_ANNOUNCED = "the cue only announced the next trial"
_TAKEN_OVER = "the program's trials took over"
_ENOUGH_FEEDBACK = 0.75
"""The share of an outside cue that is scored even though the stream ends there."""


class TaskMachine:
    """Steps once a hop. It reads no clock, and knows control values but nothing of EEG."""

    def __init__(
        self, settings: TaskSettings, rate_hz: float, seed: int, yoke: Yoke | None = None
    ) -> None:
        self._past = RecentHops()
        self._settings = settings
        self._rate_hz = rate_hz
        self._seed = seed
        self.spec = find_task(settings.kind)
        self._timing = self.spec.timing_of(settings)
        self.feedback = Feedback(self.spec, settings, yoke, seed)
        self.paradigm = self.feedback.shown.paradigm
        self._outside = OutsideSchedule(rate_hz)
        self.repeats = CueFilter(cue_span_s(0.0, settings.interval_s)[1])
        self._schedule: Schedule = self._outside
        self._program = ProgramSchedule(rate_hz)
        self.has_trials = self.spec.has_trials or bool(settings.cue_labels)
        """Free running has them too, once markers or a program give it any."""
        self.n_trials = settings.trials
        if settings.cue_labels is None and self.spec.has_trials:
            self._schedule = OwnSchedule(self.paradigm.targets, self._timing, rate_hz, seed)
            self.n_trials = settings.trials or self.spec.trials
        self.phase = Phase.READY
        self._trial: RunningTrial | None = None
        self._unreported: deque[tuple[EndedTrial, ProgramTrial | None]] = deque()
        self._counted = self._training = 0
        self._hop = self._sample = self._result_until = 0
        self._last_target: Target | None = None

    @property
    def cue(self) -> TrialPlan | None:
        """That of the trial in progress."""
        return self._trial.cue if self._trial else None

    @property
    def n_targets(self) -> int | None:
        """How many a scored trial chooses among."""
        return self.spec.n_choices(self.paradigm.targets, has_trials=self.has_trials)

    @property
    def trials_left(self) -> int | None:
        return None if self.n_trials is None else self.n_trials - self._counted

    @property
    def n_unreported(self) -> int:
        """How many trials have ended and wait for a frame, which carries only one."""
        return len(self._unreported)

    @property
    def own_cues(self) -> bool:
        return isinstance(self._schedule, OwnSchedule)

    def program_target(self, name: str) -> Target:
        """Return the target of a program's trial, or refuse the trial. Any thread may ask."""
        if not (self.spec.chooses and (self.spec.decodes or self.spec.has_trials)):
            raise InputError(f'The {self.spec.name} task takes no trials from you. Use "free".')
        if self._settings.cue_labels:
            raise InputError(
                "Markers give this run its trials, so a program cannot. "
                'Use the task "free", with no `cues=` or `classes=`.'
            )
        targets = {target.name: target for target in self.paradigm.targets}
        if name not in targets:
            raise InputError(f'This run has no target "{name}". Use {", ".join(targets)}.')
        return targets[name]

    def begin_trial(self, name: str) -> None:
        """Start a program's trial after the last hop. From now on the task starts none itself."""
        target, onset = self.program_target(name), self._sample
        start_s, stop_s = self._settings.interval_s
        start = onset + to_samples(start_s, self._rate_hz)
        stop = sys.maxsize if stop_s is None else onset + to_samples(stop_s, self._rate_hz)
        paced_stop = min(stop, start + to_samples(self._timing.feedback_s, self._rate_hz))
        plan = TrialPlan(target, onset, start, stop)
        self._void_unbegun()
        self._program.begin(ProgramTrial(plan, max(paced_stop, start + 1)))
        if self._trial and not self._trial.program:
            self._trial.void_reason = _TAKEN_OVER
        self._schedule, self.n_trials, self.has_trials = self._program, self._settings.trials, True

    def end_trial(self, outcome: str | None) -> None:
        """End a program's trial at the last hop. The next frame brings its result."""
        self._program.end(self._sample, outcome)

    def mark(self, label: str, sample: int, duration_s: float) -> TrialPlan | None:
        """Take a marker, which starts a trial if the task follows cues and it is a new one."""
        name = class_of(label, self._settings.cue_labels or {})
        target = next((target for target in self.paradigm.targets if target.name == name), None)
        if not target or not (duration_s or self._is_new(target, sample)):
            return None
        span_s = cue_span_s(duration_s, self._settings.interval_s)
        start, stop = (sample + to_samples(s, self._rate_hz) for s in span_s)
        self._outside.add(cue := TrialPlan(target, sample, start, stop))
        return cue

    def step(
        self, hop: int, control: FloatArray | None, *, decodes: bool, fault: str, held: bool
    ) -> EndedTrial | None:
        """Take a hop, and return the trial that it ends.

        A trial is scored only if the run `decodes` when it starts. A `fault` voids it. While the
        task is `held`, it starts none of its own.
        """
        before, self._hop, self._sample = self._sample, hop, hop_end(hop, self._rate_hz)
        if self.phase is Phase.DONE:
            return None
        if not self._trial and (cue := self._between_trials(decodes=decodes, held=held)):
            trial = self._begin(cue, before, scores=decodes)
            if trial.program and self.spec.decodes and not (decodes or self.spec.self_training):
                trial.void_reason = STARTING
        self.feedback.follow(control)
        self._past.add(self._sample, control, fault)
        if self._trial:
            self._in_trial(self._trial, control, fault)
        if fault:
            self._pause()  # In any other phase the outputs would act, if only for this hop.
        return self.next_ended()

    def interrupt(self, reason: str) -> EndedTrial | None:
        """Void the trial in progress at once, with no hop."""
        self.feedback.reset()
        self.repeats.restart()
        self._past.add(self._sample, None, reason)
        self._cut_short(reason)
        self._pause()
        return self.next_ended()

    def invalidate(self, reason: str) -> None:
        """Say that the last control values were wrong. A trial that has scored some is void."""
        self._past.add(self._sample, None, reason)
        if self._trial and self._trial.hops_played:
            self._trial.void_reason = reason

    def end_trials(self) -> None:
        """End all that is open, since the run is about to stop."""
        self._void_unbegun()
        enough = False
        if self._schedule is self._outside and (cue := self.cue):
            enough = (self._sample - cue.start) / (cue.stop - cue.start) >= _ENOUGH_FEEDBACK
        self._cut_short("" if enough else "the run ended")
        self.end_trial(None)

    def stop(self) -> EndedTrial | None:
        self.end_trials()
        self.phase = Phase.DONE
        return self.next_ended()

    def next_ended(self) -> EndedTrial | None:
        """Return the oldest unreported trial. A program's void one waits for its outcome."""
        if not self._unreported:
            return None
        ended, program = self._unreported[0]
        if program and program.end is None:
            return None
        self._unreported.popleft()
        return ended.with_program_outcome(program.outcome) if program else ended

    def scene(self) -> Scene:
        scene = self.feedback.scene(self.phase, self._target)
        if self.phase is Phase.READY and self.spec.instructions:
            return scene.with_instructions(self.spec.instructions)
        return scene

    def decoded_scene(self) -> Scene:
        """Return what real feedback would have shown."""
        return self.feedback.decoded.scene(self.phase, self._target)

    @property
    def _target(self) -> Target | None:
        if self._trial:
            return self._trial.cue.target
        return self._last_target if self.phase is Phase.RESULT else None

    def _is_new(self, target: Target, sample: int) -> bool:
        """Return whether a cue starts a trial, and take back what its earlier copies started."""
        verdict = self.repeats.push(target.name, sample / self._rate_hz)
        if verdict.replaces and not self._outside.withdraw():
            if self._trial:
                self._trial.void_reason = _ANNOUNCED
            else:
                self._counted -= 1
        self._counted = max(self._counted - verdict.surplus, 0)
        return verdict.starts

    def _hops_until(self, sample: int) -> int:
        """Count those, from this one on, that end by then."""
        return next(n for n in count() if hop_end(self._hop + n, self._rate_hz) > sample)

    def _void_unbegun(self) -> None:
        """End a program's trial that no hop has begun yet, and first the one before it."""
        if cue := self._program.withdraw():
            self._cut_short(self._trial.void_reason if self._trial else "")
            self.end_trial(None)
            self._begin(cue, cue.start, scores=False)
            self._cut_short("")

    def _cut_short(self, void: str) -> None:
        """End the trial in progress. If its program had ended it already, it is whole."""
        if not (trial := self._trial):
            return
        if trial.is_over:
            start_s = self._settings.interval_s[0]
            too_short = f"it was too short, since scoring starts after {start_s:g} s"
            void = trial.void_reason or ("" if trial.hops_played else too_short)
        self._end(trial, void=void)

    def _pause(self) -> None:
        if self.phase is not Phase.DONE:
            self.phase = Phase.PAUSED

    def _between_trials(self, *, decodes: bool, held: bool) -> TrialPlan | None:
        """Return the cue of the trial that starts now, if one does."""
        showing = self._sample < self._result_until
        training = not decodes and self.spec.self_training is not None
        remaining = None if training else self.trials_left
        if remaining == 0 or (training and self._training >= MOST_TRAINING_TRIALS):
            # Another program's stream may end with its last cue, so that is not waited on.
            waits = (showing and self.own_cues) or self._unreported
            self.phase = Phase.RESULT if waits else Phase.DONE
            return None
        if cue := self._schedule.take(self._hop, held=held, remaining=remaining):
            return cue
        if held:
            self.phase = Phase.PAUSED
        elif not self.spec.has_trials:
            self.phase = Phase.FEEDBACK
        elif showing:
            self.phase = Phase.RESULT
        elif lead_in := self._schedule.lead_in(self._hop):
            self.phase = lead_in
        else:
            waking = self.phase in (Phase.READY, Phase.PAUSED)
            self.phase = Phase.READY if waking else Phase.BLANK
        return None

    def _begin(self, cue: TrialPlan, before: int, *, scores: bool) -> RunningTrial:
        """`before` is where the last hop ended. A cue that starts earlier than that is late."""
        is_late = cue.start < before and not self._program.latest
        program = self._program.latest
        self._trial = trial = RunningTrial(
            cue, self.feedback, self._rate_hz, program, scores=scores
        )
        cue_hops = self._past.count_until(cue.start) if is_late else self._hops_until(cue.start)
        seed = trial_seed(self._seed, cue.onset / self._rate_hz)
        self.feedback.begin(cue.target, cue_hops, seed, scored=scores)
        if is_late:
            self._catch_up(trial)
        return trial

    def _catch_up(self, trial: RunningTrial) -> EndedTrial | None:
        """Play the hops that passed before the cue arrived. Return the trial, if they end it."""
        if self._past.has_forgotten(trial.cue.start):
            return self._end(trial, void="the cue arrived too late")
        stop = self._stop_of(trial.cue)
        if fault := self._past.first_fault(trial.cue.onset, stop):
            return self._end(trial, void=fault)
        self.feedback.reset()  # What follows the control, as a grip does, is built up again.
        ended = None
        for sample, control, _ in self._past:
            self.feedback.follow(control)
            if not ended and sample <= stop and trial.play(sample, control):
                ended = self._end(trial, void="", at=sample)
        if ended or self._sample <= stop:
            return ended
        return self._end(trial, void="" if trial.hops_played else _NO_TIME, at=stop)

    def _in_trial(self, trial: RunningTrial, control: FloatArray | None, fault: str) -> None:
        if (void := fault or trial.void_reason) or trial.is_over:
            self._cut_short(void)
            return
        self.phase = Phase.FEEDBACK if self._sample > trial.cue.start else Phase.CUE
        early = trial.play(self._sample, control)
        if trial.program:
            return
        if early or hop_end(self._hop + 1, self._rate_hz) > self._stop_of(trial.cue):
            self._end(trial, void="" if trial.hops_played else _NO_TIME)

    def _stop_of(self, cue: TrialPlan) -> int:
        next_onset = self._schedule.next_onset()
        return cue.stop if next_onset is None else min(cue.stop, next_onset)

    def _end(self, trial: RunningTrial, *, void: str, at: int | None = None) -> EndedTrial:
        if not void:
            counts = trial.scores or not self.spec.decodes
            self._counted += counts
            self._training += not counts
        ended = trial.end(self._sample if at is None else at, void)
        result_s = self._timing.result_s if trial.scores and not void else 0
        self._result_until = self._sample + to_samples(result_s, self._rate_hz)
        self._last_target = trial.cue.target
        self.phase = Phase.RESULT if result_s else Phase.BLANK
        self._trial = None
        self._schedule.ended(self._hop, trial.cue.target if void else None)
        self._unreported.append((ended, trial.program))
        return ended


class Meters:
    """A task's metrics: of what was shown, and in a sham run also of what was decoded.

    A transfer run shows nothing, so its metrics are those of what would have been shown.
    """

    def __init__(self, task: TaskMachine, info: StreamInfo) -> None:
        self._hidden = task.feedback.hidden
        self._meter = task.spec.meter(task.paradigm.options, info)
        is_sham = not (task.feedback.is_real or self._hidden)
        self._decoded = task.spec.meter(task.paradigm.options, info) if is_sham else None

    def add(self, frame: Frame, decoded: Frame | None, samples_uv: FloatArray) -> None:
        if self._meter:
            self._meter.add(decoded if decoded and self._hidden else frame, samples_uv)
        if self._decoded and decoded:
            self._decoded.add(decoded, samples_uv)

    def metrics(self) -> dict[str, float]:
        return self._meter.metrics() if self._meter else {}

    def decoded_metrics(self) -> dict[str, float] | None:
        return self._decoded.metrics() if self._decoded else None
