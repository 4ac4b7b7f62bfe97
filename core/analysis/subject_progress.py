"""One subject from visit to visit: their scores, their ERD and their tasks' metrics."""

import math
from collections import defaultdict
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from statistics import fmean
from typing import NamedTuple

from rolandic.core.analysis.run_digest import (
    RunDigest,
    grouped,
    mean_measure,
    run_digests,
)
from rolandic.core.decoding.classes import ordered
from rolandic.core.errors import InputError
from rolandic.core.progress import Progress
from rolandic.core.scoring.accuracy import wilson_interval
from rolandic.core.store.entries import SubjectEntry
from rolandic.core.store.store import Subject
from rolandic.core.tasks.frame import Outcome


class Visit(NamedTuple):
    """A session of a study, or else a day."""

    day: date
    session: int | None
    runs: list[RunDigest]
    """The counted runs."""


class VisitScore(NamedTuple):
    """All of a visit's scored trials of one task."""

    visit: int
    """Its place among the subject's visits."""
    accuracy: float
    interval: tuple[float, float]
    chance: float


@dataclass(frozen=True)
class SubjectProgress:
    """A subject's journal and runs, by visit."""

    subject: str
    blinded: bool
    entries: list[SubjectEntry]
    runs: list[RunDigest]

    @classmethod
    def of(cls, subject: Subject, progress: Progress) -> "SubjectProgress":
        entries, runs = subject.entries(), []
        n_files = len(list(subject.folder.glob("*/*.xdf")))
        for run in run_digests(subject):
            runs.append(run)
            progress(f"Reading {run.stored.path.name}", len(runs) / max(n_files + 1, len(runs)))
        if not (entries or runs):
            raise InputError(
                f'{subject.folder} holds no runs or records of a subject "{subject.id}". '
                "Check the ID and the data folder."
            )
        return cls(subject.id, subject.blinded, entries, runs)

    @cached_property
    def visits(self) -> list[Visit]:
        def visit_of(run: RunDigest) -> object:
            stamp = run.stored.study
            return (stamp.study, run.session) if stamp and run.session else _day(run)

        counted = (run for run in self.runs if run.status in ("counted", "moved"))
        by_visit = grouped(counted, visit_of).values()
        return [Visit(_day(runs[0]), runs[0].session, runs) for runs in by_visit]

    def scores(self) -> dict[str, list[VisitScore]]:
        """Return each task's pooled scores: the subject's own, and as shown where that may differ.

        A run whose model was trained on its own signal is no test, and is left out.
        """
        series = defaultdict(list)
        for place, visit in enumerate(self.visits):
            tests = [run for run in visit.runs if not run.stored.summary.leaked]
            named = [(self._name(run) + ", cut short" * run.cut_short, run.own) for run in tests]
            named += [
                (f"{self._name(run)}, as shown", run.shown)
                for run in tests
                if run.yoked or not run.own
            ]
            scored = (pair for pair in named if "scored" in pair[1])
            for name, pairs in grouped(scored, lambda pair: pair[0]).items():
                hits, n = (sum(one[key] for _, one in pairs) for key in ("hits", "scored"))
                chance = sum(one["chance"] * one["scored"] for _, one in pairs) / n
                series[name].append(VisitScore(place, hits / n, wilson_interval(hits, n), chance))
        return dict(series)

    def erd_db(self, measure: str) -> dict[str, dict[int, float]]:
        """Return, for each target and visit, the trials' mean of a measure such as `C3_mu`."""
        values: dict[str, dict[int, list[float]]] = defaultdict(lambda: defaultdict(list))
        for place, visit in enumerate(self.visits):
            for row in (row for run in visit.runs for row in run.trial_rows):
                erd_db = row.get(f"{measure}_erd_db")
                if isinstance(erd_db, float) and math.isfinite(erd_db):
                    is_valid = row["outcome"] is not Outcome.VOID
                    values[str(row["target"])][place] += [erd_db] * is_valid
        return {
            target: {place: fmean(erds) for place, erds in values[target].items() if erds}
            for target in ordered(sorted(values))
        }

    def metrics(self) -> dict[str, dict[str, dict[int, float]]]:
        """Return each task metric, such as `smr_db`, for each task and visit."""
        found: dict[str, dict[str, dict[int, float]]] = defaultdict(lambda: defaultdict(dict))
        for place, visit in enumerate(self.visits):
            for title, runs in grouped(visit.runs, self._name).items():
                for name in dict.fromkeys(n for run in runs for n in run.stored.summary.metrics):
                    if (mean := mean_measure((run.own for run in runs), name)) is not None:
                        found[name][title][place] = mean
        return dict(found)

    def _name(self, run: RunDigest) -> str:
        """Simulated runs are never pooled with a person's."""
        return f"{run.title}, simulated" if run.stored.simulated and self._is_real else run.title

    @cached_property
    def _is_real(self) -> bool:
        return not all(run.stored.simulated for run in self.runs)


def _day(run: RunDigest) -> date:
    return run.stored.started.date()
