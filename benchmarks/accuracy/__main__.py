"""The figures of docs/accuracy.md: python -m benchmarks.accuracy FOLDER [--only PART...]

FOLDER holds, at any depth: runs 4, 8 and 12 of PhysioNet's motor imagery set; data set 2b of BCI
Competition IV cut into trials, as B0101T.mat and so on; and a folder more-labs with a file
NAME_raw.fif for each person, cued by T1 (left) and T2 (right). A set that is missing is left out.

Values are per cent correct ± the standard error over people. Void trials count as misses. A mean
weighs the data sets equally. Graz is days 2 to 5, end to end. Each of PhysioNet's subjects who is
in the prior gets one that was rebuilt without them.
"""

import argparse
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from scipy import stats

from benchmarks.accuracy import people
from benchmarks.accuracy.people import ROWS, SETS
from benchmarks.accuracy.scoring import DECODERS, FIST, GRAZ_DAY, METHODS, N_FIRST, Case, Scorer
from rolandic.core.workers import Workers

PARTS = ("prior", "shuffled-trials", "calibrated", "strangers", "nulls")
FURTHER_PARTS = ("days", "caps", "fist", "usable")
CAPS = {
    "21": ROWS,
    "16": tuple("FC3,FCz,FC4,C5,C3,C1,Cz,C2,C4,C6,CP3,CPz,CP4,P3,Pz,P4".split(",")),  # noqa: SIM905
    "8": ("FC3", "FC4", "C3", "Cz", "C4", "CP3", "CP4", "Pz"),
}
FROM_PRIOR = ("no-label", "prior")
NULL_TRIALS = 100
Columns = Mapping[str, tuple[Case, int]]
"""By title: what is played, and how many of the first trials are not scored."""


def with_error(groups: Sequence[np.ndarray]) -> str:
    """Format the mean of the groups' means, and its standard error."""
    mean = np.mean([group.mean() for group in groups])
    if min(map(len, groups)) < 2:
        return f"{mean:.1f}"
    return f"{mean:.1f} ± {np.linalg.norm([stats.sem(g) for g in groups]) / len(groups):.1f}"


class Tables:
    """Prints the parts. Each row is printed as soon as it has been played."""

    def __init__(self, scorer: Scorer, sets: Sequence[str], arguments: argparse.Namespace):
        self._scorer, self._sets, self._arguments = scorer, sets, arguments

    def prior(self) -> None:
        columns = {SETS[s]: (Case(s), N_FIRST if s == "more-labs" else 0) for s in self._sets}
        self._table("With no calibration (more labs from the 25th trial on)", columns, FROM_PRIOR)

    def shuffled_trials(self) -> None:
        columns = {"PhysioNet": (Case("physionet", people.shuffled_trials), 0)}
        self._table("With the trials in a shuffled order", columns, FROM_PRIOR)

    def calibrated(self) -> None:
        columns = {SETS[s]: (Case(s), N_FIRST) for s in self._sets}
        pairs = [("prior", "peer"), ("calibrated", "peer"), ("calibrated", "prior")]
        self._table("From the 25th trial on; the first 24 calibrate", columns, METHODS, pairs)

    def strangers(self) -> None:
        surrogates = {"shuffled": people.shuffled_channels, "rotated": people.rotated}
        for name, surrogate in surrogates.items():
            columns = {SETS[s]: (Case.stranger(s, surrogate), N_FIRST) for s in self._sets}
            title = f"Channels {name} (PhysioNet's 21 motor ones), from the 25th trial on"
            self._table(title, columns, ("prior", "peer"), [("prior", "peer")])

    def nulls(self) -> None:
        for name, null in {
            "Shuffled labels": people.shuffled_labels,
            "Noise": people.noise,
        }.items():
            columns = {SETS[s]: (Case(s, null, most_trials=NULL_TRIALS), 0) for s in self._sets}
            self._table(f"{name}, in the first {NULL_TRIALS} trials", columns, ["prior"])

    def days(self) -> None:
        columns = {"Graz": (Case("graz", with_day_1=True), GRAZ_DAY)}
        methods = ("calibrated", "peer", "frozen-peer")
        self._table("Day 1 calibrates", columns, methods, [("calibrated", "peer")])

    def caps(self) -> None:
        columns = {f"{n} channels": (Case("physionet", channels=c), 0) for n, c in CAPS.items()}
        self._table("PhysioNet on smaller caps", columns, FROM_PRIOR)

    def fist(self) -> None:
        orders = {"As recorded": None, "Shuffled trials": people.shuffled_trials}
        columns = {name: (Case("physionet", how, classes=FIST), 0) for name, how in orders.items()}
        self._table("PhysioNet, fist against rest", columns, FROM_PRIOR)

    def usable(self) -> None:
        print("\n## Calibrations on shuffled labels that are called usable\n")
        for name, null in {"EEG": None, "Noise": people.noise}.items():
            usable, total = self._scorer.n_usable(Case("physionet", null), self._arguments.repeats)
            print(f"{name}: {usable} of {total} ({usable / max(total, 1):.1%})", flush=True)

    def _table(
        self,
        title: str,
        columns: Columns,
        methods: Sequence[str],
        pairs: Sequence[tuple[str, str]] = (),
    ) -> None:
        columns = {name: one for name, one in columns.items() if one[0].data_set in self._sets}
        methods = [method for method in methods if method in self._arguments.methods]
        if not (columns and methods):
            return
        has_mean = len({case.data_set for case, _ in columns.values()}) > 1
        head = ["", *columns, *["Mean"] * has_mean, "Void"]
        print(f"\n## {title}\n\n| {' | '.join(head)} |\n|{'---|' * len(head)}", flush=True)

        def print_row(name: str, groups: Sequence[np.ndarray], void: str = "") -> None:
            cells = [with_error([group]) for group in groups] + [with_error(groups)] * has_mean
            print(f"| {name} | {' | '.join(cells)} | {void} |", flush=True)

        percent, names = {}, []
        for method in methods:
            scored = [
                {name: hits.after(first) for name, hits in self._scorer.hits(case, method).items()}
                for case, first in columns.values()
            ]
            names = [name for group in scored for name in group]
            percent[method] = [
                np.array([100 * np.nansum(hits) / len(hits) for hits in group.values()])
                for group in scored
            ]
            void = np.isnan(np.concatenate([hits for group in scored for hits in group.values()]))
            share = f"{100 * void.mean():.1f}" if method in DECODERS else ""
            print_row(METHODS[method], percent[method], share)
        for first, second in pairs:
            if {first, second} <= percent.keys():
                gains = [a - b for a, b in zip(percent[first], percent[second], strict=True)]
                print_row(f"{first} − {second}", gains)
        if self._arguments.each:
            print(f"\n| | {' | '.join(percent)} |\n|---|{'---|' * len(percent)}")
            for name, *values in zip(names, *map(np.concatenate, percent.values()), strict=True):
                print(f"| {name} | {' | '.join(f'{value:.1f}' for value in values)} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", nargs="+", choices=(*PARTS, *FURTHER_PARTS), default=PARTS)
    parser.add_argument("--sets", nargs="+", choices=SETS, default=SETS)
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=METHODS)
    parser.add_argument("--each", action="store_true", help="also print each person's accuracy")
    parser.add_argument("--people", type=int, default=10_000, help="the first so many of each set")
    parser.add_argument("--prior", help="a prior's file, in place of the shipped one")
    parser.add_argument("--repeats", type=int, default=20, help="shuffles a person, for `usable`")
    parser.add_argument("--jobs", type=int, default=-1)
    arguments = parser.parse_args()
    with TemporaryDirectory() as work:
        workers = Workers(arguments.jobs)
        scorer = Scorer(arguments.folder, Path(work), workers, arguments.prior, arguments.people)
        counts = {name: len(scorer.people(name)) for name in arguments.sets}
        if not (sets := [name for name in counts if counts[name]]):
            sys.exit(f"{arguments.folder} holds none of the data sets. --help describes them.")
        print("People: " + ", ".join(f"{SETS[name]} {count}" for name, count in counts.items()))
        for part in arguments.only:
            getattr(Tables(scorer, sets, arguments), part.replace("-", "_"))()


if __name__ == "__main__":
    main()
