"""A session between its runs: the next step, the live signal, and any questionnaire."""

import time
from collections.abc import Callable, Sequence
from functools import partial

from PyQt5.QtCore import Qt, QTimer
from PyQt5.QtGui import QMouseEvent
from PyQt5.QtWidgets import QSlider, QStackedWidget, QStyle, QWidget

from rolandic.app.gui.console_state import ConsoleState
from rolandic.app.gui.pages.page import headline
from rolandic.app.gui.plots.signal import SignalView
from rolandic.app.gui.run.banners import RunBanners
from rolandic.app.gui.study.person import ask_for_adverse_event, ask_for_note
from rolandic.app.gui.widgets.banner import Banner
from rolandic.app.gui.widgets.controls import (
    Button,
    Card,
    Choice,
    NoWheel,
    Scrolling,
    ShortText,
    Text,
    column,
    entry,
    row,
    set_role,
)
from rolandic.app.gui.widgets.pickers import ask
from rolandic.app.gui.wording import clock, session_words
from rolandic.core.session.commands import Order, Proceed, RepeatStep, SkipStep
from rolandic.core.session.protocol import BREAK, SIGNAL_CHECK
from rolandic.core.session.screen_settings import pages_of
from rolandic.core.session.updates import SessionState, StepState
from rolandic.core.store.questions import Question

_EMPTY = "No question is answered. Save the questionnaire all the same?"
_WHY = "The study's report lists it"
Answer = str | float | None

_MAX_MARKS = 100


class StepView(QWidget):
    """The next step of a session, which waits for the operator."""

    def __init__(self, state: ConsoleState) -> None:
        super().__init__()
        self.title, self.about = ShortText("", "title"), ShortText("", "muted")
        self.next = Button("", self._go_on, "primary")
        self.skip, self.repeat = Button("Skip…", self._skip), Button("Repeat…", self._repeat)
        self.impedance = Button("Impedance")
        note = Button("Note…", lambda: ask_for_note(self, state, state.subject))
        event = Button("Adverse event…", lambda: ask_for_adverse_event(self, state, state.subject))
        self.result, self.banners, self.live = (
            Banner(self),
            RunBanners(self, state.runner),
            SignalView(),
        )
        self.text = Text("", wrap=True)
        self.questionnaire: Questionnaire | None = None
        self._page_buttons = [
            Button(words, partial(self._turn_by, by))
            for words, by in (("Page back", -1), ("Next page", 1))
        ]
        self._pages: list[str] = []
        self._page = 0
        show = Button("Subject screen", state.runner.show_screen)
        self._text_card = Card("For the subject", self.text, tools=[*self._page_buttons, show])
        self._body = QStackedWidget()
        self._body.addWidget(self.live)
        top = headline(
            self.title, self.about, self.impedance, note, event, self.repeat, self.skip, self.next
        )
        self.setLayout(column(top, self._text_card, (self._body, 1)))
        self._state = state
        self._shown: SessionState | None = None
        self._place: object = None
        self._since_s = 0.0
        state.runner.screen.turned.connect(self._turn_to)
        timer = QTimer(self)
        timer.timeout.connect(self._show_progress)
        timer.start(250)

    def connecting(self) -> None:
        self._shown = None
        self.title.say("Connecting…")
        self.about.say("Checking the protocol, and opening the source")
        self.next.say("Go on")
        self.impedance.setVisible(self._state.measures_impedance)
        self.live.panels.head_map.impedance_kohm = self._state.impedance_kohm
        self._allow(False)
        self._text_card.hide()
        self._body.setCurrentWidget(self.live)
        for part in (self.result, self.banners, self.live):
            part.clear()

    def show_session(self, session: SessionState) -> None:
        step = _next_of(session)
        subject = self._state.subject
        place = subject and subject.id, session.number, session.next_step, step and step.questions
        if place != self._place:  # Or else half-given answers would be lost.
            self._place = place
            self._ask(step, session.groups)
        self._body.setCurrentWidget(self.questionnaire or self.live)
        self._shown, self._since_s = session, time.monotonic()
        self.title.say(_title(step) if step else f"{session_words(session)} is complete")
        self.next.say(_next_words(session))
        self._pages = pages_of(step.text) if step and not step.runs_done else []
        self._text_card.setVisible(bool(self._pages))
        self._state.runner.screen.show_message("relax" if step else "done")
        if self._pages:
            self._turn_to(0)
        self._allow(True)
        self._show_progress()
        self._state.runner.show_screen(if_clear=not self._pages)

    def order(self, order: Order) -> None:
        """Send an order, and disable the buttons until the session has answered."""
        self._allow(False)
        self.result.clear()
        self.banners.alerts.show_alerts(())
        self.banners.stop_watching()
        self._state.runner.send(order)

    def _turn_by(self, n_pages: int) -> None:
        self._turn_to(self._page + n_pages)

    def _turn_to(self, page: int) -> None:
        self._page = page
        self.text.say(self._pages[page])
        self._state.runner.screen.show_pages("\n---\n".join(self._pages), page)
        for button, leads_on in zip(
            self._page_buttons, (page > 0, page + 1 < len(self._pages)), strict=True
        ):
            button.setVisible(len(self._pages) > 1)
            button.setEnabled(leads_on)

    def _allow(self, allowed: bool) -> None:
        steps = self._shown.steps if self._shown and allowed else ()
        self.next.setEnabled(allowed)
        self.impedance.setEnabled(allowed)
        self.skip.setEnabled(any(step.status in ("pending", "unfinished") for step in steps))
        self.repeat.setEnabled(any(step.status != "pending" for step in steps))

    def _ask(self, step: StepState | None, groups: tuple[str, ...]) -> None:
        if self.questionnaire:
            self._body.removeWidget(self.questionnaire)
            self.questionnaire.deleteLater()
        self.questionnaire = None
        if step and step.questions:
            self.questionnaire = Questionnaire(step.questions, groups)
            self._body.addWidget(self.questionnaire)

    def _show_progress(self) -> None:
        if not (session := self._shown) or not (
            self.next.isEnabled() and self._state.runner.following
        ):
            return
        if session.next_step is None:
            self.about.say("Everything is saved. A step can still be repeated.")
            return
        step, waited_s = session.steps[session.next_step], time.monotonic() - self._since_s
        words = f"{session_words(session)}, step {session.next_step + 1} of {len(session.steps)}."
        if step.task == BREAK or step.runs_done or (step.wait_s and not step.n_runs):
            planned = f", of {clock(step.wait_s)} planned" if step.wait_s else ""
            words += f" {'Break: ' * bool(step.runs_done)}{clock(waited_s)} so far{planned}."
        if (step.task == BREAK or step.runs_done) and not self._pages:
            left_s = max(round(step.wait_s - waited_s), 0) or None
            screen = self._state.runner.screen
            screen.show_break(step.runs_done + 1, step.n_runs, left_s, step.wait_s or None)
        self.about.say(words + " Blinded." * session.blinded)

    def _go_on(self) -> None:
        if self._shown and self._shown.next_step is None:
            self._state.next_subject()
        elif not self.questionnaire:
            self.order(Proceed())
        elif (answers := self.questionnaire.answers()) or ask(self, _EMPTY, "Save it empty"):
            self.order(Proceed(answers))

    def _skip(self) -> None:
        if chosen := self._ask_for_step("Skip", ("pending", "unfinished"), place=0):
            self.order(SkipStep(*chosen))

    def _repeat(self) -> None:
        if chosen := self._ask_for_step("Repeat", ("done", "skipped", "unfinished"), place=-1):
            self.order(RepeatStep(*chosen))

    def _ask_for_step(
        self, verb: str, statuses: tuple[str, ...], place: int
    ) -> tuple[int, str] | None:
        steps = enumerate(self._shown.steps if self._shown else ())
        options = [(f"{n + 1}. {step.title}", n) for n, step in steps if step.status in statuses]
        step, reason = Choice(options, wide=True), entry(_WHY)
        step.choose(options[place][1])
        question = f"{verb} a step of this session? Whatever it has recorded is kept."
        if ask(self, question, verb, ("Step", step), ("Reason", reason), needed=(reason,)):
            return step.value, reason.text()
        return None


def _next_of(session: SessionState) -> StepState | None:
    return None if session.next_step is None else session.steps[session.next_step]


def _title(step: StepState) -> str:
    number = min(step.runs_done + 1, step.n_runs)
    return step.title + (f", run {number} of {step.n_runs}" if step.n_runs > 1 else "")


def _next_words(session: SessionState) -> str:
    if (step := _next_of(session)) is None:
        return "Next subject"
    if step.n_runs:
        return "Start the run" if step.runs_done < step.n_runs else "Finish the step"
    if step.questions:
        return "Save the answers"
    return {BREAK: "End the break", SIGNAL_CHECK: "Accept the signal"}.get(step.task, "Go on")


class Scale(NoWheel, QSlider):
    """A visual analogue scale. It has no mark until it is touched, so as to suggest no answer."""

    def __init__(self, question: Question) -> None:
        super().__init__(Qt.Orientation.Horizontal)
        self._low, self._span = question.low, question.high - question.low
        whole = self._span % 1 == 0 and 1 < self._span <= _MAX_MARKS
        self.setRange(0, int(self._span) if whole else _MAX_MARKS)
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
