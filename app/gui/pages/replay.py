"""One open recording, and a tab for each thing that can be done with it."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from PyQt5.QtCore import Qt
from PyQt5.QtGui import QHideEvent
from PyQt5.QtWidgets import QStackedWidget

from rolandic.app.gui.console_state import ConsoleState, PageName
from rolandic.app.gui.forms.editors import markers_entry
from rolandic.app.gui.forms.source_form import StreamFields
from rolandic.app.gui.pages.analyse import AnalyseTab
from rolandic.app.gui.pages.history import RunsTable
from rolandic.app.gui.pages.page import Page, headline
from rolandic.app.gui.viewer.compare import CompareTab
from rolandic.app.gui.viewer.player import PlayerTab
from rolandic.app.gui.viewer.viewer import ViewerTab
from rolandic.app.gui.widgets.controls import (
    Button,
    Card,
    ShortText,
    Text,
    column,
    entry,
    panel,
    row,
    set_tip,
)
from rolandic.app.gui.widgets.pickers import ask_for_files, folder_button
from rolandic.app.gui.wording import name_fields
from rolandic.core.analysis.viewer.viewed import ViewedRecording
from rolandic.core.session.settings import ReplaySettings
from rolandic.core.signal.channels import read_montage
from rolandic.core.signal.stream import StreamOverrides
from rolandic.core.store.store import StoredModel, StoredRun

_FORMATS = (
    "XDF, EDF, BDF, GDF, BrainVision, FIF, EEGLAB, BCI2000, OpenBCI, MATLAB, NumPy, or a table"
)

TABS: dict[str, Callable[[ConsoleState], Any]] = {
    "Viewer": ViewerTab,
    "Player": PlayerTab,
    "Compare": CompareTab,
    "Analyse": AnalyseTab,
}
"""Each makes a widget with two methods. `open(settings)` is called when the tab is shown with a new
recording or new overrides. `leave()` cancels its work, when those change or the page is left."""


class ReplayPage(Page):
    """The page that opens a recording, and holds the overrides that its tabs share."""

    def __init__(self, state: ConsoleState) -> None:
        super().__init__(state)
        self.runs = RunsTable()
        invitation = Text("Drop a recording here", "title"), Text(_FORMATS, "muted")
        for text in invitation:
            text.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self._recent = Card("Or click one of this subject's runs", (self.runs, 1))
        top = headline(
            "Replay",
            "Look through a recording, play it with any model, compare models, or analyse it.",
            folder_button("Open a folder…", self.open),
            Button("Open a recording…", self._ask, "primary"),
        )
        drop = panel(column(None, *invitation, None), "drop")
        self.chooser = panel(column(top, (drop, 2), (self._recent, 3)))

        self.tabs = {name: make(state) for name, make in TABS.items()}
        self.viewer: ViewerTab = self.tabs["Viewer"]
        self.player: PlayerTab = self.tabs["Player"]
        self._buttons = {name: Button(name, partial(self.show_tab, name)) for name in TABS}
        self._stack = QStackedWidget()
        for name, tab in self.tabs.items():
            self._stack.addWidget(tab)
            self._buttons[name].setCheckable(True)
        self.title, self.markers = ShortText("", "title"), markers_entry()
        self.fields, self.names = StreamFields(state.store), entry("C3,Cz,C4, or a file")
        self._more = Button("Details")
        self._more.setCheckable(True)
        set_tip(self._more, "The profile, rate, unit, labels and events, if the file lacks them")
        details = self.fields.rows, [("Channel labels", self.names), ("Events", self.fields.events)]
        lines = (
            row(*(part for words, field in line for part in (Text(words, "muted"), (field, 1))))
            for line in details
        )
        self._details = panel(column(*lines, gap_px=6))
        self._details.hide()
        self._more.toggled.connect(self._details.setVisible)
        header = row(
            (self.title, 3),
            row(*self._buttons.values(), gap_px=2),
            Text("Markers", "muted"),
            (self.markers, 2),
            self._more,
            Button("Open…", self._ask),
        )
        self.workbench = panel(column(header, self._details, (self._stack, 1)))
        self.add_views(self.chooser, self.workbench)

        self.path: Path | None = None
        self.tab_name = next(iter(TABS))
        self._settings: ReplaySettings | None = None
        self._opened: set[str] = set()
        self.runs.itemClicked.connect(self._open_chosen)
        state.replay_asked.connect(self.open)
        self.viewer.opened.connect(self._describe)
        self.viewer.refused.connect(self._offer_details)
        self.viewer.play_asked.connect(self._play)
        self.viewer.marks_changed.connect(lambda: self._leave_tabs(*TABS.keys() - {"Viewer"}))
        self.tabs["Analyse"].classes_changed.connect(self._take_classes)
        self.player.stopped.connect(self._stop)
        for choice in (self.fields.profile.choice, self.fields.events.choice, self.fields.unit):
            choice.on_change(self._apply)
        for field in (self.markers, self.names, self.fields.rate):
            field.editingFinished.connect(self._apply)

    def enter(self) -> None:
        self._close()
        self.show_view(self.chooser)
        self._offer([], [])
        self.state.read_subject(self._offer)

    def hideEvent(self, event: QHideEvent | None) -> None:
        if event and not event.spontaneous():  # Not when the window is only minimised.
            self._close()

    def open(self, path: Path) -> None:
        self.state.go.emit(PageName.REPLAY)
        self._close()
        # One file's overrides may be wrong for the next.
        self.fields.load(None, StreamOverrides())
        self.names.clear()
        self.markers.clear()
        self.player.model.choose(None)
        self.player.verify.setChecked(False)
        self._lock(False)
        self.viewer.rewind()
        self.path, self.tab_name = path, next(iter(TABS))
        self.title.say(path.name)
        self.show_view(self.workbench)
        self._apply()

    def show_tab(self, name: str) -> None:
        """The viewer and the player share one position, and the player runs only while shown."""
        self._share_position()
        self.tab_name = name
        for other, button in self._buttons.items():
            button.setChecked(other == name)
        self._stack.setCurrentWidget(self.tabs[name])
        self.tabs[name].setFocus()
        if self._settings and name not in self._opened:
            self._opened.add(name)
            self.tabs[name].open(self._settings)
        if name == "Player":
            self.player.go_to(self.viewer.engine_time_s)

    def _share_position(self) -> None:
        if self.tab_name == "Player" and "Player" in self._opened:
            self.player.set_playing(False)
            self.viewer.follow(self.player.time_s, self.player.view.score.trials)

    def _play(self) -> None:
        self.show_tab("Player")
        self.player.set_playing(True)

    def _stop(self) -> None:
        self.show_tab("Viewer")
        self._leave_tabs("Player")

    def _take_classes(self, settings: ReplaySettings) -> None:
        self._settings = settings
        self.markers.setText(settings.classes or "")
        self._leave_tabs(*TABS.keys() - {"Analyse"})

    def _leave_tabs(self, *names: str) -> None:
        for name in self._opened.intersection(names):
            self._opened.remove(name)
            self.tabs[name].leave()

    def _close(self) -> None:
        self.path = self._settings = None
        self._leave_tabs(*TABS)

    def _offer(self, runs: list[StoredRun], models: list[StoredModel]) -> None:
        self.runs.show_runs(runs)
        self._recent.setVisible(bool(runs))
        self.player.offer(models)

    def _describe(self, viewed: ViewedRecording) -> None:
        recording = viewed.recording
        self.title.say(recording.path.name + " (simulated)" * recording.info.simulated)
        self._lock(viewed.blinded)

    def _offer_details(self, refusal: str) -> None:
        if name_fields(refusal) != refusal:
            self._more.setChecked(True)

    def _lock(self, blinded: bool) -> None:
        for part in (self.player.model, self.markers, self._details, self._more):
            part.setEnabled(not blinded)

    def _open_chosen(self) -> None:
        if self.runs.chosen:
            self.open(self.runs.chosen.path)

    def _ask(self) -> None:
        if paths := ask_for_files(self, "Open a recording"):
            self.open(paths[0])

    def _apply(self) -> None:
        if self.path is None:
            return
        state, names = self.state, self.names.text().strip()
        with state.showing_errors():
            montage = read_montage(names) if names else None
            settings = ReplaySettings(
                path=self.path,
                classes=self.markers.text().strip() or None,
                profile=self.fields.profile.choice.value,
                overrides=self.fields.over(StreamOverrides(montage=montage)),
                plugins=state.plugins,
                data_dir=state.store.root,
            )
            if settings != self._settings:
                self._share_position()
                self._leave_tabs(*TABS)
                self._settings = settings
                self.show_tab(self.tab_name)
