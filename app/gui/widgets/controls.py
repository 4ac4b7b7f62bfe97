"""The basic widgets and layouts that pages are built from.

Qt reads text as markup wherever it can. Subject IDs and channel labels come from outside, so every
label, tooltip, button and question is made here, as plain text.
"""

import html
import time
from collections.abc import Callable, Iterable
from typing import ClassVar, Generic, TypeVar

from PyQt5.QtCore import QCoreApplication, QEvent, QPoint, QSize, Qt
from PyQt5.QtGui import QMouseEvent, QPainter, QPaintEvent, QWheelEvent
from PyQt5.QtWidgets import (
    QBoxLayout,
    QComboBox,
    QFormLayout,
    QFrame,
    QHBoxLayout,
    QLabel,
    QLayout,
    QLineEdit,
    QMessageBox,
    QPushButton,
    QScrollArea,
    QSpinBox,
    QStyledItemDelegate,
    QVBoxLayout,
    QWidget,
)

T = TypeVar("T")
Part = QWidget | QLayout | None
Placed = Part | tuple[Part, int]
"""A part, perhaps with its stretch factor. None is a stretch."""

ACTED = QEvent.Type(QEvent.registerEventType())
"""Tells a window that one of its buttons or fields is about to act."""

GAP_PX = 10
_MISCLICK_PX = 8
_MISCLICK_S = 0.8
"""A second click this soon, on another button in the same place, is ignored."""


class Text(QLabel):
    """A label that never reads its text as markup."""

    def __init__(self, text: str = "", role: str = "", *, wrap: bool = False) -> None:
        super().__init__()
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setWordWrap(wrap)
        self.say(text, role)

    def say(self, text: str, role: str = "") -> None:
        self.setText(text)
        set_role(self, role)


class ShortText(Text):
    """A one-line label that is elided in the middle, rather than widen the window."""

    def minimumSizeHint(self) -> QSize:
        return QSize(0, super().minimumSizeHint().height())

    def paintEvent(self, event: QPaintEvent | None) -> None:
        text = self.fontMetrics().elidedText(
            self.text(), Qt.TextElideMode.ElideMiddle, self.width()
        )
        with QPainter(self) as painter:
            painter.drawText(self.rect(), Qt.AlignmentFlag.AlignVCenter, text)


class Button(QPushButton):
    """A push button with plain text, which a click does not give the keyboard to."""

    last_click: ClassVar[tuple[object, QPoint, float] | None] = None
    """Of any button: which it was, where, and when."""

    def __init__(
        self, text: str, action: Callable[[], object] | None = None, role: str = ""
    ) -> None:
        super().__init__()
        self.say(text)
        set_role(self, role)
        # A clicked button would take the arrow keys and the space bar from the run.
        self.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.setCursor(Qt.CursorShape.PointingHandCursor)
        self.clicked.connect(lambda: _announce(self))
        if action:
            self.clicked.connect(lambda: _act(action))

    def say(self, text: str) -> None:
        self.setText(text.replace("&", "&&"))

    def mousePressEvent(self, event: QMouseEvent | None) -> None:
        """Ignore a second click on a button that the first has just put under the pointer."""
        if event is None:
            return
        which, place, now_s = (id(self), self.text()), event.globalPos(), time.monotonic()
        if Button.last_click:
            other, there, then_s = Button.last_click
            unmoved = (place - there).manhattanLength() <= _MISCLICK_PX
            if other != which and unmoved and now_s - then_s < _MISCLICK_S:
                return
        Button.last_click = which, place, now_s
        super().mousePressEvent(event)

    def mouseDoubleClickEvent(self, event: QMouseEvent | None) -> None:
        """Ignore it: its first click has already counted."""


class NoWheel:
    """A mixin that ignores the mouse wheel, so that scrolling past a field changes nothing."""

    def wheelEvent(self, event: QWheelEvent | None) -> None:
        if event:
            event.ignore()


class _WholeNumber(NoWheel, QSpinBox):
    pass


class Choice(NoWheel, QComboBox, Generic[T]):
    """A drop-down list of values, each shown by its words."""

    def __init__(self, options: Iterable[tuple[str, T]] = (), *, wide: bool = False) -> None:
        super().__init__()
        self.setItemDelegate(QStyledItemDelegate(self))
        self.setMaxVisibleItems(18)
        policy = QComboBox.SizeAdjustPolicy
        self.setSizeAdjustPolicy(
            policy.AdjustToMinimumContentsLengthWithIcon if wide else policy.AdjustToContents
        )
        self._options: list[tuple[str, T]] = []
        self.offer(options)

    def offer(self, options: Iterable[tuple[str, T]], *, keep: bool = False) -> None:
        """Replace the list, silently. The choice stays if it is still there, or with `keep`."""
        chosen = self._options[self.currentIndex() :][:1]
        self._options = list(options)
        if keep and chosen and all(value != chosen[0][1] for _, value in self._options):
            self._options += chosen
        self.blockSignals(True)
        self.clear()
        self.addItems(words for words, _ in self._options)
        values = [value for _, value in self._options]
        if chosen and chosen[0][1] in values:
            self.setCurrentIndex(values.index(chosen[0][1]))
        self.blockSignals(False)

    @property
    def value(self) -> T:
        return self._options[self.currentIndex()][1]

    def choose(self, value: T, words: str | None = None) -> None:
        """Select `value`, adding it to the list if it is not there."""
        values = [option for _, option in self._options]
        if value not in values:
            values.append(value)
            self._options.append((words or str(value), value))
            self.addItem(self._options[-1][0])
        self.setCurrentIndex(values.index(value))

    def on_change(self, action: Callable[[], None]) -> None:
        self.currentIndexChanged.connect(lambda: action())


class Card(QFrame):
    """A panel with a heading, to the right of which stand its `tools`."""

    def __init__(self, heading: str, *parts: Placed, tools: Iterable[QWidget] = ()) -> None:
        super().__init__()
        set_role(self, "card")
        self.heading = Text(heading, "heading")
        head = [row(self.heading, None, *tools, gap_px=6)] if heading else []
        self.setLayout(column(*head, *parts, gap_px=8, margin_px=12))


class Form(QFormLayout):
    """Rows of a name and a field, any of which can be hidden."""

    def __init__(self, *rows: tuple[str, QWidget]) -> None:
        super().__init__()
        self.setContentsMargins(0, 0, 0, 0)
        self.setHorizontalSpacing(14)
        # A hidden row keeps its spacing, so each field brings its own.
        self.setVerticalSpacing(0)
        self.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
        self._rows = {}
        for words, field in rows:
            name, holder = Text(words, "muted"), panel(row(field))
            name.setMinimumSize(76, 39)
            holder.setContentsMargins(0, 4, 0, 4)
            field.setAccessibleName(words)
            self.addRow(name, holder)
            self._rows[field] = name, holder

    def show_rows(self, visible: bool, *fields: QWidget) -> None:
        for field in fields:
            for widget in self._rows[field]:
                widget.setVisible(visible)


def row(*parts: Placed, gap_px: int = GAP_PX, margin_px: int = 0) -> QBoxLayout:
    return _filled(QHBoxLayout(), parts, gap_px, margin_px)


def column(*parts: Placed, gap_px: int = GAP_PX, margin_px: int = 0) -> QBoxLayout:
    return _filled(QVBoxLayout(), parts, gap_px, margin_px)


def panel(layout: QLayout, role: str = "") -> QFrame:
    frame = QFrame()
    set_role(frame, role)
    frame.setLayout(layout)
    return frame


def number(low: int, high: int, value: int, suffix: str = "") -> QSpinBox:
    box = _WholeNumber()
    box.setRange(low, high)
    box.setValue(value)
    box.setSuffix(suffix)
    return box


def entry(hint: str) -> QLineEdit:
    field = QLineEdit()
    field.setPlaceholderText(hint)
    field.returnPressed.connect(lambda: _announce(field))
    return field


def set_role(widget: QWidget, role: str) -> None:
    """Give a widget one of the style sheet's roles."""
    if role and widget.property("role") != role:
        widget.setProperty("role", role)
        for styled in (widget, *widget.findChildren(QLabel)):
            if style := styled.style():
                style.unpolish(styled)
                style.polish(styled)


def set_tip(widget: QWidget, text: str) -> None:
    widget.setToolTip(plain_tip(text))


def plain_tip(text: str) -> str:
    """Tooltips have no plain format, so the text is escaped."""
    return f"<qt>{html.escape(text)}</qt>" if text else ""


def confirm(parent: QWidget, question: str, yes: str, no: str) -> bool:
    return choose(parent, question, yes, no) == yes


def choose(parent: QWidget, question: str, *answers: str) -> str:
    """Return the answer that was clicked. The last is the default, and changes nothing."""
    box = QMessageBox(parent)
    box.setWindowTitle("Rolandic")
    box.setWindowFlag(Qt.WindowType.WindowStaysOnTopHint)  # Or the subject screen could hide it.
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setText(question)
    roles = QMessageBox.ButtonRole
    buttons = {box.addButton(answer, roles.AcceptRole): answer for answer in answers[:-1]}
    box.setDefaultButton(box.addButton(answers[-1], roles.RejectRole))
    box.exec()
    return next(
        (words for one, words in buttons.items() if one is box.clickedButton()), answers[-1]
    )


def _act(action: Callable[[], object]) -> None:
    action()


def _announce(widget: QWidget) -> None:
    """A tab or a fold is no action: it may only show the field that an error names."""
    if not (isinstance(widget, Button) and widget.isCheckable()):
        QCoreApplication.sendEvent(widget.window(), QEvent(ACTED))


def _filled(layout: QBoxLayout, parts: Iterable[Placed], gap_px: int, margin_px: int) -> QBoxLayout:
    layout.setSpacing(gap_px)
    layout.setContentsMargins(margin_px, margin_px, margin_px, margin_px)
    for placed in parts:
        part, share = placed if isinstance(placed, tuple) else (placed, 0)
        if isinstance(part, QWidget):
            layout.addWidget(part, share)
        elif part is None:
            layout.addStretch(share or 1)
        else:
            layout.addLayout(part, share)
    return layout


class Scrolling(QScrollArea):
    """A frame that scrolls on a screen too low for its layout, and is never too narrow for it."""

    def __init__(self, layout: QLayout) -> None:
        super().__init__()
        self.setWidgetResizable(True)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        layout.setContentsMargins(0, 0, 4, 0)  # Clear of the scroll bar.
        self.setWidget(panel(layout))

    def minimumSizeHint(self) -> QSize:
        content = self.widget()
        return QSize(
            content.minimumSizeHint().width() if content else 0, super().minimumSizeHint().height()
        )
