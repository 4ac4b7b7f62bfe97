"""A run on an open source: check everything, record all that happens, and keep what was learnt."""

import math
from collections.abc import Callable
from contextlib import ExitStack, closing
from copy import deepcopy
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path

from rolandic.core.acquisition.source import Source
from rolandic.core.decoders.classes import find_cues, ordered, parse_classes
from rolandic.core.decoders.model import Model
from rolandic.core.decoders.slots import Slot, slot_for
from rolandic.core.engine.engine import Engine
from rolandic.core.engine.inputs import EngineSetup
from rolandic.core.errors import InputError
from rolandic.core.recordings.fingerprint import fingerprint
from rolandic.core.recordings.run_file.run_log import RunEnded, RunHeader
from rolandic.core.recordings.run_file.run_reader import open_run
from rolandic.core.recordings.run_file.run_writer import RunWriter
from rolandic.core.recordings.run_file.summary import Summary
from rolandic.core.runs import start as starts
from rolandic.core.runs.commands import Adjustment
from rolandic.core.runs.cues import cue_warnings, live_cues, own_targets, recorded_cues
from rolandic.core.runs.feeder import Feeder
from rolandic.core.runs.link import Link
from rolandic.core.runs.loop import RunLoop, open_outputs
from rolandic.core.runs.plan import RunPlan
from rolandic.core.runs.recorder import check_room, start_recording, writing_failure
from rolandic.core.runs.software import software
from rolandic.core.runs.start import StartingPoint
from rolandic.core.runs.updates import Started, blinded_watch
from rolandic.core.signals.channels import normalise_label
from rolandic.core.store.blinding import blinded_summary
from rolandic.core.store.entries import RunLinked
from rolandic.core.store.promotion import Adaptation, current_or_none, submit
from rolandic.core.store.store import Subject, refuse_blinded
from rolandic.core.tasks.alert import AlertKind
from rolandic.core.tasks.frame import Outcome
from rolandic.core.tasks.registry import find_task
from rolandic.core.tasks.settings import TaskSettings
from rolandic.core.tasks.yoke import Yoke


@dataclass(frozen=True)
class Continuation:
    """What the next run of a session goes on from."""

    start: StartingPoint
    current: Path | None
    """The slot's current model when this line of models began, or last became current."""
    reversal_evidence: float = 1.0


@dataclass(frozen=True)
class RunResult:
    """What came of a run."""

    summary: Summary
    adjustments: tuple[Adjustment, ...]
    continuation: Continuation | None
    """None for a run with no model."""
    key: str
    whole: bool
    """It neither failed nor was stopped short."""
    promoted: Path | None
    """The model that it made current, which a blinded summary does not tell."""


class LiveRun:
    """One run of a plan. Making it refuses what cannot be played, before any file exists."""

    def __init__(
        self,
        plan: RunPlan,
        source: Source,
        subject: Subject,
        seed: int,
        carried: Continuation | None = None,
        yoke_for: Callable[[TaskSettings], Yoke | None] = lambda task: None,
    ) -> None:
        self._key, self._yoke_for = "", yoke_for
        self._plan, self._source, self._subject = plan, source, subject
        decodes = plan.record and find_task(plan.task.kind).decodes
        kept = (
            [c for c in subject.kept_without if c in source.info.signal_labels] if decodes else []
        )
        refuse_blinded(source.recording)
        self._without = tuple(dict.fromkeys([*map(normalise_label, plan.without), *kept]))
        self._start = carried.start if carried else self._first_start()
        self._setup = self._set_up(seed, carried.reversal_evidence if carried else 1.0)
        # The learner is copied, so that a run that is doubted can be forgotten.
        self._engine = Engine(source.info, self._setup, deepcopy(self._start.learner))
        self._current = carried.current if carried else self._current_model() if decodes else None
        self._warnings = [*source.warnings, *self._start.warnings]
        if kept:
            self._warnings += [
                f'The run goes without {", ".join(kept)}, as was kept for "{subject.id}". '
                f"To end that: rolandic subject {subject.id} --without none"
            ]
        if source.recording and not carried:
            self._warnings += starts.leak_warnings(source.recording, self._start)
        elif source.lockstep and plan.source.cues and not source.recording:
            self._warnings += ["The simulated subject cannot see --cues, and gets the task's own."]

    def play(self, link: Link, until: Callable[[], bool] = lambda: False) -> RunResult:
        plan, source, task = self._plan, self._source, self._setup.task
        watch = blinded_watch(link.watch, feedback=task.feedback) if plan.blinded else link.watch
        with ExitStack() as stack:
            outputs = open_outputs(stack, plan.outputs, task, self._subject.id, source.info)
            writer = stack.enter_context(closing(self._record())) if plan.record else None
            path = writer.path if writer else None
            loop = RunLoop(
                self._engine, watch, lockstep=source.lockstep, outputs=outputs, log=writer
            )
            stack.callback(loop.close)
            machine, warnings = self._engine.task, tuple(self._warnings)
            facts = machine.n_targets, machine.n_trials, None, (), warnings
            watch(Started(source.info, path, *facts))
            loop.announce_model()
            feeder = Feeder(plan, source, loop, link, writer)
            failure = feeder.run(until)
            counted = sum(trial.outcome is not Outcome.VOID for trial in loop.trials)
            stopped = link.stopping and counted < (machine.n_trials or math.inf)
            summary = loop.summary(path, [*warnings, *cue_warnings(task, loop.trials)])
            if writer:
                ending = RunEnded(
                    failure=failure,
                    metrics=summary.metrics,
                    decoded_metrics=loop.meters.decoded_metrics(),
                    warnings=summary.warnings,
                )
                writer.add(ending)
                writer.close()  # The file is whole before a device can fail on closing.
                failure = writing_failure(writer) or failure
            model = loop.last_model()
        summary, model = self._keep(summary.given(failure=failure), model)
        has_end = machine.n_trials or plan.duration_s or machine.spec.duration_s
        return RunResult(
            summary=blinded_summary(summary, feedback=task.feedback) if plan.blinded else summary,
            adjustments=tuple(feeder.adjustments),
            continuation=self._continuation(summary, model),
            key=self._key,
            whole=not (failure or (stopped and has_end)),
            promoted=summary.model if summary.promoted else None,
        )

    def _first_start(self) -> StartingPoint:
        plan, info = self._plan, self._source.info
        if not (plan.record and find_task(plan.task.kind).decodes):
            return StartingPoint(self._cued_classes())
        if plan.model:
            return starts.start_from(plan.model, plan.prior, plan.task, info, self._without)
        return starts.start_for_subject(self._subject, plan.prior, plan.task, info, self._without)

    def _cued_classes(self) -> tuple[str, ...]:
        plan, recording = self._plan, self._source.recording
        names = list(parse_classes(plan.classes).values() if plan.classes else plan.task.classes)
        if plan.record and recording and find_task(plan.task.kind).has_trials:
            found = (marker.label for marker in recording.markers)
            names = list(find_cues(found, plan.classes, recording.path.name).values())
        if len(set(names)) < 2:
            raise InputError("Calibration needs two or more classes, like --classes left,right.")
        return ordered(names)

    def _set_up(self, seed: int, reversal_evidence: float) -> EngineSetup:
        plan, source, start = self._plan, self._source, self._start
        starts.check_without(self._without, start, source.info)
        source.info.pick(plan.channels, needed_by="--channels")
        task = starts.task_with(plan.task, start)
        spec, cue_labels = find_task(task.kind), task.cue_labels
        if cue_labels is None and spec.has_trials:
            asked = live_cues(plan.classes, start)
            if source.recording and (source.recording.markers or plan.classes):
                cue_labels = recorded_cues(source.recording, plan.classes, start)
            elif plan.source_with_cues.cues and not source.lockstep:
                cue_labels = asked
        if cue_labels and own_targets(task.given(cue_labels=cue_labels)):
            raise InputError(
                f"Cues from outside name classes, and the targets of this {spec.name} run are not "
                "classes. Leave out --targets, or choose a task such as bar or centre-out."
            )
        task = spec.spelt_out(task.given(cue_labels=cue_labels))
        return EngineSetup(
            task=task,
            model=start.model,
            seed=seed,
            adapt=plan.adapt,
            without=self._without,
            reversal_evidence=reversal_evidence,
            yoke=self._yoke_for(task),
        )

    def _record(self) -> RunWriter:
        plan, info = self._plan, self._source.info
        left_out = {"protocol", "departures", "study"} | (
            set() if isinstance(plan.model, str) else {"model"}
        )
        header = RunHeader(
            started=datetime.now().astimezone(),
            subject=self._subject.id,
            info=info,
            other_streams=self._source.other_streams,
            setup=self._setup,
            targets=self._engine.task.paradigm.targets,
            software=software(),
            plan=plan.model_dump(mode="json", exclude=left_out),
            study=plan.study,
            protocol=plan.protocol,
            departures=plan.departures,
            prior=self._start.prior,
        )
        name = plan.out or self._subject.recording_name(self._setup.task.kind, header.started)
        self._warnings += [f"This run departs from the protocol: {how}." for how in plan.departures]
        self._warnings += check_room(name, info)
        self._key = header.key
        if plan.out:
            self._subject.journal.append(RunLinked(run=header.key, path=str(name.absolute())))
        return start_recording(name, header, numbered=plan.out is None)

    @property
    def _slot(self) -> Slot:
        slots, slot = self._engine.task.spec.slots, slot_for(self._start.classes)
        return slot if slot in slots else slots[0]

    def _current_model(self) -> Path | None:
        origin = self._start.model.origin if self._start.model else None
        simulated = self._source.info.simulated or bool(origin and origin.simulated)
        return current_or_none(self._subject, self._slot, simulated=simulated)

    def _keep(self, summary: Summary, model: Model | None) -> tuple[Summary, Model | None]:
        """Save what was learnt as a new version, and ask the gate to make it current."""
        trained_itself = self._start.model is None and summary.cued
        learnt = trained_itself or any(trial.adapted for trial in summary.trials)
        scored = any(trial.score is not None for trial in summary.trials)
        if not (model and summary.recording and scored and learnt):
            return summary, model
        from_file = self._source.recording is not None
        adaptation = Adaptation(self._current, from_file, self._engine.learning.disqualification)
        try:
            this_run = fingerprint(open_run(summary.recording).recording)
            trained_on = (*model.origin.trained_on, *self._start.trained_on, this_run)
            model = model.with_origin(
                subject=self._subject.id,
                simulated=model.origin.simulated or summary.simulated,
                trained_on=tuple(dict.fromkeys(trained_on)),
            )
            path, gate = submit(self._subject, model, self._slot, (self._key,), adaptation)
        except InputError as error:
            warning = f"The adapted model was not saved. {error}"
            return summary.given(warnings=(*summary.warnings, warning)), model
        return summary.given(model=path, promoted=gate.promoted, promotion=gate.reason), model

    def _continuation(self, summary: Summary, model: Model | None) -> Continuation | None:
        """What a doubted run has learnt goes no further. Once told, a reversal is judged anew."""
        learning, start = self._engine.learning, replace(self._start, warnings=())
        if not (model or start.learner):
            return None
        if not learning.disqualification:
            start = replace(start, model=model, learner=learning.learner)
        told = any(alert.kind is AlertKind.REVERSED for alert in summary.alerts)
        evidence = 1.0 if told else self._engine.results.reversal_evidence
        return Continuation(start, summary.model if summary.promoted else self._current, evidence)
