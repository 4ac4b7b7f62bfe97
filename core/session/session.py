"""A subject's runs on one open source, each going on from what the last has learnt."""

import math
import secrets
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from copy import deepcopy
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, Self

from rolandic.core.decoding.classes import Slot, slot_for
from rolandic.core.devices.outputs.registry import devices_among, open_outputs
from rolandic.core.devices.sources.source import SourceSettings
from rolandic.core.engine.commands import DropChannel
from rolandic.core.engine.engine import Engine
from rolandic.core.errors import InputError, RunError
from rolandic.core.io.run_file.summary import Summary
from rolandic.core.plugins import load_plugins
from rolandic.core.session.commands import Adjustment, Quit
from rolandic.core.session.continuation import Continuation, first_continuation, keep_model
from rolandic.core.session.cues import cue_warnings
from rolandic.core.session.initial_model import PRIOR, SELF_TRAINED
from rolandic.core.session.link import Link, frame_watch, graceful_shutdown
from rolandic.core.session.own_side import for_person, with_lesion
from rolandic.core.session.preflight import check_settings, preflight
from rolandic.core.session.program_run import Begun, ProgramRun
from rolandic.core.session.protocol_steps import lone_step
from rolandic.core.session.recorder import finish_recording, start_recording
from rolandic.core.session.run import Run
from rolandic.core.session.settings import RunSettings
from rolandic.core.session.source import SessionSource
from rolandic.core.session.subject_window import subject_window
from rolandic.core.session.updates import (
    NEVER_BEGAN,
    NextRun,
    RunFinished,
    SessionBreak,
    Started,
)
from rolandic.core.store.entries import ProofWithdrawn
from rolandic.core.store.people import person_of
from rolandic.core.store.store import Store, Subject, default_subject
from rolandic.core.store.subject import SubjectsInUse
from rolandic.core.tasks.alert import AlertKind
from rolandic.core.tasks.frame import Frame
from rolandic.core.tasks.registry import find_task
from rolandic.core.tasks.shipped import free
from rolandic.core.wake_lock import WakeLock

_NOT_PLAYED = 'The remaining runs were not played, after the alert "{}". Mend its cause first.'


@dataclass
class Step:
    """What each run of a protocol's step, or of a lone one, hands on to the next."""

    adjustments: list[Adjustment] = field(default_factory=list)
    continuation: Continuation | None = None
    complete: bool = False
    """Its last run did all its trials, or lasted its time."""


class Session:
    """Keeps the source open, and carries the model and its learner from run to run.

    `settings` are those of a session, such as `subject`, `profile` and `seed`. `on_frame` is called
    within each hop, so it must be quick. A command or a window gives its `link` instead. With
    `window`, runs show the subject's screen.
    """

    def __init__(
        self,
        source: str | Path | None = None,
        *,
        protocol: str | Path | None = None,
        on_frame: Callable[[Frame], None] | None = None,
        window: bool = False,
        link: Link | None = None,
        **settings: Any,
    ) -> None:
        self.link = link or Link(frame_watch(on_frame))
        self._shared = RunSettings().with_session({"source": source, **settings})
        load_plugins(self._shared.plugins)
        self._protocol = None if protocol is None else Path(protocol)
        self._source: SessionSource | None = None
        self._opened_as: SourceSettings | None = None
        self._in_use = SubjectsInUse()
        self._latest: RunSettings | None = None
        self._learnt: dict[Slot, tuple[RunSettings, Continuation]] = {}
        self._dropped: list[Adjustment] = []
        self._n_runs = 0
        self._busy = threading.RLock()
        self._running = self._closed = False
        self._window, self._shows = window, False
        self._has_speed = settings.get("speed") is not None
        self._started: ProgramRun | None = None
        self._begun: Begun | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def run(self, task: str = "cursor", *, window: bool | None = None, **settings: Any) -> Summary:
        """Run and record a task until it ends, or Ctrl-C stops it and the session.

        `settings` are those of the task, such as `model`, `trials`, `cue_s` and `targets`.
        """
        window = self._window if window is None else window
        summary = self._play_for_script(self._step_of(task, settings, paced=window), window)
        if summary.failure:
            raise RunError(summary.failure)
        return summary

    def start(
        self, task: str = "free", *, window: bool | None = None, **settings: Any
    ) -> ProgramRun:
        """Start a run as `run` does, and return it at once for the program's own loop."""
        step = self._step_of(task, settings, paced=True)
        if step.runs > 1:
            raise InputError("`start` gives one run. Leave out `runs=`, and start each in turn.")
        shows = self._window if window is None else window
        self._started = ProgramRun(self.link, partial(self._play_for_script, step, shows))
        return self._started

    def take_break(self, duration_s: float) -> None:
        """Let this much time pass, and record nothing."""
        self._refuse_second_run()
        settings = self._latest or lone_step(free.TASK.name, self._shared, {}, self._protocol)
        with self._scripted():
            self.wait(settings, Step(), duration_s)

    def close(self) -> None:
        """End and save a run that is going on, and release the source. Any thread may call it."""
        self._closed = True
        if self._running:
            self.link.send(Quit())
        with self._busy:
            if not self._running:  # Or this is `on_frame`, and the run has yet to end.
                self.release()
        if self._started:
            self._started.stop()

    def play_step(self, settings: RunSettings) -> Summary:
        """Play all of a lone step's runs, until one fails or is stopped. Return the last."""
        check_settings(settings)
        step, link = Step(), self.link
        for number in range(1, settings.runs + 1):
            summary = self.play(settings.adjusted(step.adjustments).numbered(number), step, number)
            if summary.failure or link.stopping or number == settings.runs:
                break
            break_s: float | None = settings.break_s
            if alert := _needs_operator(settings, summary):
                if not settings.watched:
                    return summary.replace(failure=_NOT_PLAYED.format(alert))
                break_s = None
            if break_s != 0:
                link.watch(SessionBreak(number + 1, settings.runs, break_s))
                self.wait(settings, step, break_s)
                link.orders.clear()
                if link.stopping:
                    break
        return summary

    def play(self, settings: RunSettings, step: Step, number: int) -> Summary:
        """Play a step's run of this number. Bad input is refused before anything is written."""
        self.link.blinding = settings.blinding
        self.link.watch(NextRun(number, settings.runs, settings))
        settings, seed = settings.adjusted(self._dropped), self._seed(settings)
        source, subject = self.open(settings, seed)
        settings = for_person(settings, person_of(subject), source)
        if source.ended:
            raise InputError(f"{settings.source.spec} has no signal left. Ask for fewer runs.")
        if not (step.continuation and settings.model):
            step.continuation = self._continuation(
                settings, subject, simulated=source.info.simulated
            )
        summary = self._play(settings, step, subject, seed)
        self._n_runs += 1
        if step.continuation:
            self._learnt[slot_for(step.continuation.start.classes)] = settings, step.continuation
        self.link.watch(RunFinished(summary))
        return summary

    def wait(self, settings: RunSettings, step: Step, duration_s: float | None) -> None:
        """Show the signal until the time is up or an order comes, and record nothing."""
        seed, look = self._seed(settings), Step(step.adjustments)
        _, subject = self.open(settings, seed)
        until_s = time.monotonic() + (math.inf if duration_s is None else duration_s)

        def is_over() -> bool:
            return bool(self.link.orders) or time.monotonic() >= until_s

        if failure := self._play(settings.signal_check(), look, subject, 0, is_over).failure:
            raise RunError(failure)

    def open(self, settings: RunSettings, seed: int | None = None) -> tuple[SessionSource, Subject]:
        """Open the source, unless it is open already."""
        load_plugins(settings.plugins)
        if self.link.stopping:
            raise RunError(NEVER_BEGAN)
        store = Store(settings.data_dir)
        named = store.subject(settings.subject) if settings.subject is not None else None
        wanted = settings.source_with_cues
        wanted = with_lesion(wanted, person_of(named)) if named else wanted
        if self._source is None or wanted != self._opened_as:
            self.release()
            self._opened_as = wanted
            seed = self._seed(settings) if seed is None else seed
            self._source = SessionSource.open(self._opened_as, seed, self.link)
        simulated = self._source.info.simulated
        return self._source, named or store.subject(default_subject(simulated=simulated))

    def release(self) -> None:
        """Let go of the source and the subject. Another run would open them again."""
        if self._source:
            self._source.close()
            self._source = None
        self._in_use.close()

    def _play(
        self,
        settings: RunSettings,
        step: Step,
        subject: Subject,
        seed: int,
        is_over: Callable[[], bool] | None = None,
    ) -> Summary:
        """Check, record and play one run, and keep what it has learnt. A break has `is_over`."""
        source = self._source
        assert source
        prepared = preflight(settings, source, subject, seed, step.continuation)
        start, task, warnings = prepared.start, prepared.setup.task, prepared.warnings
        # The learner is copied, so that what a faulty run teaches it can be forgotten.
        engine = Engine(source.info, prepared.setup, deepcopy(start.learner))
        before = step.continuation
        if settings.decodes and not before:
            before = first_continuation(subject, start, engine)
        self.link.blinding = settings.blinding
        watch, blinded = self.link.watch, settings.blinded
        shown = (settings.watched or self._shows) and settings.needs_screen
        if shown and (hands := engine.task.scene().hands):
            self.link.wait_for_poses(hands[0])
        source.begin(between_runs=is_over is not None)
        with ExitStack() as stack:
            outputs = stack.enter_context(open_outputs(settings.outputs, prepared.context))
            writer = path = None
            if settings.record:
                writer, more = start_recording(
                    settings, source, subject, prepared, engine, self._in_use
                )
                path, warnings = stack.enter_context(closing(writer)).path, warnings + more
            run = Run(settings, engine, source, watch, outputs=outputs, log=writer, blinded=blinded)
            stack.callback(run.close)
            n_targets, n_trials = engine.task.n_targets, engine.task.n_trials
            facts = source.info, path, n_targets, n_trials
            watch(Started(*facts, warnings=warnings, leaked=start.leaked))
            run.announce_model()
            if self._begun:
                self._begun(engine.task, source.lockstep and not settings.speed)
            failure = run.play(
                settings.replace(watched=True) if self._shows else settings,
                self.link,
                is_over or (lambda: bool(writer and writer.error)),
            )
            summary = run.summary(path, [*warnings, *cue_warnings(task, run.tally.trials)])
            summary = summary.replace(failure=failure)
            if writer:  # The file is whole before a device can fail on closing.
                summary = finish_recording(writer, summary, run.tally.meters.decoded_metrics())
            if run.error:
                raise run.error
            model = run.last_model()
        summary = summary.as_leaked() if start.leaked else summary
        step.adjustments += run.adjustments
        self._dropped += [one for one in run.adjustments if isinstance(one, DropChannel)]
        step.complete = not summary.failure and _reached_its_end(settings, engine, summary)
        first = prepared.setup.model
        if first and first.origin.proved_online and not run.outputs.permit.proved_online:
            subject.journal.append(ProofWithdrawn(last_trained_on=first.origin.last_trained_on))
        elif first and settings.blinded:
            subject.journal.append(ProofWithdrawn(last_trained_on=None))
        if before:
            summary, step.continuation = keep_model(
                settings, source, subject, before, engine, model, summary
            )
        return self.link.blinding.apply(summary)

    def _step_of(self, task: str, values: dict[str, Any], *, paced: bool) -> RunSettings:
        """If `paced`, a file or the simulator runs in real time, unless it was given a speed."""
        self._refuse_second_run()
        self._latest = lone_step(find_task(task).name, self._shared, values, self._protocol)
        return self._latest.replace(speed=1) if paced and not self._has_speed else self._latest

    def _refuse_second_run(self) -> None:
        if self._started:
            if self._started.running:
                raise InputError(
                    "A run of this session is still going on. Call its `stop()` first."
                )
            self._started.stop()

    def _play_for_script(
        self, settings: RunSettings, window: bool, begun: Begun | None = None
    ) -> Summary:
        with self._scripted(), ExitStack() as stack:
            self._shows, self._begun = window, begun
            stack.callback(self._end_for_script)
            if window:
                stack.enter_context(subject_window(self.link, settings))
            return self.play_step(settings)

    def _end_for_script(self) -> None:
        if self._shows:
            self.link.forget_commands()
        self._shows, self._begun = False, None

    @contextmanager
    def _scripted(self) -> Iterator[None]:
        """Let Ctrl-C, or `close` from any thread, end what a script has started."""
        with self._busy, graceful_shutdown(self.link, self.release):
            self._running, awake = True, WakeLock()
            try:
                if self._closed:
                    raise InputError("The session is closed. Open a new one.")
                yield
            finally:
                awake.release()
                self._running = False
                if self._closed:
                    self.release()

    def _seed(self, settings: RunSettings) -> int:
        return secrets.randbelow(2**31) if settings.seed is None else settings.seed + self._n_runs

    def _continuation(
        self, settings: RunSettings, subject: Subject, *, simulated: bool
    ) -> Continuation | None:
        """Return what a run with no calibration has learnt, or the current model's learner."""
        spec, model = find_task(settings.model_task.kind), settings.model
        for slot, (earlier, left) in self._learnt.items() if settings.decodes else ():
            fits = spec.instead or not spec.refusal(left.start.classes)
            if model is None and slot in spec.slots and fits:
                was_current = earlier.model is None or (left.saved and left.saved == left.current)
                if was_current and left.current == subject.model_for(spec, simulated=simulated):
                    return left
            elif model in (PRIOR, SELF_TRAINED) and _start_of(settings) == _start_of(earlier):
                return left
        return None


def _needs_operator(settings: RunSettings, summary: Summary) -> AlertKind | None:
    """Return an alert after which the next run must not begin by itself."""
    drives = devices_among(settings.outputs, find_task(settings.task.kind))
    kinds = (alert.kind for alert in summary.alerts)
    return next((k for k in kinds if k is AlertKind.REVERSED or (drives and k.spoils_signal)), None)


def _start_of(settings: RunSettings) -> object:
    options = settings.task.options if settings.model == SELF_TRAINED else None
    return settings.model, settings.prior, options


def _reached_its_end(settings: RunSettings, engine: Engine, summary: Summary) -> bool:
    duration_s = settings.duration_s or engine.task.spec.duration_s
    if duration_s and summary.duration_s >= duration_s:
        return True
    return engine.task.trials_left == 0 if engine.task.n_trials else not duration_s
