"""Fist against rest: python -m benchmarks.hand real FOLDER, or python -m benchmarks.hand simulated

FOLDER holds S001 to S012 of PhysioNet's EEG Motor Movement/Imagery data set. Either fist's cue is
`fist`, and T0 is `rest`. Each imagery run is replayed with a model calibrated on the other two.
"""

import sys
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from rolandic.core import api
from rolandic.core.io.run_file.summary import Summary
from rolandic.core.tasks.frame import Frame
from rolandic.core.tasks.settings import TaskSettings
from rolandic.core.tasks.shipped.hand import TASK
from rolandic.core.tasks.shipped.hand.closures import Closures

CUES = "T0=rest,T1=fist,T2=fist"
SUBJECTS = [f"S{number:03}" for number in range(1, 13)]
RUNS = (4, 8, 12)
SELF_PACED: dict[str, Any] = {"mode": "self-paced", "false_per_minute": 2}
MODES: dict[str, dict[str, Any]] = {
    "Self-paced, 1": SELF_PACED | {"false_per_minute": 1},
    "Self-paced, 2": SELF_PACED,
    "Self-paced, 4": SELF_PACED | {"false_per_minute": 4},
    "Continuous at 0.5": {"mode": "continuous"},
    "Continuous at 1": {"mode": "continuous", "threshold": 1},
    "Graded at 0.5": {"mode": "graded"},
}
CONTINUOUS = {"mode": "continuous", "false_per_minute": None}
IRREGULAR = {"blank_s": 0.5, "jitter_s": 12, "trials": 30}
SIMULATED: dict[str, tuple[str, dict[str, Any]]] = {
    "Skill 0.9, default cues": ("skill=0.9", {"trials": 40}),
    "Skill 0.9": ("skill=0.9", IRREGULAR),
    "Skill 0.5": ("skill=0.5", IRREGULAR),
    "Skill 0.5, `drift=1`, `--no-adapt`": ("skill=0.5,drift=1", IRREGULAR | {"adapt": False}),
    "Skill 0": ("skill=0", IRREGULAR),
    "Skill 0, continuous at 0.5": ("skill=0", IRREGULAR | CONTINUOUS),
    "Skill 0, continuous at 0.5, default cues": ("skill=0", {"trials": 60} | CONTINUOUS),
}
SEEDS = range(4)
HEADING = "Fists detected | By chance | False a minute | Delay (s) | Closed at rest |"


def counted(play: Callable[..., Summary]) -> Closures:
    closures = Closures()
    play(on_frame=lambda frame: closures.add(frame, np.empty(0)))
    return closures


def table(first: str, rows: Iterable[tuple[str, list[Closures]]]) -> None:
    print(f"\n| {first} | {HEADING}\n" + "|---" * 6 + "|")
    for name, runs in rows:
        fists_s = [length_s for run in runs for length_s in run.fists_s]
        delays_s = [delay_s for run in runs for delay_s in run.delays_s]
        n_false, minutes = sum(r.n_false for r in runs), sum(r.rest_minutes for r in runs)
        closed = sum(r.unasked_closed_hops for r in runs) / sum(r.unasked_hops for r in runs)
        by_chance = sum(run.detected_by_chance * len(run.fists_s) for run in runs) / len(fists_s)
        print(
            f"| {name} | {len(delays_s)}/{len(fists_s)} ({len(delays_s) / len(fists_s):.0%}) "
            f"| {by_chance:.0%} "
            f"| {n_false / minutes:.1f} ({n_false} in {minutes:.0f} min) "
            f"| {median(delays_s or [np.nan]):.1f} | {closed:.0%} |",
            flush=True,
        )


def rescored(frames: list[Frame], model: api.Model, options: dict[str, Any]) -> Closures:
    """Play a replay's control in another mode. Adaptation, and so the control, is alike in all."""
    hand = TASK.paradigm_of(TaskSettings(kind=TASK.name, classes=model.classes, options=options))
    hand.set_baseline(model.held_out_rest)
    closures, targets = Closures(), {target: target for target in hand.targets}
    for frame in frames:
        hand.follow(frame.control)
        scene = hand.scene(
            frame.scene.phase, frame.scene.target and targets[frame.scene.target], None
        )
        closures.add(replace(frame, scene=scene), np.empty(0))
    return closures


def real(folder: Path) -> None:
    subjects: dict[str, list[Closures]] = defaultdict(list)
    modes: dict[str, list[Closures]] = defaultdict(list)
    scores: dict[str, list[Summary]] = defaultdict(list)
    for subject in SUBJECTS:
        paths = [next(folder.rglob(f"{subject}R{run:02}.edf")) for run in RUNS]
        for path in paths:
            others = [other for other in paths if other != path]
            model = api.calibrate(others, classes=CUES, prior="none").model
            replay = partial(api.replay, path, model=model, classes=CUES)
            frames: list[Frame] = []
            scores["Per trial"].append(replay(on_frame=frames.append))
            scores["Self-trained"].append(replay(model="none"))
            subjects[subject].append(rescored(frames, model, SELF_PACED))
            for name, options in MODES.items():
                modes[name].append(rescored(frames, model, options))
            frozen = partial(replay, adapt=False, **SELF_PACED)
            modes["Self-paced, 2, `--no-adapt`"].append(counted(frozen))
        print(subject, file=sys.stderr, flush=True)
    table("Subject", subjects.items())
    table("Mode", modes.items())
    for name, runs in scores.items():
        hits, trials = sum(s.hits for s in runs), sum(s.hits + s.misses for s in runs)
        print(f"{name}: {hits}/{trials} ({hits / trials:.0%})")


def simulated_run(subject: str, seed: int, settings: dict[str, Any]) -> Closures:
    with TemporaryDirectory() as folder:
        run = partial(api.run, f"sim:{subject},subject={seed + 1}", data_dir=folder)
        cued = run(task="cue", classes="rest,fist", trials=40, seed=2 * seed).recording
        assert cued
        model = api.calibrate([cued], classes="rest,fist", prior="none").model
        hand = partial(run, task="hand", model=model, seed=2 * seed + 1, **SELF_PACED | settings)
        return counted(hand)


def simulated() -> None:
    rows = (
        (name, [simulated_run(subject, seed, settings) for seed in SEEDS])
        for name, (subject, settings) in SIMULATED.items()
    )
    table("Simulated subject", rows)


if __name__ == "__main__":
    real(Path(sys.argv[2])) if sys.argv[1] == "real" else simulated()
