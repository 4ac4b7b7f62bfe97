"""A message across the window, with buttons that act on it."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Literal

from PyQt5.QtCore import pyqtSignal
from PyQt5.QtWidgets import QFrame, QSizePolicy

from rolandic.app.gui.widgets.controls import Button, Text, row, set_role
from rolandic.app.gui.wording import name_fields
from rolandic.core.session.settings import name_options

Tone = Literal["note", "warning", "alarm"]
Actions = Mapping[str, Callable[[], object]]

HAS_FIELDS = "has_fields"
"""The property of a window whose user fills in fields, and has typed no options."""

_MAX_ACTIONS = 4
_MAX_LETTERS = 900


class Banner(QFrame):
    """A note, warning or alarm, with a few buttons."""

    toggled = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self.words = Text(wrap=True)
        self.buttons = [Button("", partial(self._act, n)) for n in range(_MAX_ACTIONS)]
        self._actions: list[Callable[[], object]] = []
        layout = row((self.words, 1), *self.buttons, gap_px=8)
        layout.setContentsMargins(14, 8, 8, 8)
        self.setLayout(layout)
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Preferred)
        self.words.setMinimumHeight(30)
        self.hide()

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
        self.show()
        self.toggled.emit()

    def clear(self) -> None:
        self.words.say("")
        self.hide()
        self.toggled.emit()

    def _act(self, index: int) -> None:
        self._actions[index]()
