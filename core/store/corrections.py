"""Corrections: excluding or moving a run, and choosing a model. Each is a new journal entry."""

import os
import time
from pathlib import Path

from rolandic.core.errors import InputError
from rolandic.core.files import create, delete, move
from rolandic.core.io.fingerprint import fingerprint
from rolandic.core.io.run_file.run_reader import RunFile
from rolandic.core.io.run_file.run_writer import FLUSH_S
from rolandic.core.store.entries import RunExcluded, RunLinked, RunMoved
from rolandic.core.store.models import played_file
from rolandic.core.store.promotion import choose, roll_back
from rolandic.core.store.store import Store
from rolandic.core.store.subject import Subject, files_of
from rolandic.core.tasks.registry import recorded_task

_WRITING_S = 4 * FLUSH_S


def exclude_run(subject: Subject, name: str | Path, reason: str) -> str:
    """Exclude a run from every analysis and from the current model. Return a message."""
    run = find_run(subject, name)
    if not reason.strip():
        raise InputError(f"Say why {run.path.name} is excluded: the reports list the reason.")
    subject.journal.append(
        RunExcluded(
            run=run.header.key,
            reason=reason.strip(),
            fingerprint=fingerprint(run.recording),
            from_file=played_file(run.header) is not None,
        )
    )
    return f"{run.path.name} is excluded. {_undo(subject)}"


def move_run(subject: Subject, name: str | Path, to: str, reason: str = "") -> str:
    """Move a run to the right subject, and roll back the current model. Return a message."""
    run, right = find_run(subject, name), Store(subject.folder.parent).known_subject(to)
    if right.id == subject.id:
        raise InputError(f'{run.path.name} is a run of "{to}" already. Name the other subject.')
    if run.ending is None and abs(time.time() - run.path.stat().st_mtime) < _WRITING_S:
        raise InputError(f"{run.path.name} is still being recorded. Stop the run first.")
    key, path = run.header.key, run.path
    moved = RunMoved(
        run=key,
        wrong_subject=subject.id,
        right_subject=right.id,
        reason=reason.strip(),
        fingerprint=fingerprint(run.recording),
        from_file=played_file(run.header) is not None,
        name=path.name,
        fed_back=recorded_task(run.header.setup.task.kind).decodes,
    )
    flagged = {one.key for one in subject.runs() if right.id in one.model_of}
    exclusions = [entry for entry in subject.journal.all(RunExcluded) if entry.run == key]
    if path.resolve().is_relative_to(subject.folder.resolve()):
        path = _rename(run, right)
    else:
        right.journal.append(RunLinked(run=key, path=str(path.absolute())))
    right.journal.append(moved)
    if exclusions:
        right.journal.append(exclusions[-1])
    subject.journal.append(moved)
    message = f'The run is now that of "{right.id}", at {path}. {_undo(subject)}'
    played = [one for one in subject.runs() if right.id in one.model_of and one.key not in flagged]
    if names := ", ".join(one.path.name for one in played if not one.excluded):
        message += (
            f" These runs used a model that had learnt from it, and are flagged: {names}. They "
            "still count, until you move or exclude them too."
        )
    return message


def use_model(subject: Subject, name: str | Path) -> Path:
    """Make one of a subject's saved models the current one, at the operator's request."""
    if subject.blinded:
        raise InputError(
            f'"{subject.id}" is in a blinded study, so their models cannot be seen or chosen. '
            "Wait until it is unblinded."
        )
    paths = [model.path for model in subject.models()]
    if not (path := next((path for path in paths if _is_called(path, name)), None)):
        raise InputError(f'"{subject.id}" has no model "{name}". {_newest(paths)}')
    choose(subject, path)
    return path


def find_run(subject: Subject, name: str | Path) -> RunFile:
    """Return the run that has this path, or this file name with or without its suffix."""
    runs = sorted(subject.run_files(), key=lambda run: run.header.started)
    found = [run for run in runs if _is_called(run.path, name)]
    if len(found) > 1:
        paths = ", ".join(str(run.path) for run in found)
        raise InputError(f'"{name}" could be any of {paths}. Give the whole path.')
    if not found:
        raise InputError(f'"{subject.id}" has no run "{name}". {_newest([r.path for r in runs])}')
    return found[0]


def _is_called(path: Path, name: str | Path) -> bool:
    return str(name) in (path.name, path.stem) or os.path.realpath(name) == os.path.realpath(path)


def _newest(paths: list[Path]) -> str:
    names = ", ".join(path.name for path in paths[-5:])
    return f"Their newest are {names}." if paths else "They have none."


def _rename(run: RunFile, owner: Subject) -> Path:
    recording, name = run.path, owner.recording_name(run.header.setup.task.kind, run.header.started)
    new, claim = create(name, numbered=True, retired=owner.retired_names())
    claim.close()
    done: list[tuple[Path, Path]] = []
    try:
        for file in files_of(recording):
            renamed = new.with_name(new.stem + file.name.removeprefix(recording.stem))
            done.append((file, move(file, new if file == recording else renamed)))
    except OSError as error:
        for file, renamed in done:
            move(renamed, file)
        delete(new)
        raise InputError(
            f"Cannot move {recording} to {new.parent}: {error.strerror}. Nothing was changed. "
            "Close any program that holds it, its note or its report."
        ) from error
    return new


def _undo(subject: Subject) -> str:
    changes = roll_back(subject)
    if subject.blinded:  # Whether a run's model became current depends on its true results.
        return f'Any effect of it on the current model of "{subject.id}" is undone.'
    message = [
        f"{old.name} had learnt from it, so "
        + (f"{new.name} is the current model again." if new else "that task has no model now.")
        for old, new in changes
    ]
    return " ".join(message) or f'No current model of "{subject.id}" had learnt from it.'
