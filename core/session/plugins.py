"""Loading a user's own features, decoders and sources.

Only a file that the user names, or a package that they installed, is ever run. A model or a
recording names a feature by its `kind` alone.
"""

import sys
from collections.abc import Iterable
from functools import cache
from importlib.metadata import entry_points
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path

from rolandic.core.errors import InputError

ENTRY_POINT_GROUP = "rolandic.plugins"


def load_plugins(paths: Iterable[Path] = ()) -> None:
    """Import the installed plug-ins and those in `paths`, each once. They register themselves."""
    _load_installed()
    for path in paths:
        _load_file(path.resolve())


@cache
def _load_installed() -> None:
    for entry in entry_points(group=ENTRY_POINT_GROUP):
        try:
            entry.load()
        except Exception as error:
            raise InputError(
                f'The installed plug-in "{entry.name}" failed to load ({error!r}). '
                "Mend or uninstall it."
            ) from error


@cache
def _load_file(path: Path) -> None:
    spec = spec_from_file_location(f"rolandic_plugin_{path.stem}", path)
    if not (path.is_file() and spec and spec.loader):
        raise InputError(f"The plug-in {path} is not a Python file. Check --plugin.")
    module = sys.modules[spec.name] = module_from_spec(spec)
    try:
        spec.loader.exec_module(module)
    except Exception as error:
        raise InputError(
            f"The plug-in {path} failed to load ({error!r}). Run it with Python to see where."
        ) from error
