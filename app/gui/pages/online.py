"""An online session: runs of the cursor or the hand, with breaks between them."""

import math
import time
from functools import partial

from PyQt5.QtCore import QTimer

from rolandic.app.gui.console_state import ConsoleState, PageName
from rolandic.app.gui.forms.online_form import OnlineForm
from rolandic.app.gui.pages.page import RunPage, headline
from rolandic.app.gui.pages.preview import Preview, length_words
from rolandic.app.gui.pages.refit import refit
from rolandic.app.gui.rig import SourceKind, kind_of
from rolandic.app.gui.run.view import RunView
from rolandic.app.gui.widgets.banner import Actions
from rolandic.app.gui.widgets.controls import Button, column, panel, row
from rolandic.app.gui.widgets.waiting_view import WaitingView
from rolandic.app.gui.wording import TASKS, clock, percent, score_words
from rolandic.core.calibration.subject_calibration import SavedCalibration
from rolandic.core.recordings.run_file.summary import Summary
from rolandic.core.runs.plan import RunPlan
from rolandic.core.runs.start import SELF_TRAINED
from rolandic.core.runs.updates import Failed, Finished
from rolandic.core.store.store import StoredModel, task_for
from rolandic.core.tasks.frame import TaskKind

_ABOUT = {
    TaskKind.CURSOR: "The ball crosses the screen, and the subject steers it up or down.",
    TaskKind.CENTRE_OUT: "The subject steers the ball from the centre. A time-out is a failure.",
    TaskKind.HAND: "An imagined fist closes the hand. At rest it stays open.",
    TaskKind.FREE: "No trials and no adaptation: the control signal goes to your outputs.",
}
_USUAL_CLASSES = {
    TaskKind.CENTRE_OUT: ("left", "right", "feet", "hands"),
    TaskKind.HAND: ("rest", "fist"),
}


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
        self.show_view(self.setup)
        self._plan = RunPlan()
        self._run = self._n_runs = 0
        self._result = ""
        self._summary: Summary
        self._break_ends_s = 0.0
        self._break = QTimer(self)
        self._break.timeout.connect(self._count_down)
        self.view.ended.connect(self._run_ended)
        self.form.changed.connect(self._show_preview)
        state.protocol_changed.connect(self._load_protocol)
        self._load_protocol()

    def enter(self) -> None:
        self.show_view(self.setup)
        self.setup.setEnabled(False)
        if subject := self.state.subject:
            self.state.in_background(lambda _: subject.models(), self._offer)

    def _load_protocol(self) -> None:
        self.form.load(self.state.protocol.online, self.state.rig.outputs)

    def _offer(self, models: list[StoredModel]) -> None:
        state, source = self.state, self.state.rig.source
        current = [m for m in reversed(models) if m.current and m.simulated == state.simulated]
        outside = bool(source.cues) or kind_of(source) is SourceKind.FILE
        self.form.offer(current, outside_cues=outside)
        if current and not state.rig.protocol and self.form.kind.value is not TaskKind.FREE:
            self.form.kind.choose(task_for(current[0].classes))
        self.setup.setEnabled(True)

    def _show_preview(self) -> None:
        task, stored = self.form.task(), self.form.stored
        classes = stored.classes if stored else _USUAL_CLASSES.get(task.kind, ("left", "right"))
        task, about = task.model_copy(update={"classes": classes}), _ABOUT[task.kind]
        if task.kind is not TaskKind.FREE:
            about += f" {length_words(task, self.form.runs.value(), self.form.break_s.value())}"
        if self.form.model.choice.value == SELF_TRAINED:
            about += " The trials that train it come on top."
        self._preview.show_task(task, about)
        self.start.setEnabled(self.form.model.choice.value is not None)

    def _start(self) -> None:
        state, form, task = self.state, self.form, self.form.task()
        state.remember(outputs=form.outputs.specs(TaskKind.HAND))
        self._plan = state.plan(
            task,
            model=form.model.choice.value,
            adapt=form.adapt.isChecked(),
            outputs=form.outputs.specs(task.kind),
            classes=(form.markers.text().strip() or None) if form.markers.isVisible() else None,
        )
        self._run, self._n_runs = 0, 1 if task.kind is TaskKind.FREE else form.runs.value()
        state.set_busy(True)
        if state.subject and form.stored and (decoder := form.decoder.value):
            self.show_view(self._waiting)
            work = partial(refit, state.subject, form.stored, decoder)
            title = f"Fitting {decoder} to the last calibration"
            self._waiting.begin(title, work, self._refitted, self._back_to_setup)
        else:
            self._next_run()

    def _refitted(self, saved: SavedCalibration) -> None:
        self.form.decoder.choose(None)
        self._plan = self._plan.model_copy(update={"model": str(saved.model)})
        self._next_run()
        self.view.alerts.notice(saved.calibration.verdict)

    def _next_run(self) -> None:
        self._run += 1
        count = f", run {self._run} of {self._n_runs}" if self._n_runs > 1 else ""
        self.show_view(self.view)
        self.view.start(self._plan, TASKS[self._plan.task.kind] + count)

    def _run_ended(self, last: Finished | Failed) -> None:
        if isinstance(last, Failed):
            self._back_to_setup(last.message)
            return
        summary = last.summary
        self._result = "The run is saved." if summary.chance is None else score_words(summary)
        if summary.false_closures_per_minute is not None:
            self._result += f" False closures: {summary.false_closures_per_minute:.1f} a minute."
        if summary.accuracy is not None:
            figures = percent(summary.accuracy), percent(summary.chance)
            self.state.mark_done(PageName.ONLINE, "{}, chance {}".format(*figures))
        if self._run == self._n_runs or summary.failure or self.state.runner.stopping:
            self._end_session(summary)
            return
        self.view.controls.enable(running=False)
        self._break_ends_s = time.monotonic() + self.form.break_s.value()
        self._summary = summary
        self._break.start(200)

    def _end_break(self) -> None:
        """The next run goes on with the last one's model, and the settings as they stand."""
        self._break.stop()
        plan, controls, summary = self._plan, self.view.controls, self._summary
        changes = {
            "model": str(summary.model) if summary.model else plan.model,
            "task": plan.task.model_copy(update={"gain": controls.gain.value}),
            "adapt": controls.adapt.isChecked(),
            "speed": controls.speed.value,
            "without": tuple(dict.fromkeys([*plan.without, *self.view.alerts.dropped])),
        }
        self._plan = plan.model_copy(update=changes)
        self._next_run()

    def _count_down(self) -> None:
        left_s = math.ceil(self._break_ends_s - time.monotonic())
        if self.state.runner.stopping:
            self._break.stop()
        elif left_s <= 0:
            self._end_break()
        else:
            following = f"Run {self._run + 1} of {self._n_runs} starts in {clock(left_s)}."
            for screen in (self.state.runner.screen, self.view.mirror):
                screen.show_caption("Take a break", following)
            end = partial(self._end_session, self._summary)
            actions: Actions = {"End the session": end, "Start it now": self._end_break}
            self.view.outcome.say(f"{self._result} {following}", "note", actions)

    def _end_session(self, summary: Summary) -> None:
        state = self.state
        self._break.stop()
        self.view.controls.setEnabled(False)
        state.set_busy(False)
        for screen in (state.runner.screen, self.view.mirror):
            screen.show_caption("Done", "Thank you.")
        actions: Actions = {
            "History": partial(state.go.emit, PageName.HISTORY),
            "Another session": self.enter,
        }
        if recording := summary.recording:
            actions = {"Open the report": partial(state.open_run_report, recording), **actions}
        words = f"{summary.failure} {self._result}".strip()
        self.view.outcome.say(words, "warning" if summary.failure else "note", actions)
