"""The colours and type of every window.

The signal colours are Okabe and Ito's, which colour-blind people can tell apart.
"""

from pathlib import Path
from string import Template

from PyQt5.QtGui import QColor, QFont, QPalette
from PyQt5.QtWidgets import QApplication

from rolandic.core.signal.quality import Quality
from rolandic.core.tasks.frame import Outcome

BACKDROP = "#0b0e13"
WINDOW = "#10141b"
CARD = "#181e28"
RAISED = "#222a37"
LINE = "#2e3848"
TEXT = "#e8edf4"
MUTED = "#93a0b4"
FAINT = "#5a677a"

BLUE = "#56b4e9"
GREEN = "#2fc79a"
YELLOW = "#f0e442"
ORANGE = "#e69f00"
RED = "#ee6a35"
PINK = "#cc79a7"

SERIES = (BLUE, ORANGE, GREEN, PINK, YELLOW, RED)
QUALITY: dict[str, str] = {
    Quality.GOOD: GREEN,
    Quality.MAINS: YELLOW,
    Quality.NOISY: ORANGE,
    Quality.FLAT: MUTED,
    Quality.RAILED: RED,
    Quality.INVALID: PINK,
}
OUTCOME = {
    Outcome.HIT: GREEN,
    Outcome.MISS: RED,
    Outcome.TIMEOUT: YELLOW,
    Outcome.VOID: FAINT,
    Outcome.PLAYED: BLUE,
    None: BLUE,
}

_FAMILIES = ["Segoe UI", "Helvetica Neue", "Inter", "Noto Sans", "Liberation Sans"]


def colour(name: str, opacity: float = 1.0) -> QColor:
    result = QColor(name)
    result.setAlphaF(opacity)
    return result


def font(size_px: float, *, bold: bool = False) -> QFont:
    result = QFont(_FAMILIES[0])
    result.setFamilies(_FAMILIES)
    result.setStyleHint(QFont.StyleHint.SansSerif)
    result.setPixelSize(max(round(size_px), 1))
    result.setBold(bold)
    return result


def apply_theme(application: QApplication) -> None:
    application.setStyle("Fusion")
    application.setFont(font(13))
    palette = QPalette(QColor(RAISED), QColor(WINDOW))
    palette.setColor(QPalette.ColorRole.Base, QColor(WINDOW))
    palette.setColor(QPalette.ColorRole.Highlight, QColor(BLUE))
    palette.setColor(QPalette.ColorRole.HighlightedText, QColor(BACKDROP))
    application.setPalette(palette)
    folder = Path(__file__).with_name("style")
    sheet = Template((folder / "theme.qss").read_text(encoding="utf-8"))
    application.setStyleSheet(sheet.substitute(globals(), FOLDER=folder.as_posix()))
