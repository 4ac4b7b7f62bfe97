"""The three views of the signal itself, fed together. Whoever shows them lays them out."""

from importlib import import_module

from rolandic.app.gui.plots.head_map import HeadMap
from rolandic.app.gui.plots.spectrum import Spectrum
from rolandic.app.gui.plots.traces import Traces
from rolandic.app.gui.widgets.controls import Card
from rolandic.core.session.updates import Alerted, Started, Tick, Update
from rolandic.core.signal.channels import scalp_positions
from rolandic.core.tasks.alert import AlertKind


def import_for_plots() -> None:
    """Load the slow libraries, which a window need not wait for, and a run's frames must not."""
    import_module("scipy.signal")
    scalp_positions(["Cz"])


class SignalPanels:
    """The traces, spectrum and head map of one stream."""

    def __init__(self, *, compact: bool = False) -> None:
        self.traces, self.spectrum, self.head_map = (
            Traces(compact=compact),
            Spectrum(),
            HeadMap(),
        )
        self.electrodes = Card("Electrodes", (self.head_map, 1))
        self.head_map.clicked.connect(self.spectrum.select)

    def show_update(self, update: Update) -> None:
        if isinstance(update, Started):
            labels = update.info.signal_labels
            self.traces.begin(update.info)
            self.spectrum.begin(update.info)
            self.head_map.begin(labels, scalp_positions(labels))
        elif isinstance(update, Tick):
            self.traces.push(update)
            self.spectrum.push(update)
            self.head_map.show_quality(update.frame.quality)
        elif isinstance(update, Alerted):
            swaps = [alert.channels for alert in update.alerts if alert.kind is AlertKind.SWAPPED]
            self.head_map.show_swaps(swaps)
