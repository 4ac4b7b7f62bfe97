"""A protocol's unsaved edits, kept in the data folder in case the console dies."""

import secrets
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Self

from filelock import FileLock

from rolandic.core.errors import InputError
from rolandic.core.files import delete, staged
from rolandic.core.record import Record
from rolandic.core.store.privacy import AUTOSAVES, make_private_folder
from rolandic.core.study.document import ProtocolDocument


class UnsavedEdits(Record):
    """An edited document's text, and the file that it came from."""

    time: datetime
    text: str
    folder: Path
    path: Path | None
    saved_sha256: str

    def restored(self) -> ProtocolDocument:
        """If its file has been changed meanwhile, saving asks before it replaces that."""
        with suppress(InputError):
            document = ProtocolDocument.open(self.path) if self.path else None
            if document and document.saved_sha256 == self.saved_sha256:
                document.replace_text(self.text)
                return document
        return ProtocolDocument(self.text, self.folder, self.path)


class Autosave:
    """The file of one document's edits. A lock, which dies with its console, says whose it is."""

    def __init__(self, data_dir: Path, name: str = "") -> None:
        self._path = data_dir / AUTOSAVES / f"{name or secrets.token_hex(6)}.json"
        self._lock = FileLock(self._path.with_suffix(".lock"), timeout=0, thread_local=False)

    @classmethod
    def claim(cls, data_dir: Path) -> tuple[Self, UnsavedEdits] | None:
        """Take over the newest one that no console holds."""
        found = []
        for path in data_dir.glob(f"{AUTOSAVES}/*.json"):
            with suppress(OSError, ValueError):  # It is gone, another account's, or not ours.
                (autosave := cls(data_dir, path.stem))._lock.acquire()
                found.append((autosave, UnsavedEdits.model_validate_json(path.read_bytes())))
        found.sort(key=lambda pair: pair[1].time)
        for autosave, _ in found[:-1]:
            autosave.release()
        return found[-1] if found else None

    def keep(self, document: ProtocolDocument) -> None:
        if not document.modified:
            self.drop()
            return
        with suppress(OSError):  # Writing the file will say what is wrong.
            make_private_folder(self._path.parent)
            self._lock.acquire()
        edits = UnsavedEdits(
            time=datetime.now().astimezone(),
            text=document.text,
            folder=document.folder,
            path=document.path,
            saved_sha256=document.saved_sha256,
        )
        with staged(self._path, replace=True) as draft:
            draft.write_text(edits.model_dump_json(), "utf-8")

    def release(self) -> None:
        """Leave the edits to the next console that looks."""
        self._lock.release(force=True)

    def drop(self) -> None:
        with suppress(OSError):  # At worst, the edits are offered once more.
            delete(self._path)
            self.release()
            self._path.with_suffix(".lock").unlink()
