"""A subject's session of a study. The core follows the protocol, and this page shows it."""

from collections.abc import Callable
from functools import partial

from PyQt5.QtWidgets import QWidget

from rolandic.app.gui.background import WaitingView
from rolandic.app.gui.console_state import ConsoleState, PageName
from rolandic.app.gui.pages.calibrate import Verdict, VerdictView, draw_verdict, write_report
from rolandic.app.gui.pages.feature_choice import FeatureChoiceView
from rolandic.app.gui.pages.page import Page, headline
from rolandic.app.gui.pages.signal_check import ImpedanceView
from rolandic.app.gui.run.view import RunView
from rolandic.app.gui.study.person import RecordCard
from rolandic.app.gui.study.step_view import StepView
from rolandic.app.gui.widgets.banner import Actions, Banner, Tone
from rolandic.app.gui.widgets.controls import Button, Card, ShortText, Text, column, panel, row
from rolandic.app.gui.wording import result_words, session_words
from rolandic.core.calibration.calibration import CalibrationSettings
from rolandic.core.calibration.subject_calibration import SavedCalibration
from rolandic.core.io.run_file.summary import Summary
from rolandic.core.session.commands import Refit, RepeatStep
from rolandic.core.session.settings import CALIBRATE, StudySettings
from rolandic.core.session.updates import (
    Calibrated,
    Failed,
    NextRun,
    RunFinished,
    SessionClosed,
    SessionState,
    Started,
    StepFailed,
    Update,
)
from rolandic.core.store.store import Subject
from rolandic.core.study.assessing import baseline_warnings
from rolandic.core.study.study import ProtocolStudy
from rolandic.core.wording import counted

_AGAIN = "The operator saw the verdict, and chose to calibrate again."
_DRAWN = (
    "Enrolment draws {subject}'s group, once and for good, so check the ID first.\n\n"
    "Until the study is unblinded, nothing here shows the group: scores and traces are those that "
    "the subject sees, and the settings are locked."
)
_PLAIN = "Enrolment adds {subject} to the study for good, so check the ID first."


class SessionPage(Page):
    """The page that leads through a protocol: enrolment, and then one step after another."""

    def __init__(self, state: ConsoleState) -> None:
        super().__init__(state)
        self.enrolment, self.step = EnrolmentView(state, self._start), StepView(state)
        self.view, self._waiting, self.closed = RunView(state.runner), WaitingView(), Banner()
        next_button = Button("Go on", lambda: self.show_view(self.step))
        self.verdict = VerdictView(state, self._calibrate_again, next_button)
        self._closed_view = panel(column(headline("Session", ""), self.closed, None))
        self.add_views(
            self.step, self.enrolment, self.view, self._waiting, self.verdict, self._closed_view
        )
        self._measuring = ImpedanceView(state, self._start)
        self.features = FeatureChoiceView(lambda: self.show_view(self.verdict))
        self.add_views(self._measuring, self.features)
        self.verdict.choose.clicked.connect(self._choose_features)
        self.step.impedance.clicked.connect(self._measure)
        self._running_step = 0
        self._drawing = self._resuming = False

    def enter(self) -> None:
        state = self.state
        if state.runner.following or not (state.study and state.subject):
            return
        if state.session and state.session.next_step is None:
            actions: Actions = {"Begin another": self._open, "Next subject": state.next_subject}
            self._show_closed(f"{session_words(state.session)} is complete.", "note", actions)
        else:
            self._open()

    def _open(self) -> None:
        state = self.state
        assert state.study and state.subject
        with state.showing_errors():
            state.study = ProtocolStudy(state.study.path, state.store.root)  # It may be edited.
        if state.study.is_enrolled(state.subject.id):
            self._start()
        else:
            self.enrolment.load(state.study, state.subject)
            self.show_view(self.enrolment)

    def _start(self) -> None:
        state = self.state
        assert state.study and state.subject
        shared = state.shared_settings().replace(watched=True)
        job = StudySettings(protocol=state.study.path, shared=shared)
        self.step.connecting()
        self._resuming = True
        self.show_view(self.step)
        state.runner.start(job, self._show_update)

    def _show_update(self, update: Update) -> None:
        match update:
            case SessionState():
                self._wait_at(update)
            case NextRun():
                self._begin_run(update)
            case RunFinished(summary=summary):
                self.view.show_update(update)
                self._end_run(summary)
            case Calibrated():
                self._draw(update)
            case StepFailed(message=message):
                self.step.result.say(message, "warning")
            case Failed(message=message):
                actions: Actions = {
                    "Change the source": self._change_subject,
                    "Try again": self._open,
                }
                self._show_closed(message, "warning", actions)
            case SessionClosed():
                self._show_closed(
                    "The session is saved as it stands.", "note", {"Go on": self._open}
                )
            case _ if self.state.runner.run:
                self.view.show_update(update)
            case _:
                self._show_signal(update)

    def _show_signal(self, update: Update) -> None:
        self.step.banners.show_update(update)
        self.step.live.show_update(update)
        if isinstance(update, Started):
            self.state.simulated = update.info.simulated
            self.state.labels_seen.emit(update.info.signal_labels)

    def _wait_at(self, session: SessionState) -> None:
        state = self.state
        state.session = session
        state.done.pop(PageName.SESSION, None)
        if session.next_step is None:
            state.done[PageName.SESSION] = "Complete"
        self.view.deactivate()
        state.set_busy(self._drawing)
        self.step.show_session(session)
        if self._resuming:
            self._resuming = False
            self._report_interrupted_run(session)
        if not self._drawing and self.currentWidget() not in (self.verdict, self.features):
            self.show_view(self.step)

    def _report_interrupted_run(self, session: SessionState) -> None:
        state = self.state
        assert state.study and state.subject
        _, begun = state.study.followed(state.subject.id, session.number)
        runs = (
            begun.steps[session.next_step].runs if begun and session.next_step is not None else []
        )
        if runs and not runs[-1].complete:
            self.step.result.say(
                f"The last run was cut short, and is saved as {runs[-1].path}. Do it again."
            )

    def _begin_run(self, run: NextRun) -> None:
        assert run.settings.study
        self._running_step = run.settings.study.step
        self.state.set_busy(True)
        self.show_view(self.view)
        self.view.expect(run.settings, run.settings.study.title)
        self.view.show_update(run)
        for notice in self.step.banners.notices.words.text().splitlines():
            self.view.banners.notice(notice)  # An edit of the protocol is told just before a run.
        self.step.banners.clear()

    def _end_run(self, summary: Summary) -> None:
        assert self.state.session
        step, actions = self.state.session.steps[self._running_step], {}
        if held_back := None if summary.promoted else summary.model:
            actions["Use it anyway"] = partial(self.state.use_model, held_back)
        if summary.recording:
            actions["Report"] = partial(self.state.open_run_report, summary.recording)
        words = f"{self.view.title.text()}: {result_words(summary)}"
        if self.state.runner.stopping:
            words += " It was stopped, so it is still to be done."
        tone: Tone = "warning" if summary.failure or held_back else "note"
        self.step.result.say(words, tone, {**actions, "Dismiss": self.step.result.clear})
        self.step.banners.alerts.show_alerts(summary.alerts)
        if step.task == CALIBRATE:
            self._waiting.show_title("Fitting the model")
            self.show_view(self._waiting)

    def _draw(self, calibrated: Calibrated) -> None:
        saved, self._drawing = calibrated.saved, True
        self.step.result.say(saved.calibration.verdict)
        self._waiting.begin(
            "Drawing the plots", lambda _: _draw_and_report(saved), self._drawn, self._not_drawn
        )
        self.show_view(self._waiting)

    def _drawn(self, verdict: Verdict) -> None:
        self._drawing = False
        self.state.set_busy(False)
        self.verdict.show_verdict(verdict)
        self.show_view(self.verdict if self.state.runner.following else self._closed_view)

    def _not_drawn(self, message: str) -> None:
        self._drawing = False
        self.state.set_busy(False)
        self.state.show_error(message)
        self.show_view(self.step)

    def _measure(self) -> None:
        self.show_view(self._measuring)
        self._measuring.measure()

    def _choose_features(self) -> None:
        if verdict := self.verdict.verdict:
            fitted = verdict.saved.calibration
            self.features.begin(fitted.mapped, fitted.settings, self._refit)
            self.show_view(self.features)

    def _refit(self, settings: CalibrationSettings) -> None:
        self.state.set_busy(True)
        self._waiting.show_title("Fitting the model")
        self.show_view(self._waiting)
        self.step.order(Refit(self._running_step, settings))

    def _calibrate_again(self) -> None:
        self.show_view(self.step)
        self.step.order(RepeatStep(self._running_step, _AGAIN))

    def _show_closed(self, words: str, tone: Tone, actions: Actions) -> None:
        self.view.deactivate()
        self.state.set_busy(False)
        self.closed.say(words, tone, actions)
        self.show_view(self._closed_view)

    def _change_subject(self) -> None:
        self.state.go.emit(PageName.SUBJECT)


def _draw_and_report(saved: SavedCalibration) -> Verdict:
    """The report is written now, since drawing it during the next run would cost frames."""
    write_report(saved)
    return draw_verdict(saved)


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
        parts = [(_DRAWN if protocol.groups else _PLAIN).format(subject=subject.id)]
        if strata := " and ".join(name.replace("_", " ") for name in protocol.allocation.strata):
            parts.append(f"The groups are balanced on {strata}, so the record needs that first.")
        self._meaning.say("\n\n".join([*parts, *baseline_warnings(study, subject.id)]))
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
