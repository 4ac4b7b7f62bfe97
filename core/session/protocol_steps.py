"""From a protocol's step to the settings of its runs. A lone run is a protocol of one step."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from rolandic.core.calibration.calibration import CalibrationSettings
from rolandic.core.devices.outputs.registry import OUTPUTS
from rolandic.core.errors import InputError
from rolandic.core.plugins import load_plugins
from rolandic.core.record import refuse_unknown
from rolandic.core.session.deviations import deviations
from rolandic.core.session.initial_model import PRIOR, SELF_TRAINED
from rolandic.core.session.protocol import (
    UNRECORDED,
    Group,
    ProtocolStep,
    StudyProtocol,
    load_protocol,
    protocol_path,
)
from rolandic.core.session.settings import CALIBRATE, RunSettings, task_settings
from rolandic.core.setting import Scope, settings_in
from rolandic.core.tasks.registry import TASKS, find_task
from rolandic.core.tasks.shipped import cue, free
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
    base = (shared or RunSettings()).under(protocol.source, protocol.screen)
    settings = step_settings(step, None, base, protocol_path(path).absolute().parent)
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
        raise InputError(f'There is no task "{step.task}". Use {known}, or name its --plugin.')
    return cue.TASK if step.task == CALIBRATE else find_task(step.task)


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


def step_settings(
    step: ProtocolStep, group: Group | None, shared: RunSettings, folder: Path
) -> RunSettings | None:
    """Return None for a step that has no run. Files are looked for in `folder`."""
    values = step.settings | group_settings(step, group)
    refuse_unknown(values, sorted(keys_of(step)), "It")
    if task_of(step) is None:
        shared.for_task(free.TASK.name).with_values(values)
        return None
    if isinstance(values.get("timing"), dict):
        values |= values.pop("timing")
    for key in ("model", "prior"):
        if isinstance(name := values.get(key), str):
            values[key] = name.lower() if name.lower() in (PRIOR, SELF_TRAINED) else folder / name
    if isinstance(values.get("outputs"), str):
        values["outputs"] = _BEFORE_AN_OUTPUT.split(values["outputs"])
    settings = shared.for_task(step.task).replace(runs=step.runs, break_s=step.break_s)
    return settings.replace(screen=settings.screen.beside(folder)).with_values(values)
