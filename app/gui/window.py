"""What the console and a command's own window share: the status bar, errors and closing."""

import time
from collections import deque

from PyQt5.QtCore import QEvent, QSize, QTimer
from PyQt5.QtGui import QCloseEvent, QPaintEvent
from PyQt5.QtWidgets import QFrame, QWidget

from rolandic.app.gui.background import BackgroundJob, wait_until
from rolandic.app.gui.plots.signal import preload_plot_libraries
from rolandic.app.gui.run.runner import Runner
from rolandic.app.gui.subject.hand import preload_hand
from rolandic.app.gui.widgets.banner import Banner, BannerStrip
from rolandic.app.gui.widgets.controls import (
    ACTED,
    Part,
    ShortText,
    Text,
    column,
    confirm,
    row,
    set_role,
    set_tip,
)
from rolandic.app.gui.wording import NOTHING, short_path
from rolandic.core.session.settings import ReplaySettings
from rolandic.core.session.updates import Compiling, DrawPoses, Finished, Started, Tick, Update
from rolandic.core.signal.hops import HOPS_PER_S
from rolandic.core.wording import listed

_DEFAULT_SIZE = QSize(1440, 880)
_OLD_S = 1.0


class OperatorWindow(QWidget):
    """A window with a runner, an error banner and a status bar, which saves a run on closing."""

    def __init__(self) -> None:
        super().__init__()
        self.setWindowTitle("Rolandic")
        self.runner = Runner(self)
        self.status, self._strip = StatusBar(self.runner), BannerStrip(self)
        self.message, self.preparing = Banner(self), Banner(self)
        self.runner.updated.connect(self._show_preparing)
        self.closed = False
        self._warming: BackgroundJob[None] | None = None
        if screen := self.screen():
            self.resize(_DEFAULT_SIZE.boundedTo(screen.availableSize() - QSize(0, 32)))

    def fill(self, content: QWidget, *beside: Part) -> None:
        body = column((content, 1))
        body.setContentsMargins(14, 14, 14, 6)
        pages = column((body, 1), self._strip, gap_px=0)
        self.setLayout(column((row(*beside, (pages, 1), gap_px=0), 1), self.status, gap_px=0))

    def show_error(self, text: str) -> None:
        self.message.say(text, "warning")

    def customEvent(self, event: QEvent | None) -> None:
        """An error is about the last action, so the next one clears it."""
        if event and event.type() == ACTED and self.message.property("role") == "warning":
            self.message.clear()

    def paintEvent(self, event: QPaintEvent | None) -> None:
        """Warm up only now, or the work would keep the window from appearing."""
        if not self._warming:
            self._warming = BackgroundJob(self, lambda progress: _warm_up())

    def closeEvent(self, event: QCloseEvent | None) -> None:
        if self.runner.recording and not (self.closed or self.runner.stopping):
            question = "A run is being recorded. Stop it, save it and close?"
            if not confirm(self, question, "Stop and save", "Keep running"):
                if event:
                    event.ignore()
                return
        self.closed = True
        self.runner.quit()
        self.runner.screen.hide()
        for job in self.findChildren(BackgroundJob):
            job.cancel()

    def quit(self) -> None:
        """Close without asking, as for Ctrl-C."""
        self.closed = True
        self.close()

    def finish(self) -> None:
        """Close, and return once any run has been saved."""
        self.quit()
        wait_until(lambda: self.runner.job is None)

    def _show_preparing(self, update: Update) -> None:
        if isinstance(update, Compiling):
            self.preparing.say(update.words, "note", {})
        elif isinstance(update, DrawPoses):
            self.preparing.say(
                "Drawing the hand's poses. The run starts in a few seconds.", "note", {}
            )
        elif not self.preparing.isHidden():
            self.preparing.clear()


def _warm_up() -> None:
    """Do now what would otherwise hold up the first frames of a run."""
    preload_plot_libraries()
    preload_hand()


class StatusBar(QFrame):
    """The recording's state and file, data age, latency, lost samples and the simulation mark."""

    def __init__(self, runner: Runner) -> None:
        super().__init__()
        set_role(self, "status")
        self.recording, self.simulated = Text("● REC", "recording"), Text("SIMULATED", "simulated")
        self.place = ShortText("Not recording", "muted")
        self.age, self.latency, self.lost = Text(), Text(), Text()
        set_tip(self.age, "Since the newest sample arrived")
        set_tip(self.latency, "From a sample's arrival to its control value: the worst of 2 s")
        for label, width_px in ((self.age, 122), (self.latency, 116), (self.lost, 112)):
            label.setMinimumWidth(width_px)
        self.without = Text("", "caution")
        labels = self.without, self.age, self.latency, self.lost
        layout = row(self.recording, self.simulated, (self.place, 1), *labels)
        layout.setContentsMargins(14, 6, 8, 6)
        self.setLayout(layout)
        self.setFixedHeight(32)
        self._runner = runner
        self._tick: Tick | None = None
        self._latencies_ms: deque[float] = deque(maxlen=2 * HOPS_PER_S)
        self._rig_simulated = False
        runner.changed.connect(self._reset)
        runner.updated.connect(self._show_update)
        timer = QTimer(self)
        timer.timeout.connect(self._refresh)
        timer.start(250)
        self._reset()

    def mark_rig(self, *, simulated: bool) -> None:
        """Between runs, the mark refers to the source that the next one will use."""
        self._rig_simulated = simulated
        if self._runner.job is None:
            self.simulated.setVisible(simulated)

    def _reset(self) -> None:
        self._tick = None
        self._latencies_ms.clear()
        self.recording.hide()
        self._say("Starting…" if self._runner.run else "Not recording")
        if self._runner.job is None:
            self.simulated.setVisible(self._rig_simulated)
        self._refresh()

    def _show_update(self, update: Update) -> None:
        job = self._runner.job
        match update:
            case Tick() if len(update.samples_uv):
                self._tick = update
                self._latencies_ms.append(update.latency_ms)
            case Started(info=info, recording=path):
                self.simulated.setVisible(info.simulated)
                self.recording.setVisible(self._runner.recording)
                if isinstance(job, ReplaySettings):
                    self._say(f"Replaying {job.path.name}. Not recording")
                else:
                    self._say(short_path(path) if path else "Not recording")
            case Finished(summary=summary) if not self._runner.quitting:  # Its result is shown.
                self.simulated.setVisible(summary.simulated or self._rig_simulated)

    def _say(self, text: str) -> None:
        self.place.say(text)
        set_tip(self.place, text)

    def _refresh(self) -> None:
        tick = self._tick
        age, old = NOTHING, False
        if tick and not isinstance(self._runner.job, ReplaySettings):
            age_s = time.perf_counter() - tick.arrived_s
            old = age_s > _OLD_S
            age = f"{age_s:.1f} s" if old else f"{1e3 * age_s:.0f} ms"
        self.age.say(f"Data age {age}", "bad" if old else "muted")
        latency = f"{max(self._latencies_ms):.1f} ms" if tick else NOTHING
        self.latency.say(f"Latency {latency}", "muted")
        without = tick.frame.without if tick else ()
        self.without.say(f"Excluded: {listed(without, 3)}" if without else "")
        lost = tick.lost_samples if tick else NOTHING
        self.lost.say(f"Lost samples {lost}", "caution" if tick and lost else "muted")
