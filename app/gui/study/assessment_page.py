"""The assessor's page. It shows score sheets alone, and so no group and no run."""

from datetime import date

from PyQt5.QtWidgets import QLineEdit

from rolandic.app.gui.console_state import ConsoleState, PageName
from rolandic.app.gui.pages.page import Page, headline
from rolandic.app.gui.study.person import ask_for_adverse_event, field_of, text_of
from rolandic.app.gui.widgets.controls import (
    Button,
    Card,
    Choice,
    Form,
    Scrolling,
    ShortText,
    Text,
    column,
    confirm,
    entry,
    panel,
    row,
)
from rolandic.app.gui.widgets.pickers import Table, ask
from rolandic.app.gui.wording import NOTHING, when
from rolandic.core.store.questions import Question
from rolandic.core.store.scores import ClinicalScore
from rolandic.core.study.assessing import ScoreSheet, assess, score_sheets
from rolandic.core.study.study import ProtocolStudy

_NEW = (
    "A baseline can be entered before a subject is enrolled. Give the ID under which they will "
    "be: a code, and no name."
)
_NOBODY = "Nobody is in this study yet. Add a subject, to enter their baseline."


class AssessmentPage(Page):
    """The page on which an assessor picks a subject and a visit, and types the scores."""

    def __init__(self, state: ConsoleState) -> None:
        super().__init__(state)
        self.table: Table[ScoreSheet] = Table("Subject")
        self.history: Table[ClinicalScore] = Table("Entered", "Question", "Score", "By", "Reason")
        self.visit: Choice[str] = Choice()
        self.visit.setAccessibleName("Visit")
        self.day, self.by = entry("YYYY-MM-DD"), entry("The assessor's initials")
        self.reason = entry("Only to change a score that is saved")
        self.fields: dict[str, Choice[str] | QLineEdit] = {}
        self._about, self._nobody = ShortText("", "muted"), Text(_NOBODY, "muted", wrap=True)
        self._scores = Scrolling(column())
        self._details = Form(("Day", self.day), ("By", self.by), ("Reason", self.reason))
        saving = row(None, Button("Save the scores", self._save, "primary"))
        tools = Button("Adverse event…", self._add_event), self.visit
        self._sheet = Card("Scores", (self._scores, 1), self._details, saving, tools=tools)
        adding = Button("Add a subject…", self._add)
        subjects = Card("Subjects", self._nobody, (self.table, 1), tools=[adding])
        right = column((self._sheet, 3), (Card("Entered at this visit", (self.history, 1)), 1))
        top = headline("Assessment", self._about, Button("Leave", self._leave))
        self.add_views(panel(column(top, (row((subjects, 2), (right, 3)), 1))))
        self._study: ProtocolStudy
        self._shown: tuple[ScoreSheet, str] | None = None
        self._drafts: dict[tuple[str, str], tuple[dict[str, str], str]] = {}
        """The scores and the day that are typed and not saved, by subject and visit."""
        self._added: list[str] = []
        self.table.itemSelectionChanged.connect(self._choose_subject)
        self.visit.on_change(self._show_visit)

    def enter(self) -> None:
        assert self.state.study
        self._shown, self._drafts, self._added = None, {}, []
        self._sheet.setEnabled(False)
        self.table.fill([])
        self._study = ProtocolStudy(self.state.study.path, self.state.store.root)  # As it is now.
        protocol = self._study.protocol
        self._about.say(f"{protocol.name}. Nothing here shows a group or a session's results.")
        visits = protocol.assessments.visits
        self.visit.offer((_title(visit), visit) for visit in visits)
        self.table.setColumnCount(1 + len(visits))
        self.table.setHeaderLabels(["Subject", *map(_title, visits)])
        self._list(self.state.subject.id if self.state.subject else None)

    def _list(self, chosen: str | None, visit: str | None = None) -> None:
        sheets = {one.subject: one for one in score_sheets(self._study)}
        if self._added:
            sheets |= {one.subject: one for one in score_sheets(self._study, self._added)}
        # A row must not move when it gets its first score.
        sheets = {name: sheets[name] for name in self.state.store.subjects() if name in sheets}
        self._nobody.setVisible(not sheets)
        self._sheet.setEnabled(bool(sheets))
        self.table.blockSignals(True)
        self.table.fill((one, self._cells(one)) for one in sheets.values())
        if chosen in sheets:
            self.table.setCurrentItem(self.table.topLevelItem([*sheets].index(chosen)))
        self.table.blockSignals(False)
        self._choose_subject(visit)

    def _cells(self, sheet: ScoreSheet) -> list[str]:
        plan = self._study.protocol.assessments

        def progress(visit: str) -> str:
            if (sheet.subject, visit) in self._drafts:
                return "Not saved"
            n_given = sum(one.name in sheet.at(visit) for one in plan.questions)
            return f"{n_given} of {len(plan.questions)}" if n_given else NOTHING

        return [
            sheet.subject + " (not enrolled)" * (not sheet.enrolled),
            *map(progress, plan.visits),
        ]

    def _choose_subject(self, visit: str | None = None) -> None:
        """Offer the latest visit that has a score; or, if it has them all, the next."""
        if sheet := self.table.chosen:
            plan = self._study.protocol.assessments
            visits = plan.visits[: None if sheet.enrolled else 1]
            place = max((n for n, one in enumerate(visits) if sheet.at(one)), default=0)
            place += len(sheet.at(visits[place])) >= len(plan.questions)
            self.visit.choose(visit or visits[min(place, len(visits) - 1)])
            self._show_visit()

    def _show_visit(self) -> None:
        if not (sheet := self.table.chosen):
            return
        self._keep_draft()
        self.state.clear_message()  # "Saved" was said of the last sheet.
        visit, questions = self.visit.value, self._study.protocol.assessments.questions
        self._shown, saved = (sheet, visit), sheet.at(visit)
        stored = {name: score.text for name, score in saved.items()}, str(_day(sheet, visit))
        texts, typed_day = self._drafts.get((sheet.subject, visit), stored)
        self._sheet.heading.say(f"Scores of {sheet.subject} at {visit}")
        self.fields = {one.name: _field(one, texts.get(one.name)) for one in questions}
        rows = (
            column(Text(_label(one), wrap=True), self.fields[one.name], gap_px=4)
            for one in questions
        )
        self._scores.setWidget(panel(column(*rows, None)))
        self.day.setText(typed_day)
        self.reason.clear()
        entered = [one for one in reversed(sheet.history) if one.visit == visit]
        self._details.show_rows(bool(entered), self.reason)
        self.history.fill(
            (one, [when(one.entered), one.question, one.text or "Taken back", one.by, one.reason])
            for one in entered
        )

    def _typed(self) -> dict[str, str]:
        return {name: text_of(field) for name, field in self.fields.items()}

    def _keep_draft(self) -> None:
        """A look at another subject or visit must not lose what was typed."""
        if not self._shown:
            return
        (sheet, visit), typed = self._shown, self._typed()
        saved = {name: score.text for name, score in sheet.at(visit).items()}
        self._drafts.pop((sheet.subject, visit), None)
        redated = self.day.text().strip() != str(_day(sheet, visit)) and bool(saved)
        if redated or any(text != saved.get(name, "") for name, text in typed.items()):
            self._drafts[sheet.subject, visit] = typed, self.day.text()
        for place, one in enumerate(self.table.values):
            if one.subject == sheet.subject and (item := self.table.topLevelItem(place)):
                for index, cell in enumerate(self._cells(one)):
                    item.setText(index, cell)

    def _save(self) -> None:
        assert self._shown
        (sheet, visit), typed = self._shown, self._typed()
        details = {"by": self.by.text(), "day": self.day.text(), "reason": self.reason.text()}
        with self.state.showing_errors():
            saved = assess(self._study, sheet.subject, visit, typed, **details)
            self._shown = None
            self._drafts.pop((sheet.subject, visit), None)
            self._list(sheet.subject, visit)
            told = f"The scores of {sheet.subject} at {visit} are saved."
            self.state.show_note(" ".join([told, *saved.warnings]))

    def _add(self) -> None:
        typed = entry("Such as P01")
        if ask(self, _NEW, "Add", ("ID", typed), needed=(typed,)):
            with self.state.showing_errors():
                subject = self.state.store.subject(typed.text().strip())
                subject.create()
                self._added.append(subject.id)
                self._list(subject.id)

    def _add_event(self) -> None:
        assert self._shown
        ask_for_adverse_event(self, self.state, self.state.store.subject(self._shown[0].subject))

    def may_close(self, *, asking: bool) -> bool:
        self._keep_draft()
        unsaved = ", ".join(f"{subject} at {visit}" for subject, visit in self._drafts)
        question = f"Not saved: {unsaved}."
        return not (asking and unsaved) or confirm(self, question, "Leave without them", "Stay")

    def _leave(self) -> None:
        if self.may_close(asking=True):
            self._shown, self._drafts = None, {}
            self.state.go.emit(PageName.SUBJECT)


def _day(sheet: ScoreSheet, visit: str) -> date:
    return max((one.day for one in sheet.at(visit).values()), default=date.today())


def _title(visit: str) -> str:
    return visit[:1].upper() + visit[1:]


def _label(question: Question) -> str:
    limits = f" ({question.low:g} to {question.high:g})" * (question.kind == "scale")
    return question.text + limits


def _field(question: Question, text: str | None) -> Choice[str] | QLineEdit:
    field = field_of(question.choices or "text", text, empty="Not assessed")
    field.setAccessibleName(question.text)
    return field
