"""The live signal's traces, spectrum and head map together, with advice on bad electrodes."""

from collections.abc import Sequence
from importlib import import_module

from PyQt5.QtWidgets import QWidget

from rolandic.app.gui.plots.head_map import HeadMap
from rolandic.app.gui.plots.spectrum import Spectrum
from rolandic.app.gui.plots.traces import Traces
from rolandic.app.gui.widgets.controls import Card, Text, column, row, set_tip
from rolandic.core.rig.signal_check import SignalVerdict, judge_signal
from rolandic.core.session.updates import Alerted, Stalled, Started, Tick, Update
from rolandic.core.signal.channels import scalp_positions
from rolandic.core.signal.quality import Quality
from rolandic.core.tasks.alert import Alert, AlertKind


def preload_plot_libraries() -> None:
    """Import the slow libraries: after the window has opened, and before a run's first frame."""
    import_module("scipy.signal")
    scalp_positions(["Cz"])


class SignalPanels:
    """The traces and head map of one stream."""

    def __init__(self, *, compact: bool = False) -> None:
        self.alerts: Sequence[Alert] = ()
        self.labels: tuple[str, ...] = ()
        self.verdict = SignalVerdict()
        self.traces, self.head_map = Traces(compact=compact), HeadMap()
        self.electrodes = Card("Electrodes", (self.head_map, 1))

    def show_update(self, update: Update) -> None:
        if isinstance(update, Started):
            self.labels, self.alerts, self.verdict = update.info.signal_labels, (), SignalVerdict()
            self.traces.begin(update.info)
            self.head_map.begin(self.labels, scalp_positions(self.labels))
        elif isinstance(update, Tick):
            self.traces.push(update)
            if update.frame.quality:
                self.verdict = judge_signal(self.labels, update.frame, self.alerts)
                self.head_map.show_states(self.verdict.states)
        elif isinstance(update, Alerted):
            self.alerts = update.alerts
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
        set_tip(self.spectrum, "Click an electrode to see its spectrum")
        if layout := self.panels.electrodes.layout():
            layout.addWidget(self.advice)
        right = column((self.panels.electrodes, 13), (self.spectrum, 7))
        self.setLayout(row((self.panels.traces, 5), (right, 3)))
        self.quality: tuple[Quality, ...] = ()

    def clear(self) -> None:
        self.panels.traces.clear()
        self.spectrum.clear()
        self.panels.head_map.begin((), {})
        self.advice.say("")
        self.quality, self.panels.verdict = (), SignalVerdict()

    def show_update(self, update: Update) -> None:
        self.panels.show_update(update)
        if isinstance(update, Started):
            self.spectrum.begin(update.info)
        elif isinstance(update, Tick):
            self.spectrum.push(update)
            self.quality = update.frame.quality
            self.advice.say("\n".join(self.panels.verdict.advice))
        elif isinstance(update, Stalled):
            self.advice.say("")
