"""Promotion: the rules by which a saved model becomes a subject's current one."""

from dataclasses import dataclass
from pathlib import Path

from rolandic.core.decoding.classes import Slot
from rolandic.core.decoding.model import Model, Origin, load_model
from rolandic.core.errors import InputError
from rolandic.core.store.entries import ModelDeviation, Promotion, Provenance
from rolandic.core.store.ids import is_another, same_person
from rolandic.core.store.models import Lineage, is_whole, slot_of
from rolandic.core.store.people import person_of
from rolandic.core.store.progress import study_under_way
from rolandic.core.store.subject import Subject

_TAINTED = "it learnt from a run that has been excluded, or moved to another subject"


class _PointerError(InputError):
    pass


@dataclass(frozen=True)
class Adaptation:
    """The conditions under which a run adapted a model."""

    current_before: Path | None
    """The slot's current model when the run, or the first run of its series, began."""
    from_file: bool = False
    doubt: str = ""
    """What was wrong with the signal or the labels that it learnt from."""
    reversed: bool = False
    above_chance: bool = False
    from_prior: bool = False
    frozen: bool = False
    """It only trained itself, with adaptation off."""


@dataclass(frozen=True)
class Decision:
    """A saved model, and whether it was promoted."""

    path: Path
    promotion: Promotion
    question: str = ""
    """The question for the operator, if it only needs `confirm` to become current."""


def submit(
    subject: Subject,
    model: Model,
    slot: Slot,
    provenance: Provenance | None = None,
    adaptation: Adaptation | None = None,
    *,
    live: bool = False,
    confirmed: bool = False,
) -> Decision:
    """Save a calibrated or an adapted model as a new version, and make it current if it may be.

    `live` says that it has just learnt from a person. `confirmed` allows someone else's recordings,
    and a calibration outside the protocol that the subject follows.
    A poor score alone stops no model that descends from the current one.
    """
    path = subject.save_model(model, slot)
    runs = tuple(one.run for one in provenance.recordings if one.run) if provenance else ()
    entry = Promotion(
        model=path.name,
        promoted=False,
        reason="",
        runs=runs,
        adapted=bool(adaptation),
        provenance=provenance,
    )
    provenance = provenance or Provenance()
    with subject.journal.locked():
        lineage = Lineage(subject)
        current = subject.current_or_none(slot, simulated=model.origin.simulated)
        if adaptation:
            parent = provenance.parent
            fresh = not (current and parent and lineage.descends(parent.name, current.name))
            refusal = _refusal_after_run(adaptation, model, current, fresh=fresh)
            if not (refusal or model.origin.proved) and (
                lender := _foreign_ancestor(subject, provenance)
            ):
                refusal = f'it comes from a model of "{lender}", and has yet to prove usable here'
        else:
            refusal = _refusal_after_fit(subject, path, model, current)
        reversed_ = adaptation is not None and _is_reversed(subject, path, adaptation)
        if reversed_ and not refusal:
            refusal = "the last run was reversed, and this one does not show that to be mended"
        if live and not provenance.named:
            refusal = "no subject was named, so it could be anyone's"
        if lineage.is_tainted(path, runs):
            refusal = _TAINTED
        question = ""
        if not (refusal or confirmed) and (theirs := _foreign_recordings(subject, provenance)):
            refusal = f"it was fitted to {theirs}"
            question = (
                f'The model was fitted to {theirs}. Make it the current model of "{subject.id}"?'
            )
        if not (refusal or confirmed or adaptation) and (study := _deviates_from(subject)):
            refusal = f'it was fitted outside the protocol of "{study}", which they follow'
            question = (
                f'"{subject.id}" is in the study "{study}". Replace the model that its protocol '
                "gave them? The study's report will list that as a deviation."
            )
        made = f"A model ({model.decoder}) was {'adapted' if adaptation else 'fitted'}"
        if not refusal:
            reason = f'The model is now the current one of "{subject.id}".'
            try:
                entry = _promote(subject, path, entry.replace(reason=reason))
            except _PointerError as error:
                refusal = f"it could not be made so. {str(error).removesuffix('.')}"
            else:
                _log_deviation(subject, f"{made} outside the protocol, and became current.")
                return Decision(path, entry)
        _log_deviation(subject, f"{made} outside the protocol, but did not become current.")
        reason = f'The model is saved, but is not the current one of "{subject.id}": {refusal}.'
        if live and not provenance.named:
            reason += f' To use it, give a run `model="{path}"`'
        entry = entry.replace(reason=reason, reversed=reversed_)
        subject.journal.append(entry)
        return Decision(path, entry, question)


def confirm(subject: Subject, path: Path) -> None:
    """Answer a decision's question with yes."""
    choose(subject, path, "The operator was asked, and confirmed it.")


def choose(subject: Subject, path: Path, reason: str = "The operator chose the model.") -> None:
    """Make any of the subject's models the current one of its slot."""
    with subject.journal.locked():
        _promote(subject, path, Promotion(model=path.name, promoted=True, reason=reason))
        _log_deviation(subject, f"The operator made {path.name} the current model.")


def roll_back(subject: Subject) -> list[tuple[Path, Path | None]]:
    """Replace each current model that learnt from a run that no longer counts.

    Return each with its successor: the last that was current and did not learn from one, if any.
    """
    changes = []
    with subject.journal.locked():
        lineage = Lineage(subject)
        for model in subject.saved_models():
            if model.current and lineage.is_tainted(model.path):
                earlier = _formerly_current(subject, model.slot)
                successor = next((path for path in earlier if not lineage.is_tainted(path)), None)
                _succeed(subject, model.path, successor, _TAINTED)
                changes.append((model.path, successor))
    return changes


def lost_models(subject: Subject) -> list[Path]:
    """Return the models that are current by the journal, but whose file or pointer is lost."""
    current: dict[tuple[Slot, bool], Path] = {}
    promotions = subject.journal.all(Promotion)
    for entry in promotions:
        path = subject.folder / "models" / entry.model
        if entry.promoted:
            current[slot_of(path)] = path
        elif current.get(slot_of(path)) == path:
            del current[slot_of(path)]
    known, lost = {entry.model for entry in promotions}, []
    for (slot, simulated), path in current.items():
        found = subject.current_or_none(slot, simulated=simulated)
        # A crash can come between writing the pointer and the entry.
        if not (found and is_whole(found) and (found == path or found.name not in known)):
            lost.append(path)
    return lost


def replace_lost_models(subject: Subject) -> None:
    """Point each such slot at the last of its current models that is left, if any is."""
    with subject.journal.locked():
        lineage = Lineage(subject)
        for path in lost_models(subject):
            subject.clear_current(path)  # A damaged pointer would hide the slot's models.
            earlier = _formerly_current(subject, path.stem.rpartition("-")[0])
            successor = next((one for one in earlier if not lineage.is_tainted(one)), None)
            _succeed(subject, path, successor, "it or its pointer was lost")


def _succeed(subject: Subject, path: Path, successor: Path | None, why: str) -> None:
    reason = f"The model is no longer the current one: {why}."
    subject.journal.append(Promotion(model=path.name, promoted=False, reason=reason))
    if successor:
        reason = "It is the current one again, after a correction."
        _promote(subject, successor, Promotion(model=successor.name, promoted=True, reason=reason))
    else:
        subject.clear_current(path)


def _deviates_from(subject: Subject) -> str | None:
    """Return the study that a subject is in, unless this is one of its sessions."""
    return None if subject.is_in_session else study_under_way(subject.journal.read())


def _log_deviation(subject: Subject, text: str) -> None:
    if study := _deviates_from(subject):
        subject.journal.append(ModelDeviation(study=study, text=text))


def _is_reversed(subject: Subject, path: Path, adaptation: Adaptation) -> bool:
    """Tell whether the run was reversed, or too short to clear an earlier reversal."""
    earlier = [p for p in subject.journal.all(Promotion) if slot_of(Path(p.model)) == slot_of(path)]
    unmended = bool(earlier) and earlier[-1].reversed and not adaptation.above_chance
    return adaptation.reversed or unmended


def _formerly_current(subject: Subject, slot: str) -> list[Path]:
    """Return a slot's models, the one last in use first. Version 1 kept no record of that."""
    paths = {model.path.name: model.path for model in subject.saved_models() if model.slot == slot}
    promotions = subject.journal.all(Promotion)
    judged = {promotion.model for promotion in promotions}
    names: list[str | None] = [name for name in paths if name not in judged]
    for promotion in promotions:
        names += [promotion.replaced, promotion.model] if promotion.promoted else []
    return [paths[name] for name in dict.fromkeys(reversed(names)) if name in paths]


def _refusal_after_run(
    adaptation: Adaptation, model: Model, current: Path | None, *, fresh: bool
) -> str:
    if adaptation.frozen:
        return "its run was frozen"
    if adaptation.from_file:
        return "it was adapted on a file, and not with the subject"
    if current and current != adaptation.current_before:
        return f"the newer {current.name} has taken over since it started"
    if current and adaptation.from_prior:
        theirs, ours = _origin(current).labelled_trials, model.origin.labelled_trials
        if theirs > ours:
            return (
                f"it began anew from the prior and has learnt from {ours} labelled trials, "
                f"and {current.name} from {theirs}"
            )
    if adaptation.doubt:
        return adaptation.doubt
    if current and fresh and _origin(current).proved and not model.origin.proved:
        return f"it has not proved usable, as {current.name} has, and does not descend from that"
    return ""


def _origin(path: Path) -> Origin:
    """Return a model's origin. An unreadable model counts as unproved."""
    try:
        return load_model(path).origin
    except InputError:
        return Origin()


def _foreign_recordings(subject: Subject, provenance: Provenance) -> str:
    """Name the recordings of other subjects, except those already confirmed."""
    entries = subject.journal.all(Promotion)
    used = {entry.model for entry in entries if entry.promoted}
    allowed = {
        (one.name, one.fingerprint)
        for entry in entries
        if entry.model in used and entry.provenance
        for one in entry.provenance.recordings
    }
    return " and ".join(
        f'{Path(one.name).name}, a recording of "{one.subject}"'
        for one in provenance.recordings
        if provenance.named
        and not same_person(one.subject or subject.id, subject.id)
        and (one.name, one.fingerprint) not in allowed
    )


def _foreign_ancestor(subject: Subject, provenance: Provenance) -> str:
    """Name the other subject whose model this descends from, if no descendant was promoted."""
    entries, parent = subject.journal.all(Promotion), provenance.parent
    used = {entry.model for entry in entries if entry.promoted}
    parents = {
        e.model: e.provenance.parent for e in entries if e.provenance and e.model not in used
    }
    while parent and provenance.named:
        if is_another(parent.subject, subject.id):
            return parent.subject
        parent = parents.pop(parent.name, None)
    return ""


def _refusal_after_fit(subject: Subject, path: Path, model: Model, current: Path | None) -> str:
    """An unproved calibration replaces neither a proved model nor an adapted one.

    Under blinding, a model that has been played counts as adapted, so that every group fares alike.
    A model of the affected hand does replace one of the other, with which no run could start.
    """
    origin = _origin(current) if current else Origin()
    sides = model.origin.side, origin.side
    if {*sides} == {"left", "right"} and sides[0] == person_of(subject).affected_side:
        return ""
    played = subject.blinded and any(
        entry.adapted and slot_of(Path(entry.model)) == slot_of(path)
        for entry in subject.journal.all(Promotion)
    )
    if not model.origin.proved and (origin.proved or origin.adapted_trials or played):
        return "it is not usable, so the subject keeps the current model"
    return ""


def _promote(subject: Subject, path: Path, entry: Promotion) -> Promotion:
    """Write the pointer first, so that the journal never records a change that failed."""
    slot, simulated = slot_of(path)
    before = subject.current_or_none(slot, simulated=simulated)
    try:
        subject.make_current(path)
    except InputError as error:
        raise _PointerError(*error.args) from error
    promotion = entry.replace(promoted=True, replaced=before.name if before else None)
    subject.journal.append(promotion)
    return promotion
