"""What the pointer and the wheel do on a page."""

from PyQt5.QtCore import QEvent, QPointF, Qt, pyqtSignal
from PyQt5.QtGui import QMouseEvent, QResizeEvent, QWheelEvent

from rolandic.app.gui import theme
from rolandic.app.gui.viewer.page_view import LABELS_PX, PageView

_CLICK_PX = 4
_NOTCH = 120
"""One click of a wheel, in Qt's eighths of a degree."""
_ZOOM_PER_NOTCH = 1.25
_PAGES_PER_NOTCH = 0.1


class InteractivePage(PageView):
    """Turns gestures into signals. It changes nothing itself."""

    moved = pyqtSignal(float, float)
    """With the start and the span that are asked for."""
    zoomed = pyqtSignal(float, float)
    """With a factor for the span, and the time that is to stay in place."""
    scaled, scrolled = pyqtSignal(int), pyqtSignal(int)
    placed, unmarked = pyqtSignal(float), pyqtSignal(float)
    marked = pyqtSignal(float, float)
    channel_clicked = pyqtSignal(str)
    hovered, resized = pyqtSignal(), pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self.setMouseTracking(True)
        self.marking = False
        """A plain drag marks, as one with Shift always does."""
        self._press: tuple[QPointF, float] | None = None
        self._drag_colour = ""
        self._dragging = False
        self._turned = 0

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        super().resizeEvent(event)
        self.resized.emit()

    def mousePressEvent(self, event: QMouseEvent | None) -> None:
        if event and self.contents:
            self._press, self._dragging = (event.localPos(), self.time_at(event.x())), False
            marks = self.marking or event.modifiers() & Qt.KeyboardModifier.ShiftModifier
            zooms = event.button() == Qt.MouseButton.RightButton
            self._drag_colour = theme.BLUE if zooms else theme.RED if marks else ""

    def mouseMoveEvent(self, event: QMouseEvent | None) -> None:
        if not (event and self.contents):
            return
        self.pointer = point = event.localPos()
        on_name = point.x() < LABELS_PX and self.trace_at(point.y()) is not None
        usual = Qt.CursorShape.SplitHCursor if self.marking else Qt.CursorShape.CrossCursor
        self.setCursor(Qt.CursorShape.PointingHandCursor if on_name else usual)
        if self._press:
            (pressed, pressed_s), span_s = self._press, self.contents.span_s
            self._dragging |= (point - pressed).manhattanLength() > _CLICK_PX
            if self._dragging and self._drag_colour:
                self.dragged = pressed_s, self.time_at(point.x()), self._drag_colour
            elif self._dragging and pressed.x() >= LABELS_PX:
                share = (point.x() - LABELS_PX) / self.area().width()
                self.moved.emit(pressed_s - share * span_s, span_s)
        self.hovered.emit()
        self.update()

    def mouseReleaseEvent(self, event: QMouseEvent | None) -> None:
        self.mouseMoveEvent(event)
        press, dragged, self._press, self.dragged = self._press, self.dragged, None, None
        if not (press and self.contents):
            return
        point, time_s = press
        if dragged and self._drag_colour == theme.RED:
            self.marked.emit(*dragged[:2])
        elif dragged:
            self.moved.emit(min(dragged[:2]), abs(dragged[1] - dragged[0]))
        elif self._dragging or self._drag_colour == theme.BLUE:
            return
        elif point.x() >= LABELS_PX:
            (self.unmarked if self._drag_colour else self.placed).emit(time_s)
        elif (trace := self.trace_at(point.y())) is not None:
            self.channel_clicked.emit(self.contents.traces[trace].channel)

    def leaveEvent(self, event: QEvent | None) -> None:
        self.pointer = None
        self.update()

    def wheelEvent(self, event: QWheelEvent | None) -> None:
        if not (event and self.contents):
            return
        across, along, x = event.angleDelta().x(), event.angleDelta().y(), event.position().x()
        start_s, span_s = self.contents.start_s, self.contents.span_s
        scales = event.modifiers() & Qt.KeyboardModifier.ControlModifier
        if abs(across) > abs(along) or event.modifiers() & Qt.KeyboardModifier.ShiftModifier:
            notches = max(across, along, key=abs) / _NOTCH
            self.moved.emit(start_s - notches * _PAGES_PER_NOTCH * span_s, span_s)
        elif scales or x < LABELS_PX:
            self._turned += along  # A touchpad sends parts of a notch.
            if whole := int(self._turned / _NOTCH):
                self._turned -= whole * _NOTCH
                (self.scaled if scales else self.scrolled).emit(-whole)
        else:
            self.zoomed.emit(_ZOOM_PER_NOTCH ** (-along / _NOTCH), self.time_at(x))
