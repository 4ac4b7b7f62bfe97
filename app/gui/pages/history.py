"""A subject's runs and models."""

from rolandic.app.gui.console_state import ConsoleState
from rolandic.app.gui.option_names import name_fields
from rolandic.app.gui.pages.page import Page, headline
from rolandic.app.gui.pages.runs_table import RunsTable
from rolandic.app.gui.plots.learning_curve import LearningCurve
from rolandic.app.gui.widgets.controls import (
    Button,
    Card,
    ShortText,
    Text,
    column,
    entry,
    panel,
    row,
)
from rolandic.app.gui.widgets.pickers import Table
from rolandic.app.gui.wording import alert_words, counted, percent, short_path, when
from rolandic.core.decoders.methods.registry import decoder_title
from rolandic.core.store.store import StoredModel, StoredRun

_MOST_ALERTS = 2
"""The table names them all, and the report gives them in full."""


class HistoryPage(Page):
    """The page with a subject's learning curve, runs and models."""

    def __init__(self, state: ConsoleState) -> None:
        super().__init__(state)
        self.runs, self.curve = RunsTable(), LearningCurve()
        self.models: Table[StoredModel] = Table("Model", "Calibration", "Saved")
        self.note, self.save_note = entry("A note on this run"), Button("Save the note", self._save)
        self.replay, self.report = Button("Replay", self._replay), Button("Report", self._report)
        self.use = Button("Use this model", self._use)
        self._about = ShortText("", "muted")
        self.run_details, self.reason = Text("", "muted", wrap=True), Text("", "muted", wrap=True)
        noting = row((self.note, 1), self.save_note, gap_px=6)
        runs = Card(
            "Runs", (self.runs, 1), self.run_details, noting, tools=(self.replay, self.report)
        )
        models = Card("Models", (self.models, 1), self.reason, tools=[self.use])
        upper = row((self.curve, 3), (models, 2))
        self.show_view(panel(column(headline("History", self._about), (upper, 4), (runs, 5))))
        self.runs.itemSelectionChanged.connect(self._chosen)
        self.runs.itemDoubleClicked.connect(self._replay)
        self.models.itemSelectionChanged.connect(self._enable)
        self.note.returnPressed.connect(self._save)

    def enter(self) -> None:
        self._show(([], []))
        self._about.say("Reading…")
        self._read()

    def _read(self) -> None:
        if subject := self.state.subject:
            self.state.in_background(lambda _: (subject.runs(), subject.models()), self._show)

    def _show(self, stored: tuple[list[StoredRun], list[StoredModel]]) -> None:
        runs, models = stored
        self.runs.show_runs(runs)
        self.curve.show_runs(runs)
        self.models.fill((model, _cells(model)) for model in reversed(models))
        if subject := self.state.subject:
            counts = f"{counted(len(runs), 'run')} and {counted(len(models), 'model')}"
            self._about.say(f"{counts} in {short_path(subject.folder)}. ● marks a model in use.")
        self._chosen()

    def _chosen(self) -> None:
        self.note.setText(self.runs.chosen.note if self.runs.chosen else "")
        alerts = self.runs.chosen.summary.alerts if self.runs.chosen else ()
        self.run_details.say(name_fields("\n".join(map(alert_words, alerts[:_MOST_ALERTS]))))
        self.run_details.setVisible(bool(alerts))
        self._enable()

    def _enable(self) -> None:
        for part in (self.note, self.save_note, self.replay, self.report):
            part.setEnabled(self.runs.chosen is not None)
        self.reason.say(self.models.chosen.reason if self.models.chosen else "")
        self.use.setEnabled(self.models.chosen is not None and not self.models.chosen.current)

    def _save(self) -> None:
        if self.state.subject and self.runs.chosen:
            with self.state.showing_errors():
                self.state.subject.set_note(self.runs.chosen.path, self.note.text())
            self._read()

    def _use(self) -> None:
        if self.models.chosen:
            self.state.use_model(self.models.chosen.path)
            self._read()

    def _replay(self) -> None:
        if self.runs.chosen:
            self.state.replay_asked.emit(self.runs.chosen.path)

    def _report(self) -> None:
        if self.runs.chosen:
            self.state.open_run_report(self.runs.chosen.path)


def _cells(model: StoredModel) -> list[str]:
    accuracy = "" if model.accuracy is None else f", {percent(model.accuracy)}"
    name = f"{'●' if model.current else '○'} {model.path.stem}"
    return [name, decoder_title(model.decoder) + accuracy, when(model.saved)]
