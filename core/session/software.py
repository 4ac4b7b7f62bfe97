"""What computed a run: the same software on the same processor gives the same bits."""

import hashlib
import platform
from collections.abc import Mapping
from functools import cache
from importlib.metadata import distributions, version
from pathlib import Path

import rolandic.core
from rolandic.core.decoding.model import Model
from rolandic.core.decoding.own.readout import OwnReadout
from rolandic.core.io.run_file.run_log import RunHeader

_COMPUTING = ("signal", "decoding", "tasks", "engine")
_PACKAGES = ("rolandic", "numpy", "scipy", "numba")
_FITTING = ("scikit-learn",)
"""These shape a model. A replay needs them only for a user's own model."""
_USERS = ("pyriemann", "mne", "onnxruntime")
SOFTWARE_CURE = (
    "To keep sessions alike, install the earlier versions again (see docs/install.md); "
    "or else report the change with the results."
)


@cache
def software() -> dict[str, str]:
    from llvmlite.binding import get_host_cpu_name
    from threadpoolctl import threadpool_info

    code = hashlib.sha256()
    for folder in _COMPUTING:
        for path in sorted((Path(rolandic.core.__file__).parent / folder).rglob("*.py")):
            code.update(path.read_bytes().replace(b"\r\n", b"\n"))  # As git may write it.
    kernels = {
        str(pool.get("architecture")) for pool in threadpool_info() if "architecture" in pool
    }
    return {name: version(name) for name in _PACKAGES} | {
        "code": code.hexdigest()[:12],
        "system": f"{platform.system()} {platform.machine()}",
        "processor": get_host_cpu_name(),
        "blas": ", ".join(sorted(kernels)),
    }


def model_software(model: Model | None) -> dict[str, str]:
    """Return the versions of the libraries that compute a user's model, where installed."""
    readout = model and model.readout
    names = readout.libraries if isinstance(readout, OwnReadout) else ()
    return {name: found.version for name in names for found in [*distributions(name=name)][:1]}


def recorded_software() -> dict[str, str]:
    return software() | {name: version(name) for name in _FITTING}


def software_changes(then: Mapping[str, str], now: Mapping[str, str]) -> str:
    """Name the packages that differ. Another computer, by itself, is no change."""
    changed = {name for name in then.keys() & now.keys() if then[name] != now[name]}
    packages = (name for name in (*_PACKAGES, *_FITTING, *_USERS) if name in changed)
    changes = [f"{name} {then[name]} is now {now[name]}" for name in packages]
    if "code" in changed and "rolandic" not in changed:
        changes.append(f"Rolandic's code has changed ({then['code']} is now {now['code']})")
    return ", ".join(changes)


def software_warnings(last: RunHeader, new: RunHeader) -> list[str]:
    """Compare a new run with its subject's last, so that each change is told once.

    Nothing but versions is read, and those are the same in every group of a study.
    """
    if not (changes := software_changes(last.software, new.software)):
        return []
    return [
        f"The software has changed since this subject's run of {last.started:%Y-%m-%d}: "
        f"{changes}. {SOFTWARE_CURE}"
    ]
