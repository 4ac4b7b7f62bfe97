"""A cohort's results: the verdict on each of the paper's claims, and tidy tables."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from rolandic.core.files import write_new
from rolandic.core.io.export.tidy_csv import tidy_csv
from rolandic.core.papers.cohort import Cohort, MovementCohort
from rolandic.core.papers.registry import PAPERS, PaperClaim
from rolandic.core.papers.subject import SubjectResult
from rolandic.core.scoring.accuracy import SIGNIFICANCE
from rolandic.core.scoring.within_subjects import AnovaEffect, GroupMean, Statistic, TukeyContrast

Row = dict[str, object]
_TABLES = {GroupMean: "means", AnovaEffect: "anova", TukeyContrast: "tukey"}


class Replication(NamedTuple):
    """The test of one of a paper's claims in a cohort."""

    claim: str
    measure: str
    difference: float | None
    p: float | None
    verdict: str


def verdicts(name: str, group: MovementCohort) -> Iterator[Replication]:
    for claim in PAPERS[name].claims:
        if claim.movement not in (None, group.movement):
            continue
        if claim.effect:
            effects = (s for s in group.statistics if isinstance(s, AnovaEffect))
            p_values = (
                e.p for e in effects if (e.measure, e.effect) == (claim.measure, claim.effect)
            )
            difference, p = None, next(p_values, None)
        else:
            difference, p = max(_tests(claim, group.statistics), default=(None, None))
        yield Replication(claim.text, claim.measure, difference, p, _verdict(claim, difference, p))


def _tests(claim: PaperClaim, statistics: Sequence[Statistic]) -> Iterator[tuple[float, float]]:
    """Yield each difference that bears on the claim, with its p-value."""
    for test in (statistic for statistic in statistics if statistic.measure == claim.measure):
        if isinstance(test, GroupMean) and test.p is not None:
            yield test.mean - (test.chance or 0), test.p
        elif isinstance(test, TukeyContrast):
            if test.first in claim.higher and test.second == claim.lower:
                yield test.difference, test.p_paired
            elif test.second in claim.higher and test.first == claim.lower:
                yield -test.difference, test.p_paired


def _verdict(claim: PaperClaim, difference: float | None, p: float | None) -> str:
    if p is None:
        return "not tested"
    above = difference is None or difference > 0
    if claim.denied:
        return "contradicted" if above and p < SIGNIFICANCE else "not contradicted"
    return "not shown" if p >= SIGNIFICANCE else "holds" if above else "contradicted"


def subject_row(result: SubjectResult) -> Row:
    return {
        "subject": result.subject,
        "movement": result.movement,
        "simulated": result.simulated,
        "n_trials": result.n_trials,
        "n_tested": result.findings.n_tested,
        "chance": result.findings.chance,
    }


def statistics_rows(cohort: Cohort) -> dict[str, list[Row]]:
    """Return the rows of `means`, `anova`, `tukey` and `claims`, or of those that have any."""
    tables: dict[str, list[Row]] = {}
    for group in cohort.groups:
        for statistic in group.statistics:
            row = {"movement": group.movement, **statistic.model_dump()}
            tables.setdefault(_TABLES[type(statistic)], []).append(row)
        for verdict in verdicts(cohort.reproduction.name, group) if group.statistics else ():
            tables.setdefault("claims", []).append(
                {"movement": group.movement, **verdict._asdict()}
            )
    return tables


def write_tables(cohort: Cohort, report: Path) -> list[Path]:
    """Write each table as a CSV file named after the report."""
    results = [
        subject_row(result) | {"result": name, "value": value}
        for result in cohort.subjects
        for name, value in result.findings.results.items()
    ]
    tables = {"results": results, "series": _series_rows(cohort), **statistics_rows(cohort)}
    return [
        write_new(report.with_name(f"{report.stem}-{name}.csv"), tidy_csv(rows))
        for name, rows in tables.items()
    ]


def _series_rows(cohort: Cohort) -> Iterator[Row]:
    for result in cohort.subjects:
        whose = {"subject": result.subject, "movement": result.movement}
        for name, series in result.findings.series.items():
            for x, y in zip(series.x, series.y, strict=True):
                yield {**whose, "series": name, "x": x, "value": y}
