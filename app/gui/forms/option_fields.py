"""A task's own settings as rows of a form, made from its `TaskOptions`.

Each field with a `title` gets an editor. Its `json_schema_extra` may hold `words` (for each choice,
or around a number, as in "above {}"), `row` (the name of a line that it shares with others) and
`self_training` (it shows only while the task trains itself).
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from pydantic import JsonValue
from PyQt5.QtCore import QLocale, pyqtBoundSignal
from PyQt5.QtWidgets import QCheckBox, QDoubleSpinBox, QWidget

from rolandic.app.gui.widgets.controls import Choice, Form, NoWheel, entry, panel, row, set_tip
from rolandic.core.tasks.settings import TaskOptions

_UNITS = {"s": " s", "ms": " ms", "hz": " Hz", "db": " dB", "uv": " µV"}
_UNBOUNDED = 999_999


@dataclass(frozen=True)
class Editor:
    """A widget, and the way to its value."""

    widget: QWidget
    get: Callable[[], Any]
    set: Callable[[Any], None]
    changed: pyqtBoundSignal


class OptionFields:
    """An editor for each of a task's options, in `rows` for a form to lay out."""

    def __init__(self, options: type[TaskOptions], changed: Callable[[], None]) -> None:
        self._schemas = _titled_schemas(options)
        self.editors = {name: _editor(name, schema) for name, schema in self._schemas.items()}
        self._lines: dict[str, list[str]] = {}
        for name, schema in self._schemas.items():
            self._lines.setdefault(schema.get("row", schema["title"]), []).append(name)
            self.editors[name].widget.setAccessibleName(schema["title"])
            self.editors[name].changed.connect(lambda *_: changed())
            set_tip(self.editors[name].widget, schema.get("description", ""))
        self.rows = [(title, self._line(names)) for title, names in self._lines.items()]
        self._loaded: dict[str, JsonValue] = {}
        self._as_loaded: dict[str, JsonValue] = {}

    def load(self, options: TaskOptions) -> None:
        self._loaded = options.model_dump(mode="json")
        for name, editor in self.editors.items():
            editor.widget.blockSignals(True)
            editor.set(self._loaded[name])
            editor.widget.blockSignals(False)
        self._as_loaded = self._shown()

    def values(self) -> dict[str, JsonValue]:
        """An editor may round. If it is untouched, the value that was loaded stands."""
        shown = self._shown().items()
        return self._loaded | {name: now for name, now in shown if now != self._as_loaded[name]}

    def show_rows(self, form: Form, unused: tuple[str, ...], *, self_training: bool) -> None:
        for title, line in self.rows:
            used = [
                name
                for name in self._lines[title]
                if name not in unused
                and (self_training or not self._schemas[name].get("self_training"))
            ]
            form.show_rows(bool(used), line)
            for name in self._lines[title]:
                self.editors[name].widget.setVisible(name in used)

    def _line(self, names: list[str]) -> QWidget:
        widgets = (self.editors[name].widget for name in names)
        return panel(row(*((widget, widget.sizeHint().width()) for widget in widgets), gap_px=6))

    def _shown(self) -> dict[str, JsonValue]:
        return {name: editor.get() for name, editor in self.editors.items()}


class _NumberBox(NoWheel, QDoubleSpinBox):
    def textFromValue(self, v: float) -> str:
        return f"{v:g}"


def adjuster(options: TaskOptions, name: str) -> Editor:
    """Return an editor for one number that stands alone, and so carries its own title."""
    schema = _titled_schemas(type(options))[name]
    editor = _number_editor(name, {**schema, "words": schema["title"] + " {}"})
    editor.set(getattr(options, name))
    set_tip(editor.widget, schema.get("description", ""))
    return editor


def _titled_schemas(options: type[TaskOptions]) -> dict[str, dict[str, Any]]:
    whole = options.model_json_schema()
    return {
        name: _plain(whole["properties"][name], whole.get("$defs", {}))
        for name, field in options.model_fields.items()
        if field.title
    }


def _plain(schema: Mapping[str, Any], definitions: Mapping[str, Any]) -> dict[str, Any]:
    """Return a field's JSON schema, with an enumeration's values written out."""
    return {**definitions.get(schema.get("$ref", "").rpartition("/")[2], {}), **schema}


def _editor(name: str, schema: Mapping[str, Any]) -> Editor:
    if "enum" in schema:
        words = schema.get("words", {})
        choice = Choice(((words.get(v, str(v)), v) for v in schema["enum"]), wide=True)
        return Editor(choice, lambda: choice.value, choice.choose, choice.currentIndexChanged)
    if schema.get("type") == "boolean":
        box = QCheckBox()
        return Editor(box, box.isChecked, box.setChecked, box.toggled)
    if schema.get("type") in ("integer", "number"):
        return _number_editor(name, schema)
    # Anything else is typed, with commas in a list, and the task's record makes sense of it.
    line, kinds = entry("Unset"), [one.get("type") for one in schema.get("anyOf", [schema])]

    def get() -> JsonValue:
        if not (text := line.text().strip()) and "null" in kinds:
            return None
        return [part.strip() for part in text.split(",") if part] if "array" in kinds else text

    def show(value: JsonValue) -> None:
        parts = value if isinstance(value, list) else [value]
        line.setText(", ".join(str(part) for part in parts if part is not None))

    return Editor(line, get, show, line.textChanged)


def _number_editor(name: str, schema: Mapping[str, Any]) -> Editor:
    box, whole = _NumberBox(), schema["type"] == "integer"
    box.setLocale(QLocale.c())
    box.setDecimals(0 if whole else 3)
    box.setSingleStep(1 if whole or abs(schema.get("default", 0)) >= 5 else 0.1)
    least = 10 ** -box.decimals()
    box.setMinimum(schema.get("minimum", schema.get("exclusiveMinimum", -_UNBOUNDED) + least))
    box.setMaximum(schema.get("maximum", schema.get("exclusiveMaximum", _UNBOUNDED) - least))
    box.setMinimumWidth(90)
    box.setKeyboardTracking(False)  # Or a run would get each digit as it is typed.
    usual = "{}" + _UNITS.get(name.rpartition("_")[2], "")
    prefix, _, suffix = schema.get("words", usual).partition("{}")
    box.setPrefix(prefix)
    box.setSuffix(suffix)
    get = (lambda: round(box.value())) if whole else box.value
    return Editor(box, get, box.setValue, box.valueChanged)
