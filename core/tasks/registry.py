"""Every task, by its name."""

from collections.abc import Sequence
from importlib import import_module

from rolandic.core.errors import InputError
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
            "or name the file that adds it with `plugins=`."
        )
    return TASKS[name]


def recorded_task(name: str) -> TaskSpec:
    """Return a recording's task for showing it, even if the plug-in that added it is not here."""
    return TASKS.get(name) or TaskSpec(name=name, title=name.capitalize())


def tasks_for(classes: Sequence[str]) -> list[TaskSpec]:
    """Return the tasks that a model of these classes is meant for, the default one first."""
    return [task for task in TASKS.values() if task.suits(classes)]
