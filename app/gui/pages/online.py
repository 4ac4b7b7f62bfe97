"""Runs with feedback: setting a session up, and what follows it."""

from functools import partial

from rolandic.app.gui.background import WaitingView
from rolandic.app.gui.console_state import ConsoleState, PageName
from rolandic.app.gui.forms.task_forms import OnlineForm
from rolandic.app.gui.pages.page import RunPage, headline
from rolandic.app.gui.run.view import RunView
from rolandic.app.gui.widgets.banner import Actions, Tone
from rolandic.app.gui.widgets.controls import Button, column, panel
from rolandic.app.gui.wording import percent, result_words
from rolandic.core.calibration.subject_calibration import SavedCalibration, refit
from rolandic.core.decoding.methods.registry import decoder_title
from rolandic.core.io.run_file.summary import Summary
from rolandic.core.session.settings import RunSettings
from rolandic.core.session.updates import Failed, Finished
from rolandic.core.store.store import StoredModel


class OnlinePage(RunPage):
    """The page that sets up and shows runs with feedback."""

    def __init__(self, state: ConsoleState) -> None:
        super().__init__(state)
        self.form = OnlineForm(state)
        self.start = Button("Start", self._start, "primary")
        about = "Every run is recorded, and what the decoder learns is saved as a new model."
        self.setup = panel(column(headline("Online", about, self.start), (self.form, 1)))
        self.view, self._waiting = RunView(state.runner), WaitingView(self._back_to_setup)
        self.add_views(self.setup, self.view, self._waiting)
        self.view.run_finished.connect(self._run_finished)
        self.view.ended.connect(self._session_ended)
        self.form.checked.connect(self.start.setEnabled)
        state.reset.connect(self.form.reset)
        state.changed.connect(lambda: self.form.refresh() if self.form.isVisible() else None)
        self.form.reset()

    def enter(self) -> None:
        self.show_view(self.setup)
        self.setup.setEnabled(False)
        if subject := self.state.subject:
            self.state.in_background(
                lambda _: [] if subject.blinded else subject.models(), self._offer
            )

    def _offer(self, models: list[StoredModel]) -> None:
        simulated = self.state.simulated
        self.form.offer([m for m in reversed(models) if m.current and m.simulated == simulated])
        self.setup.setEnabled(True)

    def _start(self) -> None:
        state, model = self.state, self.form.model
        with state.showing_errors():
            settings = self.form.settings()
            state.remember(outputs=self.form.outputs.specs())
            state.set_busy(True)
            if state.subject and model and model.stored and (decoder := model.refit.value):
                self.show_view(self._waiting)
                self._waiting.begin(
                    f"{decoder_title(decoder)}: fitting it to the last calibration",
                    partial(refit, state.subject, model.stored, decoder),
                    partial(self._refitted, settings),
                    self._back_to_setup,
                )
            else:
                self._play(settings)

    def _refitted(self, settings: RunSettings, saved: SavedCalibration) -> None:
        if self.form.model:
            self.form.model.refit.choose(None)
        self._play(settings.replace(model=str(saved.model)))
        self.view.banners.notice(saved.calibration.verdict)

    def _play(self, settings: RunSettings) -> None:
        self.show_view(self.view)
        self.view.start(settings)

    def _run_finished(self, summary: Summary) -> None:
        self.state.without = summary.without
        if summary.accuracy is not None:
            values = percent(summary.accuracy), percent(summary.chance)
            self.state.mark_done(PageName.ONLINE, "{}, chance {}".format(*values))

    def _session_ended(self, last: Finished | Failed) -> None:
        if isinstance(last, Failed):
            self._back_to_setup(last.message)
            return
        state, summary = self.state, last.summary
        state.set_busy(False)
        for screen in (state.runner.screen, self.view.mirror):
            screen.show_message("done")
        actions: Actions = {
            "History": partial(state.go.emit, PageName.HISTORY),
            "Another session": self.enter,
        }
        if recording := summary.recording:
            actions = {"Open the report": partial(state.open_run_report, recording), **actions}
        if held_back := None if summary.promoted else summary.model:
            actions = {"Use it anyway": partial(state.use_model, held_back), **actions}
        tone: Tone = "warning" if summary.failure or held_back else "note"
        self.view.outcome.say(result_words(summary), tone, actions)
