"""The Replay page's tab that plays the recording through the engine, with any model."""

from pathlib import Path

from PyQt5.QtCore import pyqtSignal
from PyQt5.QtWidgets import QCheckBox, QWidget

from rolandic.app.gui.console_state import ConsoleState
from rolandic.app.gui.run.view import RunView
from rolandic.app.gui.widgets.controls import Text, column, set_tip
from rolandic.app.gui.widgets.pickers import FileChoice
from rolandic.app.gui.wording import model_words, score_words
from rolandic.core.session.initial_model import PRIOR
from rolandic.core.session.settings import ReplaySettings
from rolandic.core.session.updates import AtEnd, Failed, Finished
from rolandic.core.signal.hops import HOP_S
from rolandic.core.store.store import StoredModel

_MODELS = [("The recording's own, if it has one", None), ("No calibration: the prior", PRIOR)]


class PlayerTab(QWidget):
    """A run's view of the recording, under a choice of model."""

    stopped = pyqtSignal()

    def __init__(self, state: ConsoleState) -> None:
        super().__init__()
        self.view = RunView(state.runner)
        self.model = FileChoice(_MODELS, "Choose a model", "Models (*.json)")
        self.verify = QCheckBox("Verify")
        set_tip(self.verify, "Check that every control value and decision comes out as recorded")
        self.model.setMinimumWidth(320)
        self.view.replace_title(Text("Model", "muted"), self.model, self.verify)
        # Until now it has a live run's controls too, which would widen the window.
        self.view.controls.begin(ReplaySettings(path=Path(), speed=1.0))
        self.view.deactivate()
        self.setLayout(column(self.view))
        self.setFocusProxy(self.view)
        self._state = state
        self._settings: ReplaySettings | None = None
        self.view.ended.connect(self._ended)
        self.model.choice.on_change(self._play)
        self.verify.clicked.connect(self._play)

    def offer(self, models: list[StoredModel]) -> None:
        own = [(f"{m.path.stem}: {model_words(m)}", str(m.path)) for m in reversed(models)]
        self.model.choice.offer([*_MODELS, *own], keep=self._settings is not None)

    @property
    def time_s(self) -> float:
        """Where it stands or is seeking to, on the engine's clock."""
        return self.view.timeline.position_s

    def open(self, settings: ReplaySettings) -> None:
        self._settings = settings
        self._start(0.0, playing=False)

    def leave(self) -> None:
        if self._settings and not self._state.runner.following:
            self._state.runner.leave()
        self._settings = None
        self.view.deactivate()

    def go_to(self, time_s: float) -> None:
        """Stand paused at this time, or after the first hop, so that there is a frame to show."""
        if abs((time_s := max(time_s, HOP_S)) - self.time_s) > HOP_S / 2:
            self.view.timeline.seek(time_s)
        self.set_playing(False)

    def set_playing(self, playing: bool) -> None:
        if self.view.controls.paused == playing:
            self.view.controls.pause.click()

    def _start(self, time_s: float, *, playing: bool) -> None:
        if self._settings:
            chosen = {"model": self.model.choice.value, "verify": self.verify.isChecked()}
            paced = chosen | {"hold": True, "speed": self.view.controls.speed.value}
            self.view.start(self._settings.model_copy(update=paced))
            self.go_to(time_s)
            self.set_playing(playing)

    def _play(self) -> None:
        """Another model takes over at the same moment."""
        self._start(self.time_s, playing=not self.view.controls.paused)

    def _ended(self, last: AtEnd | Finished | Failed) -> None:
        if isinstance(last, Finished):
            self.stopped.emit()
        elif isinstance(last, Failed):
            self.view.outcome.say(last.message, "warning", {"Try again": self._play})
        else:
            summary = last.summary
            words = " ".join(filter(None, ["The end.", score_words(summary), summary.verification]))
            self.view.outcome.say(words, "warning" if summary.verified is False else "note")
