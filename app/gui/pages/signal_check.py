"""A look at every electrode before anything is recorded."""

from rolandic.app.gui.console_state import ConsoleState, PageName
from rolandic.app.gui.pages.page import Page, headline
from rolandic.app.gui.plots.signal_panels import SignalPanels
from rolandic.app.gui.run.banners import RunBanners
from rolandic.app.gui.widgets.banner import Banner
from rolandic.app.gui.widgets.controls import Button, ShortText, Text, column, panel, row
from rolandic.app.gui.wording import listed
from rolandic.core.runs.plan import signal_check
from rolandic.core.runs.updates import Failed, Finished, Started, Tick, Update
from rolandic.core.signals.quality import Quality
from rolandic.core.tasks.settings import TaskSettings

_ADVICE = {
    Quality.MAINS: "picking up mains hum. Add gel, and check the ground electrode.",
    Quality.NOISY: "noisy. Part the hair, add gel, and ask the subject to relax the jaw.",
    Quality.FLAT: "flat. Check the plug.",
    Quality.RAILED: "at the amplifier's limit. Check the contact and the reference.",
    Quality.INVALID: "sending no numbers. Check the amplifier.",
}
_ALL_GOOD = "Every electrode is good. Click one to see its spectrum."
_BRIDGED = "probably joined by gel, which blurs their signals. Use less gel there next time."


class SignalPage(Page):
    """The page with live traces, spectra and each electrode's quality."""

    def __init__(self, state: ConsoleState) -> None:
        super().__init__(state)
        self.panels, self.banners, self.failure = SignalPanels(), RunBanners(state.runner), Banner()
        self.advice, self._about = Text("", "muted", wrap=True), ShortText("", "muted")
        self.next = Button("Go on to calibration", self._accept, "primary")
        self.advice.setMinimumHeight(32)
        if layout := self.panels.electrodes.layout():
            layout.addWidget(self.advice)
        top = headline(
            "Signal check", self._about, Button("Change the source", self._back), self.next
        )
        right = column((self.panels.electrodes, 13), (self.panels.spectrum, 7))
        body = row((self.panels.traces, 5), (right, 3))
        self.show_view(panel(column(top, self.banners, self.failure, (body, 1))))
        self._quality: tuple[Quality, ...] = ()
        self._bridges: tuple[tuple[str, ...], ...] = ()

    def enter(self) -> None:
        self.banners.clear()
        self.failure.clear()
        self.panels.traces.clear()
        self.panels.head_map.begin((), {})
        self.next.setEnabled(False)
        self._about.say("Connecting…")
        self.advice.say("")
        self._quality = ()
        plan = signal_check(self.state.plan(TaskSettings())).given(plugins=self.state.plugins)
        self.state.runner.start(plan, self._show_update)

    def _show_update(self, update: Update) -> None:
        self.banners.show_update(update)
        self.panels.show_update(update)
        match update:
            case Started(info=info):
                count = len(info.signal_labels)
                self._about.say(f"{info.name}: {count} channels at {info.rate_hz:g} Hz")
                self.next.setEnabled(True)
                self.state.simulated = info.simulated
                self.state.labels_seen.emit(info.signal_labels)
            case Tick(frame=frame) if (frame.quality, frame.bridges) != (
                self._quality,
                self._bridges,
            ):
                self._quality, self._bridges = frame.quality, frame.bridges
                self.advice.say(self._advise())
            case Failed(message=message):
                self._about.say("Not connected")
                self.failure.say(message, "warning", {"Try again": self.enter})
            case Finished(summary=summary):
                ended = summary.failure or "The source has ended."
                self.failure.say(ended, "note", {"Look again": self.enter})

    def _advise(self) -> str:
        lines = []
        for fault, advice in _ADVICE.items():
            labels = [name for name, own in self.panels.head_map.quality.items() if own is fault]
            if labels:
                lines.append(f"{listed(labels)}: {advice}")
        bridges = ["–".join(group[:4]) for group in self._bridges]
        notes = [f"{listed(bridges, 3)}: {_BRIDGED}"] if bridges else []
        return "\n".join([*(lines or [_ALL_GOOD]), *notes])

    def _back(self) -> None:
        self.state.go.emit(PageName.SUBJECT)

    def _accept(self) -> None:
        good = self._quality.count(Quality.GOOD)
        self.state.mark_done(PageName.SIGNAL, f"{good} of {len(self._quality)} good")
        self.state.go.emit(PageName.CALIBRATE)
