"""A form that is generated from settings: an editor for each, with the rare ones folded away.

An editor follows from its setting's type. Of a setting's hints, `words` holds the words for each
choice (under "none", for no value) or those around a number, as in "above {}"; and settings with
the same `row` share a line of that name.
"""

import json
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from pydantic import TypeAdapter
from pydantic_core import to_jsonable_python
from PyQt5.QtCore import QLocale, Qt, pyqtBoundSignal, pyqtSignal
from PyQt5.QtWidgets import QCheckBox, QDoubleSpinBox, QGridLayout, QLineEdit, QWidget

from rolandic.app.gui.widgets.controls import (
    Button,
    Choice,
    NoWheel,
    Text,
    column,
    entry,
    panel,
    row,
    set_tip,
)
from rolandic.core.setting import Setting

Schema = Mapping[str, Any]

_UNITS = {"s": " s", "ms": " ms", "hz": " Hz", "db": " dB", "uv": " µV"}
_NUMBERS = ("integer", "number")
_UNBOUNDED = 999_999
_NARROW_LETTERS = 13
_OTHER = "Other settings"
_LABEL_SIZE_PX = (108, 31)


@dataclass(frozen=True)
class Editor:
    """A widget, with its value's getter, setter and change signals."""

    widget: QWidget
    get: Callable[[], Any]
    set: Callable[[Any], None]
    signals: Sequence[pyqtBoundSignal]
    narrow: bool = False
    """Two such editors fit on a line."""
    title: str = ""
    """In place of the setting's."""


class SettingsForm(QWidget):
    """Editors for settings, which follow their defaults until they are edited."""

    changed = pyqtSignal()

    def __init__(
        self,
        settings: Mapping[str, Setting],
        custom: Mapping[str, Editor] | None = None,
        *,
        folded: bool = False,
    ) -> None:
        """`custom` editors replace generated ones, and come first. `folded` folds every setting."""
        super().__init__()
        custom = custom or {}
        self.settings = {name: settings[name] for name in (*custom, *settings) if name in settings}
        self.editors = {
            name: custom.get(name) or editor_for(one) for name, one in self.settings.items()
        }
        self._defaults: dict[str, Any] = {}
        self._hidden: Collection[str] = ()
        self._loading = False
        for name, editor in self.editors.items():
            editor.widget.setAccessibleName(editor.title or self.settings[name].title)
            set_tip(editor.widget, self.settings[name].field.description or "")
            for signal in editor.signals:
                signal.connect(self._edited)
        self.sections = {
            title: _Section(title, {name: (settings[name], self.editors[name]) for name in names})
            for title, names in _sections(self.settings, folded=folded).items()
        }
        self.setLayout(column(*self.sections.values(), gap_px=6))
        self._lay_out()

    def edits(self) -> dict[str, Any]:
        """Return the values that differ from their defaults, except those of hidden settings."""
        return {name: new for name, new in self.all_edits().items() if name not in self._hidden}

    def set_defaults(self, values: Mapping[str, Any]) -> None:
        """Show these values in the editors that have not been edited."""
        edited, self._loading = self.all_edits(), True
        for name, editor in self.editors.items():
            if name in values and name not in edited and not _has_focus(editor):
                editor.set(to_jsonable_python(values[name]))
                self._defaults[name] = editor.get()  # An editor may round.
        self._loading = False

    def hide_settings(self, names: Collection[str]) -> None:
        if names != self._hidden:
            self._hidden = names
            self._lay_out()

    def all_edits(self) -> dict[str, Any]:
        shown = {name: self.editors[name].get() for name in self._defaults}
        return {name: value for name, value in shown.items() if value != self._defaults[name]}

    def reveal(self, name: str) -> QWidget:
        """Unfold a setting, and return its editor's widget."""
        widget = self.editors[name].widget
        for section in self.sections.values():
            if section.isAncestorOf(widget):
                section.fold.setChecked(True)
        return widget

    def _lay_out(self) -> None:
        for section in self.sections.values():
            section.lay_out(self._hidden)

    def _edited(self) -> None:
        if not self._loading:
            self.changed.emit()
            self._count()

    def _differing(self) -> Collection[str]:
        return self.edits()

    def _count(self) -> None:
        differing = self._differing()
        for section in self.sections.values():
            section.count(differing)


class _Section(QWidget):
    """A grid of labelled editors. With a title, it is folded behind a button."""

    def __init__(self, title: str, fields: Mapping[str, tuple[Setting, Editor]]) -> None:
        super().__init__()
        self._title, self._n_edited = title, 0
        self._editors = {name: editor for name, (_, editor) in fields.items()}
        lines: dict[str, list[str]] = {}
        for name, (one, editor) in fields.items():
            lines.setdefault(one.hints.get("row") or editor.title or one.title, []).append(name)
        self._lines = [
            (names, self._label(words), panel(row(*self._widgets(names), gap_px=6)))
            for words, names in lines.items()
        ]
        self._grid = QGridLayout()
        self._grid.setContentsMargins(0, 0, 0, 0)
        self._grid.setHorizontalSpacing(10)
        self._grid.setVerticalSpacing(6)
        for index in (1, 3):
            self._grid.setColumnStretch(index, 1)
        self._grid.setColumnMinimumWidth(2, _LABEL_SIZE_PX[0])
        body = panel(self._grid)
        for _, label, field in self._lines:
            label.setParent(body)
            field.setParent(body)
        self.fold = Button("", role="fold")
        self.fold.setAccessibleName(title)
        self.fold.setCheckable(True)
        self.setLayout(column(self.fold, body, gap_px=6))
        self.fold.setVisible(bool(title))
        body.setVisible(not title)
        self.fold.toggled.connect(body.setVisible)
        self.fold.toggled.connect(self._show_title)
        self._show_title()

    def count(self, edited: Collection[str]) -> None:
        self._n_edited = sum(name in edited for name in self._editors)
        self._show_title()

    def lay_out(self, hidden: Collection[str]) -> None:
        """Place the visible lines. Narrow ones pair up, so hiding one moves the others."""
        cell = 0
        for names, label, field in self._lines:
            shown = [name for name in names if name not in hidden]
            for name in names:
                self._editors[name].widget.setVisible(name in shown)
            for part in (label, field):
                self._grid.removeWidget(part)
                part.setVisible(bool(shown))
            if shown:
                narrow = len(shown) == 1 and self._editors[shown[0]].narrow
                cell += 0 if narrow else cell % 2
                line, place = cell // 2, 2 * (cell % 2)
                label.setIndent(8 if place else 0)
                self._grid.addWidget(label, line, place, Qt.AlignmentFlag.AlignTop)
                self._grid.addWidget(field, line, place + 1, 1, 1 if narrow else 3)
                cell += 1 if narrow else 2
        self.setHidden(not cell)

    def _widgets(self, names: Sequence[str]) -> list[tuple[QWidget, int]]:
        widgets = (self._editors[name].widget for name in names)
        return [(widget, max(widget.sizeHint().width(), 1)) for widget in widgets]

    @staticmethod
    def _label(words: str) -> Text:
        label = Text(words, "muted", wrap=True)
        label.setFixedWidth(_LABEL_SIZE_PX[0])
        label.setMinimumHeight(_LABEL_SIZE_PX[1])
        return label

    def _show_title(self) -> None:
        edited = f"  ({self._n_edited} changed)" if self._n_edited else ""
        self.fold.say(f"{'▾' if self.fold.isChecked() else '▸'}  {self._title}{edited}")


def _sections(settings: Mapping[str, Setting], *, folded: bool) -> dict[str, list[str]]:
    """Group the names under "" if they always show, or else under the title of their fold."""
    rare = {name: one for name, one in settings.items() if one.rare or not one.field.title}
    rare = dict(settings) if folded else rare
    groups = [one.group for one in rare.values()]
    sections = {"": [name for name in settings if name not in rare]}
    for name, one in rare.items():
        is_group = one.group and groups.count(one.group) > 1
        sections.setdefault(one.group if is_group else _OTHER, []).append(name)
    return dict(sorted(sections.items(), key=lambda section: section[0] == _OTHER))


def _has_focus(editor: Editor) -> bool:
    """Text that is being typed must not be rewritten when it happens to equal the default."""
    typed = [editor.widget, *editor.widget.findChildren(QLineEdit)]
    return any(isinstance(w, QLineEdit) and w.hasFocus() and w.isModified() for w in typed)


def editor_for(one: Setting, words: str | None = None) -> Editor:
    """Return the editor for a setting's type. `words` replace those around a number."""
    whole = TypeAdapter(one.field.rebuild_annotation()).json_schema()
    schema, optional = _resolved(whole, whole)
    unit = _UNITS.get(one.name.rpartition("_")[2], "")
    hint = words or one.hints.get("words")
    names = hint if isinstance(hint, Mapping) else {}
    unset = names.get("none", "Default" if optional else "None")
    kind, items = schema.get("type"), schema.get("prefixItems", ())
    if kind == "boolean" and not optional:
        box = QCheckBox()
        return Editor(box, box.isChecked, box.setChecked, [box.toggled], narrow=True)
    if kind == "boolean" or "enum" in schema:
        values = schema.get("enum", (True, False))
        options = [(names.get(value, str(value).capitalize()), value) for value in values]
        narrow = all(len(text) <= _NARROW_LETTERS for text, _ in options)
        return choice_editor(Choice([(unset, None)] * optional + options, wide=True), narrow=narrow)
    if kind in _NUMBERS and not optional:
        step = 1 if abs(one.field.default or 0) >= 5 else 0.1
        return _number_editor(schema, hint if isinstance(hint, str) else "{}" + unit, step)
    title = f"{one.title} ({unit.strip()})" if unit and one.field.title else ""
    if len(items) == 2 and all(_resolved(item, whole)[0].get("type") in _NUMBERS for item in items):
        return _range_editor(unset if optional else "", unset, title)
    line = entry(unset)
    empty: Any = None if optional else [] if kind == "array" else ""

    def get() -> Any:
        text = line.text().strip()
        if text.startswith(("[", "{")):
            with suppress(ValueError):  # Or else the setting's record refuses the text.
                return json.loads(text)
        if kind == "array" and text:
            return split_list(text, ";" if one.repeated else ",;")
        return text or empty

    def show(value: Any) -> None:
        line.setText(_as_text(value, "; " if one.repeated else ", "))
        # No value means no change, so an emptied field falls back on its default.
        line.setPlaceholderText(line.text() if optional and value is not None else unset)

    return Editor(line, get, show, [line.textChanged], kind in _NUMBERS, title)


def choice_editor(choice: Choice[Any], *, narrow: bool = False) -> Editor:
    return Editor(choice, lambda: choice.value, choice.choose, [choice.currentIndexChanged], narrow)


def split_list(text: str, separators: str = ",;") -> list[str]:
    """Split at the separators and line ends or, if there is no separator, at white space."""
    pattern = f"[{separators}\n]" if re.search(f"[{separators}]", text) else r"\s"
    return [part.strip() for part in re.split(pattern, text) if part.strip()]


class _NumberBox(NoWheel, QDoubleSpinBox):
    def textFromValue(self, v: float) -> str:
        return f"{v:g}"


def _number_editor(schema: Schema, words: str, step: float) -> Editor:
    box, whole = _NumberBox(), schema["type"] == "integer"
    box.setLocale(QLocale.c())
    box.setDecimals(0 if whole else 3)
    box.setSingleStep(1 if whole else step)
    least = 10 ** -box.decimals()
    box.setMinimum(schema.get("minimum", schema.get("exclusiveMinimum", -_UNBOUNDED) + least))
    box.setMaximum(schema.get("maximum", schema.get("exclusiveMaximum", _UNBOUNDED) - least))
    box.setMinimumWidth(90)
    box.setKeyboardTracking(False)  # Or a run would get each digit as it is typed.
    prefix, _, suffix = words.partition("{}")
    box.setPrefix(prefix)
    box.setSuffix(suffix)
    get = (lambda: round(box.value())) if whole else box.value
    return Editor(box, get, box.setValue, [box.valueChanged], narrow=len(words) <= _NARROW_LETTERS)


def _range_editor(no_start: str, no_end: str, title: str) -> Editor:
    ends = entry(no_start), entry(no_end)

    def get() -> list[str | None] | None:
        typed = [end.text().strip() or None for end in ends]
        return None if no_start and not any(typed) else typed

    def show(values: Sequence[float | None] | None) -> None:
        for end, value in zip(ends, values or (None, None), strict=True):
            end.setText(_as_text(value))

    widget = panel(row((ends[0], 1), Text("to", "muted"), (ends[1], 1), gap_px=8))
    return Editor(widget, get, show, [end.textChanged for end in ends], title=title)


def _as_text(value: Any, separator: str = ", ") -> str:
    parts = value if isinstance(value, list) else [] if value is None else [value]
    if any(isinstance(part, list | dict) for part in parts):
        return json.dumps(value)
    return separator.join(f"{part:g}" if isinstance(part, float) else str(part) for part in parts)


def _resolved(schema: Schema, whole: Schema) -> tuple[Schema, bool]:
    """Return a JSON schema without its reference and its null, and whether it allows null."""
    kinds = schema.get("anyOf", [schema])
    others = [kind for kind in kinds if kind.get("type") != "null"]
    only = others[0] if len(others) == 1 else {}
    defined = whole.get("$defs", {}).get(only.get("$ref", "").rpartition("/")[2], {})
    return {**defined, **only}, len(others) < len(kinds)
