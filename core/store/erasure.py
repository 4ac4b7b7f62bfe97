"""Erasing all that the data folder holds of one subject, or knows to be elsewhere."""

import os
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from rolandic.core.errors import InputError
from rolandic.core.store.allocation import Allocated, Erased, study_journals
from rolandic.core.store.entries import RunLinked, RunMoved
from rolandic.core.store.subject import Subject, files_of


@dataclass(frozen=True)
class Erasure:
    """What erasing a subject deletes, and what it cannot."""

    folder: Path
    """All in it goes. Its files are not listed, since the models could tell a blinded group."""
    recordings: tuple[Path, ...]
    outside: tuple[Path, ...]
    """The recordings, notes and reports that are not in the folder."""
    unreachable: tuple[Path, ...]
    """Runs that were saved outside the data folder, and can no longer be read there."""

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(
            f"The run that was saved as {path} cannot be read there. Find and delete it yourself."
            for path in self.unreachable
        )


def plan_erasure(subject: Subject) -> Erasure:
    """Return what `erase` would do. Nothing is changed."""
    runs = {run.header.key: run.path for run in subject.run_files()}
    if _files_in(subject.folder) and not (runs or subject.journal.read() or subject.models()):
        raise InputError(
            f"{subject.folder} holds no run, model or journal, so it is no subject's folder and "
            "is not erased. Check the data folder."
        )
    owners = {move.run: move.right_subject for move in subject.journal.all(RunMoved)}
    unreachable = [
        Path(link.path)
        for link in subject.journal.all(RunLinked)
        if link.run not in runs and owners.get(link.run, subject.id) == subject.id
    ]
    folder = subject.folder.resolve()
    elsewhere = [path for path in runs.values() if not path.resolve().is_relative_to(folder)]
    outside = [file for path in elsewhere for file in files_of(path)]
    return Erasure(subject.folder, tuple(runs.values()), tuple(outside), tuple(unreachable))


def erase(subject: Subject) -> Erasure:
    """Delete a subject for good. A study keeps only their ID, group and stratum."""
    erasure = plan_erasure(subject)
    with subject.in_session():
        for journal in study_journals(subject.folder.parent):
            with journal.locked():
                enrolled = any(entry.subject == subject.id for entry in journal.all(Allocated))
                if enrolled and all(entry.subject != subject.id for entry in journal.all(Erased)):
                    journal.append(Erased(subject=subject.id))
        # The journal goes last, so that a second try still finds the linked runs.
        inside = sorted(_files_in(subject.folder), key=lambda file: file == subject.journal.path)
        for file in (*erasure.outside, *inside):
            _delete(file)
    for folder, _, locks in os.walk(subject.folder, topdown=False):
        with suppress(OSError):  # What is left holds no data.
            for lock in locks:
                Path(folder, lock).unlink()
            Path(folder).rmdir()
    return erasure


def _files_in(folder: Path) -> list[Path]:
    files = (Path(parent, name) for parent, _, names in os.walk(folder) for name in names)
    return [file for file in files if file.suffix != ".lock"]


def _delete(file: Path) -> None:
    try:
        file.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(
            f"Cannot delete {file}: {error.strerror}. Part of the subject's data is left. "
            "Close any program that holds the file, and erase them again."
        ) from error
