"""What a live run and a replay share: each input to the engine, and each frame to its readers."""

import math
import time
from array import array
from collections.abc import Sequence
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Protocol

import numpy as np

from rolandic.core.decoders.classes import class_positions
from rolandic.core.decoders.model import Model
from rolandic.core.decoders.online.decoder import Decoder
from rolandic.core.engine.engine import Engine, EngineInput, EngineOutput
from rolandic.core.engine.stimulation import Dose
from rolandic.core.outputs.lsl_player import REPLAY_PREFIX
from rolandic.core.outputs.output import Output, OutputContext
from rolandic.core.outputs.registry import check_outputs, open_output
from rolandic.core.recordings.run_file.run_log import AlertRaised, Event, Status, TrialEnded
from rolandic.core.recordings.run_file.summary import Latency, Summary
from rolandic.core.runs.fitter import Fitter
from rolandic.core.runs.plan import ReplayPlan, RunPlan
from rolandic.core.runs.updates import (
    Alerted,
    ModelLoaded,
    Scored,
    Stalled,
    Tick,
    TriggerStatus,
    Watch,
)
from rolandic.core.signals.inputs import Break, Chunk, Notice
from rolandic.core.signals.quality import Quality
from rolandic.core.signals.stream import StreamInfo
from rolandic.core.tasks.alert import Alert
from rolandic.core.tasks.frame import Frame, Outcome, Phase, Trial
from rolandic.core.tasks.meters import Meters
from rolandic.core.tasks.registry import find_task
from rolandic.core.tasks.score import Score
from rolandic.core.tasks.settings import TaskSettings

_MOST_NOTICES = 20


class RunLog(Protocol):
    """Told all that goes into the engine and comes out of it: to record it, or to check it."""

    def add(self, item: Chunk | Event) -> None: ...

    def add_frame(self, frame: Frame, latency_ms: float, decoded: Frame | None) -> None: ...


def open_outputs(
    stack: ExitStack,
    plan: RunPlan | ReplayPlan,
    task: TaskSettings,
    subject: str,
    info: StreamInfo,
    *,
    live: bool,
) -> list[Output]:
    """`live`: the signal comes from a device or a stream, which may yet be serving a file."""
    spec, n_axes = find_task(task.kind), class_positions(task.classes).shape[1]
    check_outputs(plan.outputs, spec, armed=plan.armed)
    in_person = live and not (info.simulated or info.name.startswith(REPLAY_PREFIX))
    context = OutputContext(spec, n_axes, subject, info.simulated, in_person)
    outputs = [stack.enter_context(closing(open_output(one, context))) for one in plan.outputs]
    for output in outputs:
        output.arm(plan.armed)
    return outputs


class RunLoop:
    """Feeds the engine, and hands each frame to the outputs, the log and the watcher."""

    def __init__(
        self,
        engine: Engine,
        watch: Watch,
        *,
        lockstep: bool,
        outputs: Sequence[Output] = (),
        log: RunLog | None = None,
    ) -> None:
        self.engine = engine
        self.watch = watch
        self.outputs = outputs
        self.frame: Frame | None = None
        self.arrived_s = 0.0
        """When the last sample of `frame` arrived."""
        self.trials: list[Trial] = []
        self.alerts: list[Alert] = []
        self._run_log = log
        self._fitter = Fitter(engine, lockstep=lockstep)
        self._latencies_ms = array("f")
        self.meters = Meters(engine.task, engine.info)
        self._status: tuple[str, tuple[Quality, ...]] = ("", ())
        self._announced: tuple[Decoder | None, int] = (None, 0)
        self._notices: dict[str, None] = {}
        self._problems: dict[int, str] = {}

    @property
    def done(self) -> bool:
        return self.engine.task.phase is Phase.DONE

    def feed(self, item: EngineInput) -> None:
        arrived_s = (isinstance(item, Chunk) and item.arrived_s) or time.perf_counter()
        if self._run_log and isinstance(item, Chunk):
            self._run_log.add(item)  # Before anything can go wrong with it.
        steps = self.engine.push(item)
        if self._run_log and not isinstance(item, Chunk):
            self._run_log.add(item)  # Only now is it sure that the engine accepts it.
        for step in steps:
            self._publish(step, arrived_s)
        if isinstance(item, Break):
            for output in self.outputs:
                output.halt()
            self.watch(Stalled(item.reason))
        elif isinstance(item, Notice):
            self._remember(item.text)
            self.watch(item)
        if steps and not self.done:
            self._check_outputs()
            if fitted := self._fitter.poll():
                self.feed(fitted)

    def log_stimulation(self) -> None:
        """Put what a trigger has done on the wall clock into the engine's log. Not for a replay."""
        stimulation = self.engine.stimulation
        events = [event for output in self.outputs for event in output.events()]
        for event in events:
            self.feed(stimulation.placed(event, self.engine.clock.rows))
        if events and (dose := Dose.of(stimulation.events, running=True)):
            self.watch(TriggerStatus(stimulation.armed, stimulation.on, dose))

    def announce_model(self) -> None:
        if decoder := self.engine.decoder:
            model, names = decoder.model(), tuple(decoder.feature_names)
            channels, weights = tuple(decoder.channels), decoder.weights.copy()
            self.watch(ModelLoaded(model.decoder, model.classes, channels, names, weights))
            self._announced = (decoder, len(channels))

    def last_model(self) -> Model | None:
        """Return the model that has learnt from every trial, waiting for its fit if need be."""
        model = self._fitter.finish() or self.engine.newest_model()
        learner = self.engine.learning.learner
        return learner.with_history(model) if model and learner else model

    def close(self) -> None:
        self._fitter.close()

    def summary(self, recording: Path | None, warnings: Sequence[str]) -> Summary:
        dose = Dose.of(self.engine.stimulation.events)
        if dose and not dose.armed:
            warnings = [*warnings, "The trigger was never armed. Use --arm, or Arm in the window."]
        duration_s = self.frame.time_s if self.frame else 0.0
        metrics = self.meters.metrics()
        unmeasured = "" if metrics else self.engine.task.spec.unmeasured
        told = [*warnings, *self._notices, *self._trial_warnings(), unmeasured]
        return Summary(
            **dict(Score.of(self.trials, self.engine.task.n_targets, duration_s)),
            task=self.engine.task.spec.name,
            recording=recording,
            simulated=self.engine.info.simulated,
            duration_s=duration_s,
            lost_samples=self.engine.clock.lost_samples,
            latency_ms=Latency.of(self._latencies_ms),
            alerts=self.alerts,
            without=self.engine.exclusions.by_operator,
            metrics=metrics,
            dose=dose,
            warnings=tuple(dict.fromkeys(filter(None, told))),
        )

    def _publish(self, step: EngineOutput, arrived_s: float) -> None:
        frame = self.frame = step.frame
        self.arrived_s = arrived_s
        latency_ms = (time.perf_counter() - arrived_s) * 1e3 if step.hop else math.nan
        for output in self.outputs:
            output.send(frame)
        if step.hop:
            self._latencies_ms.append(latency_ms)
        self.alerts += frame.alerts
        if self._run_log:
            self._log(self._run_log, step, latency_ms)
        decoder = self.engine.decoder
        changed = frame.weights is not None and decoder is not None
        if changed and decoder and self._announced != (decoder, len(decoder.channels)):
            self.announce_model()
        n_channels = len(self.engine.info.signal_columns)
        samples_uv = step.hop.samples_uv if step.hop else np.empty((0, n_channels))
        self.meters.add(frame, step.decoded, samples_uv)
        lost = self.engine.clock.lost_samples
        self.watch(
            Tick(frame, samples_uv, arrived_s, latency_ms if step.hop else 0.0, lost, step.body)
        )
        if frame.alerts:
            self.watch(Alerted(tuple(self.alerts)))
        if frame.trial:
            self.trials.append(frame.trial)
            self.watch(Scored(tuple(self.trials)))

    def _log(self, log: RunLog, step: EngineOutput, latency_ms: float) -> None:
        frame = step.frame
        if (frame.fault, frame.quality) != self._status:
            self._status = (frame.fault, frame.quality)
            named = zip(self.engine.info.signal_labels, frame.quality, strict=False)
            poor = {label: quality for label, quality in named if quality is not Quality.GOOD}
            log.add(Status(fault=frame.fault, quality=poor))
        if frame.trial:
            weights = None if frame.weights is None else frame.weights.tolist()
            ended = TrialEnded(trial=frame.trial, cue_row=step.cue_row, weights=weights)
            log.add(ended.given(decoded=step.decoded and step.decoded.trial))
        for alert in frame.alerts:
            log.add(AlertRaised(alert=alert))
        log.add_frame(frame, latency_ms, step.decoded)

    def _check_outputs(self) -> None:
        for index, output in enumerate(self.outputs):
            if (problem := output.problem) != self._problems.get(index, ""):
                self._problems[index] = problem
                if problem:
                    self.feed(Notice(text=problem))

    def _remember(self, text: str) -> None:
        if len(self._notices) < _MOST_NOTICES:
            self._notices[text] = None

    def _trial_warnings(self) -> list[str]:
        warnings = []
        if void := [trial.note for trial in self.trials if trial.outcome is Outcome.VOID]:
            reasons = "; ".join(list(dict.fromkeys(note.rstrip(".") for note in void))[:3])
            warnings.append(f"{len(void)} of {len(self.trials)} trials are void: {reasons}.")
        if kept := [t.note for t in self.trials if t.note and t.outcome is not Outcome.VOID]:
            reasons = ", ".join(dict.fromkeys(kept))
            warnings.append(f"{len(kept)} of {len(self.trials)} trials were not clean: {reasons}.")
        return warnings
