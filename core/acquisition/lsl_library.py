"""Loading pylsl, whose native library some platforms lack."""

from importlib import import_module
from types import ModuleType

from rolandic.core.errors import InputError


def load_pylsl() -> ModuleType:
    try:
        return import_module("pylsl")
    except (ImportError, OSError, RuntimeError) as error:
        raise InputError(
            "LSL needs pylsl and its library liblsl, which cannot be loaded "
            f"({str(error).strip().partition(chr(10))[0]}). Run `pip install -U pylsl`. "
            "Where its wheel has no liblsl (ARM or older Linux), run `conda install -c "
            "conda-forge liblsl`, or set PYLSL_LIB to your own copy. Files work without it."
        ) from error
