"""The window's link to the engine's process: it starts jobs, polls updates and sends commands."""

import gc
import sys
import threading

from PyQt5.QtCore import QObject, Qt, QTimer, pyqtSignal
from PyQt5.QtWidgets import QWidget

from rolandic.app.gui.plots.signal import preload_plot_libraries
from rolandic.app.gui.subject.screen import SubjectScreen
from rolandic.core.engine.commands import Stop
from rolandic.core.plugins import load_plugins
from rolandic.core.process import EngineProcess
from rolandic.core.session.commands import Command, Quit
from rolandic.core.session.settings import Job, ReplaySettings, RunSettings, StudySettings
from rolandic.core.session.updates import (
    NEVER_BEGAN,
    Compiling,
    DrawPoses,
    Failed,
    Finished,
    NextRun,
    RunFinished,
    SessionClosed,
    SessionState,
    Started,
    Tick,
    Update,
    Watch,
)
from rolandic.core.signal.inputs import Notice
from rolandic.core.wake_lock import WakeLock

_POLL_MS = 2
_MAY_SLEEP = "This computer refused to stay awake. Turn off its sleep and screen saver."


class Runner(QObject):
    """Drives the engine's process, one job at a time, since an amplifier opens only once."""

    changed = pyqtSignal()
    """A job, or one of its runs, has begun or ended."""
    updated = pyqtSignal(object)

    def __init__(self, operator: QWidget) -> None:
        super().__init__(operator)
        self.screen = SubjectScreen()
        self.screen.reported.connect(self._report)
        self.job: Job | None = None
        self.run: RunSettings | None = None
        """The live run that is going on: None in a break, and in a replay."""
        self.stopping = False
        """The operator has asked the current or the last run to stop."""
        self.quitting = False
        self._operator = operator
        self._process: EngineProcess | None = None
        self._watch: Watch | None = None
        self._next: tuple[Job, Watch, list[Command]] | None = None
        """The job that waits for the current one to end, and its queued commands."""
        self._wake_lock: WakeLock | None = None
        self._polling = QTimer(self)
        self._polling.setTimerType(Qt.TimerType.PreciseTimer)
        self._polling.timeout.connect(self._poll)

    @property
    def recording(self) -> bool:
        return self.run is not None and self.run.record

    @property
    def following(self) -> bool:
        """A protocol's session is open, or about to be."""
        job = self._next[0] if self._next else None if self.quitting else self.job
        return isinstance(job, StudySettings)

    def start(self, job: Job, watch: Watch) -> None:
        """Start `job`, as soon as the current one has released the source."""
        if self._process:
            self.leave()
            self._next = job, watch, []
            return
        # The plug-ins' shapes are unpickled and painted in this process.
        load_plugins((job.shared if isinstance(job, StudySettings) else job).plugins)
        self._process = EngineProcess(
            job.replace(watched=True) if isinstance(job, RunSettings) else job
        )
        self.job, self._watch = job, watch
        self.stopping = self.quitting = False
        self.screen.prepare(None)
        self._set_run(job if isinstance(job, RunSettings) else None)
        self._wake_lock = WakeLock() if self.recording or isinstance(job, StudySettings) else None
        preload_plot_libraries()  # While the engine's process starts.
        gc.freeze()  # A full collection of all that is imported would cost several frames.
        self._polling.start(_POLL_MS)

    def show_screen(self, *, if_clear: bool = False) -> None:
        self.screen.present(self._operator, if_clear=if_clear)

    def send(self, command: Command) -> None:
        if self._next:
            self._next[2].append(command)
        elif self._process:
            self._process.send(command)

    def stop(self) -> None:
        """End the run, and with it any job but a protocol's session."""
        waiting, self._next, self.stopping = self._next, None, True
        self.send(Stop())
        if waiting:
            waiting[1](Failed(NEVER_BEGAN, bad_input=False))

    def quit(self) -> None:
        self.stop()
        self.quitting = True
        self.send(Quit())

    def leave(self) -> None:
        """Quit, and pass no more updates to the job's callback."""
        self._watch = self._next = None
        self.quit()

    def _set_run(self, run: RunSettings | None) -> None:
        self.run = run
        if run and run.record:
            self.screen.prepare(run)
            self.screen.show_message("wait")
        if run and run.needs_screen and not self.stopping:
            self.show_screen()
        self.changed.emit()

    def _report(self, command: Command) -> None:
        if self.run and self.run.needs_screen:
            self.send(command)

    def _poll(self) -> None:
        for update in self._process.poll() if self._process else ():
            try:
                self._deliver(update)
            except Exception:  # The run's end may be later in this batch, and must not be lost.
                sys.excepthook(*sys.exc_info())
        if self._next and not self._process:
            (job, watch, commands), self._next = self._next, None
            self.start(job, watch)
            for command in commands:
                self.send(command)

    def _deliver(self, update: Update) -> None:
        watch = self._watch
        self.screen.follow(update)
        if isinstance(update, Tick) and (self.recording or isinstance(self.job, ReplaySettings)):
            self.screen.show_frame(update.frame)
        elif isinstance(update, NextRun | RunFinished):
            self._set_run(update.settings if isinstance(update, NextRun) else None)
            if self.following and not self.run:
                self.screen.show_message("relax")  # Not "done": more steps may follow a fit.
        elif isinstance(update, SessionState):
            self.stopping = self.quitting
            self._set_run(None)
        elif isinstance(update, Finished | SessionClosed | Failed):
            self._end()
        self.updated.emit(update)
        if watch and not isinstance(update, Compiling | DrawPoses):
            watch(update)
            real = isinstance(update, Started) and not update.info.simulated
            if real and self._wake_lock and self._wake_lock.refused:
                watch(Notice(text=_MAY_SLEEP))

    def _end(self) -> None:
        self._polling.stop()
        gc.unfreeze()
        if self._process:
            threading.Thread(target=self._process.close).start()
        if self._wake_lock:
            self._wake_lock.release()
        self.screen.show_message("relax")
        self._process = self._wake_lock = self.job = None
        self._set_run(None)
