"""The protocol that is open in the window, and the signals of its edits."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from PyQt5.QtCore import QObject, pyqtSignal

from rolandic.app.gui.console_state import ConsoleState
from rolandic.core.study.document import ProtocolDocument
from rolandic.core.text import Place


class Draft(QObject):
    """What the editor's parts share. They change the document only through it."""

    edited = pyqtSignal()
    """The text has changed."""
    shown = pyqtSignal(object)
    """With the place whose form is to be made anew and shown; or None, for the text."""
    pilot_asked = pyqtSignal(str)
    """With the group whose donors are to be recorded."""

    document: ProtocolDocument

    def __init__(self, state: ConsoleState) -> None:
        super().__init__(state)
        self.state = state

    def put(self, place: Place, value: Any) -> None:
        with self.state.showing_errors():
            self.document.put(place, value)
        self.edited.emit()

    def change(self, edit: Callable[[], object], show: Place | None) -> None:
        """Make an edit that the open form does not show, and go to its place."""
        with self.state.showing_errors():
            edit()
            self.edited.emit()
            self.shown.emit(show)

    def table(self, place: Place) -> dict[str, Any]:
        """Return an empty one for anything that is no table."""
        return table if isinstance(table := self.document.get(place), dict) else {}

    def tables(self, place: Place) -> list[dict[str, Any]]:
        items = items if isinstance(items := self.document.get(place), list) else []
        return [item if isinstance(item, dict) else {} for item in items]

    def file_name(self, value: Any) -> Any:
        """Return a file that was picked as the protocol is to name it. Other values stay."""
        is_file = isinstance(value, str) and Path(value).is_absolute()
        return self.document.reference(Path(value)) if is_file else value
