"""A run of trials: the state machine that joins a schedule to a paradigm."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import count
from typing import NamedTuple

import numpy as np

from rolandic.core.decoders.classes import class_of, cue_span_s
from rolandic.core.signals.arrays import FloatArray
from rolandic.core.signals.hops import HOPS_PER_S, hop_end, to_samples
from rolandic.core.tasks.feedback import Feedback
from rolandic.core.tasks.frame import Outcome, Phase, Scene, Target, Trial
from rolandic.core.tasks.paradigm import TrialTime
from rolandic.core.tasks.registry import find_task
from rolandic.core.tasks.schedule import (
    OutsideSchedule,
    OwnSchedule,
    Schedule,
    TrialPlan,
    trial_seed,
)
from rolandic.core.tasks.settings import TaskSettings
from rolandic.core.tasks.yoke import Yoke

MOST_TRAINING_TRIALS = 80
"""A self-training task that has found no clean trials to train on by now gives up."""
LATEST_CUE_HOPS = 10 * HOPS_PER_S
"""A cue from outside may arrive this late, and its trial still be scored."""
_SPAN_HOPS = 2 * HOPS_PER_S
"""Where the wanted control changes within a trial, each stretch this long is learnt from as one."""
_NO_TIME = "the cue left no time for feedback"
_ENOUGH_FEEDBACK = 0.75
"""The share of an outside cue that is scored even though the stream ends there."""


class LearningSpan(NamedTuple):
    """The samples (start, stop] of a trial, and the control that was wanted during them."""

    start: int
    stop: int
    position: FloatArray
    steered: tuple[FloatArray, FloatArray] | None = None
    """Where the wanted control changes: what it was at first, and the decoder's mean."""


@dataclass(frozen=True, slots=True)
class EndedTrial:
    """A trial, its plan, and the samples (start, stop] on which it was scored."""

    trial: Trial
    decoded: Trial
    """What the decoder made of it. Only in a sham run is that not what was shown."""
    cue: TrialPlan
    start: int
    stop: int
    spans: tuple[LearningSpan, ...]
    """What can be learnt from it: as a rule, all of it, toward its target's position."""


class _PastHop(NamedTuple):
    sample: int
    control: FloatArray | None
    fault: str


class TaskMachine:
    """Steps once a hop. It reads no clock, and knows control values but nothing of EEG."""

    def __init__(
        self,
        settings: TaskSettings,
        rate_hz: float,
        seed: int,
        yoke: Yoke | None = None,
        *,
        catches_up: bool = True,
    ) -> None:
        """Unless it `catches_up`, a late cue's trial is scored on the hops that are left of it."""
        self._catches_up = catches_up
        self._past: deque[_PastHop] = deque(maxlen=LATEST_CUE_HOPS)
        self._void_reason = ""
        self._settings = settings
        self._rate_hz = rate_hz
        self._seed = seed
        self._asked: list[tuple[int, FloatArray, FloatArray]] = []
        self.spec = find_task(settings.kind)
        self._timing = self.spec.timing_of(settings)
        self.feedback = Feedback(self.spec, settings, yoke, seed)
        self.paradigm = self.feedback.shown.paradigm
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
        self._hop = self._sample = self._scored_from = self._result_until = 0
        self._last_target: Target | None = None

    @property
    def n_targets(self) -> int | None:
        """How many a scored trial chooses among."""
        return len(self.paradigm.targets) if self.spec.has_accuracy else None

    @property
    def trials_left(self) -> int | None:
        return None if self.n_trials is None else self.n_trials - self._counted

    @property
    def own_cues(self) -> bool:
        return self._schedule is not self._outside

    def mark(self, label: str, sample: int, duration_s: float) -> TrialPlan | None:
        """Take a marker, which starts a trial if the task follows cues and it is one."""
        name = class_of(label, self._settings.cue_labels or {})
        for target in self.paradigm.targets:
            if target.name == name:
                span_s = cue_span_s(duration_s, self._settings.interval_s)
                start, stop = (sample + to_samples(s, self._rate_hz) for s in span_s)
                self._outside.add(cue := TrialPlan(target, sample, start, stop))
                return cue
        return None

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
        ended = None
        if self.cue is None and (cue := self._between_trials(decodes=decodes, held=held)):
            self._scored_from = cue.start if self._catches_up else max(cue.start, before)
            if self._scored_from < before:
                ended = self._catch_up(cue)
            else:
                self._begin(cue, self._hops_until(cue.start))
        self.feedback.follow(control)
        self._past.append(_PastHop(self._sample, control, fault))
        if self.cue:
            ended = self._in_trial(self.cue, control, fault)
        if fault:
            self._pause()  # In any other phase the outputs would act, if only for this hop.
        return ended

    def interrupt(self, reason: str) -> EndedTrial | None:
        """Void the trial in progress at once, with no hop."""
        self.feedback.reset()
        self._past.append(_PastHop(self._sample, None, reason))
        ended = self._end(self.cue, void=reason) if self.cue else None
        self._pause()
        return ended

    def invalidate(self, reason: str) -> None:
        """Say that the last control values were wrong. A trial that has scored some is void."""
        self._past.append(_PastHop(self._sample, None, reason))
        if self.cue and self._played:
            self._void_reason = reason

    def stop(self) -> EndedTrial | None:
        ended, cue = None, self.cue
        if cue:
            seen = (self._sample - cue.start) / (cue.stop - cue.start)
            enough = not self.own_cues and seen >= _ENOUGH_FEEDBACK
            ended = self._end(cue, void="" if enough else "the run ended")
        self.phase = Phase.DONE
        return ended

    def scene(self) -> Scene:
        scene = self.feedback.scene(self.phase, self._target)
        if self.phase is Phase.READY:
            return replace(scene, instructions=self.spec.instructions)
        return scene

    def decoded_scene(self) -> Scene:
        """Return what real feedback would have shown."""
        return self.feedback.decoded.scene(self.phase, self._target)

    @property
    def _target(self) -> Target | None:
        if self.cue:
            return self.cue.target
        return self._last_target if self.phase is Phase.RESULT else None

    def _hops_until(self, sample: int) -> int:
        """Count those, from this one on, that end by then."""
        return next(n for n in count() if hop_end(self._hop + n, self._rate_hz) > sample)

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
            waits = showing and self.own_cues
            self.phase = Phase.RESULT if waits else Phase.DONE
            return None
        self.cue = self._schedule.take(self._hop, held=held, remaining=remaining)
        if self.cue:
            self._scores, self._played, self._void_reason = decodes, 0, ""
        elif held:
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
        return self.cue

    def _begin(self, cue: TrialPlan, cue_hops: int) -> None:
        seed, self._asked = trial_seed(self._seed, cue.onset / self._rate_hz), []
        self.feedback.begin(cue.target, cue_hops, seed, scored=self._scores)

    def _catch_up(self, cue: TrialPlan) -> EndedTrial | None:
        """Play the hops that passed before the cue arrived. Return the trial, if they end it."""
        cue_hops = sum(hop.sample <= cue.start for hop in self._past)
        self._begin(cue, cue_hops)
        if len(self._past) == LATEST_CUE_HOPS and self._past[0].sample > cue.start:
            return self._end(cue, void="the cue arrived too late")
        stop = self._stop_of(cue)
        during = [hop for hop in self._past if cue.onset < hop.sample <= stop]
        if fault := next((hop.fault for hop in during if hop.fault), ""):
            return self._end(cue, void=fault)
        self.feedback.reset()  # What follows the control, as a grip does, is built up again.
        ended = None
        for sample, control, _ in self._past:
            self.feedback.follow(control)
            if not ended and sample <= stop and self._play(cue, sample, control):
                ended = self._end(cue, void="", at=sample)
        if ended or self._sample <= stop:
            return ended
        return self._end(cue, void="" if self._played else _NO_TIME, at=stop)

    def _in_trial(
        self, cue: TrialPlan, control: FloatArray | None, fault: str
    ) -> EndedTrial | None:
        if fault or self._void_reason:
            return self._end(cue, void=fault or self._void_reason)
        self.phase = Phase.FEEDBACK if self._sample > cue.start else Phase.CUE
        early = self._play(cue, self._sample, control)
        if early or hop_end(self._hop + 1, self._rate_hz) > self._stop_of(cue):
            return self._end(cue, void="" if self._played else _NO_TIME)
        return None

    def _stop_of(self, cue: TrialPlan) -> int:
        next_onset = self._schedule.next_onset()
        return cue.stop if next_onset is None else min(cue.stop, next_onset)

    def _play(self, cue: TrialPlan, sample: int, control: FloatArray | None) -> bool:
        """Count a hop that lies in the feedback, and return whether it ends the trial early."""
        if not cue.start < sample <= cue.stop or (control is None and self._scores):
            return False
        self._played += 1
        if not self._scores:
            return False
        since_cue_s = (sample - cue.onset) / self._rate_hz
        length_s = (cue.stop - cue.onset) / self._rate_hz
        progress = (sample - cue.start) / (cue.stop - cue.start)
        if control is not None and (asked := self.paradigm.asked()) is not None:
            self._asked.append((sample, asked, control))
        return self.feedback.play(TrialTime(since_cue_s, length_s, progress))

    def _spans(self, cue: TrialPlan, stop: int) -> Iterator[LearningSpan]:
        """What is wanted may depend on the cursor, and then nobody who cannot see that knows it."""
        start = self._scored_from
        if not self._asked:
            yield LearningSpan(start, stop, np.array(cue.target.position))
        for first in range(0, 0 if self.feedback.hidden else len(self._asked), _SPAN_HOPS):
            samples, positions, controls = zip(
                *self._asked[first : first + _SPAN_HOPS], strict=True
            )
            steered = positions[0], np.mean(controls, axis=0)
            yield LearningSpan(start, samples[-1], np.mean(positions, axis=0), steered)
            start = samples[-1]

    def _end(self, cue: TrialPlan, *, void: str, at: int | None = None) -> EndedTrial:
        scored = self._scores and not void
        if not void:
            counts = self._scores or not self.spec.decodes
            self._counted += counts
            self._training += not counts
        stop = max(min(self._sample if at is None else at, cue.stop), cue.onset)
        trial = Trial(
            onset_s=cue.onset / self._rate_hz,
            target=cue.target.name,
            result=None,
            outcome=Outcome.VOID if void else None,
            score=None,
            duration_s=(stop - cue.onset) / self._rate_hz,
            note=void,
        )
        shown, decoded = self.feedback.end(trial, cue.target, scored=scored)
        result_s = self._timing.result_s if scored else 0
        self._result_until = self._sample + to_samples(result_s, self._rate_hz)
        self._last_target = cue.target
        self.phase = Phase.RESULT if result_s else Phase.BLANK
        self.cue = None
        self._schedule.ended(self._hop, cue.target if void else None)
        return EndedTrial(
            shown, decoded, cue, self._scored_from, stop, tuple(self._spans(cue, stop))
        )
