"""All that only Windows needs. Elsewhere, these do the plain thing or nothing.

docs/windows.md gives the reasons at more length.
"""

import ctypes
import os
import re
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

T = TypeVar("T")

IS_WINDOWS = sys.platform == "win32"
SHORTEST_WAIT_S = 0.001 if IS_WINDOWS else 0.0
"""CPython rounds its wait for the interpreter's lock down to whole milliseconds, and 0 spins."""

_HELD_S = 2.0
_MAX_PATH = 259
_BAD_NAME = re.compile(
    r'.*[<>:"|?*\x00-\x1f].*|.*[. ]|(con|prn|aux|nul|conin\$|conout\$|(com|lpt)[1-9¹²³]) *(\..*)?',
    re.IGNORECASE,
)
_CTRL_CLOSE_EVENT = 2
_WM_ENDSESSION = 0x16
_GWLP_WNDPROC = -4
_POWER_THROTTLING = 4
_SLOW_EXECUTION, _COARSE_TIMERS = 1, 4


def retry(change: Callable[[], T]) -> T:
    """Rename or delete. Neither works while a reader, such as a virus scanner, has the file."""
    deadline_s = time.monotonic() + (_HELD_S if IS_WINDOWS else 0)
    while True:
        try:
            return change()
        except PermissionError:
            if time.monotonic() >= deadline_s:
                raise
            time.sleep(0.02)


def can_write_in(folder: Path) -> bool:
    """Only a trial tells on Windows, where `os.access` ignores a folder's permissions."""
    if not IS_WINDOWS:
        return os.access(folder, os.W_OK)
    try:
        write_trial_file(folder)
    except OSError:
        return False
    return True


def write_trial_file(folder: Path) -> None:
    """Make a file and delete it. Where Windows denies that, `tempfile` tries two billion names."""
    trial = folder / f".{os.urandom(6).hex()}"
    trial.touch(exist_ok=False)
    retry(trial.unlink)


def path_problem(path: Path, spare: int = 0) -> str:
    """Say why no file can have this path, or one that is `spare` characters longer."""
    if not IS_WINDOWS:
        return ""
    for name in path.parts[bool(path.anchor) :]:
        if name != ".." and _BAD_NAME.fullmatch(name):
            # Some would seem to work: what is written to NUL, or after a colon, is in no file.
            return (
                f'Windows does not allow the name "{name}". Choose one with none of < > : " | ? *, '
                "no dot or space at its end, and that is no device's, as AUX, CON and NUL are."
            )
    whole = os.path.abspath(path)  # noqa: PTH100 (`resolve` would spell out a mapped drive.)
    if (excess := len(whole) + spare - _MAX_PATH) > 0 and not _allows_long_paths(whole):
        return (
            f"The path is {excess} characters too long for Windows. Choose a shorter folder or "
            "name, or have an administrator enable long paths."
        )
    return ""


@contextmanager
def fine_timers() -> Iterator[None]:
    """Let waits end within 1 ms, and not 15.6, even in a process that shows no window."""
    if not IS_WINDOWS:
        yield
        return
    for saving in (_SLOW_EXECUTION, _SLOW_EXECUTION | _COARSE_TIMERS):  # Windows 10 has the first.
        refusal = (ctypes.c_uint32 * 3)(1, saving, 0)  # The version; which savings; none is on.
        this_process, size = ctypes.c_void_p(-1), ctypes.sizeof(refusal)
        if set_information := getattr(_library("kernel32"), "SetProcessInformation", None):
            set_information(this_process, _POWER_THROTTLING, refusal, size)
    _library("winmm").timeBeginPeriod(1)
    try:
        yield
    finally:
        _library("winmm").timeEndPeriod(1)


def ignore_ctrl_c(ignore: bool) -> None:
    """A new process inherits this, as it does not inherit `SIG_IGN`."""
    if IS_WINDOWS:
        _library("kernel32").SetConsoleCtrlHandler(None, ignore)


@cache
def install_shutdown_handler() -> None:
    """From now on, closing the terminal, signing out and shutting down each raise SIGBREAK.

    Left alone, each ends the process before Python can run a signal's handler.
    """
    if sys.platform == "win32":
        on_event = ctypes.WINFUNCTYPE(ctypes.c_int, ctypes.c_uint)(_on_console_event)
        # It is never removed: to try that while it runs would deadlock.
        _library("kernel32").SetConsoleCtrlHandler(on_event, True)
        ignore_ctrl_c(False)
        threading.Thread(target=_hear_sign_out, args=[on_event], name="ending", daemon=True).start()


def _on_console_event(event: int) -> bool:
    if event >= _CTRL_CLOSE_EVENT:
        _end_in_good_order()
    return False


def _end_in_good_order() -> None:
    """Windows ends the process when this returns, or after about five seconds."""
    if sys.platform == "win32" and callable(signal.getsignal(signal.SIGBREAK)):
        signal.raise_signal(signal.SIGBREAK)
        threading.Event().wait()


def _hear_sign_out(keep_alive: object) -> None:
    """A process that has loaded user32.dll, as ours have, is told only through a window."""
    if sys.platform == "win32":
        user32, word = _library("user32"), ctypes.c_void_p
        message_types = word, ctypes.c_uint, word, word
        user32.DefWindowProcW.argtypes, user32.DefWindowProcW.restype = message_types, word
        user32.CreateWindowExW.restype = word

        def on_message(window: int, message: int, first: int, second: int) -> object:
            if message == _WM_ENDSESSION and first:
                _end_in_good_order()
            return user32.DefWindowProcW(window, message, first, second) or 0

        procedure = ctypes.WINFUNCTYPE(word, *message_types)(on_message)
        hidden = user32.CreateWindowExW(0, "STATIC", "Rolandic", 0, 0, 0, 0, 0, *[None] * 4)
        user32.SetWindowLongPtrW(word(hidden), _GWLP_WNDPROC, procedure)
        message = ctypes.create_string_buffer(64)  # Room for a MSG.
        while user32.GetMessageW(message, None, 0, 0) > 0:
            user32.DispatchMessageW(message)


def _allows_long_paths(path: str) -> bool:
    enabled = getattr(_library("ntdll"), "RtlAreLongPathsEnabled", None)
    return path.startswith("\\\\?\\") or bool(enabled and enabled() & 0xFF)


@cache
def _library(name: str) -> Any:
    """Our own handle, so that the types which we declare are not forced on other libraries."""
    if sys.platform == "win32":
        return ctypes.WinDLL(name)
    return None
