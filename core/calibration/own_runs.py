"""What Rolandic's own recordings say of their classes, their subject and their standing."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from rolandic.core.decoding.classes import class_of, format_classes
from rolandic.core.errors import InputError
from rolandic.core.io.recording import Recording
from rolandic.core.io.run_file import run_reader
from rolandic.core.io.run_file.run_log import RunHeader
from rolandic.core.store.entries import RunExcluded, Withdrawn
from rolandic.core.store.lineage import played_file
from rolandic.core.store.store import subject_of


def recorded_classes(recordings: Sequence[Recording]) -> str | None:
    """Return the `--classes` of Rolandic's own runs, if they agree. Their names alone may not tell.

    `rest` would be taken for the pause between trials, and a class in the user's own words for no
    cue at all.
    """
    tasks = [header.setup.task for header in _headers(recordings)]
    if len(tasks) < len(recordings) or len({frozenset(task.classes) for task in tasks}) != 1:
        return None
    known: dict[str, str] = {}
    for task in tasks:
        known |= task.cue_labels or {name: name for name in task.classes}
    found = {marker.label for recording in recordings for marker in recording.markers}
    cued = {
        label: name
        for label, name in known.items()
        if any(class_of(other, {label: name}) for other in found)
    }
    if len(set(cued.values())) < 2:
        return None
    return format_classes(cued)


def recorded_subject(recordings: Sequence[Recording]) -> str | None:
    subjects = {subject_of(run).id for run in _runs(recordings)}
    return subjects.pop() if len(subjects) == 1 else None


def is_live(recordings: Sequence[Recording]) -> bool:
    """Tell whether any is a run on a person, and not on the simulator or a file."""
    headers = _headers(recordings)
    return any(not (h.info.simulated or h.info.is_replay or played_file(h)) for h in headers)


def why_left_out(path: Path, *, withdrawn: bool = True) -> str:
    """Say so if the file is an excluded run or, with `withdrawn`, a withdrawn subject's."""
    with suppress(InputError):  # It is no run of Rolandic's, or no journal tells of it.
        run = run_reader.open_run(path)
        subject = subject_of(run)
        for entry in subject.journal.read():
            if isinstance(entry, RunExcluded) and entry.run == run.header.key:
                return f"{path.name} is excluded ({entry.reason})."
            if isinstance(entry, Withdrawn) and withdrawn:
                return f'{path.name} is of "{subject.id}", who has withdrawn.'
    return ""


def _headers(recordings: Sequence[Recording]) -> list[RunHeader]:
    return [run.header for run in _runs(recordings)]


def _runs(recordings: Sequence[Recording]) -> list[run_reader.RunFile]:
    return [run_reader.open_run(r.path) for r in recordings if r.format == run_reader.FORMAT]
