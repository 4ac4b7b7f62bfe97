"""Carrying out a job: here, or in a process of its own so that drawing never delays decoding.

Each side talks through a thread, so neither waits for the other. If the watcher dies, its end of
the pipe closes, and the run stops and is saved.
"""

import multiprocessing
import sys
import threading
import traceback
from contextlib import closing, redirect_stdout, suppress
from multiprocessing.connection import Connection
from typing import Any

from rolandic.core.errors import OUT_OF_MEMORY, InputError, RunError
from rolandic.core.interrupts import ignoring_ctrl_c
from rolandic.core.io.run_file.summary import Summary
from rolandic.core.plugins import load_plugins, plugin_failure
from rolandic.core.session.commands import Command, Quit, ShowPanels
from rolandic.core.session.link import Link, stopping_on_signals
from rolandic.core.session.live.worker import PanelWorker
from rolandic.core.session.sender import Sender
from rolandic.core.session.settings import Job, ReplaySettings, RunSettings, StudySettings
from rolandic.core.session.updates import (
    Compiling,
    Failed,
    Finished,
    Reweighted,
    SessionClosed,
    Update,
)
from rolandic.core.signal.kernels import on_compile

_STOP_S = 15.0
_BATCHES_PER_POLL = 50
_DIED = (
    "The engine's process ended unexpectedly. Whatever it recorded is intact up to the last "
    "second, and can be replayed. Start a new run."
)


def execute(job: RunSettings | ReplaySettings, link: Link | None = None) -> Summary:
    """Run or replay to the end in this process, and return the summary of the last run."""
    # Only now, since a window imports this module and must not wait for the engine's.
    from rolandic.core.session.replay.player import run_replay
    from rolandic.core.session.session import Session

    if isinstance(job, ReplaySettings):
        return run_replay(job, link or Link())
    load_plugins(job.plugins)
    with Session(link=link) as session:
        return session.play_step(job)


class EngineProcess:
    """Carries out a job in another process, and passes commands in and updates out."""

    def __init__(self, job: Job) -> None:
        context = multiprocessing.get_context("spawn")
        self._updates, updates = context.Pipe(duplex=False)
        commands, self._commands = context.Pipe(duplex=False)
        self._process = context.Process(target=_serve, args=(job, commands, updates), daemon=True)
        with ignoring_ctrl_c():  # Or it would be cut down while it imports.
            self._process.start()
        updates.close()
        commands.close()
        self.pid = self._process.pid
        self._sender = Sender(self._commands)
        self._ended = False
        self._unread: list[Update] = []

    def send(self, command: Command) -> None:
        self._sender.put(command)

    def poll(self) -> list[Update]:
        """Return the updates that have come, without waiting."""
        self._receive(0)
        updates, self._unread = self._unread, []
        return updates

    def close(self) -> None:
        """Stop the run and wait until it is saved. `poll` still gives its last updates."""
        self.send(Quit())
        while not self._ended and self._receive(_STOP_S):
            pass
        self._process.join(_STOP_S if self._ended else 0)
        if self._process.is_alive():
            self._process.kill()
            self._process.join()
        self._receive(0)
        self._sender.close()
        self._updates.close()

    def _receive(self, timeout_s: float) -> bool:
        came = False
        for _ in range(_BATCHES_PER_POLL):
            try:
                if self._ended or not self._updates.poll(0 if came else timeout_s):
                    break
                batch = self._updates.recv()
            except (EOFError, OSError):
                batch = [Failed(_DIED, bad_input=False)]
            self._unread += batch
            self._ended, came = isinstance(batch[-1], Finished | SessionClosed | Failed), True
        return came


def _serve(job: Job, commands: "Connection[Any, Any]", updates: "Connection[Any, Any]") -> None:
    sender = Sender(updates)
    link = Link(lambda update: None if isinstance(update, Reweighted) else sender.put(update))
    panels = PanelWorker(link)
    listening = commands, link, panels
    threading.Thread(target=_listen, args=listening, name="listener", daemon=True).start()
    compiling = on_compile(lambda words: link.watch(Compiling(words)))
    # What a plug-in prints must not end up in the JSON of the command that watches.
    with stopping_on_signals(link), redirect_stdout(sys.stderr), compiling:
        with closing(panels), link.watched_by(panels.watch):
            outcome = _outcome(job, link)
        link.watch(outcome)
    sender.close()


def _outcome(job: Job, link: Link) -> Finished | SessionClosed | Failed:
    try:
        if not isinstance(job, StudySettings):
            return Finished(execute(job, link))
        from rolandic.core.study.following import follow_protocol

        follow_protocol(job, link)
        return SessionClosed()
    except (InputError, RunError) as error:
        return Failed(str(error), bad_input=isinstance(error, InputError))
    except MemoryError:
        return Failed(OUT_OF_MEMORY, bad_input=False)
    except Exception as error:
        if message := plugin_failure(error):
            return Failed(message, bad_input=False)
        traceback.print_exc()
        message = f"The run failed on a fault in Rolandic ({error!r}). What it recorded is saved."
        return Failed(message, bad_input=False)


def _listen(commands: "Connection[Any, Any]", link: Link, panels: PanelWorker) -> None:
    with suppress(EOFError, OSError):
        while True:
            for command in commands.recv():
                if isinstance(command, ShowPanels):
                    panels.show(command)
                else:
                    link.send(command)
    link.send(Quit())
