"""A run's banners: faults, alerts, notices, the break's countdown and the trigger."""

import math
import time
from collections.abc import Callable, Sequence
from functools import partial

from PyQt5.QtCore import QObject, Qt, QTimer
from PyQt5.QtWidgets import QFrame, QWidget

from rolandic.app.gui.run.runner import Runner
from rolandic.app.gui.subject.scene_view import SceneView
from rolandic.app.gui.widgets.banner import Actions, Banner, Tone
from rolandic.app.gui.widgets.controls import Button, ShortText, Text, row, set_role
from rolandic.app.gui.wording import alert_title, alert_words, clock, result_words
from rolandic.core.engine.commands import DropChannel
from rolandic.core.io.run_file.summary import Summary
from rolandic.core.session.commands import Arm, Proceed
from rolandic.core.session.settings import ReplaySettings
from rolandic.core.session.updates import (
    Alerted,
    Failed,
    Finished,
    ModelLoaded,
    RunFinished,
    SessionBreak,
    Stalled,
    Started,
    Tick,
    TriggerStatus,
    Update,
)
from rolandic.core.signal.inputs import Notice
from rolandic.core.tasks.alert import Alert, AlertKind
from rolandic.core.tasks.frame import Frame
from rolandic.core.wording import listed

_STALL_S = 3.0
_MAX_NOTICES = 3


class RunBanners(QObject):
    """A run's present fault, its alerts and its latest notices."""

    def __init__(self, page: QWidget, runner: Runner) -> None:
        super().__init__(page)
        self.fault, self.alerts, self.notices = (
            Banner(page),
            AlertBanner(page, runner),
            Banner(page),
        )
        # A notice may hold an address to paste elsewhere.
        self.notices.words.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self._runner = runner
        self._labels: tuple[str, ...] = ()
        self._needed: tuple[str, ...] | None = None
        self._shown: tuple[str, tuple[str, ...]] = ("", ())
        self._last_data_s = 0.0
        self._stall_timer = QTimer(self)
        self._stall_timer.timeout.connect(self._check_stall)
        self.clear()

    def clear(self) -> None:
        self._needed, self._shown = None, ("", ())
        self.stop_watching()
        self.alerts.show_alerts(())
        self.notices.clear()

    def stop_watching(self) -> None:
        self._stall_timer.stop()
        self.fault.clear()

    def show_update(self, update: Update) -> None:
        match update:
            case Started(info=info, warnings=warnings):
                self._labels, self._last_data_s = info.signal_labels, time.perf_counter()
                if not isinstance(self._runner.job, ReplaySettings):
                    self._stall_timer.start(500)
                for warning in warnings:
                    self.notice(warning)
            case ModelLoaded(channels=channels):
                self._needed = channels
            case Tick(frame=frame) if len(update.samples_uv):
                self._last_data_s = time.perf_counter()
                self._show_fault(frame)
            case Alerted(alerts=alerts):
                self.alerts.show_alerts(alerts)
            case Stalled(reason=reason):
                self._alarm(reason)
            case Notice(text=text):
                self.notice(text)
            case RunFinished() | Finished() | Failed():
                self.stop_watching()
                self.alerts.show_alerts(self.alerts.alerts)  # Even if they were dismissed.

    def _show_fault(self, frame: Frame) -> None:
        named = zip(self._labels, frame.quality, strict=False) if frame.fault else ()
        needed = self._needed or self._labels
        dead = tuple(label for label, quality in named if quality.dead and label in needed)
        if (frame.fault, dead) == self._shown:
            return
        self._shown = frame.fault, dead
        if not frame.fault:
            self.fault.clear()
        elif self._runner.recording:
            self.fault.say(frame.fault, "warning", self._remedies(dead))
        else:
            self.fault.say(frame.fault, "warning", {})

    def _remedies(self, dead: tuple[str, ...]) -> Actions:
        if dead:
            return {f"Go on without {listed(dead, 3)}": partial(self._drop, dead)}
        screen = self._runner.screen
        if screen.isHidden() or screen.isMinimized():
            return {"Show the subject screen": self._runner.show_screen}
        return {}

    def _drop(self, labels: tuple[str, ...]) -> None:
        for label in labels:
            self._runner.send(DropChannel(label=label))

    def _check_stall(self) -> None:
        if time.perf_counter() - self._last_data_s > _STALL_S and not self.fault.words.text():
            self._alarm("nothing has come from the source for some seconds")

    def _alarm(self, reason: str) -> None:
        reason = reason[:1].upper() + reason[1:].rstrip(".")
        self._shown = reason, ()
        if isinstance(self._runner.job, ReplaySettings):
            self.fault.say(f"The recording breaks off here. {reason}.", "warning", {})
        else:
            words = f"STALLED. {reason}. Rolandic goes on when the signal is back."
            self.fault.say(words, "alarm", {})

    def notice(self, text: str) -> None:
        shown = dict.fromkeys([*self.notices.words.text().splitlines(), text])
        self.notices.say("\n".join(list(shown)[-_MAX_NOTICES:]), "note")


class AlertBanner(Banner):
    """A run's alerts: the most severe or else the newest in full, and the others by name."""

    def __init__(self, page: QWidget, runner: Runner) -> None:
        super().__init__(page)
        self.alerts: Sequence[Alert] = ()
        self.recheck: Callable[[], object] | None = None
        """Restarts the signal check, if that is what is running."""
        self._runner = runner

    def show_alerts(self, alerts: Sequence[Alert]) -> None:
        self.alerts = alerts
        kinds = [alert.kind for alert in alerts]
        if AlertKind.REVERSED in kinds:
            self._show(kinds.index(AlertKind.REVERSED))
        elif alerts:
            self._show(len(alerts) - 1)
        else:
            self.clear()

    def _show(self, place: int) -> None:
        alert = self.alerts[place]
        others = dict.fromkeys(alert_title(other) for other in self.alerts if other is not alert)
        words = alert_words(alert) + (f"\nAlso: {'; '.join(others)}." if others else "")
        actions: dict[str, Callable[[], object]] = {}
        if alert.kind is AlertKind.BRIDGED and self._runner.recording:
            actions[f"Go on without {alert.channels[-1]}"] = lambda: self._drop(alert.channels[-1])
        if self.recheck:
            actions["Check again"] = self.recheck
        if others:
            following = (place + 1) % len(self.alerts)
            actions[f"Next ({place + 1} of {len(self.alerts)})"] = lambda: self._show(following)
        tone: Tone = "alarm" if alert.kind is AlertKind.REVERSED else "warning"
        self.say(words, tone, actions | {"Dismiss": self.clear})

    def _drop(self, label: str) -> None:
        self._runner.send(DropChannel(label=label))
        self.clear()


class BreakBanner(Banner):
    """Counts a break down, here and on the subject's screen. The session itself ends it."""

    def __init__(self, page: QWidget, runner: Runner, mirror: SceneView) -> None:
        super().__init__(page)
        self._runner, self._screens = runner, (runner.screen, mirror)
        self._result = ""
        self._break: SessionBreak
        self._began_s = 0.0
        self._timer = QTimer(self)
        self._timer.timeout.connect(self._count)

    def begin(self, rest: SessionBreak, last_run: Summary | None) -> None:
        self._result = result_words(last_run) if last_run else ""
        self._break, self._began_s = rest, time.monotonic()
        self._timer.start(200)
        self._count()

    def clear(self) -> None:
        self._timer.stop()
        super().clear()

    def _count(self) -> None:
        rest, left_s = self._break, None
        if rest.duration_s:
            left_s = max(math.ceil(self._began_s + rest.duration_s - time.monotonic()), 0)
        for screen in self._screens:
            screen.show_break(rest.next_run, rest.n_runs, left_s, rest.duration_s)
        when = "is next" if left_s is None else f"starts in {clock(left_s)}"
        following = f"Run {rest.next_run} of {rest.n_runs} {when}."
        actions = {"End the session": self._runner.stop, "Start it now": self._proceed}
        self.say(f"{self._result} {following}".strip(), "note", actions)

    def _proceed(self) -> None:
        self._runner.send(Proceed())
        self.clear()


class TriggerBar(QFrame):
    """The trigger's indicator, dose and Arm button. It shows only what the run reports."""

    def __init__(self, runner: Runner) -> None:
        super().__init__()
        set_role(self, "card")
        self.lamp, self._dose = Text(), ShortText("", "muted")
        self.arm = Button("Arm", lambda: runner.send(Arm(armed=not self._armed)))
        self.lamp.setFixedWidth(130)
        self.lamp.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.arm.setMinimumWidth(80)
        warning = Text("Rolandic is not a medical device.", "caution")
        self.setLayout(row(self.lamp, (self._dose, 1), warning, self.arm, margin_px=8))
        self._armed = False
        self.hide()

    def show_status(self, status: TriggerStatus) -> None:
        self._armed = status.armed
        if status.on:
            self.lamp.say("● TRIGGER ON", "recording")
        elif status.armed:
            self.lamp.say("○ Trigger armed", "caution")
        else:
            self.lamp.say("○ Trigger disarmed", "muted")
        self._dose.say(status.dose.in_words() if status.dose.armed else "")
        self.arm.say("Disarm" if status.armed else "Arm")
        self.show()
