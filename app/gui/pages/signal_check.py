"""The signal check: electrode quality, impedances and a resting-state recording."""

from collections.abc import Callable

from PyQt5.QtWidgets import QWidget

from rolandic.app.gui.background import WaitingView, wait_until
from rolandic.app.gui.console_state import ConsoleState, PageName
from rolandic.app.gui.forms.settings_form import editor_for
from rolandic.app.gui.pages.page import Page, headline
from rolandic.app.gui.plots.signal import SignalView
from rolandic.app.gui.run.banners import RunBanners
from rolandic.app.gui.run.view import RunView
from rolandic.app.gui.widgets.banner import Banner
from rolandic.app.gui.widgets.controls import Button, ShortText, column, number
from rolandic.app.gui.widgets.pickers import ask
from rolandic.app.gui.wording import result_words
from rolandic.core.devices.sources.impedance import Impedances
from rolandic.core.errors import RunError
from rolandic.core.progress import Progress
from rolandic.core.rig.impedance import check_impedance
from rolandic.core.session.updates import Failed, Finished, Started, Update
from rolandic.core.setting import settings_in
from rolandic.core.tasks.shipped import rest


class SignalPage(Page):
    """The page with live traces, spectra and each electrode's quality."""

    def __init__(self, state: ConsoleState) -> None:
        super().__init__(state)
        self._check = QWidget()
        self.live, self.banners, self.failure = (
            SignalView(),
            RunBanners(self._check, state.runner),
            Banner(self._check),
        )
        self.banners.alerts.recheck = self.enter
        self._about, self.next = ShortText("", "muted"), Button("", self._accept, "primary")
        self.record, self.result = Button("Record a rest…", self._record), Banner(self._check)
        self._measuring = ImpedanceView(state, self.enter)
        self.impedance = Button("Impedance", self._measure)
        back = Button("Change the source", self._back)
        top = headline("Signal check", self._about, back, self.impedance, self.record, self.next)
        self._check.setLayout(column(top, (self.live, 1)))
        self.view = RunView(state.runner)
        self.view.ended.connect(self._recorded)
        self.add_views(self._check, self.view, self._measuring)

    def enter(self) -> None:
        for part in (self.result, self.banners, self.failure, self.live):
            part.clear()
        self.show_view(self._check)
        self.next.setEnabled(False)
        self.record.setEnabled(False)
        self.impedance.setVisible(self.state.measures_impedance)
        self.live.panels.head_map.impedance_kohm = self.state.impedance_kohm
        self.next.say("Go online" if self.state.has_model else "Go on to calibration")
        self._about.say("Connecting…")
        settings = self.state.shared_settings().signal_check()
        self.state.runner.start(settings, self._show_update)

    def _show_update(self, update: Update) -> None:
        self.banners.show_update(update)
        self.live.show_update(update)
        match update:
            case Started(info=info):
                count = len(info.signal_labels)
                self._about.say(f"{info.name}: {count} channels at {info.rate_hz:g} Hz")
                self.next.setEnabled(True)
                self.record.setEnabled(True)
                self.state.simulated = info.simulated
                self.state.labels_seen.emit(info.signal_labels)
            case Failed(message=message):
                self._about.say("Not connected")
                self.failure.say(message, "warning", {"Try again": self.enter})
            case Finished(summary=summary):
                ended = summary.failure or "The source has ended."
                self.failure.say(ended, "note", {"Check again": self.enter})

    def _measure(self) -> None:
        self.show_view(self._measuring)
        self._measuring.measure()

    def _record(self) -> None:
        spec, options = rest.TASK, settings_in(rest.TASK.options)
        editors = {name: editor_for(one) for name, one in options.items()}
        for name, editor in editors.items():
            editor.set(options[name].field.default)
        rows = [(options[name].title, editor.widget) for name, editor in editors.items()]
        length = number(10, 600, round(spec.duration_s or 0), " s")
        if ask(self, spec.description, "Record", *rows, ("Duration", length)):
            values = {name: editor.get() for name, editor in editors.items()}
            settings = self.state.shared_settings().for_task(spec.name)
            settings = settings.with_values(values | {"duration_s": length.value()})
            self.state.set_busy(True)
            self.show_view(self.view)
            self.view.start(settings)

    def _recorded(self, last: Finished | Failed) -> None:
        self.state.set_busy(False)
        if self.isVisible():  # Or else the console is closing.
            self.enter()
        if isinstance(last, Failed):
            self.result.say(last.message, "warning")
        else:
            self.result.say(
                result_words(last.summary), "warning" if last.summary.failure else "note"
            )

    def _back(self) -> None:
        self.state.go.emit(PageName.SUBJECT)

    def _accept(self) -> None:
        state = self.state
        state.mark_done(PageName.SIGNAL, self.live.panels.verdict.summary)
        if state.has_model and PageName.CALIBRATE not in state.done:
            state.mark_done(PageName.CALIBRATE, "Has a model already")
        state.go.emit(PageName.ONLINE if state.has_model else PageName.CALIBRATE)


class ImpedanceView(WaitingView):
    """An impedance measurement's progress. `then` is always called once the board is restored."""

    def __init__(self, state: ConsoleState, then: Callable[[], None]) -> None:
        super().__init__(self._ask_to_stop, detach=False)
        self._state, self._then = state, then
        self._stopping = False

    def measure(self) -> None:
        state, title = self._state, "Measuring the impedances"
        self._stopping = False
        self.show_title(title)
        state.set_busy(True)
        state.runner.leave()
        wait_until(lambda: state.runner.job is None)
        self.begin(title, self._work, self._measured, self._failed)

    def _work(self, progress: Progress) -> Impedances:
        def report(doing: str, share: float) -> None:
            if self._stopping:
                raise RunError("The measurement was stopped.")
            progress(doing, share)

        state = self._state
        subject = state.subject.id if state.subject else None
        return check_impedance(
            state.rig.source, subject=subject, data_dir=state.store.root, progress=report
        )

    def _ask_to_stop(self) -> None:
        self._stopping = True

    def _measured(self, found: Impedances) -> None:
        self._state.impedance_kohm = found.impedance_kohm
        measured = [
            f"{name} {kohm:.0f}" for name, kohm in found.impedance_kohm.items() if kohm is not None
        ]
        self._state.show_note(
            " ".join([f"Impedances in kΩ: {', '.join(measured) or 'none'}.", *found.warnings])
        )
        self._end()

    def _failed(self, message: str) -> None:
        if not self._stopping:
            self._state.show_error(message)
        self._end()

    def _end(self) -> None:
        self._state.set_busy(False)
        self._then()
