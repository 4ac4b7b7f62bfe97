"""The window's end of a run: it starts the engine's process, fetches updates and sends commands."""

import gc
import sys
import threading
from collections.abc import Callable

from PyQt5.QtCore import QObject, Qt, QTimer, pyqtSignal
from PyQt5.QtWidgets import QWidget

from rolandic.app.gui.subject.screen import SubjectScreen
from rolandic.app.gui.wake_lock import WakeLock
from rolandic.core.engine.commands import Stop
from rolandic.core.runs.commands import Command
from rolandic.core.runs.plan import ReplayPlan, RunPlan
from rolandic.core.runs.updates import NEVER_BEGAN, Failed, Finished, Started, Tick, Update
from rolandic.core.sessions.process import EngineProcess
from rolandic.core.signals.inputs import Notice
from rolandic.core.tasks.frame import TaskKind

Plan = RunPlan | ReplayPlan
Watch = Callable[[Update], None]

_POLL_MS = 4
_MAY_SLEEP = "This computer refused to stay awake. Turn off its sleep and screen saver."


class Runner(QObject):
    """Drives the engine's process, one run at a time, since an amplifier opens only once."""

    changed = pyqtSignal()
    """A run has begun or ended."""
    updated = pyqtSignal(object)

    def __init__(self, operator: QWidget) -> None:
        super().__init__(operator)
        self.screen = SubjectScreen()
        self.screen.reported.connect(self._report)
        self.plan: Plan | None = None
        self.stopping = False
        """The operator has asked the present or the last run to stop."""
        self._operator = operator
        self._process: EngineProcess | None = None
        self._watch: Watch | None = None
        self._next: tuple[Plan, Watch, list[Command]] | None = None
        """What waits for the present run to let go, and the commands that it has been given."""
        self._wake_lock: WakeLock | None = None
        self._polling = QTimer(self)
        self._polling.setTimerType(Qt.TimerType.PreciseTimer)
        self._polling.timeout.connect(self._poll)

    @property
    def recording(self) -> bool:
        return isinstance(self.plan, RunPlan) and self.plan.record

    def start(self, plan: Plan, watch: Watch) -> None:
        """Start `plan`, as soon as whatever runs now has let go."""
        if self._process:
            self.leave()
            self._next = plan, watch, []
            return
        if isinstance(plan, RunPlan) and plan.record:
            # Nobody has to see a free run, or the cues that another program shows.
            watched = plan.task.kind is not TaskKind.FREE
            watched &= not (plan.task.kind is TaskKind.CUE and plan.source.cues)
            plan = plan.model_copy(update={"watched": watched})
            self._wake_lock = WakeLock()
            self.screen.show_caption("One moment")
            if watched:
                self.show_screen()
        self._process = EngineProcess(plan)
        self.plan, self._watch, self.stopping = plan, watch, False
        gc.freeze()  # A full collection of all that is imported would cost several frames.
        self._polling.start(_POLL_MS)
        self.changed.emit()

    def show_screen(self) -> None:
        self.screen.present(self._operator)

    def send(self, command: Command) -> None:
        if self._next:
            self._next[2].append(command)
        elif self._process:
            self._process.send(command)

    def stop(self) -> None:
        waiting, self._next, self.stopping = self._next, None, True
        self.send(Stop())
        if waiting:
            waiting[1](Failed(NEVER_BEGAN, bad_input=False))

    def leave(self) -> None:
        """Stop, and tell the watcher no more."""
        self._watch = self._next = None
        self.stop()

    def _report(self, command: Command) -> None:
        if isinstance(self.plan, RunPlan) and self.plan.watched:
            self.send(command)

    def _poll(self) -> None:
        for update in self._process.poll() if self._process else ():
            try:
                self._deliver(update)
            except Exception:  # The run's end may be later in this batch, and must not be lost.
                sys.excepthook(*sys.exc_info())
        if self._next and not self._process:
            (plan, watch, commands), self._next = self._next, None
            self.start(plan, watch)
            for command in commands:
                self.send(command)

    def _deliver(self, update: Update) -> None:
        watch = self._watch
        if isinstance(update, Tick) and (self.recording or isinstance(self.plan, ReplayPlan)):
            self.screen.show_frame(update.frame)
        elif isinstance(update, Finished | Failed):
            self._end()
        self.updated.emit(update)
        if watch:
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
        self.screen.show_caption("Relax")
        self._process = self._wake_lock = self.plan = None
        self.changed.emit()
