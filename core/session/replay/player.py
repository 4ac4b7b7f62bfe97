"""Playing a recording through the engine, at any speed and from any moment."""

from collections.abc import Iterator, Sequence
from contextlib import closing

from rolandic.core.decoding.classes import class_of
from rolandic.core.devices.outputs.output import Output
from rolandic.core.devices.outputs.registry import open_outputs
from rolandic.core.devices.sources.file import FileSource
from rolandic.core.engine.commands import Pause, Resume, Stop
from rolandic.core.engine.engine import Engine
from rolandic.core.io.recording import Recording
from rolandic.core.io.run_file.run_log import (
    Checksum,
    Event,
    Finding,
)
from rolandic.core.io.run_file.summary import Summary
from rolandic.core.plugins import load_plugins
from rolandic.core.session.commands import Seek, SetSpeed
from rolandic.core.session.cues import cue_warnings
from rolandic.core.session.link import Link
from rolandic.core.session.pacing import Pace, realtime
from rolandic.core.session.preflight import check_devices, output_context
from rolandic.core.session.replay.script import ReplayScript, build_script
from rolandic.core.session.replay.verifier import Verifier
from rolandic.core.session.run import Run
from rolandic.core.session.settings import ReplaySettings
from rolandic.core.session.updates import Alerted, AtEnd, Scored, Started, Update
from rolandic.core.signal.inputs import Chunk
from rolandic.core.store.store import blinding_of, default_subject

LEAD_IN_S = 17.0
"""After a seek, a watcher is sent this much of what came before: more than any plot shows."""


def run_replay(settings: ReplaySettings, link: Link, recording: Recording | None = None) -> Summary:
    load_plugins(settings.plugins)
    script = build_script(settings, recording)
    info = script.recording.info
    Engine(info, script.setup)  # Any refusal comes before an output is opened.
    subject = settings.subject or default_subject(simulated=info.simulated)
    context = output_context(script.setup.task, subject, FileSource(script.recording))
    link.blinding = blinding_of(script.run)
    check_devices(settings, script.setup, context, blinded=link.blinding.blinded)
    with open_outputs(settings.outputs, context) as outputs:
        return _Player(settings, script, link, outputs).play()


class _Player:
    """Paces a replay. The engine adapts, so a seek computes all that came before its target."""

    def __init__(
        self, settings: ReplaySettings, script: ReplayScript, link: Link, outputs: Sequence[Output]
    ):
        self._settings = settings
        self._script = script
        self._link = link
        self._outputs = outputs
        self._rate_hz = script.recording.info.rate_hz
        self._warnings = (*script.recording.warnings, *script.warnings)
        self._pace = Pace(self._rate_hz, settings.speed)
        self._paused = self._stopped = self._rewind = self._quiet = False
        self._seek_s: float | None = None

    def play(self) -> Summary:
        recording, announced = self._script.recording, False
        while True:
            engine, recorded = self._script.new_engine(), self._script.run
            verifier = Verifier(recorded, engine) if self._settings.verify and recorded else None
            with closing(self._new_run(engine, verifier)) as run, realtime():
                if not announced:
                    task, marks, announced = run.engine.task, self._marks(), True
                    facts = (task.n_targets, len(marks) or None, recording.duration_s, marks)
                    notes = self._warnings, self._script.start.leaked
                    self._link.watch(Started(recording.info, recording.path, *facts, *notes))
                run.announce_model()
                whole = self._play_once(run, verifier)
                summary = self._summary(run, verifier, whole=whole)
                if self._settings.hold and not (self._stopped or self._rewind):
                    self._link.watch(AtEnd(summary))
                    while not (self._stopped or self._rewind):
                        self._handle_commands(run, float("inf"), at_end=True)
            if not self._rewind or self._stopped:
                return self._link.blinding.apply(summary)

    def _new_run(self, engine: Engine, verifier: Verifier | None) -> Run:
        source, outputs = FileSource(self._script.recording), self._outputs
        return Run(
            self._settings,
            engine,
            source,
            self._watch,
            outputs=outputs,
            log=verifier,
            blinded=self._link.blinding.blinded,
        )

    def _play_once(self, run: Run, verifier: Verifier | None) -> bool:
        """Play from the start, and return whether the end was reached."""
        self._rewind = False
        self._pace.restart(self._pace.speed)
        for event in self._hop_by_hop(run):
            if isinstance(event, Chunk):
                self._wait(run, len(event.values))
            if self._stopped or self._rewind or (verifier and verifier.difference):
                return False
            if isinstance(event, Checksum) and verifier:
                verifier.add(event)
            elif not isinstance(event, Finding):
                run.feed(event)
        self._finish_seek(run)
        if not (self._script.run or run.done):
            run.feed(Stop())
        return True

    def _hop_by_hop(self, run: Run) -> Iterator[Chunk | Event]:
        for event in self._script.events():
            yield from run.hop_by_hop(event) if isinstance(event, Chunk) else [event]

    def _wait(self, run: Run, n_samples: int) -> None:
        """Return when the next samples are due."""
        self._handle_commands(run, 0.0)
        now_s = self._now_s(run)
        if self._seek_s is not None and now_s >= self._seek_s:
            self._finish_seek(run)
        if self._seek_s is None:
            self._pace.advance(n_samples)
        while self._seek_s is None and not self._stopped and (self._paused or not self._pace.due):
            self._handle_commands(run, float("inf") if self._paused else self._pace.due_s)
        self._set_quiet(run, self._seek_s is not None and now_s < self._seek_s - LEAD_IN_S)
        run.outputs.muted = self._seek_s is not None
        for output, item in run.outputs.inputs():
            output.refused(item, "A replay takes no marks and no trials.")

    def _set_quiet(self, run: Run, quiet: bool) -> None:
        """What was missed comes before the lead-in, whose frames a new model would clear."""
        was_quiet, self._quiet = self._quiet, quiet
        if was_quiet and not quiet:
            run.announce_model()

    def _finish_seek(self, run: Run) -> None:
        if self._seek_s is not None:
            self._seek_s = None
            self._set_quiet(run, False)
            self._link.watch(Scored(tuple(run.tally.trials)))
            self._link.watch(Alerted(tuple(run.tally.alerts)))
            self._pace.restart(self._pace.speed)

    def _handle_commands(self, run: Run, until_s: float, *, at_end: bool = False) -> None:
        for command in self._link.commands(until_s):
            match command:
                case Stop():
                    self._stopped = True
                case Pause() | Resume():
                    self._paused = isinstance(command, Pause)
                    self._pace.restart(self._pace.speed)
                case SetSpeed(speed=speed):
                    self._pace.restart(speed)
                case Seek(time_s=time_s):
                    self._seek_s = time_s
                    self._rewind = self._rewind or at_end or time_s < self._now_s(run)
            if isinstance(command, Pause | Seek):
                run.outputs.halt()

    def _now_s(self, run: Run) -> float:
        return run.frame.time_s if run.frame else 0.0

    def _watch(self, update: Update) -> None:
        (self._link.passed_over if self._quiet else self._link.watch)(update)

    def _marks(self) -> tuple[tuple[float, str], ...]:
        if self._script.run:
            return tuple((trial.onset_s, trial.target) for trial in self._script.run.trials)
        cue_labels = self._script.setup.task.cue_labels
        named = (
            (
                marker.row / self._rate_hz,
                class_of(marker.label, cue_labels) if cue_labels else marker.label,
            )
            for marker in self._script.recording.markers
        )
        return tuple((time_s, name) for time_s, name in named if name)

    def _summary(self, run: Run, verifier: Verifier | None, *, whole: bool) -> Summary:
        uncued = cue_warnings(self._script.setup.task, run.tally.trials) if whole else ()
        summary = run.summary(self._script.recording.path, (*self._warnings, *uncued))
        summary = summary.as_leaked() if self._script.start.leaked else summary
        if verifier is None:
            return summary
        verified, how = False, "The replay was stopped before its end."
        if whole or verifier.difference:
            verified, how = verifier.conclude()
        return summary.model_copy(update={"verified": verified, "verification": how})
