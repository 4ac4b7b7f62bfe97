"""The one check of what may start. It turns a run's settings and source into its engine's setup."""

from collections.abc import Sequence
from dataclasses import dataclass

from rolandic.core.calibration.calibration import check_settings as check_decoder
from rolandic.core.calibration.screening import MIN_CLASS_TRIALS
from rolandic.core.calibration.validation import check_best_pair
from rolandic.core.decoding.classes import (
    class_positions,
    find_cues,
    named_classes,
    ordered,
    parse_classes,
)
from rolandic.core.decoding.model import Model, Origin
from rolandic.core.devices.outputs.output import OutputContext
from rolandic.core.devices.outputs.registry import check_outputs, devices_among
from rolandic.core.devices.sources.source import Source
from rolandic.core.engine.inputs import EngineSetup
from rolandic.core.errors import InputError
from rolandic.core.files import check_new
from rolandic.core.session import initial_model as starts
from rolandic.core.session.continuation import Continuation
from rolandic.core.session.cues import live_cues, own_targets, recorded_cues
from rolandic.core.session.dealing import deal
from rolandic.core.session.initial_model import StartingPoint
from rolandic.core.session.outputs import DevicePermit
from rolandic.core.session.own_side import check_side
from rolandic.core.session.settings import ReplaySettings, RunSettings
from rolandic.core.signal.channels import normalise_label
from rolandic.core.store.entries import ProofWithdrawn, Withdrawn
from rolandic.core.store.ids import is_another
from rolandic.core.store.people import person_of
from rolandic.core.store.store import Subject, refuse_blinded
from rolandic.core.tasks.registry import find_task
from rolandic.core.tasks.settings import TaskSettings
from rolandic.core.tasks.spec import TaskSpec


@dataclass(frozen=True)
class PreparedRun:
    """A run that has passed its checks."""

    start: StartingPoint
    setup: EngineSetup
    context: OutputContext
    warnings: tuple[str, ...]
    yoke_bytes: int
    """The room that its recording keeps for a yoke, in every group alike."""


def check_settings(settings: RunSettings) -> None:
    """Refuse what the settings alone rule out, before the source is opened."""
    find_task(settings.task.kind).options_of(settings.task)
    if settings.armed and settings.runs > 1:
        raise InputError("`arm=` is for one run. Leave out `runs=`, or arm each in the window.")
    for number in range(1, settings.runs + 1):
        if out := settings.numbered(number).out:
            check_new(out)
    if settings.fit:
        check_decoder(settings.fit)


def check_calibration(settings: RunSettings, classes: Sequence[str]) -> None:
    """Refuse cues of these classes to which no model could be fitted afterwards."""
    trials, fewest = settings.task.trials, MIN_CLASS_TRIALS * len(classes)
    if len(classes) < 2 or (trials and trials * settings.runs < fewest):
        raise InputError(
            f"A calibration needs two or more classes, and {MIN_CLASS_TRIALS} trials of each. "
            f"Raise `trials=` to {max(fewest, 2 * MIN_CLASS_TRIALS)} or more.",
            setting="trials",
        )
    if settings.calibration.best_pair:
        check_best_pair(classes)


def preflight(
    settings: RunSettings, source: Source, subject: Subject, seed: int, after: Continuation | None
) -> PreparedRun:
    """Refuse what must not start, before any file is made or any output is opened."""
    refuse_blinded(source.recording)
    _check_subject(settings, source, subject)
    kept: list[str] = []
    if settings.decodes:
        kept = [label for label in subject.kept_without if label in source.info.signal_labels]
    bad = source.recording.marked_bad if source.recording and settings.decodes else ()
    without = tuple(dict.fromkeys([*map(normalise_label, settings.without), *kept, *bad]))
    start = after.start if after else _initial_model(settings, source, subject, without)
    if source.recording and not after:
        start = starts.mark_leak(start, source.recording)
    starts.check_without(without, start, source.info)
    if settings.fit:
        check_calibration(settings, start.classes)
        source.info.pick(settings.fit.channels or (), needed_by="`channels=`")
    task = _task(settings, source, start)
    check_side(task, start.model, person_of(subject), subject.id, in_study=bool(settings.study))
    dealt = deal(settings, task, subject, start.model)
    setup = EngineSetup(
        task=task,
        model=_for_subject(start.model, settings, source, subject),
        seed=seed,
        adapt=settings.adapt,
        lms_step=settings.lms_step,
        without=without,
        reversal_evidence=after.reversal_evidence if after else 1.0,
        yoke=dealt.yoke,
    )
    context = output_context(task, subject.id, source)
    check_devices(settings, setup, context, blinded=settings.blinded)
    # What is said of the starting model depends on earlier runs, and so on the subject's group.
    warnings = [*source.warnings, *(() if settings.blinded else start.warnings)]
    warnings += source.follow(task.cue_labels or {}, task.interval_s)
    warnings += find_task(task.kind).options_of(task).unused_warnings()
    if kept:
        warnings.append(
            f'The run excludes {", ".join(kept)}, as the record of "{subject.id}" asks. '
            f"To end that: rolandic subject {subject.id} --without none"
        )
    if source.lockstep and settings.source.cues and not source.recording:
        gets = "the task's own" if find_task(task.kind).has_trials else "no trials from them"
        warnings.append(f"The simulated subject cannot see `cues=`, and gets {gets}.")
    warnings += find_task(task.kind).options_of(task).warnings(task.classes)
    warnings += [f"This run deviates from the protocol: {how}." for how in settings.deviations]
    return PreparedRun(start, setup, context, tuple(warnings), dealt.yoke_bytes)


def output_context(task: TaskSettings, subject: str, source: Source) -> OutputContext:
    n_axes = class_positions(task.classes).shape[1]
    spec, simulated = find_task(task.kind), source.info.simulated
    return OutputContext(spec, n_axes, subject, simulated, source.in_person, task.classes)


def check_devices(
    settings: RunSettings | ReplaySettings,
    setup: EngineSetup,
    context: OutputContext,
    *,
    blinded: bool,
) -> None:
    """Refuse a device that could never be allowed to move in this run.

    A model that has yet to prove usable may start, where its trials can prove it: `DevicePermit`
    holds the device still until then.
    """
    check_outputs(settings.outputs, context.task, armed=settings.armed)
    check_signal_for_devices(settings.outputs, context.task, in_person=context.in_person)
    origin = setup.model.origin if setup.model else Origin()
    check_classes_for_devices(settings.outputs, setup.task, origin.side)
    for spec, (kind, _) in devices_among(settings.outputs, context.task).items():
        if kind.needs_arming and not settings.armed:
            continue  # The permit answers the operator who tries to arm it later.
        can_prove = context.task.has_accuracy and origin.usable is None and not blinded
        if DevicePermit(setup.model, None, blinded=blinded).refusal and not can_prove:
            raise InputError(
                f'"{spec}" moves only on a model that has proved usable on this subject\'s own '
                'trials, and this run has none. Calibrate with `classes="rest,fist"` until the '
                "verdict is usable, or leave out the device."
            )


def check_classes_for_devices(
    outputs: Sequence[str], task: TaskSettings, model_side: str | None
) -> None:
    spec = find_task(task.kind)
    classes = [model_side or name if name == "fist" else name for name in task.classes]
    if devices_among(outputs, spec) and (refusal := spec.options_of(task).device_refusal(classes)):
        raise InputError(refusal)


def check_signal_for_devices(outputs: Sequence[str], task: TaskSpec, *, in_person: bool) -> None:
    for spec, (kind, address) in devices_among(outputs, task).items():
        if not (in_person or kind.is_test(address)):
            raise InputError(
                "A replay, a file or the simulator must not drive a device. Name the amplifier "
                f'with `source=` or, with nobody connected, write the output as "{spec},test".'
            )


def _check_subject(settings: RunSettings, source: Source, subject: Subject) -> None:
    if settings.record and subject.journal.all(Withdrawn):
        raise InputError(
            f'"{subject.id}" has withdrawn, so nothing more is recorded of them. Check the ID.'
        )
    if not settings.decodes:
        return
    if not (source.lockstep or source.info.simulated or settings.subject or settings.model):
        raise InputError(
            "A live run must know whose model to play. Name the person with `subject=`, "
            'or give `model=` a file, or `model="prior"`.'
        )
    if settings.study is None and subject.blinded:
        raise InputError(
            f'"{subject.id}" is in a blinded study, and a run outside it would give them real '
            "feedback. Use `rolandic session`, or another `subject=`."
        )


def _initial_model(
    settings: RunSettings, source: Source, subject: Subject, without: tuple[str, ...]
) -> StartingPoint:
    if not settings.decodes:
        return StartingPoint(_cued_classes(settings, source))
    if not settings.model:
        return starts.start_for_subject(
            subject, settings.prior, settings.model_task, source.info, without
        )
    named = named_classes(settings.classes)
    cued = named if len(named) == 2 else ()  # These choose among the shipped priors.
    return starts.start_from(
        settings.model, settings.prior, settings.model_task, source.info, without, cued
    )


def _for_subject(
    model: Model | None, settings: RunSettings, source: Source, subject: Subject
) -> Model | None:
    """Return the model without any proof that was someone else's, or that has been withdrawn."""
    if model is None:
        return None
    is_anothers = settings.subject and is_another(model.origin.subject, subject.id)
    if is_anothers or (model.origin.simulated and source.in_person):
        return model.with_origin(usable=None, proved_online=False)
    withdrawn = {entry.last_trained_on for entry in subject.journal.all(ProofWithdrawn)}
    if model.origin.last_trained_on in withdrawn:
        return model.with_origin(proved_online=False)
    return model


def _cued_classes(settings: RunSettings, source: Source) -> tuple[str, ...]:
    names = list(
        parse_classes(settings.classes).values() if settings.classes else settings.task.classes
    )
    if settings.record and source.recording and find_task(settings.task.kind).has_trials:
        found = source.recording.marker_labels(with_idle=bool(settings.classes))
        names = list(find_cues(found, settings.classes, source.recording.path.name).values())
    if len(set(names)) < 2:
        raise InputError('A calibration needs two or more classes, like `classes="left,right"`.')
    return ordered(names)


def _task(settings: RunSettings, source: Source, start: StartingPoint) -> TaskSettings:
    task = starts.task_with(settings.task, start)
    spec, cue_labels = find_task(task.kind), task.cue_labels
    spec.check(spec.options_of(task), source.info)
    named = settings.source_with_cues.cues or (source.recording and settings.classes)
    if cue_labels is None and (spec.has_trials or (settings.decodes and named)):
        asked = live_cues(settings.classes, start)
        if source.recording and (source.recording.markers or settings.classes):
            cue_labels = recorded_cues(source.recording, settings.classes, start)
            task = task.replace(interval_s=source.recording.from_marker(task.interval_s))
        elif settings.source_with_cues.cues and not source.lockstep:
            cue_labels = asked
    elif settings.decodes and settings.classes and cue_labels is None:
        live_cues(settings.classes, start)  # It refuses a class that the model lacks.
    if cue_labels and own_targets(task.replace(cue_labels=cue_labels)):
        raise InputError(
            f"Cues from outside name classes, and the targets of this {spec.name} run are not "
            "classes. Leave out `targets=`, or choose a task such as bar or centre-out."
        )
    return spec.with_defaults(task.replace(cue_labels=cue_labels))
