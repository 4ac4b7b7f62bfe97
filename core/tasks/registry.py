"""Every task, by its name."""

from collections.abc import Mapping, Sequence
from importlib import import_module
from typing import Any

from rolandic.core.errors import InputError
from rolandic.core.record import refuse_unknown
from rolandic.core.tasks.settings import TaskSettings, Timing
from rolandic.core.tasks.spec import TaskSpec

_SHIPPED = (
    "cue",
    "cursor",
    "centre_out",
    "bar",
    "targets",
    "pursuit",
    "hand",
    "free",
    "rest",
    "timing",
)
"""The modules of `shipped` that hold a `TASK`, in the order that menus list them."""

TASKS: dict[str, TaskSpec] = {
    task.name: task
    for task in (import_module(f"{__package__}.shipped.{file}").TASK for file in _SHIPPED)
}


def find_task(name: str) -> TaskSpec:
    if name not in TASKS:
        raise InputError(
            f'There is no task "{name}". Use {", ".join(TASKS)}, '
            "or name the file that adds it with --plugin."
        )
    return TASKS[name]


def recorded_task(name: str) -> TaskSpec:
    """Return a recording's task for showing it, even if the plug-in that added it is not here."""
    return TASKS.get(name) or TaskSpec(name=name, title=name.capitalize())


def tasks_for(classes: Sequence[str]) -> list[TaskSpec]:
    """Return the tasks that a model of these classes is meant for, the usual one first."""
    return [task for task in TASKS.values() if task.suits(classes)]


def settings_of(spec: TaskSpec) -> list[str]:
    """Name the task's own options, and the shared settings and times that it has a use for."""
    return [
        *spec.options.model_fields,
        *(("trials", "emg_limit", *Timing.model_fields) if spec.has_trials else ()),
        *(("gain",) if spec.decodes else ()),
        *(("feedback",) if spec.scored else ()),
    ]


def with_settings(task: TaskSettings, settings: Mapping[str, Any]) -> TaskSettings:
    """Return `task` with those that are not None of some shared settings, times and options."""
    options = {name: value for name, value in settings.items() if value is not None}
    spec = find_task(task.kind)
    refuse_unknown(options, settings_of(spec), f"The {spec.name} task")
    shared = {name: options.pop(name, None) for name in ("trials", "gain", "feedback", "emg_limit")}
    if times := {name: options.pop(name) for name in Timing.model_fields if name in options}:
        shared["timing"] = spec.timing_of(task).given(**times)
    own = spec.options_of(task.model_copy(update={"options": task.options | options}))
    return task.given(**shared, options=own.model_dump(mode="json"))
