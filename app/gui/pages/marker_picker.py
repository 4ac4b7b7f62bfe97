"""Picking classes from the markers that a recording holds."""

from collections.abc import Sequence

from PyQt5.QtCore import pyqtSignal
from PyQt5.QtWidgets import QCheckBox, QLineEdit, QStackedWidget

from rolandic.app.gui.widgets.controls import Scrolling, column, entry, row, set_tip
from rolandic.core.analysis.class_analysis import MarkerChoice

_LABEL_LETTERS = 14


class MarkerPicker(QStackedWidget):
    """A row for each label among the markers: whether it is a cue, and of which class."""

    changed = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self.rows: dict[str, tuple[QCheckBox, QLineEdit]] = {}

    @property
    def cue_labels(self) -> dict[str, str]:
        chosen = ((label, name) for label, (box, name) in self.rows.items() if box.isChecked())
        return {label: name.text().strip() or label for label, name in chosen}

    def offer(self, choices: Sequence[MarkerChoice]) -> None:
        self.rows = {}
        for one in choices:
            cut = one.label[: _LABEL_LETTERS - 4] + "…" + one.label[-3:]
            words = " ".join((cut if one.label[_LABEL_LETTERS:] else one.label).split())
            box, name = QCheckBox(f"{words} ({one.n_markers})".replace("&", "&&")), entry("Class")
            box.setChecked(one.chosen)
            name.setText(one.name)
            name.setCursorPosition(0)
            name.setFixedWidth(84)
            name.setAccessibleName(f"Class of {one.label}")
            set_tip(box, one.label)
            set_tip(name, "Markers of one class are pooled. A model's are left, right and so on.")
            box.clicked.connect(self.changed)
            name.editingFinished.connect(self.changed)
            self.rows[one.label] = box, name
        if old := self.currentWidget():
            self.removeWidget(old)
            old.deleteLater()
        lines = (row((box, 1), name, gap_px=4) for box, name in self.rows.values())
        self.addWidget(Scrolling(column(*lines, None, gap_px=4)))
