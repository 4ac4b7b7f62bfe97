"""A run as its subject's record has it: their own side, on the screen and in the simulator."""

from rolandic.core.decoding.model import Model
from rolandic.core.devices.sources.registry import resolve_source
from rolandic.core.devices.sources.source import Source, SourceSettings
from rolandic.core.errors import InputError
from rolandic.core.io.run_file.run_reader import RunFile
from rolandic.core.session.settings import ReplaySettings, RunSettings, task_settings
from rolandic.core.signal.sides import opposite
from rolandic.core.signal.stream import StreamInfo
from rolandic.core.store.entries import Person
from rolandic.core.store.people import person_of
from rolandic.core.store.personal import AFFECTED, check_record, follows_record, personalised
from rolandic.core.store.store import Store, subject_of
from rolandic.core.tasks.registry import find_task
from rolandic.core.tasks.settings import TaskSettings

_RECALIBRATE = (
    "If their record is right, repeat this session's calibration. If it has none, choose the "
    "protocol None, calibrate with the study's settings, and make that model current. Then, if "
    "this step already has a run, repeat the step: its runs go on from the old model."
)


def for_person(settings: RunSettings, person: Person, source: Source) -> RunSettings:
    """Return the settings with all that follows the record put in, or refuse the record."""
    values = settings.values()
    if (source.recording or settings.source.cues) and "=" not in (settings.classes or ""):
        values.pop("classes", None)  # They are the labels of someone else's markers.
    values |= affected_by_default(settings, person)
    check_record(values.values(), person, settings.subject)
    own = personalised(values, person, source.info.signal_labels)
    return settings.with_values(own) if own else settings


def affected_by_default(settings: RunSettings, person: Person) -> dict[str, str]:
    """Return "affected" for each setting that is left open, and means that in a patient."""
    values = settings.values()
    return {
        name: AFFECTED
        for name, one in task_settings(settings.task_name).items()
        if person.affected_side in ("left", "right", "both")
        and one.hints.get("affected_by_default")
        and values[name] == one.field.default
    }


def replay_for_person(
    settings: ReplaySettings, info: StreamInfo, run: RunFile | None
) -> ReplaySettings:
    """Follow the record of the subject who is named, or else of the one whose run it is."""
    values = {**settings.options, "without": settings.without}
    if not any(map(follows_record, values.values())):
        return settings
    name = settings.subject
    subject = Store(settings.data_dir).subject(name) if name else run and subject_of(run)
    person = person_of(subject) if subject else Person()
    check_record(values.values(), person, subject.id if subject else None)
    return settings.with_values(personalised(values, person, info.signal_labels))


def check_side(
    task: TaskSettings, model: Model | None, person: Person, subject_id: str, *, in_study: bool
) -> None:
    """Refuse to move the affected hand by a model of the other one."""
    if other := wrong_hand(task, model.origin.side if model else None, person):
        cure = f'Calibrate again with `classes="rest,fist"`, or give `side="{other}"`.'
        raise InputError(
            f'The affected hand of "{subject_id}" is the {person.affected_side}, and the model is '
            f"of the {other}. {_RECALIBRATE if in_study else cure}"
        )


def wrong_hand(task: TaskSettings, model_side: str | None, person: Person) -> str | None:
    """Return the unaffected side, if a model of that hand would move the affected one."""
    if not (side := _one_side_shown(task)):
        return None
    other = opposite(side)
    of_other = task.classes == ("rest", other) or model_side == other
    return other if of_other and side == person.affected_side else None


def side_learnt(task: TaskSettings, person: Person) -> str | None:
    """Return the side that a patient's model with none takes, once it has learnt from a run."""
    return _one_side_shown(task) if person.affected_side and "fist" in task.classes else None


def _one_side_shown(task: TaskSettings) -> str | None:
    side = find_task(task.kind).options_of(task).side_shown(task.classes)
    return side if side in ("left", "right") else None


def with_lesion(source: SourceSettings, person: Person) -> SourceSettings:
    """Give the simulator the subject's affected side, unless it has been given one."""
    prefix, options, _ = resolve_source(source)
    if prefix != "sim" or AFFECTED in options.lower() or person.affected_side is None:
        return source
    parts = filter(str.strip, (options, f"{AFFECTED}={person.affected_side}"))
    return source.replace(spec=f"sim:{','.join(parts)}")
