"""Loading a user's own features, decoders, sources, tasks and shapes.

Only a file that the user names, or a package that they installed, is ever run. A model or a
recording names a feature by its `kind` alone, and a part of a classifier by its name.
"""

import re
import sys
import traceback
from collections.abc import Callable, Iterable
from dataclasses import fields, is_dataclass
from functools import cache, partial
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any, TypeVar

from rolandic.core.decoding.methods.registry import DECODERS
from rolandic.core.decoding.training.trainer import CustomTrainer, MakeFeatures, MakeTrainer
from rolandic.core.devices.sources.device import Device, open_device
from rolandic.core.devices.sources.registry import SOURCES
from rolandic.core.errors import InputError
from rolandic.core.signal.features.feature import Feature
from rolandic.core.signal.features.registry import FEATURES
from rolandic.core.tasks.registry import TASKS
from rolandic.core.tasks.shapes import PLUGIN_PAINTERS, Shape
from rolandic.core.tasks.spec import TaskSpec
from rolandic.core.user_code import load_file, trust, trust_module

ENTRY_POINT_GROUP = "rolandic.plugins"

K = TypeVar("K")
S = TypeVar("S", bound=Shape)
T = TypeVar("T")
_PLUGIN_FILES: set[str] = set()
_REGISTERED_BY: dict[tuple[int, object], str] = {}
"""The module that registered each name of each table."""


def register_feature(feature: type[Feature]) -> None:
    """Let models hold, and `rolandic features` export, the feature of this class's `kind`."""
    kind = feature.model_fields["kind"].default
    if not isinstance(kind, str):
        raise InputError(
            f'{feature.__name__} has no name. Give it a field like kind: str = "mine".'
        )
    _register(FEATURES, kind, feature)


def register_decoder(name: str, make_features: MakeFeatures) -> None:
    """Add a decoder by this name. The function is called with each fold's training trials."""
    make_trainer: MakeTrainer = partial(CustomTrainer, make_features)
    _register(DECODERS, name, make_trainer)


def register_part(part: Callable[..., Any]) -> None:
    """Let stored classifiers hold this class or function, which comes from another library."""
    if not (callable(part) and hasattr(part, "__name__")):
        raise InputError(f"{part!r:.80} is neither a class nor a function. Register one of those.")
    trust(part)


def register_source(name: str, connect: Callable[[str], Device]) -> None:
    """Add the source `NAME[:TEXT]`. The function is given the text, and opens the device."""
    _register(SOURCES, name, lambda *given: open_device(name, connect, *given))


def register_task(task: TaskSpec) -> None:
    """Add `rolandic run NAME`, and the task to the console, protocols, replay and reports."""
    if not re.fullmatch(r"[a-z][a-z0-9-]{0,31}", task.name):
        raise InputError(
            f'"{task.name}" cannot be a task\'s name, since it names files. '
            "Use up to 32 small letters, digits and hyphens."
        )
    _register(TASKS, task.name, task)


def register_shape(shape: type[S], painter: Callable[[Any, S], None]) -> None:
    """Let scenes hold this shape. The function gets a `QPainter` in scene coordinates, and one."""
    name = getattr(shape, "__qualname__", repr(shape))
    is_shape = isinstance(shape, type) and issubclass(shape, Shape)
    if not (is_shape and is_dataclass(shape)) or "<locals>" in name:
        raise InputError(
            f"{name} cannot be sent to the window as a shape. Make it a frozen dataclass that "
            "derives from api.Shape, at the top level of its file."
        )
    if shape.interpolated not in ("", *(field.name for field in fields(shape))):
        raise InputError(f'{name} has no field "{shape.interpolated}". Correct its `interpolated`.')
    _register(PLUGIN_PAINTERS, shape, painter)


def _register(table: dict[K, T], name: K, entry: T) -> None:
    """A module may replace its own entry, and a script or a notebook any but Rolandic's."""
    caller = sys._getframe(2)
    module, owner = caller.f_globals.get("__name__", ""), _REGISTERED_BY.get((id(table), name))
    if name in table and (owner is None or (owner != module and "__main__" not in (owner, module))):
        by = "Rolandic" if owner is None else "another plug-in"
        raise InputError(f'The name "{name}" is taken by {by}. Choose another for the plug-in.')
    table[name], _REGISTERED_BY[id(table), name] = entry, module
    _PLUGIN_FILES.add(caller.f_code.co_filename)


def plugin_failure(error: BaseException) -> str:
    """Put an error into words if it arose in a file that has registered something."""
    for place in reversed(traceback.extract_tb(error.__traceback__)):
        if place.filename in _PLUGIN_FILES:
            return (
                f"The plug-in {Path(place.filename).name} failed at line {place.lineno}, in "
                f"{place.name} ({type(error).__name__}: {error}). Mend it, or run without it."
            )
    return ""


def load_plugins(paths: Iterable[Path] = ()) -> None:
    """Import the installed plug-ins and those in `paths`, each once. They register themselves."""
    _load_installed()
    for path in paths:
        load_file(path.resolve())


@cache
def _load_installed() -> None:
    for entry in entry_points(group=ENTRY_POINT_GROUP):
        try:
            entry.load()
            trust_module(sys.modules[entry.module])
        except Exception as error:
            raise InputError(
                f'The installed plug-in "{entry.name}" failed to load ({error!r}). '
                "Mend or uninstall it."
            ) from error
