"""What is kept about a subject as a person: their record, notes, withdrawal and erasure."""

from collections.abc import Callable, Mapping

from PyQt5.QtWidgets import QCheckBox, QLineEdit, QWidget

from rolandic.app.gui.console_state import ConsoleState
from rolandic.app.gui.pages.page import headline
from rolandic.app.gui.widgets.controls import (
    Button,
    Card,
    Choice,
    Form,
    Scrolling,
    ShortText,
    Text,
    column,
    entry,
    panel,
    row,
)
from rolandic.app.gui.widgets.pickers import Table, ask
from rolandic.app.gui.wording import when
from rolandic.core.store.entries import Note, Person, Withdrawn
from rolandic.core.store.erasure import Erasure, erase, plan_erasure
from rolandic.core.store.people import (
    STANDARD_FIELDS,
    FieldKind,
    add_note,
    describe,
    person_of,
    withdraw,
)
from rolandic.core.store.store import Subject


class RecordCard(Card):
    """The fields of a subject's record: the standard ones, a protocol's, and any that it has."""

    def __init__(self, *tools: QWidget) -> None:
        self._frame = Scrolling(column())
        hint = Text("Keep names out of it. Any field may stay empty.", "muted", wrap=True)
        super().__init__("Record", hint, (self._frame, 1), tools=tools)
        self.fields: dict[str, Choice[str] | QLineEdit] = {}
        self._kinds: dict[str, FieldKind] = {}
        self._subject: Subject | None = None

    def load(self, subject: Subject, kinds: Mapping[str, FieldKind]) -> None:
        person = person_of(subject)
        others: dict[str, FieldKind] = {
            name: "text" if isinstance(value, str) else "number"
            for name, value in person.fields.items()
        }
        self._subject, self._kinds = subject, {**STANDARD_FIELDS, **others, **kinds}
        self.fields = {name: _field(kind, person.value(name)) for name, kind in self._kinds.items()}
        rows = ((name.replace("_", " ").capitalize(), field) for name, field in self.fields.items())
        self._frame.setWidget(panel(column(Form(*rows), None)))

    def save(self) -> Person:
        assert self._subject
        values = {
            name: field.value if isinstance(field, Choice) else field.text()
            for name, field in self.fields.items()
        }
        return describe(self._subject, values, self._kinds)


class PersonView(QWidget):
    """A subject's record and notes, and the buttons to withdraw or erase them."""

    def __init__(self, state: ConsoleState, back: Callable[[], None]) -> None:
        super().__init__()
        self._title, self.about = ShortText("", "title"), ShortText("", "muted")
        self.record = RecordCard(Button("Save the record", self._save))
        self.notes: Table[Note] = Table("When", "Kind", "Note")
        self.withdraw = Button("Withdraw…", self._withdraw)
        leaving = self.withdraw, Button("Erase…", self._plan_erasure)
        top = headline(self._title, self.about, *leaving, Button("Back", back, "primary"))
        self._note = Text("", "muted", wrap=True)
        notes = Card(
            "Notes", (self.notes, 1), self._note, tools=[Button("Add a note…", self._add_note)]
        )
        self.setLayout(column(top, (row((self.record, 2), (notes, 3)), 1)))
        self.notes.itemSelectionChanged.connect(self._show_note)
        self._state = state
        self._subject: Subject

    def load(self, subject: Subject) -> None:
        study, self._subject = self._state.study, subject
        self._title.say(f"Record of {subject.id}")
        self.record.load(subject, study.protocol.fields if study else {})
        self._show_journal()

    def _show_journal(self) -> None:
        self.notes.fill(
            (note, [when(note.time), "Adverse event" if note.adverse_event else "Note", note.text])
            for note in reversed(self._subject.entries_of(Note))
        )
        left = self._subject.entries_of(Withdrawn)
        self.about.say(f"Withdrew on {when(left[0].time)}. {left[0].reason}" if left else "")
        self.withdraw.setEnabled(not left)

    def _show_note(self) -> None:
        self._note.say(self.notes.chosen.text if self.notes.chosen else "")

    def _save(self) -> None:
        with self._state.showing_errors():
            self.record.save()
            self._state.show_note("The record is saved.")

    def _add_note(self) -> None:
        ask_for_note(self, self._state)
        self._show_journal()

    def _withdraw(self) -> None:
        subject, reason = self._subject, entry("Optional")
        question = f"{subject.id} will get no more sessions in any study. Their data is kept."
        if ask(self, question, "Withdraw", ("Reason", reason)):
            text = reason.text()
            self._state.correct(lambda: withdraw(subject, text), lambda _: self._show_journal())

    def _plan_erasure(self) -> None:
        self._state.correct(lambda: plan_erasure(self._subject), self._erase)

    def _erase(self, erasure: Erasure) -> None:
        subject, typed = self._subject, entry(f"Type {self._subject.id}")
        question = f"Erase {subject.id} for good? {erasure.in_words()} It cannot be undone."
        if not ask(
            self, " ".join([question, *erasure.warnings]), "Erase", ("ID", typed), needed=(typed,)
        ):
            return
        if typed.text().strip() == subject.id:
            self._state.correct(lambda: erase(subject), self._erased)
        else:
            self._state.show_error(f"That was not {subject.id}, so nothing is erased.")

    def _erased(self, erasure: Erasure) -> None:
        self._state.next_subject()
        self._state.show_note(" ".join([f"{self._subject.id} is erased.", *erasure.warnings]))


def ask_for_note(parent: QWidget, state: ConsoleState) -> None:
    text, adverse = entry("What happened"), QCheckBox("It is an adverse event")
    if subject := state.subject:
        question = f"A note about {subject.id}, which their report will list."
        if ask(parent, question, "Save", ("Note", text), ("Kind", adverse), needed=(text,)):
            with state.showing_errors():
                add_note(subject, text.text(), adverse_event=adverse.isChecked())


def _field(kind: FieldKind, value: str | float | None) -> Choice[str] | QLineEdit:
    text = f"{value:.15g}" if isinstance(value, float) else value or ""
    if isinstance(kind, tuple):
        choice = Choice([("Not known", ""), *((name, name) for name in kind)], wide=True)
        choice.choose(text)
        return choice
    line = entry("A number" if kind == "number" else "")
    line.setText(text)
    return line
