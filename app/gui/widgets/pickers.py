"""Controls and dialogs for picking a value, a row or a file, or for confirming with fields."""

from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Generic, TypeVar

from PyQt5.QtCore import Qt
from PyQt5.QtWidgets import (
    QButtonGroup,
    QDialog,
    QFileDialog,
    QLineEdit,
    QTreeWidget,
    QTreeWidgetItem,
    QWidget,
)

from rolandic.app.gui.widgets.controls import Button, Choice, Form, Text, column, row, set_tip

T = TypeVar("T")

ANY_FILE = "All files (*)"
_CLASS_FOLDERS = "Choose a folder that holds a folder of trials for each class"


class Tabs(QWidget, Generic[T]):
    """Rows of mutually exclusive toggle buttons."""

    def __init__(self, options: Mapping[T, str], per_row: int = 5) -> None:
        super().__init__()
        self.buttons = {value: Button(words) for value, words in options.items()}
        self._group = QButtonGroup(self)
        for button in (buttons := list(self.buttons.values())):
            button.setCheckable(True)
            self._group.addButton(button)
        lines = (buttons[first : first + per_row] for first in range(0, len(buttons), per_row))
        self.setLayout(
            column(*(row(*((b, 1) for b in line), gap_px=6) for line in lines), gap_px=6)
        )
        self.choose(next(iter(options)))

    @property
    def value(self) -> T:
        return next(value for value, button in self.buttons.items() if button.isChecked())

    def choose(self, value: T) -> None:
        self.buttons[value].setChecked(True)

    def on_change(self, action: Callable[[], None]) -> None:
        self._group.buttonToggled.connect(lambda _, down: action() if down else None)


class Table(QTreeWidget, Generic[T]):
    """A table with a row of plain text for each value."""

    def __init__(self, *headings: str) -> None:
        super().__init__()
        self.setHeaderLabels(headings)
        self.setRootIsDecorated(False)
        self.setUniformRowHeights(True)
        self.values: list[T] = []

    @property
    def chosen(self) -> T | None:
        rows = self.selectedIndexes()
        return self.values[rows[0].row()] if rows else None

    def fill(self, rows: Iterable[tuple[T, list[str]]], *, choose: bool = True) -> None:
        """Replace the rows, and with `choose` keep the same place chosen."""
        place = max(self.currentIndex().row(), 0)
        self.clear()
        self.values = []
        for value, cells in rows:
            self.values.append(value)
            self.addTopLevelItem(QTreeWidgetItem(cells))
        self.fit_columns()
        if choose:
            self.setCurrentItem(self.topLevelItem(place))

    def fit_columns(self) -> None:
        for index in range(self.columnCount() - 1):
            self.resizeColumnToContents(index)
            self.setColumnWidth(index, self.columnWidth(index) + 8)
        self.setColumnWidth(self.columnCount() - 1, 0)  # It stretches over what is left.


class FileChoice(QWidget):
    """A drop-down list of values, and a button that adds any file to it."""

    def __init__(
        self,
        options: Iterable[tuple[str, str | None]],
        title: str,
        pattern: str = ANY_FILE,
        *,
        folders: bool = False,
    ) -> None:
        """With `folders`, a second button adds a folder: no system's dialog picks either."""
        super().__init__()
        self.choice: Choice[str | None] = Choice(options, wide=True)
        self._title, self._pattern = title, pattern
        buttons = [Button("Browse…", self._browse)]
        if folders:
            buttons.append(folder_button("Folder…", self.choose))
        self.setLayout(row((self.choice, 1), *buttons, gap_px=6))

    def choose(self, value: str | Path | None) -> None:
        self.choice.choose(str(value) if value else None, Path(value or "").name)

    def _browse(self) -> None:
        if paths := ask_for_files(self, self._title, self._pattern):
            self.choose(paths[0])


def ask_for_files(
    parent: QWidget, title: str, pattern: str = ANY_FILE, *, many: bool = False
) -> list[Path]:
    if many:
        return [Path(name) for name in QFileDialog.getOpenFileNames(parent, title, "", pattern)[0]]
    name = QFileDialog.getOpenFileName(parent, title, "", pattern)[0]
    return [Path(name)] if name else []


def ask_for_new_file(parent: QWidget, title: str, suggested: Path) -> Path | None:
    """The name gets the suggested suffix. The dialog does not offer to overwrite a file."""
    suffix, option = suggested.suffix, QFileDialog.Option.DontConfirmOverwrite
    name = QFileDialog.getSaveFileName(parent, title, str(suggested), f"*{suffix}", options=option)[
        0
    ]
    return Path(name + suffix * (not name.lower().endswith(suffix))) if name else None


def ask_for_folder(parent: QWidget, title: str) -> Path | None:
    name = QFileDialog.getExistingDirectory(parent, title)
    return Path(name) if name else None


def folder_button(words: str, chosen: Callable[[Path], object]) -> Button:
    """Return a button that asks for a recording that is a folder."""

    def browse() -> None:
        if folder := ask_for_folder(button, _CLASS_FOLDERS):
            chosen(folder)

    button = Button(words, browse)
    set_tip(button, _CLASS_FOLDERS)
    return button


def ask(
    parent: QWidget,
    question: str,
    yes: str,
    *rows: tuple[str, QWidget],
    needed: tuple[QLineEdit | Choice[str], ...] = (),
) -> bool:
    """Return whether the answer was `yes`, which waits until the `needed` fields hold text."""
    dialog = QDialog(parent)
    dialog.setWindowTitle("Rolandic")
    dialog.setWindowFlag(Qt.WindowType.WindowStaysOnTopHint)  # Or the subject screen could hide it.
    dialog.setMinimumWidth(480)
    accept, cancel = Button(yes, dialog.accept, "primary"), Button("Cancel", dialog.reject)
    buttons = row(None, cancel, accept, gap_px=8)
    dialog.setLayout(column(Text(question, wrap=True), Form(*rows), buttons, margin_px=18))
    (accept if needed else cancel).setDefault(True)

    def enable() -> None:
        accept.setEnabled(
            all(
                (field.value if isinstance(field, Choice) else field.text()).strip()
                for field in needed
            )
        )

    for field in reversed(needed):
        field.setFocus()
        (field.currentTextChanged if isinstance(field, Choice) else field.textChanged).connect(
            enable
        )
    enable()
    accepted = bool(dialog.exec())
    dialog.deleteLater()
    return accepted
