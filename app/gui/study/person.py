"""What is kept about a subject as a person: their record, notes, adverse events and leaving."""

from collections.abc import Callable, Mapping
from datetime import date

from PyQt5.QtWidgets import QLineEdit, QWidget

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
    choose,
    column,
    entry,
    panel,
    row,
)
from rolandic.app.gui.widgets.pickers import Table, ask
from rolandic.app.gui.wording import name_fields, when
from rolandic.core.errors import InputError
from rolandic.core.store.entries import Note, Person, Withdrawn, adverse_events
from rolandic.core.store.erasure import Erasure, erase, plan_erasure
from rolandic.core.store.people import (
    STANDARD_FIELDS,
    FieldKind,
    add_adverse_event,
    add_note,
    describe,
    person_of,
    withdraw,
)
from rolandic.core.store.store import Subject

_GRADES = {"Yes": True, "No": False, "": None}
_ADVERSE = (
    "An adverse event of {subject}, which the study's report will list. Give the day on which it "
    "began, whether it is serious, and whether it may be related to the treatment."
)


class RecordCard(Card):
    """The fields of a subject's record: the standard ones, a protocol's, and any that it has."""

    def __init__(self, *tools: QWidget) -> None:
        self._frame = Scrolling(column())
        hint = Text("Keep names out of it.", "muted", wrap=True)
        super().__init__("Record", hint, (self._frame, 1), tools=tools)
        self.fields: dict[str, Choice[str] | QLineEdit] = {}
        self._kinds: dict[str, FieldKind] = {}
        self._subject: Subject | None = None
        self.saved: dict[str, str] = {}

    @property
    def edited(self) -> bool:
        return self._typed() != self.saved

    def _typed(self) -> dict[str, str]:
        return {name: text_of(field) for name, field in self.fields.items()}

    def load(self, subject: Subject, kinds: Mapping[str, FieldKind]) -> None:
        person = person_of(subject)
        others: dict[str, FieldKind] = {
            name: "text" if isinstance(value, str) else "number"
            for name, value in person.fields.items()
        }
        self._subject, self._kinds = subject, {**STANDARD_FIELDS, **others, **kinds}
        self.fields = {
            name: field_of(kind, person.value(name)) for name, kind in self._kinds.items()
        }
        rows = ((name.replace("_", " ").capitalize(), field) for name, field in self.fields.items())
        self._frame.setWidget(panel(column(Form(*rows), None)))
        self.saved = self._typed()

    def save(self) -> Person:
        assert self._subject
        person = describe(self._subject, self._typed(), self._kinds)
        self.saved = self._typed()
        return person


class PersonView(QWidget):
    """A subject's record and notes, and the buttons to withdraw or erase them."""

    def __init__(self, state: ConsoleState, back: Callable[[], object]) -> None:
        super().__init__()
        self._title, self.about = ShortText("", "title"), ShortText("", "muted")
        self.record = RecordCard(Button("Save the record", self._save))
        self.notes: Table[Note] = Table("When", "Kind", "Note")
        self.withdraw = Button("Withdraw…", self._withdraw)
        leaving = self.withdraw, Button("Erase…", self._plan_erasure)
        going_back = Button("Back", lambda: self.may_leave() and back(), "primary")
        top = headline(self._title, self.about, *leaving, going_back)
        self._note = Text("", "muted", wrap=True)
        self.amend = Button("Amend…", lambda: self._add_event(self._chosen_event()))
        tools = self.amend, Button("Adverse event…", self._add_event)
        adding = Button("Add a note…", self._add_note)
        notes = Card("Notes", (self.notes, 1), self._note, tools=[*tools, adding])
        self.setLayout(column(top, (row((self.record, 2), (notes, 3)), 1)))
        self.notes.itemSelectionChanged.connect(self._show_note)
        self._state = state
        self._subject: Subject

    def load(self, subject: Subject) -> None:
        study, self._subject = self._state.study, subject
        self._title.say(f"Record of {subject.id}")
        self.record.load(subject, study.protocol.fields if study else {})
        self._show_journal()

    def may_leave(self) -> bool:
        """Ask about unsaved edits: a corrected side that is lost would train the wrong hand."""
        if not (self.isVisible() and self.record.edited):
            return True
        question = f"The record of {self._subject.id} has unsaved edits."
        answer = choose(self, question, "Save", "Discard them", "Cancel")
        if answer == "Save":
            self._save()
        elif answer == "Discard them":
            self.load(self._subject)
        return not self.record.edited

    def _show_journal(self) -> None:
        notes = self._subject.entries_of(Note)
        events = adverse_events(notes)

        def kind(note: Note) -> str:
            return (
                "Adverse event" if note in events else "Amended" if note.adverse_event else "Note"
            )

        self.notes.fill((one, [when(one.time), kind(one), one.in_words()]) for one in notes[::-1])
        self._show_note()
        left = self._subject.entries_of(Withdrawn)
        self.about.say(f"Withdrew on {when(left[0].time)}. {left[0].reason}" if left else "")
        self.withdraw.setEnabled(not left)

    def _show_note(self) -> None:
        self._note.say(self.notes.chosen.in_words() if self.notes.chosen else "")
        self.amend.setVisible(self._chosen_event() is not None)

    def _chosen_event(self) -> int | None:
        events = enumerate(adverse_events(reversed(self.notes.values)), 1)
        return next((number for number, event in events if event == self.notes.chosen), None)

    def _save(self) -> None:
        with self._state.showing_errors():
            self.record.save()
            self._state.show_note("The record is saved.")

    def _add_note(self) -> None:
        ask_for_note(self, self._state, self._subject)
        self._show_journal()

    def _add_event(self, amends: int | None = None) -> None:
        ask_for_adverse_event(self, self._state, self._subject, amends)
        self._show_journal()

    def _withdraw(self) -> None:
        subject, reason = self._subject, entry("Optional")
        question = f"{subject.id} will get no more sessions in any study. Their data is kept."
        question += " They can still be assessed."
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
        self.record.fields, self.record.saved = {}, {}  # There is no record left to save edits to.
        self._state.next_subject()
        self._state.show_note(" ".join([f"{self._subject.id} is erased.", *erasure.warnings]))


def ask_for_note(parent: QWidget, state: ConsoleState, subject: Subject | None) -> None:
    if subject:
        text = entry("What happened")
        question = f"A note about {subject.id}, which their report will list."
        if ask(parent, question, "Save", ("Note", text), needed=(text,)):
            with state.showing_errors():
                add_note(subject, text.text())


def ask_for_adverse_event(
    parent: QWidget, state: ConsoleState, subject: Subject | None, amends: int | None = None
) -> None:
    """After a refusal it asks again, with what was typed."""
    if not subject:
        return
    old = adverse_events(subject.entries())[amends - 1] if amends else None
    words = {grade: word for word, grade in _GRADES.items()}
    typed = [old.text, str(old.began)] if old else ["", str(date.today())]
    typed += [words[old.serious], words[old.related]] if old else ["", ""]
    question = about = _ADVERSE.format(subject=subject.id)
    while True:
        text, day = (field_of("text", value) for value in typed[:2])
        serious = field_of(("Yes", "No"), typed[2], empty="Choose")
        related = field_of(("Yes", "No"), typed[3], empty="Unknown so far")
        fields = {"What happened": text, "Day": day, "Serious": serious, "Related": related}
        needed = text, day, serious, *[related] * bool(old and old.related is not None)
        if not ask(parent, question, "Save", *fields.items(), needed=needed):
            return
        typed = [text_of(field) for field in fields.values()]
        grading = {"serious": _GRADES[typed[2]], "related": _GRADES[typed[3]]}
        try:
            add_adverse_event(subject, typed[0], day=typed[1], amends=amends, **grading)
        except InputError as error:
            question = f"{about}\n\n{name_fields(str(error))}"
        else:
            state.show_note(f"The adverse event of {subject.id} is saved.")
            return


def text_of(field: Choice[str] | QLineEdit) -> str:
    return field.value if isinstance(field, Choice) else field.text()


def field_of(
    kind: FieldKind, value: str | float | None, empty: str | None = None
) -> Choice[str] | QLineEdit:
    """`empty` is what it shows in place of no value."""
    text = f"{value:.15g}" if isinstance(value, float) else value or ""
    if isinstance(kind, tuple):
        choice = Choice([(empty or "Not known", ""), *((name, name) for name in kind)], wide=True)
        choice.choose(text)
        return choice
    line = entry(empty or "A number" * (kind == "number"))
    line.setText(text)
    return line
