"""What becomes of a run's model: it is offered to the gate, and handed on to the next run."""

from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from rolandic.core.decoding.classes import Slot, slot_for
from rolandic.core.decoding.model import Model
from rolandic.core.devices.sources.source import Source
from rolandic.core.engine.engine import Engine
from rolandic.core.errors import InputError
from rolandic.core.io.fingerprint import fingerprint
from rolandic.core.io.run_file.run_reader import open_run
from rolandic.core.io.run_file.summary import Summary
from rolandic.core.session.initial_model import StartingPoint
from rolandic.core.session.own_side import side_learnt
from rolandic.core.session.settings import RunSettings
from rolandic.core.store.entries import SHIPPED_PRIOR, ModelInput, Provenance
from rolandic.core.store.people import person_of
from rolandic.core.store.promotion import Adaptation, Decision, submit
from rolandic.core.store.store import Subject
from rolandic.core.tasks.alert import AlertKind
from rolandic.core.tasks.score import Score


@dataclass(frozen=True)
class Continuation:
    """What a later run of the session can go on from."""

    start: StartingPoint
    current: Path | None
    """The slot's current model when this line of models began, or last became current."""
    reversal_evidence: float = 1.0
    saved: Path | None = None
    """The file of `start.model`, if a run has saved it."""
    first: Model | None = None
    """The model that this line began from."""


def first_continuation(subject: Subject, start: StartingPoint, engine: Engine) -> Continuation:
    simulated = engine.info.simulated or bool(start.model and start.model.origin.simulated)
    current = subject.current_or_none(_slot(engine, start), simulated=simulated)
    return Continuation(start, current, first=start.model)


def keep_model(
    settings: RunSettings,
    source: Source,
    subject: Subject,
    before: Continuation,
    engine: Engine,
    model: Model | None,
    summary: Summary,
) -> tuple[Summary, Continuation]:
    """Save a run's adapted model, and return what the next run continues from.

    What was learnt from a faulty signal or reversed labels is saved, but not continued from.
    """
    start, disqualification = replace(before.start, warnings=()), engine.learning.disqualification
    faulty = bool(disqualification)
    reversed_ = any(alert.kind is AlertKind.REVERSED for alert in summary.alerts)
    # Once the operator has been told, and may have mended it, a reversal is judged anew.
    evidence = 1.0 if reversed_ else engine.results.reversal_evidence
    after = replace(before, start=start, reversal_evidence=evidence)
    trained_itself = start.model is None and summary.cued
    adapted = any(trial.adapted for trial in summary.trials)
    path = None
    if (
        model
        and (trained_itself or adapted)
        and any(trial.score is not None for trial in summary.trials)
    ):
        adaptation = Adaptation(
            before.current,
            source.recording is not None or source.info.is_replay,
            disqualification or _decoder_failure(summary),
            reversed_,
            from_prior=start.prior is not None,
            frozen=not (adapted or engine.learning.mode),
        )
        side = start.model and start.model.origin.side
        if not (side or settings.blinded or source.recording):  # Or it would show who adapts.
            side = side_learnt(settings.task.replace(classes=model.classes), person_of(subject))
        model = model.with_origin(side=side)
        try:
            model, decision = _submit(
                settings, subject, before, engine, model, summary, adaptation, live=source.in_person
            )
        except InputError as error:
            warning = f"The adapted model was not saved. {error}"
            summary = summary.replace(warnings=(*summary.warnings, warning))
        else:
            path, gate = decision.path, decision.promotion
            summary = summary.replace(model=path, promoted=gate.promoted, promotion=gate.reason)
            faulty = faulty or gate.reversed
            after = replace(after, current=path) if gate.promoted else after
    elif model and settings.blinded:
        # It is never used. Without it, the files would show which group does not adapt.
        frozen = Adaptation(before.current, frozen=True)
        with suppress(InputError):
            _submit(settings, subject, before, engine, model, summary, frozen, live=False)
    if engine.learning.label_free:  # No result can have misled it.
        faulty = bool(engine.learning.signal_fault)
    if faulty:
        return summary, after
    start = replace(start, model=model, learner=engine.learning.learner)
    return summary, replace(after, start=start, saved=path or before.saved)


def _decoder_failure(summary: Summary) -> str:
    failed = any(alert.kind in (AlertKind.STALE, AlertKind.NOT_FINITE) for alert in summary.alerts)
    if failed and 2 * summary.void >= len(summary.trials):
        return "its control was stale or not finite in half or more of the trials"
    return ""


def _submit(
    settings: RunSettings,
    subject: Subject,
    before: Continuation,
    engine: Engine,
    model: Model,
    summary: Summary,
    adaptation: Adaptation,
    *,
    live: bool,
) -> tuple[Model, Decision]:
    assert summary.recording
    run, start = open_run(summary.recording), before.start
    signal = fingerprint(run.recording)
    trained_on = (*model.origin.trained_on, *start.trained_on, signal)
    model = model.with_origin(
        # With no subject named, nothing shows that it is no longer its first owner's.
        subject=(not settings.subject and model.origin.subject) or subject.id,
        simulated=model.origin.simulated or summary.simulated,
        trained_on=tuple(dict.fromkeys(trained_on)),
    )
    score = Score.of(run.decoded_trials, engine.task.n_targets, summary.duration_s)
    adaptation = replace(adaptation, above_chance=(score.accuracy or 0) > (score.chance or 0))
    recording = ModelInput(
        name=run.path.name,
        subject=subject.id if settings.subject else "",
        run=run.header.key,
        fingerprint=signal,
    )
    parent = _parent(settings, subject, before)
    provenance = Provenance(
        recordings=(recording,),
        parent=parent,
        prior=(settings.prior or SHIPPED_PRIOR) if start.prior and not parent else "",
        named=settings.subject is not None,
    )
    return model, submit(subject, model, _slot(engine, start), provenance, adaptation, live=live)


def _parent(settings: RunSettings, subject: Subject, before: Continuation) -> ModelInput | None:
    """A copy of one of the subject's saved models counts as that one."""
    own = before.saved or (before.first and subject.find_model(before.first))
    owner = (before.first and before.first.origin.subject) or ""
    if own:  # One that has been current is the subject's, whoever it was fitted to.
        return ModelInput(name=own.name, subject="" if own == before.current else owner)
    if before.first is None:
        return None
    is_file = isinstance(settings.model, str)
    name = str(Path(str(settings.model)).absolute()) if is_file else "a script's model"
    return ModelInput(name=name, subject=owner)


def _slot(engine: Engine, start: StartingPoint) -> Slot:
    slots, slot = engine.task.spec.slots, slot_for(start.classes)
    return slot if slot in slots else slots[0]
