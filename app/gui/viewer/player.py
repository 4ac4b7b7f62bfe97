"""The Replay page's tab that plays the recording through the engine, with any model."""

from PyQt5.QtWidgets import QCheckBox, QWidget

from rolandic.app.gui.console_state import ConsoleState
from rolandic.app.gui.run.view import RunView
from rolandic.app.gui.widgets.controls import column, set_tip
from rolandic.app.gui.widgets.pickers import FileChoice
from rolandic.app.gui.wording import model_words, score_words
from rolandic.core.session.initial_model import PRIOR
from rolandic.core.session.settings import ReplaySettings
from rolandic.core.session.updates import AtEnd, Failed, Finished
from rolandic.core.store.store import StoredModel

_MODELS = [("The recording's own model, if it has one", None), ("No calibration: the prior", PRIOR)]


class PlayerTab(QWidget):
    """A run's view of the recording, under a choice of model."""

    def __init__(self, state: ConsoleState) -> None:
        super().__init__()
        self.view = RunView(state.runner)
        self.model = FileChoice(_MODELS, "Choose a model", "Models (*.json)")
        self.verify = QCheckBox("Verify")
        set_tip(self.verify, "Check that every control value and decision comes out as recorded")
        self.view.replace_title(self.model, self.verify)
        self.setLayout(column(self.view))
        self._state = state
        self._settings: ReplaySettings | None = None
        self.view.ended.connect(self._ended)
        self.model.choice.on_change(self._play)
        self.verify.clicked.connect(self._play)

    def offer(self, models: list[StoredModel]) -> None:
        own = [(f"{m.path.stem}: {model_words(m)}", str(m.path)) for m in reversed(models)]
        self.model.choice.offer([*_MODELS, *own], keep=self._settings is not None)

    def open(self, settings: ReplaySettings) -> None:
        self._settings = settings
        self._play()

    def leave(self) -> None:
        if self._settings and not self._state.runner.following:
            self._state.runner.leave()
        self._settings = None
        self.view.deactivate()

    def _play(self) -> None:
        if self._settings:
            chosen = {"model": self.model.choice.value, "verify": self.verify.isChecked()}
            paced = chosen | {"hold": True, "speed": self.view.controls.speed.value}
            self.view.start(self._settings.model_copy(update=paced))

    def _ended(self, last: AtEnd | Finished | Failed) -> None:
        if isinstance(last, Finished):
            self.view.outcome.say("Stopped.", "note", {"Play again": self._play})
        elif isinstance(last, Failed):
            self.view.outcome.say(last.message, "warning", {"Try again": self._play})
        else:
            summary = last.summary
            words = " ".join(filter(None, ["The end.", score_words(summary), summary.verification]))
            self.view.outcome.say(words, "warning" if summary.verified is False else "note")
