"""A look at every electrode before anything is recorded."""

from rolandic.app.gui.console_state import ConsoleState, PageName
from rolandic.app.gui.pages.page import Page, headline
from rolandic.app.gui.plots.signal_view import SignalView
from rolandic.app.gui.run.banners import RunBanners
from rolandic.app.gui.widgets.banner import Banner
from rolandic.app.gui.widgets.controls import Button, ShortText, column, panel
from rolandic.core.runs.plan import looking
from rolandic.core.runs.updates import Failed, Finished, Started, Update
from rolandic.core.signals.quality import Quality
from rolandic.core.tasks.settings import TaskSettings


class SignalPage(Page):
    """The page with live traces, spectra and each electrode's quality."""

    def __init__(self, state: ConsoleState) -> None:
        super().__init__(state)
        self.live, self.banners, self.failure = SignalView(), RunBanners(state.runner), Banner()
        self._about, self.next = ShortText("", "muted"), Button("", self._accept, "primary")
        top = headline(
            "Signal check", self._about, Button("Change the source", self._back), self.next
        )
        self.show_view(panel(column(top, self.banners, self.failure, (self.live, 1))))

    def enter(self) -> None:
        for part in (self.banners, self.failure, self.live):
            part.clear()
        self.next.setEnabled(False)
        self.next.say("Go online" if self.state.has_model else "Go on to calibration")
        self._about.say("Connecting…")
        plan = looking(self.state.plan(TaskSettings())).given(plugins=self.state.plugins)
        self.state.runner.start(plan, self._show_update)

    def _show_update(self, update: Update) -> None:
        self.banners.show_update(update)
        self.live.show_update(update)
        match update:
            case Started(info=info):
                count = len(info.signal_labels)
                self._about.say(f"{info.name}: {count} channels at {info.rate_hz:g} Hz")
                self.next.setEnabled(True)
                self.state.simulated = info.simulated
                self.state.labels_seen.emit(info.signal_labels)
            case Failed(message=message):
                self._about.say("Not connected")
                self.failure.say(message, "warning", {"Try again": self.enter})
            case Finished(summary=summary):
                ended = summary.failure or "The source has ended."
                self.failure.say(ended, "note", {"Look again": self.enter})

    def _back(self) -> None:
        self.state.go.emit(PageName.SUBJECT)

    def _accept(self) -> None:
        state, quality = self.state, self.live.quality
        state.mark_done(PageName.SIGNAL, f"{quality.count(Quality.GOOD)} of {len(quality)} good")
        if state.has_model and PageName.CALIBRATE not in state.done:
            state.mark_done(PageName.CALIBRATE, "Has a model already")
        state.go.emit(PageName.ONLINE if state.has_model else PageName.CALIBRATE)
