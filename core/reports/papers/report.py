"""A reproduction's report: the paper's claims, tables and plots, from the user's recordings."""

from collections.abc import Callable, Sequence
from itertools import groupby
from pathlib import Path
from typing import Any, NamedTuple

from rolandic.core.papers.cohort import Cohort, MovementCohort
from rolandic.core.papers.registry import PAPERS
from rolandic.core.papers.reproduction import Reproduction
from rolandic.core.papers.results import verdicts
from rolandic.core.reports.figures import Plot
from rolandic.core.reports.page import number, p_value, percent, write_page
from rolandic.core.reports.papers.charts import result_label
from rolandic.core.reports.papers.classification import (
    high_gamma_plots,
    locking_plots,
    phase_interval_plots,
)
from rolandic.core.reports.papers.regression import amplitude_plots, zero_phase_plots
from rolandic.core.scoring.within_subjects import AnovaEffect, GroupMean, TukeyContrast

_PLOTS: dict[str, Callable[[Any, MovementCohort], list[Plot]]] = {
    "amplitude-phase-coherence": amplitude_plots,
    "zero-phase": zero_phase_plots,
    "phase-interval": phase_interval_plots,
    "high-gamma": high_gamma_plots,
    "phase-locking-factor": locking_plots,
}
"""Each reproduction's plotting function, by its name."""
_MOVEMENTS = {"imagery": "Imagined movement", "execution": "Executed movement"}


class ReportTable(NamedTuple):
    """A table of a reproduction's page, with its cells as text."""

    head: Sequence[str]
    rows: Sequence[Sequence[object]]


def write_reproduction_report(cohort: Cohort, path: Path) -> Path:
    """Write the page under the first free number, so that a rerun keeps the earlier ones."""
    reproduction = cohort.reproduction
    sections = [
        {
            "title": _title(cohort, group),
            "simulated": any(subject.simulated for subject in group.subjects),
            "claims": _claims(reproduction.name, group),
            "classes": dict.fromkeys(", ".join(s.classes) for s in group.subjects),
            "means": _means(reproduction, group, result_label),
            "pictures": _PLOTS[reproduction.name](reproduction, group),
            "subjects": _subjects(group),
            "anova": _anova(group),
            "tukey": _tukey(group),
        }
        for group in cohort.groups
    ]
    papers = type(reproduction)().model_dump()
    return write_page(
        "reproduction.html",
        path,
        numbered=True,
        name=reproduction.name,
        paper=PAPERS[reproduction.name],
        sections=sections,
        warnings=cohort.warnings,
        settings=[
            (key, _setting(value) + ("" if value == papers[key] else " (changed)"))
            for key, value in reproduction.model_dump().items()
        ],
        files=[
            (s.subject, f"{', '.join(s.files)} ({', '.join(s.classes)})") for s in cohort.subjects
        ],
    )


def describe(cohort: Cohort) -> str:
    """Return the main table and the verdicts as plain text."""
    lines = []
    for group in cohort.groups:
        simulated = any(subject.simulated for subject in group.subjects)
        lines.append(_title(cohort, group) + (" (simulated)" if simulated else ""))
        head, rows = _means(cohort.reproduction, group, str)
        cells = [[str(cell) for cell in row] for row in (head, *rows)]
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        for name, *values in cells:
            lines.append("  ".join([name.ljust(widths[0]), *map(str.rjust, values, widths[1:])]))
        if group.statistics:
            lines += [f"{v.claim}: {v.verdict}." for v in verdicts(cohort.reproduction.name, group)]
    # Not every terminal's code page has the page's typography.
    return "\n".join(lines).translate(str.maketrans("−–\N{NO-BREAK SPACE}", "-- "))


def _title(cohort: Cohort, group: MovementCohort) -> str:
    count = len(group.subjects)
    who = f"{count} subjects" if count > 1 else group.subjects[0].subject
    trials = sum(subject.n_trials for subject in group.subjects)
    tested = sum(subject.findings.n_tested for subject in group.subjects)
    apart = any(other.movement == "execution" for other in cohort.groups)
    title = f"{_MOVEMENTS[group.movement]}: " * apart + f"{who}, {trials} trials"
    return title + f", {tested} of them tested" * (tested < trials)


def _claims(name: str, group: MovementCohort) -> ReportTable:
    rows = [
        (v.claim, v.verdict, _formatted(v.measure, v.difference), p_value(v.p))
        for v in verdicts(name, group)
    ]
    return ReportTable(
        ("The paper's claim", "Here", "Difference", "p"), rows if group.statistics else []
    )


def _means(
    reproduction: Reproduction, group: MovementCohort, label: Callable[[str], str]
) -> ReportTable:
    paper = PAPERS[reproduction.name].published(group.movement)
    if not group.statistics:
        findings = group.subjects[0].findings
        rows: list[Sequence[object]] = [
            (
                label(name),
                _formatted(name, value),
                _formatted(name, reproduction.chance(name, findings)),
                _formatted(name, paper.get(name)),
            )
            for name, value in findings.results.items()
        ]
        return _without_empty_column(ReportTable(("Result", "Here", "Chance", "Paper"), rows))
    rows = [
        (
            label(m.measure),
            *(_formatted(m.measure, value) for value in (m.mean, m.sd, m.chance)),
            p_value(m.p),
            _formatted(m.measure, paper.get(m.measure)),
        )
        for m in group.statistics
        if isinstance(m, GroupMean)
    ]
    return _without_empty_column(
        ReportTable(("Result", "Mean", "SD", "Chance", "p", "Paper"), rows)
    )


def _without_empty_column(table: ReportTable) -> ReportTable:
    """Drop the last column, the paper's values, if it is empty."""
    if any(row[-1] != number(None) for row in table.rows):
        return table
    return ReportTable(table.head[:-1], [row[:-1] for row in table.rows])


def _subjects(group: MovementCohort) -> list[ReportTable]:
    """Return a table for each kind of result, since one of them all can be wider than the page."""
    names = dict.fromkeys(name for s in group.subjects for name in s.findings.results)
    return [_by_subject(group, list(alike)) for _, alike in groupby(names, _kind)]


def _kind(result: str) -> str:
    return next((kind for kind in ("r2", "accuracy") if result.endswith(kind)), "")


def _by_subject(group: MovementCohort, names: Sequence[str]) -> ReportTable:
    rows = [
        (
            subject.subject + " (simulated)" * subject.simulated,
            subject.findings.n_tested,
            *(_formatted(name, subject.findings.results.get(name)) for name in names),
        )
        for subject in group.subjects
    ]
    return ReportTable(("Subject", "Trials tested", *map(result_label, names)), rows)


def _anova(group: MovementCohort) -> ReportTable:
    head = "Measure", "Effect", "F", "df", "Mauchly's p", "ε", "Corrected df", "p"
    rows = [
        (
            result_label(e.measure),
            e.effect,
            number(e.f, 2),
            f"{e.df_effect}, {e.df_error}",
            p_value(e.mauchly_p),
            number(e.epsilon, 3),
            f"{e.epsilon * e.df_effect:.2f}, {e.epsilon * e.df_error:.2f}",
            p_value(e.p),
        )
        for e in group.statistics
        if isinstance(e, AnovaEffect)
    ]
    return ReportTable(head, rows)


def _tukey(group: MovementCohort) -> ReportTable:
    rows = [
        (
            *map(result_label, (c.measure, c.first, c.second)),
            _formatted(c.measure, c.difference),
            p_value(c.p),
            p_value(c.p_paired),
        )
        for c in group.statistics
        if isinstance(c, TukeyContrast)
    ]
    return ReportTable(("Measure", "First", "Second", "Difference", "p, pooled", "p, paired"), rows)


def _formatted(name: str, value: float | None) -> str:
    if "accuracy" in name:
        return percent(value, 1)
    return number(value, 1 if name.endswith("_deg") else 3)


def _setting(value: object) -> str:
    if value in (None, ()):
        return "default"
    if isinstance(value, tuple):
        return ", ".join("end of the cue" if part is None else str(part) for part in value)
    return str(value)
