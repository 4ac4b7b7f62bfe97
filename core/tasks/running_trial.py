"""One trial from its cue to its end: what it has played, and what can be learnt from it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from rolandic.core.signal.arrays import FloatArray
from rolandic.core.signal.hops import HOPS_PER_S
from rolandic.core.tasks.feedback import Feedback
from rolandic.core.tasks.frame import Outcome, Trial
from rolandic.core.tasks.paradigm import TrialTime
from rolandic.core.tasks.schedule import ProgramTrial, TrialPlan

_SPAN_HOPS = 2 * HOPS_PER_S
"""Where the wanted control changes within a trial, each stretch this long is learnt from as one."""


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

    def with_program_outcome(self, outcome: str | None) -> "EndedTrial":
        told = {"program_outcome": outcome}
        trial, decoded = self.trial.model_copy(update=told), self.decoded.model_copy(update=told)
        return replace(self, trial=trial, decoded=decoded)


class RunningTrial:
    """A trial that has begun. Unless it `scores`, its hops are only counted."""

    def __init__(
        self,
        cue: TrialPlan,
        feedback: Feedback,
        rate_hz: float,
        program: ProgramTrial | None,
        *,
        scores: bool,
    ) -> None:
        self.cue = cue
        self.program = program
        self.scores = scores
        self.hops_played = 0
        self.void_reason = ""
        """Why its next hop is to void it."""
        self._feedback = feedback
        self._rate_hz = rate_hz
        self._asked: list[tuple[int, FloatArray, FloatArray]] = []

    @property
    def is_over(self) -> bool:
        """Its program has ended it, so that whatever comes next is no part of it."""
        return self.program is not None and self.program.end is not None

    def play(self, sample: int, control: FloatArray | None) -> bool:
        """Count a hop that lies in the feedback, and return whether it ends the trial early."""
        cue = self.cue
        if not cue.start < sample <= cue.stop or (control is None and self.scores):
            return False
        self.hops_played += 1
        if not self.scores:
            return False
        since_cue_s = (sample - cue.onset) / self._rate_hz
        stop = self.program.paced_stop if self.program else cue.stop
        length_s = (stop - cue.onset) / self._rate_hz
        progress = min((sample - cue.start) / (stop - cue.start), 1.0)
        if control is not None and (asked := self._feedback.shown.paradigm.asked()) is not None:
            self._asked.append((sample, asked, control))
        return self._feedback.play(TrialTime(since_cue_s, length_s, progress))

    def end(self, sample: int, void: str) -> EndedTrial:
        cue, program = self.cue, self.program
        if program and program.end is not None:
            sample = program.end
        stop = max(min(sample, cue.stop), cue.onset)
        trial = Trial(
            onset_s=cue.onset / self._rate_hz,
            target=cue.target.name,
            result=None,
            outcome=Outcome.VOID if void else None,
            score=None,
            duration_s=(stop - cue.onset) / self._rate_hz,
            note=void,
            by_program=program is not None,
        )
        shown, decoded = self._feedback.end(trial, cue.target, scored=self.scores and not void)
        return EndedTrial(shown, decoded, cue, cue.start, stop, tuple(self._spans(stop)))

    def _spans(self, stop: int) -> Iterator[LearningSpan]:
        """What is wanted may depend on the cursor, and then nobody who cannot see that knows it."""
        start = self.cue.start
        if not self._asked:
            yield LearningSpan(start, stop, np.array(self.cue.target.position))
        for first in range(0, 0 if self._feedback.hidden else len(self._asked), _SPAN_HOPS):
            samples, positions, controls = zip(
                *self._asked[first : first + _SPAN_HOPS], strict=True
            )
            steered = positions[0], np.mean(controls, axis=0)
            yield LearningSpan(start, samples[-1], np.mean(positions, axis=0), steered)
            start = samples[-1]
