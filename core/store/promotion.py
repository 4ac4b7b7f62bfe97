"""The one gate through which a model becomes a subject's current one."""

from dataclasses import dataclass
from pathlib import Path

from rolandic.core.decoders.model import Model, load_model
from rolandic.core.decoders.slots import Slot
from rolandic.core.errors import InputError
from rolandic.core.store.entries import Promotion
from rolandic.core.store.store import Subject, slot_of


@dataclass(frozen=True)
class Adaptation:
    """How a run's model came to be."""

    current_before: Path | None
    """The slot's current model when the run, or the first that it goes on from, began."""
    from_file: bool = False
    doubt: str = ""
    """What was wrong with the signal or the labels that it learnt from."""


def submit(
    subject: Subject,
    model: Model,
    slot: Slot,
    runs: tuple[str, ...] = (),
    adaptation: Adaptation | None = None,
) -> tuple[Path, Promotion]:
    """Save a calibrated or an adapted model as a new version, and make it current if it may be.

    A poor score alone stops nothing.
    """
    path = subject.save_model(model, slot)
    with subject.journal.locked():
        current = current_or_none(subject, slot, simulated=model.origin.simulated)
        refusal = _after_run(adaptation, current) if adaptation else _after_fit(model, current)
        if refusal:
            reason = f'The model is saved, but is not the current one of "{subject.id}": {refusal}.'
        else:
            reason = f'The model is now the current one of "{subject.id}".'
        return path, _record(
            subject, path, runs, reason, promoted=not refusal, adapted=bool(adaptation)
        )


def choose(subject: Subject, path: Path, reason: str = "The operator chose the model.") -> None:
    """Make any of the subject's models the current one of its slot."""
    with subject.journal.locked():
        _record(subject, path, (), reason, promoted=True)


def current_or_none(subject: Subject, slot: Slot, *, simulated: bool) -> Path | None:
    """A pointer that cannot be read points at nothing worth keeping."""
    try:
        return subject.current_model(slot, simulated)
    except InputError:
        return None


def _after_run(adaptation: Adaptation, current: Path | None) -> str:
    if adaptation.from_file:
        return "it was adapted on a file, and not with the subject"
    if current and current != adaptation.current_before:
        return f"the newer {current.name} has taken over since it started"
    return adaptation.doubt


def _after_fit(model: Model, current: Path | None) -> str:
    """A model that has been trained on since its calibration is worth keeping too."""
    try:
        origin = load_model(current).origin if current else None
    except InputError:
        return ""
    if not model.origin.usable and origin and (origin.usable or origin.adapted_trials):
        return "it is at chance, so the subject keeps the current model"
    return ""


def _record(
    subject: Subject,
    path: Path,
    runs: tuple[str, ...],
    reason: str,
    *,
    promoted: bool,
    adapted: bool = False,
) -> Promotion:
    slot, simulated = slot_of(path)
    before = current_or_none(subject, slot, simulated=simulated) if promoted else None
    promotion = Promotion(
        model=path.name,
        promoted=promoted,
        reason=reason,
        runs=runs,
        adapted=adapted,
        replaced=before.name if before else None,
    )
    subject.journal.append(promotion)
    if promoted:
        subject.make_current(path)
    return promotion
