"""Calibration: cued trials, the fit, and the verdict."""

import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from PyQt5.QtCore import Qt
from PyQt5.QtWidgets import QListWidget, QWidget

from rolandic.app.gui.background import WaitingView
from rolandic.app.gui.console_state import ConsoleState, PageName
from rolandic.app.gui.forms.task_forms import CalibrationForm
from rolandic.app.gui.pages.feature_choice import FeatureChoiceView
from rolandic.app.gui.pages.page import RunPage, headline
from rolandic.app.gui.plots.picture import Picture
from rolandic.app.gui.run.view import RunView
from rolandic.app.gui.widgets.banner import Banner
from rolandic.app.gui.widgets.controls import Button, Card, Text, column, panel, row, set_role
from rolandic.app.gui.widgets.pickers import ask, ask_for_files, folder_button
from rolandic.app.gui.wording import p_words, percent
from rolandic.core.calibration.calibration import CalibrationSettings, check_settings
from rolandic.core.calibration.subject_calibration import SavedCalibration, calibrate_subject
from rolandic.core.io.run_file.summary import Summary
from rolandic.core.progress import Progress
from rolandic.core.session.updates import Failed, Finished

if TYPE_CHECKING:
    from rolandic.core.reports.figures import Plot

_WRITING = threading.Lock()
_FITTING_SHARE = 0.7


@dataclass(frozen=True)
class Verdict:
    """A saved calibration, with its plots rendered."""

    saved: SavedCalibration
    plots: tuple["Plot", ...]


class CalibratePage(RunPage):
    """The page that runs the cues, fits a model and shows the verdict."""

    def __init__(self, state: ConsoleState) -> None:
        super().__init__(state)
        self.form = CalibrationForm(state)
        self.start = Button("Start the cues", self._start, "primary")
        top = headline(
            "Calibrate",
            "The subject imagines each cued movement, and a model is fitted to the trials.",
            Button("Skip", lambda: state.go.emit(PageName.ONLINE)),
            folder_button(
                "Fit to a folder…", lambda folder: self.fit([folder], self.form.classes.cue_labels)
            ),
            Button("Fit to recordings…", self._ask_for_recordings),
            self.start,
        )
        self.setup = panel(column(top, (self.form, 1)))
        self.view, self._waiting = RunView(state.runner), WaitingView(self._back_to_setup)
        self.verdict = VerdictView(
            state,
            lambda: self.show_view(self.setup),
            Button("Go online", lambda: state.go.emit(PageName.ONLINE)),
        )
        self.features = FeatureChoiceView(lambda: self.show_view(self.verdict))
        self.add_views(self.setup, self.view, self._waiting, self.verdict, self.features)
        self.verdict.choose.clicked.connect(self._choose_features)
        self.view.ended.connect(self._cues_ended)
        self.view.run_finished.connect(self._run_finished)
        self._recordings: list[Path] = []
        self.form.checked.connect(self.start.setEnabled)
        state.reset.connect(self._reset)
        self._reset()

    def enter(self) -> None:
        fitted = self.verdict.verdict and PageName.CALIBRATE in self.state.done
        self.show_view(self.verdict if fitted else self.setup)

    def fit(self, paths: Sequence[Path], classes: str | None) -> None:
        with self.state.showing_errors():
            self._fit(paths, self.form.settings().calibration.replace(classes=classes))

    def _choose_features(self) -> None:
        if verdict := self.verdict.verdict:
            fitted = verdict.saved.calibration
            self.features.begin(
                fitted.mapped, fitted.settings, partial(self._fit, fitted.recordings)
            )
            self.show_view(self.features)

    def _fit(self, paths: Sequence[Path], settings: CalibrationSettings) -> None:
        state = self.state
        subject = state.subject.id if state.subject else None

        def work(progress: Progress) -> Verdict:
            saved = calibrate_subject(
                paths,
                settings,
                subject=subject,
                data_dir=state.store.root,
                progress=lambda doing, share: progress(doing, _FITTING_SHARE * share),
            )
            progress("Drawing the plots", _FITTING_SHARE)
            return draw_verdict(saved)

        state.set_busy(True)
        self.show_view(self._waiting)
        self._waiting.begin("Fitting the model", work, self._fitted, self._back_to_setup)

    def _reset(self) -> None:
        self.verdict.verdict = None
        self.form.reset()

    def _start(self) -> None:
        with self.state.showing_errors():
            settings, self._recordings = self.form.settings(), []
            check_settings(settings.calibration)
            self.state.set_busy(True)
            self.show_view(self.view)
            self.view.start(settings)

    def _run_finished(self, summary: Summary) -> None:
        self._recordings += [summary.recording] if summary.recording else []

    def _ask_for_recordings(self) -> None:
        if paths := ask_for_files(self, "Choose recordings with cued trials", many=True):
            self.fit(paths, self.form.classes.cue_labels)

    def _cues_ended(self, last: Finished | Failed) -> None:
        if isinstance(last, Failed):
            self._back_to_setup(last.message)
            return
        self.state.set_busy(False)
        summary, recordings = last.summary, self._recordings
        if not (summary.failure or self.state.runner.stopping):
            self.fit(recordings, None)
            return
        self.view.outcome.say(
            summary.failure or "The cues were stopped early. What was recorded is saved.",
            "warning" if summary.failure else "note",
            {
                "Start again": lambda: self.show_view(self.setup),
                "Fit to these trials": lambda: self.fit(recordings, None),
            },
        )

    def _fitted(self, verdict: Verdict) -> None:
        self.state.set_busy(False)
        if verdict.saved.question and ask(self, verdict.saved.question, "Make it current"):
            with self.state.showing_errors():
                verdict = replace(verdict, saved=verdict.saved.confirmed())
        calibration = verdict.saved.calibration
        if calibration.usable and verdict.saved.promoted:
            values = percent(calibration.accuracy), percent(calibration.chance)
            caveat = " (optimistic)" if calibration.optimistic else ""
            self.state.mark_done(PageName.CALIBRATE, "{}, chance {}".format(*values) + caveat)
        self.verdict.show_verdict(verdict)
        self.show_view(self.verdict)


def draw_verdict(saved: SavedCalibration) -> Verdict:
    """This takes seconds: keep it off the main thread."""
    from rolandic.core.reports.calibration import calibration_plots

    return Verdict(saved, calibration_plots(saved.calibration, dark=True))


def write_report(saved: SavedCalibration) -> Path:
    from rolandic.core.reports.calibration import write_calibration_report

    with _WRITING:
        if saved.report.exists():
            return saved.report
        return write_calibration_report(saved.calibration, saved.report)


class VerdictView(QWidget):
    """A calibration's held-out accuracy beside chance, and its plots."""

    def __init__(self, state: ConsoleState, again: Callable[[], None], next_button: Button) -> None:
        super().__init__()
        self.title, self.words = Text("", "title"), Text("", "muted", wrap=True)
        self.next = next_button
        self.again, self.report = (
            Button("Calibrate again", again),
            Button("Full report", self._report),
        )
        self.choose = Button("Choose features…")
        self.titles, self._plot, self._warnings = QListWidget(), Picture(), Banner()
        self._caption = Text("", "muted", wrap=True)
        self._tiles = [(Text("", "value"), Text("", "muted")) for _ in range(4)]
        self.titles.setWordWrap(True)
        self.titles.setFixedWidth(220)
        self.titles.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        card = Card(
            "",
            row(column((self.titles, 1), self.choose), (column((self._plot, 1), self._caption), 1)),
        )
        self.setLayout(
            column(
                headline(self.title, self.words, self.report, self.again, self.next),
                self._warnings,
                row(*((Card("", column(*tile, gap_px=0)), 1) for tile in self._tiles)),
                (card, 1),
            )
        )
        self._state = state
        self.verdict: Verdict | None = None
        self.titles.currentRowChanged.connect(self._show_plot)

    def show_verdict(self, verdict: Verdict) -> None:
        self.verdict, calibration = verdict, verdict.saved.calibration
        usable, p_value = calibration.usable and verdict.saved.promoted, calibration.p_value
        simulated = " (simulated)" if calibration.model.origin.simulated else ""
        self.title.say(("Ready to go online" if usable else "Not ready yet") + simulated)
        self.words.say(f"{calibration.verdict} {calibration.cues.text}")
        set_role(self.next, "primary" if usable else "plain")
        set_role(self.again, "plain" if usable else "primary")
        low, high = map(percent, calibration.interval)
        name = "accuracy, optimistic" if calibration.optimistic else "cross-validated accuracy"
        tiles = (
            (percent(calibration.accuracy), f"{name} ({low} to {high})"),
            (percent(calibration.chance), "chance level"),
            (p_words(p_value), "against chance"),
            (str(calibration.n_trials), f"trials used, {calibration.n_set_aside} rejected"),
        )
        for (number, caption), (value, words) in zip(self._tiles, tiles, strict=True):
            number.say(value)
            caption.say(words)
        self._warnings.clear()
        if verdict.saved.warnings:
            use = {"Use it anyway": lambda: self._use(verdict.saved)}
            actions = None if verdict.saved.promoted or verdict.saved.subject.blinded else use
            self._warnings.say(" ".join(verdict.saved.warnings), "warning", actions)
        self.titles.clear()
        self.titles.addItems(plot.title for plot in verdict.plots)
        self.titles.setCurrentRow(0)

    def _use(self, saved: SavedCalibration) -> None:
        self._warnings.clear()
        self._state.use_model(saved.model)

    def _show_plot(self, index: int) -> None:
        if self.verdict and index >= 0:
            plot = self.verdict.plots[index]
            self._plot.show_png(plot.png)
            self._caption.say(plot.caption)

    def _report(self) -> None:
        if verdict := self.verdict:
            self._state.open_report(lambda _: write_report(verdict.saved))
