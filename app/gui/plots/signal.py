"""The live signal's traces, spectrum and head map together, with advice on bad electrodes."""

from importlib import import_module

from PyQt5.QtWidgets import QWidget

from rolandic.app.gui.plots.head_map import HeadMap
from rolandic.app.gui.plots.spectrum import Spectrum
from rolandic.app.gui.plots.traces import Traces
from rolandic.app.gui.widgets.controls import Card, Text, column, row
from rolandic.app.gui.wording import listed
from rolandic.core.session.updates import Alerted, Started, Tick, Update
from rolandic.core.signal.channels import scalp_positions
from rolandic.core.signal.quality import Quality
from rolandic.core.tasks.alert import AlertKind

_ADVICE = {
    Quality.MAINS: "picking up mains hum. Add gel, and check the ground electrode.",
    Quality.NOISY: "noisy. Part the hair, add gel, and ask the subject to relax the jaw.",
    Quality.FLAT: "flat. Check the plug.",
    Quality.RAILED: "at the amplifier's limit. Check the contact and the reference.",
    Quality.INVALID: "sending no numbers. Check the amplifier.",
}
_ALL_GOOD = "Every electrode is good. Click one to see its spectrum."
_SWAPPED = "probably swapped. Correct the leads, and check again."
_BRIDGED = "probably bridged by gel, which blurs their signals. Use less gel there next time."


def preload_plot_libraries() -> None:
    """Import the slow libraries: after the window has opened, and before a run's first frame."""
    import_module("scipy.signal")
    scalp_positions(["Cz"])


class SignalPanels:
    """The traces and head map of one stream."""

    def __init__(self, *, compact: bool = False) -> None:
        self.traces, self.head_map = Traces(compact=compact), HeadMap()
        self.electrodes = Card("Electrodes", (self.head_map, 1))

    def show_update(self, update: Update) -> None:
        if isinstance(update, Started):
            labels = update.info.signal_labels
            self.traces.begin(update.info)
            self.head_map.begin(labels, scalp_positions(labels))
        elif isinstance(update, Tick):
            self.traces.push(update)
            self.head_map.show_quality(update.frame.quality)
        elif isinstance(update, Alerted):
            swaps = [alert.channels for alert in update.alerts if alert.kind is AlertKind.SWAPPED]
            self.head_map.show_swaps(swaps)


class SignalView(QWidget):
    """Large traces, the head map with its advice, and the spectrum."""

    def __init__(self) -> None:
        super().__init__()
        self.panels, self.advice = SignalPanels(), Text("", "muted", wrap=True)
        self.spectrum = Spectrum()
        self.panels.head_map.clicked.connect(self.spectrum.select)
        self.advice.setMinimumHeight(32)
        if layout := self.panels.electrodes.layout():
            layout.addWidget(self.advice)
        right = column((self.panels.electrodes, 13), (self.spectrum, 7))
        self.setLayout(row((self.panels.traces, 5), (right, 3)))
        self.quality: tuple[Quality, ...] = ()
        self._bridges: tuple[tuple[str, ...], ...] = ()

    def clear(self) -> None:
        self.panels.traces.clear()
        self.spectrum.clear()
        self.panels.head_map.begin((), {})
        self.advice.say("")
        self.quality = ()

    def show_update(self, update: Update) -> None:
        self.panels.show_update(update)
        if isinstance(update, Started):
            self.spectrum.begin(update.info)
        elif isinstance(update, Tick):
            self.spectrum.push(update)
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
