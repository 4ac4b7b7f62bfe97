"""The one gate through which a model becomes a subject's current one."""

from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from rolandic.core.decoders.model import Model, load_model
from rolandic.core.decoders.slots import Slot
from rolandic.core.errors import InputError
from rolandic.core.store.entries import Promotion, RunExcluded, RunMoved, moved_away
from rolandic.core.store.models import slot_of
from rolandic.core.store.subject import Subject

_TAINTED = "it learnt from a run that has been excluded, or moved to another subject"


class _PointerError(InputError):
    pass


@dataclass(frozen=True)
class Adaptation:
    """How a run's model came to be."""

    current_before: Path | None
    """The slot's current model when the run, or the first that it goes on from, began."""
    from_file: bool = False
    doubt: str = ""
    """What was wrong with the signal or the labels that it learnt from."""
    reversed: bool = False
    above_chance: bool = False
    from_prior: bool = False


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
        refusal = (
            _after_run(adaptation, model, current) if adaptation else _after_fit(model, current)
        )
        reversed_ = adaptation is not None and _is_reversed(subject, path, adaptation)
        if reversed_ and not refusal:
            refusal = "the last run was reversed, and this one does not show that to be mended"
        if is_tainted(subject, path, runs):
            refusal = _TAINTED
        if not refusal:
            reason = f'The model is now the current one of "{subject.id}".'
            try:
                return path, _promote(subject, path, reason, runs, adapted=bool(adaptation))
            except _PointerError as error:
                refusal = f"it could not be made so. {str(error).removesuffix('.')}"
        reason = f'The model is saved, but is not the current one of "{subject.id}": {refusal}.'
        promotion = Promotion(
            model=path.name, promoted=False, reason=reason, runs=runs, adapted=bool(adaptation)
        )
        promotion = promotion.given(reversed=reversed_)
        subject.journal.append(promotion)
        return path, promotion


def choose(subject: Subject, path: Path, reason: str = "The operator chose the model.") -> None:
    """Make any of the subject's models the current one of its slot."""
    with subject.journal.locked():
        _promote(subject, path, reason)


def roll_back(subject: Subject) -> list[tuple[Path, Path | None]]:
    """Replace each current model that learnt from a run that no longer counts.

    Return each with its successor: the last that was current and did not learn from one, if any.
    """
    changes = []
    with subject.journal.locked():
        for model in subject.saved_models():
            if model.current and is_tainted(subject, model.path):
                earlier = _once_current(subject, model.slot)
                successor = next((path for path in earlier if not is_tainted(subject, path)), None)
                reason = f"The model is no longer the current one: {_TAINTED}."
                subject.journal.append(
                    Promotion(model=model.path.name, promoted=False, reason=reason)
                )
                if successor:
                    choose(subject, successor, "It is the current one again, after a correction.")
                else:
                    subject.clear_current(model.path)
                changes.append((model.path, successor))
    return changes


def current_or_none(subject: Subject, slot: Slot, *, simulated: bool) -> Path | None:
    """A pointer that cannot be read points at nothing worth keeping."""
    try:
        return subject.current_model(slot, simulated)
    except InputError:
        return None


def _is_reversed(subject: Subject, path: Path, adaptation: Adaptation) -> bool:
    """A run after a reversed one may be too short to raise the alert again."""
    earlier = [p for p in subject.journal.all(Promotion) if slot_of(Path(p.model)) == slot_of(path)]
    unmended = bool(earlier) and earlier[-1].reversed and not adaptation.above_chance
    return adaptation.reversed or unmended


def is_tainted(subject: Subject, path: Path, runs: tuple[str, ...] = ()) -> bool:
    """Tell whether a saved model learnt from a run that is excluded, or is someone else's."""
    entries = subject.journal.read()
    disowned: list[RunExcluded | RunMoved] = [e for e in entries if isinstance(e, RunExcluded)]
    disowned += moved_away(entries, subject.id).values()
    if not disowned:
        return False
    own = [e for e in entries if isinstance(e, Promotion) and e.model == path.name]
    keys = {*runs, *(key for promotion in own for key in promotion.runs)}
    fingerprints = set(load_model(path).origin.trained_on) - {""}
    # A simulated subject with the same seed gave the same signal before, in another run.
    saved = own[0].time if own else datetime.fromtimestamp(path.stat().st_mtime).astimezone()
    return any(
        run.run in keys
        or (run.fingerprint in fingerprints and saved > datetime.fromisoformat(run.run))
        for run in disowned
    )


def _once_current(subject: Subject, slot: str) -> list[Path]:
    """Return a slot's models, the one last in use first. Version 1 kept no record of that."""
    paths = {model.path.name: model.path for model in subject.saved_models() if model.slot == slot}
    promotions = subject.journal.all(Promotion)
    judged = {promotion.model for promotion in promotions}
    names: list[str | None] = [name for name in paths if name not in judged]
    for promotion in promotions:
        names += [promotion.replaced, promotion.model] if promotion.promoted else []
    return [paths[name] for name in dict.fromkeys(reversed(names)) if name in paths]


def _after_run(adaptation: Adaptation, model: Model, current: Path | None) -> str:
    if adaptation.from_file:
        return "it was adapted on a file, and not with the subject"
    if current and current != adaptation.current_before:
        return f"the newer {current.name} has taken over since it started"
    if current and adaptation.from_prior and model.history:
        theirs, ours = _labelled_trials(current), model.history.n_trials
        if theirs > ours:
            return (
                f"it began anew from the prior and has learnt from {ours} labelled trials, "
                f"and {current.name} from {theirs}"
            )
    return adaptation.doubt


def _labelled_trials(path: Path) -> int:
    try:
        history = load_model(path).history
    except InputError:
        return 0
    return history.n_trials if history else 0


def _after_fit(model: Model, current: Path | None) -> str:
    """A model that has been trained on since its calibration is worth keeping too."""
    try:
        origin = load_model(current).origin if current else None
    except InputError:
        return ""
    if not model.origin.usable and origin and (origin.usable or origin.adapted_trials):
        return "it is at chance, so the subject keeps the current model"
    return ""


def _promote(
    subject: Subject, path: Path, reason: str, runs: tuple[str, ...] = (), *, adapted: bool = False
) -> Promotion:
    """The pointer is written first, so that the journal never tells of a change that failed."""
    slot, simulated = slot_of(path)
    before = current_or_none(subject, slot, simulated=simulated)
    try:
        subject.make_current(path)
    except InputError as error:
        raise _PointerError(*error.args) from error
    promotion = Promotion(
        model=path.name,
        promoted=True,
        reason=reason,
        runs=runs,
        adapted=adapted,
        replaced=before.name if before else None,
    )
    subject.journal.append(promotion)
    return promotion
