"""Keeping the data folder private to its owner, or to the group that may write in it."""

import stat
from contextlib import suppress
from pathlib import Path

STUDIES = "(studies)"
"""The studies' folder in the data folder. No subject can have this name."""
EVALUATIONS = "(evaluations)"
"""The folder of `evaluate`'s reports. No subject can have this name either."""
AUTOSAVES = "(autosaves)"
"""The folder of protocols' unsaved edits."""
_OWN_FILES = ("journal.jsonl", ".in-use-1.lock", "models")


def make_data_folder(root: Path) -> None:
    """One that exists already is closed to other accounts only if it serves nothing else."""
    root.mkdir(stat.S_IRWXU, parents=True, exist_ok=True)
    with suppress(OSError):
        if root.stat().st_mode & ~_allowed(root) and all(map(_is_rolandics, root.iterdir())):
            _close(root, root)


def make_private_folder(folder: Path) -> None:
    """Make a subject's or a study's folder, and close it to other accounts."""
    root = folder.parent.parent if folder.parent.name == STUDIES else folder.parent
    make_data_folder(root)
    folder.mkdir(parents=True, exist_ok=True)
    with suppress(OSError):  # It is another account's, or its disk has no permissions.
        _close(folder, root)


def _allowed(root: Path) -> int:
    """A lab shares a data folder by letting its group write there."""
    is_shared = root.stat().st_mode & stat.S_IWGRP
    return ~(stat.S_IRWXO | (0 if is_shared else stat.S_IRWXG))


def _close(folder: Path, root: Path) -> None:
    mode = stat.S_IMODE(folder.stat().st_mode)
    if mode & ~_allowed(root) and not mode & stat.S_ISVTX:  # That marks a folder for everyone.
        folder.chmod(mode & _allowed(root))


def _is_rolandics(path: Path) -> bool:
    own = path.name in (STUDIES, EVALUATIONS, AUTOSAVES, "(profiles)", "rig.json", ".subjects.lock")
    return own or any((path / name).exists() for name in _OWN_FILES)
