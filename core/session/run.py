"""The loop of a run: each input to the engine, and each frame to the outputs, file and watcher."""

import math
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Protocol

import numpy as np

from rolandic.core.decoding.model import Model
from rolandic.core.decoding.online.decoder import Decoder
from rolandic.core.devices.outputs.output import Output
from rolandic.core.devices.sources.source import Source
from rolandic.core.engine.alerts.result_alerts import ResultAlerts
from rolandic.core.engine.commands import SetAdapt, SetGain, SetOption, Stop, Unseen
from rolandic.core.engine.engine import Engine, EngineInput, EngineOutput
from rolandic.core.engine.program import BeginTrial, EndTrial, Mark, ProgramInput
from rolandic.core.engine.stimulation import Dose
from rolandic.core.errors import InputError, RunError
from rolandic.core.io.run_file.run_log import (
    NOTE_PREFIX,
    AlertRaised,
    Event,
    Status,
    TrialEnded,
)
from rolandic.core.io.run_file.run_writer import RunWriter
from rolandic.core.io.run_file.summary import Summary
from rolandic.core.plugins import plugin_failure
from rolandic.core.session import commands
from rolandic.core.session.commands import Adjustment, Command
from rolandic.core.session.fitter import Fitter
from rolandic.core.session.link import Link
from rolandic.core.session.live.patterns import WeightHistory
from rolandic.core.session.outputs import DevicePermit, Outputs
from rolandic.core.session.pacing import FROZEN_S, LagMonitor, Pace, ScreenMonitor, realtime
from rolandic.core.session.settings import ReplaySettings, RunSettings
from rolandic.core.session.tally import Tally
from rolandic.core.session.updates import (
    Alerted,
    ModelLoaded,
    Scored,
    Stalled,
    Tick,
    TriggerStatus,
    Watch,
)
from rolandic.core.signal.inputs import Break, Chunk, Marker, Notice, SourceInput
from rolandic.core.signal.quality import Quality
from rolandic.core.tasks.alert import Alert, AlertKind, ShownAlert
from rolandic.core.tasks.frame import Frame, Phase

GIVE_UP_S = 60.0
"""A run ends after this long without a sample if nobody watches, or with a failing decoder."""
_NEVER_ARMED = "The trigger was never armed. Give `arm=True`, or press Arm in the window."


class RunLog(Protocol):
    """Told all that goes into the engine and comes out of it: to record it, or to check it."""

    def add(self, item: Chunk | Event) -> None: ...

    def add_frame(self, frame: Frame, latency_ms: float, decoded: Frame | None) -> None: ...


class Run:
    """An engine at work on a source. `play` reads that source; a replay calls `feed` itself."""

    def __init__(
        self,
        settings: RunSettings | ReplaySettings,
        engine: Engine,
        source: Source,
        watch: Watch,
        *,
        outputs: Sequence[Output] = (),
        log: RunLog | None = None,
        blinded: bool = False,
    ) -> None:
        self.engine = engine
        engine.evidence.blinded = blinded
        self._in_study = isinstance(settings, RunSettings) and settings.study is not None
        permit = DevicePermit(engine.newest_model(), engine.task.n_targets, blinded=blinded)
        self.outputs = Outputs(outputs, permit, armed=settings.armed)
        self.tally = Tally(engine)
        self.pace = Pace(source.info.rate_hz, settings.speed if source.lockstep else None)
        self.frame: Frame | None = None
        self.adjustments: list[Adjustment] = []
        self.error: Exception | None = None
        """One that nobody foresaw, to be raised again once the run is saved."""
        self._source, self._watch, self._log, self._blinded = source, watch, log, blinded
        self._fitter = Fitter(engine, lockstep=source.lockstep)
        self._lag, self._screen = LagMonitor(source), ScreenMonitor()
        self._live = log is not None and not source.lockstep
        self._began_s = self._arrived_s = time.perf_counter()
        self._unseen = False
        self._status: tuple[str, tuple[Quality, ...]] = ("", ())
        self._shown_alerts: list[Alert] = []
        has_shown_results = blinded and isinstance(settings, RunSettings) and settings.task.feedback
        targets = engine.task.paradigm.targets
        self._shown_results = ResultAlerts(targets, 1.0) if has_shown_results else None
        self._announced: tuple[Decoder | None, int] = (None, 0)
        self._weights = WeightHistory()

    @property
    def done(self) -> bool:
        return self.engine.task.phase is Phase.DONE

    def play(self, settings: RunSettings, link: Link, until: Callable[[], bool]) -> str:
        """Read the source and obey the operator to the end. Return why that came early, if so."""
        failure = ""
        with realtime():
            try:
                failure = self._read_to_end(settings, link, until)
                if not (failure or self.done):
                    self.feed(Stop())
            except (InputError, RunError) as error:
                failure = str(error)
            except Exception as error:
                failure = plugin_failure(error)
                self.error = None if failure else error
                failure = f"{failure or f'The run failed ({error!r}).'} The recording is saved."
            finally:
                self.outputs.halt()
                self._log_stimulation()
        if not self.done:
            with suppress(Exception):  # What has ended the run may fail again.
                self.feed(Stop())
        return failure

    def feed(self, item: EngineInput) -> None:
        arrived_s = (isinstance(item, Chunk) and item.arrived_s) or time.perf_counter()
        if self._log and isinstance(item, Chunk):
            self._log.add(item)  # Before anything can go wrong with it.
        steps = self.engine.push(item)
        if self._log and not isinstance(item, Chunk):
            self._log.add(item)  # Only now is it sure that the engine accepts it.
        for step in steps:
            self._publish(step, arrived_s)
        if isinstance(item, Break):
            self.outputs.halt()
            if not item.planned:
                self._watch(Stalled(item.reason))
        elif isinstance(item, Notice):
            self.tally.add_notice(item.text)
            self._watch(item)
        if steps and not self.done:
            for text in self.outputs.announcements():
                self._watch(Notice(text=text))
            for text in self.outputs.status_changes():
                self.feed(Notice(text=text))
            if fitted := self._fitter.poll():
                self.feed(fitted)

    def hop_by_hop(self, chunk: Chunk) -> Iterator[Chunk]:
        """Yield pieces that each complete at most one hop, if each is fed before the next."""
        start = 0
        while start < len(chunk.values):
            rows = slice(start, start + self.engine.clock.rows_to_next_hop)
            yield Chunk(chunk.values[rows], chunk.timestamps_s[rows], chunk.arrived_s)
            start = rows.stop

    def announce_model(self) -> None:
        if decoder := self.engine.decoder:
            weighted = self._weights.add(decoder, len(self.tally.trials))
            model, channels = weighted.model, decoder.channels
            self._watch(ModelLoaded(model.decoder, model.classes, channels, len(decoder.weights)))
            self._watch(weighted)
            self._announced = (decoder, len(channels))

    def last_model(self) -> Model | None:
        """Return the model that has learnt from every trial, waiting for its fit if need be."""
        model = self._fitter.finish() or self.engine.newest_model()
        return model and model.with_origin(proved_online=self.outputs.permit.proved_online)

    def summary(self, recording: Path | None, warnings: Sequence[str]) -> Summary:
        dose = Dose.of(self.engine.stimulation.events)
        forgotten = dose and not (dose.armed or self.outputs.permit.refusal)
        return self.tally.summary(recording, [*warnings, _NEVER_ARMED if forgotten else ""])

    def close(self) -> None:
        self._fitter.close()

    def _read_to_end(self, settings: RunSettings, link: Link, until: Callable[[], bool]) -> str:
        task, faults, lag = self.engine.task, self.engine.decoder_faults, self._lag
        duration_s = settings.duration_s or task.spec.duration_s or math.inf
        watched = settings.watched and settings.needs_screen
        self.pace.restart(self.pace.speed)
        lag.restart()
        while not (self.done or until()) and (inputs := lag.read()) is not None:
            self.pace.advance(lag.queued)
            while not (self.pace.due or self.done):
                self._obey(link, self.pace.due_s)
            # Even with no window, no cue or feedback must pass in what queued at the start.
            is_shown = watched or (self.frame is None and (task.own_cues or settings.outputs))
            if is_shown and not self._source.lockstep and lag.queued_s > FROZEN_S:
                self._unseen = True  # Until `_obey` next looks at the screen.
                self.feed(Unseen(unseen=True, backlog=True))
            self._feed_all(inputs, duration_s, watched=watched)
            self._obey(link)
            if self.tally.duration_s >= duration_s:
                break
            if settings.record and not watched and lag.silent_s > GIVE_UP_S:
                if self.tally.trials and task.n_trials is None:
                    break  # Another program gave the cues, and has finished.
                return (
                    f"No sample came for {GIVE_UP_S:.0f} s, so the run was ended and saved. "
                    "Check the amplifier and the program that streams it, then start a new run."
                )
            if faults.fault and faults.failing_s > GIVE_UP_S and task.own_cues:
                return (
                    f"No trial could be finished for {GIVE_UP_S:.0f} s, so the run was ended and "
                    f"saved. {faults.fault}"
                )
        return ""

    def _feed_all(self, inputs: list[SourceInput], duration_s: float, *, watched: bool) -> None:
        before = self.frame
        for item in inputs:
            if self._live and isinstance(item, Chunk) and item.stream is None:
                for piece in self.hop_by_hop(item):
                    if self.tally.duration_s >= duration_s:
                        break
                    if stale := self._lag.change():
                        self.feed(stale)
                    with self._lag.working_on(len(piece.values)):
                        self.feed(piece)
            elif not isinstance(item, Chunk) or len(item.values):
                self.feed(item)
        if self.frame and self.frame is not before:
            self._source.show(self.frame.scene)
            if watched:
                self._screen.sent(self.frame.hop, self._arrived_s)

    def _publish(self, step: EngineOutput, arrived_s: float) -> None:
        frame, engine = step.frame, self.engine
        self.frame, self._arrived_s = frame, arrived_s
        latency_ms = (time.perf_counter() - arrived_s) * 1e3 if step.hop else math.nan
        late = self._live and self._lag.is_late()
        self.outputs.send(step, late=late)
        if self._log:
            self._log_findings(self._log, step, latency_ms)
        decoder = engine.decoder if frame.weights is not None else None
        if decoder and self._announced != (decoder, len(decoder.channels)):
            self.announce_model()
        n_channels = len(engine.info.signal_columns)
        samples_uv = step.hop.samples_uv if step.hop else np.empty((0, n_channels))
        self.tally.add(step, samples_uv, latency_ms)
        lost, latency_ms = engine.clock.lost_samples, latency_ms if step.hop else 0.0
        if late and frame.command:  # A script would act on it.
            frame = replace(frame, command=None)
        self._watch(Tick(frame, samples_uv, arrived_s, latency_ms, lost, step.body))
        if self._is_shown_reversed(frame) or frame.alerts:
            alerts = sorted([*self.tally.alerts, *self._shown_alerts], key=lambda one: one.time_s)
            self._watch(Alerted(tuple(alerts)))
        if frame.trial:
            self._watch(Scored(tuple(self.tally.trials)))
        if engine.decoder and (frame.trial or frame.weights is not None):
            self._watch(self._weights.add(engine.decoder, len(self.tally.trials)))

    def _is_shown_reversed(self, frame: Frame) -> bool:
        """Under blinding, `reversed` pauses and disarms by the results that everyone can see."""
        results = self._shown_results
        for alert in results.push(frame.trial, frame.time_s) if results and frame.trial else ():
            if alert.kind is AlertKind.REVERSED:
                self._shown_alerts.append(ShownAlert(**dict(alert)))
                self.tally.add_notice(alert.message)
                self.outputs.permit.disarm_after(alert.kind)
                return True
        return False

    def _log_findings(self, log: RunLog, step: EngineOutput, latency_ms: float) -> None:
        frame = step.frame
        if (frame.fault, frame.quality) != self._status:
            self._status = (frame.fault, frame.quality)
            named = zip(self.engine.info.signal_labels, frame.quality, strict=False)
            poor = {label: quality for label, quality in named if quality is not Quality.GOOD}
            log.add(Status(fault=frame.fault, quality=poor))
        if frame.trial:
            weights = None if frame.weights is None else frame.weights.tolist()
            ended = TrialEnded(trial=frame.trial, cue_row=step.cue_row, weights=weights)
            log.add(ended.replace(decoded=step.decoded and step.decoded.trial))
        for alert in frame.alerts:
            log.add(AlertRaised(alert=alert))
        log.add_frame(frame, latency_ms, step.decoded)

    def _log_stimulation(self) -> None:
        """Put what a trigger has done on the wall clock into the engine's log."""
        stimulation, events = self.engine.stimulation, self.outputs.trigger_events()
        for event in events:
            self.feed(stimulation.placed(event, self.engine.clock.rows))
        if events and (dose := Dose.of(stimulation.events, running=True)):
            self._watch(TriggerStatus(stimulation.armed, stimulation.on, dose))

    def _obey(self, link: Link, until_s: float = 0.0) -> None:
        for command in link.commands(until_s):
            if not self.done and self._do(command) and isinstance(command, Adjustment):
                self.adjustments.append(command)
        for output, item in self.outputs.inputs():
            if refusal := self._take(item):
                output.refused(item, refusal)
        if self._screen.unseen != self._unseen and not self.done:
            self._unseen = not self._unseen
            self.feed(Unseen(unseen=self._unseen))
        self._log_stimulation()

    def _take(self, item: ProgramInput) -> str:
        """Log a program's mark or trial, or return why not."""
        if self.done:
            return "The run has ended."
        if self._in_study and not isinstance(item, Mark):
            return "A study's trials are those of its protocol. Send only marks."
        try:
            self.feed(item)
        except InputError as error:
            return str(error)
        return ""

    def _do(self, command: Command) -> bool:
        """Carry out an operator's command, and return whether it was accepted."""
        match command:
            case commands.Drawn(hop=hop, at_s=at_s):
                delay_ms = self._screen.drawn(hop, at_s)
                if isinstance(self._log, RunWriter) and delay_ms is not None:
                    self._log.add_drawn(hop, delay_ms)
            case Unseen(unseen=unseen):
                self._screen.hidden = unseen
            case commands.Intend(direction=direction):
                # A cursor that ignored the arrow keys would give sham away.
                self._source.intend(None if self._blinded else direction)
            case commands.Arm(armed=armed, at_s=at_s):
                if refusal := self.outputs.arm(armed and at_s >= self._began_s):
                    self.feed(Notice(text=refusal))
            case commands.SetSpeed(speed=speed):
                self.pace.restart(speed if self._source.lockstep else None)
            case commands.Annotate(text=text):
                self.feed(Marker(label=NOTE_PREFIX + text, row=self.engine.clock.rows))
            case Mark() | BeginTrial() | EndTrial():
                if refusal := self._take(command):
                    self.feed(Notice(text=refusal))
            case commands.Seek() | commands.Order() | commands.PosesDrawn() | commands.Quit():
                pass
            case SetGain() | SetOption() | SetAdapt() if self._blinded:
                self._watch(Notice(text="The settings are locked while the study is blinded."))
                return False
            case SetOption() if self._log is None:
                pass  # In a break, it is meant for the next run's task.
            case _:
                try:
                    self.feed(command)
                except InputError as error:
                    self.feed(Notice(text=str(error)))
                    return False
        return True
