"""Locks on subjects' folders. The system releases them when a process ends, however it ends."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING

from rolandic.core.errors import InputError

if TYPE_CHECKING:
    from filelock import BaseFileLock

_LOCK_S = 30


@contextmanager
def subjects_locked(root: Path) -> Iterator[None]:
    """Keep other programs from making, erasing or beginning to use any subject's folder."""
    from filelock import FileLock

    with ExitStack() as stack:
        try:
            # A lab's accounts may share the data folder.
            stack.enter_context(FileLock(root / ".subjects.lock", timeout=_LOCK_S, mode=0o666))
        except TimeoutError as error:
            raise InputError(
                f"Another Rolandic has been erasing a subject in {root} for {_LOCK_S} s. "
                "Wait until it is done."
            ) from error
        except OSError:
            pass  # Where this cannot be written, no subject's folder can be made or removed.
        yield


def lock_in_use(folder: Path) -> "BaseFileLock":
    """Take the first free lock of a folder. Windows has no shared lock, so each user has one."""
    for number in count(1):
        with suppress(TimeoutError):
            return _acquired(folder / f".in-use-{number}.lock")
    raise AssertionError


def is_in_use(folder: Path) -> bool:
    try:
        for path in folder.glob(".*.lock"):
            if path.name != ".journal.lock":
                _acquired(path).release()
    except OSError:  # It is held, or is another account's and may be.
        return True
    return False


def _acquired(path: Path) -> "BaseFileLock":
    from filelock import FileLock

    lock = FileLock(path, timeout=0, mode=0o666, thread_local=False)
    lock.acquire()
    return lock
