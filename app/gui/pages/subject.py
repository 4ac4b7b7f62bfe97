"""The first page: the subject, and where their signal comes from."""

import re
from collections.abc import Callable
from pathlib import Path

from PyQt5.QtCore import pyqtSignal
from PyQt5.QtWidgets import QPlainTextEdit

from rolandic.app.gui.background import BackgroundJob
from rolandic.app.gui.console_state import ConsoleState, PageName
from rolandic.app.gui.forms.settings_form import split_list
from rolandic.app.gui.forms.source_form import SourceForm
from rolandic.app.gui.pages.page import Page, headline
from rolandic.app.gui.plots.head_map import HeadMap
from rolandic.app.gui.sidebar import StepList
from rolandic.app.gui.widgets.controls import (
    Button,
    Card,
    Form,
    Scrolling,
    Text,
    column,
    entry,
    panel,
    plain_tip,
    row,
    set_tip,
)
from rolandic.app.gui.widgets.pickers import FileChoice, Table
from rolandic.app.gui.wording import NOTHING, session_words, short_path
from rolandic.core.devices.sources.source import SourceSettings
from rolandic.core.errors import InputError
from rolandic.core.hardware.profiles import is_profile, load_profile, save_profile
from rolandic.core.session.protocol import SHIPPED
from rolandic.core.session.settings import RunSettings
from rolandic.core.signal.channels import normalise_label, scalp_positions
from rolandic.core.store.entries import Withdrawn
from rolandic.core.store.roster import RosterRow, roster
from rolandic.core.study.study import ProtocolStudy
from rolandic.core.wording import counted

_NOBODY = "No subjects yet. Add an ID such as S01. Use a code rather than a name."
_PROTOCOL = "A protocol is a TOML file that plans a study, so that each day runs the same."
_FILE_NAME = re.compile(r"\w[\w -]{0,63}")
_EMPTY = "Leave this empty to use the source's own names. They show here after a signal check."


class SubjectPage(Page):
    """The page that picks the subject, the source, the channel labels and the protocol."""

    def __init__(self, state: ConsoleState) -> None:
        super().__init__(state)
        self.subjects, self.new_id = SubjectTable(state), entry("A new ID")
        self.add, self._nobody = Button("Add", self._add), Text(_NOBODY, "muted", wrap=True)
        self.form = SourceForm(state.store)
        self.labels = LabelEditor(state, self.form.source)
        shipped = [
            (f"Example: {p.stem}", str(p.absolute())) for p in sorted(SHIPPED.glob("*.toml"))
        ]
        self.steps, self.standing = StepList(), Text("", "muted", wrap=True)
        self.session = Card("Session", self.standing, self.steps)
        self.protocol = FileChoice(
            [("None", None), *shipped], "Choose a protocol", "Protocols (*.toml)"
        )
        self.next = Button("", self._go_on, "primary")
        set_tip(self.protocol, _PROTOCOL)

        adding = row((self.new_id, 1), self.add, gap_px=6)
        who = Card("Subject", adding, self._nobody, (self.subjects, 1))
        source = Card("Source", (Scrolling(column(self.form, None)), 1))
        study = Card("", Form(("Protocol", self.protocol)))
        about = f"Recordings and models are kept in {short_path(state.store.root)}"
        right = column(self.session, (self.labels, 1))
        body = row((who, 10), (column((source, 1), study), 13), (right, 10))
        self.add_views(panel(column(headline("Subject and source", about, self.next), (body, 1))))

        self._load_rig()
        self.new_id.textChanged.connect(self._show_next)
        self.new_id.returnPressed.connect(self._add)
        self.subjects.itemSelectionChanged.connect(self._unconfirm)
        self.subjects.itemDoubleClicked.connect(self._confirm)
        self.form.changed.connect(self._source_changed)
        self.form.speed.on_change(self._unconfirm)
        self.labels.changed.connect(self._unconfirm)
        self.labels.saved.connect(self.form.fields.profile.choose)
        self.protocol.choice.on_change(self._follow)
        state.rig_replaced.connect(self._load_rig)
        self._list()
        self._unconfirm()

    def enter(self) -> None:
        if not self.subjects.values:
            self.new_id.setFocus()
        self._list(self.state.subject.id if self.state.subject else None, quietly=True)
        self._show_next()

    def show_choice(self, subject_id: str, speed: float | None) -> None:
        self._load_rig()
        self._list(subject_id)
        self.form.speed.choose(speed, f"Speed {speed or 0:g}×")

    def _list(self, chosen: str | None = None, *, quietly: bool = False) -> None:
        names = self.state.store.subjects()
        self.subjects.blockSignals(quietly)
        self.subjects.show_subjects(names, chosen)
        self._nobody.setVisible(not names)
        self.subjects.blockSignals(False)

    def _add(self) -> None:
        with self.state.showing_errors():
            subject = self.state.store.subject(self.new_id.text().strip())
            subject.create()
            self.new_id.clear()
            self._list(subject.id)

    def _load_rig(self) -> None:
        self.protocol.choose(self.state.rig.protocol)
        self.form.load(self.state.rig.source)
        self.labels.load(self.state.rig.source)

    def _follow(self) -> None:
        path = self.protocol.choice.value
        if (Path(path) if path else None) != self.state.rig.protocol:
            self.state.clear_message()
            with self.state.showing_errors():
                self.state.follow(Path(path) if path else None)
            self._load_rig()
            self._unconfirm()

    def _source_changed(self) -> None:
        try:
            source = self.form.source()
        except InputError:
            source = None
        self.labels.load(source)
        self._unconfirm()

    def _unconfirm(self) -> None:
        """Any change has to be confirmed, so that nobody is recorded under another's ID."""
        self.state.set_subject(None)
        self._show_next()

    def _show_next(self) -> None:
        chosen, study = self.subjects.chosen, self.state.study
        if typed := self.new_id.text().strip():
            self.next.setEnabled(True)
            self.next.say(f"Add {typed[:24]} and go on")
            self.session.hide()
            return
        self.next.setEnabled(bool(chosen))
        self.next.say(f"Go on with {chosen}" if chosen else "Pick or add a subject")
        self.session.setVisible(bool(chosen and study))
        if chosen and study:
            with self.state.showing_errors():
                self._show_session(study, chosen)

    def _show_session(self, study: ProtocolStudy, subject_id: str) -> None:
        session = study.state(subject_id)
        self.session.heading.say(session_words(session))
        self.steps.show_steps(session)
        if study.store.subject(subject_id).entries_of(Withdrawn):
            standing = "has withdrawn"
        elif not study.is_enrolled(subject_id):
            standing = "is not yet in this study"
        elif session.next_step is None:
            standing = "has done every session"
        elif any(step.status != "pending" for step in session.steps):
            standing = "has begun this session, which goes on where it stopped"
        else:
            standing = "is due for this session"
        self.standing.say(f"{subject_id} {standing}.")

    def _go_on(self) -> None:
        if self.new_id.text().strip():
            self._add()
        if not self.new_id.text().strip():  # Or else it was refused.
            self._confirm()

    def _confirm(self) -> None:
        state = self.state
        with state.showing_errors():
            subject = state.store.subject(self.subjects.chosen or "")
            source = self.form.source()
            RunSettings().with_session(values := self.form.more.edits())  # Refuses a bad one.
            state.session_values = values
            overrides = source.overrides.model_copy(update={"montage": self.labels.montage})
            state.remember(source=source.model_copy(update={"overrides": overrides}))
            state.speed = self.form.speed.value if self.form.kind.value.paced else 1.0
            if state.subject is None or state.study:
                state.set_subject(subject, subject.id)
            state.go.emit(PageName.SESSION if state.study else PageName.SIGNAL)


class SubjectTable(Table[str]):
    """The subjects, at once, and their last visits and studies as soon as those are read."""

    def __init__(self, state: ConsoleState) -> None:
        super().__init__("ID", "Last visit", "Study")
        self._state = state
        self._reading: BackgroundJob[dict[str, RosterRow]] | None = None

    def show_subjects(self, names: list[str], chosen: str | None) -> None:
        """Nobody is chosen by default, so that nobody is recorded under another's ID."""
        self.fill(((name, [name]) for name in names), choose=False)
        if chosen in names:
            self.setCurrentItem(self.topLevelItem(names.index(chosen)))
        if self._reading:
            self._reading.cancel()
        store = self._state.store
        self._reading = self._state.in_background(lambda _: roster(store), self._show_rows)

    def _show_rows(self, rows: dict[str, RosterRow]) -> None:
        for place, name in enumerate(self.values):
            if (found := rows.get(name)) and (item := self.topLevelItem(place)):
                studies = ", ".join(["Withdrawn"] * found.withdrawn + list(found.studies))
                item.setText(1, str(found.last_visit or NOTHING))
                item.setText(2, studies)
                item.setToolTip(2, plain_tip(studies))
        self.fit_columns()


class LabelEditor(Card):
    """A card to type channel labels in, with a head map of those that are known."""

    changed = pyqtSignal()
    saved = pyqtSignal(str)

    def __init__(self, state: ConsoleState, source: Callable[[], SourceSettings]) -> None:
        self.text, self.name = QPlainTextEdit(), entry("A name for the profile")
        self.text.setPlaceholderText("In the order of the pins: C3, Cz, C4, …")
        self.text.setFixedHeight(86)
        self.text.setTabChangesFocus(True)
        self.save = Button("Save as a profile", self._save)
        self._map, self._about = HeadMap(legend=False), Text(_EMPTY, "muted", wrap=True)
        saving = row((self.name, 1), self.save, gap_px=6)
        super().__init__("Channel labels", self.text, self._about, (self._map, 1), saving)
        self._state, self._source = state, source
        self._own: tuple[str, ...] = ()
        self.text.textChanged.connect(self._edited)
        state.labels_seen.connect(self._seen)

    @property
    def labels(self) -> tuple[str, ...]:
        return tuple(split_list(self.text.toPlainText()))

    @property
    def montage(self) -> tuple[str, ...] | None:
        """The labels, if the operator typed them."""
        return self.labels if self.labels not in ((), self._own) else None

    def load(self, source: SourceSettings | None) -> None:
        self._own = ()
        name = source and (source.profile or (source.spec if is_profile(source.spec) else None))
        with self._state.showing_errors():
            self._own = (load_profile(name).labels or ()) if name else ()
        self._show((source and source.overrides.montage) or self._own)

    def _seen(self, labels: tuple[str, ...]) -> None:
        if not self.labels:
            self._own = labels
            self._show(labels)

    def _show(self, labels: tuple[str, ...]) -> None:
        self.blockSignals(True)
        self.text.setPlainText(", ".join(labels))
        self.blockSignals(False)

    def _edited(self) -> None:
        labels = tuple(dict.fromkeys(normalise_label(x) for x in self.labels if x != "-"))
        places = scalp_positions(labels) if labels else {}
        self._map.begin(labels, places)
        about = f"{counted(len(labels), 'channel')}, of which {len(places)} are known electrodes."
        self._about.say(f"{about} A hyphen leaves a channel out." if labels else _EMPTY)
        self.changed.emit()

    def _save(self) -> None:
        with self._state.showing_errors():
            name, source = self.name.text().strip(), self._source()
            if not (self.labels and _FILE_NAME.fullmatch(name)):
                raise InputError(
                    "A profile needs channel labels, and a name of letters, digits and hyphens."
                )
            base = load_profile(source.profile) if source.profile else None
            path = self._state.store.profiles_folder / f"{name}.toml"
            if path.exists():
                raise InputError(f'There is already a profile "{name}". Choose another name.')
            self.saved.emit(str(save_profile(path, name, source.spec, self.labels, base=base)))
