"""What is wrong with a run now, and the buttons that mend it."""

import time
from functools import partial

from PyQt5.QtCore import QTimer
from PyQt5.QtWidgets import QWidget

from rolandic.app.gui.run.alerts import AlertBanner
from rolandic.app.gui.run.runner import Runner
from rolandic.app.gui.widgets.banner import Actions, Banner
from rolandic.app.gui.widgets.controls import column
from rolandic.app.gui.wording import listed
from rolandic.core.engine.commands import DropChannel
from rolandic.core.session.settings import ReplaySettings
from rolandic.core.session.updates import (
    Alerted,
    Failed,
    Finished,
    ModelLoaded,
    RunFinished,
    Stalled,
    Started,
    Tick,
    Update,
)
from rolandic.core.signal.inputs import Notice
from rolandic.core.tasks.frame import Frame

_SILENT_S = 3.0
_MOST_NOTICES = 3


class RunBanners(QWidget):
    """The banners above a run: its present fault, its alerts and its latest notices."""

    def __init__(self, runner: Runner) -> None:
        super().__init__()
        self.fault, self.alerts, self.notices = Banner(), AlertBanner(runner), Banner()
        self.setLayout(column(self.fault, self.alerts, self.notices, gap_px=6))
        self._runner = runner
        self._labels: tuple[str, ...] = ()
        self._needed: tuple[str, ...] | None = None
        self._shown: tuple[str, tuple[str, ...]] = ("", ())
        self._last_data_s = 0.0
        self._silence = QTimer(self)
        self._silence.timeout.connect(self._check_silence)
        for banner in (self.fault, self.alerts, self.notices):
            banner.toggled.connect(self._hide_if_empty)
        self.clear()

    def clear(self) -> None:
        self._needed, self._shown = None, ("", ())
        self.stop_watching()
        self.alerts.show_alerts(())
        self.notices.clear()

    def stop_watching(self) -> None:
        self._silence.stop()
        self.fault.clear()

    def show_update(self, update: Update) -> None:
        match update:
            case Started(info=info, warnings=warnings):
                self._labels, self._last_data_s = info.signal_labels, time.perf_counter()
                if not isinstance(self._runner.plan, ReplaySettings):
                    self._silence.start(500)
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

    def _check_silence(self) -> None:
        if time.perf_counter() - self._last_data_s > _SILENT_S and self.fault.isHidden():
            self._alarm("nothing has come from the source for some seconds")

    def _alarm(self, reason: str) -> None:
        reason = reason[:1].upper() + reason[1:].rstrip(".")
        self._shown = reason, ()
        if isinstance(self._runner.plan, ReplaySettings):
            self.fault.say(f"The recording breaks off here. {reason}.", "warning", {})
        else:
            words = f"STALLED. {reason}. Rolandic goes on when the signal is back."
            self.fault.say(words, "alarm", {})

    def notice(self, text: str) -> None:
        shown = dict.fromkeys([*self.notices.words.text().splitlines(), text])
        self.notices.say("\n".join(list(shown)[-_MOST_NOTICES:]), "note")

    def _hide_if_empty(self) -> None:
        self.setHidden(all(banner.isHidden() for banner in (self.fault, self.alerts, self.notices)))
