"""A study as a whole: who has done what, its report and export, and unblinding."""

from collections.abc import Callable
from functools import partial
from itertools import count
from pathlib import Path
from typing import Any, TypeVar

from PyQt5.QtWidgets import QCheckBox, QLineEdit

from rolandic.app.gui.background import WaitingView
from rolandic.app.gui.console_state import ConsoleState
from rolandic.app.gui.pages.page import Page, headline
from rolandic.app.gui.study.person import PersonView
from rolandic.app.gui.widgets.controls import (
    Button,
    Card,
    Choice,
    Scrolling,
    ShortText,
    Text,
    column,
    entry,
    panel,
    row,
    set_role,
)
from rolandic.app.gui.widgets.pickers import Table, ask, ask_for_folder
from rolandic.app.gui.wording import name_fields, short_path
from rolandic.core.analysis.redaction import Redaction
from rolandic.core.errors import InputError
from rolandic.core.progress import Progress
from rolandic.core.store.entries import adverse_events
from rolandic.core.store.scores import score_histories, standing
from rolandic.core.study.assessing import score_warnings
from rolandic.core.study.findings import ProtocolCheck
from rolandic.core.study.problems import Audit, Problem
from rolandic.core.study.study import Participant, ProtocolStudy
from rolandic.core.wording import counted

T = TypeVar("T")

_UNBLIND = (
    "Unblinding shows the group to everyone who uses this data folder. It cannot be undone, and "
    "the study's report says who did it, when and why."
)
_ACCEPT = (
    "A problem that is accepted no longer stops a session or a report. The audit says what it "
    "then does to the results. The study's report lists it, with your reason."
)
_PASSPHRASE = (
    "Someone who runs no sessions should set the passphrase that unblinding needs. It cannot be "
    "reset, so keep a sealed copy at hand for an emergency."
)
_EVERYONE = "*"
"""No subject can have this ID."""


class StudyPage(Page):
    """The page with every subject of a study, and its report, export and unblinding."""

    def __init__(self, state: ConsoleState) -> None:
        super().__init__(state)
        self._title, self.about = ShortText("", "title"), ShortText("", "muted")
        self.table: Table[Participant] = Table(
            "Subject",
            "Sessions",
            "Last session",
            "Visits",
            "Adverse events",
            "Group",
            "Status",
        )
        self.findings = Text("", "muted", wrap=True)
        self.unblind = Button("Unblind…", self._unblind)
        self._actions = (
            self.unblind,
            Button("Export as BIDS…", self._export),
            Button("Study report", self._report, "primary"),
        )
        self._passphrase = Button("Passphrase…", self._set_passphrase)
        findings = Scrolling(column(self.findings, None))
        protocol = Card("Protocol", (findings, 1), tools=[self._passphrase])
        self.records = Text("", "muted", wrap=True)
        self.accept = Button("Accept a problem…", self._accept)
        self._problems: list[Problem] = []
        audit = Card("Audit", (Scrolling(column(self.records, None)), 1), tools=[self.accept])
        self._record = Button("Record and notes", self._show_person)
        self._handout = Button("Take-home page", self._write_handout)
        subjects = Card("Subjects", (self.table, 1), tools=[self._handout, self._record])
        body = row((subjects, 2), (column((protocol, 1), (audit, 2)), 1))
        self._overview = panel(column(headline(self._title, self.about, *self._actions), (body, 1)))
        self._waiting = WaitingView()
        self.person = PersonView(state, self.enter)
        self.add_views(self._overview, self._waiting, self.person)
        self.table.itemSelectionChanged.connect(self._enable_record)
        self.table.itemDoubleClicked.connect(lambda: self._record.click())

    @property
    def _study(self) -> ProtocolStudy:
        assert self.state.study
        return self.state.study

    def enter(self) -> None:
        study = self._study
        self.show_view(self._overview)
        self._title.say(study.protocol.name)
        self._show_participants(None)
        self.findings.say("Checking…")
        self.state.in_background(lambda _: study.participants(), self._show_participants)
        self.state.in_background(lambda _: study.check(), self._show_check)
        self.records.say("Checking…")
        self.accept.hide()
        self.state.in_background(lambda _: study.audit(), self._show_audit)

    def _show_participants(self, participants: list[Participant] | None) -> None:
        study, everyone = self._study, participants or []
        self.table.fill((one, _cells(one, study)) for one in everyone)
        self.table.setColumnHidden(3, not study.protocol.assessments.questions)
        self.table.setColumnHidden(5, not study.protocol.groups)
        self._enable_record()
        asked = study.protocol.unblinding_passphrase or study.has_passphrase
        self._passphrase.setVisible(asked and study.blinded)
        about = counted(len(everyone), "subject") + (". Blinded" if study.blinded else "")
        self.about.say("Reading…" if participants is None else about)
        self.unblind.setVisible(study.blinded)
        for button in self._actions:
            button.setEnabled(bool(everyone))

    def _enable_record(self) -> None:
        for button in (self._record, self._handout):
            button.setEnabled(bool(self.table.chosen and not self.table.chosen.erased))

    def _show_person(self) -> None:
        assert self.table.chosen
        with self.state.showing_errors():
            self.person.load(self.table.chosen.subject)
            self.show_view(self.person)

    def _show_check(self, check: ProtocolCheck) -> None:
        minutes = sorted({max(round(length_s / 60), 1) for length_s in check.lengths_s.values()})
        span = " to ".join(map(str, dict.fromkeys([*minutes[:1], *minutes[-1:]])))
        found = [f"Mistake. {mistake}" for mistake in check.mistakes] or [
            f"It has no mistake. A session's runs and timed breaks take about {span} min."
        ]
        parts = short_path(self._study.path), *found, *check.warnings
        self.findings.say(name_fields("\n\n".join(parts)))

    def _show_audit(self, audit: Audit) -> None:
        self._problems = [problem for problem in audit.problems if problem.acceptable]
        self.accept.setVisible(bool(self._problems))
        verdict = "The folder agrees with its journals."
        if audit.problems or audit.accepted:
            verdict = f"{counted(len(audit.problems), 'problem')} to mend before a report."
            verdict += f" Accepted: {len(audit.accepted)}." * bool(audit.accepted)
        parts = verdict, *(problem.in_words() for problem in audit.problems), *audit.notes
        self.records.say(name_fields("\n\n".join(parts)))
        set_role(self.records, "plain" if audit.problems else "muted")

    def _accept(self) -> None:
        study, reason, by = self._study, entry("Why it cannot be mended"), entry("Your name")
        titles = ((f"[{p.id}] {p.subject or 'The study'}: {p.kind}", p.id) for p in self._problems)
        which = Choice([("Choose one", ""), *titles], wide=True)
        rows = ("Problem", which), ("Reason", reason), ("By", by)
        if ask(self, _ACCEPT, "Accept", *rows, needed=(which, reason, by)):
            accept = partial(study.accept, [which.value], reason.text(), by.text())
            self.state.correct(accept, lambda _: self.enter())

    def _report(self) -> None:
        study = self._study

        def write(progress: Progress) -> Path:
            from rolandic.core.reports.protocol import write_protocol_report

            return write_protocol_report(study, progress=progress).report

        self._wait("Writing the report and its tables", write, self.state.show_report)

    def _write_handout(self) -> None:
        assert self.table.chosen
        study, subject_id = self._study, self.table.chosen.subject.id

        def write(progress: Progress) -> Path:
            from rolandic.core.reports.handout import write_handout

            return write_handout(study, subject_id)

        self._wait("Writing the take-home page", write, self.state.show_report)

    def _export(self) -> None:
        study, dates = self._study, QCheckBox("Keep the true dates")
        text, left = (
            QCheckBox("Keep typed notes, reasons and answers"),
            QCheckBox("Keep their data"),
        )
        question = (
            "The recordings go into a new BIDS folder, in the place that you choose next. "
            "To publish it, leave these unticked."
        )
        rows = ("Dates", dates), ("Free text", text), ("Those who withdrew", left)
        if not ask(self, question, "Choose a place…", *rows):
            return
        if not (place := ask_for_folder(self, "Where the BIDS folder is to go")):
            return
        out = _free_folder(place, f"{study.path.stem}-bids")
        redaction = Redaction(not dates.isChecked(), text.isChecked(), left.isChecked())

        def write(progress: Progress) -> str:
            from rolandic.core.analysis.study_export import export_study

            result = export_study(study, out, redaction=redaction, progress=progress)
            return " ".join(
                [f"The study is exported to {short_path(result.out)}.", *result.warnings]
            )

        self._wait("Exporting the study", write, self.state.show_note)

    def _set_passphrase(self) -> None:
        study, old, new, again, by = (
            self._study,
            _secret(),
            _secret(),
            _secret(),
            entry("Your name"),
        )
        fields = {"Present passphrase": old} if study.has_passphrase else {}
        fields |= {"New passphrase": new, "The same again": again, "By": by}
        if ask(self, _PASSPHRASE, "Set it", *fields.items(), needed=(*fields.values(),)):
            with self.state.showing_errors():
                if new.text() != again.text():
                    raise InputError("The two differ, so nothing was changed. Try again.")
                study.set_passphrase(new.text(), old.text(), by.text())
                self.state.show_note("Unblinding now needs this passphrase.")

    def _unblind(self) -> None:
        study, everyone = self._study, self.table.values
        hidden = [(f"Only {one.subject.id}", one.subject.id) for one in everyone if not one.group]
        who = Choice([("Choose who", ""), *hidden, ("Everyone", _EVERYONE)], wide=True)
        reason, by, passphrase = entry("Such as an emergency"), entry("Your name"), _secret()
        fields = {"Reason": reason, "By": by}
        fields |= {"Passphrase": passphrase} if study.has_passphrase else {}
        question = _UNBLIND
        if names := ", ".join(one.subject.id for one in everyone if study.has_sessions_left(one)):
            question += f"\n\nSessions are still to be done by {names}."
        question = "\n\n".join([question, *score_warnings(study)])
        rows = ("Who", who), *fields.items()
        if ask(self, question, "Unblind", *rows, needed=(who, *fields.values())):
            subject_id = None if who.value == _EVERYONE else who.value
            credentials = {"by": by.text(), "passphrase": passphrase.text()}
            unblind = partial(study.unblind, subject_id, reason.text(), **credentials)
            self.state.clear_message()
            self.state.correct(unblind, lambda _: self.enter())

    def _wait(self, title: str, work: Callable[[Progress], T], done: Callable[[T], object]) -> None:
        def end(follow_up: Callable[[Any], object], result: object) -> None:
            self.state.set_busy(False)
            self.show_view(self._overview)
            follow_up(result)

        self.state.set_busy(True)
        self.show_view(self._waiting)
        self._waiting.begin(title, work, partial(end, done), partial(end, self.state.show_error))


def _secret() -> QLineEdit:
    field = entry("")
    field.setEchoMode(QLineEdit.EchoMode.Password)
    return field


def _free_folder(place: Path, name: str) -> Path:
    folders = (place / (f"{name}-{number}" if number > 1 else name) for number in count(1))
    return next(folder for folder in folders if not folder.exists())


def _cells(one: Participant, study: ProtocolStudy) -> list[str]:
    n_sessions = study.protocol.sessions
    if one.withdrawn:
        now = "Erased" if one.erased else "Withdrawn"
    elif unfinished := one.unfinished:
        now = f"Session {unfinished.number} is unfinished"
    else:
        now = "Done" if one.sessions_done >= n_sessions else ""
    began = str(one.sessions[-1].began.date()) if one.sessions else ""
    visits = study.protocol.assessments.visits
    assessed = {visit for visit, _ in standing(score_histories(one.entries, study.protocol.name))}
    events = adverse_events(one.entries)
    n_serious = sum(bool(event.serious) for event in events)
    return [
        one.subject.id,
        f"{one.sessions_done} of {n_sessions}",
        began,
        f"{len(assessed & {*visits})} of {len(visits)}",
        f"{len(events) or ''}" + f" ({n_serious} serious)" * bool(n_serious),
        one.group or "Hidden",
        now,
    ]
