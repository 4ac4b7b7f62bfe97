"""A cohort's findings as tidy rows, for CSV and JSON."""

from collections.abc import Iterator
from pathlib import Path

from rolandic.core.files import write_new
from rolandic.core.io.export.tidy_csv import tidy_csv
from rolandic.core.papers.claims import verdicts
from rolandic.core.papers.cohort import Cohort
from rolandic.core.papers.subject import SubjectResult
from rolandic.core.scoring.group import AnovaEffect, GroupMean, TukeyContrast

Row = dict[str, object]
_TABLES = {GroupMean: "means", AnovaEffect: "anova", TukeyContrast: "tukey"}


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
