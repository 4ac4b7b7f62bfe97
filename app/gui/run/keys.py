"""The keyboard during a run: the space bar pauses, and the arrows stand in for a simulated mind."""

from PyQt5.QtCore import QEvent, QObject, Qt, pyqtSignal
from PyQt5.QtGui import QKeyEvent
from PyQt5.QtWidgets import QWidget

from rolandic.core.session.commands import Intend

_DIRECTIONS: dict[int, tuple[int, int]] = {
    Qt.Key.Key_Left: (-1, 0),
    Qt.Key.Key_Right: (1, 0),
    Qt.Key.Key_Up: (0, 1),
    Qt.Key.Key_Down: (0, -1),
}


class RunKeys(QObject):
    """An event filter that turns the arrow keys and the space bar into signals."""

    intended = pyqtSignal(object)
    space = pyqtSignal()

    def __init__(self, view: QWidget, *others: QWidget) -> None:
        """Keys in the `others` count while `view` is in sight, and still reach them."""
        super().__init__(view)
        self._view = view
        self._held: set[int] = set()
        for widget in (view, *others):
            widget.installEventFilter(self)

    def eventFilter(self, watched: QObject | None, event: QEvent | None) -> bool:
        if event and event.type() == QEvent.Type.WindowDeactivate:
            self._hold(set())  # The release would go to another window.
        if not isinstance(event, QKeyEvent) or event.type() == QEvent.Type.ShortcutOverride:
            return False
        if not self._view.isVisible():
            return False
        key, pressed = event.key(), event.type() == QEvent.Type.KeyPress
        if key in _DIRECTIONS and not event.isAutoRepeat():
            self._hold(self._held | {key} if pressed else self._held - {key})
        elif key == Qt.Key.Key_Space and pressed and not event.isAutoRepeat():
            self.space.emit()
        return watched is self._view and (key in _DIRECTIONS or key == Qt.Key.Key_Space)

    def _hold(self, keys: set[int]) -> None:
        if keys != self._held:
            self._held = keys
            x, y = (float(sum(_DIRECTIONS[key][axis] for key in keys)) for axis in (0, 1))
            self.intended.emit(Intend((x, y) if keys else None))
