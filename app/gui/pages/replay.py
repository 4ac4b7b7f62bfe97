"""Playing any recording back through the engine."""

from pathlib import Path

from PyQt5.QtCore import Qt
from PyQt5.QtWidgets import QCheckBox, QWidget

from rolandic.app.gui.console_state import ConsoleState, PageName
from rolandic.app.gui.forms.editors import markers_entry
from rolandic.app.gui.forms.source_form import StreamFields
from rolandic.app.gui.pages.history import RunsTable
from rolandic.app.gui.pages.page import Page, headline
from rolandic.app.gui.run.view import RunView
from rolandic.app.gui.widgets.controls import Button, Card, Text, column, entry, panel, row, set_tip
from rolandic.app.gui.widgets.pickers import FileChoice, ask_for_files
from rolandic.app.gui.wording import model_words, score_words
from rolandic.core.session.initial_model import PRIOR
from rolandic.core.session.settings import ReplaySettings
from rolandic.core.session.updates import AtEnd, Failed, Finished, Started, Update
from rolandic.core.signal.channels import read_montage
from rolandic.core.signal.stream import StreamOverrides
from rolandic.core.store.store import StoredModel, StoredRun

_FORMATS = (
    "XDF, EDF, BDF, GDF, BrainVision, FIF, EEGLAB, BCI2000, OpenBCI, MATLAB, NumPy, or a table"
)
_MODELS = [("The recording's own, if it has one", None), ("No calibration: the prior", PRIOR)]


class ReplayPage(Page):
    """The page that opens a recording and plays it, with any model."""

    def __init__(self, state: ConsoleState) -> None:
        super().__init__(state)
        self.runs = RunsTable()
        invitation = Text("Drop a recording here", "title"), Text(_FORMATS, "muted")
        for text in invitation:
            text.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self._recent = Card("Or click one of this subject's runs", (self.runs, 1))
        top = headline(
            "Replay",
            "See a recording as the engine saw it, or try another model on it.",
            Button("Open a recording…", self._ask, "primary"),
        )
        drop = panel(column(None, *invitation, None), "drop")
        self.chooser = panel(column(top, (drop, 2), (self._recent, 3)))

        self.view = RunView(state.runner)
        self.model = FileChoice(_MODELS, "Choose a model", "Models (*.json)")
        self.markers, self.verify = markers_entry(), QCheckBox("Verify")
        self.fields, self.names = StreamFields(state.store), entry("C3,Cz,C4, or a file")
        set_tip(self.verify, "Check that every control value and decision comes out as recorded")
        more = Button("Details")
        more.setCheckable(True)
        set_tip(more, "The profile, rate, unit, channel labels and events, if the file lacks them")
        details = self.fields.rows, [("Channel labels", self.names), ("Events", self.fields.events)]
        lines = (row(*(part for pair in line for part in _named(*pair))) for line in details)
        self._details = panel(column(*lines, gap_px=6))
        self._details.hide()
        more.toggled.connect(self._details.setVisible)
        options = row(
            *_named("Model", self.model, 2),
            *_named("Markers", self.markers),
            self.verify,
            more,
            Button("Open…", self._ask),
        )
        self._overrides = self.model, self.markers, self._details, more
        state.runner.updated.connect(self._lock_if_blinded)
        self.view.add_options(panel(column(options, self._details, gap_px=6)))
        self.add_views(self.chooser, self.view)

        self.path: Path | None = None
        self._settings: ReplaySettings | None = None
        self.runs.itemClicked.connect(self._open_chosen)
        self.view.ended.connect(self._ended)
        state.replay_asked.connect(self.open)
        files = self.model, self.fields.profile, self.fields.events
        for choice in (*(file.choice for file in files), self.fields.unit):
            choice.on_change(self._play)
        for field in (self.markers, self.names, self.fields.rate):
            field.editingFinished.connect(self._play)
        self.verify.clicked.connect(self._play)

    def enter(self) -> None:
        self.path = self._settings = None
        self.show_view(self.chooser)
        self._offer([], [])
        self.state.read_subject(self._offer)

    def open(self, path: Path) -> None:
        self.state.go.emit(PageName.REPLAY)
        self.path = self._settings = None
        # One file's overrides may be wrong for the next.
        self.fields.load(None, StreamOverrides())
        self.names.clear()
        self.markers.clear()
        self.model.choose(None)
        self.verify.setChecked(False)
        for part in self._overrides:
            part.setEnabled(True)
        self.path = path
        self._play()

    def _offer(self, runs: list[StoredRun], models: list[StoredModel]) -> None:
        self.runs.show_runs(runs)
        self._recent.setVisible(bool(runs))
        own = [(f"{m.path.stem}: {model_words(m)}", str(m.path)) for m in reversed(models)]
        self.model.choice.offer([*_MODELS, *own], keep=self.path is not None)

    def _lock_if_blinded(self, update: Update) -> None:
        if isinstance(update, Started) and update.blinded and self.isVisible():
            for part in self._overrides:
                part.setEnabled(False)

    def _open_chosen(self) -> None:
        if self.runs.chosen:
            self.open(self.runs.chosen.path)

    def _ask(self) -> None:
        if paths := ask_for_files(self, "Open a recording"):
            self.open(paths[0])

    def _play(self) -> None:
        if self.path is None or not self.isVisible():
            return
        state, names = self.state, self.names.text().strip()
        with state.showing_errors():
            montage = read_montage(names) if names else None
            settings = ReplaySettings(
                path=self.path,
                model=self.model.choice.value,
                classes=self.markers.text().strip() or None,
                profile=self.fields.profile.choice.value,
                overrides=self.fields.over(StreamOverrides(montage=montage)),
                verify=self.verify.isChecked(),
                hold=True,
                speed=1.0,
                plugins=state.plugins,
                data_dir=state.store.root,
            )
            if settings != self._settings:
                self._settings = settings
                self.show_view(self.view)
                paced = settings.model_copy(update={"speed": self.view.controls.speed.value})
                self.view.start(paced, self.path.name)

    def _ended(self, last: AtEnd | Finished | Failed) -> None:
        if isinstance(last, Finished):
            self.enter()
        elif isinstance(last, Failed):
            self._settings = None
            self.view.outcome.say(last.message, "warning", {"Try again": self._play})
        else:
            summary = last.summary
            words = " ".join(filter(None, ["The end.", score_words(summary), summary.verification]))
            self.view.outcome.say(words, "warning" if summary.verified is False else "note")


def _named(words: str, field: QWidget, share: int = 1) -> tuple[Text, tuple[QWidget, int]]:
    return Text(words, "muted"), (field, share)
