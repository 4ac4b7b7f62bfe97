"""A sham group's donors: listing, picking and recording them."""

from collections.abc import Iterable
from functools import partial
from pathlib import Path

from PyQt5.QtCore import Qt
from PyQt5.QtWidgets import QAbstractItemView, QWidget

from rolandic.app.gui.background import BackgroundJob
from rolandic.app.gui.editor.draft import Draft
from rolandic.app.gui.widgets.controls import Button, Choice, Text, column, panel, row
from rolandic.app.gui.widgets.pickers import Table, ask, ask_for_files
from rolandic.app.gui.wording import percent, task_words, when
from rolandic.core.store.store import StoredRun
from rolandic.core.study.pilots import Donors, possible_donors, with_donor
from rolandic.core.tasks.registry import TASKS
from rolandic.core.text import Place

_ABOUT = (
    "Sham feedback shows these runs' trials. Use real people like your subjects, with the step's "
    "settings and many more trials than one run shows."
)
_NONE = "The data folder has no run of these tasks with real feedback. Record one first."


class DonorList(QWidget):
    """The donors of the group at `place`, with the buttons that add and remove them."""

    def __init__(self, draft: Draft, place: Place) -> None:
        super().__init__()
        self._draft, self._place = draft, place
        self.table: Table[tuple[str | None, str]] = Table("Session", "Donor")
        self.table.setAccessibleName("Donors")
        self.table.setFixedHeight(170)
        self.table.setTextElideMode(Qt.TextElideMode.ElideLeft)
        donors = _donors(draft, place)
        by_session = donors.items() if isinstance(donors, dict) else [(None, donors)]
        self.table.fill(
            ((n, name), [n or "All", name]) for n, names in by_session for name in names
        )
        sessions = ((f"For session {n}", n) for n in range(1, _n_sessions(draft) + 1))
        self.session: Choice[int | None] = Choice([("For all sessions", None), *sessions])
        remove = Button("Remove the donor", self._remove)
        remove.setEnabled(bool(donors))
        record = Button("Record donors…", partial(draft.pilot_asked.emit, place[-1]))
        adding = row(
            self.session,
            Button("Pick runs…", self._pick),
            Button("Add files…", self._browse),
            None,
            gap_px=6,
        )
        top = row(Text("Donors", "heading"), None, remove, record, gap_px=6)
        self.card = panel(column(top, Text(_ABOUT, "muted", wrap=True), self.table, adding))
        self.setLayout(column(self.card))

    def _browse(self) -> None:
        self._add(ask_for_files(self, "Choose donors", "Recordings (*.xdf)", many=True))

    def _pick(self) -> None:
        store, steps = self._draft.state.store, self._draft.tables(("steps",))
        named = {str(step.get("task")).lower() for step in steps}
        tasks = [name for name, spec in TASKS.items() if spec.decodes and name in named]
        self.setEnabled(False)
        BackgroundJob(self, lambda _: [*possible_donors(store, tasks)], self._offer, self._fail)

    def _fail(self, message: str) -> None:
        self.setEnabled(True)
        self._draft.state.show_error(message)

    def _offer(self, runs: list[tuple[str, StoredRun]]) -> None:
        if not runs:
            self._fail(_NONE)
            return
        self.setEnabled(True)
        table: Table[Path] = Table("Subject", "When", "Task", "Trials", "Hits", "Source")
        table.setSelectionMode(QAbstractItemView.SelectionMode.ExtendedSelection)
        table.setMinimumSize(560, 280)
        table.fill((run.path, _cells(subject, run)) for subject, run in runs)
        if ask(
            self,
            "Choose one or more. Ctrl and Shift extend the choice.",
            "Add them",
            ("Runs", table),
        ):
            rows = sorted({index.row() for index in table.selectedIndexes()})
            self._add(table.values[row] for row in rows)

    def _add(self, files: Iterable[Path]) -> None:
        add_donors(self._draft, self._place, [(file, self.session.value) for file in files])

    def _remove(self) -> None:
        if chosen := self.table.chosen:
            (session, name), donors = chosen, _donors(self._draft, self._place)
            if isinstance(donors, dict) and session:
                donors[session].remove(name)
                donors = {number: names for number, names in donors.items() if names}
            elif isinstance(donors, list):
                donors.remove(name)
            _write(self._draft, self._place, donors)


def add_donors(draft: Draft, group: Place, files: list[tuple[Path, int | None]]) -> None:
    """Add each file for its session, or with None for all."""
    donors = _donors(draft, group)
    for file, session in files:
        donors = with_donor(donors, draft.document.reference(file), session, _n_sessions(draft))
    if files:
        _write(draft, group, donors)


def _write(draft: Draft, group: Place, donors: Donors) -> None:
    draft.change(partial(draft.document.put, (*group, "donors"), donors or None), group)


def _donors(draft: Draft, group: Place) -> Donors:
    def listed(value: object) -> list[str]:
        return [*map(str, value)] if isinstance(value, list) else [str(value)] * bool(value)

    value = draft.document.get((*group, "donors"))
    return {k: listed(v) for k, v in value.items()} if isinstance(value, dict) else listed(value)


def _n_sessions(draft: Draft) -> int:
    return min(n, 1000) if isinstance(n := draft.document.get(("sessions",)), int) else 1


def _cells(subject: str, run: StoredRun) -> list[str]:
    score = str(len(run.summary.trials)), percent(run.summary.accuracy)
    source = "Simulated" if run.simulated else "Real"
    return [subject, when(run.started), task_words(run.task), *score, source]
