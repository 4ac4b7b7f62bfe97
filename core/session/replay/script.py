"""A replay's engine and inputs: the run as it was recorded, or its cues with other settings."""

from collections.abc import Callable, Iterator
from copy import deepcopy
from dataclasses import dataclass, replace

from rolandic.core.decoding.adaptation import AdaptMode
from rolandic.core.decoding.classes import named_classes
from rolandic.core.decoding.model import Model
from rolandic.core.decoding.prior.prior import NO_PRIOR
from rolandic.core.devices.sources.file import FileSource
from rolandic.core.engine.commands import DropChannel
from rolandic.core.engine.engine import Engine
from rolandic.core.engine.inputs import EngineSetup
from rolandic.core.errors import InputError
from rolandic.core.hardware.profiles import resolve_overrides
from rolandic.core.io.readers import open_recording
from rolandic.core.io.recording import Recording
from rolandic.core.io.run_file import run_reader
from rolandic.core.io.run_file.run_log import Event
from rolandic.core.io.run_file.run_reader import RunFile, open_run
from rolandic.core.io.trial_cues import with_played_cues
from rolandic.core.record import refuse_unknown
from rolandic.core.session import initial_model as starts
from rolandic.core.session.cues import own_targets, recorded_cues
from rolandic.core.session.initial_model import StartingPoint
from rolandic.core.session.own_side import replay_for_person
from rolandic.core.session.replay.logged_engine import LoggedEngine
from rolandic.core.session.settings import ReplaySettings
from rolandic.core.signal.channels import normalise_label
from rolandic.core.signal.inputs import Chunk
from rolandic.core.store.store import Store, is_blinded, refuse_blinded
from rolandic.core.tasks.registry import TASKS, find_task, recorded_task, tasks_for
from rolandic.core.tasks.settings import TaskSettings
from rolandic.core.tasks.shipped import free

_DEFAULT_INTERVAL_S = TaskSettings.model_fields["interval_s"].default


@dataclass(frozen=True)
class ReplayScript:
    """The engine's setup and its whole input, for one replay."""

    recording: Recording
    setup: EngineSetup
    start: StartingPoint
    events: Callable[[], Iterator[Chunk | Event]]
    run: RunFile | None = None
    """Set if the events are the run's own whole log."""
    warnings: tuple[str, ...] = ()

    def new_engine(self) -> Engine:
        """Return an engine at the start of the recording."""
        run, info = self.run, self.recording.info
        if (
            run
            and run.is_earlier_format
            and (info, self.setup) == (run.header.info, run.header.setup)
        ):
            return LoggedEngine(run)
        return Engine(info, self.setup, deepcopy(self.start.learner))


def build_script(settings: ReplaySettings, recording: Recording | None = None) -> ReplayScript:
    """`recording` stands in for `settings.path`, where a script has it open already."""
    overrides = resolve_overrides(settings.profile, settings.overrides)
    settings = settings.model_copy(
        update={"without": tuple(map(normalise_label, settings.without))}
    )
    recording = recording or open_recording(settings.path, overrides, marked=not settings.verify)
    if _names_prior(settings) and settings.model not in (None, starts.PRIOR):
        raise InputError('`prior=` is for `model="prior"`. Omit it, or the other model.')
    if _names_prior(settings) and not settings.verify:
        settings = settings.replace(model=starts.PRIOR)
    run = open_run(settings.path) if recording.format == run_reader.FORMAT else None
    settings = replay_for_person(settings, recording.info, run)
    if run is None:
        if settings.verify:
            raise InputError(
                f"{settings.path.name} was not recorded by Rolandic, so it holds no decisions to "
                "verify. Leave out `verify=True`."
            )
        return _on_markers(settings, recording, None)
    if settings.verify and overrides.rate_hz is None:  # Even if its timestamps show another.
        info = recording.info.replace(rate_hz=run.header.info.rate_hz)
        recording = replace(recording, info=info)
    changed = (
        settings.model
        or settings.classes
        or settings.without
        or settings.task
        or settings.options
        or settings.lms_step is not None
        or settings.interval_s != _DEFAULT_INTERVAL_S
        or recording.info != run.header.info
        or (recording.n_samples != run.recording.n_samples and not settings.verify)
        or (
            settings.adapt is not None
            and (settings.adapt != run.header.setup.adapt or is_blinded(run))
        )
    )
    if changed:
        refuse_blinded(recording)
    decodes = recorded_task(run.header.setup.task.kind).decodes
    rescored = recording.marks_applied and decodes and not is_blinded(run)
    if settings.verify or not (changed or rescored):
        return _as_recorded(settings, recording, run)
    return _on_markers(settings, recording, run)


def _names_prior(settings: ReplaySettings) -> bool:
    return (settings.prior or NO_PRIOR).lower() != NO_PRIOR


def _refuse_unknown_options(settings: ReplaySettings, task: TaskSettings) -> None:
    known = find_task(task.kind).options.model_fields
    refuse_unknown(settings.options, known, f"A replay of the {task.kind} task")


def _as_recorded(settings: ReplaySettings, recording: Recording, run: RunFile) -> ReplayScript:
    """Replay the run's own log. With another model or adaptation, verifying finds a difference."""
    setup, info = run.header.setup, recording.info
    _refuse_unknown_options(settings, setup.task)
    given = {
        "`classes=`": settings.classes,
        "`interval_s=`": settings.interval_s != _DEFAULT_INTERVAL_S,
        "`prior=`": _names_prior(settings),
        "`task=`": settings.task,
        "`lms_step=`": settings.lms_step is not None,
    }
    if kept := [
        *(name for name, value in given.items() if value),
        *(f"`{name}=`" for name in settings.options),
    ]:
        raise InputError(
            f"`verify=True` keeps the run's own {kept[0]}. Leave out one or the other."
        )
    model = setup.model
    if settings.model:
        start = starts.start_from(
            settings.model, settings.prior, setup.task, info, settings.without
        )
        if start.classes != setup.task.classes:
            raise InputError("The model has other classes than the run. Leave out `verify=True`.")
        model = start.model
    changes = {"model": model, "adapt": setup.adapt if settings.adapt is None else settings.adapt}
    setup = setup.model_copy(update=changes | {"without": setup.without + settings.without})
    start = StartingPoint(setup.task.classes, model, prior=run.header.prior)
    starts.check_without(settings.without, start, info)
    start = starts.mark_leak(
        replace(start, leaked=run.header.leaked and not settings.model), recording
    )
    unmarked = ("The run is played and scored as it was recorded, without its marks.",)
    warnings = start.warnings + unmarked * bool(recording.marks_applied)
    return ReplayScript(recording, setup, start, run.events, run, warnings)


def _on_markers(
    settings: ReplaySettings, recording: Recording, run: RunFile | None
) -> ReplayScript:
    """Each cue is a trial. The subject followed the recorded ones, whatever the model now does."""
    without = tuple(dict.fromkeys((*settings.without, *recording.marked_bad)))
    settings = settings.model_copy(update={"without": without})
    task = run.header.setup.task if run else TaskSettings()
    was, interval_s = find_task(task.kind), scored_interval_s(settings, run)
    if settings.task or (settings.model == starts.SELF_TRAINED and not was.self_training):
        self_trained = next(name for name, spec in TASKS.items() if spec.self_training)
        task = _as_task(task, settings.task or self_trained, settings)
    start = _start(settings, recording, run, _as_task(task, task.kind, settings))
    starts.check_without(settings.without, start, recording.info)
    start = starts.mark_leak(start, recording)
    warnings = start.warnings
    task = _as_task(task, _task_name(settings, task, start, own=run is not None), settings)
    _refuse_unknown_options(settings, task)
    task = task.model_copy(update={"trials": None, "interval_s": recording.from_marker(interval_s)})
    task = starts.task_with(task, start)
    find_task(task.kind).options_of(task).refuse_unused(settings.options)
    try:
        cued = find_task(task.kind).has_trials
        cue_labels = _cue_labels(settings, recording, task, start) if cued else {}
    except InputError as error:
        if settings.classes or (recording.marker_labels(with_idle=False) and not settings.hold):
            raise
        warnings = (*warnings, f"Nothing is scored. {error}")
        task, cue_labels = _as_task(task, free.TASK.name, settings), {}
    task = task.model_copy(update={"cue_labels": cue_labels})
    recording, chosen = with_played_cues(recording, cue_labels or {}, interval_s)
    warnings = (*warnings, *chosen)
    without = (run.header.setup.without if run else ()) + settings.without
    default = run.header.setup.adapt if run and not settings.model else AdaptMode.SUPERVISED
    adapt = default if settings.adapt is None else settings.adapt
    setup = EngineSetup(task=task, model=start.model, adapt=adapt, without=without)
    setup = setup.replace(seed=run and run.header.setup.seed)
    if run and not settings.model:
        setup = setup.replace(lms_step=run.header.setup.lms_step)
    setup = setup.replace(lms_step=settings.lms_step)
    return ReplayScript(recording, setup, start, lambda: _played(recording, run), None, warnings)


def scored_interval_s(settings: ReplaySettings, run: RunFile | None) -> tuple[float, float | None]:
    """By default, a run's trials are scored over the same seconds as when it was recorded."""
    task = run.header.setup.task if run else None
    if not (task and find_task(task.kind).scored and settings.interval_s == _DEFAULT_INTERVAL_S):
        return settings.interval_s
    cue_s = find_task(task.kind).timing_of(task).cue_s
    return (cue_s, None) if task.cue_labels is None else task.interval_s


def _as_task(task: TaskSettings, name: str, settings: ReplaySettings) -> TaskSettings:
    """Return the same trials as this task, with those of the settings' options that it has."""
    fields = find_task(name).options.model_fields
    asked = {option: value for option, value in settings.options.items() if option in fields}
    return task.replace(kind=name, options=(task.options if name == task.kind else {}) | asked)


def _task_name(
    settings: ReplaySettings, task: TaskSettings, start: StartingPoint, *, own: bool
) -> str:
    """Keep the task that was asked for or played; or else take one that the model is meant for."""
    if not (start.model or start.learner):
        return free.TASK.name
    spec = find_task(task.kind)
    played = own and spec.scored and not spec.refusal(start.classes)
    if settings.task or played or settings.model == starts.SELF_TRAINED:
        return spec.name
    meant = tasks_for(start.classes)
    able = [one for one in meant if settings.options.keys() <= one.options.model_fields.keys()]
    return (able or meant)[0].name


def _start(
    settings: ReplaySettings, recording: Recording, run: RunFile | None, task: TaskSettings
) -> StartingPoint:
    info, name = recording.info, settings.model
    model: Model | None = run.header.setup.model if run else None
    if name is None and model:
        return starts.start_from_model(model, info, settings.without)
    if name is None and run and run.header.prior:
        return starts.start_from_prior(run.header.prior, info)
    if name is None and run and (spec := find_task(task.kind)).decodes:
        name = starts.SELF_TRAINED if spec.self_training else starts.PRIOR
    if name is None and settings.subject:
        subject = Store(settings.data_dir).subject(settings.subject)
        if subject.blinded:
            raise InputError(
                f'"{subject.id}" is in a blinded study, so their current model cannot be played. '
                "Give another with `model=`."
            )
        path = subject.model_for(
            find_task(settings.task or free.TASK.name), simulated=info.simulated
        )
        name = str(path) if path else None
    if name is not None:
        cued = named_classes(settings.classes)
        return starts.start_from(name, settings.prior, task, info, settings.without, cued)
    if not settings.hold:
        raise InputError(
            f"{settings.path.name} holds no model. Give one with `model=`, "
            'or start without calibration with `model="prior"`.'
        )
    return StartingPoint(task.classes)


def _cue_labels(
    settings: ReplaySettings, recording: Recording, task: TaskSettings, start: StartingPoint
) -> dict[str, str]:
    names, found = own_targets(task), {*recording.marker_labels(with_idle=False)}
    if names and (not found or found & {*names} - {*task.classes} or found <= {*names}):
        return {name: name for name in names}
    if own_targets(task.replace(cue_labels={name: name for name in task.classes})):
        raise InputError(
            f"{recording.path.name} cues none of the {task.kind} task's targets "
            f"({', '.join(names)}). Replay it as another task."
        )
    if (
        settings.classes is None
        and task.cue_labels
        and set(task.cue_labels.values()) <= {*start.classes}
    ):
        return task.cue_labels
    return recorded_cues(recording, settings.classes, start)


def _played(recording: Recording, run: RunFile | None) -> Iterator[Chunk | Event]:
    """Yield the signal and its markers. An electrode is dropped where the operator dropped it."""
    source, row = FileSource(recording), 0
    drops = [e for e in run.entries if isinstance(e.event, DropChannel)] if run else []
    while (inputs := source.read(0)) is not None:
        while drops and drops[0].row <= row:
            yield drops.pop(0).event
        row += sum(len(item.values) for item in inputs if isinstance(item, Chunk))
        yield from inputs
