"""A protocol's file while it is being written. Its text is the truth, mistakes and all."""

import codecs
import hashlib
import os
import stat
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

from pydantic_core import to_jsonable_python

from rolandic.core import toml_edits
from rolandic.core.errors import InputError
from rolandic.core.files import staged, write_new
from rolandic.core.session.initial_model import PRIOR, SELF_TRAINED
from rolandic.core.session.protocol import (
    SHIPPED,
    ProtocolStep,
    StudyProtocol,
    protocol_path,
    source_table,
)
from rolandic.core.session.protocol_steps import keys_of
from rolandic.core.session.protocol_v1 import ProtocolV1
from rolandic.core.session.settings import RunSettings
from rolandic.core.store.personal import field_in
from rolandic.core.text import (
    MAX_TOML_BYTES,
    Place,
    parse_toml,
    plain_key,
    read_text,
    reading,
    toml_fields,
)
from rolandic.core.toml_edits import value_at


class ChangedOnDiskError(InputError):
    """Something else has written the file since it was opened or saved."""


@dataclass
class ProtocolDocument:
    """The text of a protocol, the edits that can be undone, and the file that it came from."""

    text: str
    folder: Path
    """Where its file names start from."""
    path: Path | None = None
    """None until it has a file of its own. A shipped file is never its own."""
    _saved: tuple[str, bytes] = ("", b"")
    _undo: list[str] = field(default_factory=list)
    _redo: list[str] = field(default_factory=list)
    _typing_at: Place | None = None
    _parsed: tuple[str, dict[str, Any]] | None = None

    @classmethod
    def open(cls, path: Path) -> Self:
        path = protocol_path(path).absolute()
        text = read_text(path, max_bytes=MAX_TOML_BYTES, what="protocol")
        with reading(path, "protocol"):
            content = path.read_bytes()
        return cls(text, path.parent, None if _is_shipped(path) else path, (text, content))

    @classmethod
    def of_runs(cls, runs: Sequence[RunSettings], folder: Path) -> Self:
        """Return a protocol that checks the signal, and then has a step like each of these."""
        data = {"version": 2, "name": "A new study", "sessions": 1}
        data["source"] = source_table(runs[0].source)
        data["steps"] = [{"task": "signal-check"}, *map(_as_step, runs)]
        text = toml_edits.written(data)
        return cls(text, folder, None, (text, text.encode()))

    def as_first_version(self) -> StudyProtocol:
        old = parse_toml(self.text, self._name, ProtocolV1, "protocol")
        return StudyProtocol.model_validate(old.migrated(None))

    def converted(self) -> Self:
        """Return a file of version 1 as a new one of version 2, with its comments at the top."""
        data = self.as_first_version().model_dump(
            mode="json", exclude_unset=True, exclude_none=True
        )
        comments = "".join(f"{line}\n" for line in self.text.split("\n") if line.startswith("#"))
        return type(self)(comments + toml_edits.written({"version": 2} | data), self.folder)

    @property
    def _name(self) -> Path:
        return Path(self.path.name if self.path else "protocol.toml")

    @property
    def modified(self) -> bool:
        return self.text != self._saved[0]

    @property
    def saved_sha256(self) -> str:
        """Of its file, as that was when it was opened or saved."""
        return hashlib.sha256(self._saved[1]).hexdigest()

    @property
    def data(self) -> dict[str, Any]:
        """Its tables, with the keys that name fields in lower case. Bad TOML is refused."""
        if self._parsed is None or self._parsed[0] != self.text:
            self._parsed = self.text, toml_fields(self.text, self._name, StudyProtocol, "protocol")
        return self._parsed[1]

    @property
    def is_first_version(self) -> bool:
        with suppress(InputError):
            old_tables = self.get(("online",)) or self.get(("calibration",))
            first = 1 if old_tables and self.get(("steps",)) is None else 2
            return bool((self.get(("version",)) or first) == 1)
        return False

    def get(self, place: Place) -> Any:
        return value_at(self.data, place)

    def put(self, place: Place, value: Any) -> None:
        """Set a value, or with None remove it. Typing at one place is undone as a whole."""
        self.replace_text(toml_edits.put(self.text, place, value), place)

    def rename(self, place: Place, name: str) -> None:
        if name in self.get(place[:-1]):
            raise InputError(f'There is already a "{name}". Choose another name.')
        self.replace_text(toml_edits.rename(self.text, place, name))

    def add(self, place: Place, value: Any) -> None:
        """Insert an item in a list at this index, or add a value of this name."""
        if isinstance(index := place[-1], int):
            self._arrange(place, lambda order: order.insert(index, value))
        elif self.get(place) is not None:
            raise InputError(f'There is already a "{index}". Choose another name.')
        else:
            self.replace_text(toml_edits.put(self.text, place, value))

    def remove(self, place: Place) -> None:
        if isinstance(place[-1], int):
            self._arrange(place, lambda order: order.remove(place[-1]))
        else:
            self.replace_text(toml_edits.put(self.text, place, None))

    def duplicate(self, place: Place) -> None:
        self._arrange(place, lambda order: order.insert(order.index(place[-1]), place[-1]))

    def move(self, place: Place, by: int) -> None:
        def shift(order: list[Any]) -> None:
            index = order.index(place[-1])
            order.insert(max(index + by, 0), order.pop(index))

        self._arrange(place, shift)

    def replace_text(self, text: str, typing_at: Place | None = None) -> None:
        if text != self.text:
            if typing_at is None or typing_at != self._typing_at:
                self._undo.append(self.text)
            self.text, self._typing_at, self._redo = text, typing_at, []

    def can_undo(self, *, redo: bool = False) -> bool:
        return bool(self._redo if redo else self._undo)

    def undo(self, *, redo: bool = False) -> None:
        back, forth = (self._redo, self._undo) if redo else (self._undo, self._redo)
        if back:
            forth.append(self.text)
            self.text, self._typing_at = back.pop(), None

    def reference(self, file: Path) -> str:
        """Return the name by which it finds a file."""
        return _relative(file, self.folder) if self.path else str(file.absolute())

    def portable(self) -> StudyProtocol:
        """Return the protocol with its files' whole paths, so that it works from any folder."""
        text = (self.converted() if self.is_first_version else self)._renamed_files(str)
        return parse_toml(text, self._name, StudyProtocol, "protocol")

    def save(self, path: Path | None = None, *, overwrite: bool = False) -> None:
        """Write it all or nothing. Elsewhere, its files are named anew, and shipped ones copied."""
        if (path := path or self.path) is None or _is_shipped(path := path.absolute()):
            raise InputError("A shipped protocol cannot be changed. Save it in another folder.")
        if os.path.lexists(path):
            with reading(path, "protocol"):
                if not path.stat().st_mode & stat.S_IWUSR:
                    raise InputError(f"{path} is read-only. Save the protocol under another name.")
                if not overwrite and (path != self.path or path.read_bytes() != self._saved[1]):
                    raise ChangedOnDiskError(f"{path} holds changes that were not made here.")
        text = self.text
        if self.path is None or path.parent != self.folder:
            text = self._renamed_files(lambda file: _brought(file, path.parent))
        if len(content := self._encoded(text)) > MAX_TOML_BYTES:
            raise InputError("The protocol is over 1 MiB, and could not be read again. Shorten it.")
        with staged(path.resolve(), replace=True) as draft:
            draft.write_bytes(content)
            with suppress(OSError):  # It is new, or its drive has no permissions.
                draft.chmod(path.stat().st_mode)
        if text != self.text:  # The earlier texts have the old folder's names.
            self._undo, self._redo = [], []
        self.text, self.path, self.folder, self._saved = text, path, path.parent, (text, content)
        self._typing_at = None

    def _encoded(self, text: str) -> bytes:
        """An edited file becomes UTF-8, as TOML asks, and keeps its line ends."""
        saved, content = self._saved
        if text == saved:
            return content
        windows = b"\r\n" in content.replace(b"\0", b"")
        mark = codecs.BOM_UTF8 * content.startswith(codecs.BOM_UTF8)
        return mark + (text.replace("\n", "\r\n") if windows else text).encode()

    def _arrange(self, item: Place, change: Callable[[list[Any]], object]) -> None:
        items = self.get(item[:-1]) or []
        change(order := [*(items if isinstance(items, dict) else range(len(items)))])
        self.replace_text(toml_edits.arrange(self.text, item[:-1], order))

    def _renamed_files(self, name_of: Callable[[Path], str]) -> str:
        text, data = self.text, {}
        with suppress(InputError):  # What is no TOML stays as it is, to be mended later.
            data = self.data
        for place, name in _texts(data):
            is_fixed = Path(name).is_absolute() and self.path
            if _names_a_file(place, name, self.folder) and not is_fixed:
                new = name_of(self.folder / name)
                text = text if new == name else toml_edits.put(text, place, new)
        return text


def _as_step(run: RunSettings) -> dict[str, Any]:
    """Leave out the defaults, and what belongs to the present subject."""
    step = ProtocolStep(task=run.task_name)
    defaults = RunSettings().for_task(step.task).values()
    values = {
        name: value
        for name, value in run.values().items()
        if name in keys_of(step) - {"without"} and value not in (None, defaults[name])
    }
    if values.get("model") not in (PRIOR, SELF_TRAINED):
        values.pop("model", None)
    first_only = {"sessions": [1]} if run.fit else {}
    return {"task": step.task, **first_only, **to_jsonable_python(values)}


def _texts(value: Any, place: Place = ()) -> Iterator[tuple[Place, str]]:
    if isinstance(value, str):
        yield place, value
    elif isinstance(value, dict | list):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _texts(item, (*place, key))


def _names_a_file(place: Place, name: str, folder: Path) -> bool:
    match [plain_key(str(key)) for key in place]:
        case ["groups", _, "donors", *_] | ["screen", "recordings", _]:
            return True
        case ["steps" | "groups", _, *_, "model" | "prior"]:
            return name.lower() not in (PRIOR, SELF_TRAINED) and not field_in(name)
        case ["source", "spec" | "profile"]:
            return bool(Path(name).suffix) and os.path.isfile(folder / name)  # noqa: PTH113
    return False


def _brought(file: Path, folder: Path) -> str:
    """A shipped file is copied, since an upgrade may replace it."""
    if _is_shipped(file) and file.is_file():
        content, file = file.read_bytes(), folder / file.name
        if not (file.is_file() and file.read_bytes() == content):
            file = write_new(file, content, numbered=os.path.lexists(file))
    return _relative(file, folder)


def _relative(file: Path, folder: Path) -> str:
    """`..` leads up from where a linked folder really is."""
    inside = file.is_relative_to(folder) and ".." not in file.parts
    file, folder = (file, folder) if inside else (file.resolve(), folder.resolve())
    if os.path.splitdrive(file)[0] != os.path.splitdrive(folder)[0]:
        return str(file)
    return Path(os.path.relpath(file, folder)).as_posix()


def _is_shipped(path: Path) -> bool:
    """An editable install links each shipped file to the one in the sources."""
    homes = SHIPPED.resolve(), (SHIPPED / "__init__.py").resolve().parent
    return path.resolve().parent in homes
