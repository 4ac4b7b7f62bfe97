"""What `calibrate` costs on large recordings: python -m benchmarks.calibration_memory

The recordings are seeded noise in which each cue weakens one channel. The command includes its
report, and is held to 4 GB of address space. Linux only.
"""

import argparse
import os
import resource
import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from edfio import Edf, EdfAnnotation, EdfSignal

CAP = [
    f"{row}{place}"
    for row in ("AF", "F", "FC", "C", "CP", "P", "PO", "O")
    for place in ("5", "3", "1", "z", "2", "4", "6", "7")
]
CASES = {
    # Labels, rate in Hz, trials, and seconds from cue to cue.
    "usual": (CAP, 160, 45, 8),
    "long": (CAP, 160, 450, 8),
    "wide": ([f"EEG E{n}" for n in range(1, 257)], 2000, 48, 5),
    "wide-ecog": ([f"ECoG G{n}" for n in range(1, 257)], 2000, 48, 5),
}
CUE_S = 4


def write_case(name: str, path: Path) -> None:
    labels, rate_hz, n_trials, period_s = CASES[name]
    rng = np.random.default_rng(0)
    classes = rng.permutation(np.arange(n_trials) % 2)
    onsets_s = 2 + period_s * np.arange(n_trials)
    signals = []
    for channel, label in enumerate(labels):
        samples_uv = 10 * rng.standard_normal((4 + n_trials * period_s) * rate_hz)
        for onset_s in onsets_s[25 + 4 * classes == channel]:
            samples_uv[onset_s * rate_hz : (onset_s + CUE_S) * rate_hz] /= 2
        scale = {"physical_dimension": "uV", "physical_range": (-200, 200)}
        signals.append(EdfSignal(samples_uv, rate_hz, label=label, **scale))
    names = np.array(["right", "left"])[classes]
    cues = [EdfAnnotation(int(s), CUE_S, str(n)) for s, n in zip(onsets_s, names, strict=True)]
    Edf(signals, annotations=cues).write(path)


def cost(path: Path, cap_gb: float) -> str:
    """Return the command's CPU seconds and peak memory, as cells of the table."""

    def cap() -> None:
        resource.setrlimit(resource.RLIMIT_AS, (int(cap_gb * 1e9),) * 2)

    command = sys.executable, "-m", "rolandic.app", "calibrate", path, "--data-dir", path.parent
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    with subprocess.Popen(command, preexec_fn=cap, **quiet) as process:
        _, status, usage = os.wait4(process.pid, 0)
    peak = "fails" if status else f"{usage.ru_maxrss * 1024 / 1e6:.0f}"
    return f"{usage.ru_utime + usage.ru_stime:.0f} | {peak}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=CASES, default=CASES)
    parser.add_argument("--cap-gb", type=float, default=4)
    arguments = parser.parse_args()
    print("| Recording | File, MB | CPU, s | Peak memory, MB |\n|---|---|---|---|")
    for name in arguments.only:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, f"{name}.edf")
            # A child inherits its parent's peak, so the file is made in a process of its own.
            with ProcessPoolExecutor(1) as maker:
                maker.submit(write_case, name, path).result()
            cells = f"{path.stat().st_size / 1e6:.0f} | {cost(path, arguments.cap_gb)}"
            print(f"| {name} | {cells} |", flush=True)


if __name__ == "__main__":
    main()
