"""The first page: the subject, and where their signal comes from."""

from pathlib import Path

from PyQt5.QtCore import Qt
from PyQt5.QtWidgets import QListWidget, QSizePolicy

from rolandic.app.gui.console_state import ConsoleState, PageName
from rolandic.app.gui.forms.label_editor import LabelEditor
from rolandic.app.gui.forms.source_form import SourceForm
from rolandic.app.gui.pages.page import Page, headline
from rolandic.app.gui.widgets.controls import (
    Button,
    Card,
    Form,
    Text,
    column,
    entry,
    panel,
    row,
    set_role,
    set_tip,
)
from rolandic.app.gui.widgets.pickers import FileChoice
from rolandic.app.gui.widgets.scrolling import Scrolling
from rolandic.app.gui.widgets.step_list import StepList
from rolandic.app.gui.wording import session_words, short_path
from rolandic.core.errors import InputError
from rolandic.core.session.protocol import SHIPPED
from rolandic.core.session.settings import RunSettings
from rolandic.core.store.entries import Withdrawn
from rolandic.core.study.study import ProtocolStudy

_NOBODY = "Nobody yet. Add an ID such as S01. Use a code rather than a name."
_PROTOCOL = "A protocol is a TOML file that plans a study, so that each day runs the same."


class SubjectPage(Page):
    """The page that picks the subject, the source, the channel labels and the protocol."""

    def __init__(self, state: ConsoleState) -> None:
        super().__init__(state)
        self.subjects, self.new_id = QListWidget(), entry("A new ID")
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
        self.subjects.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.subjects.setFlow(QListWidget.Flow.LeftToRight)
        self.subjects.setWrapping(True)
        self.subjects.setResizeMode(QListWidget.ResizeMode.Adjust)
        self.subjects.setMinimumHeight(42)
        self.subjects.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Ignored)
        set_role(self.subjects, "tiles")
        self.new_id.setFixedWidth(180)
        set_tip(self.protocol, _PROTOCOL)

        who = Card("Subject", self._nobody, (self.subjects, 1), tools=(self.new_id, self.add))
        source = Card("Source", (Scrolling(column(self.form, None)), 1))
        study = Card("", Form(("Protocol", self.protocol)))
        about = f"Recordings and models are kept in {short_path(state.store.root)}"
        body = row(
            (column((who, 1), (source, 2), study), 3), (column(self.session, (self.labels, 1)), 2)
        )
        self.add_views(panel(column(headline("Who is in the chair?", about, self.next), (body, 1))))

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
        self._list()
        self._unconfirm()

    def enter(self) -> None:
        if not self.subjects.count():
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
        self.subjects.clear()
        self.subjects.addItems(names)
        self._nobody.setVisible(not names)
        if chosen in names:
            self.subjects.setCurrentRow(names.index(chosen))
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
        chosen, study = [item.text() for item in self.subjects.selectedItems()], self.state.study
        if typed := self.new_id.text().strip():
            self.next.setEnabled(True)
            self.next.say(f"Add {typed[:24]} and go on")
            self.session.hide()
            return
        self.next.setEnabled(bool(chosen))
        self.next.say(f"Go on with {chosen[0]}" if chosen else "Pick or add a subject")
        self.session.setVisible(bool(chosen and study))
        if chosen and study:
            with self.state.showing_errors():
                self._show_session(study, chosen[0])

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
            subject = state.store.subject(self.subjects.selectedItems()[0].text())
            source = self.form.source()
            RunSettings().with_session(values := self.form.more.edits())  # Refuses a bad one.
            state.session_values = values
            overrides = source.overrides.model_copy(update={"montage": self.labels.montage})
            state.remember(source=source.model_copy(update={"overrides": overrides}))
            state.speed = self.form.speed.value if self.form.kind.value.paced else 1.0
            if state.subject is None or state.study:
                state.set_subject(subject, subject.id)
            state.go.emit(PageName.SESSION if state.study else PageName.SIGNAL)
