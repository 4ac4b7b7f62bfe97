"""`rolandic doctor`: whether this computer is ready, and how to mend it."""

import shutil
import tempfile
from collections.abc import Callable
from pathlib import Path

from rolandic.app.cli import options
from rolandic.app.cli.terminal import show_result
from rolandic.core.errors import InputError

_ROOM_BYTES = 1 << 30


def doctor(data_dir: options.DataDir = None, as_json: options.Json = False) -> None:
    """Check liblsl, BrainFlow, Qt, fonts and the data folder, and say how to mend each."""
    checks: dict[str, Callable[[], str]] = {
        "liblsl": _liblsl,
        "BrainFlow": _brainflow,
        "Qt": _qt,
        "fonts": _fonts,
        "data folder": lambda: _data_folder(data_dir),
    }
    results = []
    for name, check in checks.items():
        try:
            results.append((name, True, check()))
        except InputError as error:
            results.append((name, False, str(error)))
    fields = {
        "ok": all(ok for _, ok, _ in results),
        "checks": [{"name": name, "ok": ok, "detail": detail} for name, ok, detail in results],
    }
    lines = (f"{'ok' if ok else 'PROBLEM':8}{name:13}{detail}" for name, ok, detail in results)
    show_result(fields, "\n".join(lines), as_json=as_json)


def _liblsl() -> str:
    from rolandic.core.acquisition.lsl.library import load_pylsl

    major, minor = divmod(load_pylsl().library_version(), 100)
    return f"version {major}.{minor}"


def _brainflow() -> str:
    from rolandic.core.hardware.boards import list_boards, load_brainflow

    return f"version {load_brainflow().BoardShim.get_version()}, {len(list_boards())} EEG boards"


def _qt() -> str:
    from rolandic.app.gui.probe import display_problem

    if problem := display_problem():
        raise InputError(problem)
    return "its platform plug-in loads, so a window can open"


def _fonts() -> str:
    from rolandic.app.gui.probe import count_fonts

    count = count_fonts()
    if count is None:
        raise InputError("They cannot be checked until Qt starts. Mend Qt first.")
    if not count:
        raise InputError(
            "Qt finds none, so windows would show no text. Install one "
            "(on Debian or Ubuntu: sudo apt install fonts-dejavu-core)."
        )
    return f"{count} families"


def _data_folder(data_dir: Path | None) -> str:
    from rolandic.core.store.store import data_folder

    folder = data_folder(data_dir)
    elsewhere = "choose another folder with --data-dir or ROLANDIC_DATA."
    try:
        existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
        tempfile.TemporaryFile(dir=existing).close()
        free = shutil.disk_usage(existing).free
    except OSError as error:
        raise InputError(
            f"{folder} cannot be written ({error.strerror}). Allow writing there, or {elsewhere}"
        ) from error
    if free < _ROOM_BYTES:
        raise InputError(
            f"{folder} has only {free / 1e6:.0f} MB free, and an hour of 64 channels at 500 Hz "
            f"takes about 500 MB. Free some space, or {elsewhere}"
        )
    return f"{folder} can be written, with {free / 1e9:.0f} GB free"
