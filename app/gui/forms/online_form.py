"""Choosing an online session's task, model, length and outputs."""

from contextlib import suppress

from PyQt5.QtCore import pyqtSignal
from PyQt5.QtWidgets import QCheckBox, QWidget

from rolandic.app.gui.forms.option_fields import OptionFields
from rolandic.app.gui.forms.outputs_form import OutputsCard
from rolandic.app.gui.forms.stream_fields import markers_entry
from rolandic.app.gui.run.controls import adapt_choice, gain_choice
from rolandic.app.gui.widgets.controls import (
    Card,
    Choice,
    Form,
    column,
    number,
    panel,
    row,
    set_tip,
)
from rolandic.app.gui.widgets.pickers import FileChoice, Tabs
from rolandic.app.gui.widgets.scrolling import Scrolling
from rolandic.app.gui.wording import model_words
from rolandic.core.decoding.classes import slot_for
from rolandic.core.decoding.methods.registry import decoder_names, decoder_title
from rolandic.core.errors import InputError
from rolandic.core.session.initial_model import PRIOR, SELF_TRAINED
from rolandic.core.session.protocol_v1 import OnlineTable
from rolandic.core.store.store import StoredModel
from rolandic.core.tasks.registry import TASKS
from rolandic.core.tasks.settings import TaskSettings
from rolandic.core.tasks.shipped import rest
from rolandic.core.tasks.spec import TaskSpec

_EMG_LIMIT = 3.0
_PRIORS_CLASSES = ("left", "right")


class OnlineForm(QWidget):
    """The fields of a task, of its model and of its runs."""

    changed = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        # Calibration and the rest have their places on other pages.
        offered = (
            task
            for task in TASKS.values()
            if task.decodes or not (task.has_trials or task is rest.TASK)
        )
        titles = {task.name: task.title for task in offered}
        self.kind = Tabs(titles, per_row=4)
        self.options = {name: OptionFields(TASKS[name].options, self._show_rows) for name in titles}
        self.model = FileChoice([("None", None)], "Choose a model", "Models (*.json)")
        refits = ((f"{decoder_title(name)}, fitted anew", name) for name in decoder_names())
        self.decoder: Choice[str | None] = Choice([("The model's own", None), *refits], wide=True)
        self.trials = number(0, 100_000, 0, " trials")
        self.trials.setSpecialValueText("Usual length")
        self.runs, self.break_s = number(1, 1000, 1, " runs"), number(0, 3600, 60, " s break")
        self.runs.setSpecialValueText("1 run")
        self.adapt, self.gain = adapt_choice(), gain_choice()
        set_tip(self.decoder, "Another decoder is fitted to the last calibration first")
        set_tip(self.trials, "The trials in each run")
        self.markers, self.outputs = markers_entry(), OutputsCard()
        self.still = QCheckBox("Void a trial in which the arm moved")
        self._length = panel(row((self.runs, 1), (self.trials, 1), (self.break_s, 1), gap_px=6))
        self._tuning = panel(row(self.gain, self.adapt, None))
        self._form = Form(
            ("Model", self.model),
            ("Decoder", self.decoder),
            *(line for fields in self.options.values() for line in fields.rows),
            ("Session", self._length),
            ("Control", self._tuning),
            ("EMG", self.still),
            ("Markers", self.markers),
        )
        settings = Card("Settings", self.kind, (Scrolling(column(self._form, None)), 1))
        self.setLayout(column((settings, 1), self.outputs))
        self._table = OnlineTable()
        self._models: list[StoredModel] = []
        self._outside_cues = self._has_emg = False
        self.kind.on_change(self._list_models)
        for box in (self.trials, self.runs, self.break_s):
            box.valueChanged.connect(self.changed)
        self.model.choice.on_change(self._show_rows)

    @property
    def spec(self) -> TaskSpec:
        return TASKS[self.kind.value]

    @property
    def stored(self) -> StoredModel | None:
        return next((m for m in self._models if str(m.path) == self.model.choice.value), None)

    def load(self, table: OnlineTable, outputs: tuple[str, ...]) -> None:
        self._table, task = table, table.task.settings()
        for name, fields in self.options.items():
            fields.load(TASKS[name].options_of(table.task.settings(name)))
        self.kind.choose(task.kind if task.kind in self.options else next(iter(self.options)))
        self.trials.setValue(task.trials or 0)
        self.runs.setValue(table.runs)
        self.break_s.setValue(round(table.break_s))
        self.adapt.choose(table.adapt)
        self.gain.choose(task.gain, f"Gain {task.gain:g}")
        self.decoder.choose(None)
        self.markers.clear()
        self.still.setChecked(False)
        self.outputs.load(outputs)
        self._list_models()

    def offer(self, current: list[StoredModel], *, outside_cues: bool, has_emg: bool) -> None:
        self._models, self._outside_cues, self._has_emg = current, outside_cues, has_emg
        self._list_models()

    def task(self) -> TaskSettings:
        changes = {
            "trials": self.trials.value() or None,
            "gain": self.gain.value,
            "emg_limit": _EMG_LIMIT if self._has_emg and self.still.isChecked() else None,
            "options": self.options[self.kind.value].values(),
        }
        return self._table.task.settings(self.kind.value).model_copy(update=changes)

    def _list_models(self) -> None:
        spec = self.spec
        options: list[tuple[str, str | None]] = [
            (model_words(m), str(m.path))
            for m in self._models
            if spec.plays(m.classes, slot_for(m.classes))
        ]
        if spec.self_training:
            options.append(("None: it trains itself first", SELF_TRAINED))
        if spec.self_training or spec.plays(_PRIORS_CLASSES, slot_for(_PRIORS_CLASSES)):
            options.append(("None: start from other people's data", PRIOR))
        self.model.choice.offer(options or [(f"None yet: calibrate for {spec.title}", None)])
        self.model.choice.setCurrentIndex(0)
        self._show_rows()

    def _show_rows(self) -> None:
        spec, form, unused = self.spec, self._form, ()
        with suppress(InputError):  # The preview says what is wrong.
            unused = spec.options_of(self.task()).unused()
        for name, fields in self.options.items():
            hidden = unused if name == spec.name else tuple(fields.editors)
            fields.show_rows(form, hidden, self_training=self.model.choice.value == SELF_TRAINED)
        form.show_rows(spec.decodes, self.model)
        form.show_rows(self.stored is not None, self.decoder)
        form.show_rows(spec.has_trials, self._length, self._tuning)
        form.show_rows(self._outside_cues and spec.has_trials, self.markers)
        form.show_rows(self._has_emg and spec.has_trials, self.still)
        self.outputs.show_for(spec)
        self.changed.emit()
