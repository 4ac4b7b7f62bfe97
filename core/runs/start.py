"""What a run starts from: its model or its learner, and the task and cues that go with them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from rolandic.core.decoders.classes import class_of, find_cues, ordered, parse_classes
from rolandic.core.decoders.model import Model, load_model
from rolandic.core.decoders.online.hand_learner import PRESETS, HandLearner
from rolandic.core.decoders.online.learner import Learner
from rolandic.core.decoders.online.prior_learner import PriorLearner
from rolandic.core.decoders.prior.prior import Prior, load_prior
from rolandic.core.engine.engine import check_fit
from rolandic.core.errors import InputError
from rolandic.core.features.csp import Csp, CspBand
from rolandic.core.features.stream import FeatureStream
from rolandic.core.recordings.fingerprint import is_among
from rolandic.core.recordings.recording import Recording
from rolandic.core.signals.preprocessing import Preprocessing
from rolandic.core.signals.stream import StreamInfo
from rolandic.core.store.store import Subject
from rolandic.core.tasks.frame import TaskKind, Trial
from rolandic.core.tasks.settings import TaskSettings

PRIOR = "prior"
SELF_TRAINED = "none"
_SLOTS = {
    TaskKind.CURSOR: (TaskKind.CURSOR, TaskKind.CENTRE_OUT),
    TaskKind.FREE: (TaskKind.CURSOR, TaskKind.CENTRE_OUT, TaskKind.HAND),
}


@dataclass(frozen=True)
class StartingPoint:
    classes: tuple[str, ...]
    model: Model | None = None
    learner: Learner | None = None
    warnings: tuple[str, ...] = ()
    vote_s: tuple[float, float] | None = None
    """The interval that a self-training hand's models are made for."""
    prior: Prior | None = None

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
        warnings.append("The model's calibration was no better than chance.")
    return StartingPoint(model.classes, model, warnings=tuple(warnings))


def start_from_prior(prior: Prior, info: StreamInfo) -> StartingPoint:
    _load_learners_kernels(info)
    return StartingPoint(prior.classes, None, PriorLearner(prior, info), prior=prior)


def start_from(
    name: str | Model,
    prior: str | None,
    task: TaskSettings,
    info: StreamInfo,
    without: Sequence[str],
) -> StartingPoint:
    """StartingPoint from a model file, from the prior, or with a hand that trains itself."""
    if isinstance(name, Model):
        return start_from_model(name, info, without)
    if name == PRIOR:
        return start_from_prior(load_prior(prior), info)
    if name == SELF_TRAINED:
        if task.kind is not TaskKind.HAND:
            raise InputError("Only the hand trains itself. Give a model, or --model prior.")
        _load_learners_kernels(info)
        learner = HandLearner(info, task.hand.band, task.hand.movement)
        paper = PRESETS[task.hand.movement, task.hand.band]
        vote_s = paper.vote_s if task.hand.mode == "trial" else None
        return StartingPoint(learner.classes, None, learner, vote_s=vote_s)
    return start_from_model(load_model(Path(name)), info, without)


def _load_learners_kernels(info: StreamInfo) -> None:
    """Learners make CSP models, and the first would otherwise be compiled during the run."""
    band = CspBand(band_hz=(info.rate_hz / 16, info.rate_hz / 8), filters=[[1.0]])
    FeatureStream([Csp(channels=["any"], bands=[band])], ["any"], info.rate_hz, Preprocessing())


def current_model(subject: Subject, kind: TaskKind, info: StreamInfo) -> Path | None:
    paths = (subject.current_model(slot, info.simulated) for slot in _SLOTS.get(kind, (kind,)))
    return next((path for path in paths if path), None)


def start_for_subject(
    subject: Subject,
    prior: str | None,
    task: TaskSettings,
    info: StreamInfo,
    without: Sequence[str],
) -> StartingPoint:
    """StartingPoint from the subject's current model or, if there is none, without calibration."""
    if path := current_model(subject, task.kind, info):
        try:
            return start_from(str(path), prior, task, info, without)
        except InputError as error:
            if not info.simulated:  # The simulated sources differ, yet share one subject.
                raise InputError(
                    f'The current model of subject "{subject.id}", {path.name}, cannot be used. '
                    f"{error} Or choose another with --subject or --model."
                ) from error
    if task.kind is TaskKind.HAND:
        return start_from(SELF_TRAINED, prior, task, info, without)
    lacks = f'Subject "{subject.id}" has no {task.kind} model for this source'
    if task.kind is TaskKind.CENTRE_OUT:
        raise InputError(f"{lacks}. Calibrate with --classes left,right,hands,feet first.")
    try:
        start = start_from(PRIOR, prior, task, info, without)
    except InputError as error:
        raise InputError(f"{lacks}, and cannot start from the prior. {error}") from error
    return replace(start, warnings=(f"{lacks}, so the run starts from the prior.",))


def task_with(task: TaskSettings, start: StartingPoint) -> TaskSettings:
    """Return `task` as this start can play it."""
    classes = start.classes
    kind, named = task.kind, " and ".join([", ".join(classes[:-1]), classes[-1]])
    if kind is TaskKind.HAND and (len(classes) != 2 or classes[0] != "rest"):
        raise InputError(
            f"The hand needs rest against one movement, and the model tells {named}. "
            "Calibrate with --classes rest,fist, or let the hand train itself with --model none."
        )
    if kind is TaskKind.CENTRE_OUT and len(classes) == 2:
        raise InputError(
            f"Two dimensions need three or more classes, and the model tells {named}. "
            "Calibrate with --classes left,right,hands,feet."
        )
    if kind is TaskKind.CURSOR and len(classes) > 2:
        if task.targets > 2:
            raise InputError(
                f"Targets on the right edge need a model of two classes, and this one tells "
                f"{named}. Leave out --targets, or calibrate on two classes."
            )
        kind = TaskKind.CENTRE_OUT
    hand = task.hand.given(vote_s=task.hand.vote_s or start.vote_s)
    return task.given(kind=kind, classes=classes, hand=hand)


def live_cues(classes: str | None, start: StartingPoint) -> dict[str, str]:
    """Return marker label to class for a stream, whose markers cannot be seen beforehand."""
    if classes is not None:
        return _known(parse_classes(classes), start)
    return {name: name for name in start.classes} | (start.model.cue_labels if start.model else {})


def recorded_cues(
    recording: Recording, classes: str | None, start: StartingPoint
) -> dict[str, str]:
    """Return marker label to class for a file: as `classes` says, or as the model knows them."""
    found = [marker.label for marker in recording.markers]
    if classes is None:
        known = live_cues(None, start)
        if len({class_of(label, known) for label in found} - {None}) >= 2:
            return known
    return _known(find_cues(found, classes, recording.path.name), start)


def check_without(without: Sequence[str], start: StartingPoint, info: StreamInfo) -> None:
    known = start.model.channels if start.model else ()
    info.pick([label for label in without if label not in known], needed_by="--without")


def cue_warnings(task: TaskSettings, trials: Sequence[Trial]) -> tuple[str, ...]:
    """Say which cues a run lacked. On a live stream, a misspelt label gives no other sign."""
    asked, scored = {trial.target for trial in trials}, any(trial.result for trial in trials)
    missing = " or ".join(name for name in task.classes if name not in asked)
    if task.cue_labels and task.targets == 2 and missing:
        score = ", so the score cannot be compared with chance" if scored else ""
        return (f"No cue came for {missing}{score}. If one should have, check --classes.",)
    if task.kind is TaskKind.HAND and not scored and any(not trial.outcome for trial in trials):
        return ("The hand ended before it had trained itself, on ten clean trials of each class.",)
    return ()


def leak_warnings(recording: Recording, start: StartingPoint) -> tuple[str, ...]:
    if not is_among(recording, start.trained_on):
        return ()
    return (
        f"The model or its prior was trained on {recording.path.name}, so this score flatters it. "
        "Score another recording, or calibrate without this one and with --prior none.",
    )


def _known(cue_labels: dict[str, str], start: StartingPoint) -> dict[str, str]:
    if unknown := [name for name in ordered(cue_labels.values()) if name not in start.classes]:
        raise InputError(
            f'The model has no class "{unknown[0]}": its classes are {", ".join(start.classes)}. '
            "Give those with --classes, or use another model."
        )
    return cue_labels
