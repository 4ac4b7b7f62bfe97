"""From a protocol's step to the settings of its runs, and how a run deviates from those.

A lone run is a protocol of one step.
"""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from pydantic_core import to_jsonable_python

from rolandic.core.calibration.calibration import CalibrationSettings
from rolandic.core.decoding.classes import ordered, parse_classes
from rolandic.core.decoding.methods.registry import runs_new_code
from rolandic.core.devices.outputs.registry import OUTPUTS
from rolandic.core.devices.sources.source import SourceSettings
from rolandic.core.errors import InputError
from rolandic.core.plugins import load_plugins
from rolandic.core.record import refuse_unknown
from rolandic.core.session.initial_model import PRIOR, SELF_TRAINED
from rolandic.core.session.protocol import (
    UNRECORDED,
    Group,
    ProtocolStep,
    StudyProtocol,
    load_protocol,
    protocol_path,
)
from rolandic.core.session.settings import CALIBRATE, RunSettings, spec_of, task_settings
from rolandic.core.setting import Scope, settings_in
from rolandic.core.store.entries import Person
from rolandic.core.store.people import person_of
from rolandic.core.store.personal import check_record, field_in, personalised
from rolandic.core.store.store import Store
from rolandic.core.tasks.registry import TASKS, find_task
from rolandic.core.tasks.settings import Timing
from rolandic.core.tasks.shipped import free
from rolandic.core.tasks.spec import TaskSpec

_BEFORE_AN_OUTPUT = re.compile(rf",\s*(?=(?:{'|'.join(OUTPUTS)})\b)", re.IGNORECASE)


def lone_step(
    task: str, shared: RunSettings, values: Mapping[str, Any], path: Path | None = None
) -> RunSettings:
    """Return the settings of a task, or of `CALIBRATE`, outside a study's sessions.

    `shared` holds the session's settings, and `values` the task's. Both win over those of the
    first step with this task in the protocol at `path`.
    """
    load_plugins(shared.plugins)
    settings = shared.for_task(task)
    if path:
        protocol = load_protocol(path, task)
        asked = _step_of(protocol, path, settings)
        settings = _step_of(protocol, path, settings, shared).with_values(values)
        settings = with_protocol(settings, asked, protocol)
    else:
        settings = settings.with_values(values)
    if settings.endless and "speed" not in shared.model_fields_set:
        settings = settings.replace(speed=1)  # At full speed, it would fill the disk.
    named = [name for name, value in values.items() if value is not None]
    find_task(settings.task.kind).options_of(settings.task).refuse_unused(named)
    return settings


def with_protocol(used: RunSettings, asked: RunSettings, protocol: StudyProtocol) -> RunSettings:
    """Return the settings with their protocol, and with where they deviate from what that asks."""
    how = deviations(asked, used, protocol.source)
    return used.replace(protocol=protocol.model_dump(mode="json"), deviations=how)


def _step_of(
    protocol: StudyProtocol, path: Path, wanted: RunSettings, shared: RunSettings | None = None
) -> RunSettings:
    spec = find_task(wanted.task.kind)
    names = spec.name, spec.instead if protocol.settings_only else None
    step = next((s for s in protocol.steps if (own := task_of(s)) and own.name in names), None)
    if step is None or protocol.groups:
        why = (
            "has groups, so a lone run" if step else f"has no step of the {spec.name} task, so that"
        )
        raise InputError(f"{path} {why} cannot follow it. Use `rolandic session {path}`.")
    base = (shared or RunSettings()).with_protocol_defaults(protocol.source, protocol.screen)
    name = wanted.subject
    person = person_of(Store(wanted.data_dir).subject(name)) if name else Person()
    check_record(filter(field_in, step_values(step, None).values()), person, name)
    settings = step_settings(step, None, base, protocol_path(path).absolute().parent, person)
    assert settings
    return settings.model_copy(
        update={"runs": 1, "fit": wanted.fit and (settings.fit or wanted.fit)}
    )


def task_of(step: ProtocolStep) -> TaskSpec | None:
    """None for a step that has no run."""
    if step.task in UNRECORDED:
        return None
    if step.task != CALIBRATE and step.task not in TASKS:
        known = ", ".join([*UNRECORDED, CALIBRATE, *TASKS])
        raise InputError(
            f'There is no task "{step.task}". Use {known}, or name its file in `plugins=`.',
            setting="task",
        )
    return spec_of(step.task)


def title_of(step: ProtocolStep) -> str:
    spec = task_of(step)
    title = spec.title if spec else UNRECORDED[step.task]
    transfer = step.settings.get("feedback") is False
    return step.title or (f"{title}, transfer" if transfer else title)


def keys_of(step: ProtocolStep) -> set[str]:
    """Return the settings that a step can have."""
    if (spec := task_of(step)) is None:
        return {"duration_s"}
    keys = {name for name, one in task_settings(step.task).items() if one.scope is Scope.STEP}
    return keys | ({"timing"} if spec.has_trials else set())


def group_settings(step: ProtocolStep, group: Group | None) -> dict[str, Any]:
    """Return what a group changes in a step.

    A plain key is for the steps that use a model, or else for the calibrations. A table that is
    named after a step's task or title is for those steps alone.
    """
    spec, settings = task_of(step), group.settings if group else {}
    if spec and spec.decodes:
        taken = keys_of(step)
    else:
        taken = {*settings_in(CalibrationSettings)} if step.task == CALIBRATE else set()
        taken -= {"classes", "without"}
    changes = {key: value for key, value in settings.items() if key in taken}
    for name in table_names(step):
        if isinstance(table := settings.get(name), dict):
            changes |= table
    return changes


def table_names(step: ProtocolStep) -> list[str]:
    return [re.sub(r"[\s-]", "_", name.lower()) for name in (step.task, title_of(step))]


def step_values(step: ProtocolStep, group: Group | None) -> dict[str, Any]:
    return _with_times(step.settings) | _with_times(group_settings(step, group))


def step_settings(
    step: ProtocolStep,
    group: Group | None,
    shared: RunSettings,
    folder: Path,
    person: Person | None = None,
) -> RunSettings | None:
    """Return None for a step that has no run. Files are looked for in `folder`.

    A setting that follows a field which `person` lacks keeps its default.
    """
    values = step_values(step, group)
    refuse_unknown(values, sorted(keys_of(step)), "It")
    values |= personalised(values, person or Person())
    if task_of(step) is None:
        shared.for_task(free.TASK.name).with_values(values)
        return None
    if runs_new_code(decoder := str(values.get("decoder", ""))):
        raise InputError(
            f'Its decoder "{decoder}" is a function, and a protocol runs no code by itself. If you '
            "trust it, load its file NAME.py as a plug-in, and write NAME:FUNCTION."
        )
    for key in ("model", "prior"):
        if isinstance(name := values.get(key), str):
            values[key] = name.lower() if name.lower() in (PRIOR, SELF_TRAINED) else folder / name
    if isinstance(values.get("outputs"), str):
        values["outputs"] = split_outputs(values["outputs"])
    settings = shared.for_task(step.task).replace(runs=step.runs, break_s=step.break_s)
    return settings.replace(screen=settings.screen.beside(folder)).with_values(values)


def split_outputs(text: str) -> list[str]:
    """One text may name several. Other commas set off an output's own options."""
    return _BEFORE_AN_OUTPUT.split(text)


_UNCOMPARED = "model", "prior", "runs", "break_s"
"""A later run goes on from the last one's model, and the others say nothing of one run."""


def deviations(
    asked: RunSettings, used: RunSettings, source: SourceSettings | None
) -> tuple[str, ...]:
    """Compare a run's settings with its step's, and its source with any that the protocol names."""
    before, after = _values(asked), _values(used)
    if source:
        before["source"], after["source"] = (
            one.model_dump(mode="json", exclude={"port"}) for one in (source, used.source)
        )
    both = [name for name in before if name in after]
    return differences(*({name: values[name] for name in both} for values in (before, after)))


def differences(asked: object, used: object) -> tuple[str, ...]:
    return tuple(_differences(asked, used, ""))


def _values(settings: RunSettings) -> dict[str, Any]:
    known, task = task_settings(settings.task_name), settings.task
    values = {
        name: value
        for name, value in settings.values().items()
        if known[name].scope is Scope.STEP and name not in _UNCOMPARED
    }
    cued = parse_classes(settings.classes).values() if settings.classes else task.classes
    values |= {"task": task.kind, "classes": () if settings.decodes else ordered(cued)}
    jsonable: dict[str, Any] = to_jsonable_python(values)
    return jsonable


def _differences(asked: object, used: object, name: str) -> Iterator[str]:
    if isinstance(asked, dict) and isinstance(used, dict):
        for key in asked | used:
            yield from _differences(asked.get(key), used.get(key), f"{name}.{key}".lstrip("."))
    elif isinstance(asked, list) and isinstance(used, list) and _are_tables(asked + used):
        if len(asked) != len(used):
            yield f"there are {len(used)} {name}, not {len(asked)}"
        else:
            yield from _differences(dict(enumerate(asked, 1)), dict(enumerate(used, 1)), name)
    elif asked != used:
        yield f"{name} is {_in_words(used)}, not {_in_words(asked)}"


def _are_tables(values: list[object]) -> bool:
    return any(isinstance(value, dict) for value in values)


def _in_words(value: object) -> str:
    if value is None or value == []:
        return "unset"
    if isinstance(value, dict):
        return "set"
    return ",".join(map(str, value)) if isinstance(value, list) else str(value)


def _with_times(values: dict[str, Any]) -> dict[str, Any]:
    """Return a table's values with those of its `timing` table among them."""
    if not isinstance(times := values.get("timing"), dict):
        return values
    refuse_unknown(times, Timing.model_fields, "`timing`")
    return {name: value for name, value in values.items() if name != "timing"} | times
