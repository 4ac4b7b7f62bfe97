"""A run on an open source: check everything, record all that happens, and keep what was learnt."""

from collections.abc import Callable
from contextlib import ExitStack, closing
from copy import deepcopy
from dataclasses import dataclass

from rolandic.core.acquisition.source import Source
from rolandic.core.engine.engine import Engine
from rolandic.core.outputs.registry import open_outputs
from rolandic.core.recordings.run_file.run_log import RunEnded
from rolandic.core.recordings.run_file.summary import Summary
from rolandic.core.runs.commands import Adjustment
from rolandic.core.runs.continuation import Continuation, first_continuation, keep_model
from rolandic.core.runs.cues import cue_warnings
from rolandic.core.runs.feeder import Feeder
from rolandic.core.runs.link import Link
from rolandic.core.runs.loop import RunLoop
from rolandic.core.runs.plan import RunPlan
from rolandic.core.runs.preflight import preflight
from rolandic.core.runs.recorder import start_recording, writing_failure
from rolandic.core.runs.updates import Started, blinded_watch
from rolandic.core.store.blinding import blinded_summary
from rolandic.core.store.store import Subject
from rolandic.core.store.subject import SubjectsInUse


@dataclass(frozen=True)
class RunResult:
    """What came of a run."""

    summary: Summary
    """As much of it as the operator may see."""
    adjustments: tuple[Adjustment, ...]
    continuation: Continuation | None
    """None for a run with no model."""
    complete: bool
    """It did all its trials, or lasted its time, if it had any."""


class LiveRun:
    """One run of a plan. Making it refuses what cannot be played, before any file exists."""

    def __init__(
        self,
        plan: RunPlan,
        source: Source,
        subject: Subject,
        in_use: SubjectsInUse,
        seed: int,
        after: Continuation | None = None,
    ) -> None:
        self._plan, self._source, self._subject = plan, source, subject
        self._in_use = in_use
        self._prepared = preflight(plan, source, subject, seed, after)
        start = self._prepared.start
        # The learner is copied, so that what a faulty run teaches it can be forgotten.
        self._engine = Engine(source.info, self._prepared.setup, deepcopy(start.learner))
        self._before = after
        if plan.decodes and not after:
            self._before = first_continuation(subject, start, self._engine)

    def play(self, link: Link, until: Callable[[], bool] = lambda: False) -> RunResult:
        plan, source, engine, subject = self._plan, self._source, self._engine, self._subject
        task, warnings = self._prepared.setup.task, self._prepared.warnings
        watch = blinded_watch(link.watch, feedback=task.feedback) if plan.blinded else link.watch
        with ExitStack() as stack:
            outputs = stack.enter_context(open_outputs(plan.outputs, self._prepared.context))
            writer = None
            if plan.record:
                writer, more = start_recording(
                    plan, source, subject, self._prepared, engine, self._in_use
                )
                stack.enter_context(closing(writer))
                warnings += more
            path = writer.path if writer else None
            loop = RunLoop(
                engine,
                watch,
                lockstep=source.lockstep,
                outputs=outputs,
                log=writer,
                blinded=plan.blinded,
                armed=plan.armed,
            )
            stack.callback(loop.close)
            n_targets, n_trials = engine.task.n_targets, engine.task.n_trials
            watch(Started(source.info, path, n_targets, n_trials, warnings=warnings))
            loop.announce_model()
            feeder = Feeder(plan, source, loop, link, writer)
            failure = feeder.run(until)
            summary = loop.summary(path, [*warnings, *cue_warnings(task, loop.trials)])
            if writer:
                ending = RunEnded(failure=failure, metrics=summary.metrics)
                decoded_metrics = loop.meters.decoded_metrics()
                writer.add(ending.given(warnings=summary.warnings, decoded_metrics=decoded_metrics))
                writer.close()  # The file is whole before a device can fail on closing.
                failure = writing_failure(writer) or failure
            if feeder.error:
                raise feeder.error
            model = loop.last_model()
        summary, after = summary.given(failure=failure), None
        summary = summary.as_leaked() if self._prepared.start.leaked else summary
        complete = not failure and self._reached_its_end(summary)
        if self._before:
            summary, after = keep_model(plan, source, subject, self._before, engine, model, summary)
        if plan.blinded:
            summary = blinded_summary(summary, feedback=task.feedback)
        return RunResult(summary, tuple(feeder.adjustments), after, complete)

    def _reached_its_end(self, summary: Summary) -> bool:
        machine = self._engine.task
        duration_s = self._plan.duration_s or machine.spec.duration_s
        if duration_s and summary.duration_s >= duration_s:
            return True
        return machine.trials_left == 0 if machine.n_trials else not duration_s
