"""One subject's folder: their runs, notes and journal, and the locks that protect it.

The system releases a lock when its process ends, however it ends.
"""

import os
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass
from datetime import datetime
from glob import escape
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from rolandic.core.decoding.classes import Slot
from rolandic.core.errors import InputError
from rolandic.core.files import staged
from rolandic.core.io.marks import marks_path
from rolandic.core.io.run_file.run_log import RunHeader, StudyStamp
from rolandic.core.io.run_file.run_reader import RunFile, open_run
from rolandic.core.io.run_file.summary import Summary
from rolandic.core.signal.channels import normalise_label
from rolandic.core.store.allocation import Allocated, is_unblinded, study_journal, study_journals
from rolandic.core.store.blinding import BlindingFilter
from rolandic.core.store.entries import (
    Enrolled,
    KeptWithout,
    Promotion,
    RunExcluded,
    RunLinked,
    RunMoved,
    RunRecorded,
    SubjectEntry,
    moved_away,
    submissions,
)
from rolandic.core.store.ids import known_spelling, subject_ids
from rolandic.core.store.journal import JournalEntry
from rolandic.core.store.models import Lineage, ModelFolder, StoredModel, slot_of
from rolandic.core.store.privacy import make_data_folder, make_private_folder
from rolandic.core.store.visible_run import VisibleRun
from rolandic.core.text import decoded

E = TypeVar("E", bound=JournalEntry)

_REPORT_MARK = b"default-src 'none'; img-src data:; style-src 'unsafe-inline'"
"""The security policy that has headed each of Rolandic's pages since version 1."""
if TYPE_CHECKING:
    from filelock import BaseFileLock

_LOCK_S = 30
_IN_SESSION: ContextVar[Path | None] = ContextVar("in_session", default=None)


@dataclass(frozen=True)
class StoredRun:
    """A recording in a subject's folder, with its score and its note."""

    path: Path
    started: datetime
    task: str
    simulated: bool
    summary: Summary
    note: str
    key: str
    study: StudyStamp | None = None
    excluded: str = ""
    """The reason, if it is excluded."""
    model_of: tuple[str, ...] = ()
    """The other subjects whose runs, moved to them since, its model was trained on."""
    run_notes: tuple[tuple[float, str], ...] = ()
    """The time and the text of those typed during it, which are in the recording."""


class Subject(ModelFolder):
    """One subject's folder."""

    titles: Mapping[tuple[str, int, int], str] = {}
    """What a retitled step is called in the results, by its study, session and place."""

    @property
    def id(self) -> str:
        return self.folder.name

    def create(self) -> None:
        """Make their folder, before anything is written to it."""
        with self.in_use():
            pass

    @contextmanager
    def in_use(self) -> Iterator[None]:
        """Make their folder, and lock it against erasure. The lock is shared.

        If another process has just made it under another spelling of the ID, that one is used.
        """
        root = self.folder.parent
        try:
            make_data_folder(root)
            with subjects_locked(root):
                self.folder = root / known_spelling(self.id, subject_ids(root))
                make_private_folder(self.folder)
                lock = lock_in_use(self.folder)
        except OSError as error:
            raise self._unwritable(error) from error
        try:
            yield
        finally:
            lock.release()

    def _unwritable(self, error: OSError) -> InputError:
        return InputError(
            f"Cannot write {self.folder}: {error.strerror}. "
            "Make it writable, or choose another data folder."
        )

    def recording_name(self, task: str, started: datetime) -> Path:
        """Return the name of a new recording, which still needs its number."""
        day = started.date().isoformat()
        return self.folder / day / f"{self.id}_{day}_{task}.xdf"

    def retired_names(self) -> set[str]:
        """Return the file names that a lab's notes or a backup may still use for earlier runs."""
        studied = {Path(run.path).name for run in self.journal.all(RunRecorded)}
        return studied | {move.name for move in self.journal.all(RunMoved)}

    def run_files(self, *, latest_first: bool = False) -> Iterator[RunFile]:
        """Yield their runs that can be read: those in the folder, and those linked from outside.

        Of a run's copies, only the one that the journal names is given, or else the largest.
        """
        entries = self.journal.read()
        lost = moved_away(entries, self.id)
        links = [entry for entry in entries if isinstance(entry, RunLinked)]
        linked_keys, inside = {link.run for link in links}, set(self.folder.glob("*/*.xdf"))
        days = {Path(link.path): link.run[:10] for link in links}
        days |= {path: path.parent.name for path in sorted(inside)}
        listed = {self.folder / e.path for e in entries if isinstance(e, RunRecorded)}
        there, seen = list(filter(os.path.exists, days)), set()
        paths = sorted(there, key=lambda p: (p not in listed, -p.stat().st_size, len(p.name)))
        if latest_first:  # Sorted without opening any, since a subject may have hundreds.
            paths = sorted(there, key=lambda path: (days[path], path.stat().st_mtime), reverse=True)
        for path in {path.resolve(): path for path in paths}.values():
            try:
                run = open_run(path)
            except InputError:
                continue
            # Someone else's run may have taken the name of a linked one.
            key = run.header.key
            if (path in inside or key in linked_keys) and key not in lost and key not in seen:
                seen.add(key)
                yield run

    def runs(self) -> list[StoredRun]:
        """Return the runs that can be read, oldest first."""
        runs, entries, lineage = [], self.journal.read(), Lineage(self)
        lost = list(moved_away(entries, self.id).values())
        lost = lost and BlindingFilter(self.blinded).traceable(lost)
        about = defaultdict[str, list[SubjectEntry]](list)
        for entry in entries:
            if isinstance(entry, RunRecorded | RunExcluded):
                about[entry.run].append(entry)
            elif isinstance(entry, Promotion) and entry.runs:
                about[entry.runs[0]].append(entry)
        for file in map(self._retitled, self.run_files()):
            try:
                blinding = self.blinding_of(file.header)
                run = VisibleRun.of(file, blinding, self.folder, about[file.header.key])
            except InputError:
                continue
            runs.append(
                StoredRun(
                    path=run.path,
                    started=run.header.started,
                    task=run.summary.task,
                    simulated=run.summary.simulated,
                    summary=run.summary,
                    note=_read_note(_note_file(run.path)),
                    key=run.header.key,
                    study=run.header.study,
                    excluded=run.excluded,
                    model_of=_model_of(file.header, lost, lineage),
                    run_notes=run.notes,
                )
            )
        return sorted(runs, key=lambda run: run.started)

    def open_run(self, run: StoredRun) -> VisibleRun:
        """Open one of `runs`, without scoring it again."""
        file = self._retitled(open_run(run.path))
        return VisibleRun(file, self.blinding_of(file.header), self.id, run.summary, run.excluded)

    def _retitled(self, file: RunFile) -> RunFile:
        stamp = file.header.study
        if stamp and (title := self.titles.get((stamp.study, stamp.session, stamp.step))):
            file.header = file.header.model_copy(update={"study": stamp.replace(title=title)})
        return file

    def models(self) -> list[StoredModel]:
        """Return the saved models that may be seen, oldest first."""
        return BlindingFilter(self.blinded).select(self.saved_models())

    def has_model(self, *, simulated: bool) -> bool:
        """Under blinding only a calibration counts: a run's model is kept by its true results."""
        if self.blinded:
            made = submissions(self.journal.read()).values()
            fitted = (slot_of(Path(one.model)) for one in made if one.promoted and not one.adapted)
            return any(is_simulated == simulated for _, is_simulated in fitted)
        return any(self.current_or_none(slot, simulated=simulated) for slot in Slot)

    def entries(self) -> list[SubjectEntry]:
        """Return as much of the journal as may be seen."""
        return BlindingFilter(self.blinded).select(self.journal.read())

    def entries_of(self, kind: type[E]) -> list[E]:
        return [entry for entry in self.entries() if isinstance(entry, kind)]

    def blinding_of(self, header: RunHeader) -> BlindingFilter:
        """A moved run keeps the group, and so the blinding, of the subject it was recorded as."""
        stamp = header.study
        blinded = bool(stamp and stamp.blinded and self._is_concealed(stamp.study, header.subject))
        return BlindingFilter.for_task(header.setup.task, blinded=blinded)

    @property
    def blinded(self) -> bool:
        """They are in a study, in a group that may not be shown."""
        journal = self.journal.contents()
        for study in study_journals(self.folder.parent) if journal.flaws else ():
            # The damaged line may be their enrolment.
            drawn = any(one.subject == self.id and one.group for one in study.all(Allocated))
            if drawn and not is_unblinded(study.read(), self.id):
                return True
        enrolments = (entry for entry in journal.entries if isinstance(entry, Enrolled))
        return any(one.blinded and self._is_concealed(one.study, self.id) for one in enrolments)

    def _is_concealed(self, study: str, subject_id: str) -> bool:
        return not is_unblinded(study_journal(self.folder.parent, study).read(), subject_id)

    @contextmanager
    def in_session(self) -> Iterator[None]:
        """Lock out a second console, which would run the same steps."""
        from filelock import FileLock

        with self.in_use():
            try:
                held = FileLock(self.folder / ".session.lock").acquire(timeout=0)
            except TimeoutError as error:
                raise InputError(
                    f'"{self.id}" is in a session elsewhere. End that first.'
                ) from error
            except OSError as error:
                raise self._unwritable(error) from error
            before = _IN_SESSION.set(self.folder)
            try:
                with held:
                    yield
            finally:
                _IN_SESSION.reset(before)

    @property
    def is_in_session(self) -> bool:
        """Whether the caller is within their `in_session`, and so follows a protocol."""
        return _IN_SESSION.get() == self.folder

    @property
    def kept_without(self) -> tuple[str, ...]:
        """The electrodes that the operator has excluded from all later sessions."""
        return next((entry.labels for entry in reversed(self.journal.all(KeptWithout))), ())

    def keep_without(self, labels: Sequence[str]) -> None:
        self.journal.append(KeptWithout(labels=[normalise_label(label) for label in labels]))

    def set_note(self, recording: Path, text: str) -> None:
        with staged(_note_file(recording), replace=True) as draft:
            draft.write_text(text, "utf-8")


class SubjectsInUse:
    """A session's locks against erasure, each held from a subject's first run until it closes."""

    def __init__(self) -> None:
        self._locks, self._folders = ExitStack(), set[Path]()

    def add(self, subject: Subject) -> None:
        if subject.folder not in self._folders:
            self._locks.enter_context(subject.in_use())
            self._folders.add(subject.folder)

    def close(self) -> None:
        self._locks.close()
        self._folders.clear()


def files_of(recording: Path) -> list[Path]:
    """Return a run's recording, with its note, marks and reports if it has any."""
    later = recording.parent.glob(f"{escape(recording.stem)}-report-*.html")
    pages = recording.with_suffix(".html"), *later
    # Outside the data folder, a page of that name may be the user's own.
    reports = [page for page in pages if page.is_file() and _REPORT_MARK in page.read_bytes()]
    beside = filter(Path.is_file, (_note_file(recording), marks_path(recording)))
    return list(dict.fromkeys([recording, *beside, *reports]))


def _model_of(header: RunHeader, lost: Sequence[RunMoved], lineage: Lineage) -> tuple[str, ...]:
    model = header.setup.model
    used = (move for move in lost if model and lineage.learnt_from(model.origin, move))
    return tuple(dict.fromkeys(move.right_subject for move in used))


def model_in_words(model_of: Sequence[str]) -> str:
    """Say what a run's `model_of` means, if it has any."""
    return f"its model had learnt from a run of {' and '.join(model_of)}" if model_of else ""


def _note_file(recording: Path) -> Path:
    return recording.with_suffix(".note.txt")


def _read_note(path: Path) -> str:
    return str(decoded(path.read_bytes())).replace("\r\n", "\n") if path.is_file() else ""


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
