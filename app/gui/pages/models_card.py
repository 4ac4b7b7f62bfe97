"""A subject's saved models, newest first."""

from collections.abc import Callable

from rolandic.app.gui.console_state import ConsoleState
from rolandic.app.gui.widgets.controls import Button, Card, Text
from rolandic.app.gui.widgets.pickers import Table
from rolandic.app.gui.wording import percent, when
from rolandic.core.decoding.methods.registry import decoder_title
from rolandic.core.store.store import StoredModel


class ModelsCard(Card):
    """A table of models, with why each is or is not current, and a button to choose one."""

    def __init__(self, state: ConsoleState, changed: Callable[[], None]) -> None:
        self.table: Table[StoredModel] = Table("Model", "Saved", "Calibration")
        self.reason, self.use = Text("", "muted", wrap=True), Button("Use this model", self._use)
        key = Text("● in use", "muted")
        super().__init__("Models", (self.table, 1), self.reason, tools=[key, self.use])
        self._state, self._changed = state, changed
        self.table.itemSelectionChanged.connect(self._chosen)

    def show_models(self, models: list[StoredModel], *, blinded: bool) -> None:
        """A `blinded` subject's models follow the true results, so the card is hidden."""
        self.setHidden(blinded)
        self.table.fill((model, _cells(model)) for model in reversed(models))
        self._chosen()

    def _chosen(self) -> None:
        model = self.table.chosen
        self.reason.say(f"{model.provenance} {model.reason}".strip() if model else "")
        self.use.setEnabled(model is not None and not model.current)

    def _use(self) -> None:
        if self.table.chosen:
            self._state.use_model(self.table.chosen.path)
            self._changed()


def _cells(model: StoredModel) -> list[str]:
    accuracy = "" if model.accuracy is None else f"{percent(model.accuracy)}, "
    name = f"{'●' if model.current else '○'} {model.path.stem}"
    return [name, when(model.saved), accuracy + decoder_title(model.decoder)]
