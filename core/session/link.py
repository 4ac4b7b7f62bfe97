"""The channel between a session and its view: updates out, commands in."""

import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import replace

from rolandic.core.engine.commands import Stop
from rolandic.core.errors import RunError
from rolandic.core.interrupts import handling_interrupts
from rolandic.core.session.commands import Command, Order, PosesDrawn, Quit
from rolandic.core.session.updates import NEVER_BEGAN, DrawPoses, Tick, Update, Watch
from rolandic.core.store.blinding import BlindingFilter
from rolandic.core.tasks.frame import Frame
from rolandic.core.tasks.shapes import Hand

_LONGEST_WAIT_S = 0.2
"""On Windows, Ctrl-C does not end a wait."""
_POSES_WITHIN_S = 30.0
"""After that a run starts all the same, with a hand that blends the poses it has."""


class Link:
    """Carries updates to whoever watches a session, and their commands back."""

    def __init__(self, watch: Watch | None = None) -> None:
        self._watches: tuple[Watch, ...] = (watch,) if watch else ()
        self.blinding = BlindingFilter(blinded=False)
        """That of the current run or session. Every update passes through it."""
        self.passed_over: Watch = lambda update: None
        """Is given what a seek keeps from the watchers, and must show none of it."""
        self.signalled = 0
        """The number of the last signal that came, if any did."""
        self.stopping = self.quitting = False
        """The run is to end; and so is a protocol's session, which would otherwise go on."""
        self.orders: deque[Order] = deque()
        # Not a queue: `Queue.put` can deadlock in a signal handler, and in Python 3.11
        # `SimpleQueue.get` waits for ever if its timeout runs out just as the wait begins.
        self._commands: deque[Command] = deque()
        self._quiet = threading.Lock()
        """Released by each command, which wakes whoever waits for one."""
        self._poses_drawn = threading.Event()

    def watch(self, update: Update) -> None:
        for visible in self.blinding.select([update]):
            for watch in self._watches:
                watch(visible)

    @contextmanager
    def watched_by(self, watch: Watch) -> Iterator[None]:
        before, self._watches = self._watches, (*self._watches, watch)
        try:
            yield
        finally:
            self._watches = before

    def stop_on_signal(self, number: int, _: object) -> None:
        self.signalled = number
        self.send(Quit())

    def send(self, command: Command) -> None:
        """Safe from any thread, and from a signal handler."""
        if isinstance(command, Order):
            self.orders.append(command)
            return
        if isinstance(command, PosesDrawn):
            self._poses_drawn.set()
            return
        if isinstance(command, Quit):
            self.quitting, command = True, Stop()
        if isinstance(command, Stop):
            self.stopping = True
        self._commands.append(command)
        with suppress(RuntimeError):  # An earlier command has released it.
            self._quiet.release()

    def wait_for_poses(self, hand: Hand) -> None:
        """They take seconds to draw, which during a run would cost the subject frames."""
        self._poses_drawn.clear()
        self.watch(DrawPoses(hand))
        until_s = time.monotonic() + _POSES_WITHIN_S
        while not self._poses_drawn.wait(_LONGEST_WAIT_S) and time.monotonic() < until_s:
            if self.stopping:
                raise RunError(NEVER_BEGAN)

    def forget_stop(self) -> None:
        """A stop is for the run that it was sent in, and must not end the next."""
        for command in [one for one in self._commands.copy() if isinstance(one, Stop)]:
            self._commands.remove(command)
        self.stopping = self.quitting

    def forget_commands(self) -> None:
        """Discard all that came too late for its run."""
        self._commands.clear()
        self.stopping = self.quitting

    def commands(self, until_s: float = 0.0) -> Iterator[Command]:
        """Yield the commands that have come. If none has, wait for one until `until_s`."""
        self._quiet.acquire(blocking=False)
        if not self._commands and (wait_s := until_s - time.perf_counter()) > 0:
            self._quiet.acquire(timeout=min(wait_s, _LONGEST_WAIT_S))
        while self._commands:
            yield self._commands.popleft()


def stopping_on_signals(link: Link) -> AbstractContextManager[None]:
    """Let Ctrl-C, a request to terminate, or a closed terminal end the run in good order."""
    return handling_interrupts(link.stop_on_signal)


@contextmanager
def graceful_shutdown(link: Link, release: Callable[[], None] = lambda: None) -> Iterator[None]:
    """For a script: once the run is saved, any signal but Ctrl-C ends the program."""
    try:
        with stopping_on_signals(link):
            yield
    finally:
        if link.signalled and link.signalled != signal.SIGINT:
            release()
            signal.raise_signal(link.signalled)


def frame_watch(on_frame: Callable[[Frame], None] | None) -> Watch:
    """Return a watcher that gives a script each frame, and nothing else."""

    def watch(update: Update) -> None:
        if on_frame and isinstance(update, Tick):
            on_frame(script_frame(update))

    return watch


def script_frame(tick: Tick) -> Frame:
    control = tick.frame.control  # The recorder has yet to write it.
    return replace(tick.frame, control=None if control is None else control.copy())
