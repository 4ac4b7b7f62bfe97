"""Messages across the window, with buttons that act on them, and the strip that holds them."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Literal

from PyQt5.QtCore import QEvent, QObject, Qt, pyqtSignal
from PyQt5.QtWidgets import QFrame, QLayout, QSizePolicy, QWidget

from rolandic.app.gui.widgets.controls import Button, Text, column, row, set_role
from rolandic.app.gui.wording import name_fields
from rolandic.core.session.settings import name_options

Tone = Literal["note", "warning", "alarm"]
Actions = Mapping[str, Callable[[], object]]

HAS_FIELDS = "has_fields"
"""The property of a window whose user fills in fields, and has typed no options."""

_MAX_ACTIONS = 4
_MAX_LETTERS = 900
_STRIP_PX, _SIDE_PX, _GAP_PX = 50, 14, 4
_REARRANGING = (QEvent.Type.LayoutRequest, QEvent.Type.Move, QEvent.Type.Resize)


class Banner(QFrame):
    """A note, warning or alarm, with a few buttons."""

    toggled = pyqtSignal()

    def __init__(self, page: QWidget | None = None) -> None:
        """It shows in the window's `BannerStrip` while `page` is in view.

        With no page it is for a layout, which suits only a text that comes with its view.
        """
        super().__init__(page)
        self.page = page
        self.words = Text(wrap=True)
        self.buttons = [Button("", partial(self._act, n)) for n in range(_MAX_ACTIONS)]
        self._actions: list[Callable[[], object]] = []
        layout = row((self.words, 1), *self.buttons, gap_px=8)
        layout.setContentsMargins(14, 6, 6, 6)
        for button in self.buttons:  # A longer text grows upward, and leaves them in place.
            layout.setAlignment(button, Qt.AlignmentFlag.AlignBottom)
        self.setLayout(layout)
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Preferred)
        self.words.setMinimumHeight(30)
        self.hide()
        if page is not None:  # A stack with no views yet is false.
            page.installEventFilter(self)

    def say(self, text: str, tone: Tone = "note", actions: Actions | None = None) -> None:
        """In a note, the last of the `actions` is the primary one."""
        actions = {"Dismiss": self.clear} if actions is None else actions
        has_fields = (window := self.window()) and window.property(HAS_FIELDS)
        text = name_fields(text) if has_fields else name_options(text)
        self.words.say(text if len(text) <= _MAX_LETTERS else text[:_MAX_LETTERS] + "…")
        set_role(self, tone)
        self._actions = list(actions.values())
        for button, words in zip(self.buttons, [*actions, *[""] * _MAX_ACTIONS], strict=False):
            button.say(words)
            button.setVisible(bool(words))
            is_next = tone == "note" and list(actions)[-1:] == [words] and words != "Dismiss"
            set_role(button, "primary" if is_next else "plain")
        self._place()
        self.toggled.emit()

    def clear(self) -> None:
        self.words.say("")
        self.hide()
        self.toggled.emit()

    def eventFilter(self, page: QObject | None, event: QEvent | None) -> bool:
        if event and event.type() in (QEvent.Type.Show, QEvent.Type.Hide):
            self._place()
        return False

    def _place(self) -> None:
        page, window = self.page, self.window()
        shown = bool(self.words.text()) and (page is None or page.isVisible())
        strip = window.findChild(BannerStrip) if page and window and shown else None
        if strip and self.isHidden():
            strip.add(self)
        self.setVisible(shown)
        if strip:
            strip.arrange()

    def _act(self, index: int) -> None:
        self._actions[index]()


class BannerStrip(QWidget):
    """Room for one banner along the foot of a window, so that no banner ever moves a button.

    Further banners pile up on the first, over the foot of the page.
    """

    def __init__(self, window: QWidget) -> None:
        super().__init__(window)
        self.setFixedHeight(_STRIP_PX)
        self._banners = column(gap_px=_GAP_PX)
        self._pile = QWidget(window)
        self._banners.setSizeConstraint(QLayout.SizeConstraint.SetNoConstraint)
        self._pile.setLayout(self._banners)
        self._pile.installEventFilter(self)
        self.installEventFilter(self)

    def add(self, banner: Banner) -> None:
        self._banners.removeWidget(banner)
        self._banners.insertWidget(0, banner)

    def arrange(self) -> None:
        room = self.geometry().adjusted(_SIDE_PX, 0, -_SIDE_PX, -2 * _GAP_PX)
        room.setTop(room.bottom() + 1 - max(self._banners.heightForWidth(room.width()), 0))
        self._pile.setGeometry(room)
        self._banners.activate()
        self._pile.raise_()

    def eventFilter(self, watched: QObject | None, event: QEvent | None) -> bool:
        if event and event.type() in _REARRANGING:
            self.arrange()
        return False
