"""Whose recordings a calibration is fitted to."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path

from rolandic.core.decoding.model import load_model
from rolandic.core.decoding.prior.prior import load_prior
from rolandic.core.decoding.slots import Slot
from rolandic.core.errors import InputError
from rolandic.core.io.fingerprint import fingerprint, overlaps
from rolandic.core.io.recording import Recording
from rolandic.core.io.run_file.run_reader import FORMAT, RunFile, open_run
from rolandic.core.store.entries import ModelInput, Promotion, moved_away, submissions
from rolandic.core.store.ids import is_default_subject, same_person
from rolandic.core.store.lineage import played_file
from rolandic.core.store.store import Store, Subject, subject_of


def model_inputs(recordings: Sequence[Recording], owner: Subject) -> list[ModelInput]:
    """Describe recordings, each with the subject whose it is known to be, if any."""
    store = Store(owner.folder.parent)
    signals_of = cache(lambda name: list(_signals(store.subject(name))))
    # One that two people have used is taken for the owner's.
    everyone = sorted(store.subjects(), key=lambda name: name != owner.id)

    def whose_signal(signal: str) -> str:
        return next((name for name in everyone if overlaps(signal, signals_of(name))), "")

    def whose_file(path: Path, signal: str) -> str:
        return _holder(store, path) or whose_signal(signal)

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
    """A run that was recorded with no subject, and has not been moved to one, names nobody."""
    name = subject_of(run).id
    return "" if is_default_subject(name) and run.header.plan.get("subject") is None else name


def _holder(store: Store, path: Path) -> str:
    """Return the subject in whose folder a file lies."""
    for name in store.subjects():
        folder = (store.root / name).resolve()
        if path.resolve().is_relative_to(folder) and not is_default_subject(name):
            return name
    return ""


def _signals(subject: Subject) -> Iterator[str]:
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
