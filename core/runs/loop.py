"""What a live run and a replay share: each input to the engine, and each frame to its readers."""

import math
import time
from array import array
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Protocol

import numpy as np

from rolandic.core.decoders.model import Model
from rolandic.core.decoders.online.decoder import Decoder
from rolandic.core.engine.engine import Engine, EngineInput, EngineOutput
from rolandic.core.engine.stimulation import Dose
from rolandic.core.outputs.output import Output
from rolandic.core.recordings.run_file.run_log import AlertRaised, Event, Status, TrialEnded
from rolandic.core.recordings.run_file.summary import Latency, Summary
from rolandic.core.runs.fitter import Fitter
from rolandic.core.runs.permit import DevicePermit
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
from rolandic.core.tasks.alert import Alert
from rolandic.core.tasks.frame import Frame, Outcome, Phase, Trial
from rolandic.core.tasks.machine import Meters
from rolandic.core.tasks.score import Score

_MOST_NOTICES = 20
_PROVED = "The model has now proved usable, so the device may move."


class RunLog(Protocol):
    """Told all that goes into the engine and comes out of it: to record it, or to check it."""

    def add(self, item: Chunk | Event) -> None: ...

    def add_frame(self, frame: Frame, latency_ms: float, decoded: Frame | None) -> None: ...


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
        blinded: bool = False,
        armed: bool = False,
    ) -> None:
        """If `armed`, a trigger is armed as soon as the permit allows it."""
        self.engine = engine
        self.permit = DevicePermit(engine.newest_model(), engine.task.n_targets, blinded=blinded)
        self.is_late: Callable[[], bool] = lambda: False
        """Whether the frame that has just been made is of signal that is long past."""
        self._to_arm = armed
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
        self._refusal = ""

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

    def hop_by_hop(self, chunk: Chunk) -> Iterator[Chunk]:
        """Yield pieces that each complete at most one hop, if each is fed before the next."""
        start = 0
        while start < len(chunk.values):
            rows = slice(start, start + self.engine.clock.rows_to_next_hop)
            yield Chunk(chunk.values[rows], chunk.timestamps_s[rows], chunk.arrived_s)
            start = rows.stop

    def arm(self, armed: bool) -> None:
        """Obey the operator, as far as the permit allows."""
        self._to_arm = False
        if armed and self.permit.refusal:
            self.feed(Notice(text=self.permit.refusal))
        for output in self.outputs:
            output.arm(armed and not self.permit.refusal)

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
        if model and (learner := self.engine.learning.learner):
            model = learner.with_history(model)
        return model and model.with_origin(proved_online=self.permit.proved_online)

    def close(self) -> None:
        self._fitter.close()

    def summary(self, recording: Path | None, warnings: Sequence[str]) -> Summary:
        dose = Dose.of(self.engine.stimulation.events)
        if dose and not (dose.armed or self.permit.refusal):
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
        self._send(step)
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

    def _send(self, step: EngineOutput) -> None:
        frame = _at_rest(step.frame) if self.outputs and self.is_late() else step.frame
        for alert in frame.alerts:
            self.permit.add_alert(alert)
        refusal = self.permit.refusal
        if self.outputs and (refusal or self._to_arm):
            self._to_arm = self._to_arm and bool(refusal)
            for output in self.outputs:
                output.arm(not refusal)
        for output in self.outputs:
            output.send(_at_rest(frame) if refusal and output.is_device else frame)
        if trial := (step.decoded or frame).trial:
            self.permit.add_trial(trial)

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
        if self.permit.refusal != self._refusal and any(one.is_device for one in self.outputs):
            self._refusal = self.permit.refusal
            self.feed(Notice(text=self._refusal or _PROVED))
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


def _at_rest(frame: Frame) -> Frame:
    """Return the frame with nothing in it that anyone could act on."""
    scene = frame.scene
    phase = Phase.DONE if scene.phase is Phase.DONE else Phase.PAUSED
    scene = replace(scene.without_control(), phase=phase)
    return replace(frame, control=None, scene=scene)
