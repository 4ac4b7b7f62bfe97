"""A subject's runs and models."""

from collections.abc import Callable, Container
from functools import partial
from pathlib import Path
from textwrap import shorten

from PyQt5.QtWidgets import QSizePolicy

from rolandic.app.gui.console_state import ConsoleState
from rolandic.app.gui.pages.page import Page, headline
from rolandic.app.gui.plots.learning_curve import LearningCurve
from rolandic.app.gui.study.person import PersonView
from rolandic.app.gui.widgets.controls import (
    Button,
    Card,
    Choice,
    ShortText,
    Text,
    column,
    entry,
    panel,
    row,
)
from rolandic.app.gui.widgets.pickers import Table, ask
from rolandic.app.gui.wording import (
    alert_title,
    alert_words,
    clock,
    headline_words,
    name_fields,
    p_words,
    percent,
    short_path,
    task_words,
    when,
)
from rolandic.core.decoding.methods.registry import decoder_title
from rolandic.core.progress import Progress
from rolandic.core.store.corrections import exclude_run, move_run
from rolandic.core.store.entries import RunRecorded
from rolandic.core.store.store import StoredModel, StoredRun
from rolandic.core.store.subject import model_in_words
from rolandic.core.tasks.registry import recorded_task
from rolandic.core.wording import counted

_MAX_ALERTS, _MAX_LETTERS = 2, 500
"""The table names them all, and the report gives them in full."""
_KEPT = "The recording is not changed, and what the current model learnt from it is undone."


class HistoryPage(Page):
    """The page with a subject's learning curve, runs and models."""

    def __init__(self, state: ConsoleState) -> None:
        super().__init__(state)
        self.runs, self.curve, self.models = (
            RunsTable(),
            LearningCurve(),
            ModelsCard(state, self._read),
        )
        self.note, self.save_note = entry("A note on this run"), Button("Save the note", self._save)
        self._for_a_run = (
            Button("Exclude…", self._exclude),
            Button("Wrong subject…", self._move),
            Button("Replay", self._replay),
            Button("Report", self._report),
        )
        self._about, self.run_details = ShortText("", "muted"), Text("", "muted", wrap=True)
        noting = row((self.note, 1), self.save_note, gap_px=6)
        runs = Card("Runs", (self.runs, 1), self.run_details, noting, tools=self._for_a_run)
        for card in (self.curve, self.models):
            card.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Ignored)
        top = headline(
            "History",
            self._about,
            Button("Record and notes", self._show_person),
            Button("Subject's report", self._subject_report),
        )
        self._overview = panel(column(top, (row((self.curve, 1), (self.models, 1)), 4), (runs, 5)))
        self.person = PersonView(state, lambda: self.show_view(self._overview))
        self.add_views(self._overview, self.person)
        self.runs.itemSelectionChanged.connect(self._chosen)
        self.runs.itemDoubleClicked.connect(self._replay)
        self.note.returnPressed.connect(self._save)

    def enter(self) -> None:
        self.show_view(self._overview)
        self._show([], [])
        self._about.say("Reading…")
        self._read()

    def _read(self) -> None:
        self.state.read_subject(self._show)

    def _show(self, runs: list[StoredRun], models: list[StoredModel]) -> None:
        entries = self.state.subject.entries_of(RunRecorded) if runs and self.state.subject else []
        complete = {entry.run for entry in entries if entry.complete}
        self.runs.show_runs(runs, {entry.run for entry in entries} - complete)
        self.curve.show_runs(runs)
        if subject := self.state.subject:
            self.models.show_models(models, blinded=subject.blinded)
            self._about.say(f"{counted(len(runs), 'run')} in {short_path(subject.folder)}")
        self._chosen()

    def _chosen(self) -> None:
        run = self.runs.chosen
        self.note.setText(run.note if run else "")
        alerts = run.summary.alerts if run else ()
        lines = [alert_words(alert) for alert in alerts[:_MAX_ALERTS]]
        if run:
            metrics = recorded_task(run.task).metrics_in_words(run.summary.metrics)
            lines += [numbers] if (numbers := headline_words(run.summary)) else metrics
        notes = shorten(" ".join(_run_notes(run) if run else ()), _MAX_LETTERS, placeholder="…")
        self.run_details.say(f"{name_fields(' '.join(lines))}\n{notes}".strip())
        self.run_details.setVisible(bool(lines or notes))
        for part in (self.note, self.save_note, *self._for_a_run):
            part.setEnabled(run is not None)

    def _save(self) -> None:
        if self.state.subject and self.runs.chosen:
            with self.state.showing_errors():
                self.state.subject.set_note(self.runs.chosen.path, self.note.text())
            self._read()

    def _exclude(self) -> None:
        subject, run, reason = self.state.subject, self.runs.chosen, entry("The reports list it")
        assert subject and run
        question = f"Leave {run.path.name} out of every result? {_KEPT}"
        if ask(self, question, "Exclude", ("Reason", reason), needed=(reason,)):
            self.state.correct(
                partial(exclude_run, subject, run.path, reason.text()), self._corrected
            )

    def _move(self) -> None:
        subject, run, reason = self.state.subject, self.runs.chosen, entry("The reports list it")
        assert subject and run
        others = [(name, name) for name in self.state.store.subjects() if name != subject.id]
        if not others:
            self.state.show_error("There is no other subject. Add the right one on the first page.")
            return
        right = Choice([("Choose a subject", ""), *others], wide=True)
        question = f"Give {run.path.name} to the subject whose run it really is? {_KEPT}"
        if ask(
            self, question, "Move", ("Subject", right), ("Reason", reason), needed=(right, reason)
        ):
            work = partial(move_run, subject, run.path, right.value, reason.text())
            self.state.correct(work, self._corrected)

    def _corrected(self, words: str) -> None:
        self.state.show_note(words)
        self._read()

    def _replay(self) -> None:
        if self.runs.chosen:
            self.state.replay_asked.emit(self.runs.chosen.path)

    def _report(self) -> None:
        if run := self.runs.chosen:
            unblinded = bool(run.study and run.study.blinded and not run.summary.blinded)
            self.state.open_run_report(run.path, unblinded=unblinded)

    def _subject_report(self) -> None:
        subject = self.state.subject
        assert subject

        def write(progress: Progress) -> Path:
            from rolandic.core.reports.subject import write_subject_report

            return write_subject_report(subject, progress=progress)

        self.state.open_report(write)

    def _show_person(self) -> None:
        assert self.state.subject
        with self.state.showing_errors():
            self.person.load(self.state.subject)
            self.show_view(self.person)


class RunsTable(Table[StoredRun]):
    """A table of stored runs, with each one's score and note."""

    def __init__(self) -> None:
        super().__init__(
            "When",
            "Task",
            "Length",
            "Hits",
            "Balanced",
            "Chance",
            "Against chance",
            "Alerts",
            "Note",
        )

    def show_runs(self, runs: list[StoredRun], cut_short: Container[str] = ()) -> None:
        """`cut_short` holds the keys of a study's runs that were stopped or broken off."""
        self.fill((run, _run_cells(run, cut_short=run.key in cut_short)) for run in reversed(runs))


def _run_notes(run: StoredRun) -> list[str]:
    return [f"At {clock(time_s)}: {text.rstrip('.')}." for time_s, text in run.run_notes]


def _run_cells(run: StoredRun, *, cut_short: bool) -> list[str]:
    summary = run.summary
    task = f"Session {run.study.session}: {run.study.title}" if run.study else task_words(run.task)
    task += " (simulated)" * run.simulated
    values = ["", "", "", ""]
    if summary.accuracy is not None:
        scored = summary.hits + summary.misses + summary.timeouts
        hits = f"{summary.hits} of {scored} ({percent(summary.accuracy)})"
        shares = summary.balanced_accuracy, summary.chance
        values = [hits, *map(percent, shares), p_words(summary.p_value)]
    alerts = "; ".join(dict.fromkeys(map(alert_title, summary.alerts)))
    note = f"Excluded: {run.excluded}. " * bool(run.excluded) + " ".join(
        " ".join([*_run_notes(run), run.note]).split()
    )
    note = f"Flagged: {model_in_words(run.model_of)}. " * bool(run.model_of) + note
    return [
        when(run.started),
        task,
        clock(summary.duration_s),
        *values,
        alerts,
        "Cut short. " * cut_short + note,
    ]


class ModelsCard(Card):
    """A table of models, with why each is or is not current, and a button to choose one."""

    def __init__(self, state: ConsoleState, changed: Callable[[], None]) -> None:
        self.table: Table[StoredModel] = Table("Model", "Saved", "Calibration")
        self.reason, self.use = Text("", "muted", wrap=True), Button("Use this model", self._use)
        key = Text("● in use", "muted")
        super().__init__("Models", (self.table, 1), self.reason, tools=[key, self.use])
        self._state, self._changed = state, changed
        self.table.itemSelectionChanged.connect(self._chosen)

    def show_models(self, models: list[StoredModel], *, blinded: bool) -> None:
        """A `blinded` subject's models follow the true results, so the card is hidden."""
        self.setHidden(blinded)
        self.table.fill((model, _model_cells(model)) for model in reversed(models))
        self._chosen()

    def _chosen(self) -> None:
        model = self.table.chosen
        self.reason.say(f"{model.provenance} {model.reason}".strip() if model else "")
        self.use.setEnabled(model is not None and not model.current)

    def _use(self) -> None:
        if self.table.chosen:
            self._state.use_model(self.table.chosen.path)
            self._changed()


def _model_cells(model: StoredModel) -> list[str]:
    accuracy = "" if model.accuracy is None else f"{percent(model.accuracy)}, "
    name = f"{'●' if model.current else '○'} {model.path.stem}"
    return [name, when(model.saved), accuracy + decoder_title(model.decoder)]
