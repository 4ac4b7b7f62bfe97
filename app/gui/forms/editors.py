"""The editors that are made for one setting each: the model, prior, decoder, classes, outputs."""

from collections.abc import Sequence

from PyQt5.QtCore import pyqtSignal
from PyQt5.QtWidgets import QCheckBox, QGridLayout, QLineEdit, QWidget

from rolandic.app.gui.forms.settings_form import Editor, choice_editor
from rolandic.app.gui.widgets.controls import Card, Choice, Form, Text, column, entry, set_tip
from rolandic.app.gui.widgets.pickers import FileChoice
from rolandic.app.gui.wording import class_words, model_words
from rolandic.core.decoding.classes import KNOWN_CLASSES, Slot, ordered, parse_classes, slot_for
from rolandic.core.decoding.methods.registry import decoder_names, decoder_title
from rolandic.core.decoding.prior.prior import NO_PRIOR
from rolandic.core.session.initial_model import PRIOR, SELF_TRAINED
from rolandic.core.store.store import StoredModel
from rolandic.core.tasks.registry import TASKS, tasks_for
from rolandic.core.tasks.spec import TaskSpec

_PRIORS_CLASSES = ("left", "right")
_OTHER_PAIRS = (("feet", "hands"), ("rest", "hands"))
_SEVEN = ("rest", "left", "right", "left-foot", "right-foot", "left-leg", "right-leg")
_BY_RECORD = {"affected": "Affected hand", "unaffected": "Unaffected hand"}
_IN_PAIRS = ("left", "right", "hands", "feet", "rest", "fist")
"""The order of the check boxes, which stand in two columns: left on the left."""


def prior_editor() -> Editor:
    prior = FileChoice([("The shipped one", None), ("None", NO_PRIOR)], "Choose a prior")
    return Editor(
        prior, lambda: prior.choice.value, prior.choose, [prior.choice.currentIndexChanged]
    )


def decoder_editor() -> Editor:
    return choice_editor(Choice(((decoder_title(n), n) for n in decoder_names()), wide=True))


def markers_entry() -> QLineEdit:
    field = entry("If needed: T1=left,T2=right")
    set_tip(field, "Which markers are cues. Common names such as left and right need no entry.")
    return field


def markers_editor() -> Editor:
    line = markers_entry()
    return Editor(line, lambda: line.text().strip() or None, line.setText, [line.textChanged])


class ModelPicker(QWidget):
    """The model that a run starts from, and another decoder to refit a stored one with."""

    def __init__(self) -> None:
        super().__init__()
        self.file = FileChoice([("None", None)], "Choose a model", "Models (*.json)")
        refits = ((f"Refit with {decoder_title(name)}", name) for name in decoder_names())
        self.refit: Choice[str | None] = Choice([("Keep its decoder", None), *refits], wide=True)
        set_tip(self.refit, "Another decoder is fitted to the last calibration first")
        self.setLayout(column(self.file, self.refit, gap_px=6))
        self._offered: tuple[TaskSpec, list[StoredModel]] | None = None

    @property
    def value(self) -> str | None:
        return self.file.choice.value

    @property
    def stored(self) -> StoredModel | None:
        models = self._offered[1] if self._offered else []
        return next((model for model in models if str(model.path) == self.value), None)

    def editor(self) -> Editor:
        signals = [self.file.choice.currentIndexChanged]
        return Editor(self, lambda: self.value, self.file.choose, signals)

    def offer(self, models: list[StoredModel], spec: TaskSpec, *, cued: bool) -> None:
        """List the models that suit a task, silently. Self-training needs a `cued` run."""
        if not (self._offered and self._offered[0] is spec and self._offered[1] is models):
            self._offered = spec, models
            options: list[tuple[str, str | None]] = [
                (model_words(model), str(model.path))
                for slot in dict.fromkeys((*spec.slots, *Slot))  # The task's own kind comes first.
                for model in models
                if slot_for(model.classes) is slot and spec.plays(model.classes, slot)
            ]
            trains = cued and spec.self_training
            if trains:
                options.append(("None: self-training comes first", SELF_TRAINED))
            plays_prior = spec.plays(_PRIORS_CLASSES, slot_for(_PRIORS_CLASSES))
            if trains or (plays_prior and not spec.self_training):
                options.append(("None: start from the population prior", PRIOR))
            self.file.choice.offer([])
            self.file.choice.offer(options or [(f"None yet: calibrate for {spec.title}", None)])
        self.refit.setVisible(self.stored is not None)


class ClassPicker(QWidget):
    """A calibration's classes: a common set or any others, or else markers that name them."""

    changed = pyqtSignal()

    def __init__(self, *, by_record: bool = False) -> None:
        """`by_record` also offers the hands that follow each subject's affected side."""
        super().__init__()
        self._more = _BY_RECORD if by_record else {}
        self._sets = _class_sets()
        self.class_set = Choice(((words, c) for c, words in self._sets.items()), wide=True)
        self.boxes: dict[str, QCheckBox] = {}
        self.markers = markers_entry()
        self.markers.setPlaceholderText("Markers, if needed: T1=left,T2=right")
        self._grid = QGridLayout()
        self._grid.setContentsMargins(0, 4, 0, 4)
        self._grid.setVerticalSpacing(8)
        self.setLayout(column(self.class_set, self._grid, self.markers, gap_px=6))
        self.class_set.activated.connect(lambda: self.check(self.class_set.value or self.classes))

    @property
    def classes(self) -> tuple[str, ...]:
        return ordered(name for name, box in self.boxes.items() if box.isChecked())

    @property
    def cue_labels(self) -> str | None:
        return self.markers.text().strip() or None

    def editor(self) -> Editor:
        return Editor(
            self,
            lambda: self.cue_labels or list(self.classes),
            self._show,
            [self.changed, self.markers.textChanged],
            title="Classes",
        )

    def check(self, classes: tuple[str, ...]) -> None:
        for name in (*_IN_PAIRS, *KNOWN_CLASSES, *self._more, *classes):
            if name not in self.boxes:
                box = QCheckBox(self._more.get(name, class_words(name)).replace("&", "&&"))
                box.clicked.connect(self._checked)
                self._grid.addWidget(box, *divmod(len(self.boxes), 2))
                self.boxes[name] = box
        for name, box in self.boxes.items():
            box.setChecked(name in classes)
        self._checked()

    def _show(self, text: str) -> None:
        self.check(tuple(parse_classes(text).values()))
        self.markers.setText(text if "=" in text else "")

    def _checked(self) -> None:
        self.class_set.choose(self.classes if self.classes in self._sets else ())
        self.changed.emit()


def _class_sets() -> dict[tuple[str, ...], str]:
    """Return the common sets of classes, each named after a task that it suits."""
    tasks = [(ordered(task.classes), task) for task in TASKS.values() if task.scored]
    sets: dict[tuple[str, ...], str] = {}
    for classes, task in [*tasks, *((pair, tasks_for(pair)[0]) for pair in _OTHER_PAIRS)]:
        sets.setdefault(classes, f"{task.title}: {', '.join(map(class_words, classes)).lower()}")
    return sets | {_SEVEN: "Seven classes: rest, each hand, foot and leg", (): "Your own choice"}


class OutputsCard(Card):
    """The fields that switch on the LSL, UDP, WebSocket, serial and trigger outputs."""

    changed = pyqtSignal()

    def __init__(self) -> None:
        self.lsl = QCheckBox("Send the control signal and the events")
        self.udp = entry("Off. For example 127.0.0.1:20320")
        self.websocket = entry("Off. A port for a web page, such as 8765")
        self.serial = entry("Off. A physical hand's port, such as COM4")
        self.trigger = entry("Off. For a stimulator: serial:COM5, or lsl")
        set_tip(self.udp, "HOST:PORT for BCI2000's AppConnector lines. Separate several by spaces.")
        set_tip(self.trigger, "Each run starts disarmed. Limits may follow: serial:COM5,max_on_s=5")
        self._form = Form(
            ("LSL", self.lsl),
            ("UDP", self.udp),
            ("WebSocket", self.websocket),
            ("Serial", self.serial),
            ("Trigger", self.trigger),
        )
        about = Text("For other programs and devices", "muted")
        super().__init__("Outputs", self._form, tools=[about])
        self._entries = {
            "udp": self.udp,
            "ws": self.websocket,
            "serial": self.serial,
            "trigger": self.trigger,
        }
        self._loaded: Sequence[str] = ()
        for field in (self.serial, self.trigger):
            field.textEdited.connect(self.changed)

    def load(self, outputs: Sequence[str]) -> None:
        self._loaded = outputs
        self.lsl.setChecked("lsl" in outputs)
        parted = [spec.partition(":") for spec in outputs]
        for kind, field in self._entries.items():
            field.setText(" ".join(address for own, _, address in parted if own == kind))

    def show_for(self, task: TaskSpec) -> None:
        self._form.show_rows(task.drives_hand, self.serial)
        self._form.show_rows(task.triggers, self.trigger)

    def specs(self, task: TaskSpec | None = None) -> tuple[str, ...]:
        """With no task, those that belong to the rig. A trigger's limits are one subject's."""
        ports = self.serial.text().split() if task is None or task.drives_hand else []
        trigger = self.trigger.text().strip() if task and task.triggers else ""
        specs = (
            *(["lsl"] if self.lsl.isChecked() else []),
            *(f"udp:{address}" for address in self.udp.text().split()),
            *(f"ws:{address}" for address in self.websocket.text().split()),
            *(f"serial:{port}" for port in ports),
            *([f"trigger:{trigger}"] if trigger else []),
            *(s for s in self._loaded if s != "lsl" and s.partition(":")[0] not in self._entries),
        )
        # Another order would count as a deviation from a protocol.
        return tuple(self._loaded) if {*specs} == {*self._loaded} else specs
