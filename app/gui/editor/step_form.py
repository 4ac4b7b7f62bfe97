"""The forms of a step and of a group, which share the settings of a lone run."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

from PyQt5.QtWidgets import QLineEdit, QWidget

from rolandic.app.gui.editor.donors import DonorList
from rolandic.app.gui.editor.draft import Draft
from rolandic.app.gui.editor.table_form import (
    OtherKeys,
    TableForm,
    fields_of,
    line_editor,
    text_editor,
)
from rolandic.app.gui.forms.editors import ClassPicker, OutputsCard
from rolandic.app.gui.forms.settings_form import Editor, choice_editor
from rolandic.app.gui.forms.task_forms import EDITORS
from rolandic.app.gui.widgets.controls import Button, Choice, panel, row
from rolandic.app.gui.widgets.pickers import FileChoice, ask
from rolandic.core.decoding.classes import parse_classes
from rolandic.core.errors import InputError
from rolandic.core.session.initial_model import PRIOR, SELF_TRAINED
from rolandic.core.session.protocol import UNRECORDED, Group, ProtocolStep
from rolandic.core.session.protocol_steps import (
    keys_of,
    split_outputs,
    step_settings,
    task_of,
    title_of,
)
from rolandic.core.session.screen_settings import ScreenSettings
from rolandic.core.session.settings import CALIBRATE, RunSettings, spec_of, task_settings
from rolandic.core.setting import Setting
from rolandic.core.store.entries import Person
from rolandic.core.tasks.registry import TASKS
from rolandic.core.tasks.shipped import free
from rolandic.core.tasks.spec import TaskSpec
from rolandic.core.text import Place
from rolandic.core.toml_edits import value_at

_GROUP_FITS = ("decoder", "channels")
_HEMISPHERES = {
    "The hemisphere of the lesion": "ipsilesional",
    "The other hemisphere": "contralesional",
}
_FOLLOW = "A setting can take its value from each subject's record, such as their own threshold."


def step_in(table: Mapping[str, Any]) -> ProtocolStep | None:
    """Return a step with its task and title alone, whatever mistakes the rest of it has."""
    with suppress(ValueError, InputError):
        keys = {key: value_at(table, (key,)) for key in ("task", "title", "feedback")}
        task_of(step := ProtocolStep.from_values(**keys))
        return step
    return None


def task_titles() -> dict[str, str]:
    names = [*UNRECORDED, CALIBRATE, *TASKS]
    titles = {name: title_of(ProtocolStep(task=name)) for name in names}
    return {name: title for name, title in titles.items() if name != "cue"}


def previewed(draft: Draft, place: Place) -> RunSettings | None:
    """Return a step's run as a right-affected subject would get it; None if it has none."""
    with suppress(ValueError, InputError):
        step = ProtocolStep.model_validate(draft.table(place))
        shared = RunSettings(screen=_screen(draft))
        person = Person(affected_side="right")
        run = step_settings(step, None, shared, draft.document.folder, person)
        if run and run.fit and run.classes:
            classes = tuple(dict.fromkeys(parse_classes(run.classes).values()))
            return run.replace(task=run.task.replace(classes=classes))
        return run
    return None


def step_parts(draft: Draft, place: Place) -> list[QWidget]:
    own = fields_of(ProtocolStep, "title", "sessions", "text")
    if (step := step_in(draft.table(place))) is None:
        tasks = Choice(((title, name) for name, title in task_titles().items()), wide=True)
        form = TableForm(
            draft, place, fields_of(ProtocolStep, "task"), {"task": choice_editor(tasks)}
        )
        form.changed.connect(partial(draft.shown.emit, place))
        return [form]
    spec = task_of(step)
    custom = {
        "title": line_editor(title_of(step.model_copy(update={"title": None}))),
        "sessions": line_editor("Every session. Or such as 1, 3-5", _sessions),
        "text": text_editor("None. A line of --- begins a new page."),
    }
    if spec is None:
        duration = task_settings(free.TASK.name)["duration_s"]
        settings = own | {"duration_s": replace(duration, hints={})}
        return [
            TableForm(draft, place, settings, custom),
            OtherKeys(draft, place, ["task", "questions", *settings]),
        ]
    keys = keys_of(step) - {"outputs"}
    settings = {name: one for name, one in task_settings(step.task).items() if name in keys}
    defaults = _defaults(draft, step)
    form = TableForm(draft, place, own | settings, custom | _editors(step, spec), defaults)
    _hide_unused(form, step, spec)
    form.changed.connect(partial(_hide_unused, form, step, spec))
    follow = Button("Follow the subject's record…", partial(_follow, draft, place, form, settings))
    known = ["task", "timing", "outputs", *form.settings]
    return [
        form,
        panel(row(follow, None)),
        _outputs(draft, place, spec),
        OtherKeys(draft, place, known),
    ]


def group_parts(draft: Draft, place: Place) -> list[QWidget]:
    words = {True: "Yes", False: "No: plain yoking", None: "Yes, or as the study began"}
    matching = choice_editor(Choice(((text, value) for value, text in words.items()), wide=True))
    design = TableForm(
        draft, place, fields_of(Group, "feedback", "match_hits"), {"match_hits": matching}
    )
    donors = DonorList(draft, place)

    def show_kind() -> None:
        is_sham = design.editors["feedback"].get() != "real"
        design.hide_unless_given([] if is_sham else ["match_hits"])
        donors.card.setVisible(is_sham or "donors" in draft.table(place))

    design.changed.connect(show_kind)
    show_kind()
    given = OtherKeys(draft, place, Group.model_fields, "For this group")
    return [design, donors, given, _group_settings(draft, place)]


def _group_settings(draft: Draft, place: Place) -> TableForm:
    """A setting that the group leaves alone shows the value of a step, if possible a training."""
    settings: dict[str, Setting] = {}
    editors: dict[str, Editor] = {}
    defaults: dict[str, Any] = {}
    steps = enumerate(draft.tables(("steps",)))
    for index, table in sorted(steps, key=lambda one: one[1].get("feedback") is False):
        if not ((step := step_in(table)) and (spec := task_of(step))):
            continue
        keys = keys_of(step) if spec.decodes else {*_GROUP_FITS} & keys_of(step)
        keys -= {*Group.model_fields, *ProtocolStep.model_fields, *settings, "outputs", "classes"}
        if new := {name: one for name, one in task_settings(step.task).items() if name in keys}:
            run = previewed(draft, ("steps", index))
            values = run.values() if run else _defaults(draft, step)
            defaults |= {name: values[name] for name in new}
            editors = _editors(step, spec) | editors
            settings |= new
    folded = {
        name: replace(one, group="Settings of this group alone", hints={**one.hints, "rare": True})
        for name, one in settings.items()
    }
    return TableForm(draft, place, folded, editors, defaults)


def _screen(draft: Draft) -> ScreenSettings:
    with suppress(ValueError):
        return ScreenSettings.model_validate(draft.table(("screen",)))
    return ScreenSettings()


def _defaults(draft: Draft, step: ProtocolStep) -> dict[str, Any]:
    run = RunSettings(screen=_screen(draft)).for_task(step.task)
    spec = spec_of(step.task)
    length = {"trials": spec.trials, "duration_s": spec.duration_s}
    return run.values() | length | ({"classes": ",".join(spec.classes)} if run.fit else {})


def _editors(step: ProtocolStep, spec: TaskSpec) -> dict[str, Editor]:
    options = [
        ("The subject's current model", None),
        ("None: start from the population prior", PRIOR),
        *[("None: self-training comes first", SELF_TRAINED)] * bool(spec.self_training),
    ]
    model = FileChoice(options, "Choose a model", "Models (*.json)")
    signals = [model.choice.currentIndexChanged]
    editors = {name: new() for name, new in EDITORS.items() if name != "model"}
    editors["model"] = Editor(model, lambda: model.choice.value, model.choose, signals)
    if step.task == CALIBRATE:
        editors["classes"] = ClassPicker(by_record=True).editor()
    return {name: one for name, one in editors.items() if name not in spec.options.model_fields}


def _hide_unused(form: TableForm, step: ProtocolStep, spec: TaskSpec) -> None:
    shown = {name: editor.get() for name, editor in form.editors.items()}
    hidden = set() if step.task == CALIBRATE else {"classes"}
    if len(shown.get("classes") or ()) <= 2:
        hidden.add("best_pair")
    if shown.get("model") != SELF_TRAINED:
        hidden |= {name for name, one in form.settings.items() if one.hints.get("self_training")}
    options = spec.options()
    for name in spec.options.model_fields.keys() & shown.keys():
        with suppress(ValueError):
            options = options.replace(**{name: shown[name]})
    form.hide_unless_given({*hidden, *options.unused()})


def _sessions(text: str) -> list[str]:
    def spelt_out(span: re.Match[str]) -> str:
        return " ".join(map(str, range(int(span[1]), int(span[2]) + 1))) or span[0]

    return re.sub(r"\b(\d{1,4}) *[-–] *(\d{1,4})\b", spelt_out, text).replace(",", " ").split()


def _outputs(draft: Draft, place: Place, spec: TaskSpec) -> OutputsCard:
    card, given = OutputsCard(), draft.document.get((*place, "outputs")) or []
    card.load([*map(str, given)] if isinstance(given, list) else split_outputs(str(given)))
    card.show_for(spec)
    if layout := card.layout():
        layout.setContentsMargins(0, 8, 0, 0)

    def write() -> None:
        draft.put((*place, "outputs"), list(card.specs(spec)) or None)

    card.lsl.toggled.connect(write)
    for line in card.findChildren(QLineEdit):
        line.textEdited.connect(write)
    return card


def _follow(draft: Draft, place: Place, form: QWidget, settings: Mapping[str, Setting]) -> None:
    names = [name for name in settings if name not in ProtocolStep.model_fields]
    which = Choice(((settings[name].title, name) for name in names), wide=True)
    fields = {f"Their {name}": f"{{{name}}}" for name in draft.table(("fields",))}
    what: Choice[str] = Choice(wide=True)

    def offer() -> None:
        sides = _HEMISPHERES if which.value in ("channels", "without") else {}
        what.offer([*(sides | fields).items()] or [("Add a field to the record first", "")])
        what.currentTextChanged.emit(what.currentText())

    which.on_change(offer)
    which.choose("channels" if "channels" in names else names[0])
    offer()
    if ask(form, _FOLLOW, "Follow it", ("Setting", which), ("Follows", what), needed=(what,)):
        key = (*place, which.value)
        draft.change(partial(draft.document.put, key, what.value), key)
