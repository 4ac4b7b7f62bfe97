"""Runs with feedback: setting a session up, and what follows it."""

from functools import partial

from rolandic.app.gui.console_state import ConsoleState, PageName
from rolandic.app.gui.forms.online_form import OnlineForm
from rolandic.app.gui.pages.page import RunPage, headline
from rolandic.app.gui.pages.preview import Preview, length_words
from rolandic.app.gui.rig import SourceKind, kind_of
from rolandic.app.gui.run.view import RunView
from rolandic.app.gui.widgets.banner import Actions, Tone
from rolandic.app.gui.widgets.controls import Button, column, panel, row
from rolandic.app.gui.widgets.waiting_view import WaitingView
from rolandic.app.gui.wording import percent, result_words
from rolandic.core.calibration.subject_calibration import SavedCalibration, refit
from rolandic.core.decoding.methods.registry import decoder_title
from rolandic.core.errors import InputError
from rolandic.core.io.run_file.summary import Summary
from rolandic.core.session.initial_model import SELF_TRAINED
from rolandic.core.session.settings import RunSettings
from rolandic.core.session.updates import Failed, Finished
from rolandic.core.store.store import StoredModel
from rolandic.core.tasks.registry import tasks_for


class OnlinePage(RunPage):
    """The page that sets up and shows runs with feedback."""

    def __init__(self, state: ConsoleState) -> None:
        super().__init__(state)
        self.form, self._preview = OnlineForm(), Preview()
        self.start = Button("Start", self._start, "primary")
        about = "Every run is recorded, and what the decoder learns is saved as a new model."
        body = row((self.form, 9), (self._preview, 11))
        self.setup = panel(column(headline("Online", about, self.start), (body, 1)))
        self.view, self._waiting = RunView(state.runner), WaitingView(self._back_to_setup)
        self.add_views(self.setup, self.view, self._waiting)
        self.view.run_finished.connect(self._run_finished)
        self.view.ended.connect(self._session_ended)
        self.form.changed.connect(self._show_preview)
        state.reset.connect(self._load_protocol)
        self._load_protocol()

    def enter(self) -> None:
        self.show_view(self.setup)
        self.setup.setEnabled(False)
        if subject := self.state.subject:
            self.state.in_background(
                lambda _: [] if subject.blinded else subject.models(), self._offer
            )

    def _load_protocol(self) -> None:
        table, rig = self.state.protocol.online, self.state.rig
        self.form.load(table, table.outputs if rig.protocol else rig.outputs)

    def _offer(self, models: list[StoredModel]) -> None:
        state, source = self.state, self.state.rig.source
        current = [m for m in reversed(models) if m.current and m.simulated == state.simulated]
        outside = bool(source.cues) or kind_of(source) is SourceKind.FILE
        self.form.offer(current, outside_cues=outside, has_emg=state.has_emg)
        meant = [task for model in current for task in tasks_for(model.classes)]
        if meant and not state.rig.protocol and self.form.spec.has_trials:
            self.form.kind.choose(meant[0].name)
        self.setup.setEnabled(True)

    def _show_preview(self) -> None:
        form, spec = self.form, self.form.spec
        task = form.task().replace(classes=form.stored.classes if form.stored else spec.classes)
        about = spec.description
        if spec.has_trials:
            about += f" {length_words(task, form.runs.value(), form.break_s.value())}"
        if form.model.choice.value == SELF_TRAINED:
            about += " The trials that train it come on top."
        try:
            spec.options_of(task)
        except InputError as error:
            self._preview.show_task(None, str(error))
            self.start.setEnabled(False)
        else:
            self._preview.show_task(task, about.strip())
            self.start.setEnabled(form.model.choice.value is not None or not spec.decodes)

    def _start(self) -> None:
        state, form = self.state, self.form
        state.remember(outputs=form.outputs.specs())
        plan = state.plan(
            form.task(),
            model=form.model.choice.value,
            without=state.without,
            adapt=form.adapt.value,
            outputs=form.outputs.specs(form.spec),
            classes=(form.markers.text().strip() or None) if form.markers.isVisible() else None,
        )
        state.set_busy(True)
        if state.subject and form.stored and (decoder := form.decoder.value):
            self.show_view(self._waiting)
            work = partial(refit, state.subject, form.stored, decoder)
            title = f"{decoder_title(decoder)}: fitting it to the last calibration"
            self._waiting.begin(title, work, partial(self._refitted, plan), self._back_to_setup)
        else:
            self._play(plan)

    def _refitted(self, plan: RunSettings, saved: SavedCalibration) -> None:
        self.form.decoder.choose(None)
        self._play(plan.replace(model=str(saved.model)))
        self.view.banners.notice(saved.calibration.verdict)

    def _play(self, plan: RunSettings) -> None:
        runs = self.form.runs.value() if self.form.spec.has_trials else 1
        self.show_view(self.view)
        self.view.start(plan.replace(runs=runs, break_s=self.form.break_s.value()))

    def _run_finished(self, summary: Summary) -> None:
        self.state.without = summary.without
        if summary.accuracy is not None:
            figures = percent(summary.accuracy), percent(summary.chance)
            self.state.mark_done(PageName.ONLINE, "{}, chance {}".format(*figures))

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
