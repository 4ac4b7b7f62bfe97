"""Adding Qt's plug-in folder to its library path."""

from pathlib import Path

import PyQt5
from PyQt5.QtCore import QCoreApplication


def find_plugins() -> None:
    """Call this before Qt starts. PyQt5 tells Qt its own folder in Latin-1, which has no 王."""
    folder = Path(PyQt5.__file__).with_name("Qt5") / "plugins"
    if folder.is_dir():  # A Qt that came with the system knows its own.
        QCoreApplication.addLibraryPath(str(folder))
