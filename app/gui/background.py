"""Background jobs, and their progress view. A worker never touches Qt: a timer polls it."""

import threading
import traceback
from collections.abc import Callable
from concurrent.futures import CancelledError, Future
from typing import Generic, TypeVar

from PyQt5.QtCore import QEventLoop, QObject, Qt, QTimer
from PyQt5.QtWidgets import QProgressBar, QWidget

from rolandic.app.gui.widgets.controls import Button, Text, column, row
from rolandic.core.errors import OUT_OF_MEMORY, InputError, RunError
from rolandic.core.progress import Progress

T = TypeVar("T")

_BAR_MAXIMUM = 1000


class BackgroundJob(QObject, Generic[T]):
    """Work in a thread, whose result goes to `done`, or error to `failed`, on the main thread."""

    def __init__(
        self,
        owner: QObject,
        work: Callable[[Progress], T],
        done: Callable[[T], object] = lambda result: None,
        failed: Callable[[str], object] | None = None,
        progress: Progress = lambda doing, share: None,
    ) -> None:
        super().__init__(owner)
        self.future: Future[T] = Future()
        self._done, self._failed, self._progress = done, failed, progress
        self._last_progress = ("", 0.0)
        self._cancelled = False
        self._timer = QTimer(self)
        self._timer.timeout.connect(self._poll)
        self._timer.start(30)
        threading.Thread(target=self._run, args=(work,), daemon=True).start()

    def cancel(self) -> None:
        """No callback follows, and the work ends when it next reports progress."""
        self._cancelled = True

    def _run(self, work: Callable[[Progress], T]) -> None:
        try:
            self.future.set_result(work(self._report))
        except Exception as error:
            self.future.set_exception(error)

    def _report(self, doing: str, share: float) -> None:
        if self._cancelled:
            raise CancelledError
        self._last_progress = doing, share

    def _poll(self) -> None:
        if self.future.done():
            self._timer.stop()
            self.deleteLater()
        if self._cancelled:
            return
        if self._timer.isActive():
            self._progress(*self._last_progress)
        elif error := self.future.exception():
            if self._failed:
                self._failed(error_words(error))
        else:
            self._done(self.future.result())


def error_words(error: BaseException) -> str:
    """Return an error's message. An unexpected one also prints its traceback to stderr."""
    if isinstance(error, InputError | RunError):
        return str(error)
    if isinstance(error, MemoryError):
        return OUT_OF_MEMORY
    from rolandic.core.plugins import plugin_failure

    if words := plugin_failure(error):
        return words
    traceback.print_exception(error)
    return f"An unexpected error occurred ({type(error).__name__}: {error})."


def wait_until(condition: Callable[[], object]) -> None:
    """Run Qt's event loop until `condition()` holds."""
    loop, timer = QEventLoop(), QTimer()
    timer.timeout.connect(lambda: loop.quit() if condition() else None)
    timer.start(30)
    while not condition():
        loop.exec()
    timer.stop()


class WaitingView(QWidget):
    """A progress bar for a background job."""

    def __init__(self, cancelled: Callable[[], None] | None = None, *, detach: bool = True) -> None:
        """A button calls `cancelled`, if given. With `detach`, it also cancels the job."""
        super().__init__()
        self.title, self._doing = Text("", "title"), Text("", "muted")
        self._bar = QProgressBar()
        self._bar.setTextVisible(False)
        self._bar.setFixedWidth(420)
        for text in (self.title, self._doing):
            text.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self._detach = detach
        self._cancel = Button("Cancel", cancelled)
        bar, cancel = row(None, self._bar, None), row(None, self._cancel, None)
        self.setLayout(column(None, self.title, bar, self._doing, cancel, None))
        self._cancel.setVisible(cancelled is not None)

    def begin(
        self,
        title: str,
        work: Callable[[Progress], T],
        done: Callable[[T], object] = lambda result: None,
        failed: Callable[[str], object] | None = None,
    ) -> BackgroundJob[T]:
        self.show_title(title)
        job = BackgroundJob(self, work, done, failed, self._show_progress)
        if self._detach:
            self._cancel.clicked.connect(job.cancel)
        return job

    def show_title(self, title: str) -> None:
        self.title.say(title)
        self._show_progress("", 0.0)

    def _show_progress(self, doing: str, share: float) -> None:
        self._doing.say(doing)
        self._bar.setMaximum(_BAR_MAXIMUM if share else 0)  # With no maximum, it is indeterminate.
        self._bar.setValue(round(share * _BAR_MAXIMUM))
