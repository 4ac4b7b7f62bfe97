"""The operator's view of a session's runs, or of a replay."""

from PyQt5.QtCore import Qt, QTimer, pyqtSignal
from PyQt5.QtGui import QResizeEvent
from PyQt5.QtWidgets import QWidget

from rolandic.app.gui.plots.decoder import ControlPlot
from rolandic.app.gui.plots.score import ScoreCard
from rolandic.app.gui.plots.signal import SignalPanels
from rolandic.app.gui.plots.timeline import ReplayTimeline
from rolandic.app.gui.rig import SourceKind, kind_of
from rolandic.app.gui.run.banners import BreakBanner, RunBanners, TriggerBar
from rolandic.app.gui.run.controls import RunControls, RunKeys
from rolandic.app.gui.run.live_panels import LivePanels
from rolandic.app.gui.run.runner import Runner
from rolandic.app.gui.subject.mirror import Mirror
from rolandic.app.gui.widgets.banner import Banner
from rolandic.app.gui.widgets.controls import Card, ShortText, Text, column, row, set_tip
from rolandic.app.gui.wording import clock
from rolandic.core.io.run_file.summary import Summary
from rolandic.core.session.commands import Seek
from rolandic.core.session.settings import ReplaySettings, RunSettings
from rolandic.core.session.updates import (
    Alerted,
    AtEnd,
    Failed,
    Finished,
    ModelLoaded,
    NextRun,
    RunFinished,
    Scored,
    SessionBreak,
    Started,
    Tick,
    TriggerStatus,
    Update,
)
from rolandic.core.tasks.alert import Alert, AlertKind
from rolandic.core.tasks.frame import Frame
from rolandic.core.tasks.registry import find_task

_REFRESH_MS = 100
_ROOMY_PX = 1350, 780
"""From this width and height on, there is room for a second live panel."""
_NO_TRIALS = "This task has no trials."
_UNSCORED = "A score needs a model, and markers that name its classes."


class RunView(QWidget):
    """The signal, the subject's screen, the decoder and the score of a run, with its controls."""

    ended = pyqtSignal(object)
    """With `Finished`, `Failed`, or the `AtEnd` of a replay that holds."""
    run_finished = pyqtSignal(object)
    """With the `Summary` of each live run."""

    def __init__(self, runner: Runner) -> None:
        super().__init__()
        self.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        self.title = ShortText("", "title")
        self.controls, self.banners = RunControls(runner), RunBanners(self, runner)
        self.outcome = Banner(self)
        self.signal, self.mirror = SignalPanels(compact=True), Mirror(runner.screen)
        self.trigger = TriggerBar(runner)
        self.break_banner = BreakBanner(self, runner, self.mirror)
        self.control, self.score = ControlPlot(), ScoreCard()
        self.live = LivePanels(runner, self.signal.head_map)
        self.timeline, self._clock = ReplayTimeline(), Text("", "muted")
        self._hint = ShortText("", "muted")
        self._sound = Text("", "caution")
        self._mirror_card = Card(
            "Subject's screen", (self.mirror, 1), tools=[self._hint, self._sound]
        )
        self._transport = Card("", row((self.timeline, 1), self._clock))
        self._top = top = row((self.title, 1), self.controls)
        self._panels = row(*((card, 7) for card in self.live.cards), (self.control, 4))
        signal = row((self.signal.traces, 7), (self.signal.electrodes, 4))
        self._brain = column((signal, 5), (self._panels, 5))
        body = row((self._brain, 2), (column((self._mirror_card, 3), (self.score, 2)), 1))
        self._layout = column(
            top,
            self.trigger,
            (body, 1),
            self._transport,
        )
        self.setLayout(self._layout)
        self.control.hide()
        self.live.cards[1].hide()
        self._runner = runner
        self._title = ""
        self._last_run: Summary | None = None
        self._length_s: float | None = None
        self._at_end = self._in_break = self._unscored = False
        self._turn = self._n_alerts = 0
        self.controls.note.returnPressed.connect(self._annotate)
        self.timeline.sought.connect(self._seek)
        self.controls.pause.clicked.connect(self._rewind_at_end)
        keys = RunKeys(self, runner.screen)
        keys.intended.connect(self.controls.intend)
        keys.space.connect(self.controls.pause.click)
        self._refreshing = QTimer(self)
        self._refreshing.timeout.connect(self._refresh)

    def replace_title(self, *widgets: QWidget) -> None:
        self.title.hide()
        self._top.insertLayout(0, row(*widgets, None), 1)

    def start(self, settings: RunSettings | ReplaySettings, title: str = "") -> None:
        self.expect(settings, title)
        self._runner.start(settings, self.show_update)

    def expect(self, settings: RunSettings | ReplaySettings, title: str) -> None:
        """Get ready for the updates of a job that something else has started."""
        self._title, self._last_run = title, None
        self._prepare(settings)
        self.signal.head_map.begin((), {})
        self._transport.setVisible(isinstance(settings, ReplaySettings))
        self._refreshing.start(_REFRESH_MS // 2)

    def show_update(self, update: Update) -> None:
        self.banners.show_update(update)
        self.signal.show_update(update)
        self.live.show_update(update)
        self.mirror.follow(update)
        match update:
            case Tick(frame=frame) if not self._in_break:
                self._show_frame(frame)
            case NextRun(number=number, n_runs=n_runs, settings=settings):
                if self._last_run:
                    self._prepare(settings)
                if n_runs > 1:
                    self.title.say(f"{self.title.text()}, run {number} of {n_runs}")
            case Started() if not self._in_break:
                self._begin(update)
            case RunFinished(summary=summary):
                self._last_run = summary
                self.trigger.hide()
                self.score.show_result(summary)
                self.run_finished.emit(summary)
            case TriggerStatus():
                self.trigger.show_status(update)
            case Alerted(alerts=alerts):
                self._pause_if_reversed(alerts)
            case SessionBreak():
                self._in_break = True
                self.control.hide()
                self.controls.enable(running=False)
                self.break_banner.begin(update, self._last_run)
            case ModelLoaded():
                self.control.load(update)
                self.control.show()
            case Scored(trials=trials):
                if trials or not self._unscored:
                    self.score.show_trials(trials)
                self.timeline.show_trials(trials)
            case AtEnd(summary=summary):
                self.score.show_result(summary)
                self._at_end = True
                self.controls.show_paused(True)
                self.ended.emit(update)
            case Finished() | Failed():
                self._end(update)

    def deactivate(self) -> None:
        """Stop drawing, and send no more commands."""
        self._refreshing.stop()
        self.live.stop()
        self.break_banner.clear()
        self.banners.stop_watching()
        self.trigger.hide()
        self.controls.setEnabled(False)
        self._hint.say("")

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        """A large window has a second panel, and gives the control signal a row of its own."""
        roomy = self.width() >= _ROOMY_PX[0] and self.height() >= _ROOMY_PX[1]
        if roomy == self.live.cards[1].isHidden():
            self.live.cards[1].setVisible(roomy)
            (self._panels if roomy else self._brain).removeWidget(self.control)
            (self._brain if roomy else self._panels).addWidget(self.control, 3 if roomy else 4)

    def _prepare(self, settings: RunSettings | ReplaySettings) -> None:
        task = find_task(settings.task.kind) if isinstance(settings, RunSettings) else None
        self._at_end = self._in_break = False
        self._n_alerts = 0
        self.title.say(self._title or (task.title if task else "Replay"))
        self.controls.begin(settings)
        for part in (self.banners, self.outcome, self.break_banner, self.signal.traces):
            part.clear()
        self.live.clear()
        self.score.begin(None, None)
        self.timeline.begin(0.0, ())
        self.mirror.prepare(settings if isinstance(settings, RunSettings) else None)
        self.mirror.show_caption("Starting", "Checking the signal and the model")
        self._hint.say("")
        self.control.setVisible(task is not None and task.decodes and not self.controls.locked)
        self.setFocus()

    def _begin(self, started: Started) -> None:
        self.control.hide()
        run = self._runner.run
        kind = run.task.kind if run else ""
        self.score.begin(
            started.n_targets, started.n_trials, kind, leaked=started.leaked, replayed=not run
        )
        self.timeline.begin(started.duration_s or 0.0, started.marks)
        self._length_s = None
        if run and not (task := find_task(run.task.kind)).has_trials:
            self._length_s = run.duration_s or task.duration_s
            self.score.show_unscored(_NO_TRIALS)
        if run and not run.blinded and kind_of(run.source) is SourceKind.SIMULATOR:
            self._hint.say("Arrow keys take over")

    def _show_frame(self, frame: Frame) -> None:
        self.mirror.show_scene(frame.scene)
        self.control.push(frame)
        self.timeline.time_s = frame.time_s
        if self._length_s:
            self.score.show_unscored(
                f"{_NO_TRIALS} {clock(frame.time_s)} of {clock(self._length_s)} so far."
            )
        self._unscored = not (frame.scene.targets or self._runner.run)
        if self._unscored:
            self.score.show_unscored(_UNSCORED)

    def _pause_if_reversed(self, alerts: tuple[Alert, ...]) -> None:
        new, self._n_alerts = alerts[self._n_alerts :], len(alerts)
        is_reversed = any(alert.kind is AlertKind.REVERSED for alert in new)
        if is_reversed and self._runner.run and not self.controls.paused:
            self.controls.toggle_pause()

    def _end(self, last: Finished | Failed) -> None:
        self.deactivate()
        if isinstance(last, Failed):
            self.mirror.show_caption("Stopped")
            self._clock.say("")
        else:
            self.score.show_result(last.summary)
        self.ended.emit(last)

    def _annotate(self) -> None:
        self.controls.annotate(self.timeline.time_s)
        self.setFocus()

    def _seek(self, time_s: float) -> None:
        if self.controls.isEnabled():
            if self._at_end and self.controls.paused:
                self._at_end = False
                self.controls.toggle_pause()
            self._at_end = False
            self.outcome.clear()
            self.controls.send(Seek(time_s))

    def _rewind_at_end(self) -> None:
        if self._at_end:
            self._seek(0.0)

    def _refresh(self) -> None:
        """The plots take turns, so that none of the subject screen's frames waits for them all."""
        self._turn += 1
        if self._turn % 2:
            self.control.refresh()
        else:
            problem = self._runner.screen.sound_problem if self._runner.run else ""
            self._sound.say("Silent" if problem else "")
            set_tip(self._sound, problem)
            self.timeline.update()
            self._clock.say(self.timeline.words)
