"""Finding out whether a window can open. Qt aborts if it cannot, so another process tries."""

import os
import re
import subprocess
import sys
from importlib.util import find_spec

_TIMEOUT_S = 60
_PROBE = """
from PyQt5.QtGui import QFontDatabase
from PyQt5.QtWidgets import QApplication
from rolandic.app.gui.qt_plugins import find_plugins
find_plugins()
application = QApplication([])
print("fonts", len(QFontDatabase().families()))
"""
_NO_CORE_DUMP = "import resource; resource.setrlimit(resource.RLIMIT_CORE, (0, 0))"
_QT_PACKAGES = (
    "libgl1 libglib2.0-0 libfontconfig1 libdbus-1-3 libx11-xcb1 libxcb-icccm4 libxcb-image0 "
    "libxcb-keysyms1 libxcb-randr0 libxcb-render-util0 libxcb-shape0 libxcb-xfixes0 "
    "libxcb-xinerama0 libxkbcommon-x11-0"
)
_REINSTALL = "`pip install --force-reinstall PyQt5==5.15.11`"
_HEADLESS = "or run with --headless."
_NO_QT = (
    "A window needs PyQt5, which is not installed. Run `pip install PyQt5==5.15.11` "
    f"(on ARM Linux, which has no such wheel, see docs/install.md), {_HEADLESS}"
)


def display_problem() -> str | None:
    """Return None if a window can open, and otherwise the cause and the cure."""
    if find_spec("PyQt5") is None:
        return _NO_QT
    names = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    if sys.platform not in ("win32", "darwin") and not any(map(os.environ.get, names)):
        return f"There is no display. Start from a desktop or through `ssh -X`, {_HEADLESS}"
    fonts, log = _try_qt()
    return None if fonts is not None else explain_failure(log)


def count_fonts() -> int | None:
    """Return how many font families Qt finds, or None if it cannot start at all."""
    return _try_qt(*(["offscreen"] if sys.platform == "linux" else []))[0]


def explain_failure(log: str) -> str:
    """Turn what Qt wrote before it gave up into advice."""
    if missing := re.search(r"([\w.+-]+\.so[\d.]*): cannot open shared object", log):
        return (
            f"Qt needs the system library {missing[1]}, which is missing. Install it (on Debian "
            f"or Ubuntu: sudo apt install {_QT_PACKAGES}), {_HEADLESS}"
        )
    if "ImportError" in log or "ModuleNotFoundError" in log:
        return f"PyQt5 cannot be imported. Run {_REINSTALL}, {_HEADLESS}"
    if "could not connect to display" in log:
        display = os.environ.get("DISPLAY", "")
        return f'Qt cannot connect to display "{display}". Correct DISPLAY, {_HEADLESS}'
    if plugin := re.search(r'Qt platform plugin "([^"]*)"', log):
        return (
            f'Qt cannot load its platform plug-in "{plugin[1]}". Unset QT_QPA_PLATFORM and '
            f"QT_PLUGIN_PATH, or run {_REINSTALL}, {_HEADLESS}"
        )
    last_line = log.strip().rpartition("\n")[2]
    reason = last_line or "it crashed without a word, as PyQt5 5.15.12 does on Linux"
    return f"Qt cannot start ({reason}). Run {_REINSTALL}, {_HEADLESS}"


def _try_qt(platform: str | None = None) -> tuple[int | None, str]:
    environment = os.environ | {"QT_DEBUG_PLUGINS": "1"}
    if platform:
        environment["QT_QPA_PLATFORM"] = platform
    code = _PROBE if sys.platform == "win32" else _NO_CORE_DUMP + _PROBE
    try:
        done = subprocess.run(
            [sys.executable, "-P", "-c", code],
            env=environment,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=_TIMEOUT_S,
        )
    except subprocess.TimeoutExpired:
        return None, f"no answer in {_TIMEOUT_S} s"
    fonts = re.search(r"^fonts (\d+)", done.stdout, re.MULTILINE)
    return int(fonts[1]) if fonts else None, done.stderr
