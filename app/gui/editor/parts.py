"""The form for each part of a protocol, made from the records that read it."""

import re
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from PyQt5.QtWidgets import QCheckBox, QWidget

from rolandic.app.gui.editor.draft import Draft
from rolandic.app.gui.editor.step_form import group_parts, step_in, step_parts
from rolandic.app.gui.editor.table_form import (
    OtherKeys,
    TableForm,
    fields_of,
    free_text,
    line_editor,
    lines_editor,
    pair_editor,
    text_editor,
    ticks_editor,
)
from rolandic.app.gui.forms.settings_form import Editor, choice_editor
from rolandic.app.gui.forms.source_form import SourceForm
from rolandic.app.gui.subject.sounds import EVENT_TONES
from rolandic.app.gui.widgets.controls import Choice, Form, column, panel
from rolandic.app.gui.widgets.pickers import FileChoice
from rolandic.core.decoding.classes import KNOWN_CLASSES
from rolandic.core.devices.sources.source import SourceSettings
from rolandic.core.errors import InputError
from rolandic.core.session.protocol import (
    Allocation,
    Assessments,
    StudyOutcome,
    StudyProtocol,
)
from rolandic.core.session.protocol_steps import task_of, title_of
from rolandic.core.session.screen_settings import ScreenSettings, Words
from rolandic.core.setting import settings_in
from rolandic.core.signal.stream import StreamOverrides
from rolandic.core.store.people import STANDARD_FIELDS
from rolandic.core.store.questions import Question
from rolandic.core.study.outcomes import measures_of
from rolandic.core.tasks.movement import CUE_WORDS
from rolandic.core.text import Place


def parts_for(draft: Draft, place: Place) -> list[QWidget]:
    match place:
        case ("steps", int()):
            return step_parts(draft, place)
        case ("groups", str()):
            return group_parts(draft, place)
        case ("fields", str()):
            return _field(draft, place)
        case (*_, "questions", int()):
            return _question(draft, place)
        case ("outcome",) | ("secondary_outcomes", int()):
            return _outcome(draft, place)
    return _FORMS[place](draft) if place in _FORMS else []


def _study(draft: Draft) -> list[QWidget]:
    names = "name", "sessions", "preregistration", "sample_size", "unblinding_passphrase"
    custom = {
        "name": line_editor(""),
        "preregistration": line_editor("None. The report quotes it"),
        "sample_size": text_editor("Why so many subjects. The report quotes it"),
    }
    form = TableForm(draft, (), fields_of(StudyProtocol, *names), custom)
    return [form, OtherKeys(draft, (), StudyProtocol.model_fields)]


def _source(draft: Draft) -> list[QWidget]:
    place, given = ("source",), draft.document.get(("source",)) is not None
    others = OtherKeys(draft, place, SourceSettings.model_fields)
    try:
        source = SourceSettings.model_validate(draft.table(place))
    except (ValueError, InputError):
        return [OtherKeys(draft, place, ())]
    form, named = (
        SourceForm(draft.state.store, for_session=False),
        QCheckBox("The protocol names the source"),
    )
    form.load(source if given else draft.state.rig.source)
    labels = TableForm(
        draft,
        (*place, "overrides"),
        fields_of(StreamOverrides, "montage"),
        {"montage": line_editor("The source's own. Or in order: C3, Cz, C4", _labels)},
    )
    body = panel(column(form, labels))
    named.setChecked(given)
    body.setEnabled(given)
    shown = _keys(form.source()) if given else {}

    def write() -> None:
        with suppress(InputError, ValueError):  # No file has been chosen yet.
            keys = _keys(form.source())
            for key in [key for key in keys | shown if keys.get(key) != shown.get(key)]:
                draft.put((*place, *key), draft.file_name(keys.get(key)))
            shown.clear()
            shown.update(keys)

    def toggle() -> None:
        body.setEnabled(named.isChecked())
        shown.clear()
        write() if named.isChecked() else draft.put(place, None)

    form.changed.connect(write)
    named.toggled.connect(toggle)
    return [named, body, others]


def _labels(text: str) -> list[str]:
    return text.replace(",", " ").split()


def _keys(source: SourceSettings) -> dict[Place, Any]:
    table = source.model_dump(mode="json", exclude_defaults=True) | {"spec": source.spec}
    overrides = source.overrides.model_dump(mode="json", exclude_defaults=True)
    table.pop("overrides", None)
    keys: dict[Place, Any] = {(key,): value for key, value in table.items()}
    return keys | {("overrides", k): v for k, v in overrides.items() if k != "montage"}


def _screen(draft: Draft) -> list[QWidget]:
    place = ("screen",)
    steps = filter(None, map(step_in, draft.tables(("steps",))))
    tasks = {spec.name: spec.title for spec in map(task_of, steps) if spec}
    of_hand = {name: text for name, text in CUE_WORDS.items() if name != "close"}  # As `fist`.
    cues = KNOWN_CLASSES | (of_hand if "hand" in tasks else {})
    events = {name: f"At a {name}" for name in EVENT_TONES} | {"done": "At the end"}

    def free(key: str, group: str, titles: dict[str, str], new: Callable[[str], Editor]) -> QWidget:
        titles = titles | {name: name for name in draft.table((*place, key)) if name not in titles}
        settings = {name: free_text(name, title, group) for name, title in titles.items()}
        return TableForm(draft, (*place, key), settings, {name: new(name) for name in titles})

    def sound(_: str) -> Editor:
        file = FileChoice([("The tone", None)], "Choose a sound", "Sounds (*.wav)")
        return Editor(
            file, lambda: file.choice.value, file.choose, [file.choice.currentIndexChanged]
        )

    words = {name: name.replace("_", " ").capitalize() for name in Words.model_fields}
    return [
        TableForm(draft, place, fields_of(ScreenSettings, *settings_in(ScreenSettings))),
        free(
            "instructions",
            "Instructions before each task",
            tasks,
            lambda _: text_editor("The task's own"),
        ),
        free(
            "targets",
            "Words for the cues",
            cues,
            lambda name: line_editor(cues.get(name, name)),
        ),
        free(
            "words",
            "The screen's other words",
            words,
            lambda name: line_editor(getattr(Words(), name, "")),
        ),
        free("recordings", "Recorded sounds", cues | events, sound),
        OtherKeys(draft, place, ScreenSettings.model_fields),
    ]


def _field(draft: Draft, place: Place) -> list[QWidget]:
    value = draft.document.get(place)
    kind = Choice([("A number", "number"), ("Text", "text"), ("One of some choices", "")])
    choices = lines_editor()
    kind.choose("" if isinstance(value, list) else str(value))
    choices.set([*map(str, value)] if isinstance(value, list) else [])
    form = Form(("Kind", kind), ("Choices", choices.widget))
    body = panel(form)
    form.show_rows(not kind.value, choices.widget)

    def write() -> None:
        form.show_rows(not kind.value, choices.widget)
        draft.put(place, kind.value or choices.get())

    kind.on_change(write)
    choices.signals[0].connect(write)
    return [body]


def _allocation(draft: Draft) -> list[QWidget]:
    place = ("allocation",)
    fields = [name for name, kind in draft.table(("fields",)).items() if isinstance(kind, list)]
    given = draft.document.get((*place, "strata")) or []
    strata = [*STANDARD_FIELDS, *fields, *map(str, given if isinstance(given, list) else [given])]
    n_groups = len(draft.table(("groups",))) or 2
    custom = {
        "block_sizes": line_editor(f"{2 * n_groups}, {3 * n_groups}", _labels),
        "strata": ticks_editor(dict.fromkeys(strata)),
    }
    settings = fields_of(Allocation)
    return [TableForm(draft, place, settings, custom), OtherKeys(draft, place, settings)]


def _assessments(draft: Draft) -> list[QWidget]:
    place, settings = ("assessments",), fields_of(Assessments)
    shown = {name: one for name, one in settings.items() if name != "questions"}
    form = TableForm(draft, place, shown, {"visits": lines_editor()})
    return [form, OtherKeys(draft, place, settings)]


def _question(draft: Draft, place: Place) -> list[QWidget]:
    custom = {
        "name": line_editor("Such as fatigue"),
        "text": line_editor("What is shown"),
        "anchors": pair_editor("At the lowest", "At the highest"),
        "choices": lines_editor(),
    }
    form = TableForm(draft, place, fields_of(Question), custom)

    def hide() -> None:
        used = {"scale": {"low", "high", "anchors"}, "choice": {"choices"}}
        form.hide_unless_given(
            {*used["scale"], "choices"} - used.get(str(form.editors["kind"].get()), set())
        )

    hide()
    form.changed.connect(hide)
    return [form, OtherKeys(draft, place, form.settings)]


def visits(draft: Draft) -> list[str]:
    listed = draft.document.get(("assessments", "visits"))
    return [*map(str, listed if listed and isinstance(listed, list) else Assessments().visits)]


def measure_words(name: str) -> str:
    return re.sub(r"\berd\b", "ERD", name.replace("_", " "))


def _measures(draft: Draft) -> dict[str | None, list[str]]:
    """Return what an outcome can take from each step's title, and under None from no step."""

    def asked(*owner: str | int) -> list[str]:
        questions = draft.tables((*owner, "questions"))
        return [str(one.get("name")) for one in questions if one.get("kind", "scale") == "scale"]

    measures: dict[str | None, list[str]] = {None: asked("assessments")}
    for index, table in enumerate(draft.tables(("steps",))):
        if (step := step_in(table)) and (names := [*measures_of(step), *asked("steps", index)]):
            measures.setdefault(title_of(step), []).extend(names)
    return measures


def _outcome(draft: Draft, place: Place) -> list[QWidget]:
    measures, named = _measures(draft), visits(draft)
    steps = ((title or "None: an assessment", title) for title in measures)
    which: Choice[str | None] = Choice(steps, wide=True)
    measure: Choice[str] = Choice(wide=True)
    later = ((name, name) for name in named[1:] or named)
    visit: Choice[str | None] = Choice([("Not named", None), *later], wide=True)
    choices: dict[str, Choice[Any]] = {"step": which, "measure": measure, "visit": visit}
    editors = {name: choice_editor(choice) for name, choice in choices.items()}
    form = TableForm(draft, place, fields_of(StudyOutcome), editors)

    def offered() -> list[str]:
        """A file may name a step by its task, which is no title."""
        every = [name for names in measures.values() for name in names]
        names = [*dict.fromkeys(measures.get(which.value, every))]
        measure.offer(((measure_words(name), name) for name in names), keep=True)
        return names

    def change_step() -> None:
        if (names := offered()) and measure.value not in names:
            measure.choose(names[0])
            offered()
        visit.choose(None if which.value else named[:2][-1])
        form.hide_unless_given(["visit"] if which.value else [])

    offered()
    form.hide_unless_given(["visit"] if which.value else [])
    which.on_change(change_step)
    return [form, OtherKeys(draft, place, form.settings)]


_FORMS: dict[Place, Callable[[Draft], list[QWidget]]] = {
    (): _study,
    ("source",): _source,
    ("screen",): _screen,
    ("allocation",): _allocation,
    ("assessments",): _assessments,
}
