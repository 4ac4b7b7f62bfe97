"""The tab that plays several models, decoders or ways of adapting on the same trials."""

import re
from functools import partial
from pathlib import Path
from typing import NamedTuple

from PyQt5.QtCore import Qt
from PyQt5.QtGui import QColor
from PyQt5.QtWidgets import QProgressBar, QWidget

from rolandic.app.gui.background import BackgroundJob
from rolandic.app.gui.console_state import ConsoleState
from rolandic.app.gui.plots.contenders import ContenderPlot, colour_of
from rolandic.app.gui.widgets.banner import Banner
from rolandic.app.gui.widgets.controls import (
    Button,
    Card,
    Choice,
    ShortText,
    Text,
    column,
    entry,
    row,
    set_tip,
)
from rolandic.app.gui.widgets.pickers import FileChoice, Table
from rolandic.app.gui.wording import model_words, percent
from rolandic.core.decoding.methods.registry import decoder_names, decoder_title
from rolandic.core.errors import InputError
from rolandic.core.evaluation.replay_comparison import (
    MOST_COMPARED,
    OWN,
    Contender,
    paired,
    play_contender,
)
from rolandic.core.evaluation.settings import split_settings
from rolandic.core.session.initial_model import PRIOR
from rolandic.core.session.settings import ReplaySettings
from rolandic.core.store.store import StoredModel, StoredRun

_STARTS = [("The recording's own model", OWN), ("No calibration: the prior", PRIOR)]
_ADAPTATIONS = [
    ("Default adaptation", ""),
    ("Supervised", "adapt=supervised"),
    ("Unsupervised", "adapt=unsupervised"),
    ("No adaptation", "adapt=off"),
]
_HINT = "Add two or more. Each is compared with the first, on the trials that both have played."


class _Entry(NamedTuple):
    """What the operator added, as `play_contender` takes it."""

    text: str
    calibration: tuple[Path, ...]


class CompareTab(QWidget):
    """Adds one contender at a time, and keeps the earlier ones' results."""

    def __init__(self, state: ConsoleState) -> None:
        super().__init__()
        self.start = FileChoice(_STARTS, "Choose a model", "Models (*.json)")
        self.adapt, self.more = Choice(_ADAPTATIONS), entry("More, like lms_step=0.1")
        self.calibration = FileChoice([("The first half of the trials", None)], "Fit decoders to")
        self._fitted_to = Text("Fit to", "muted")
        set_tip(self.more, "Any settings of a replay, and for a decoder window_s or band_hz")
        self.add = Button("Add", self._add, "primary")
        self._remove = Button("Remove", self._remove_chosen)
        self._first = Button("Make it the first", self._make_first)
        self.table: Table[Contender] = Table("Model", "Hits", "Chance", "Against the first")
        self.plot, self.message = ContenderPlot(), Banner(self)
        self._doing, self._bar = ShortText(_HINT, "muted"), QProgressBar()
        self._bar.setTextVisible(False)
        self._bar.setFixedWidth(160)
        self._cancel = Button("Cancel", self._stop)
        status = row((self._doing, 1), self._bar, self._cancel, self._first, self._remove)
        fitting = self._fitted_to, (self.calibration, 3)
        model = Text("Model", "muted"), (self.start, 4)
        asking = row(*model, *fitting, self.adapt, (self.more, 2), self.add)
        legend = Text("Averaged over 1 s. Shaded: the target. Drag or scroll in time (s).", "muted")
        self.table.setFixedHeight(156)
        self.setLayout(
            column(
                asking,
                (Card("Control signals and outcomes", (self.plot, 1), tools=[legend]), 3),
                (Card("", (self.table, 1), status), 0),
            )
        )
        self.contenders: list[Contender] = []
        self._entries: dict[str, _Entry] = {}
        """By name. One that new marks or markers have made fail stays, until the list is edited."""
        self._waiting: list[str] = []
        self._state = state
        self._settings: ReplaySettings | None = None
        self._job: BackgroundJob[Contender] | None = None
        self.start.choice.currentIndexChanged.connect(self._show_state)
        self.more.returnPressed.connect(self.add.click)
        self._offer([], [])

    def open(self, settings: ReplaySettings) -> None:
        """With new marks or overrides, the same recording's contenders are played again."""
        if not self._settings or settings.path != self._settings.path:
            self._entries = {}
            self.calibration.choose(None)
        self._settings, self.contenders, self._waiting = settings, [], list(self._entries)
        self.message.clear()
        self._state.read_subject(self._offer)
        self._play_next()

    def leave(self) -> None:
        self._stop()

    def _offer(self, runs: list[StoredRun], models: list[StoredModel]) -> None:
        stored = [(f"{m.path.stem}: {model_words(m)}", str(m.path)) for m in reversed(models)]
        decoders = [(f"Fit: {decoder_title(name)}", name) for name in decoder_names()]
        self.start.choice.offer([*_STARTS, *stored, *decoders], keep=True)
        self._show_state()

    def _add(self) -> None:
        start, path = self.start.choice.value or OWN, self.calibration.choice.value
        more = re.sub(r"\s*([=,])\s*", r"\1", self.more.text().strip())
        if stray := split_settings(more)[0]:
            self.message.say(f'"{stray}" is no setting. Write each like lms_step=0.1.', "warning")
            return
        how = [part for part in (self.adapt.value, more) if part]
        paths = (Path(path),) if path and start in decoder_names() else ()
        added = _Entry(" ".join([start, *how]), paths)
        name = " ".join([Path(start).name, *(f"on {one.name}" for one in paths), *how])
        self._keep_shown()
        if added in self._entries.values():
            self.message.say(f"{name} is there already. Choose another, or change a setting.")
            return
        while name in self._entries:  # Files of one name, in two folders.
            name += " (another)"
        self.message.clear()
        self._entries[name], self._waiting = added, [name]
        self._play_next()

    def _keep_shown(self) -> None:
        names = [one.name for one in self.contenders]
        self._entries = {name: self._entries[name] for name in names}

    def _play_next(self) -> None:
        self._job = None
        if self._waiting and self._settings:
            name = self._waiting.pop(0)
            work = partial(play_contender, self._settings, *self._entries[name])
            done, failed = partial(self._played, name), partial(self._failed, name)
            self._job = BackgroundJob(self, work, done, failed, self._show_progress)
        self._show()

    def _played(self, name: str, contender: Contender) -> None:
        contender = contender._replace(name=name)
        try:
            for other in self.contenders:
                paired(contender, other)
        except InputError as error:
            self._failed(name, str(error))
            return
        self.contenders.append(contender)
        self._play_next()

    def _failed(self, name: str, reason: str) -> None:
        reason = reason.replace("`calibration=`", "“Fit to”")
        self.message.say(f"Left out: {name}. {reason}", "warning")
        self._play_next()

    def _stop(self) -> None:
        if self._job:
            self._job.cancel()
        self._job, self._waiting = None, []
        self._show_state()

    def _remove_chosen(self) -> None:
        self.contenders = [one for one in self.contenders if one is not self.table.chosen]
        self._keep_shown()
        self._show()

    def _make_first(self) -> None:
        self.contenders.sort(key=lambda one: one is not self.table.chosen)
        self._keep_shown()
        self._show()
        self.table.setCurrentItem(self.table.topLevelItem(0))

    def _show(self) -> None:
        self.table.fill((one, self._cells(one)) for one in self.contenders)
        for index in range(len(self.contenders)):
            if item := self.table.topLevelItem(index):
                item.setData(0, Qt.ItemDataRole.DecorationRole, QColor(colour_of(index)))
        self.table.resizeColumnToContents(0)
        self.plot.show_contenders(self.contenders)
        self._show_state()

    def _cells(self, one: Contender) -> list[str]:
        summary, first = one.summary, self.contenders[0]
        counted = summary.hits + summary.misses + summary.timeouts
        hits = f"{summary.hits} of {counted}, {percent(summary.accuracy)}"
        hits += " (trained on this recording or its subject)" * summary.leaked
        against = "" if one is first else paired(one, first).in_words()
        return [one.name, hits, percent(summary.chance), against]

    def _show_progress(self, doing: str, share: float) -> None:
        self._doing.say(doing)
        self._bar.setValue(round(100 * share))

    def _show_state(self) -> None:
        busy, count = self._job is not None, len(self.contenders)
        for part in (self._fitted_to, self.calibration):
            part.setEnabled(self.start.choice.value in decoder_names())
        for part in (self._bar, self._cancel):
            part.setVisible(busy)
        self.add.setEnabled(not busy and count <= MOST_COMPARED)
        self._remove.setEnabled(not busy and count > 0)
        self._first.setEnabled(not busy and count > 1)
        if not busy:
            self._show_progress(_HINT, 0.0)
