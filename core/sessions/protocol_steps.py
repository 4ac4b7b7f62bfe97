"""From a protocol's step, and a subject's group, to the plan of its runs."""

import re
from pathlib import Path
from typing import Any

from rolandic.core.calibration.calibration import CalibrationSettings
from rolandic.core.errors import InputError
from rolandic.core.record import settings_checked
from rolandic.core.runs.plan import RunPlan
from rolandic.core.runs.start import PRIOR, SELF_TRAINED
from rolandic.core.sessions.protocol import CALIBRATE, UNRECORDED, Group, ProtocolStep
from rolandic.core.sessions.steps import Step
from rolandic.core.tasks.registry import TASKS, find_task, with_settings
from rolandic.core.tasks.settings import TaskSettings, Timing
from rolandic.core.tasks.shipped import cue
from rolandic.core.tasks.spec import TaskSpec

_OF_A_FIT = ("decoder", "channels", "interval_s", "prior", "best_pair")
_OF_A_MODEL = ("model", "prior", "adapt", "without", "outputs")
_OF_ANY_RUN = ("classes", "duration_s")
_LISTS = ("channels", "without", "outputs")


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
    spec = task_of(step)
    if spec is None:
        return {"duration_s"}
    keys = {*_OF_ANY_RUN, *spec.options.model_fields}
    keys |= {"trials", "emg_limit", "timing", *Timing.model_fields} if spec.has_trials else set()
    keys |= {*_OF_A_MODEL, "gain"} if spec.decodes else set()
    keys |= {"feedback"} if spec.scored else set()
    return keys | ({*_OF_A_FIT} if step.task == CALIBRATE else set())


def group_settings(step: ProtocolStep, group: Group | None) -> dict[str, Any]:
    """Return what a group changes in a step.

    A plain key is for the steps that use a model, or else for the calibrations. A table that is
    named after a step's task or title is for those steps alone.
    """
    spec, settings = task_of(step), group.settings if group else {}
    if spec and spec.decodes:
        taken = keys_of(step) | {"runs"}
    else:
        taken = {*_OF_A_FIT} if step.task == CALIBRATE else set()
    changes = {key: value for key, value in settings.items() if key in taken}
    for name in table_names(step):
        if isinstance(table := settings.get(name), dict):
            changes |= table
    return changes


def table_names(step: ProtocolStep) -> list[str]:
    return [re.sub(r"[\s-]", "_", name.lower()) for name in (step.task, title_of(step))]


@settings_checked()
def plan_step(step: ProtocolStep, group: Group | None, base: RunPlan, folder: Path) -> Step | None:
    """`base` holds what all of a session's runs share. Files are looked for in `folder`."""
    settings = step.settings | group_settings(step, group)
    runs = settings.pop("runs", step.runs)
    if unknown := sorted(settings.keys() - keys_of(step)):
        names, known = '" or "'.join(unknown), ", ".join(sorted(keys_of(step)))
        raise InputError(f'It has no setting "{names}". Its settings are {known}.')
    if (spec := task_of(step)) is None:
        base.given(**settings)
        return None
    settings = {key: _as_planned(key, value, folder) for key, value in settings.items()}
    if isinstance(settings.get("timing"), dict):
        settings |= settings.pop("timing")
    fit = None
    if step.task == CALIBRATE:
        fit = CalibrationSettings.of_given(**{key: settings.pop(key, None) for key in _OF_A_FIT})
        base = base.given(decoder=fit.decoder, channels=fit.channels)
    plan = base.given(**{key: settings.pop(key, None) for key in (*_OF_A_MODEL, *_OF_ANY_RUN)})
    task = with_settings(TaskSettings(kind=spec.name, classes=spec.classes), settings)
    plan = plan.given(task=task, screen=plan.screen.beside(folder))
    return Step(plan=plan, runs=runs, break_s=step.break_s, fit=fit)


def _as_planned(key: str, value: Any, folder: Path) -> Any:
    if key == "classes" and isinstance(value, list | tuple):
        return ",".join(map(str, value))
    if key in _LISTS and isinstance(value, str):
        return [part.strip() for part in value.split(",")]
    if key in ("model", "prior") and isinstance(value, str):
        return value.lower() if value.lower() in (PRIOR, SELF_TRAINED) else str(folder / value)
    return value
