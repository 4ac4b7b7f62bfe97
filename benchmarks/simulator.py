"""Closed-loop scores of simulated subjects: `python -m benchmarks.simulator [WORD...]`.

Only the rows whose description holds one of the words are run.
"""

import sys
import tempfile
from functools import cache
from pathlib import Path

from rolandic.core.calibration.calibration import CalibrationSettings
from rolandic.core.calibration.subject_calibration import calibrate_subject
from rolandic.core.devices.sources.source import SourceSettings
from rolandic.core.process import execute
from rolandic.core.session.settings import RunSettings
from rolandic.core.tasks.settings import TaskSettings

SEEDS = range(1, 7)
TRIALS = 32
CALIBRATION_TRIALS_PER_CLASS = 20
LEFT_RIGHT = ("left", "right")
COMPASS = ("left", "right", "feet", "hands")

ROWS = {
    "Two targets": {},
    "Two targets, skill=0": {"source": "sim:skill=0"},
    "Two targets, skill=0.25": {"source": "sim:skill=0.25"},
    "Two targets, skill=1": {"source": "sim:skill=1"},
    "Two targets, drift=1": {"source": "sim:drift=1"},
    "Two targets, drift=1, --no-adapt": {"source": "sim:drift=1", "adapt": False},
    **{f"Decoder {name}": {"decoder": name} for name in ("ar", "fft", "plv", "csp")},
    **{f"{count} targets": {"options": {"targets": count}} for count in (3, 4, 5)},
    "Centre-out": {"kind": "centre-out", "classes": COMPASS},
    **{
        f"Hand, {mode}, {kind}, {band} band": {
            "source": f"sim:kind={kind}",
            "kind": "hand",
            "options": {"mode": mode, "band": band},
        }
        for mode in ("trial", "continuous")
        for kind, band in (("eeg", "low"), ("ecog", "low"), ("ecog", "high"))
    },
}


@cache
def cued_run(folder, source, classes, seed):
    trials = CALIBRATION_TRIALS_PER_CLASS * len(classes)
    task = TaskSettings(kind="cue", classes=classes, trials=trials)
    plan = RunSettings(source=SourceSettings(spec=source), task=task, seed=seed, data_dir=folder)
    return execute(plan).recording


@cache
def calibrated(folder, recording, decoder):
    settings = CalibrationSettings(decoder=decoder)
    saved = calibrate_subject([recording], settings, data_dir=folder)
    return str(saved.model)


def play(folder, seed, source="sim", decoder="auto", classes=LEFT_RIGHT, adapt=True, **task):
    """Calibrate on one run and play another. The hand trains itself."""
    model = "none"
    if task.get("kind") != "hand":
        model = calibrated(folder, cued_run(folder, source, classes, 100 + seed), decoder)
    plan = RunSettings(
        source=SourceSettings(spec=source),
        task=TaskSettings(trials=TRIALS, **task),
        model=model,
        adapt=adapt,
        seed=seed,
        data_dir=folder,
    )
    return execute(plan)


def main(words):
    print("| Task | Hits | Worst and best run | Chance |\n|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        for description, settings in ROWS.items():
            if words and not any(word in description for word in words):
                continue
            runs = [play(Path(folder), seed, **settings) for seed in SEEDS]
            hits = [run.accuracy for run in runs]
            row = f"| {description} | {sum(hits) / len(hits):.0%} "
            row += f"| {min(hits):.0%}, {max(hits):.0%} | {runs[0].chance:.0%}"
            if "false_per_minute" in runs[0].metrics:
                closures = sum(run.metrics["false_per_minute"] for run in runs) / len(runs)
                row += f"; {closures:.1f} false closures a minute"
            print(row, "|", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
