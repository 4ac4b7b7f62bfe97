"""Calibration: cued trials, the fit, and the verdict."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from rolandic.app.gui.console_state import ConsoleState, PageName
from rolandic.app.gui.forms.task_forms import CalibrationForm
from rolandic.app.gui.pages.feature_choice import FeatureChoiceView
from rolandic.app.gui.pages.page import RunPage, headline
from rolandic.app.gui.pages.verdict import Verdict, VerdictView, draw_verdict
from rolandic.app.gui.run.view import RunView
from rolandic.app.gui.widgets.controls import Button, column, panel
from rolandic.app.gui.widgets.dialog import ask
from rolandic.app.gui.widgets.pickers import ask_for_files
from rolandic.app.gui.widgets.waiting_view import WaitingView
from rolandic.app.gui.wording import percent
from rolandic.core.calibration.calibration import CalibrationSettings, check_settings
from rolandic.core.calibration.subject_calibration import calibrate_subject
from rolandic.core.io.run_file.summary import Summary
from rolandic.core.progress import Progress
from rolandic.core.session.updates import Failed, Finished

_FITTING_SHARE = 0.7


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
        self.features = FeatureChoiceView(lambda: self.show_view(self.verdict), self._fit)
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
            self.features.begin(verdict.saved.calibration)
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
        with self.state.showing_errors():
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
            figures = percent(calibration.accuracy), percent(calibration.chance)
            caveat = " (optimistic)" if calibration.optimistic else ""
            self.state.mark_done(PageName.CALIBRATE, "{}, chance {}".format(*figures) + caveat)
        self.verdict.show_verdict(verdict)
        self.show_view(self.verdict)
