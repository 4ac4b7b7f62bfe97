"""Closed-loop scores of simulated subjects: `python -m benchmarks.tasks [TASK...]`.

Each simulated subject is calibrated at skill 0.9. With that model they play one run of the task's
usual settings at that skill, and one with no skill.
"""

import sys
import tempfile
from pathlib import Path
from statistics import fmean

from benchmarks.simulator import COMPASS, LEFT_RIGHT, calibrated, cued_run
from rolandic.core import api

SUBJECTS = range(11, 14)
"""Each is its own seed too. None of them was used to choose a setting."""
THREE = ("left", "right", "feet")
ROWS = [
    ("bar", LEFT_RIGHT),
    *(
        (task, classes)
        for classes in (LEFT_RIGHT, COMPASS, THREE)
        for task in ("targets", "pursuit")
    ),
]


def play(folder, task, classes, skill, subject):
    skilled, source = (f"sim:skill={level},subject={subject}" for level in (0.9, skill))
    model = calibrated(folder, cued_run(folder, skilled, classes, 100 + subject), "auto")
    run = api.run(source, task=task, model=model, seed=subject, data_dir=folder)
    if not api.replay(run.recording, verify=True).verified:
        sys.exit(f"A run of {task} on {source} does not verify.")
    return run


def in_words(runs):
    if runs[0].accuracy is None:
        ratios = [run.metrics["mse"] / run.metrics["mse_still"] for run in runs]
        return f"{fmean(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f})"
    hits = [100 * run.accuracy for run in runs]
    return f"{fmean(hits):.0f} % ({min(hits):.0f} to {max(hits):.0f})"


def main(tasks):
    print("| Task | Classes | Baseline | Skill 0.9 | Skill 0 |\n|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        for task, classes in ROWS:
            if task in (tasks or [task]):
                skilled, unskilled = (
                    [play(Path(folder), task, classes, skill, subject) for subject in SUBJECTS]
                    for skill in (0.9, 0)
                )
                baseline = f"{100 * skilled[0].chance:.0f} %" if skilled[0].chance else "1"
                cells = f"`{task}`", len(classes), baseline, in_words(skilled), in_words(unskilled)
                print("|", " | ".join(map(str, cells)), "|", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
