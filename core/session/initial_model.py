"""Choose a run's initial model or learner, and check that it suits the task."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from pydantic import JsonValue

from rolandic.core.calibration.leaks import known_recording
from rolandic.core.decoding.classes import slot_for
from rolandic.core.decoding.model import Model, load_model
from rolandic.core.decoding.online.learner import Learner
from rolandic.core.decoding.online.prior_start import PriorStart
from rolandic.core.decoding.prior.prior import Prior, load_prior
from rolandic.core.engine.decoding import check_fit
from rolandic.core.errors import InputError
from rolandic.core.io.recording import Recording
from rolandic.core.signal.features.chain import FeatureStream
from rolandic.core.signal.features.csp import Csp, CspBand
from rolandic.core.signal.filters import Preprocessing
from rolandic.core.signal.stream import StreamInfo
from rolandic.core.store.store import Subject
from rolandic.core.tasks.registry import find_task
from rolandic.core.tasks.settings import TaskSettings

PRIOR = "prior"
SELF_TRAINED = "none"


@dataclass(frozen=True)
class StartingPoint:
    """A run's first model, the learner that is to make or refit one, or both."""

    classes: tuple[str, ...]
    model: Model | None = None
    learner: Learner | None = None
    warnings: tuple[str, ...] = ()
    options: dict[str, JsonValue] = field(default_factory=dict)
    """Those of the task's options that the learner's models are made for."""
    prior: Prior | None = None
    leaked: bool = False
    """It was trained on the signal that it is to be scored on."""

    @property
    def trained_on(self) -> tuple[str, ...]:
        origin = self.model.origin if self.model else self.prior
        return origin.trained_on if origin else ()


def start_from_model(model: Model, info: StreamInfo, without: Sequence[str] = ()) -> StartingPoint:
    info.pick([label for label in model.channels if label not in without])
    check_fit(model, info)
    warnings = []
    if model.origin.simulated and not info.simulated:
        warnings.append("The model comes from a simulated subject, and this signal does not.")
    if model.origin.usable is False and not model.origin.adapted_trials:
        warnings.append("The model's calibration was not usable.")
    return StartingPoint(model.classes, model, warnings=tuple(warnings))


def start_from_prior(prior: Prior, info: StreamInfo) -> StartingPoint:
    learner = PriorStart(prior, info)
    return StartingPoint(prior.classes, None, learner, prior=learner.prior)


def start_from(
    name: str | Model,
    prior: str | None,
    task: TaskSettings,
    info: StreamInfo,
    without: Sequence[str],
    cued: Sequence[str] = (),
) -> StartingPoint:
    """Start from a model file, from the prior, or with a task that trains itself.

    The shipped prior is that of the `cued` classes, or else of the task's default ones.
    """
    if isinstance(name, Model):
        return start_from_model(name, info, without)
    spec = find_task(task.kind)
    if name == PRIOR:
        return start_from_prior(load_prior(prior, cued or spec.classes, task.side), info)
    if name != SELF_TRAINED:
        return start_from_model(load_model(Path(name)), info, without)
    if not spec.self_training:
        raise InputError(
            f"The {spec.name} task cannot train itself, as the hand can. "
            'Give a model, or `model="prior"`.'
        )
    _load_learners_kernels(info)
    learner, options = spec.self_training(spec.options_of(task), info)
    return StartingPoint(learner.classes, None, learner, options=options)


def _load_learners_kernels(info: StreamInfo) -> None:
    """The hand makes CSP models, and the first would otherwise be compiled during the run."""
    band = CspBand(band_hz=(info.rate_hz / 16, info.rate_hz / 8), filters=[[1.0]])
    FeatureStream([Csp(channels=["any"], bands=[band])], ["any"], info.rate_hz, Preprocessing())


def start_for_subject(
    subject: Subject,
    prior: str | None,
    task: TaskSettings,
    info: StreamInfo,
    without: Sequence[str],
) -> StartingPoint:
    """Start from the subject's current model or, if there is none, without calibration."""
    spec = find_task(task.kind)
    if path := subject.model_for(spec, simulated=info.simulated):
        try:
            return start_from(str(path), prior, task, info, without)
        except InputError as error:
            if not info.simulated:  # The simulated sources differ, yet share one subject.
                raise InputError(
                    f'The current model of subject "{subject.id}", {path.name}, cannot be used. '
                    f"{error} Or choose another with `subject=` or `model=`."
                ) from error
    if spec.self_training:
        return start_from(SELF_TRAINED, prior, task, info, without)
    model = f"{spec.name} model" if spec.has_trials else "model"
    lacks = f'Subject "{subject.id}" has no {model} for this source'
    if slot_for(load_prior(prior, spec.classes).classes) not in spec.slots:
        classes = ",".join(spec.classes)
        raise InputError(f'{lacks}. Calibrate with `classes="{classes}"` first.')
    try:
        start = start_from(PRIOR, prior, task, info, without)
    except InputError as error:
        raise InputError(f"{lacks}, and cannot start from the prior. {error}") from error
    return replace(start, warnings=(f"{lacks}, so the run starts from the prior.",))


def task_with(task: TaskSettings, start: StartingPoint) -> TaskSettings:
    """Return `task` with the initial model's classes and options, or refuse the model."""
    spec, classes = find_task(task.kind), start.classes
    if refusal := spec.refusal(classes) or spec.options_of(task).refusal(classes):
        if spec.instead and spec.options_of(task) == spec.options():
            return task_with(task.replace(kind=spec.instead, options={}), start)
        raise InputError(f"The model tells {', '.join(classes[:-1])} and {classes[-1]}. {refusal}")
    made_for = dict(start.options)
    if spec.drives_hand and start.model and "fist" in classes and start.model.origin.side:
        made_for["side"] = start.model.origin.side
    unset = {
        name: value
        for name, value in made_for.items()
        if name in spec.options.model_fields and task.options.get(name) in (None, "auto")
    }
    return task.replace(classes=classes, options=task.options | unset)


def check_without(without: Sequence[str], start: StartingPoint, info: StreamInfo) -> None:
    known = start.model.channels if start.model else ()
    info.pick([label for label in without if label not in known], needed_by="`without=`")


def mark_leak(start: StartingPoint, recording: Recording) -> StartingPoint:
    """Return the start, marked as `leaked` if it was trained on the recording that it will play."""
    if not known_recording(start.trained_on, [recording]):
        return start
    warning = (
        f"The model or its prior was trained on {recording.path.name} or its subject, so its "
        "hits are no test, and get no p-value, interval or bits. Score another recording, or use "
        "a model calibrated without this one."
    )
    return replace(start, leaked=True, warnings=(*start.warnings, warning))
