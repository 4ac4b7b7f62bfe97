"""Loading the Python files and modules that a user names, and finding what they define.

A stored classifier names a class or a function of the user's own, and gets only one that is here.
"""

import sys
import zlib
from collections.abc import Callable
from functools import cache
from importlib import import_module
from importlib.util import module_from_spec, spec_from_file_location
from inspect import isclass, isfunction
from pathlib import Path
from types import ModuleType
from typing import Any

from rolandic.core.errors import InputError

Part = Callable[..., Any]
"""A class or a function."""

_FILE_PREFIX = "rolandic_plugin_"
_PARTS: dict[tuple[str, str], Part] = {}
"""By their home and their name, with the newest last."""


def home_of(module: str) -> str:
    """Name a module as its user does, whether it was imported, run, or loaded as a plug-in."""
    file = getattr(sys.modules.get(module), "__file__", None)
    return Path(file).stem if file and module.startswith(("__main__", _FILE_PREFIX)) else module


def trust(part: Part) -> None:
    key = home_of(part.__module__), part.__name__
    _PARTS.pop(key, None)
    _PARTS[key] = part


def trust_module(module: ModuleType) -> None:
    """Trust the classes and functions that it defines, and the estimators that it imports."""
    for part in list(vars(module).values()):
        defined = (isclass(part) or isfunction(part)) and part.__module__ == module.__name__
        if defined or (isclass(part) and hasattr(part, "fit")):
            trust(part)


def find_part(home: str, name: str) -> Part | None:
    """A part may have moved, as from a notebook into a file. Then it must have no namesake."""
    namesakes = {part for (_, other), part in _PARTS.items() if other == name}
    return _PARTS.get((home, name)) or (namesakes.pop() if len(namesakes) == 1 else None)


def load_function(spec: str) -> Part | None:
    """Return the function `MODULE:FUNCTION`, or None if there is no such module.

    The module is a file, a plug-in, a file in the working folder, or an installed module.
    """
    name, _, function = spec.rpartition(":")
    if (module := _find_module(name)) is None:
        return None
    found: Part | None = getattr(module, function, None)
    if hasattr(found, "fit") and not isclass(found):
        raise InputError(
            f'"{function}" in {name} is a classifier, and `decoder=` names a function that returns '
            f"one. Add `def make(): return {function}` to the file, and give {name}:make."
        )
    if not callable(found):
        raise InputError(f'{name} has no function "{function}". Correct `decoder=`.')
    if _is_users(module):
        trust_module(module)
    return found


def find_plugin(name: str) -> ModuleType | None:
    """Return the file NAME.py that was last loaded, if any."""
    files = (module for module in reversed(list(sys.modules)) if module.startswith(_FILE_PREFIX))
    return next((sys.modules[module] for module in files if home_of(module) == name), None)


def _is_users(module: ModuleType) -> bool:
    libraries = {*sys.stdlib_module_names, "numpy", "scipy", "sklearn", "pyriemann", "mne"}
    return module.__name__.partition(".")[0] not in libraries


def _find_module(name: str) -> ModuleType | None:
    if name.endswith(".py"):
        return load_file(Path(name).resolve())
    if not all(part.isidentifier() for part in name.split(".")):
        return None
    if plugin := find_plugin(name):
        return plugin
    if name not in sys.modules and (here := Path(*name.split(".")).with_suffix(".py")).is_file():
        return load_file(here.resolve())
    try:
        return import_module(name)
    except Exception as error:
        if isinstance(error, ModuleNotFoundError) and f"{name}.".startswith(f"{error.name}."):
            return None
        raise InputError(
            f"The module {name} failed to load ({error!r}). Run it with Python to see where."
        ) from error


@cache
def load_file(path: Path) -> ModuleType:
    # Pickle finds a shape's class by this name, which is one file's alone, in every process.
    spec = spec_from_file_location(f"{_FILE_PREFIX}{zlib.crc32(bytes(path)):08x}", path)
    if not (path.is_file() and spec and spec.loader):
        raise InputError(f"The plug-in {path} is not a Python file. Check `plugins=`.")
    module = sys.modules[spec.name] = module_from_spec(spec)
    try:
        spec.loader.exec_module(module)
    except Exception as error:
        del sys.modules[spec.name]
        raise InputError(
            f"The plug-in {path} failed to load ({error!r}). Run it with Python to see where."
        ) from error
    trust_module(module)
    return module
