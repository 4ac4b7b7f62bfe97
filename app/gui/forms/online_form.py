"""Choosing an online session's task, model, length and outputs."""

from PyQt5.QtCore import pyqtSignal
from PyQt5.QtWidgets import QCheckBox, QWidget

from rolandic.app.gui.forms.hand_fields import HandFields
from rolandic.app.gui.forms.outputs_form import OutputsCard
from rolandic.app.gui.forms.stream_fields import markers_entry
from rolandic.app.gui.run.controls import gain_choice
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
from rolandic.app.gui.wording import TASKS, model_words
from rolandic.core.decoders.methods.registry import decoder_names
from rolandic.core.runs.start import PRIOR, SELF_TRAINED
from rolandic.core.sessions.protocol import OnlineStep
from rolandic.core.store.store import StoredModel, task_for
from rolandic.core.tasks.frame import TaskKind
from rolandic.core.tasks.settings import TaskSettings

_FROM_PRIOR = ("None: start from other people's data", PRIOR)
_UNCALIBRATED = {
    TaskKind.CURSOR: _FROM_PRIOR,
    TaskKind.FREE: _FROM_PRIOR,
    TaskKind.HAND: ("None: it trains itself on 20 trials", SELF_TRAINED),
}


class OnlineForm(QWidget):
    """The fields of an online step."""

    changed = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self.kind = Tabs[TaskKind](
            {kind: words for kind, words in TASKS.items() if kind is not TaskKind.CUE}
        )
        self.targets = Choice([(f"{n} on the right edge", n) for n in range(2, 6)], wide=True)
        self.hand = HandFields()
        self.model = FileChoice([_FROM_PRIOR], "Choose a model", "Models (*.json)")
        refits = ((f"{name}, fitted to the last calibration", name) for name in decoder_names())
        self.decoder: Choice[str | None] = Choice([("The model's own", None), *refits], wide=True)
        self.trials = number(0, 100_000, 0, " trials")
        self.trials.setSpecialValueText("Usual length")
        self.runs, self.break_s = number(1, 1000, 1, " runs"), number(0, 3600, 60, " s break")
        self.runs.setSpecialValueText("1 run")
        self.adapt, self.gain = QCheckBox("Adapt from trial to trial"), gain_choice()
        set_tip(self.trials, "The trials in each run")
        self.markers, self.outputs = markers_entry(), OutputsCard()
        self._length = panel(row((self.runs, 1), (self.trials, 1), (self.break_s, 1), gap_px=6))
        self._tuning = panel(row(self.gain, self.adapt, None))
        self._form = Form(
            ("Targets", self.targets),
            ("It moves", self.hand.mode),
            ("It closes", self.hand.grip),
            ("Model", self.model),
            ("It learns", self.hand.training),
            ("Decoder", self.decoder),
            ("Session", self._length),
            ("Control", self._tuning),
            ("Markers", self.markers),
        )
        settings = Card("Settings", self.kind, (Scrolling(column(self._form, None)), 1))
        self.setLayout(column((settings, 1), self.outputs))
        self._step = OnlineStep()
        self._models: list[StoredModel] = []
        self._outside_cues = False
        self.kind.on_change(self._list_models)
        for box in (self.trials, self.runs, self.break_s):
            box.valueChanged.connect(self.changed)
        for choice in (self.targets, self.hand.mode, self.model.choice):
            choice.on_change(self._show_rows)

    def load(self, step: OnlineStep, outputs: tuple[str, ...]) -> None:
        self._step, task = step, step.task
        self.kind.choose(task.kind if task.kind in self.kind.buttons else TaskKind.CURSOR)
        self.targets.choose(task.targets)
        self.hand.load(task.hand)
        self.trials.setValue(task.trials or 0)
        self.runs.setValue(step.runs)
        self.break_s.setValue(round(step.break_s))
        self.adapt.setChecked(step.adapt)
        self.gain.choose(task.gain, f"Gain {task.gain:g}")
        self.outputs.load(outputs)
        self._list_models()

    def offer(self, current: list[StoredModel], *, outside_cues: bool) -> None:
        self._models, self._outside_cues = current, outside_cues
        self._list_models()

    def task(self) -> TaskSettings:
        task, kind = self._step.task, self.kind.value
        changes = {
            "kind": kind,
            "trials": self.trials.value() or None,
            "targets": self.targets.value if kind is TaskKind.CURSOR else 2,
            "gain": self.gain.value,
            "hand": self.hand.settings(),
        }
        return task.model_copy(update=changes)

    @property
    def stored(self) -> StoredModel | None:
        return next((m for m in self._models if str(m.path) == self.model.choice.value), None)

    def _list_models(self) -> None:
        kind = self.kind.value
        fitting = [m for m in self._models if kind in (task_for(m.classes), TaskKind.FREE)]
        options: list[tuple[str, str | None]] = [(model_words(m), str(m.path)) for m in fitting]
        options.append(_UNCALIBRATED.get(kind, ("None yet: calibrate for centre-out", None)))
        self.model.choice.offer(options[:-1] if fitting and kind not in _UNCALIBRATED else options)
        self.model.choice.setCurrentIndex(0)
        self._show_rows()

    def _show_rows(self) -> None:
        kind, form = self.kind.value, self._form
        form.show_rows(kind is TaskKind.CURSOR, self.targets)
        form.show_rows(kind is TaskKind.HAND, self.hand.mode)
        continuous = kind is TaskKind.HAND and self.hand.mode.value == "continuous"
        form.show_rows(continuous, self.hand.grip)
        form.show_rows(self.model.choice.value == SELF_TRAINED, self.hand.training)
        form.show_rows(self.stored is not None, self.decoder)
        form.show_rows(kind is not TaskKind.FREE, self._length, self._tuning)
        form.show_rows(self._outside_cues and kind is not TaskKind.FREE, self.markers)
        self.outputs.show_for(kind)
        self.changed.emit()
