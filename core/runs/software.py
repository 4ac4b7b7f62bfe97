"""What computed a run: the same software on the same processor gives the same bits."""

import hashlib
import platform
from functools import cache
from importlib.metadata import version
from pathlib import Path

import rolandic.core

_COMPUTING = ("signals", "features", "decoders", "tasks", "engine")


@cache
def software() -> dict[str, str]:
    from llvmlite.binding import get_host_cpu_name
    from threadpoolctl import threadpool_info

    code = hashlib.sha256()
    for folder in _COMPUTING:
        for path in sorted((Path(rolandic.core.__file__).parent / folder).rglob("*.py")):
            code.update(path.read_bytes())
    kernels = {
        str(pool.get("architecture")) for pool in threadpool_info() if "architecture" in pool
    }
    return {name: version(name) for name in ("rolandic", "numpy", "scipy", "numba")} | {
        "code": code.hexdigest()[:12],
        "system": f"{platform.system()} {platform.machine()}",
        "processor": get_host_cpu_name(),
        "blas": ", ".join(sorted(kernels)),
    }
