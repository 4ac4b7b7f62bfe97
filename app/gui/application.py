"""The Qt application, with its handlers for interrupts and uncaught errors."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path

from PyQt5.QtCore import Qt, QTimer
from PyQt5.QtGui import QIcon
from PyQt5.QtWidgets import QApplication

from rolandic.app.gui.background import error_words
from rolandic.app.gui.qt_plugins import find_plugins
from rolandic.app.gui.theme import apply_theme
from rolandic.app.gui.window import OperatorWindow
from rolandic.core.interrupts import handling_interrupts


@cache
def application() -> QApplication:
    existing = QApplication.instance()
    if not isinstance(existing, QApplication):
        QApplication.setAttribute(Qt.ApplicationAttribute.AA_EnableHighDpiScaling)
        QApplication.setAttribute(Qt.ApplicationAttribute.AA_UseHighDpiPixmaps)
        # Qt 5 would round Windows' usual 150 % up to 200 %, and the window would not fit.
        QApplication.setHighDpiScaleFactorRoundingPolicy(
            Qt.HighDpiScaleFactorRoundingPolicy.PassThrough
        )
        find_plugins()
        existing = QApplication(["rolandic"])
    existing.setQuitOnLastWindowClosed(False)
    # Or Qt would close the windows at sign-out, and a run's question would wait for an answer.
    existing.setFallbackSessionManagementEnabled(False)
    existing.setWindowIcon(QIcon(str(Path(__file__).with_name("style") / "icon.svg")))
    apply_theme(existing)
    return existing


@contextmanager
def shown(window: OperatorWindow) -> Iterator[None]:
    """Show `window`. However the block ends, a run in progress is stopped and saved."""
    # Python sees a signal only between its own instructions, which the window's timers supply.
    with handling_interrupts(lambda *_: QTimer.singleShot(0, window.quit)):
        # Without a hook, PyQt aborts the process on any error in a slot.
        hook, sys.excepthook = (
            sys.excepthook,
            lambda _, error, __: window.show_error(error_words(error)),
        )
        try:
            window.show()
            yield
        finally:
            window.finish()
            sys.excepthook = hook
