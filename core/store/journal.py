"""A file of dated entries that is only ever appended to, one line of JSON each."""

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
    """Something that happened. Each kind has a `kind` of its own."""

    version: int = Field(default=JOURNAL_VERSION, le=JOURNAL_VERSION)
    time: datetime = Field(default_factory=lambda: datetime.now().astimezone())


E = TypeVar("E", bound=JournalEntry)
T = TypeVar("T", bound=JournalEntry)


class Journal(Generic[E]):
    """Entries in the order that they were written, by this program or another at the same time."""

    def __init__(self, path: Path, entries: TypeAdapter[E]) -> None:
        self.path = path
        self._entries = entries

    def read(self) -> list[E]:
        """A line that a crash cut short was never acted on, and is passed over."""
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
        """Keep other programs from writing, so that what was read still holds. It can be nested."""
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
