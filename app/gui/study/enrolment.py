"""A subject joins a study."""

from collections.abc import Callable
from functools import partial

from PyQt5.QtWidgets import QWidget

from rolandic.app.gui.console_state import ConsoleState, PageName
from rolandic.app.gui.pages.page import headline
from rolandic.app.gui.study.person import RecordCard
from rolandic.app.gui.widgets.controls import Button, Card, ShortText, Text, column, row
from rolandic.core.store.store import Subject
from rolandic.core.study.study import ProtocolStudy
from rolandic.core.wording import counted

_DRAWN = (
    "Enrolment draws {subject}'s group, once and for good, so check the ID first.\n\n"
    "Until the study is unblinded, nothing here shows the group: scores and traces are those that "
    "the subject sees, and the settings are locked."
)
_PLAIN = "Enrolment adds {subject} to the study for good, so check the ID first."


class EnrolmentView(QWidget):
    """The subject's record, and the button that enrols them, which cannot be undone."""

    def __init__(self, state: ConsoleState, enrol: Callable[[], None]) -> None:
        super().__init__()
        self.title, self._about = ShortText("", "title"), ShortText("", "muted")
        self.record, self._meaning = RecordCard(), Text("", wrap=True)
        self.next = Button("", self._confirm, "primary")
        back = Button("Back", lambda: state.go.emit(PageName.SUBJECT))
        body = row((self.record, 1), (Card("What it means", self._meaning, None), 1))
        self.setLayout(column(headline(self.title, self._about, back, self.next), (body, 1)))
        self._state, self._enrol = state, enrol

    def load(self, study: ProtocolStudy, subject: Subject) -> None:
        protocol = study.protocol
        self.title.say(f"{subject.id} is new to this study")
        self._about.say(f"{protocol.name}: {counted(protocol.sessions, 'session')}")
        self._meaning.say((_DRAWN if protocol.groups else _PLAIN).format(subject=subject.id))
        self.next.say(f"Enrol {subject.id}")
        self.record.load(subject, protocol.fields)

    def _confirm(self) -> None:
        state = self._state
        assert state.study and state.subject
        admit = partial(state.study.admit, state.subject.id)
        state.clear_message()
        with state.showing_errors():
            self.record.save()
            state.correct(admit, lambda number: self._enrol())
