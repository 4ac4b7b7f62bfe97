"""Commands on real EEG: python -m benchmarks.commands FOLDER

FOLDER holds S001 to S012 of PhysioNet's EEG Motor Movement/Imagery data set. Each imagery run is
replayed, frozen, with a model calibrated on the other two. Rest is the time between its cues.
"""

import sys
from collections import Counter
from pathlib import Path

import numpy as np

from rolandic.core import api
from rolandic.core.decoding.classes import RELEASE_S
from rolandic.core.decoding.evidence import EvidenceAccumulator
from rolandic.core.signal.hops import HOPS_PER_S

SUBJECTS = [f"S{number:03}" for number in range(1, 13)]
RUNS = (4, 8, 12)
MODELS = {
    "Left, right": {"T1": "left", "T2": "right"},
    "Rest, fist": {"T0": "rest", "T1": "fist", "T2": "fist"},
}
THRESHOLDS = (0.6, 0.7, 0.8)


def decoded(path: Path, model: api.Model, cues: dict[str, str]) -> list[tuple[str, list | None]]:
    """Return what each hop asked for, "" just after a movement, and its probabilities."""
    frames: list[api.Frame] = []
    api.replay(path, model=model, task="free", adapt=False, on_frame=frames.append)
    recording = api.read(path)
    asked = np.full(len(frames), "rest", dtype=object)
    times_s = np.array([frame.time_s for frame in frames])
    for marker in recording.markers:
        if (name := cues.get(marker.label, "rest")) != "rest":
            since_s = times_s - marker.row / recording.info.rate_hz
            asked[(since_s > 0) & (since_s <= marker.duration_s + RELEASE_S)] = ""
            asked[(since_s > 0) & (since_s <= marker.duration_s)] = name
    values = [frame.probabilities and list(frame.probabilities.values()) for frame in frames]
    return list(zip(asked, values, strict=True))


def counted(hops: list[tuple[str, list | None]], classes: tuple[str, ...], level: float) -> Counter:
    """Unlike in a run, no command is held back for an artefact."""
    accumulator, counts = EvidenceAccumulator(len(classes), level, 1.0), Counter()
    for asked, probabilities in hops:
        index = accumulator.push(probabilities)
        if asked and probabilities:
            counts["rest hops" if asked == "rest" else "cued hops"] += 1
        if asked and index is not None and (command := classes[index]) != "rest":
            counts["false" if asked == "rest" else "right" if command == asked else "wrong"] += 1
    return counts


def main(folder: Path) -> None:
    print("| Model | Threshold | False a minute, at rest | Per subject | Right a minute, when cued"
          " | Wrong a minute, when cued |\n" + "|---" * 6 + "|")  # fmt: skip
    for name, cues in MODELS.items():
        counts = {level: [Counter() for _ in SUBJECTS] for level in THRESHOLDS}
        for number, subject in enumerate(SUBJECTS):
            paths = [next(folder.rglob(f"{subject}R{run:02}.edf")) for run in RUNS]
            for path in paths:
                others = [other for other in paths if other != path]
                model = api.calibrate(others, classes=cues, prior="none").model
                hops = decoded(path, model, cues)
                for level in THRESHOLDS:
                    counts[level][number] += counted(hops, model.classes, level)
        for level, subjects in counts.items():
            total, per_minute = sum(subjects, Counter()), 60 * HOPS_PER_S
            each = [per_minute * one["false"] / one["rest hops"] for one in subjects]
            rest, cued = total["rest hops"] / per_minute, total["cued hops"] / per_minute
            print(
                f"| {name} | {level} | {total['false'] / rest:.1f} ({total['false']} in "
                f"{rest:.0f} min) | {min(each):.1f} to {max(each):.1f} "
                f"| {total['right'] / cued:.1f} | {total['wrong'] / cued:.1f} |",
                flush=True,
            )


if __name__ == "__main__":
    main(Path(sys.argv[1]))
