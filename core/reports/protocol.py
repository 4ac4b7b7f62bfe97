"""The report of a study that follows a protocol, with its tables and figures beside it."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import count
from pathlib import Path
from textwrap import shorten

from rolandic.core.analysis.control_and_change import control_and_change
from rolandic.core.analysis.cred_nf import cred_nf
from rolandic.core.analysis.erd_maps import erd_maps
from rolandic.core.analysis.incidents import (
    ADVERSE_EVENT,
    NOTE,
    RUN_EXCLUDED,
    SIDE_CHANGED,
    Incident,
    study_incidents,
    subject_incidents,
)
from rolandic.core.analysis.score_log import SCORE_CORRECTED, score_incidents
from rolandic.core.analysis.study_analyses import Analysis, analyses_of
from rolandic.core.analysis.study_export import TABLES, StudyTables
from rolandic.core.analysis.study_flow import study_adverse_events, study_flow
from rolandic.core.analysis.study_results import StudyResults
from rolandic.core.files import check_new, write_new
from rolandic.core.progress import Progress
from rolandic.core.reports import study_plots, study_tables
from rolandic.core.reports.comparison import Comparison
from rolandic.core.reports.figures import Plot
from rolandic.core.reports.flow_diagram import flow_diagram
from rolandic.core.reports.page import write_page
from rolandic.core.reports.study_courses import outcome_courses, step_courses
from rolandic.core.reports.subject import write_subject_report
from rolandic.core.scoring.between_subjects import BLIND_WITHIN
from rolandic.core.study.assessing import score_sheets
from rolandic.core.study.study import ProtocolStudy


@dataclass(frozen=True)
class ProtocolReport:
    """A study's page with its tables and figures, or one subject's page."""

    report: Path
    tables: tuple[Path, ...] = ()
    figures: tuple[Path, ...] = ()


def write_protocol_report(
    study: ProtocolStudy,
    out: Path | None = None,
    *,
    subject: str | None = None,
    progress: Progress = lambda doing, done: None,
) -> ProtocolReport:
    """`out` is a new page, or a folder for one. By default it goes beside the study's journal."""
    page = out / "report.html" if out and out.suffix.lower() != ".html" else out
    study.reconcile(subject)
    if subject is not None:
        return ProtocolReport(
            write_subject_report(study.store.subject(subject), page, progress=progress)
        )
    page = page or _free_folder(study) / "report.html"
    prefix = "" if page.stem == "report" else f"{page.stem}-"
    paths = {name: page.with_name(prefix + name) for name in TABLES}
    folder = page.with_name(f"{prefix}figures")
    for path in (page, *paths.values(), folder):
        check_new(path)
    results = StudyResults.of(study, lambda doing, done: progress(doing, 0.8 * done))
    progress("Comparing and drawing", 0.8)
    tables, analyses = StudyTables(results).csv_files(), analyses_of(results)
    incidents, events = sorted(_incidents(results)), list(study_adverse_events(results))
    tests = [Comparison.of(analysis, results) for analysis in analyses]
    maps, relations = erd_maps(results), list(control_and_change(results))
    plots = {  # By the part of the page that they stand in.
        "flow": list(_flow(study, results, analyses)),
        "outcomes": list(outcome_courses(results)),
        "maps": [study_plots.erd_map_plot(maps)] if maps else [],
        "relations": list(map(study_plots.control_and_change_plot, relations)),
        "steps": list(step_courses(results)),
    }
    write_page(
        "protocol.html",
        page,
        results=results,
        is_clinical=bool(study.protocol.assessments.questions)
        or study_tables.has_patients(results),
        tests=tests,
        late=[one for one in incidents if _is_late(one, results)],
        plots=plots,
        baseline=study_tables.baseline_table(results),
        dose=study_tables.dose_table(results),
        harms=study_tables.harms_table(results, events),
        events=events,
        guesses=list(results.guesses()),
        blind_within=BLIND_WITHIN,
        incidents=[one for one in incidents if one.kind != ADVERSE_EVENT],
        checklist=cred_nf(results, analyses, maps, relations),
        tables=[path.name for path in paths.values()],
        folder=folder.name,
    )
    drawn = [plot for some in (*plots.values(), *(one.plots for one in tests)) for plot in some]
    return ProtocolReport(
        page,
        tuple(write_new(paths[name], tables[name]) for name in TABLES),
        tuple(write_new(folder / name, plot.svg) for name, plot in _named(drawn, results)),
    )


def _free_folder(study: ProtocolStudy) -> Path:
    folders = (study.folder / "reports" / f"{date.today()}-{n:02}" for n in count(1))
    return next(folder for folder in folders if not folder.exists())


def _named(plots: Sequence[Plot], results: StudyResults) -> Iterator[tuple[str, Plot]]:
    """Apart from its page, only a figure's name says that it is simulated."""
    simulated = "-simulated" * any(run.stored.simulated for run in results.all_runs)
    for number, plot in enumerate(plots, 1):
        words = shorten(re.sub(r"[^a-z0-9]+", " ", plot.title.lower()), 48, placeholder="")
        yield "-".join([f"{number:02}", *words.split()]) + f"{simulated}.svg", plot


def _flow(
    study: ProtocolStudy, results: StudyResults, analyses: Sequence[Analysis]
) -> Iterator[Plot]:
    protocol = results.protocol
    if protocol.groups or protocol.assessments.questions:
        n_unenrolled = sum(not sheet.enrolled for sheet in score_sheets(study))
        counts = study_flow(results, analyses), protocol.sessions, n_unenrolled
        yield flow_diagram(*counts, randomised=len(protocol.groups) > 1)


def _is_late(incident: Incident, results: StudyResults) -> bool:
    """Whether it came too late for the primary analysis."""
    own = incident.kind in (RUN_EXCLUDED, SCORE_CORRECTED, SIDE_CHANGED)
    known_at = results.unblinded_at(incident.subject if own else None)
    return known_at is not None and incident.time > known_at


def _incidents(results: StudyResults) -> Iterator[Incident]:
    """Plain notes stay in each subject's report."""
    yield from study_incidents(results.events)
    for one in results.participants:
        subject, name = one.subject.id, results.protocol.name
        found = subject_incidents(subject, one.entries, results.runs[subject], name)
        yield from (incident for incident in found if incident.kind != NOTE)
        yield from score_incidents(results, one)
