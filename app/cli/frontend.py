"""Where a command's runs take place: in windows, or headless in the terminal."""

from collections.abc import Callable, Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from typing import Protocol, TypeVar

from rolandic.app.cli.scores import alert_line
from rolandic.app.cli.terminal import progress_bar, say
from rolandic.app.gui.probe import display_problem
from rolandic.core.errors import InputError
from rolandic.core.io.run_file.summary import Summary
from rolandic.core.progress import Progress
from rolandic.core.session.link import Link, stopping_on_signals
from rolandic.core.session.settings import ReplaySettings, RunSettings
from rolandic.core.session.updates import (
    NextRun,
    RunFinished,
    SessionBreak,
    SessionState,
    Started,
    Tick,
    Update,
    Watch,
)
from rolandic.core.signal.inputs import Notice
from rolandic.core.tasks.frame import Phase, Trial

T = TypeVar("T")


class Frontend(Protocol):
    """What a command shows its runs and its waits in."""

    @property
    def closed(self) -> bool:
        """The user has asked to stop, so no further step should begin."""

    def run(
        self, settings: RunSettings | ReplaySettings, title: str = "", watch: Watch | None = None
    ) -> Summary: ...

    def wait(self, title: str, work: Callable[[Progress], T]) -> T: ...


def gather_into(summaries: list[Summary]) -> Watch:
    """Return a watch that keeps each finished run's summary, even if a later run is refused."""

    def gather(update: Update) -> None:
        if isinstance(update, RunFinished):
            summaries.append(update.summary)

    return gather


def wants_window(*, headless: bool) -> bool:
    """Find out before any device is touched, since Qt aborts the program if it cannot start."""
    if not headless and (problem := display_problem()):
        raise InputError(problem)
    return not headless


def window_if_possible(*, headless: bool) -> bool:
    """For the demo and replays, where no subject waits for a screen."""
    if not headless and (problem := display_problem()):
        say(f"{problem}\nRunning headless instead.")
        return False
    return not headless


@contextmanager
def open_frontend(*, windowed: bool) -> Iterator[Frontend]:
    if windowed:
        from rolandic.app.gui.launch import command_window

        with command_window() as windows:
            yield windows
    else:
        yield Terminal()


class Terminal:
    """With nothing to draw, the engine has this process to itself."""

    closed = False

    def run(
        self, settings: RunSettings | ReplaySettings, title: str = "", watch: Watch | None = None
    ) -> Summary:
        from rolandic.core.process import execute

        if title:
            say(title)
        with self.linked(watch, live=not isinstance(settings, ReplaySettings)) as link:
            return execute(settings, link)

    @contextmanager
    def linked(self, watch: Watch | None, *, live: bool) -> Iterator[Link]:
        """Yield a link whose updates are told in the terminal, and that Ctrl-C stops."""
        # A terminal can hold a write up for any time: on Windows, one click in it does.
        with (
            ThreadPoolExecutor(1, thread_name_prefix="commentary") as speaker,
            ExitStack() as stack,
        ):
            if live:
                from rolandic.core.wake_lock import WakeLock

                stack.callback(WakeLock().release)
            link = Link(_Commentary(speaker, live=live, watch=watch).tell)
            with stopping_on_signals(link):
                yield link
        self.closed = link.stopping

    def wait(self, title: str, work: Callable[[Progress], T]) -> T:
        say(title)
        with progress_bar() as progress:
            return work(progress)


class _Commentary:
    """Tells an operator with no window what happens: cues, results and faults."""

    def __init__(self, speaker: Executor, *, live: bool, watch: Watch | None) -> None:
        self._watch = watch
        self._speaker = speaker
        self._live = live
        self._cues = live
        self._fault = ""
        self._without: tuple[str, ...] = ()
        self._phase = Phase.READY
        self._count = 0

    def tell(self, update: Update) -> None:
        if self._watch:
            self._watch(update)
        for line in self._lines(update):
            self._speaker.submit(say, line)

    def _lines(self, update: Update) -> Iterator[str]:
        match update:
            case Tick(frame=frame):
                scene = frame.scene
                if self._cues and scene.target and Phase.CUE is scene.phase is not self._phase:
                    yield f"{frame.time_s:7.1f} s  cue: {scene.target.name}"
                self._phase = scene.phase
                if frame.trial and frame.trial.outcome:
                    self._count += 1
                    yield f"{frame.time_s:7.1f} s  trial {self._count}: {_describe(frame.trial)}"
                yield from map(alert_line, frame.alerts)
                if frame.without != self._without:
                    self._without = frame.without
                    names = ", ".join(frame.without)
                    doing = f"Going on without {names}." if names else "All electrodes are back."
                    yield f"{frame.time_s:7.1f} s  {doing}"
                if frame.fault != self._fault:
                    self._fault = frame.fault
                    yield f"{frame.time_s:7.1f} s  {frame.fault or 'The fault is over.'}"
            case NextRun(number=number, n_runs=n_runs):
                self._count = 0
                if n_runs > 1:
                    yield f"Run {number} of {n_runs}."
            case SessionState(next_step=int(index)) if not update.steps[index].runs_done:
                step = update.steps[index]
                yield f"Session {update.number} of {update.n_sessions}: {step.title}. {step.text}"
            case SessionBreak(duration_s=duration_s) if duration_s:
                yield f"A break of {duration_s:g} s."
            case Started(info=info, recording=recording, warnings=warnings) if (
                self._live and recording
            ):
                self._cues = not info.simulated
                kind = "simulated " if info.simulated else ""
                count = len(info.signal_labels)
                yield f'Reading "{info.name}": {count} {kind}channels at {info.rate_hz:g} Hz.'
                yield f"Recording to {recording}. Ctrl-C stops the run and saves it."
                yield from warnings  # While the operator can still act on them.
            case Notice(text=text):
                yield text


def _describe(trial: Trial) -> str:
    note = f" ({trial.note})" if trial.note else ""
    return f"{trial.target}, {trial.outcome}{note}"
