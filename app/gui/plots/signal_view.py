"""The live signal between runs, with advice on each electrode that needs it."""

from PyQt5.QtWidgets import QWidget

from rolandic.app.gui.plots.signal_panels import SignalPanels
from rolandic.app.gui.widgets.controls import Text, column, row
from rolandic.app.gui.wording import listed
from rolandic.core.session.updates import Alerted, Tick, Update
from rolandic.core.signal.quality import Quality

_ADVICE = {
    Quality.MAINS: "picking up mains hum. Add gel, and check the ground electrode.",
    Quality.NOISY: "noisy. Part the hair, add gel, and ask the subject to relax the jaw.",
    Quality.FLAT: "flat. Check the plug.",
    Quality.RAILED: "at the amplifier's limit. Check the contact and the reference.",
    Quality.INVALID: "sending no numbers. Check the amplifier.",
}
_ALL_GOOD = "Every electrode is good. Click one to see its spectrum."
_SWAPPED = "probably swapped. Put the leads right, and look again."
_BRIDGED = "probably joined by gel, which blurs their signals. Use less gel there next time."


class SignalView(QWidget):
    """Large traces, the head map with its advice, and the spectrum."""

    def __init__(self) -> None:
        super().__init__()
        self.panels, self.advice = SignalPanels(), Text("", "muted", wrap=True)
        self.advice.setMinimumHeight(32)
        if layout := self.panels.electrodes.layout():
            layout.addWidget(self.advice)
        right = column((self.panels.electrodes, 13), (self.panels.spectrum, 7))
        self.setLayout(row((self.panels.traces, 5), (right, 3)))
        self.quality: tuple[Quality, ...] = ()
        self._bridges: tuple[tuple[str, ...], ...] = ()

    def clear(self) -> None:
        self.panels.traces.clear()
        self.panels.spectrum.clear()
        self.panels.head_map.begin((), {})
        self.advice.say("")
        self.quality = ()

    def show_update(self, update: Update) -> None:
        self.panels.show_update(update)
        if isinstance(update, Tick):
            judged = update.frame.quality, update.frame.bridges
            if judged != (self.quality, self._bridges):
                self.quality, self._bridges = judged
                self.advice.say(self._advise() if self.quality else "")
        elif isinstance(update, Alerted):
            self.advice.say(self._advise())

    def _advise(self) -> str:
        lines = [f"{' and '.join(pair)}: {_SWAPPED}" for pair in self.panels.head_map.swaps]
        for fault, advice in _ADVICE.items():
            labels = [name for name, own in self.panels.head_map.quality.items() if own is fault]
            if labels:
                lines.append(f"{listed(labels)}: {advice}")
        bridges = ["–".join(group[:4]) for group in self._bridges]
        notes = [f"{listed(bridges, 3)}: {_BRIDGED}"] if bridges else []
        return "\n".join([*(lines or [_ALL_GOOD]), *notes])
