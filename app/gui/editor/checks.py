"""The protocol's mistakes, warnings and lengths, kept up to date in the background."""

import re
from collections.abc import Callable
from copy import copy
from functools import partial

from PyQt5.QtCore import Qt, QTimer, pyqtSignal
from PyQt5.QtGui import QKeyEvent, QMouseEvent

from rolandic.app.gui.background import BackgroundJob
from rolandic.app.gui.editor.draft import Draft
from rolandic.app.gui.editor.step_form import step_in
from rolandic.app.gui.widgets.controls import Card, Scrolling, Text, column
from rolandic.app.gui.wording import name_fields
from rolandic.core.session.protocol import Group, ProtocolStep, StudyOutcome, StudyProtocol
from rolandic.core.session.protocol_steps import task_of
from rolandic.core.store.questions import Question
from rolandic.core.study.findings import Finding, lengths_in_words
from rolandic.core.study.review import Review, consequences, review
from rolandic.core.text import Place
from rolandic.core.wording import counted

_PAUSE_MS = 250
_MOST_LENGTHS, _MOST_FINDINGS = 6, 50
_KEY = re.compile(r'`(\w+)(?: = "([^"`]*)")?`')


class Checks(Card):
    """Clicking a finding leads to its place."""

    done = pyqtSignal()

    def __init__(self, draft: Draft, title_at: Callable[[Place | None], str]) -> None:
        self.verdict, self.lengths = Text("", "muted"), Text("", wrap=True)
        self.findings: list[_FindingLabel] = []
        self._list = column(gap_px=6)
        body = Scrolling(column(self._list, None))
        super().__init__("Checks", self.lengths, (body, 1), tools=[self.verdict])
        self.review = Review([])
        self.is_current = False
        """The review is of the text as it stands."""
        self._draft, self._title_at = draft, title_at
        self._working = False
        self._pause = QTimer(self)
        self._pause.setSingleShot(True)
        self._pause.timeout.connect(self._begin)
        draft.edited.connect(self._wait)

    def _wait(self) -> None:
        self.is_current = False
        self.verdict.say("Checking…", "muted")
        self._pause.start(_PAUSE_MS)

    def _begin(self) -> None:
        if self._working:  # One at a time, however fast the typing.
            self._wait()
            return
        document, root = copy(self._draft.document), self._draft.state.store.root
        self._working = True
        BackgroundJob(
            self,
            lambda _: (review(document), consequences(document, root)),
            lambda found: self._show(*found),
            lambda message: self._show(Review([Finding(message, None)]), []),
        )

    def _show(self, found: Review, begun: list[str]) -> None:
        self._working = False
        if self._pause.isActive():
            return
        self.review, self.is_current = found, True
        n_mistakes = len(found.mistakes)
        self.verdict.say(
            *((counted(n_mistakes, "mistake"), "bad") if n_mistakes else ("No mistake", "good"))
        )
        self.lengths.say(_lengths(found))
        self.lengths.setVisible(bool(found.lengths_s))
        for label in self.findings:
            label.hide()
            label.deleteLater()
        lines = [
            *((self.words(one), "mistake", one.place) for one in found.mistakes),
            *([(" ".join(begun), "begun", ())] if begun else []),
            *((self.words(one), "advice", one.place) for one in found.warnings),
        ]
        self.findings = [
            _FindingLabel(words, role, partial(self._draft.shown.emit, place))
            for words, role, place in lines[:_MOST_FINDINGS]
        ]
        for label in self.findings:
            self._list.addWidget(label)
        self.done.emit()

    def words(self, finding: Finding) -> str:
        place = finding.place or ()
        step = step_in(self._draft.table(place[:2])) if place[:1] == ("steps",) else None
        named = partial(name_fields, task=step.task) if step and task_of(step) else name_fields

        def label(key: re.Match[str]) -> str:
            records = ProtocolStep, Group, Question, StudyOutcome, StudyProtocol
            is_study = finding.place == ("sessions",)
            fields = [r.model_fields[key[1]] for r in records if key[1] in r.model_fields]
            if not fields:
                return named(f"`{key[1]}={key[2] or ''}`")
            return f"“{fields[-is_study].title}{f': {key[2]}' if key[2] else ''}”"

        text = finding.text.partition("Its settings are")[0]  # The form shows them.
        return f"{self._title_at(finding.place)}: {named(_KEY.sub(label, text))}"


class _FindingLabel(Text):
    def __init__(self, words: str, role: str, go: Callable[[], object]) -> None:
        super().__init__(words, role, wrap=True)
        self.setCursor(Qt.CursorShape.PointingHandCursor)
        self.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.setMinimumWidth(120)  # Or a long path would widen the window.
        self._go = go

    def mousePressEvent(self, event: QMouseEvent | None) -> None:
        self._go()

    def keyPressEvent(self, event: QKeyEvent | None) -> None:
        if event and event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Space):
            self._go()


def _lengths(found: Review) -> str:
    lines = [*lengths_in_words(found.lengths_s)]
    note = (
        "Without the steps that have a mistake." if found.mistakes else "Of runs and timed breaks."
    )
    return "\n".join([*lines[:_MOST_LENGTHS], *["…"] * (len(lines) > _MOST_LENGTHS), note])
