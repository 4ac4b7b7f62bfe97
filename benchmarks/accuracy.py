"""The figures of docs/accuracy.md: `python -m benchmarks.accuracy FOLDER`.

FOLDER holds, at any depth, runs 4, 8 and 12 of PhysioNet's motor imagery set. Every subject who has
all three is used, each with a prior that was rebuilt without them.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed
from scipy import stats

from benchmarks.accuracy_nulls import count_usable
from benchmarks.accuracy_peers import PEERS, peer_hits, read_trials, recentred_hits
from rolandic.core.calibration.calibration import CalibrationSettings, calibrate
from rolandic.core.calibration.population import pool, read_subject
from rolandic.core.decoding.model import save_model
from rolandic.core.decoding.prior.prior import save_prior
from rolandic.core.io.readers import group_by_subject, open_recording
from rolandic.core.process import execute
from rolandic.core.session.settings import ReplaySettings
from rolandic.core.signal.stream import ChannelKind, StreamOverrides

CLASSES = "T1=left,T2=right"
RUNS = ("R04.edf", "R08.edf", "R12.edf")
CAPS = {
    "64": None,
    "rows": [row + place for row in ("FC", "C", "CP") for place in "531z246"],
    "16": "FC3,FCz,FC4,C5,C3,C1,Cz,C2,C4,C6,CP3,CPz,CP4,P3,Pz,P4".split(","),  # noqa: SIM905
    "8": ["FC3", "FC4", "C3", "Cz", "C4", "CP3", "CP4", "Pz"],
}
MODES = ("frozen", "adapting")
RECENTRED = "Re-centred tangent space + LR"
PARTS = (*CAPS, "nulls", "time")


def score_subject(paths: list[Path], prior: Path, cap: str) -> dict[tuple[str, str], float]:
    """Return the share of all cues that each method hit, by method and mode."""
    labels = open_recording(paths[0]).info.signal_labels
    channels = CAPS[cap] or labels
    overrides = StreamOverrides(kinds={c: ChannelKind.MISC for c in labels if c not in channels})
    recordings = [open_recording(path, overrides) for path in paths]
    trials = [read_trials(path, channels) for path in paths]
    hits: Counter[tuple[str, str]] = Counter()
    priors = {"`auto`": str(prior)} | ({"`auto --prior none`": "none"} if cap == "64" else {})

    def replay(method: str, path: Path, model: str) -> None:
        plan = ReplaySettings(
            path=path, model=model, prior=str(prior), classes=CLASSES, overrides=overrides
        )
        for mode in MODES:
            hits[method, mode] += execute(plan.replace(adapt=mode == "adapting")).hits

    with tempfile.TemporaryDirectory() as folder:
        for held_out, path in enumerate(paths):
            for peer in PEERS:
                for mode, count in zip(MODES, peer_hits(trials, held_out, peer), strict=True):
                    hits[peer, mode] += count
            hits[RECENTRED, "frozen"] += recentred_hits(
                trials[:held_out] + trials[held_out + 1 :], trials[held_out]
            )
            others = recordings[:held_out] + recordings[held_out + 1 :]
            for method, chosen in priors.items():
                settings = CalibrationSettings(classes=CLASSES, prior=chosen, compare=())
                model = calibrate(others, settings).model
                replay(method, path, str(save_model(model, Path(folder, "m.json"), numbered=True)))
    n_cues = sum(len(cues) for _, cues in trials)
    return {key: count / n_cues for key, count in hits.items()}


def print_table(cap: str, scores: dict[str, dict[tuple[str, str], float]]) -> None:
    """Each figure is followed by its paired difference from the better frozen peer."""
    keys = list(next(iter(scores.values())))
    percent = {key: 100 * np.array([one[key] for one in scores.values()]) for key in keys}
    peer = max(PEERS, key=lambda name: percent[name, "frozen"].mean())

    def against(key: tuple[str, str], other: tuple[str, str]) -> str:
        gains = percent[key] - percent[other]
        reach = stats.t.ppf(0.975, len(gains) - 1) * stats.sem(gains)
        return f"{gains.mean():+.1f} ({gains.mean() - reach:+.1f} to {gains.mean() + reach:+.1f})"

    print(f"\nChannels: {cap}. Gains are over frozen {peer}, with 95 % intervals.\n")
    print("| Method | Frozen | Gain | Adapting | Gain |\n|---|---|---|---|---|")
    for method in dict.fromkeys(method for method, _ in keys):
        cells = [
            f"{percent[method, mode].mean():.1f} | {against((method, mode), (peer, 'frozen'))}"
            if (method, mode) in percent
            else " | "
            for mode in MODES
        ]
        print(f"| {method} | {' | '.join(cells)} |")
    refitted = max(PEERS, key=lambda name: percent[name, "adapting"].mean())
    gain = against(("`auto`", "adapting"), (refitted, "adapting"))
    print(f"\nAdapting `auto` over adapting {refitted}: {gain}")
    for key in (("`auto`", "frozen"), ("`auto`", "adapting"), (peer, "frozen")):
        each = (f"{name} {value:.0f}" for name, value in zip(scores, percent[key], strict=True))
        print(f"{' '.join(key)}: {', '.join(each)}", flush=True)


def print_nulls(subjects, priors: dict[str, Path], repeats: int, parallel: Parallel) -> None:
    counts = parallel(
        delayed(count_usable)(paths, CLASSES, priors[name], repeats, seed)
        for seed, (name, paths) in enumerate(subjects.items())
    )
    print("\n| Signal, with shuffled labels | Prior | Called usable |\n|---|---|---|")
    for key in counts[0]:
        usable, total = sum(one[key] for one in counts), repeats * len(subjects)
        print(f"| {' | '.join(key)} | {usable} of {total} ({usable / total:.1%}) |", flush=True)


def print_time(paths: list[Path], folder: str) -> None:
    command = [sys.executable, "-m", "rolandic.app", "calibrate", *paths, "--classes", CLASSES]
    seconds = []
    for _ in range(3):
        start_s = time.perf_counter()
        subprocess.run([*command, "--data-dir", folder], check=True, capture_output=True)
        seconds.append(time.perf_counter() - start_s)
    print(f"\n`rolandic calibrate` on three runs, with its report: {np.median(seconds):.1f} s")


def find_subjects(folder: Path) -> dict[str, list[Path]]:
    found = group_by_subject([folder])
    runs = {name: [p for p in paths if p.name.endswith(RUNS)] for name, paths in found.items()}
    subjects = {name: paths for name, paths in runs.items() if len(paths) == len(RUNS)}
    if len(subjects) < 2:
        sys.exit(f"{folder} needs runs 4, 8 and 12 of two or more subjects")
    return subjects


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--repeats", type=int, default=20, help="shuffles per subject")
    parser.add_argument("--jobs", type=int, default=-1)
    arguments = parser.parse_args()
    subjects = find_subjects(arguments.folder)
    with tempfile.TemporaryDirectory() as folder, Parallel(arguments.jobs) as parallel:
        people = parallel(delayed(read_subject)(paths, CLASSES) for paths in subjects.values())
        priors = {
            name: save_prior(pool(people[:i] + people[i + 1 :]), Path(folder, f"without-{name}"))
            for i, name in enumerate(subjects)
        }
        for cap in (cap for cap in CAPS if cap in arguments.only):
            jobs = (delayed(score_subject)(subjects[name], priors[name], cap) for name in subjects)
            print_table(cap, dict(zip(subjects, parallel(jobs), strict=True)))
        if "nulls" in arguments.only:
            print_nulls(subjects, priors, arguments.repeats, parallel)
        if "time" in arguments.only:
            print_time(next(iter(subjects.values())), folder)


if __name__ == "__main__":
    main()
