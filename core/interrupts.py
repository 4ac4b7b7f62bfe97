"""The ways in which a user or the system asks a process to end."""

import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from types import FrameType

from rolandic.core import win32

Handler = Callable[[int, FrameType | None], object]
_NAMES = "SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK"


@contextmanager
def handling_interrupts(handler: Handler) -> Iterator[None]:
    """Call `handler` on Ctrl-C, Ctrl-Break, a request to terminate, a closed terminal or sign-out.

    Only the main thread can set a handler, so in another this does nothing.
    """
    numbers = {name: getattr(signal, name) for name in _NAMES if hasattr(signal, name)}
    if "SIGHUP" in numbers and signal.getsignal(numbers["SIGHUP"]) is signal.SIG_IGN:
        del numbers["SIGHUP"]  # Under nohup, the program is meant to outlive its terminal.
    with _handling(list(numbers.values()), handler):
        win32.install_shutdown_handler()
        yield


@contextmanager
def ignoring_ctrl_c() -> Iterator[None]:
    """A process that is started in the block ignores it too, until it handles interrupts itself."""
    with _handling([signal.SIGINT], signal.SIG_IGN):
        win32.ignore_ctrl_c(True)
        try:
            yield
        finally:
            win32.ignore_ctrl_c(False)


@contextmanager
def _handling(numbers: Sequence[int], handler: Handler | signal.Handlers) -> Iterator[None]:
    if threading.current_thread() is not threading.main_thread():
        numbers = []
    before = {number: signal.signal(number, handler) for number in numbers}
    try:
        yield
    finally:
        for number, earlier in before.items():
            signal.signal(number, earlier)
