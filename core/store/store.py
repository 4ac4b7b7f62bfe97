"""The data folder: each subject's recordings, models and notes.

    SUBJECT/DAY/SUBJECT_DAY_TASK-01.xdf    a run; its note and report stand beside it
    SUBJECT/models/SLOT-01.json            every model ever saved
    SUBJECT/current/SLOT.json              which of them is in use
    SUBJECT/journal.jsonl                  the person, sessions, notes and corrections
    (studies)/NAME/journal.jsonl           a study's allocation and unblinding
    (evaluations)/evaluation-01.html       the reports of `evaluate`, with their tables
    (profiles)/NAME.toml                   amplifier profiles that the console has saved

A slot's name has `simulated-` before it for models that did not come from a person.
"""

import os
from difflib import get_close_matches
from pathlib import Path

from rolandic.core.errors import InputError
from rolandic.core.io.recording import Recording
from rolandic.core.io.run_file.run_reader import FORMAT, RunFile, open_run
from rolandic.core.io.run_file.summary import summarise
from rolandic.core.store.blinding import BlindingFilter
from rolandic.core.store.entries import last_moves
from rolandic.core.store.ids import default_subject, is_subject_id, known_spelling, subject_ids
from rolandic.core.store.models import StoredModel
from rolandic.core.store.subject import StoredRun, Subject
from rolandic.core.store.visible_run import VisibleRun

__all__ = [
    "Store",
    "StoredModel",
    "StoredRun",
    "Subject",
    "blinding_of",
    "data_folder",
    "default_subject",
    "is_blinded",
    "open_visible_run",
    "refuse_blinded",
    "subject_of",
    "visible_run_of",
]


def data_folder(data_dir: Path | None) -> Path:
    return Path(data_dir or os.environ.get("ROLANDIC_DATA") or "~/rolandic").expanduser()


class Store:
    """The data folder."""

    def __init__(self, data_dir: Path | None = None) -> None:
        self.root = data_folder(data_dir)
        self.profiles_folder = self.root / "(profiles)"  # No subject can have this name.

    def profiles(self) -> list[Path]:
        return sorted(self.profiles_folder.glob("*.toml"))

    def subjects(self) -> list[str]:
        return subject_ids(self.root)

    def subject(self, subject_id: str) -> Subject:
        """Return the person of this ID, however it is spelt. Nothing is written."""
        if not is_subject_id(subject_id):
            raise InputError(
                f"{subject_id!r} cannot be a subject's ID, since it names a folder. Use up to 64 "
                "letters, digits, spaces, dots, hyphens and underscores, like S07."
            )
        return Subject(self.root / known_spelling(subject_id, self.subjects()))

    def known_subject(self, subject_id: str) -> Subject:
        """Refuse an ID that nobody has, so that a slip in it makes no new subject."""
        subject, known = self.subject(subject_id), self.subjects()
        if subject.id not in known:
            alike = get_close_matches(subject_id, known, n=5, cutoff=0.3)
            raise InputError(
                f'There is no subject "{subject_id}" in {self.root}. Check the ID and the folder.'
                + (f" It has {', '.join(alike)}." if alike else "")
            )
        return subject


def subject_of(run: RunFile) -> Subject:
    """Return a run's subject: in the data folder that holds it, or else that it was run with."""
    folder = run.path.absolute().parent.parent
    beside = folder.name == run.header.subject and not run.header.settings.get("out")
    if beside or (folder / "journal.jsonl").is_file():
        return Subject(folder)
    data_dir = run.header.settings.get("data_dir")
    store = Store(Path(data_dir) if isinstance(data_dir, str) else None)
    # A run outside the data folder stays where it is when it is moved to another subject.
    owner, asked = run.header.subject, set()
    while owner not in asked:
        asked.add(owner)
        if move := last_moves(store.subject(owner).journal.read()).get(run.header.key):
            owner = move.right_subject
    return store.subject(owner)


def open_visible_run(path: Path) -> VisibleRun:
    """Open one of Rolandic's own recordings, with its subject's blinding and corrections."""
    file = open_run(path)
    try:
        subject = subject_of(file)
        entries = subject.journal.read()
    except InputError:
        if file.header.study:
            raise
        return VisibleRun(file, blinding_of(file), file.header.subject, summarise(file))
    return VisibleRun.of(file, blinding_of(file), subject.folder, entries)


def visible_run_of(recording: Recording) -> VisibleRun | None:
    """Return None for another program's recording."""
    return open_visible_run(recording.path) if recording.format == FORMAT else None


def is_stored(file: Path) -> bool:
    """Whether a file is a recorded run, or one of a subject's journal, models and other records."""
    folders = file.resolve().parents[:2]
    kept = any(Subject(folder).journal.path.exists() for folder in folders)
    return file.suffix.lower() == ".xdf" or (kept and file.suffix.lower() in (".json", ".jsonl"))


def blinding_of(run: RunFile | None) -> BlindingFilter:
    if run and run.header.study:
        return subject_of(run).blinding_of(run.header)
    return BlindingFilter(blinded=False)


def is_blinded(run: RunFile) -> bool:
    return blinding_of(run).blinded


def refuse_blinded(recording: Recording | None) -> None:
    """Refuse to decode a blinded run anew: that would show whether its feedback was its own."""
    run = open_run(recording.path) if recording and recording.format == FORMAT else None
    if run and blinding_of(run).hides_own_signal:
        raise InputError(
            f"{run.path.name} belongs to a study that is blinded, so it cannot be decoded "
            "anew. Wait until the study is unblinded."
        )
