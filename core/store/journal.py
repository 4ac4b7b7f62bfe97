"""An append-only file of dated entries, one line of JSON each."""

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Generic, TypeVar

from pydantic import Field, TypeAdapter, ValidationError

from rolandic.core.errors import InputError
from rolandic.core.record import Record, first_problem

if TYPE_CHECKING:
    from filelock import BaseFileLock

JOURNAL_VERSION = 3
_LOCK_S = 30


class JournalEntry(Record):
    """A dated entry. Each subclass has its own `kind`."""

    version: int = Field(default=JOURNAL_VERSION, le=JOURNAL_VERSION)
    time: datetime = Field(default_factory=lambda: datetime.now().astimezone())


E = TypeVar("E", bound=JournalEntry)
T = TypeVar("T", bound=JournalEntry)


class Journal(Generic[E]):
    """An ordered list of entries on disk, which several processes can append to."""

    def __init__(self, path: Path, entries: TypeAdapter[E]) -> None:
        self.path = path
        self._entries = entries

    def read(self) -> list[E]:
        """Return all entries. A line that a crash truncated was never acted on, and is skipped."""
        try:
            lines = self.path.read_bytes().splitlines() if self.path.exists() else []
        except OSError as error:
            raise InputError(f"Cannot read {self.path}: {error.strerror}. Check it.") from error
        entries = []
        for number, line in enumerate(lines, 1):
            try:
                entries.append(self._entries.validate_json(line))
            except ValidationError as error:
                if _is_whole(line):
                    raise InputError(
                        f"Line {number} of {self.path} was edited, or comes from a newer Rolandic "
                        f"({first_problem(error)}). Upgrade, or restore the file from a backup."
                    ) from error
        return entries

    def all(self, kind: type[T]) -> list[T]:
        return [entry for entry in self.read() if isinstance(entry, kind)]

    def append(self, entry: E) -> None:
        with self.locked(), self.path.open("ab+") as file:
            file.seek(max(file.tell() - 1, 0))
            new_line = b"" if file.read(1) in (b"", b"\n") else b"\n"
            file.write(new_line + entry.model_dump_json().encode() + b"\n")
            file.flush()
            os.fsync(file.fileno())

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Hold the write lock, so that what was read stays valid. It is reentrant."""
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            with _lock(self.path.absolute()):
                yield
        except TimeoutError as error:
            raise InputError(
                f"Another Rolandic has been writing {self.path} for {_LOCK_S} s. Close it."
            ) from error
        except OSError as error:
            raise InputError(
                f"Cannot write {self.path}: {error.strerror or error}. "
                "Free some space, or choose another folder."
            ) from error


@cache
def _lock(path: Path) -> "BaseFileLock":
    from filelock import FileLock

    return FileLock(path.with_name(f".{path.stem}.lock"), timeout=_LOCK_S)


def _is_whole(line: bytes) -> bool:
    try:
        json.loads(line)
    except ValueError:
        return False
    return True
