"""The figures of docs/alerts.md: `python -m benchmarks.alerts FOLDER`.

FOLDER is the one that the tests read: eegmmidb/, graz2b/, more-labs/, bci2000/ and formats/.
"""

import argparse
import tempfile
from collections import Counter
from pathlib import Path

import numpy as np

from benchmarks.alerts import runs as public
from benchmarks.alerts.nulls import count_alerts, count_pursuits
from benchmarks.alerts.runs import Run
from rolandic.core import api
from rolandic.core.calibration.population import pool, read_subject
from rolandic.core.decoding.prior.prior import save_prior
from rolandic.core.scoring.accuracy import p_above_chance
from tests.engine import planted as plant

PARTS = ("clean", "prior", "nulls", "pursuit", "faults")
_GOOD = 0.8
"""The accuracy of a good subject, over three clean runs."""
_ONSET_S = 20
FAULTS = {
    "C4, 30 µV": (plant.loose(["C4"], 30), _ONSET_S),
    "C4, 100 µV": (plant.loose(["C4"], 100), _ONSET_S),
    "C4, 500 µV": (plant.loose(["C4"], 500), _ONSET_S),
    "C4, 200 µV from 20 to 50 s": (plant.loose(["C4"], 200), _ONSET_S, 50),
    "C4, rising by 1 µV a second": (plant.loose(["C4"], 1, lambda t: t), _ONSET_S),
    "C4, 200 µV for 0.5 s in every 3": (plant.loose(["C4"], 200, lambda t: t % 3 < 0.5), _ONSET_S),
    "C3, C4 and CP4, 100 µV": (plant.loose(["C3", "C4", "CP4"], 100), _ONSET_S),
    "Every electrode, 100 µV": (plant.loose(None, 100), _ONSET_S),
    "The reference, 500 µV": (plant.loose_reference(500), _ONSET_S),
    "1 mV of hum on C4": (plant.hum("C4", 1000), _ONSET_S),
    "C4 copies C3": (plant.copied("C4", "C3"), _ONSET_S),
    "45 times the scale": (plant.scaled(45), _ONSET_S),
    "C3 and C4 swapped": (plant.swapped("C3", "C4"), 0),
    "C3 and Cz swapped": (plant.swapped("C3", "Cz"), 0),
    "C3 and C1 swapped": (plant.swapped("C3", "C1"), 0),
    "Left and right swapped": (plant.mirrored, 0),
    "Left and right swapped from 20 s": (plant.mirrored, _ONSET_S),
}


def print_false_alarms(title: str, summaries: dict[str, api.Summary]) -> None:
    alarmed = {name: summary.alerts for name, summary in summaries.items() if summary.alerts}
    details = "; ".join(
        f"{name}: " + ", ".join(" ".join([alert.kind, *alert.channels]) for alert in alerts)
        for name, alerts in alarmed.items()
    )
    trials = [trial for summary in summaries.values() for trial in summary.trials]
    held_back = sum(trial.note.startswith("noise") for trial in trials)
    cells = f"{len(alarmed)} of {len(summaries)} | {held_back} of {len(trials)} | {details}"
    print(f"| {title} | {cells} |", flush=True)


def from_the_prior(runs: list[Run]) -> dict[str, api.Summary]:
    """Play each run with no calibration, from a prior that was rebuilt without its subject."""
    paths: dict[Path, list[Path]] = {}
    for run in runs:
        paths.setdefault(run.recording.path.parent, []).append(run.recording.path)
    people = {subject: read_subject(own, public.HANDS) for subject, own in paths.items()}
    summaries = {}
    with tempfile.TemporaryDirectory() as folder:
        for subject, own in paths.items():
            others = pool([person for other, person in people.items() if other != subject])
            prior = save_prior(others, Path(folder, subject.name))
            for path in own:
                summaries[path.stem] = api.replay(
                    path, model="prior", prior=prior, classes=public.HANDS
                )
    return summaries


def print_nulls(runs: list[Run], sessions: int) -> None:
    print("\n| Trials in a run | Runs | `reversed` | `below-chance` | `one-sided` |")
    print("|---|---|---|---|---|")
    for n_trials in (8, 15, 32, 120):
        each = (count_alerts(run, n_trials, sessions, seed) for seed, run in enumerate(runs))
        counts = sum(each, Counter())
        shares = (
            f"{counts[kind] / counts['runs']:.1%}"
            for kind in ("reversed", "below-chance", "one-sided")
        )
        print(f"| {n_trials} | {counts['runs']} | {' | '.join(shares)} |", flush=True)


def print_faults(runs: list[Run]) -> None:
    clean = {run.name: run.play() for run in runs}
    subjects = {name[:4] for name in clean}
    means = {s: np.mean([clean[n].accuracy for n in clean if n[:4] == s]) for s in subjects}
    good = [run for run in runs if means[run.name[:4]] >= _GOOD]
    print(f"\nGood subjects: {', '.join(sorted({run.name[:4] for run in good}))}\n")
    print(
        "| Fault | Accuracy | Worst subject's loss | Runs with an alert | Delay | Lowest p unsaid |"
    )
    print("|---|---|---|---|---|---|")
    print(f"| None | {_percent([clean[run.name] for run in good]):.0f} % |")
    for title, (fault, *span_s) in FAULTS.items():
        faulty = {run.name: run.play(plant.planted(run.recording, fault, *span_s)) for run in good}
        print(f"| {title} | {' | '.join(_fault_cells(clean, faulty, span_s[0]))} |", flush=True)


def _fault_cells(clean, faulty, onset_s: float) -> list[str]:
    def loss(subject: str) -> float:
        own = [name for name in faulty if name[:4] == subject]
        return _percent([clean[name] for name in own]) - _percent([faulty[name] for name in own])

    raised = [summary.alerts for summary in faulty.values() if summary.alerts]
    kinds = Counter(kind for alerts in raised for kind in {alert.kind for alert in alerts})
    delays_s = [alerts[0].time_s - onset_s for alerts in raised]
    unsaid = [summary for summary in faulty.values() if not summary.alerts]
    below = [p_above_chance(one.misses, one.hits + one.misses, 0.5) for one in unsaid]
    return [
        f"{_percent(faulty.values()):.0f} %",
        f"{max(map(loss, {name[:4] for name in faulty})):.0f}",
        f"{len(raised)} of {len(faulty)}: " + ", ".join(f"{n} {kind}" for kind, n in kinds.items()),
        f"{np.median(delays_s):.1f} s, at most {max(delays_s):.1f}" if raised else "",
        f"{min(below):.3f}" if below else "",
    ]


def _percent(summaries) -> float:
    hits, misses = sum(one.hits for one in summaries), sum(one.misses for one in summaries)
    return 100 * hits / (hits + misses)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--sessions", type=int, default=5, help="at chance, for each recording")
    arguments = parser.parse_args()
    folder, parts = arguments.folder, arguments.only
    physionet, graz = list(public.physionet(folder)), list(public.graz(folder))
    imagined = [run for run in physionet if int(run.name[-2:]) in public.IMAGINED_HANDS]
    print("| Recordings | Runs with an alert | Trials held back for noise | Which |")
    print("|---|---|---|---|")
    if "clean" in parts:
        for title, runs in {
            "PhysioNet": physionet,
            "BCI2000": public.bci2000(folder),
            "Graz 2b": graz,
            "Three more labs": public.more_labs(folder),
            "Other files": public.other_files(folder),
        }.items():
            print_false_alarms(title, {run.name: run.play() for run in runs})
    if "prior" in parts:
        print_false_alarms("PhysioNet, `--model prior`", from_the_prior(imagined))
    if "nulls" in parts:
        print_nulls(imagined + graz, arguments.sessions)
    if "pursuit" in parts:
        each = (count_pursuits(run, arguments.sessions, n) for n, run in enumerate(imagined + graz))
        counts = sum(each, Counter())
        print(f"\nPursuit at chance: {counts['reversed']} of {counts['runs']} runs `reversed`")
    if "faults" in parts:
        print_faults(imagined)


if __name__ == "__main__":
    main()
