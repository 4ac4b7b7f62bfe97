"""A generated form for one table of a protocol, which writes each value as it is changed."""

import json
from collections.abc import Callable, Collection, Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

from pydantic import TypeAdapter, ValidationError, create_model
from pydantic_core import PydanticUndefined, to_jsonable_python
from PyQt5.QtWidgets import QAbstractSpinBox, QCheckBox, QLineEdit, QPlainTextEdit, QWidget

from rolandic.app.gui.editor.draft import Draft
from rolandic.app.gui.forms.settings_form import Editor, SettingsForm, editor_for
from rolandic.app.gui.widgets.controls import Button, ShortText, column, entry, panel, row
from rolandic.core.decoding.classes import classes_text, parse_classes
from rolandic.core.errors import InputError
from rolandic.core.record import Record
from rolandic.core.setting import Setting, setting, settings_in
from rolandic.core.store.personal import field_in
from rolandic.core.text import Place, plain_key
from rolandic.core.toml_edits import value_at

_UNFIT = ValueError, TypeError, InputError
_FILES = ("model", "prior")


class TableForm(SettingsForm):
    """A key that the table lacks shows its default, and is written only once it is changed."""

    def __init__(
        self,
        draft: Draft,
        place: Place,
        settings: Mapping[str, Setting],
        custom: Mapping[str, Editor] | None = None,
        defaults: Mapping[str, Any] | None = None,
    ) -> None:
        table, values, editors = draft.table(place), {}, {}
        timing = value_at(table, ("timing",))
        self._places = {
            name: ("timing", name) if value_at(timing, (name,)) is not None else (name,)
            for name in settings
        }
        own = {name: value_at(table, key) for name, key in self._places.items()}
        self._given = {name for name, value in own.items() if value is not None}
        unset = {name: _default(one) for name, one in settings.items()} | dict(defaults or {})
        for name, one in settings.items():
            editors[name] = (custom or {}).get(name) or editor_for(one)
            try:
                values[name] = _valid(one, own[name]) if name in self._given else unset[name]
            except _UNFIT:  # A mistake, or a value that follows the subject.
                values[name], editors[name] = own[name], _as_written(editors[name].title)
        super().__init__(settings, editors)
        self._draft, self._place, self._as_opened = draft, place, own
        self.set_defaults(values)
        self._shown = {name: editor.get() for name, editor in self.editors.items()}
        self._opened = dict(self._shown)
        for name in self._given:
            line = self.editors[name].widget
            if isinstance(line, QLineEdit) and line.placeholderText() == line.text():
                line.setPlaceholderText("Default")  # Emptied, it does not keep the file's value.
        for box in self.findChildren(QAbstractSpinBox):
            box.setKeyboardTracking(True)  # A click on Save would not end the typing.
        self._count()
        self.changed.connect(self._write)

    def hide_unless_given(self, names: Collection[str]) -> None:
        table = self._draft.table(self._place)
        self.hide_settings({n for n in names if value_at(table, self._places.get(n, (n,))) is None})

    def _differing(self) -> Collection[str]:
        table = self._draft.table(self._place)
        return [name for name, key in self._places.items() if value_at(table, key) is not None]

    def _write(self) -> None:
        for name, editor in self.editors.items():
            if (value := editor.get()) != self._shown[name]:
                self._shown[name] = value
                self._draft.put((*self._place, *self._places[name]), self._stored(name, value))

    def _stored(self, name: str, value: Any) -> Any:
        if value == self._opened[name]:
            return self._as_opened[name]
        one = self.settings[name]
        if value in (None, "", []):
            return "" if one.field.is_required() else None
        with suppress(*_UNFIT):  # Or it is written as typed, and the check names it.
            value = value if name == "classes" else _valid(one, value)
        is_file = name in _FILES or self._place[-1:] == ("recordings",)
        return self._draft.file_name(value) if is_file else value


class OtherKeys(QWidget):
    """The keys of a table that no form shows. They stay, unless they are removed here."""

    def __init__(
        self, draft: Draft, place: Place, known: Iterable[str], about: str = "Also in the file"
    ) -> None:
        super().__init__()
        others = {k: v for k, v in draft.table(place).items() if plain_key(k) not in {*known}}
        lines = []
        for key, value in others.items():
            remove = Button("Remove", partial(self._remove, draft, place, key))
            remove.setAccessibleName(f"Remove {key}")
            words = ShortText(f"{about}: {key} = {_text(value)}", "muted")
            lines.append(row((words, 1), remove))
        self.keys = {plain_key(key) for key in others}
        self.setLayout(column(*lines, gap_px=6))
        self.setHidden(not others)

    @staticmethod
    def _remove(draft: Draft, place: Place, key: str) -> None:
        draft.change(partial(draft.document.remove, (*place, key)), place)


def fields_of(record: type[Record], *names: str) -> dict[str, Setting]:
    """Return these fields of a record, or all of them, by their keys in a file."""
    found = settings_in(record, untitled=True)
    return {found[name].path[-1]: found[name] for name in names or found}


def free_text(name: str, title: str, group: str) -> Setting:
    """Return a setting for a key that no record declares, such as a class's name."""
    record = create_model("Free", __base__=Record, value=(str, setting("", title)))
    return Setting(name, ("value",), record, group, {"rare": True})


def text_editor(hint: str = "", height_px: int = 74) -> Editor:
    box = QPlainTextEdit()
    box.setPlaceholderText(hint)
    box.setFixedHeight(height_px)
    box.setTabChangesFocus(True)
    return Editor(box, lambda: box.toPlainText().strip(), box.setPlainText, [box.textChanged])


def lines_editor() -> Editor:
    """An item may hold commas and spaces."""
    text = text_editor("One to a line")
    return replace(
        text,
        get=lambda: [line.strip() for line in text.get().splitlines() if line.strip()],
        set=lambda items: text.set("\n".join(items)),
    )


def line_editor(hint: str, read: Callable[[str], Any] = str) -> Editor:
    line = entry(hint)

    def show(value: Any) -> None:
        line.setText(", ".join(map(str, value)) if isinstance(value, list) else value or "")

    return Editor(line, lambda: read(line.text().strip()), show, [line.textChanged])


def pair_editor(*hints: str) -> Editor:
    ends = [entry(hint) for hint in hints]

    def get() -> list[str]:
        return typed if any(typed := [end.text().strip() for end in ends]) else []

    def show(values: list[str]) -> None:
        for end, value in zip(ends, values, strict=True):
            end.setText(value)

    return Editor(panel(row(*ends, gap_px=6)), get, show, [end.textChanged for end in ends])


def ticks_editor(names: Iterable[str]) -> Editor:
    boxes = {name: QCheckBox(name.replace("&", "&&")) for name in names}

    def show(ticked: list[str]) -> None:
        for name, box in boxes.items():
            box.setChecked(name in ticked)

    def get() -> list[str]:
        return [name for name, box in boxes.items() if box.isChecked()]

    layout = column(*boxes.values(), gap_px=8)
    layout.setContentsMargins(0, 6, 0, 0)
    return Editor(panel(layout), get, show, [box.toggled for box in boxes.values()])


def _default(one: Setting) -> Any:
    default = one.field.get_default(call_default_factory=True)
    return "" if default is PydanticUndefined else to_jsonable_python(default)


def _valid(one: Setting, value: Any) -> Any:
    adapter = TypeAdapter(one.field.rebuild_annotation())
    if field_in(value):
        raise ValueError(value)
    if one.name == "classes":
        return parse_classes(text := str(classes_text(value))) and text
    value = one.parse(value)
    if isinstance(value, str) and one.hints.get("unsplit"):
        raise ValueError(value)
    try:
        return to_jsonable_python(adapter.validate_python(value))
    except ValidationError as error:
        if isinstance(value, str) and error.errors()[0]["type"].startswith("string_"):
            return value  # Its editor can show any text.
        raise


def _as_written(title: str) -> Editor:
    line = entry("Default")

    def get() -> Any:
        with suppress(ValueError):
            return json.loads(line.text())
        return line.text().strip()

    return Editor(
        line, get, lambda value: line.setText(_text(value)), [line.textChanged], title=title
    )


def _text(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value, default=str, ensure_ascii=False)
