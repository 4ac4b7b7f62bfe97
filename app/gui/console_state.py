"""What the console's pages share: the subject, the rig, the protocol and the runner."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from enum import Enum
from pathlib import Path
from typing import TypeVar

from PyQt5.QtCore import QObject, QUrl, pyqtSignal
from PyQt5.QtGui import QDesktopServices

from rolandic.app.gui.background import BackgroundJob, Progress
from rolandic.app.gui.rig import Rig, load_rig, save_rig
from rolandic.app.gui.window import OperatorWindow
from rolandic.app.gui.wording import short_path
from rolandic.core.acquisition.registry import is_simulated
from rolandic.core.errors import InputError
from rolandic.core.plugins import load_plugins
from rolandic.core.runs.plan import RunPlan
from rolandic.core.sessions.protocol import load_protocol
from rolandic.core.sessions.protocol_v1 import ProtocolV1
from rolandic.core.sessions.requests import under_protocol
from rolandic.core.store.promotion import choose
from rolandic.core.store.store import Store, Subject
from rolandic.core.tasks.settings import TaskSettings

T = TypeVar("T")


class PageName(Enum):
    """A page of the console, with its title as the value."""

    SUBJECT = "Subject and source"
    SIGNAL = "Signal check"
    CALIBRATE = "Calibrate"
    ONLINE = "Online"
    REPLAY = "Replay"
    HISTORY = "History"


class ConsoleState(QObject):
    """The subject, rig, protocol and runner that the pages share, and the signals between them."""

    changed = pyqtSignal()
    protocol_changed = pyqtSignal()
    go = pyqtSignal(PageName)
    replay_asked = pyqtSignal(Path)
    labels_seen = pyqtSignal(tuple)

    def __init__(
        self,
        window: OperatorWindow,
        data_dir: Path | None,
        protocol: Path | None,
        plugins: Sequence[Path],
    ) -> None:
        super().__init__(window)
        load_plugins(plugins)
        self.runner = window.runner
        self.store = Store(data_dir)
        self.plugins = tuple(plugins)
        self.subject: Subject | None = None
        self.simulated = False
        self.speed: float | None = 1.0
        self.done: dict[PageName, str] = {}
        """What has come of each finished page, for this subject on this source."""
        self.without: tuple[str, ...] = ()
        """The electrodes that the operator has gone on without, since this subject sat down."""
        self.busy = False
        """A page is in the middle of something that leaving it would spoil."""
        self.protocol = ProtocolV1(name="")
        self.rig = Rig()
        self._window = window
        with self.showing_errors():
            self.rig = load_rig(self.store.root)
        remembered, self.rig = self.rig.protocol, self.rig.model_copy(update={"protocol": None})
        if protocol:
            self.follow(protocol)
        else:
            with self.showing_errors():
                self.follow(remembered)

    @contextmanager
    def showing_errors(self) -> Iterator[None]:
        """Show bad input in the window, and leave the block."""
        try:
            yield
        except InputError as error:
            self._window.show_error(str(error))

    def show_error(self, text: str) -> None:
        self._window.show_error(text)

    def in_background(
        self, work: Callable[[Progress], T], done: Callable[[T], object]
    ) -> "BackgroundJob[T]":
        return BackgroundJob(self, work, done, self.show_error)

    def follow(self, path: Path | None) -> None:
        self.protocol = load_protocol(path) if path else ProtocolV1(name="")
        changes: dict[str, object] = {"protocol": path and path.absolute()}
        if path:
            source = self.protocol.source or self.rig.source
            changes |= {"source": source, "outputs": self.protocol.online.outputs}
        self.rig = self.rig.model_copy(update=changes)
        self.protocol_changed.emit()

    def remember(self, **changes: object) -> None:
        self.rig = self.rig.model_copy(update=changes)
        with self.showing_errors():
            save_rig(self.rig, self.store.root)

    def set_subject(self, subject: Subject | None, summary: str = "") -> None:
        """Start afresh with this subject on the rig, or with nobody."""
        self.simulated = subject is not None and is_simulated(self.rig.source)
        self.subject, self.without = subject, ()
        self.done = {PageName.SUBJECT: summary} if subject else {}
        self.changed.emit()

    def mark_done(self, page: PageName, summary: str) -> None:
        self.done[page] = summary
        self.changed.emit()

    def set_busy(self, busy: bool) -> None:
        self.busy = busy
        self.changed.emit()

    def plan(self, task: TaskSettings, **settings: object) -> RunPlan:
        usual = {
            "source": self.rig.source,
            "task": task,
            "speed": self.speed,
            "subject": self.subject and self.subject.id,
            "data_dir": self.store.root,
            "plugins": self.plugins,
        }
        plan = RunPlan.model_validate(usual | settings)
        return under_protocol(plan, self.protocol if self.rig.protocol else None)

    def use_model(self, path: Path) -> None:
        """Make one of the subject's models the current one."""
        with self.showing_errors():
            if self.subject:
                choose(self.subject, path)
                self._window.message.say(
                    f"{path.stem} is now the current model of {self.subject.id}."
                )

    def open_report(self, path: Path, write: Callable[[Path], Path]) -> None:
        """Show a report in the browser, writing it first if there is none."""
        self._window.message.say("Writing the report…")
        self.in_background(lambda _: path if path.exists() else write(path), self._show_report)

    def open_run_report(self, recording: Path) -> None:
        def write(path: Path) -> Path:
            from rolandic.app.reports.run import write_run_report

            return write_run_report(recording, path)

        self.open_report(recording.with_suffix(".html"), write)

    def _show_report(self, path: Path) -> None:
        self._window.message.say(f"The report is {short_path(path)}")
        QDesktopServices.openUrl(QUrl.fromLocalFile(str(path.absolute())))
