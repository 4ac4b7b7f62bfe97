"""A subject's runs on one open source, each going on from what the last has learnt."""

import math
import secrets
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from rolandic.core.acquisition.source import SourceSettings
from rolandic.core.decoders.model import Model
from rolandic.core.decoders.slots import Slot, slot_for
from rolandic.core.engine.commands import DropChannel
from rolandic.core.errors import InputError, RunError
from rolandic.core.files import check_new
from rolandic.core.plugins import load_plugins
from rolandic.core.runs.commands import Adjustment
from rolandic.core.runs.link import Link
from rolandic.core.runs.live import Continuation, LiveRun, RunResult
from rolandic.core.runs.plan import RunPlan, looking
from rolandic.core.runs.updates import NEVER_BEGAN
from rolandic.core.sessions.opening import open_unless_stopped
from rolandic.core.sessions.source import SessionSource
from rolandic.core.store.store import Store, Subject, default_subject
from rolandic.core.tasks.registry import find_task
from rolandic.core.tasks.settings import TaskSettings
from rolandic.core.tasks.yoke import Yoke


@dataclass(frozen=True)
class _Carried:
    continuation: Continuation
    asked: str | Model | None
    """What the first of its runs was told to start from."""
    files: tuple[Path | None, ...]
    """While the subject's current model is among these, it stands for that too."""


class Session:
    """Keeps the source open, and carries the model and its learner from run to run."""

    def __init__(self, link: Link) -> None:
        self.link = link
        self._source: SessionSource | None = None
        self._opened_as: SourceSettings | None = None
        self._carried: dict[Slot, _Carried] = {}
        self._n_runs = 0
        self._dropped: list[Adjustment] = []

    def run(
        self, plan: RunPlan, yoke_for: Callable[[TaskSettings], Yoke | None] = lambda task: None
    ) -> RunResult:
        """Run to the end. Bad input is refused before anything is written."""
        if plan.out:
            check_new(plan.out)
        plan, seed = plan.adjusted(self._dropped), self._seed(plan)
        source, subject = self._open(plan, seed)
        if source.ended:
            raise InputError(f"{plan.source.spec} has no signal left. Ask for fewer runs.")
        spec, simulated = find_task(plan.task.kind), source.info.simulated
        current = None if plan.model else subject.model_for(spec, simulated=simulated)
        carried = self._carried_for(plan, current)
        run = LiveRun(
            plan, source, subject, seed, carried.continuation if carried else None, yoke_for
        )
        source.begin(between_runs=False)
        result = run.play(self.link)
        self._n_runs += 1
        self._dropped += [a for a in result.adjustments if isinstance(a, DropChannel)]
        if following := result.continuation:
            files = carried.files if carried else () if plan.model else (current,)
            files = (result.promoted,) if result.promoted else files
            asked = carried.asked if carried else plan.model
            self._carried[slot_for(following.start.classes)] = _Carried(following, asked, files)
        return result

    def take_break(self, plan: RunPlan, duration_s: float | None) -> tuple[Adjustment, ...]:
        """Show the signal until the time is up or an order comes, and record nothing.

        Return the changes that the operator made meanwhile.
        """
        source, subject = self._open(plan, self._seed(plan))
        until_s = time.monotonic() + (math.inf if duration_s is None else duration_s)
        source.begin(between_runs=True)
        look = LiveRun(looking(plan), source, subject, seed=0)
        result = look.play(self.link, lambda: bool(self.link.orders) or time.monotonic() >= until_s)
        if result.summary.failure:
            raise RunError(result.summary.failure)
        return result.adjustments

    def open(self, plan: RunPlan) -> None:
        self._open(plan, self._seed(plan))

    def close(self) -> None:
        if self._source:
            self._source.close()
            self._source = None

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

    def _carried_for(self, plan: RunPlan, current: Path | None) -> _Carried | None:
        """Go on with what the same model has become, and with its learner."""
        spec = find_task(plan.task.kind)
        for slot, carried in self._carried.items() if spec.decodes else ():
            if plan.model:
                if plan.model == carried.asked:
                    return carried
            elif current in carried.files and (current or slot in spec.slots):
                return carried
        return None
