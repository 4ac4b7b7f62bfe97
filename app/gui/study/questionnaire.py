"""A protocol's questions, as a form."""

from collections.abc import Callable, Sequence

from PyQt5.QtCore import Qt
from PyQt5.QtGui import QMouseEvent
from PyQt5.QtWidgets import QSlider, QStyle, QWidget

from rolandic.app.gui.widgets.controls import (
    Card,
    Choice,
    NoWheel,
    Text,
    column,
    entry,
    row,
    set_role,
)
from rolandic.app.gui.widgets.scrolling import Scrolling
from rolandic.core.store.questions import Question

Answer = str | float | None

_MOST_MARKS = 100


class Scale(NoWheel, QSlider):
    """A line to mark. It shows no mark until it is touched, so that it suggests no answer."""

    def __init__(self, question: Question) -> None:
        super().__init__(Qt.Orientation.Horizontal)
        self._low, self._span = question.low, question.high - question.low
        whole = self._span % 1 == 0 and 1 < self._span <= _MOST_MARKS
        self.setRange(0, int(self._span) if whole else _MOST_MARKS)
        self.words = Text("No answer", "muted")
        self.words.setFixedWidth(76)
        self.answer: float | None = None
        set_role(self, "unset")
        self.valueChanged.connect(self._mark)

    def mousePressEvent(self, event: QMouseEvent | None) -> None:
        if event:
            self.setValue(
                QStyle.sliderValueFromPosition(0, self.maximum(), event.x(), self.width())
            )
        self._mark()
        super().mousePressEvent(event)

    def _mark(self) -> None:
        self.answer = min(
            round(self._low + self._span * self.value() / self.maximum(), 9), self._low + self._span
        )
        self.words.say(f"{self.answer:g}", "heading")
        set_role(self, "set")


class Questionnaire(Scrolling):
    """A card for each question. Any may be left unanswered."""

    def __init__(self, questions: Sequence[Question], groups: Sequence[str]) -> None:
        self.fields: dict[str, QWidget] = {}
        self._readers: dict[str, Callable[[], Answer]] = {}
        super().__init__(column(*(self._card(question, groups) for question in questions), None))

    def answers(self) -> dict[str, str | float]:
        given = {name: read() for name, read in self._readers.items()}
        return {name: answer for name, answer in given.items() if answer is not None}

    def _card(self, question: Question, groups: Sequence[str]) -> Card:
        name = question.name
        if question.kind == "scale":
            scale = self.fields[name] = Scale(question)
            self._readers[name] = lambda: scale.answer
            low, high = (
                Text(words or f"{end:g}", "muted")
                for words, end in zip(question.anchors, (question.low, question.high), strict=True)
            )
            line = row((column(scale, row(low, None, high), gap_px=0), 1), scale.words, gap_px=20)
        elif offered := question.offered(groups):
            options: list[tuple[str, Answer]] = [("No answer", None), *((c, c) for c in offered)]
            choice = self.fields[name] = Choice(options)
            self._readers[name] = lambda: choice.value
            line = row(choice, None)
        else:
            text = self.fields[name] = entry("No answer")
            self._readers[name] = lambda: text.text().strip() or None
            line = row(text)
        self.fields[name].setAccessibleName(question.text)
        return Card("", Text(question.text, "heading", wrap=True), line)
