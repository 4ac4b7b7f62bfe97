"""The setup of a calibration or of online runs: generated settings, a preview and the outputs."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any

from PyQt5.QtCore import QTimer, pyqtSignal
from PyQt5.QtWidgets import QWidget

from rolandic.app.gui.console_state import ConsoleState
from rolandic.app.gui.forms.editors import (
    ClassPicker,
    ModelPicker,
    OutputsCard,
    decoder_editor,
    markers_editor,
    prior_editor,
)
from rolandic.app.gui.forms.settings_form import Editor, SettingsForm
from rolandic.app.gui.rig import SourceKind, kind_of
from rolandic.app.gui.subject.scene_view import SceneView
from rolandic.app.gui.widgets.controls import Card, Scrolling, Text, column, row
from rolandic.app.gui.widgets.pickers import Tabs
from rolandic.app.gui.wording import name_fields
from rolandic.core.decoding.classes import ordered, parse_classes
from rolandic.core.errors import InputError
from rolandic.core.session.initial_model import SELF_TRAINED
from rolandic.core.session.settings import CALIBRATE, RunSettings, task_settings
from rolandic.core.store.store import StoredModel
from rolandic.core.tasks.frame import Phase, Scene
from rolandic.core.tasks.registry import TASKS, find_task, tasks_for
from rolandic.core.tasks.shapes import Bar, Cross, Cue, Hand, Shape
from rolandic.core.tasks.shipped import cue, rest
from rolandic.core.tasks.spec import TaskSpec
from rolandic.core.wording import counted

EDITORS: dict[str, Callable[[], Editor]] = {
    "model": lambda: ModelPicker().editor(),
    "classes": markers_editor,
    "decoder": decoder_editor,
    "prior": prior_editor,
}
"""The settings whose editors are not generated. A calibration has its own for the classes."""
_ELSEWHERE = ("outputs", "arm", "out")
"""The outputs have a card, arming is a button in the run, and recordings go to the data folder."""
_ONLINE_SESSION = {"runs": 8, "break_s": 60.0}
_PREVIEW_MS = 1600
_ADVICE = (
    "Ask the subject to feel each movement rather than picture it, and to keep the eyes, jaw and "
    "hands still. Twenty trials of each class are usually enough; more make the verdict surer."
)


class TaskForm(QWidget):
    """A task's settings beside a preview and the outputs."""

    checked = pyqtSignal(bool)
    """After each change: whether the settings can be run."""

    fields: SettingsForm

    def __init__(self, state: ConsoleState, *header: QWidget, advice: str = "") -> None:
        super().__init__()
        self.preview, self.outputs = Preview(), OutputsCard()
        self._state, self._holder = state, column()
        self._forms: dict[str, SettingsForm] = {}
        body = Scrolling(column(self._holder, Text(advice, "muted", wrap=True), None))
        settings = Card("Settings", *header, (body, 1))
        self.setLayout(row((settings, 1), (column((self.preview, 1), self.outputs), 1)))
        self.outputs.changed.connect(self.refresh)

    @property
    def task(self) -> str:
        """The task's name, or `CALIBRATE`."""
        raise NotImplementedError

    @property
    def spec(self) -> TaskSpec:
        return cue.TASK if self.task == CALIBRATE else TASKS[self.task]

    def settings(self) -> RunSettings:
        """Only what was edited overrides a protocol, so an untouched field is no deviation."""
        given = self._presets() | self.fields.edits() | {"outputs": self.outputs.specs(self.spec)}
        return self._state.run_settings(self.task, given)

    def reset(self) -> None:
        """Drop every edit."""
        for form in self._forms.values():
            form.hide()
            form.deleteLater()
        self._forms = {}
        self.refresh()

    def refresh(self) -> None:
        if self.task not in self._forms:
            self._forms[self.task] = form = self._new_form()
            self._holder.addWidget(form)
            form.changed.connect(self.refresh)
        self.fields = self._forms[self.task]
        for form in self._forms.values():
            form.setVisible(form is self.fields)
        self.outputs.show_for(self.spec)
        try:
            self._update_fields()
            settings = self._with_classes(self.settings())
        except InputError as error:
            self.preview.show_problem(name_fields(str(error)))
            self.checked.emit(False)
        else:
            self.preview.show_task(settings, self._about(settings))
            self.checked.emit(self._is_complete())

    def _new_form(self) -> SettingsForm:
        settings = {k: one for k, one in task_settings(self.task).items() if k not in _ELSEWHERE}
        own = self.spec.options.model_fields
        editors = self._editors().items()
        return SettingsForm(
            settings, {name: new() for name, new in editors if name in settings.keys() - own}
        )

    def _editors(self) -> dict[str, Callable[[], Editor]]:
        return EDITORS

    def _update_fields(self) -> None:
        """Show the defaults, which may depend on the classes, and hide what does not apply."""
        defaults = self._with_classes(self._state.run_settings(self.task, self._presets()))
        self.fields.set_defaults(defaults.values() | self._shown_defaults())
        options = self.spec.options.model_fields
        edited = {name: value for name, value in self.fields.all_edits().items() if name in options}
        task = defaults.with_values(edited).task
        self.fields.hide_settings(
            {*find_task(task.kind).options_of(task).unused(), *self._hidden()}
        )

    def _with_classes(self, settings: RunSettings) -> RunSettings:
        """Return the settings with the classes that the run will have."""
        return settings.replace(task=settings.task.replace(classes=self._classes()))

    def _classes(self) -> tuple[str, ...]:
        raise NotImplementedError

    def _presets(self) -> dict[str, Any]:
        """Return the values that the console gives unless they are edited."""
        raise NotImplementedError

    def _shown_defaults(self) -> dict[str, Any]:
        return {}

    def _hidden(self) -> set[str]:
        raise NotImplementedError

    def _about(self, settings: RunSettings) -> str:
        raise NotImplementedError

    def _is_complete(self) -> bool:
        return True


class CalibrationForm(TaskForm):
    """The settings of a calibration."""

    def __init__(self, state: ConsoleState) -> None:
        super().__init__(state, advice=_ADVICE)
        self._asked = RunSettings().for_task(CALIBRATE)

    @property
    def task(self) -> str:
        return CALIBRATE

    @property
    def classes(self) -> ClassPicker:
        picker = self.fields.editors["classes"].widget
        assert isinstance(picker, ClassPicker)
        return picker

    def reset(self) -> None:
        with suppress(InputError):  # The preview says what is wrong with a protocol.
            self._asked = self._state.run_settings(CALIBRATE, {})
        self.outputs.load(self._asked.outputs)
        super().reset()

    def _editors(self) -> dict[str, Callable[[], Editor]]:
        return EDITORS | {"classes": lambda: ClassPicker().editor()}

    def _new_form(self) -> SettingsForm:
        form = super()._new_form()
        form.set_defaults(self._shown_defaults())
        return form

    def _shown_defaults(self) -> dict[str, Any]:
        return {"classes": self._asked.classes or ",".join(self._asked.task.classes)}

    def _classes(self) -> tuple[str, ...]:
        markers = self.classes.cue_labels
        classes = ordered(parse_classes(markers).values()) if markers else self.classes.classes
        if len(classes) < 2:
            raise InputError("Choose two or more classes.")
        return classes

    def _presets(self) -> dict[str, Any]:
        """More classes get more trials, so that each keeps its number."""
        n_asked = len(parse_classes(self._shown_defaults()["classes"]))
        trials, n_classes = self._asked.task.trials or self.spec.trials or 0, len(self._classes())
        scaled = math.ceil(trials / n_asked) * n_classes
        return {"trials": trials if n_classes == n_asked else scaled}

    def _hidden(self) -> set[str]:
        return set() if len(self._classes()) > 2 else {"best_pair"}

    def _about(self, settings: RunSettings) -> str:
        return f"Cues in random order, with no feedback. {_length_words(settings)}"


class OnlineForm(TaskForm):
    """A tab for each task with feedback, and its settings."""

    def __init__(self, state: ConsoleState) -> None:
        # Calibration and the rest recording are on other pages.
        titles = {
            task.name: task.title
            for task in TASKS.values()
            if task.decodes or not (task.has_trials or task is rest.TASK)
        }
        self.kind = Tabs(titles, per_row=4)
        super().__init__(state, self.kind)
        self._models: list[StoredModel] = []
        self.kind.on_change(self.refresh)

    @property
    def task(self) -> str:
        return self.kind.value

    @property
    def model(self) -> ModelPicker | None:
        editor = self.fields.editors.get("model")
        return editor.widget if editor and isinstance(editor.widget, ModelPicker) else None

    def reset(self) -> None:
        state = self._state
        task = state.protocol.steps[-1].task if state.protocol and state.forms_protocol else ""
        self.kind.choose(task if task in self.kind.buttons else next(iter(self.kind.buttons)))
        with suppress(InputError):  # The preview says what is wrong with a protocol.
            asked = state.run_settings(self.task, {}) if state.forms_protocol else state.rig
            self.outputs.load(asked.outputs)
        super().reset()

    def offer(self, current: list[StoredModel]) -> None:
        """List the subject's current models, and turn to the task that the newest is for."""
        self._models = current
        meant = [task for model in current for task in tasks_for(model.classes)]
        if meant and not self._state.rig.protocol and self.spec.has_trials:
            self.kind.choose(meant[0].name)
        self.refresh()

    def _update_fields(self) -> None:
        if self.model:
            settings = RunSettings(outputs=self.outputs.specs(self.spec)).for_task(self.task)
            played = self.spec
            with suppress(InputError):  # A port is half typed. Starting says what is wrong.
                played = find_task(settings.model_task.kind)
            self.model.offer(self._models, played, cued=self.spec.has_trials)
        super()._update_fields()

    def _classes(self) -> tuple[str, ...]:
        return self.model.stored.classes if self.model and self.model.stored else self.spec.classes

    def _presets(self) -> dict[str, Any]:
        state = self._state
        presets: dict[str, Any] = {"without": state.without}
        if self.spec.has_trials and state.protocol and state.forms_protocol:
            presets["runs"] = state.protocol.steps[-1].runs
        elif self.spec.has_trials:
            presets |= _ONLINE_SESSION
        return presets | ({"model": self.model.value} if self.model else {})

    def _hidden(self) -> set[str]:
        source, settings = self._state.rig.source, self.fields.settings
        hidden = {name for name, one in settings.items() if one.hints.get("self_training")}
        if self.model and self.model.value == SELF_TRAINED:
            hidden = set()
        outside_cues = source.cues or kind_of(source) is SourceKind.FILE
        return hidden if outside_cues and self.spec.has_trials else {*hidden, "classes"}

    def _about(self, settings: RunSettings) -> str:
        parts = [self.spec.description, _length_words(settings) if self.spec.has_trials else ""]
        if settings.model == SELF_TRAINED:
            parts.append("The self-training trials come on top.")
        return " ".join(filter(None, parts))

    def _is_complete(self) -> bool:
        return not self.model or self.model.value is not None


def _length_words(settings: RunSettings) -> str:
    spec, n_runs = find_task(settings.task.kind), settings.runs
    total_s = n_runs * (spec.length_s(settings.task) or 0) + (n_runs - 1) * settings.break_s
    trials = counted(settings.task.trials or spec.trials or 0, "trial")
    return f"{f'{n_runs} runs of ' * (n_runs > 1)}{trials}: about {max(total_s / 60, 1):.0f} min."


class Preview(Card):
    """A card that shows a task's targets in turn, as the subject will see them."""

    def __init__(self) -> None:
        self._view, self.about = SceneView(smooth=True), Text("", "muted", wrap=True)
        super().__init__("What the subject will see", (self._view, 1), self.about)
        self._scenes: list[Scene] = []
        self._timer = QTimer(self)
        self._timer.timeout.connect(self._show_next)

    def show_problem(self, text: str) -> None:
        self.about.say(text, "caution")
        self._scenes = []
        self._view.show_caption("")

    def show_task(self, settings: RunSettings, about: str) -> None:
        self.about.say(about, "muted")
        self._scenes = []
        if not RunSettings(task=settings.task).needs_screen:
            self._view.show_caption("No subject screen", "This task does not need one")
            return
        paradigm = find_task(settings.task.kind).paradigm_of(settings.task)
        self._scenes = [
            _at_its_goal(paradigm.scene(Phase.FEEDBACK, target, None))
            for target in paradigm.targets
        ]
        self._view.show_caption("")
        self._view.show_scene(self._scenes[0])
        self._timer.start(_PREVIEW_MS)

    def _show_next(self) -> None:
        if self._scenes and self.isVisible():
            self._scenes.append(self._scenes.pop(0))
            self._view.show_scene(self._scenes[0])


def _at_its_goal(scene: Scene) -> Scene:
    """Put a hand or a bar where the scene's target asks for it, and keep the cue in view."""
    if not (target := scene.target):
        return scene

    def posed(shape: Shape) -> Shape:
        match shape:
            case Hand(side=side):
                cued = side == target.name if len(scene.hands) > 1 else target.position[0] > 0
                return replace(shape, pose=float(cued))
            case Bar():
                return Bar(0.7 * target.position[0])
            case Cross():
                return Cue(target.name)
        return shape

    return replace(scene, shapes=tuple(map(posed, scene.shapes)))
