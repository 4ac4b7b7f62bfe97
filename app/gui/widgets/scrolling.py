"""A frame for settings that may not fit a low screen."""

from PyQt5.QtCore import QSize, Qt
from PyQt5.QtWidgets import QLayout, QScrollArea

from rolandic.app.gui.widgets.controls import panel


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
