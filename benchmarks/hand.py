"""Fist against rest on real EEG: python -m benchmarks.hand FOLDER

FOLDER holds S001 and S002 of PhysioNet's EEG Motor Movement/Imagery data set. Either fist's cue
is `fist`, and T0 is `rest`. Each run is replayed with a model calibrated on the other two.
"""

import sys
from pathlib import Path

from rolandic.core import api
from rolandic.core.recordings.run_file.summary import Summary
from rolandic.core.runs.plan import ReplayPlan
from rolandic.core.sessions.running import execute
from rolandic.core.tasks.hand import HandOptions

CUES = "T0=rest,T1=fist,T2=fist"
RUNS = {"imagined": (4, 8, 12), "executed": (3, 7, 11)}
THRESHOLDS = (HandOptions().threshold, 1.0)


def replayed(path: Path, model: api.Model | str, **hand: str | float) -> Summary:
    return execute(ReplayPlan(path=path, model=model, classes=CUES, options=hand))


def hits(summaries: list[Summary]) -> str:
    n_hits, n_trials = sum(s.hits for s in summaries), sum(s.hits + s.misses for s in summaries)
    return f"{n_hits}/{n_trials} ({n_hits / n_trials:.0%})"


def row(paths: list[Path]) -> list[str]:
    models = [api.calibrate([p for p in paths if p != one], classes=CUES).model for one in paths]
    pairs = list(zip(paths, models, strict=True))
    cells = [
        hits([replayed(*pair, mode="trial") for pair in pairs]),
        hits([replayed(path, "none") for path in paths]),
    ]
    for threshold in THRESHOLDS:
        runs = [replayed(*pair, mode="continuous", threshold=threshold) for pair in pairs]
        made = [t.result == "fist" for run in runs for t in run.trials if t.target == "fist"]
        closures = sum(run.false_closures_per_minute or 0 for run in runs) / len(runs)
        cells.append(f"{sum(made)}/{len(made)}, {closures:.1f}")
    return cells


def main(folder: Path) -> None:
    continuous = " | ".join(f"Continuous at {threshold:g}" for threshold in THRESHOLDS)
    print(f"| Subject | Fist | Per trial | Self-trained | {continuous} |")
    print("|---" * (4 + len(THRESHOLDS)) + "|")
    for subject in ("S001", "S002"):
        for movement, runs in RUNS.items():
            paths = [next(folder.rglob(f"{subject}R{run:02}.edf")) for run in runs]
            print("|", " | ".join([subject, movement, *row(paths)]), "|")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
