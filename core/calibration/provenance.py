"""The provenance of recordings: their subject, their classes, and whether they are excluded."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path

from rolandic.core.decoding.classes import Slot, class_of, format_classes
from rolandic.core.decoding.model import load_model
from rolandic.core.decoding.prior.prior import load_prior
from rolandic.core.errors import InputError
from rolandic.core.io.fingerprint import fingerprint, overlaps
from rolandic.core.io.recording import Recording
from rolandic.core.io.run_file import run_reader
from rolandic.core.io.run_file.run_log import RunHeader
from rolandic.core.io.run_file.run_reader import FORMAT, RunFile, open_run
from rolandic.core.store.entries import (
    ModelInput,
    Promotion,
    RunExcluded,
    Withdrawn,
    moved_away,
    submissions,
)
from rolandic.core.store.ids import is_default_subject, same_person
from rolandic.core.store.models import played_file
from rolandic.core.store.store import Store, Subject, subject_of


def recorded_classes(recordings: Sequence[Recording]) -> str | None:
    """Return the `classes=` that Rolandic's own runs were recorded with, if they agree.

    The markers alone may mislead: `rest` would be taken for the pause between trials, and a custom
    class for no cue at all.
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


def recorded_side(recordings: Sequence[Recording]) -> str | None:
    """Return the hand that Rolandic's own runs asked for, if they agree on one."""
    sides = {header.setup.task.side for header in _headers(recordings)}
    return sides.pop() if len(sides) == 1 else None


def recorded_subject(recordings: Sequence[Recording]) -> str | None:
    subjects = {subject_of(run).id for run in _runs(recordings)}
    return subjects.pop() if len(subjects) == 1 else None


def is_live(recordings: Sequence[Recording]) -> bool:
    """Whether any is a run on a person, and not on the simulator or a file."""
    headers = _headers(recordings)
    return any(not (h.info.simulated or h.info.is_replay or played_file(h)) for h in headers)


def exclusion_reason(path: Path, *, excluded: bool = True, withdrawn: bool = True) -> str:
    """Return why a run is left out, as `excluded` or as `withdrawn`, or an empty string."""
    with suppress(InputError):  # It is not one of Rolandic's runs, or it has no journal.
        run = run_reader.open_run(path)
        subject = subject_of(run)
        for entry in subject.journal.read():
            if isinstance(entry, RunExcluded) and entry.run == run.header.key and excluded:
                return f"{path.name} is excluded ({entry.reason})."
            if isinstance(entry, Withdrawn) and withdrawn:
                return f'{path.name} is of "{subject.id}", who has withdrawn.'
    return ""


def _headers(recordings: Sequence[Recording]) -> list[RunHeader]:
    return [run.header for run in _runs(recordings)]


def _runs(recordings: Sequence[Recording]) -> list[run_reader.RunFile]:
    return [run_reader.open_run(r.path) for r in recordings if r.format == run_reader.FORMAT]


def model_inputs(recordings: Sequence[Recording], owner: Subject) -> list[ModelInput]:
    """Describe each recording, with the subject that it is known to belong to, if any."""
    store = Store(owner.folder.parent)
    fingerprints_of = cache(lambda name: list(_fingerprints(store.subject(name))))
    # A recording that two subjects have used is attributed to the owner.
    everyone = sorted(store.subjects(), key=lambda name: name != owner.id)

    def whose_signal(signal: str) -> str:
        return next((name for name in everyone if overlaps(signal, fingerprints_of(name))), "")

    def whose_file(path: Path, signal: str) -> str:
        return _folder_subject(store, path) or whose_signal(signal)

    inputs = []
    for recording in recordings:
        signal = fingerprint(recording)
        if recording.format != FORMAT:
            name, key = str(recording.path.absolute()), ""
            whose = whose_file(recording.path, signal)
        else:
            run = open_run(recording.path)
            name, key, whose = recording.path.name, run.header.key, _named_subject(run)
            if file := played_file(run.header):
                whose = whose_file(file, signal) or whose
            elif recording.info.is_replay:
                whose = whose_signal(signal) or whose
            elif not (whose or recording.info.simulated):
                whose = whose_file(recording.path, signal)
        inputs.append(ModelInput(name=name, subject=whose, run=key, fingerprint=signal))
    return inputs


def _named_subject(run: RunFile) -> str:
    """Return a run's subject; nothing if it was recorded without one and never moved to one."""
    name = subject_of(run).id
    return "" if is_default_subject(name) and run.header.settings.get("subject") is None else name


def _folder_subject(store: Store, path: Path) -> str:
    """Return the subject whose folder contains a file."""
    for name in store.subjects():
        folder = (store.root / name).resolve()
        if path.resolve().is_relative_to(folder) and not is_default_subject(name):
            return name
    return ""


def _fingerprints(subject: Subject) -> Iterator[str]:
    """Yield the fingerprints of the recordings that have been used as a subject's own."""
    with suppress(InputError):  # Someone else's damaged files are no reason to lose a calibration.
        entries = subject.journal.read()
        lost = moved_away(entries, subject.id)
        for entry in entries:
            if isinstance(entry, Promotion) and entry.provenance and entry.provenance.named:
                for one in entry.provenance.recordings:
                    if one.run not in lost and same_person(one.subject or subject.id, subject.id):
                        yield one.fingerprint
        if is_default_subject(subject.id):
            return
        # Versions 1 and 2 noted only fingerprints, with the prior's among them.
        described = {name for name, entry in submissions(entries).items() if entry.provenance}
        for slot in Slot:
            path = subject.current_model(slot, simulated=False)
            if path and path.name not in described:
                model = load_model(path)
                priors = {*load_prior().trained_on, *load_prior(None, model.classes).trained_on}
                yield from {*model.origin.trained_on} - priors
                if model.origin.usable is not None:  # A calibration lists its own first.
                    yield from model.origin.trained_on[:1]
