"""What the console's pages share: the subject, the rig, the protocol and the runner."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from enum import Enum
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from PyQt5.QtCore import QObject, QUrl, pyqtSignal
from PyQt5.QtGui import QDesktopServices

from rolandic.app.gui.background import BackgroundJob, wait_until
from rolandic.app.gui.rig import Rig, load_rig, save_rig
from rolandic.app.gui.window import OperatorWindow
from rolandic.app.gui.wording import short_path
from rolandic.core.devices.sources.impedance import can_measure
from rolandic.core.devices.sources.registry import is_simulated
from rolandic.core.errors import InputError
from rolandic.core.io.marks import marks_stamp
from rolandic.core.plugins import load_plugins
from rolandic.core.progress import Progress
from rolandic.core.session.protocol import StudyProtocol, load_protocol, protocol_path
from rolandic.core.session.protocol_steps import lone_step, with_protocol
from rolandic.core.session.settings import RunSettings
from rolandic.core.session.updates import SessionState
from rolandic.core.store.corrections import use_model
from rolandic.core.store.store import Store, StoredModel, StoredRun, Subject
from rolandic.core.study.study import ProtocolStudy

T = TypeVar("T")


class PageName(Enum):
    """A page of the console, with its title as the value."""

    SUBJECT = "Subject and source"
    SIGNAL = "Signal check"
    CALIBRATE = "Calibrate"
    ONLINE = "Online"
    SESSION = "Session"
    REPLAY = "Replay"
    HISTORY = "History"
    ASSESSMENT = "Assessment"
    STUDY = "Study"
    PROTOCOL = "Protocol"


class ConsoleState(QObject):
    """The subject, rig, protocol and runner that the pages share, and the signals between them."""

    changed = pyqtSignal()
    reset = pyqtSignal()
    """The protocol or the subject has changed, so every setting goes back to its default."""
    rig_replaced = pyqtSignal()
    """Another page has chosen the protocol, and with it perhaps the source."""
    go = pyqtSignal(PageName)
    replay_asked = pyqtSignal(Path)
    labels_seen = pyqtSignal(tuple)

    def __init__(
        self,
        window: OperatorWindow,
        data_dir: Path | None,
        protocol: Path | None,
        plugins: Sequence[Path],
        *,
        aside: bool = False,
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
        """A summary of each finished page, for this subject and source."""
        self.without: tuple[str, ...] = ()
        """The channels that the operator has excluded since this subject was chosen."""
        self.impedance_kohm: dict[str, float | None] = {}
        self.busy = False
        """A run or a fit is in progress, so the page cannot be left."""
        self.protocol: StudyProtocol | None = None
        self.study: ProtocolStudy | None = None
        self.session: SessionState | None = None
        """The progress of the subject's session of the study."""
        self.session_values: dict[str, Any] = {}
        """The session's settings that the rig does not keep, such as the seed."""
        self.aside = aside
        """This console is for a rehearsal or for pilots: it has one protocol, and saves no rig."""
        self.unsaved = False
        """The protocol that is being written has edits."""
        self._last_subject = ""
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

    @property
    def forms_protocol(self) -> Path | None:
        """The protocol that fills in the forms, where there is no study."""
        return None if self.study else self.rig.protocol

    @property
    def has_model(self) -> bool:
        return bool(self.subject and self.subject.has_model(simulated=self.simulated))

    @property
    def measures_impedance(self) -> bool:
        with suppress(InputError):  # Opening the source will say what is wrong with it.
            return can_measure(self.rig.source)
        return False

    @contextmanager
    def showing_errors(self) -> Iterator[None]:
        """Show bad input in the window, and leave the block."""
        try:
            yield
        except InputError as error:
            self._window.show_error(str(error))

    def show_error(self, text: str) -> None:
        self._window.show_error(text)

    def show_note(self, text: str) -> None:
        self._window.message.say(text)

    def clear_message(self) -> None:
        self._window.message.clear()

    def in_background(
        self, work: Callable[[Progress], T], done: Callable[[T], object]
    ) -> "BackgroundJob[T]":
        return BackgroundJob(self, work, done, self.show_error)

    def follow(self, path: Path | None, *, as_study: bool = False) -> None:
        """A protocol of version 1 only fills in the forms, unless it is taken `as_study`."""
        read = load_protocol(path) if path else None
        is_study = read and (as_study or not read.settings_only)
        self.study = ProtocolStudy(path, self.store.root) if path and is_study else None
        self.protocol = read
        self.rig = self.rig.model_copy(
            update={
                "protocol": path and protocol_path(path).absolute(),
                "source": (read and read.source) or self.rig.source,
            }
        )
        self.reset.emit()

    def read_subject(self, done: Callable[[list[StoredRun], list[StoredModel]], object]) -> None:
        """Fetch the subject's runs, and their models unless those could unblind the study."""
        if subject := self.subject:
            self.in_background(
                lambda _: (subject.runs(), [] if subject.blinded else subject.models()),
                lambda stored: done(*stored) if subject is self.subject else None,
            )

    def remember(self, **changes: object) -> None:
        self.rig = self.rig.model_copy(update=changes)
        if not self.aside:
            with self.showing_errors():
                save_rig(self.rig, self.store.root)

    def set_subject(self, subject: Subject | None, summary: str = "") -> None:
        """Choose the subject, or none, and clear the last one's state."""
        self.simulated = subject is not None and is_simulated(self.rig.source)
        self.subject, self.without, self.session = subject, (), None
        self.impedance_kohm = {}
        if subject and subject.id != self._last_subject:
            self._last_subject = subject.id
            self.reset.emit()
        self.done = {PageName.SUBJECT: summary} if subject else {}
        self.changed.emit()

    def next_subject(self) -> None:
        self.set_subject(None)
        self.go.emit(PageName.SUBJECT)

    def mark_done(self, page: PageName, summary: str) -> None:
        self.done[page] = summary
        self.changed.emit()

    def set_busy(self, busy: bool) -> None:
        self.busy = busy
        self.changed.emit()

    def shared_settings(self) -> RunSettings:
        """Return what all the runs of this subject on this rig share."""
        return RunSettings(
            source=self.rig.source,
            speed=self.speed,
            subject=self.subject and self.subject.id,
            data_dir=self.store.root,
            plugins=self.plugins,
        ).with_session(self.session_values)

    def run_settings(self, task: str, values: Mapping[str, Any]) -> RunSettings:
        """Return the settings of a task, or of a calibration, with these values."""
        shared, path = self.shared_settings(), self.forms_protocol
        settings = lone_step(task, shared, values, path)
        if not path:
            return settings
        # The source form began with the protocol's source, so what was cleared there stays clear.
        asked = lone_step(task, RunSettings(), {}, path)
        return with_protocol(
            settings.replace(source=shared.source), asked, load_protocol(path, task)
        )

    def correct(self, work: Callable[[], T], done: Callable[[T], object]) -> None:
        """Change the stored records, after closing any session, which would keep stale ones."""

        def end(follow_up: Callable[[Any], object], result: object) -> None:
            self.session = None
            self.done.pop(PageName.SESSION, None)
            self.changed.emit()
            self._window.setEnabled(True)
            follow_up(result)

        self._window.setEnabled(False)
        self.runner.leave()
        wait_until(lambda: self.runner.job is None)
        BackgroundJob(self, lambda _: work(), partial(end, done), partial(end, self.show_error))

    def use_model(self, path: Path) -> None:
        """Make one of the subject's models the current one."""
        with self.showing_errors():
            if self.subject:
                use_model(self.subject, path)
                self.show_note(f"{path.stem} is now the current model of {self.subject.id}.")

    def open_report(self, write: Callable[[Progress], Path]) -> None:
        """Write a report in the background, and open it in the browser."""
        self.show_note("Writing the report…")
        self.in_background(write, self.show_report)

    def open_run_report(self, recording: Path, *, unblinded: bool = False) -> None:
        """Open a run's report. After unblinding or new marks, another is written beside it."""

        def write(_: Progress) -> Path:
            from rolandic.core.reports.run import write_run_report

            kind = "-".join(filter(None, ["unblinded" * unblinded, marks_stamp(recording)]))
            path = recording.with_name(f"{recording.stem}{kind and '-report-' + kind}.html")
            return path if path.exists() else write_run_report(recording, path)

        self.open_report(write)

    def show_report(self, path: Path) -> None:
        self.show_note(f"The report is {short_path(path)}")
        QDesktopServices.openUrl(QUrl.fromLocalFile(str(path.absolute())))
