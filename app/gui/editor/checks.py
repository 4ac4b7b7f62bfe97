"""The protocol's mistakes, warnings and lengths, kept up to date in the background."""

import re
from collections.abc import Callable
from copy import copy
from itertools import groupby

from PyQt5.QtCore import Qt, QTimer, pyqtSignal
from PyQt5.QtGui import QColor
from PyQt5.QtWidgets import QListWidget, QListWidgetItem

from rolandic.app.gui import theme
from rolandic.app.gui.background import BackgroundJob
from rolandic.app.gui.editor.draft import Draft
from rolandic.app.gui.widgets.controls import Card, Text
from rolandic.app.gui.wording import name_fields
from rolandic.core.session.protocol import Group, ProtocolStep, StudyOutcome, StudyProtocol
from rolandic.core.store.questions import Question
from rolandic.core.study.review import Finding, Review, consequences, review
from rolandic.core.text import Place
from rolandic.core.wording import counted

_PAUSE_MS = 250
_MOST_LENGTHS = 6
_KEY = re.compile(r'`(\w+)(?: = "([^"`]*)")?`')


class Checks(Card):
    """Clicking a finding leads to its place."""

    done = pyqtSignal()

    def __init__(self, draft: Draft, title_at: Callable[[Place | None], str]) -> None:
        self.verdict, self.lengths = Text("", "muted"), Text("", wrap=True)
        self.list = QListWidget()
        self.list.setAccessibleName("Findings")
        self.list.setWordWrap(True)
        self.list.setTextElideMode(Qt.TextElideMode.ElideNone)
        self.list.setResizeMode(QListWidget.ResizeMode.Adjust)
        self.list.setVerticalScrollMode(QListWidget.ScrollMode.ScrollPerPixel)
        self.list.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        super().__init__("Checks", self.lengths, (self.list, 1), tools=[self.verdict])
        self.review = Review([])
        self.is_current = False
        """The review is of the text as it stands."""
        self._draft, self._title_at = draft, title_at
        self._places: list[Place | None] = []
        self._working = False
        self._pause = QTimer(self)
        self._pause.setSingleShot(True)
        self._pause.timeout.connect(self._begin)
        draft.edited.connect(self._wait)
        for signal in (self.list.itemClicked, self.list.itemActivated):
            signal.connect(lambda item: draft.shown.emit(self._places[self.list.row(item)]))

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
        self.list.clear()
        lines = [
            *((self._words(one), one.place, theme.RED) for one in found.mistakes),
            *([(" ".join(begun), (), theme.BLUE)] if begun else []),
            *((self._words(one), one.place, theme.ORANGE) for one in found.warnings),
        ]
        self._places = [place for _, place, _ in lines]
        for words, _, colour in lines:
            self.list.addItem(item := QListWidgetItem(words))
            item.setForeground(QColor(colour))
        self.done.emit()

    def _words(self, finding: Finding) -> str:
        def label(key: re.Match[str]) -> str:
            records = ProtocolStep, Group, Question, StudyOutcome, StudyProtocol
            is_study = key[1] == "sessions" and "Raise" in finding.text
            fields = [r.model_fields[key[1]] for r in records if key[1] in r.model_fields]
            if not fields:
                return name_fields(f"`{key[1]}={key[2] or ''}`")
            return f"“{fields[-is_study].title}{f': {key[2]}' if key[2] else ''}”"

        return f"{self._title_at(finding.place)}: {name_fields(_KEY.sub(label, finding.text))}"


def _lengths(found: Review) -> str:
    lines = []
    for minutes, alike in groupby(found.lengths_s, lambda n: round(found.lengths_s[n] / 60, 1)):
        first, *others = alike
        which = f"Sessions {first} to {others[-1]}" if others else f"Session {first}"
        lines.append(f"{which}: {minutes:g} min")
    note = (
        "Without the steps that have a mistake." if found.mistakes else "Of runs and timed breaks."
    )
    return "\n".join([*lines[:_MOST_LENGTHS], *["…"] * (len(lines) > _MOST_LENGTHS), note])
