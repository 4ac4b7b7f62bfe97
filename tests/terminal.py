"""A program in a terminal of its own, and the ways in which a user or the system ends it."""

import ctypes
import os
import signal
import subprocess
import sys
from contextlib import contextmanager, nullcontext, suppress

import psutil

from tests.waiting import wait_for

WINDOWS = sys.platform == "win32"
ENDINGS = ["ctrl-c", "close", *(["ctrl-break", "sign-out"] if WINDOWS else ["terminate"])]

_CTRL_C = """
import ctypes, sys
kernel32 = ctypes.windll.kernel32
kernel32.FreeConsole()
assert kernel32.AttachConsole(int(sys.argv[1]))
kernel32.SetConsoleCtrlHandler(None, True)
print(flush=True)
sys.stdin.read()
assert kernel32.GenerateConsoleCtrlEvent(0, 0)
"""
_CTRL_BREAK_EVENT, _CTRL_CLOSE_EVENT = 1, 2
_WM_QUERYENDSESSION, _WM_ENDSESSION = 0x11, 0x16
_PATIENCE_S = 180
"""Windows gives five seconds, which a test on a busy machine cannot be held to."""
_WORD = ctypes.c_void_p


class InTerminal(subprocess.Popen):
    """Whatever is left of it at the end of a `with` block is killed."""

    def __init__(self, command):
        own = (
            {"creationflags": subprocess.CREATE_NEW_CONSOLE}
            if WINDOWS
            else {"start_new_session": True, "preexec_fn": _undo_nohup}
        )
        pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
        super().__init__(list(map(str, command)), text=True, **pipes, **own)

    def __exit__(self, *error):
        self.kill_all()
        super().__exit__(*error)

    def processes(self):
        """Return the process and those that it has started, the oldest first."""
        if self.poll() is None:
            with suppress(psutil.NoSuchProcess):
                first = psutil.Process(self.pid)
                return [one for one in [first, *first.children(recursive=True)] if _is_python(one)]
        return []

    def kill_all(self):
        for process in reversed(self.processes()):
            _kill(process)

    def end(self, way, when=lambda: True):
        """End it in one of the `ENDINGS`, and return what it wrote to its two streams."""
        processes = self.processes()
        with _ctrl_c_afterwards(self.pid) if WINDOWS and way == "ctrl-c" else nullcontext():
            wait_for(when, _PATIENCE_S)
        if not WINDOWS:
            number = {"ctrl-c": signal.SIGINT, "close": signal.SIGHUP, "terminate": signal.SIGTERM}
            os.killpg(self.pid, number[way])
        elif way == "ctrl-break":
            for process in processes:
                _console_event(process, _CTRL_BREAK_EVENT)
        elif way == "close":
            # One at a time, and which comes first differs between versions of Windows.
            for process in processes:
                _console_event(process, _CTRL_CLOSE_EVENT)
                _kill(process)
        elif way == "sign-out":
            for process in reversed(processes):
                _end_session(process)
                _kill(process)
        written = self.communicate(timeout=_PATIENCE_S)
        wait_for(lambda: all(map(gone, processes)))
        return written


@contextmanager
def _ctrl_c_afterwards(pid):
    """Only a process that has joined a console can press it there, and one takes time to start."""
    pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    with subprocess.Popen([sys.executable, "-I", "-c", _CTRL_C, str(pid)], **pipes) as finger:
        assert finger.stdout.readline(), finger.stderr.read()
        yield
    assert finger.returncode == 0


def gone(process):
    try:
        return not process.is_running() or (not WINDOWS and process.status() == "zombie")
    except psutil.NoSuchProcess:
        return True


def _is_python(process):
    """On Windows, the console itself is a child too."""
    with suppress(psutil.Error):
        return "conhost" not in " ".join(process.cmdline()[:1])
    return False


def _kill(process):
    with suppress(psutil.NoSuchProcess, psutil.AccessDenied):  # It is ending by itself.
        process.kill()


def _undo_nohup():
    signal.signal(signal.SIGHUP, signal.SIG_DFL)


def _console_event(process, event):
    """Do as Windows does: start a thread at CtrlRoutine in the process, and wait for its end.

    No program can ask for a console's close event, and Wine cannot send Ctrl-Break either.
    """
    kernel32 = ctypes.WinDLL("kernel32", use_last_error=True)
    kernel32.OpenProcess.restype = kernel32.CreateRemoteThread.restype = _WORD
    routine = ctypes.cast(ctypes.WinDLL("kernelbase").CtrlRoutine, _WORD)
    handle = _WORD(kernel32.OpenProcess(0x1FFFFF, False, process.pid))
    thread = _WORD(kernel32.CreateRemoteThread(handle, None, None, routine, _WORD(event), 0, None))
    if thread:
        assert kernel32.WaitForSingleObject(thread, 1000 * _PATIENCE_S) == 0
    else:
        wait_for(lambda: gone(process))
    kernel32.CloseHandle(thread)
    kernel32.CloseHandle(handle)


def _end_session(process):
    """Tell each of a process's windows that the user signs out, and wait for its answer."""
    user32, windows = ctypes.WinDLL("user32"), []

    @ctypes.WINFUNCTYPE(ctypes.c_int, _WORD, _WORD)
    def note(window, _):
        user32.GetWindowThreadProcessId(_WORD(window), ctypes.byref(owner := ctypes.c_uint32()))
        windows.extend([_WORD(window)] if owner.value == process.pid else [])
        return True

    user32.EnumWindows(note, None)
    for message in (_WM_QUERYENDSESSION, _WM_ENDSESSION):
        for window in windows:
            user32.SendMessageTimeoutW(window, message, _WORD(1), None, 0, 1000 * _PATIENCE_S, None)
