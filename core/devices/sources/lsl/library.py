"""Loading pylsl, whose native library some platforms lack."""

import os
import sys
from contextlib import suppress
from importlib import import_module
from types import ModuleType

from rolandic.core.errors import InputError

_SETTINGS_FILES = "lsl_api.cfg", "~/lsl_api/lsl_api.cfg", "/etc/lsl_api/lsl_api.cfg"


def load_pylsl() -> ModuleType:
    is_first = "pylsl" not in sys.modules
    try:
        pylsl = import_module("pylsl")
    except (ImportError, OSError, RuntimeError) as error:
        cause = str(error).strip().partition("\n")[0]
        raise InputError(
            f"LSL needs pylsl and its library liblsl, which cannot be loaded ({cause}). "
            "Run `pip install -U pylsl`. Where its wheel has no liblsl (ARM or older Linux), run "
            "`conda install -c conda-forge liblsl`, or set PYLSL_LIB to your own copy. "
            "Files work without it."
        ) from error
    if is_first and not _has_settings():
        # liblsl chatters on standard error. This call would replace any settings of the user's.
        with suppress(NotImplementedError):  # An older liblsl lacks it.
            pylsl.set_config_content("[log]\nlevel = -3\n")
    return pylsl


def _has_settings() -> bool:
    paths = map(os.path.expanduser, _SETTINGS_FILES)
    return "LSLAPICFG" in os.environ or any(map(os.path.lexists, paths))
