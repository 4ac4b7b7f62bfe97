"""An append-only file of dated entries, one line of JSON each.

Beside its entry, a line holds the `id` of the entry that it came `after`, and a `check` of its own
text. So an entry counts once however often it is copied, two copies that have grown apart can be
joined, and a line that is damaged, edited or deleted is noticed, unless it was the last.
"""

import codecs
import hashlib
import json
import os
import re
import secrets
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from functools import cache, lru_cache
from itertools import zip_longest
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Generic, Literal, TypeVar

from pydantic import Field, TypeAdapter
from pydantic_core import from_json

from rolandic.core.errors import InputError
from rolandic.core.files import staged
from rolandic.core.masking import masked, unmasked
from rolandic.core.record import Record
from rolandic.core.store.privacy import make_private_folder

if TYPE_CHECKING:
    from filelock import BaseFileLock

JOURNAL_VERSION = 3
_LOCK_S = 30
_MOST_BYTES = 64 << 20
_UTF_16 = codecs.BOM_UTF16_LE
"""Windows PowerShell's `cat` writes this."""
_CUT = b" (cut short)"
"""Ends a line that a crash left unfinished, and that was therefore never acted on."""
_AROUND_A_LINE = b" \t\x1a\xef\xbb\xbf"
"""What editors and Windows' `copy` may add."""
_KIND = re.compile(rb'"kind": ?"([a-z-]{1,20})"')
_TYPED = re.compile(rb'"kind": ?"(note|withdrawn|excluded|moved|unblinding|erased)"')
"""What a person has entered. If it is cut short they must be told, as no session does it again."""
_ID = re.compile(rb'"id": ?"([0-9a-f]{16})"')


class JournalEntry(Record):
    """A dated entry. Each subclass has its own `kind`."""

    MASKED: ClassVar[tuple[str, ...]] = ()
    """The fields that could reveal a group. They are stored masked, at a length that cannot."""

    version: int = Field(default=JOURNAL_VERSION, le=JOURNAL_VERSION)
    id: str = Field(default_factory=lambda: secrets.token_hex(8))
    """An entry of version 2 has none, and gets the digest of its text."""
    time: datetime = Field(default_factory=lambda: datetime.now().astimezone())

    @property
    def masked_bytes(self) -> int:
        """Room enough for the masked fields, whichever group they are of."""
        return 0


E = TypeVar("E", bound=JournalEntry)
T = TypeVar("T", bound=JournalEntry)


@dataclass(frozen=True)
class Flaw:
    """A line that cannot be read, one that was edited, or one whose forerunner is gone."""

    kind: Literal["damaged", "edited", "deleted"]
    file: Path
    line: int
    mark: str
    """Identifies it, wherever its line may come to stand."""
    entry_kind: str = ""
    """That of a damaged line, if so much can be read."""

    def in_words(self) -> str:
        where = f"{self.line} of {self.file.parent.name}/{self.file.name}"
        if self.kind == "deleted":
            return f"An entry is missing before line {where}."
        if self.kind == "edited":
            return f"Line {where} has been changed."
        held = f' It held an entry of the kind "{self.entry_kind}".' * bool(self.entry_kind)
        return f"Line {where} cannot be read.{held}"


@dataclass(frozen=True)
class Contents(Generic[E]):
    """A journal's entries, each once and in order, and what is wrong with its files."""

    entries: tuple[E, ...]
    flaws: tuple[Flaw, ...]
    n_duplicates: int


class Journal(Generic[E]):
    """An ordered list of entries on disk, which several processes can append to.

    A copy beside it, such as `journal (2).jsonl` from another computer, is read as a part of it.
    """

    def __init__(
        self, path: Path, entries: TypeAdapter[E], masks: Callable[[E], bool] = lambda entry: True
    ) -> None:
        self.path = path
        self._entries, self._masks = entries, masks

    def contents(self) -> Contents[E]:
        try:
            files = tuple((path, _read(path)) for path in self._files())
        except OSError as error:
            raise InputError(f"Cannot read {self.path}: {error.strerror}. Check it.") from error
        return _contents(files, self._entries)

    def read(self) -> list[E]:
        """Return the entries that can be read. A study's audit tells of any that cannot."""
        return list(self.contents().entries)

    def all(self, kind: type[T]) -> list[T]:
        return [entry for entry in self.read() if isinstance(entry, kind)]

    def append(self, entry: E) -> None:
        with self.locked():
            stored = _masked(entry) if self._masks(entry) else entry.model_dump(mode="json")
            stored = json.loads(_as_line(stored))  # As it will be read back.
            stored["after"] = next((last.id for last in self.read()[-1:]), None)
            line = _as_line(stored | {"check": _digest(stored)})
            before = _read(self.path) if self.path.exists() else b""
            if before and len(before) != self.path.stat().st_size:
                with staged(self.path, replace=True) as draft:
                    draft.write_bytes(before)
            unended = (before + b" ").splitlines()[-1][:-1]
            ending = b"" if _parsed(unended.strip(_AROUND_A_LINE), self._entries) else _CUT
            with self.path.open("ab") as file:
                file.write((ending + b"\n") * bool(unended) + line + b"\n")
                file.flush()
                os.fsync(file.fileno())

    def beside(self, name: str) -> "Journal[E]":
        """Return a further file of this journal."""
        return Journal(self.path.with_stem(f"{self.path.stem}-{name}"), self._entries, self._masks)

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Hold the write lock, so that what was read stays valid. It is reentrant."""
        try:
            make_private_folder(self.path.parent)
            with _lock(self.path.absolute()):
                yield
        except TimeoutError as error:
            raise InputError(
                f"Another Rolandic has been writing {self.path} for {_LOCK_S} s. Close it."
            ) from error
        except OSError as error:
            raise InputError(
                f"Cannot write {self.path}: {error.strerror or error}. "
                "Make its folder writable, free some space, or choose another `data_dir=`."
            ) from error

    def _files(self) -> list[Path]:
        try:
            beside = list(self.path.parent.iterdir())
        except (FileNotFoundError, NotADirectoryError):
            return []
        stem, suffix = self.path.stem, self.path.suffix
        copies = (path for path in beside if path.suffix == suffix and path.name.startswith(stem))
        return sorted(copies, key=lambda path: (path != self.path, path))


def _read(path: Path) -> bytes:
    """Return a journal's content in UTF-8."""
    if path.stat().st_size > _MOST_BYTES:
        raise InputError(f"{path} is over {_MOST_BYTES >> 20} MB, and so no journal. Restore it.")
    content = path.read_bytes()
    return content.decode("utf-16", "replace").encode() if content.startswith(_UTF_16) else content


def _as_line(stored: dict[str, Any]) -> bytes:
    return json.dumps(stored, ensure_ascii=False, separators=(",", ":")).encode(errors="replace")


@cache
def _lock(path: Path) -> "BaseFileLock":
    from filelock import FileLock

    return FileLock(path.with_name(f".{path.stem}.lock"), timeout=_LOCK_S)


@dataclass(frozen=True)
class _Line:
    entry: Any
    digest: str
    """Of the entry alone, and so the same in every journal that holds it."""
    time_s: float
    after: str | None
    chained: bool
    edited: bool


class _NewerVersionError(Exception):
    pass


@lru_cache(maxsize=8)  # A run's start asks for the same journals many times.
def _contents(files: tuple[tuple[Path, bytes], ...], entries: TypeAdapter[Any]) -> Contents[Any]:
    lines: list[tuple[Path, int, _Line | bytes]] = []
    for path, content in files:
        texts = (content + b" ").splitlines()  # The last is what no line end has followed.
        for number, text in enumerate((text.strip(_AROUND_A_LINE) for text in texts), 1):
            try:
                line = _parsed(text, entries)
            except _NewerVersionError:
                raise InputError(
                    f"Line {number} of {path} comes from a newer Rolandic. Upgrade this one."
                ) from None
            is_cut = number == len(texts) or text.endswith(_CUT)
            if line or (_TYPED.search(text) if is_cut else text):
                lines.append((path, number, line or text.removesuffix(_CUT).strip(_AROUND_A_LINE)))
    whole = [line for _, _, line in lines if isinstance(line, _Line)]
    intact = {line.entry.id for line in whole if not line.edited}
    kept = [line for line in whole if not (line.edited and line.entry.id in intact)]
    ordered = _in_order(kept)
    return Contents(ordered, tuple(_flaws(lines, intact)), len(whole) - len(ordered))


def _in_order(lines: list[_Line]) -> tuple[Any, ...]:
    """Sort by time, but put no entry before the one that it came after: a clock may be set back."""
    times_s: dict[str | None, float] = {}
    places: dict[str, tuple[float, Any]] = {}
    time_s = -float("inf")
    for line in lines:
        time_s = max(line.time_s, times_s.get(line.after, time_s))
        if line.chained and line.after is None:  # The first line of another computer's journal.
            time_s = line.time_s
        time_s = times_s[line.entry.id] = places.setdefault(line.digest, (time_s, line.entry))[0]
    return tuple(entry for _, entry in sorted(places.values(), key=lambda place: place[0]))


def _flaws(lines: list[tuple[Path, int, _Line | bytes]], intact: set[str]) -> Iterator[Flaw]:
    known = {line.entry.id for _, _, line in lines if isinstance(line, _Line)}
    held = {(path, line.entry.id) for path, _, line in lines if isinstance(line, _Line)}
    follows_a_flaw = False
    for (path, number, line), following in zip_longest(lines, lines[1:]):
        if isinstance(line, bytes):
            kind, ids = _KIND.search(line), {one.decode() for one in _ID.findall(line)}
            if following and following[0] == path and isinstance(following[2], _Line):
                lost = following[2].after
                ids |= {lost} if lost and (path, lost) not in held else set()
            if ids and ids <= intact:  # A copy of the journal has it whole.
                continue
            mark = hashlib.sha256(line).hexdigest()
            yield Flaw("damaged", path, number, mark, kind[1].decode() if kind else "")
        elif line.edited and line.entry.id not in intact:
            yield Flaw("edited", path, number, line.digest)
        elif line.after and line.after not in known and not follows_a_flaw:
            known.add(line.after)
            yield Flaw("deleted", path, number, line.after)
        follows_a_flaw = isinstance(line, bytes) or line.edited


@lru_cache(maxsize=1 << 15)
def _parsed(text: bytes, entries: TypeAdapter[Any]) -> _Line | None:
    try:
        stored = from_json(text)  # It refuses more than 200 levels of nesting.
        if stored["version"] > JOURNAL_VERSION:
            raise _NewerVersionError
        check = stored.pop("check", None)
        digest, chained = _digest(stored), "after" in stored
        after = stored.pop("after", None)
        if "masked" in stored:
            stored |= json.loads(unmasked(_compact({"masked": stored.pop("masked")})))
        entry = entries.validate_python({"id": digest} | stored)
        own = _digest(entry.model_dump(mode="json"))
        edited = (chained or check is not None) and check != digest
        return _Line(entry, own, entry.time.timestamp(), after and str(after), chained, edited)
    except (ValueError, LookupError, TypeError, OverflowError, OSError, RuntimeError):
        return None


def _masked(entry: JournalEntry) -> dict[str, Any]:
    stored = entry.model_dump(mode="json")
    if not entry.MASKED:
        return stored
    text, room = _compact({name: stored.pop(name) for name in entry.MASKED}), entry.masked_bytes
    return stored | dict(json.loads(masked(text, -(-len(text) // room) * room)))


def _compact(stored: object) -> str:
    return json.dumps(stored, separators=(",", ":"))


def _digest(stored: object) -> str:
    return hashlib.sha256(json.dumps(stored, sort_keys=True).encode()).hexdigest()[:16]
