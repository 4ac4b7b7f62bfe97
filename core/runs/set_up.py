"""From a run's plan and its open source to its engine's setup. What cannot be played is refused."""

from dataclasses import dataclass

from rolandic.core.acquisition.source import Source
from rolandic.core.decoders.classes import find_cues, ordered, parse_classes
from rolandic.core.engine.inputs import EngineSetup
from rolandic.core.errors import InputError
from rolandic.core.runs import start as starts
from rolandic.core.runs.continuation import Continuation
from rolandic.core.runs.cues import live_cues, own_targets, recorded_cues
from rolandic.core.runs.donors import next_share, read_yoke
from rolandic.core.runs.plan import RunPlan
from rolandic.core.runs.start import StartingPoint
from rolandic.core.signals.channels import normalise_label
from rolandic.core.store.store import Subject, refuse_blinded
from rolandic.core.tasks.registry import find_task
from rolandic.core.tasks.settings import TaskSettings
from rolandic.core.tasks.yoke import Yoke


@dataclass(frozen=True)
class PreparedRun:
    """A run that has passed its checks."""

    start: StartingPoint
    setup: EngineSetup
    warnings: tuple[str, ...]


def prepare(
    plan: RunPlan, source: Source, subject: Subject, seed: int, after: Continuation | None
) -> PreparedRun:
    refuse_blinded(source.recording)
    kept: list[str] = []
    if plan.decodes:
        _refuse_outside_study(plan, subject)
        kept = [label for label in subject.kept_without if label in source.info.signal_labels]
    without = tuple(dict.fromkeys([*map(normalise_label, plan.without), *kept]))
    start = after.start if after else _first_start(plan, source, subject, without)
    starts.check_without(without, start, source.info)
    source.info.pick(plan.channels, needed_by="--channels")
    task = _task(plan, source, start)
    setup = EngineSetup(
        task=task,
        model=start.model,
        seed=seed,
        adapt=plan.adapt,
        without=without,
        reversal_evidence=after.reversal_evidence if after else 1.0,
        yoke=_yoke(plan, task, subject),
    )
    # What is said of the starting model depends on earlier runs, and so on the subject's group.
    warnings = [*source.warnings, *(() if plan.blinded else start.warnings)]
    warnings += source.follow(task.cue_labels or {}, keep_lengths=bool(task.interval_s[1]))
    warnings += find_task(task.kind).options_of(task).unused_warnings(plan.named_settings)
    if kept:
        warnings.append(
            f'The run goes without {", ".join(kept)}, as was kept for "{subject.id}". '
            f"To end that: rolandic subject {subject.id} --without none"
        )
    if source.recording and not after:
        warnings += starts.leak_warnings(source.recording, start)
    elif source.lockstep and plan.source.cues and not source.recording:
        warnings.append("The simulated subject cannot see --cues, and gets the task's own.")
    warnings += find_task(task.kind).options_of(task).warnings(task.classes)
    warnings += [f"This run departs from the protocol: {how}." for how in plan.departures]
    return PreparedRun(start, setup, tuple(warnings))


def _refuse_outside_study(plan: RunPlan, subject: Subject) -> None:
    if plan.study is None and subject.blinded:
        raise InputError(
            f'"{subject.id}" is in a blinded study, and a run outside it would give them real '
            "feedback. Use `rolandic session`, or another --subject."
        )


def _first_start(
    plan: RunPlan, source: Source, subject: Subject, without: tuple[str, ...]
) -> StartingPoint:
    if not plan.decodes:
        return StartingPoint(_cued_classes(plan, source))
    if plan.model:
        return starts.start_from(plan.model, plan.prior, plan.task, source.info, without)
    return starts.start_for_subject(subject, plan.prior, plan.task, source.info, without)


def _cued_classes(plan: RunPlan, source: Source) -> tuple[str, ...]:
    names = list(parse_classes(plan.classes).values() if plan.classes else plan.task.classes)
    if plan.record and source.recording and find_task(plan.task.kind).has_trials:
        found = (marker.label for marker in source.recording.markers)
        names = list(find_cues(found, plan.classes, source.recording.path.name).values())
    if len(set(names)) < 2:
        raise InputError("Calibration needs two or more classes, like --classes left,right.")
    return ordered(names)


def _task(plan: RunPlan, source: Source, start: StartingPoint) -> TaskSettings:
    task = starts.task_with(plan.task, start)
    spec, cue_labels = find_task(task.kind), task.cue_labels
    spec.check(spec.options_of(task), source.info)
    if cue_labels is None and spec.has_trials:
        asked = live_cues(plan.classes, start)
        if source.recording and (source.recording.markers or plan.classes):
            cue_labels = recorded_cues(source.recording, plan.classes, start)
        elif plan.source_with_cues.cues and not source.lockstep:
            cue_labels = asked
    if cue_labels and own_targets(task.given(cue_labels=cue_labels)):
        raise InputError(
            f"Cues from outside name classes, and the targets of this {spec.name} run are not "
            "classes. Leave out --targets, or choose a task such as bar or centre-out."
        )
    return spec.spelt_out(task.given(cue_labels=cue_labels))


def _yoke(plan: RunPlan, task: TaskSettings, subject: Subject) -> Yoke | None:
    """Every group's donors are read for every subject, so that all wait equally long."""
    if not (plan.decodes and task.feedback and plan.all_donors):
        return None
    earlier = [
        len(run.summary.trials) - run.summary.void
        for run in subject.runs()
        if run.task == task.kind and run.study and run.study.session in plan.donor_sessions
    ]
    yokes = {
        donors: next_share(read_yoke(donors, task), task, earlier, subject.id)
        for donors in plan.all_donors
    }
    return yokes[plan.donors] if plan.donors else None
