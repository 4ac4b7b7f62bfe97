"""Erasure of a subject's data, in the data folder and in runs linked from outside it."""

import os
import shutil
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from rolandic.core.errors import InputError
from rolandic.core.files import delete
from rolandic.core.store.allocation import (
    Allocated,
    Erased,
    ProtocolSeen,
    StudyEvent,
    study_journal,
    study_journals,
)
from rolandic.core.store.entries import Enrolled, RunLinked, moved_away
from rolandic.core.store.ids import same_person
from rolandic.core.store.journal import Journal
from rolandic.core.store.subject import Subject, files_of, is_in_use, subjects_locked
from rolandic.core.win32 import can_write_in


@dataclass(frozen=True)
class Erasure:
    """What erasing a subject deletes, and what it cannot."""

    folder: Path
    """It is deleted whole. Its files are not listed, as the models could reveal a group."""
    recordings: tuple[Path, ...]
    outside: tuple[Path, ...]
    """The recordings, notes and reports that are not in the folder."""
    study_reports: tuple[Path, ...]
    """Folders of their studies' reports and tables, which hold their rows and can be made again."""
    unreachable: tuple[Path, ...]
    """Runs that were saved outside the data folder, and can no longer be read there."""

    donors: tuple[Path, ...] = ()
    """Recordings that a study's protocol names as donors."""

    @property
    def warnings(self) -> tuple[str, ...]:
        lost = (
            f"The run that was saved as {path} cannot be read there. Find and delete it yourself."
            for path in self.unreachable
        )
        needed = (
            f"{path.name} is a donor of sham feedback. Its study needs another before it goes on."
            for path in self.donors
        )
        return (*lost, *needed)

    def in_words(self) -> str:
        """Return the text of the confirmation."""
        words = [f"This deletes {self.folder}, with every recording, model, note and score in it."]
        if self.outside:
            words.append(f"{len(self.outside)} of their files elsewhere go too.")
        if self.study_reports:
            words.append("So do the folders of their studies' reports, with all that is in them.")
        return " ".join(words)


def plan_erasure(subject: Subject) -> Erasure:
    """Return what `erase` would do. Nothing is changed."""
    with subjects_locked(subject.folder.parent):
        return _plan(subject)


def _plan(subject: Subject) -> Erasure:
    if subject.folder.is_dir() and not can_write_in(subject.folder):
        raise InputError(f"Cannot write {subject.folder}, so nothing was erased. Make it writable.")
    if is_in_use(subject.folder):
        raise InputError(
            f'"{subject.id}" is in a run, a calibration or a session, so nothing was erased. '
            "End that first."
        )
    runs = {run.header.key: run.path for run in subject.run_files()}
    if _files_in(subject.folder) and not (runs or subject.journal.read() or subject.saved_models()):
        raise InputError(
            f"{subject.folder} holds no run, model or journal, so it is no subject's folder and "
            "is not erased. Check the data folder."
        )
    lost = moved_away(subject.journal.read(), subject.id)
    unreachable = [
        Path(link.path)
        for link in subject.journal.all(RunLinked)
        if link.run not in runs and link.run not in lost
    ]
    folder = subject.folder.resolve()
    elsewhere = [path for path in runs.values() if not path.resolve().is_relative_to(folder)]
    outside = [file for path in elsewhere for file in files_of(path)]
    reports = (journal.path.parent / "reports" for journal in _studies_of(subject))
    return Erasure(
        folder=subject.folder,
        recordings=tuple(runs.values()),
        outside=tuple(outside),
        study_reports=tuple(filter(Path.is_dir, reports)),
        unreachable=tuple(unreachable),
        donors=_donors_among(runs.values(), subject.folder.parent),
    )


def erase(subject: Subject) -> Erasure:
    """Delete a subject for good. A study keeps only their ID, group and stratum."""
    with subjects_locked(subject.folder.parent):
        erasure = _plan(subject)
        folders = (*erasure.study_reports, subject.folder)
        for enrolled in subject.journal.all(Enrolled):  # A merge may have left it only here.
            journal = study_journal(subject.folder.parent, enrolled.study)
            if enrolled.allocation and enrolled.allocation not in journal.read():
                journal.append(enrolled.allocation)
        for journal in _studies_of(subject):
            with journal.locked():
                # A copy of someone's folder is nobody in the study.
                drawn = any(same_person(e.subject, subject.id) for e in journal.all(Allocated))
                if drawn and all(entry.subject != subject.id for entry in journal.all(Erased)):
                    journal.append(Erased(subject=subject.id))
        inside = [file for folder in folders for file in _files_in(folder)]
        # The journal goes last, so that a second try still finds the linked runs.
        for file in sorted([*erasure.outside, *inside], key=lambda f: f == subject.journal.path):
            _delete(file)
        for folder in folders:
            shutil.rmtree(folder, ignore_errors=True)  # What is left holds no data.
    return erasure


def _donors_among(recordings: Iterable[Path], root: Path) -> tuple[Path, ...]:
    """Match donors by file name, since a protocol's paths are relative to its own folder."""
    latest = (journal.all(ProtocolSeen)[-1:] for journal in study_journals(root))
    groups = str([seen.protocol.get("groups") for one in latest for seen in one])
    return tuple(path for path in recordings if path.name in groups)


def _studies_of(subject: Subject) -> list[Journal[StudyEvent]]:
    root = subject.folder.parent
    named = {study_journal(root, entry.study).path for entry in subject.journal.all(Enrolled)}
    return [
        journal
        for journal in study_journals(root)
        if journal.path in named or any(e.subject == subject.id for e in journal.all(Allocated))
    ]


def _files_in(folder: Path) -> list[Path]:
    files = (Path(parent, name) for parent, _, names in os.walk(folder) for name in names)
    return [file for file in files if file.suffix != ".lock"]


def _delete(file: Path) -> None:
    try:
        delete(file)
    except OSError as error:
        raise InputError(
            f"Cannot delete {file}: {error.strerror}. Part of the subject's data is left. "
            "Close any program that holds the file, and erase them again."
        ) from error
