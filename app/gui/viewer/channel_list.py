"""The choice of the channels and states that the viewer shows."""

import re
from collections.abc import Collection, Iterable

from PyQt5.QtCore import Qt, pyqtSignal
from PyQt5.QtWidgets import QListWidget, QListWidgetItem, QWidget

from rolandic.app.gui.widgets.controls import Choice, column
from rolandic.core.analysis.viewer.pages import BODY_KINDS
from rolandic.core.signal.stream import StreamInfo

_MOTOR = re.compile(r"(FC|C|CP)(z|[1-4])")
_CHECKS = {True: Qt.CheckState.Checked, False: Qt.CheckState.Unchecked}


class ChannelList(QWidget):
    """A tick for each channel of the file, and some usual sets of them."""

    changed = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self.sets: Choice[tuple[str, ...]] = Choice(wide=True)
        self.list = QListWidget()
        self.list.setStyleSheet("QListWidget::item { padding: 1px; }")
        self.list.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        for part in (self.sets, self.list):
            part.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.setLayout(column(self.sets, (self.list, 1), gap_px=6))
        self.setFixedWidth(150)
        self._items: dict[str, QListWidgetItem] = {}
        self._offered: tuple[str, ...] = ()
        self.sets.activated.connect(lambda: self.tick(self.sets.value, among=self._offered))
        self.list.itemChanged.connect(self.changed)

    @property
    def chosen(self) -> set[str]:
        return {label for label, item in self._items.items() if item.checkState() == _CHECKS[True]}

    def offer(self, info: StreamInfo) -> None:
        """Keep the choice if the channels are the same as before."""
        labels, signal = [channel.label for channel in info.channels], info.signal_labels
        if labels == list(self._items):
            return
        self._offered = (*signal, *(c.label for c in info.channels if c.kind in BODY_KINDS))
        sets = {
            "All electrodes": self._offered,
            "Motor": tuple(label for label in signal if _MOTOR.fullmatch(label)),
            "C3, Cz, C4": tuple(label for label in signal if label in ("C3", "Cz", "C4")),
        }
        self.sets.offer([*((name, own) for name, own in sets.items() if own), ("None", ())])
        self.sets.setCurrentIndex(0)
        self.list.clear()
        self._items = {label: QListWidgetItem(label) for label in labels}
        for label, item in self._items.items():
            item.setCheckState(_CHECKS[label in self._offered])
            self.list.addItem(item)

    def tick(self, labels: Collection[str], among: Iterable[str]) -> None:
        self.list.blockSignals(True)
        for label in among:
            self._items[label].setCheckState(_CHECKS[label in labels])
        self.list.blockSignals(False)
        self.changed.emit()
