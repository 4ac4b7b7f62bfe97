"""What `phase-interval` costs at 45 and 450 trials: python -m benchmarks.reproduce_scaling FOLDER

FOLDER holds runs 4, 8 and 12 of S001 to S010 of PhysioNet's EEG Motor Movement/Imagery data set:
64 channels, and 15 trials a run. All thirty runs stand in for one long subject. Linux or macOS.
"""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path

from rolandic.core.io.readers import open_recording

_BYTES_PER_MAXRSS = 1 if sys.platform == "darwin" else 1024


def cost(paths: Sequence[Path]) -> tuple[float, float, float]:
    """Return the whole command's seconds, its CPU seconds, and its peak memory in MB."""
    with tempfile.TemporaryDirectory() as out:
        options = "--classes", "T1=left,T2=right", "--subject", "all", "--out", out
        command = (
            sys.executable,
            "-m",
            "rolandic.app",
            "reproduce",
            "phase-interval",
            *paths,
            *options,
        )
        started_s = time.perf_counter()
        with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
            _, status, usage = os.wait4(process.pid, 0)
        took_s = time.perf_counter() - started_s
    if status:
        sys.exit("The reproduction failed.")
    return took_s, usage.ru_utime + usage.ru_stime, usage.ru_maxrss * _BYTES_PER_MAXRSS / 1e6


def samples_mb(path: Path) -> float:
    """Return the size of a recording's samples as 64-bit numbers."""
    return sum(chunk.values.size for chunk in open_recording(path).chunks()) * 8 / 1e6


def main(folder: Path) -> None:
    names = [f"S{subject:03}R{run:02}.edf" for subject in range(1, 11) for run in (4, 8, 12)]
    paths = [next(folder.rglob(name)) for name in names]
    print("| Trials | Took, s | CPU, s | Peak memory, MB | Samples, MB |\n|---|---|---|---|---|")
    for runs in (paths[:3], paths):
        figures = 15 * len(runs), *cost(runs), sum(map(samples_mb, runs))
        print("|", " | ".join(f"{figure:.0f}" for figure in figures), "|", flush=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
