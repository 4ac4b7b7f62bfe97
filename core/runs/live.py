"""A run on a source: check everything, record all that happens, and keep what was learnt."""

import secrets
import shutil
from contextlib import ExitStack
from datetime import datetime
from pathlib import Path

from rolandic.core.acquisition.file import FileSource
from rolandic.core.acquisition.source import Source, SourceSettings
from rolandic.core.decoders.classes import find_cues, ordered, parse_classes
from rolandic.core.engine.engine import Engine
from rolandic.core.engine.inputs import EngineSetup
from rolandic.core.errors import InputError
from rolandic.core.files import check_new, create
from rolandic.core.recordings.fingerprint import fingerprint
from rolandic.core.recordings.run_file.run_log import RunEnded, RunHeader
from rolandic.core.recordings.run_file.run_reader import open_run
from rolandic.core.recordings.run_file.run_writer import RunWriter
from rolandic.core.recordings.run_file.summary import Summary
from rolandic.core.runs import start as starts
from rolandic.core.runs.feeder import Feeder
from rolandic.core.runs.link import Link
from rolandic.core.runs.loop import RunLoop, open_outputs
from rolandic.core.runs.opening import open_unless_stopped
from rolandic.core.runs.plan import RunPlan
from rolandic.core.runs.software import software
from rolandic.core.runs.start import StartingPoint
from rolandic.core.runs.updates import Started
from rolandic.core.sessions.protocol import departures, load_protocol
from rolandic.core.signals.channels import normalise_label
from rolandic.core.signals.stream import StreamInfo
from rolandic.core.store.store import Store, Subject, default_subject
from rolandic.core.tasks.frame import TaskKind

_LEAST_ROOM_S = 5 * 60
_AMPLE_ROOM_S = 60 * 60


def run_live(plan: RunPlan, link: Link) -> Summary:
    store = Store(plan.data_dir)
    named = store.subject(plan.subject) if plan.subject is not None else None
    if plan.out:
        check_new(plan.out)
    seed = secrets.randbelow(2**31) if plan.seed is None else plan.seed
    with ExitStack() as stack:
        source = open_unless_stopped(_source_settings(plan), seed, link)
        stack.callback(source.close)
        subject = named or store.subject(default_subject(simulated=source.info.simulated))
        setup, start = _set_up(plan, source, subject, seed)
        engine = Engine(source.info, setup, start.learner)
        outputs = open_outputs(stack, plan.outputs, setup.task, subject.id, source.info)
        warnings = [*source.warnings, *start.warnings]
        if isinstance(source, FileSource):
            warnings += starts.leak_warnings(source.recording, start)
        elif source.lockstep and plan.source.cues:
            warnings.append("The simulated subject cannot see --cues, and gets the task's own.")
        writer = None
        if plan.record:
            writer = _start_recording(plan, subject, source.info, setup, start, warnings)
            stack.callback(writer.close)
        path = writer.path if writer else None
        loop = RunLoop(
            engine,
            setup.task,
            link.watch,
            lockstep=source.lockstep,
            outputs=outputs,
            journal=writer,
        )
        stack.callback(loop.close)
        task = engine.task
        link.watch(Started(source.info, path, task.chance, task.n_trials, None, (), (*warnings,)))
        loop.announce_model()
        failure = Feeder(plan, source, loop, link, writer).run()
        summary = loop.summary(path, [*warnings, *starts.cue_warnings(setup.task, loop.trials)])
        if writer:
            closures = summary.false_closures_per_minute
            writer.add(
                RunEnded(
                    failure=failure, false_closures_per_minute=closures, warnings=summary.warnings
                )
            )
            writer.close()  # The file is whole before a device has the chance to fail on closing.
            if writer.error:
                failure = _writing_failure(writer)
    summary = summary.model_copy(update={"failure": failure})
    return _keep_model(summary, engine, start, subject, live=not isinstance(source, FileSource))


def _source_settings(plan: RunPlan) -> SourceSettings:
    """Naming marker labels for an LSL stream means that its cues come over LSL too."""
    source = plan.source
    if source.cues is None and "=" in (plan.classes or "") and source.spec.split(":")[0] == "lsl":
        return source.model_copy(update={"cues": "lsl"})
    return source


def _set_up(
    plan: RunPlan, source: Source, subject: Subject, seed: int
) -> tuple[EngineSetup, StartingPoint]:
    task, info = plan.task, source.info
    without = tuple(normalise_label(label) for label in plan.without)
    recording = source.recording if isinstance(source, FileSource) else None
    if task.kind is TaskKind.CUE or not plan.record:
        start = StartingPoint(_cued_classes(plan, source))
    elif plan.model:
        start = starts.start_from(plan.model, plan.prior, task, info, without)
    else:
        start = starts.start_for_subject(subject, plan.prior, task, info, without)
    starts.check_without(without, start, info)
    info.pick(plan.channels, needed_by="--channels")
    task = starts.task_with(task, start)
    cue_labels = task.cue_labels
    if cue_labels is None and task.kind is not TaskKind.FREE:
        asked = starts.live_cues(plan.classes, start)
        if recording and (recording.markers or plan.classes):
            cue_labels = starts.recorded_cues(recording, plan.classes, start)
        elif _source_settings(plan).cues and not source.lockstep:
            cue_labels = asked
    if cue_labels and task.targets > 2:
        raise InputError("Cues from outside name classes, not targets. Leave out --targets.")
    # The recording must replay the same even if a later version has other default timings.
    task = task.model_copy(update={"cue_labels": cue_labels, "timing": task.resolved_timing})
    setup = EngineSetup(task=task, model=start.model, seed=seed, adapt=plan.adapt, without=without)
    return setup, start


def _cued_classes(plan: RunPlan, source: Source) -> tuple[str, ...]:
    names = list(parse_classes(plan.classes).values() if plan.classes else plan.task.classes)
    if plan.record and isinstance(source, FileSource):
        found = (marker.label for marker in source.recording.markers)
        names = list(find_cues(found, plan.classes, source.recording.path.name).values())
    if len(set(names)) < 2:
        raise InputError("Calibration needs two or more classes, like --classes left,right.")
    return ordered(names)


def _start_recording(
    plan: RunPlan,
    subject: Subject,
    info: StreamInfo,
    setup: EngineSetup,
    start: StartingPoint,
    warnings: list[str],
) -> RunWriter:
    protocol = load_protocol(plan.protocol) if plan.protocol else None
    header = RunHeader(
        started=datetime.now().astimezone(),
        subject=subject.id,
        info=info,
        setup=setup,
        software=software(),
        plan=plan.model_dump(
            mode="json", exclude=None if isinstance(plan.model, str) else {"model"}
        ),
        protocol=protocol.model_dump(mode="json") if protocol else None,
        departures=departures(protocol, plan) if protocol else (),
        prior=start.prior,
    )
    warnings += [f"This run departs from the protocol: {how}." for how in header.departures]
    name = plan.out or subject.recording_name(setup.task.kind, header.started)
    warnings += _check_room(name, info)
    path, file = create(name, numbered=plan.out is None)
    try:
        return RunWriter(path, file, header)
    except OSError as error:
        file.close()
        path.unlink()
        raise InputError(f"Cannot write {path}: {error.strerror}. Free some space.") from error


def _check_room(path: Path, info: StreamInfo) -> list[str]:
    folder = next(parent for parent in path.absolute().parents if parent.exists())
    value_bytes = 4 if info.sample_format == "float32" else 8
    room_s = shutil.disk_usage(folder).free / (
        info.rate_hz * (value_bytes * len(info.channels) + 9)
    )
    problem = (
        f"The disk of {folder} has room for only {room_s / 60:.0f} minutes of this stream. "
        "Free some space, or choose another --data-dir."
    )
    if room_s < _LEAST_ROOM_S:
        raise InputError(problem)
    return [problem] if room_s < _AMPLE_ROOM_S else []


def _writing_failure(writer: RunWriter) -> str:
    cause = getattr(writer.error, "strerror", None) or writer.error
    return (
        f"The run was stopped because {writer.path} could not be written: {cause}. "
        "It is intact up to that moment. Free some space, or choose another --data-dir."
    )


def _keep_model(
    summary: Summary, engine: Engine, start: StartingPoint, subject: Subject, *, live: bool
) -> Summary:
    """Save what was learnt as a new version. Only a live run moves the current model on."""
    trained_itself = start.model is None and summary.cued
    learnt = trained_itself or any(trial.adapted for trial in summary.trials)
    if not (engine.decoder and summary.recording and summary.accuracy is not None and learnt):
        return summary
    model = engine.decoder.model()
    try:
        this_run = fingerprint(open_run(summary.recording).recording)
        model = model.with_origin(
            subject=subject.id,
            simulated=model.origin.simulated or summary.simulated,
            trained_on=(*model.origin.trained_on, this_run),
        )
        path = subject.save_model(model, summary.task)
        if live:
            subject.make_current(path)
    except InputError as error:
        warning = f"The adapted model was not saved. {error}"
        return summary.model_copy(update={"warnings": (*summary.warnings, warning)})
    return summary.model_copy(update={"model": path})
