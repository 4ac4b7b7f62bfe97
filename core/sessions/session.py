"""A subject's runs on one open source, each going on from what the last has learnt."""

import math
import secrets
import time

from rolandic.core.acquisition.source import SourceSettings
from rolandic.core.decoders.slots import Slot, slot_for
from rolandic.core.engine.commands import DropChannel
from rolandic.core.errors import InputError, RunError
from rolandic.core.files import check_new
from rolandic.core.plugins import load_plugins
from rolandic.core.runs.commands import Adjustment
from rolandic.core.runs.continuation import Continuation
from rolandic.core.runs.link import Link
from rolandic.core.runs.live import LiveRun, RunResult
from rolandic.core.runs.plan import RunPlan, signal_check
from rolandic.core.runs.start import PRIOR, SELF_TRAINED
from rolandic.core.runs.updates import NEVER_BEGAN
from rolandic.core.sessions.opening import open_unless_stopped
from rolandic.core.sessions.source import SessionSource
from rolandic.core.store.store import Store, Subject, default_subject
from rolandic.core.store.subject import SubjectsInUse
from rolandic.core.tasks.registry import find_task


class Session:
    """Keeps the source open, and carries the model and its learner from run to run."""

    def __init__(self, link: Link) -> None:
        self.link = link
        self._source: SessionSource | None = None
        self._opened_as: SourceSettings | None = None
        self._last: dict[Slot, tuple[RunPlan, Continuation]] = {}
        self._in_use = SubjectsInUse()
        self._n_runs = 0
        self._dropped: list[Adjustment] = []

    def run(self, plan: RunPlan, after: Continuation | None = None) -> RunResult:
        """Run to the end. Bad input is refused before anything is written.

        `after` is what the step's previous run left. An electrode that was dropped stays so.
        """
        if plan.out:
            check_new(plan.out)
        plan, seed = plan.adjusted(self._dropped), self._seed(plan)
        source, subject = self._open(plan, seed)
        if source.ended:
            raise InputError(f"{plan.source.spec} has no signal left. Ask for fewer runs.")
        if plan.decodes and not (after and plan.model):
            after = self._earlier(plan, subject, simulated=source.info.simulated)
        run = LiveRun(plan, source, subject, self._in_use, seed, after)
        source.begin(between_runs=False)
        result = self._noting_drops(run.play(self.link))
        self._n_runs += 1
        if result.continuation:
            self._last[slot_for(result.continuation.start.classes)] = plan, result.continuation
        return result

    def take_break(self, plan: RunPlan, duration_s: float | None) -> tuple[Adjustment, ...]:
        """Show the signal until the time is up or an order comes, and record nothing.

        Return the changes that the operator made meanwhile.
        """
        source, subject = self._open(plan, self._seed(plan))
        until_s = time.monotonic() + (math.inf if duration_s is None else duration_s)
        source.begin(between_runs=True)
        look = LiveRun(signal_check(plan), source, subject, self._in_use, seed=0)
        result = look.play(self.link, lambda: bool(self.link.orders) or time.monotonic() >= until_s)
        if result.summary.failure:
            raise RunError(result.summary.failure)
        return self._noting_drops(result).adjustments

    def open(self, plan: RunPlan) -> None:
        self._open(plan, self._seed(plan))

    def close(self) -> None:
        if self._source:
            self._source.close()
            self._source = None
        self._in_use.close()

    def _seed(self, plan: RunPlan) -> int:
        return secrets.randbelow(2**31) if plan.seed is None else plan.seed + self._n_runs

    def _open(self, plan: RunPlan, seed: int) -> tuple[SessionSource, Subject]:
        load_plugins(plan.plugins)
        find_task(plan.task.kind).options_of(plan.task)
        if self.link.stopping:
            raise RunError(NEVER_BEGAN)
        store = Store(plan.data_dir)
        named = store.subject(plan.subject) if plan.subject is not None else None
        if self._source is None or plan.source_with_cues != self._opened_as:
            self.close()
            self._opened_as = plan.source_with_cues
            self._source = SessionSource(open_unless_stopped(self._opened_as, seed, self.link))
        simulated = self._source.info.simulated
        return self._source, named or store.subject(default_subject(simulated=simulated))

    def _noting_drops(self, result: RunResult) -> RunResult:
        self._dropped += [one for one in result.adjustments if isinstance(one, DropChannel)]
        return result

    def _earlier(self, plan: RunPlan, subject: Subject, *, simulated: bool) -> Continuation | None:
        """Return what a run with no calibration has learnt, or the current model's learner."""
        spec = find_task(plan.model_task.kind)
        for slot, (earlier, left) in self._last.items():
            if plan.model is None and slot in spec.slots:
                was_current = earlier.model is None or (left.saved and left.saved == left.current)
                if was_current and left.current == subject.model_for(spec, simulated=simulated):
                    return left
            elif plan.model in (PRIOR, SELF_TRAINED) and _start_of(plan) == _start_of(earlier):
                return left
        return None


def _start_of(plan: RunPlan) -> object:
    return plan.model, plan.prior, plan.task.options if plan.model == SELF_TRAINED else None
