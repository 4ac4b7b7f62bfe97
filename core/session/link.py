"""The two ways between a run and whoever watches it."""

import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from queue import Empty, SimpleQueue

from rolandic.core.session.commands import Command
from rolandic.core.session.updates import Update
from rolandic.core.tasks.commands import Stop

_LONGEST_WAIT_S = 0.2
"""On Windows, Ctrl-C does not end a wait."""


class Link:
    def __init__(self, watch: Callable[[Update], None] | None = None) -> None:
        self.watch = watch or (lambda update: None)
        self.signalled = False
        self._commands: SimpleQueue[Command] = SimpleQueue()

    def stop_on_signal(self, *_: object) -> None:
        self.signalled = True
        self.send(Stop())

    def send(self, command: Command) -> None:
        """Safe from any thread, and from a signal handler."""
        self._commands.put(command)

    def commands(self, until_s: float = 0.0) -> Iterator[Command]:
        """Yield the commands that have come. If none has, wait for one until `until_s`."""
        if self._commands.empty() and (wait_s := until_s - time.perf_counter()) > 0:
            try:
                yield self._commands.get(timeout=min(wait_s, _LONGEST_WAIT_S))
            except Empty:
                return
        while not self._commands.empty():
            yield self._commands.get()


@contextmanager
def stopping_on_signals(link: Link) -> Iterator[None]:
    """Let Ctrl-C, a request to terminate, or a closed terminal end the run in good order."""
    names = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")
    numbers = [getattr(signal, name) for name in names if hasattr(signal, name)]
    if threading.current_thread() is not threading.main_thread():
        numbers = []
    before = {number: signal.signal(number, link.stop_on_signal) for number in numbers}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


class Pace:
    """When samples with no clock of their own are due, on `time.perf_counter()`."""

    _MOST_LATE_S = 1.0

    def __init__(self, rate_hz: float, speed: float | None) -> None:
        self._rate_hz = rate_hz
        self.restart(speed)

    def restart(self, speed: float | None) -> None:
        self.speed = speed
        self.due_s = time.perf_counter()

    def advance(self, n_samples: int) -> None:
        """Time is counted from the start, so small delays are made up and never add up."""
        if self.speed:
            earliest_s = time.perf_counter() - self._MOST_LATE_S
            self.due_s = max(self.due_s + n_samples / (self._rate_hz * self.speed), earliest_s)

    @property
    def due(self) -> bool:
        return time.perf_counter() >= self.due_s
