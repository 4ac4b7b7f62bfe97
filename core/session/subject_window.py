"""The subject's window for a script. It has a process of its own, so a notebook needs no Qt."""

import pickle
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import IO, Any

from rolandic.core.engine.commands import Stop
from rolandic.core.errors import InputError
from rolandic.core.interrupts import ignoring_ctrl_c
from rolandic.core.session.link import Link
from rolandic.core.session.sender import Sender
from rolandic.core.session.settings import RunSettings
from rolandic.core.session.updates import (
    DrawPoses,
    NextRun,
    Scored,
    SessionBreak,
    Started,
    Tick,
    Update,
)

_PROGRAM = "rolandic.app.gui.subject.standalone"
_NO_WINDOW = "The subject's window could not start. Run `rolandic doctor`, or leave out `window=`."


class Pipe:
    """Batches of objects, to or from a process of our own."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file

    def __iter__(self) -> Iterator[Any]:
        with suppress(EOFError, OSError, pickle.UnpicklingError), self._file:
            while True:
                yield from pickle.load(self._file)

    def send(self, batch: list[object]) -> None:
        self._file.write(pickle.dumps(batch))
        self._file.flush()

    def close(self) -> None:
        self._file.close()


@contextmanager
def subject_window(link: Link, settings: RunSettings) -> Iterator[None]:
    """Show the link's runs. Closing the window stops the run, and hiding it voids trials."""
    command = [sys.executable, "-P", "-m", _PROGRAM, settings.task.kind]
    command += map(str, settings.plugins)
    with ignoring_ctrl_c():
        process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
    assert process.stdin
    assert process.stdout
    sender, reports = Sender(Pipe(process.stdin)), iter(Pipe(process.stdout))
    over = threading.Event()

    def listen() -> None:
        for report in reports:
            link.send(report)
        if not over.is_set():
            link.send(Stop())

    def watch(update: Update) -> None:
        if isinstance(update, NextRun):  # A model may be of a class that only the script has.
            update = replace(update, settings=update.settings.model_copy(update={"model": None}))
        if isinstance(update, NextRun | DrawPoses | Started | Tick | Scored | SessionBreak):
            sender.put(update)

    listener = threading.Thread(target=listen, name="subject window", daemon=True)
    try:
        if problem := next(reports, _NO_WINDOW):
            raise InputError(problem)
        listener.start()
        with link.watched_by(watch):
            yield
    finally:
        over.set()
        process.kill()  # It holds nothing to save, and may be frozen.
        process.wait()
        sender.close()
        if listener.ident:
            listener.join()
        process.stdout.close()
