"""Whether this computer is ready for a run, and how to mend it."""

import shutil
from collections.abc import Callable, Mapping
from pathlib import Path

from rolandic.core.errors import InputError
from rolandic.core.files import nearest_existing
from rolandic.core.record import Record
from rolandic.core.win32 import write_trial_file

_ROOM_BYTES = 1 << 30

Check = Callable[[], str]
"""Returns what it found, or raises `InputError` with the cure."""


class CheckResult(Record):
    """What one check found."""

    name: str
    ok: bool
    detail: str


class Readiness(Record):
    """All the checks, and whether each passed."""

    ok: bool
    checks: tuple[CheckResult, ...]


def check_readiness(data_dir: Path | None, window: Mapping[str, Check] | None = None) -> Readiness:
    """`window` holds the further checks of whoever opens one."""
    checks: dict[str, Check] = {
        "liblsl": _liblsl,
        "BrainFlow": _brainflow,
        **(window or {}),
        "data folder": lambda: _data_folder(data_dir),
    }
    results = []
    for name, check in checks.items():
        try:
            results.append(CheckResult(name=name, ok=True, detail=check()))
        except InputError as error:
            results.append(CheckResult(name=name, ok=False, detail=str(error)))
    return Readiness(ok=all(result.ok for result in results), checks=results)


def _liblsl() -> str:
    from rolandic.core.devices.sources.discovery import load_pylsl

    major, minor = divmod(load_pylsl().library_version(), 100)
    return f"version {major}.{minor}"


def _brainflow() -> str:
    from rolandic.core.hardware.boards import list_boards, load_brainflow

    return f"version {load_brainflow().BoardShim.get_version()}, {len(list_boards())} EEG boards"


def _data_folder(data_dir: Path | None) -> str:
    from rolandic.core.store.store import data_folder

    folder = data_folder(data_dir)
    elsewhere = "choose another folder with `data_dir=` or ROLANDIC_DATA."
    try:
        existing = nearest_existing(folder)
        write_trial_file(existing)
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
