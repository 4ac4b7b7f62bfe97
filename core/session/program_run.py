"""A run that decodes in a thread, while the user's program keeps its own loop."""

import atexit
import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import replace
from typing import Self

from pydantic import ValidationError

from rolandic.core.engine.commands import Pause, Resume, Stop
from rolandic.core.engine.program import BeginTrial, EndTrial, Mark, ProgramInput
from rolandic.core.errors import InputError, RunError
from rolandic.core.interrupts import handling_interrupts
from rolandic.core.io.run_file.summary import Summary
from rolandic.core.session.commands import Command
from rolandic.core.session.link import Link, script_frame
from rolandic.core.session.updates import Tick, Update
from rolandic.core.signal.hops import HOPS_PER_S
from rolandic.core.tasks.frame import Frame, Phase, Scene, Trial
from rolandic.core.tasks.machine import TaskMachine

_MOST_UNREAD = 60 * HOPS_PER_S
_MOST_INPUTS = 200
"""Marks and trials within a second, with no frame between them."""
_FRESH_S = 1.0
"""A command that has waited longer for the program is no longer what the subject wants."""
_LOOK_S = 0.1
"""On Windows, Ctrl-C does not end a wait."""

Begun = Callable[[TaskMachine, bool], None]
"""Told a run's task once it has passed its checks, and whether it has no clock to keep to."""


class ProgramRun:
    """A running, recorded run, which `Session.start` returns. Leaving its `with` block stops it."""

    def __init__(self, link: Link, play: Callable[[Begun], Summary]) -> None:
        self._link = link
        self._changed = threading.Condition()
        self._unread: deque[tuple[Frame, float]] = deque(maxlen=_MOST_UNREAD)
        self._sent_s: deque[float] = deque(maxlen=_MOST_INPUTS)
        self._newest = Frame(0, 0, 0.0, Scene(Phase.READY))
        self._trials: list[Trial] = []
        self._task: TaskMachine | None = None
        self._summary: Summary | None = None
        self._error: BaseException | None = None
        self._in_step = self._wanted = self._ended = False
        self._owner, self._handlers = threading.current_thread(), ExitStack()
        self._thread = threading.Thread(target=self._play, args=(play,), name="run", daemon=True)
        self._handlers.enter_context(handling_interrupts(_unwind))
        atexit.register(self.stop)
        self._thread.start()
        try:
            with self._changed:
                self._wait_for(lambda: self._task)
        finally:
            if not self._task:
                self.stop()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    def __iter__(self) -> Iterator[Frame]:
        return self

    def __next__(self) -> Frame:
        """Return the oldest frame that has not been read, waiting for it if need be."""
        with self._changed:
            if not self._unread:
                self._ask()
                self._wait_for(lambda: self._unread)
            if self._unread:
                return self._fresh(*self._unread.popleft())
        self.stop()
        raise StopIteration

    def latest(self) -> Frame:
        """Return the newest frame at once. Each command, trial and alert comes in one call only."""
        with self._changed:
            if self._in_step and not self._unread and threading.current_thread() != self._thread:
                self._ask()
                self._wait_for(lambda: self._unread)
            frames, newest = [self._fresh(*unread) for unread in self._unread], self._newest
            self._unread.clear()
        if self._ended and not frames:
            self.stop()
        return replace(
            newest,
            command=next((f.command for f in reversed(frames) if f.command), None)
            if newest.probabilities
            else None,
            trial=next((f.trial for f in reversed(frames) if f.trial), None),
            alerts=tuple(alert for frame in frames for alert in frame.alerts),
        )

    @property
    def running(self) -> bool:
        return not self._ended

    @property
    def targets(self) -> tuple[str, ...]:
        """What `begin_trial` can ask for: as a rule, the model's classes."""
        assert self._task
        return tuple(target.name for target in self._task.paradigm.targets)

    @property
    def trials(self) -> tuple[Trial, ...]:
        """Those that have ended."""
        return tuple(self._trials)

    @property
    def summary(self) -> Summary:
        if not self._ended:
            raise InputError("The run is still going on. Call `stop()`, or leave its `with` block.")
        if summary := self._summary or self.stop():
            return summary
        raise RunError("The run failed before it had a summary. What it recorded is saved.")

    def mark(self, label: str) -> None:
        """Label this moment in the recording."""
        try:
            self._log(Mark(label=label))
        except ValidationError:
            raise _not_text("A mark's label", label) from None

    def begin_trial(self, target: str) -> None:
        """Say what the subject is asked for, until `end_trial` or the next `begin_trial`."""
        assert self._task
        with self._changed:
            self._log(BeginTrial(target=self._task.program_target(target).name))
            if not (self._in_step or self._ended):  # Unread frames are from before the cue.
                news = [(f, arrived_s) for f, arrived_s in self._unread if f.trial or f.alerts]
                self._unread.clear()
                self._unread.extend((replace(f, command=None), at_s) for f, at_s in news)

    def end_trial(self, outcome: object = None) -> None:
        """End the trial. The game's own `outcome` is recorded as text, and is never scored."""
        try:
            self._log(EndTrial(outcome=None if outcome is None else str(outcome)))
        except ValidationError:
            raise _not_text("A trial's outcome, if it has one,", outcome) from None

    def pause(self) -> None:
        """Void the open trial, and give no commands until `resume`. The recording goes on."""
        self._send(Pause())

    def resume(self) -> None:
        self._send(Resume())

    def stop(self) -> Summary | None:
        """End the run, wait until it is saved, and return its summary. A failure is raised once."""
        self._send(Stop())
        with self._changed:
            self._changed.notify_all()
            if threading.current_thread() is self._thread:  # This is `on_frame`.
                return None
            self._wait_for(lambda: False)
        atexit.unregister(self.stop)
        if threading.current_thread() is self._owner:
            self._handlers.close()
        error, self._error = self._error, None
        if error:
            raise error
        return self._summary

    def _log(self, item: ProgramInput) -> None:
        with self._changed:
            sent_s, now_s = self._sent_s, time.perf_counter()
            if len(sent_s) == _MOST_INPUTS and now_s - sent_s[0] < 1 and not self._ended:
                raise InputError(
                    f"A run takes at most {_MOST_INPUTS} marks and trial calls between two frames. "
                    "Wait for a frame in your loop, as `next(run)` does."
                )
            sent_s.append(now_s)
            self._send(item)

    def _send(self, command: Command) -> None:
        with self._changed:
            if not self._ended:
                self._link.send(command)

    def _ask(self) -> None:
        self._wanted = True
        self._changed.notify_all()

    def _wait_for(self, condition: Callable[[], object]) -> None:
        while not (condition() or self._ended):
            self._changed.wait(_LOOK_S)

    def _fresh(self, frame: Frame, arrived_s: float) -> Frame:
        is_stale = not self._in_step and time.perf_counter() - arrived_s > _FRESH_S
        return replace(frame, command=None) if frame.command and is_stale else frame

    def _play(self, play: Callable[[Begun], Summary]) -> None:
        try:
            with self._link.watched_by(self._watch):
                self._summary = play(self._begun)
            if self._summary.failure:
                raise RunError(self._summary.failure)
        except BaseException as error:  # It is raised in the program's own thread.
            self._error = error
        with self._changed:
            self._link.forget_commands()
            self._ended = True
            self._changed.notify_all()

    def _begun(self, task: TaskMachine, unpaced: bool) -> None:
        with self._changed:
            self._task, self._in_step = task, unpaced
            self._changed.notify_all()

    def _watch(self, update: Update) -> None:
        if not isinstance(update, Tick):
            return
        frame = script_frame(update)
        with self._changed:
            self._unread.append((frame, update.arrived_s))
            self._newest, self._wanted = frame, False
            if len(update.samples_uv):
                self._sent_s.clear()
            if frame.trial:
                self._trials.append(frame.trial)
            self._changed.notify_all()
            if self._in_step and frame.scene.phase is not Phase.DONE:
                self._wait_for(lambda: self._wanted or self._link.stopping)


def _not_text(what: str, given: object) -> InputError:
    return InputError(
        f"{what} must be one line of text, of 1 to 200 characters, not {given!r:.40}."
    )


def _unwind(number: int, _: object) -> None:
    """End the program by an exception, so that its run is stopped and saved on the way out."""
    raise KeyboardInterrupt if number == signal.SIGINT else SystemExit(128 + number)
