"""Which markers start a run's trials, where the cues are a file's or another program's."""

from collections.abc import Sequence

from rolandic.core.decoding.classes import class_of, find_cues, known_class, ordered, parse_classes
from rolandic.core.errors import InputError
from rolandic.core.io.recording import Recording
from rolandic.core.session.initial_model import StartingPoint
from rolandic.core.tasks.frame import Trial
from rolandic.core.tasks.registry import find_task
from rolandic.core.tasks.settings import TaskSettings


def live_cues(classes: str | None, start: StartingPoint) -> dict[str, str]:
    """Return marker label to class for a stream, whose markers cannot be seen beforehand."""
    if classes is not None:
        return _known(parse_classes(classes), start)
    return {name: name for name in start.classes} | (start.model.cue_labels if start.model else {})


def recorded_cues(
    recording: Recording, classes: str | None, start: StartingPoint
) -> dict[str, str]:
    """Return marker label to class for a file: as `classes` says, or as the model knows them."""
    found = recording.marker_labels(with_idle=bool(classes))
    known = live_cues(None, start)
    n_cued = len({class_of(label, known) for label in found} - {None}) if classes is None else 0
    try:
        if n_cued < 2:
            return _known(find_cues(found, classes, recording.path.name), start)
    except InputError:
        if not n_cued:
            raise
    return known  # If a class is never cued, `cue_warnings` names it.


def own_targets(task: TaskSettings) -> list[str]:
    """Return the names of a task's targets, unless those are simply its classes."""
    names = [target.name for target in find_task(task.kind).paradigm_of(task).targets]
    return [] if {*names} == {*task.classes} else names


def cue_warnings(task: TaskSettings, trials: Sequence[Trial]) -> tuple[str, ...]:
    """Say which cues a run lacked. On a live stream, a misspelt label gives no other sign."""
    asked, scored = {trial.target for trial in trials}, any(trial.result for trial in trials)
    missing = " or ".join(name for name in task.classes if name not in asked)
    if task.cue_labels and missing and not own_targets(task):
        score = ", so the score cannot be compared with chance" if scored else ""
        return (f"No cue came for {missing}{score}. If one should have, check `classes=`.",)
    if find_task(task.kind).self_training and not scored and any(not t.outcome for t in trials):
        return (f"The {task.kind} ended before it had trained itself: it needs more clean trials.",)
    return ()


def _known(cue_labels: dict[str, str], start: StartingPoint) -> dict[str, str]:
    # A model may be older than the day on which its class became a known one.
    own = {known_class(name) or name: name for name in start.classes}
    cue_labels = {label: own.get(name, name) for label, name in cue_labels.items()}
    if unknown := [name for name in ordered(cue_labels.values()) if name not in start.classes]:
        raise InputError(
            f'The model has no class "{unknown[0]}": its classes are {", ".join(start.classes)}. '
            "Give those with `classes=`, or use another model."
        )
    return cue_labels
