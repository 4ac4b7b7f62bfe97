"""Choosing a calibration's classes, length and decoder."""

import math
import re

from PyQt5.QtCore import pyqtSignal
from PyQt5.QtWidgets import QCheckBox, QDoubleSpinBox, QGridLayout

from rolandic.app.gui.forms.stream_fields import markers_entry
from rolandic.app.gui.widgets.controls import (
    Card,
    Choice,
    Form,
    Text,
    column,
    entry,
    number,
    panel,
    row,
    set_tip,
)
from rolandic.app.gui.widgets.pickers import FileChoice
from rolandic.app.gui.widgets.scrolling import Scrolling
from rolandic.app.gui.wording import class_words
from rolandic.core.calibration.calibration import CalibrationSettings
from rolandic.core.calibration.screening import FEWEST_TRIALS
from rolandic.core.decoding.classes import KNOWN_CLASSES, ordered
from rolandic.core.decoding.methods.registry import decoder_names, decoder_title
from rolandic.core.decoding.prior.prior import NO_PRIOR
from rolandic.core.errors import InputError
from rolandic.core.session.protocol_v1 import CalibrationTable
from rolandic.core.signal.channels import normalise_label
from rolandic.core.tasks.registry import TASKS, tasks_for
from rolandic.core.tasks.settings import TaskSettings

_OTHER_PAIRS = (("feet", "hands"), ("rest", "hands"))
_SEVEN = ("rest", "left", "right", "left-foot", "right-foot", "left-leg", "right-leg")
_IN_PAIRS = ("left", "right", "hands", "feet", "rest", "fist")
"""The order of the boxes, which stand in two columns: left on the left."""
_ADVICE = (
    "Ask the subject to feel each movement rather than picture it, and to keep the eyes, jaw and "
    "hands still. Twenty trials of each class are usually enough; more make the verdict surer."
)


class CalibrationForm(Card):
    """The fields of a calibration."""

    changed = pyqtSignal()

    def __init__(self) -> None:
        self._class_sets = _class_sets()
        self.class_set = Choice(((words, c) for c, words in self._class_sets.items()), wide=True)
        self.boxes: dict[str, QCheckBox] = {}
        self.trials = number(FEWEST_TRIALS, 1000, 20, " of each class")
        self.decoder = Choice(((decoder_title(name), name) for name in decoder_names()), wide=True)
        self.markers = markers_entry()
        self.channels = entry("All. Or some, such as C3, Cz, C4")
        self.start_s, self.stop_s = _seconds("from "), _seconds("to ")
        self.stop_s.setSpecialValueText("to the cue's end")
        interval = panel(row((self.start_s, 1), (self.stop_s, 1), gap_px=6))
        set_tip(interval, "The seconds after each cue that are fitted")
        self.prior = FileChoice([("The shipped one", None), ("None", NO_PRIOR)], "Choose a prior")
        set_tip(self.prior, "Other people's data, which the automatic decoder starts from")
        self.best_pair = QCheckBox("Only the two classes that are best told apart")
        self.more = QCheckBox("Choose the channels, interval or prior")
        self._grid = QGridLayout()
        self._grid.setContentsMargins(0, 6, 0, 6)
        self._grid.setVerticalSpacing(10)
        form = self._form = Form(
            ("For", self.class_set),
            ("Classes", panel(self._grid)),
            ("Keep", self.best_pair),
            ("Trials", self.trials),
            ("Decoder", self.decoder),
            ("Markers", self.markers),
            ("", self.more),
            ("Channels", self.channels),
            ("Interval", interval),
            ("Prior", self.prior),
        )
        form.show_rows(False, self.channels, interval, self.prior)
        self.more.toggled.connect(
            lambda on: form.show_rows(on, self.channels, interval, self.prior)
        )
        advice = Text(_ADVICE, "muted", wrap=True)
        super().__init__("Settings", (Scrolling(column(form, advice, None)), 1))
        self._table = CalibrationTable()
        self.class_set.activated.connect(lambda: self._check(self.class_set.value or self.classes))
        self.trials.valueChanged.connect(self.changed)

    @property
    def classes(self) -> tuple[str, ...]:
        return ordered(name for name, box in self.boxes.items() if box.isChecked())

    def load(self, table: CalibrationTable) -> None:
        self._table = table
        self.trials.setValue(math.ceil(table.trials / len(table.classes)))
        self.decoder.choose(table.decoder)
        self.markers.clear()
        self.more.setChecked(False)
        self.best_pair.setChecked(False)
        self.channels.clear()
        self.start_s.setValue(CalibrationSettings().interval_s[0])
        self.stop_s.setValue(0)
        self.prior.choose(None)
        self._check(table.classes)

    def task(self) -> TaskSettings:
        table, classes, each = self._table, self.classes, self.trials.value()
        if set(classes) == set(table.classes) and each == math.ceil(table.trials / len(classes)):
            return table.task
        return table.task.model_copy(update={"classes": classes, "trials": each * len(classes)})

    @property
    def cue_labels(self) -> str | None:
        return self.markers.text().strip() or None

    def settings(self, classes: str | None) -> CalibrationSettings:
        settings = CalibrationSettings(classes=classes, decoder=self.decoder.value)
        settings = settings.replace(best_pair=self.best_pair.isChecked() and len(self.classes) > 2)
        if not self.more.isChecked():
            return settings
        start_s, stop_s = self.start_s.value(), self.stop_s.value() or None
        if stop_s is not None and stop_s <= start_s:
            raise InputError(
                f"The interval from {start_s:g} s cannot end at {stop_s:g} s. Correct it."
            )
        text = self.channels.text()
        labels = (
            label.strip() for label in re.split(r"[,;]" if re.search("[,;]", text) else r"\s", text)
        )
        return settings.replace(
            channels=[normalise_label(label) for label in labels if label] or None,
            interval_s=(start_s, stop_s),
            prior=self.prior.choice.value,
        )

    def _check(self, classes: tuple[str, ...]) -> None:
        for name in (*_IN_PAIRS, *KNOWN_CLASSES, *classes):
            if name not in self.boxes:
                box = QCheckBox(class_words(name).replace("&", "&&"))
                box.clicked.connect(self._checked)
                self._grid.addWidget(box, *divmod(len(self.boxes), 2))
                self.boxes[name] = box
            self.boxes[name].setChecked(name in classes)
        self._checked()

    def _checked(self) -> None:
        self._form.show_rows(len(self.classes) > 2, self.best_pair)
        self.class_set.choose(self.classes if self.classes in self._class_sets else ())
        self.changed.emit()


def _seconds(prefix: str) -> QDoubleSpinBox:
    box = QDoubleSpinBox()
    box.setRange(0, 60)
    box.setSingleStep(0.25)
    box.setPrefix(prefix)
    box.setSuffix(" s")
    return box


def _class_sets() -> dict[tuple[str, ...], str]:
    """Return the usual choices of classes, each named for a task that it serves."""
    tasks = [(ordered(task.classes), task) for task in TASKS.values() if task.scored]
    sets: dict[tuple[str, ...], str] = {}
    for classes, task in [*tasks, *((pair, tasks_for(pair)[0]) for pair in _OTHER_PAIRS)]:
        sets.setdefault(classes, f"{task.title}: {', '.join(map(class_words, classes)).lower()}")
    return sets | {_SEVEN: "Seven classes: rest, each hand, foot and leg", (): "Your own choice"}
