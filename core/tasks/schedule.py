"""When trials happen, and with which targets: by the task, by markers, or by a user's program."""

import random
from bisect import insort
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from rolandic.core.signal.arrays import FloatArray
from rolandic.core.signal.hops import HOPS_PER_S, hop_end
from rolandic.core.tasks.frame import Phase, Target
from rolandic.core.tasks.settings import Timing

LATEST_CUE_HOPS = 10 * HOPS_PER_S
"""A cue from outside may arrive this late, and its trial still be scored."""


@dataclass(frozen=True, slots=True)
class TrialPlan:
    """A trial's plan, on the sample clock. It scores the hops that end in (start, stop]."""

    target: Target
    onset: int
    start: int
    stop: int


@dataclass(slots=True)
class ProgramTrial:
    """A trial that lasts until its program ends it."""

    plan: TrialPlan
    paced_stop: int
    """Where the task's own would stop. A cursor has crossed by then, and waits."""
    end: int | None = None
    outcome: str | None = None


class Schedule(Protocol):
    """Decides when each trial starts, and what it asks for."""

    def next_onset(self) -> int | None:
        """Return the sample of a cue that is known to come, and will end any trial before it."""

    def take(self, hop: int, *, held: bool, remaining: int | None) -> TrialPlan | None:
        """Return the cue that is due, between trials. `held` asks for none to start."""

    def lead_in(self, hop: int) -> Phase | None:
        """Return the phase that announces the next cue, if it is that near."""

    def ended(self, hop: int, repeat: Target | None) -> None:
        """Note that a trial ended, and the target of a void one."""


class OwnSchedule:
    """Targets in balanced, shuffled blocks. The target of a void trial comes again later."""

    def __init__(self, targets: Sequence[Target], timing: Timing, rate_hz: float, seed: int):
        self._targets = targets
        self._timing = timing
        self._rate_hz = rate_hz
        # Only `random()` is used: Python promises that its sequence stays the same.
        self._random = random.Random(seed)
        self._block: list[Target] = []
        self._lead_hops = _hops(timing.fixation_s + timing.warning_s)
        self._due_hop = _hops(timing.ready_s) + self._lead_hops

    def next_onset(self) -> None:
        return None

    def take(self, hop: int, *, held: bool, remaining: int | None) -> TrialPlan | None:
        if held:
            self._due_hop = max(self._due_hop, hop + _hops(self._timing.ready_s) + self._lead_hops)
        if held or hop < self._due_hop:
            return None
        if not self._block:
            copies = 2 if remaining is None or remaining >= 2 * len(self._targets) else 1
            self._block = sorted([*self._targets] * copies, key=lambda _: self._random.random())
        start = hop + _hops(self._timing.cue_s)
        stop = start + _hops(self._timing.feedback_s)
        return TrialPlan(
            self._block.pop(0), *(hop_end(k, self._rate_hz) for k in (hop, start, stop))
        )

    def lead_in(self, hop: int) -> Phase | None:
        to_go = self._due_hop - hop
        if to_go > self._lead_hops:
            return None
        return Phase.FIXATION if to_go > _hops(self._timing.warning_s) else Phase.WARNING

    def ended(self, hop: int, repeat: Target | None) -> None:
        timing = self._timing
        jitter_s = timing.jitter_s * self._random.random()
        self._due_hop = hop + _hops(timing.result_s + timing.blank_s + jitter_s) + self._lead_hops
        if repeat:
            self._block.append(repeat)


class OutsideSchedule:
    """Trials as markers cue them. Another program cannot be held or asked to repeat one."""

    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._cues: list[TrialPlan] = []

    def add(self, cue: TrialPlan) -> None:
        insort(self._cues, cue, key=lambda cue: cue.onset)

    def withdraw(self) -> TrialPlan | None:
        """Take back the latest cue, unless its trial has begun."""
        return self._cues.pop() if self._cues else None

    def next_onset(self) -> int | None:
        return self._cues[0].onset if self._cues else None

    def take(self, hop: int, *, held: bool, remaining: int | None) -> TrialPlan | None:
        if self._cues and self._cues[0].onset < hop_end(hop, self._rate_hz):
            return self._cues.pop(0)
        return None

    def lead_in(self, hop: int) -> None:
        return None

    def ended(self, hop: int, repeat: Target | None) -> None:
        pass


class ProgramSchedule(OutsideSchedule):
    """Trials as a user's program begins and ends them."""

    def __init__(self, rate_hz: float) -> None:
        super().__init__(rate_hz)
        self.latest: ProgramTrial | None = None

    def begin(self, trial: ProgramTrial) -> None:
        self.end(trial.plan.onset, None)
        self.latest, self._cues = trial, [trial.plan]

    def end(self, sample: int, outcome: str | None) -> None:
        if self.latest and self.latest.end is None:
            self.latest.end, self.latest.outcome = sample, outcome

    def next_onset(self) -> None:
        return None


class PastHop(NamedTuple):
    """The sample at which a hop ended, its control, and what was wrong with it."""

    sample: int
    control: FloatArray | None
    fault: str


class RecentHops:
    """The last hops, oldest first, on which a cue that arrives late can still be played."""

    def __init__(self) -> None:
        self._hops: deque[PastHop] = deque(maxlen=LATEST_CUE_HOPS)

    def __iter__(self) -> Iterator[PastHop]:
        return iter(self._hops)

    def add(self, sample: int, control: FloatArray | None, fault: str) -> None:
        self._hops.append(PastHop(sample, control, fault))

    def count_until(self, sample: int) -> int:
        return sum(hop.sample <= sample for hop in self._hops)

    def has_forgotten(self, sample: int) -> bool:
        return len(self._hops) == LATEST_CUE_HOPS and self._hops[0].sample > sample

    def first_fault(self, start: int, stop: int) -> str:
        """Return that of the samples (start, stop], if they had any."""
        return next((h.fault for h in self._hops if h.fault and start < h.sample <= stop), "")


def trial_seed(run_seed: int, onset_s: float) -> int:
    """Return what a trial's own chance events follow from. A replay of its marker gets the same."""
    return run_seed * 2**32 + _hops(onset_s)


def _hops(duration_s: float) -> int:
    return round(duration_s * HOPS_PER_S)
