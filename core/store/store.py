"""The data folder: each subject's recordings, models and notes.

    SUBJECT/DAY/SUBJECT_DAY_TASK-01.xdf    a run; its note and report stand beside it
    SUBJECT/models/SLOT-01.json            every model ever saved
    SUBJECT/current/SLOT.json              which of them is in use
    SUBJECT/journal.jsonl                  the person, sessions, notes and corrections
    (studies)/NAME/journal.jsonl           a study's allocation and unblinding
    (profiles)/NAME.toml                   amplifier profiles that the console has saved

A slot's name has `simulated-` before it for models that did not come from a person.
"""

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from pydantic import Field, ValidationError

from rolandic.core.decoders.model import Model, load_model, save_model
from rolandic.core.decoders.slots import Slot
from rolandic.core.errors import InputError
from rolandic.core.files import staged
from rolandic.core.record import Record
from rolandic.core.recordings.recording import Recording
from rolandic.core.recordings.run_file.run_log import RunHeader, StudyStamp
from rolandic.core.recordings.run_file.run_reader import FORMAT, RunFile, open_run
from rolandic.core.recordings.run_file.summary import Summary, summarise
from rolandic.core.store.allocation import is_unblinded, study_journal
from rolandic.core.store.blinding import blinded_summary
from rolandic.core.store.entries import (
    SUBJECT_ENTRIES,
    Enrolled,
    KeptWithout,
    Promotion,
    RunExcluded,
    RunLinked,
    RunMoved,
    SubjectEntry,
)
from rolandic.core.store.journal import Journal
from rolandic.core.tasks.spec import TaskSpec

_SUBJECT_ID = re.compile(r"\w([\w .-]{0,62}[\w-])?")
_RESERVED = re.compile(r"studies|(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)
"""The folder of the studies, and the names of Windows' devices."""


def data_folder(data_dir: Path | None) -> Path:
    return Path(data_dir or os.environ.get("ROLANDIC_DATA") or "~/rolandic").expanduser()


def default_subject(*, simulated: bool) -> str:
    return "simulated" if simulated else "anonymous"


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
    """Why no analysis is to count it, if so."""


@dataclass(frozen=True)
class StoredModel:
    """One version of a subject's model."""

    path: Path
    slot: str
    saved: datetime
    decoder: str
    classes: tuple[str, ...]
    accuracy: float | None
    simulated: bool
    current: bool
    reason: str = ""
    """Why it became the current model, or did not."""


class _Pointer(Record):
    version: int = Field(default=1, le=1)
    model: str = Field(pattern=r"^[\w-]+\.json$")


class Store:
    """The data folder."""

    def __init__(self, data_dir: Path | None = None) -> None:
        self.root = data_folder(data_dir)
        self.profiles_folder = self.root / "(profiles)"  # No subject can have this name.

    def profiles(self) -> list[Path]:
        return sorted(self.profiles_folder.glob("*.toml"))

    def subjects(self) -> list[str]:
        names = (path.name for path in self.root.glob("*") if path.is_dir())
        return sorted(name for name in names if _is_subject_id(name))

    def subject(self, subject_id: str) -> "Subject":
        if not _is_subject_id(subject_id):
            raise InputError(
                f"{subject_id!r} cannot be a subject's ID, since it names a folder. Use up to 64 "
                "letters, digits, spaces, dots, hyphens and underscores, like S07."
            )
        return Subject(self.root / subject_id)


class Subject:
    """One subject's folder."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.id = folder.name
        self.journal = Journal(folder / "journal.jsonl", SUBJECT_ENTRIES)

    def create(self) -> None:
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(
                f"Cannot make {self.folder}: {error.strerror}. Choose another data folder."
            ) from error

    def recording_name(self, task: str, started: datetime) -> Path:
        """Return the name of a new recording, which still needs its number."""
        day = started.date().isoformat()
        return self.folder / day / f"{self.id}_{day}_{task}.xdf"

    def runs(self) -> list[StoredRun]:
        """Return the runs that can be read, oldest first."""
        runs, entries = [], self.journal.read()
        moves = {e.run: e.right_subject for e in entries if isinstance(e, RunMoved)}
        excluded = {e.run: e.reason for e in entries if isinstance(e, RunExcluded)}
        linked = (Path(entry.path) for entry in entries if isinstance(entry, RunLinked))
        for path in {p.resolve(): p for p in (*linked, *self.folder.glob("*/*.xdf"))}.values():
            try:
                run = open_run(path)
                summary = self.summary_of(run, entries)
            except InputError:
                continue
            header, note = run.header, _note_file(path)
            if moves.get(header.key, self.id) == self.id:
                runs.append(
                    StoredRun(
                        path=path,
                        started=header.started,
                        task=summary.task,
                        simulated=summary.simulated,
                        summary=summary,
                        note=note.read_text("utf-8", errors="replace") if note.is_file() else "",
                        key=header.key,
                        study=header.study,
                        excluded=excluded.get(header.key, ""),
                    )
                )
        return sorted(runs, key=lambda run: run.started)

    def summary_of(self, run: RunFile, entries: Sequence[SubjectEntry] | None = None) -> Summary:
        """Return as much of a stored run's summary as may be seen, and what became of its model."""
        summary = summarise(run)
        if self.is_blinded(run.header):
            return blinded_summary(summary, feedback=run.header.setup.task.feedback)
        for one in self.journal.read() if entries is None else entries:
            if isinstance(one, Promotion) and one.adapted and one.runs == (run.header.key,):
                model = self.folder / "models" / one.model
                return summary.given(model=model, promoted=one.promoted, promotion=one.reason)
        return summary

    def is_blinded(self, header: RunHeader) -> bool:
        """A run's feedback was that of whoever it was recorded for, even if it has been moved."""
        stamp = header.study
        return bool(stamp and stamp.blinded and self._is_concealed(stamp.study, header.subject))

    @property
    def blinded(self) -> bool:
        """They are in a study, in a group that may not be shown."""
        enrolments = self.journal.all(Enrolled)
        return any(one.blinded and self._is_concealed(one.study, self.id) for one in enrolments)

    def _is_concealed(self, study: str, subject_id: str) -> bool:
        return not is_unblinded(study_journal(self.folder.parent, study).read(), subject_id)

    @contextmanager
    def in_session(self) -> Iterator[None]:
        """Keep a second console from taking the same steps."""
        from filelock import FileLock

        try:
            held = FileLock(self.folder / ".session.lock").acquire(timeout=0)
        except TimeoutError as error:
            raise InputError(f'"{self.id}" is in a session elsewhere. End that first.') from error
        with held:
            yield

    @property
    def kept_without(self) -> tuple[str, ...]:
        """The electrodes that the operator has chosen to do without in all later sessions."""
        return next((entry.labels for entry in reversed(self.journal.all(KeptWithout))), ())

    def keep_without(self, labels: Sequence[str]) -> None:
        self.journal.append(KeptWithout(labels=labels))

    def set_note(self, recording: Path, text: str) -> None:
        with staged(_note_file(recording), replace=True) as draft:
            draft.write_text(text, "utf-8")

    def models(self) -> list[StoredModel]:
        """Return the models that can be read, oldest first."""
        models, reasons = [], {p.model: p.reason for p in self.journal.all(Promotion)}
        for path in self.folder.glob("models/*.json"):
            try:
                model = load_model(path)
                current = self._current(_slot_name(path)) == path
            except InputError:
                continue
            models.append(
                StoredModel(
                    path=path,
                    slot=_slot_name(path),
                    saved=datetime.fromtimestamp(path.stat().st_mtime).astimezone(),
                    decoder=model.decoder,
                    classes=model.classes,
                    accuracy=model.origin.accuracy,
                    simulated=model.origin.simulated,
                    current=current,
                    reason=reasons.get(path.name, ""),
                )
            )
        return sorted(models, key=lambda model: (model.saved, model.path))

    def save_model(self, model: Model, slot: Slot) -> Path:
        """Save a new version, which is not yet the current one."""
        name = _slot(slot, simulated=model.origin.simulated)
        return save_model(model, self.folder / "models" / f"{name}.json", numbered=True)

    def current_model(self, slot: Slot, simulated: bool) -> Path | None:
        return self._current(_slot(slot, simulated=simulated))

    def model_for(self, task: TaskSpec, *, simulated: bool) -> Path | None:
        """Return the current model that a task plays with: in its own slots, or meant for it."""
        for slot in dict.fromkeys([*task.slots, *Slot] if task.decodes else []):
            own = slot in task.slots
            try:
                path = self.current_model(slot, simulated)
                classes = load_model(path).classes if path else ()
            except InputError:
                if own:
                    return self.current_model(slot, simulated)  # Whoever loads it is told why.
                continue
            if path and (task.plays(classes, slot) or (own and task.instead)):
                return path
        return None

    def make_current(self, path: Path) -> None:
        """Point a slot at `path`. Only the gate, in `promotion`, calls this."""
        with staged(self._pointer(_slot_name(path)), replace=True) as draft:
            draft.write_text(_Pointer(model=path.name).model_dump_json(), "utf-8")

    def _pointer(self, slot: str) -> Path:
        return self.folder / "current" / f"{slot}.json"

    def _current(self, slot: str) -> Path | None:
        pointer = self._pointer(slot)
        if not pointer.is_file():
            return None
        try:
            return self.folder / "models" / _Pointer.model_validate_json(pointer.read_bytes()).model
        except (ValidationError, OSError) as error:
            raise InputError(
                f"{pointer} is damaged or comes from a newer Rolandic. Upgrade, calibrate again, "
                "or choose a model with --model."
            ) from error


def subject_of(run: RunFile) -> Subject:
    """Return a run's subject: in the data folder that holds it, or else that it was run with."""
    folder = run.path.absolute().parent.parent
    if folder.name == run.header.subject or (folder / "journal.jsonl").is_file():
        return Subject(folder)
    data_dir = run.header.plan.get("data_dir")
    return Store(Path(data_dir) if isinstance(data_dir, str) else None).subject(run.header.subject)


def is_blinded(run: RunFile) -> bool:
    """Whether no more of a run may be shown than its subject saw."""
    return run.header.study is not None and subject_of(run).is_blinded(run.header)


def refuse_blinded(recording: Recording | None) -> None:
    """Refuse to decode a blinded run anew: that would show whether its feedback was its own."""
    if recording and recording.format == FORMAT and is_blinded(open_run(recording.path)):
        raise InputError(
            f"{recording.path.name} belongs to a study that is blinded, so it can be replayed only "
            "as it was. Wait until `rolandic protocol unblind`."
        )


def slot_of(model: Path) -> tuple[Slot, bool]:
    """Return a stored model's slot, and whether it is a simulated subject's."""
    name = _slot_name(model)
    return Slot(name.removeprefix("simulated-")), name.startswith("simulated-")


def _is_subject_id(text: str) -> bool:
    return bool(_SUBJECT_ID.fullmatch(text)) and not _RESERVED.fullmatch(text)


def _slot(slot: Slot, *, simulated: bool) -> str:
    return f"simulated-{slot}" if simulated else str(slot)


def _slot_name(model: Path) -> str:
    return model.stem.rpartition("-")[0]


def _note_file(recording: Path) -> Path:
    return recording.with_suffix(".note.txt")
