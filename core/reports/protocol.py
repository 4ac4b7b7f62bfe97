"""The report of a study that follows a protocol, with its tables beside it."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from itertools import count
from pathlib import Path

from rolandic.core.analysis.cred_nf import cred_nf
from rolandic.core.analysis.incidents import (
    NOTE,
    RUN_EXCLUDED,
    Incident,
    study_incidents,
    subject_incidents,
)
from rolandic.core.analysis.run_digest import grouped, mean_measure
from rolandic.core.analysis.study_analyses import Analysis, analyses_of
from rolandic.core.analysis.study_export import TABLES, StudyTables
from rolandic.core.analysis.study_results import StudyResults
from rolandic.core.files import check_new, write_new
from rolandic.core.progress import Progress
from rolandic.core.reports import progress_plots
from rolandic.core.reports.figures import Plot
from rolandic.core.reports.page import ShownMeasure, write_page
from rolandic.core.reports.subject import write_subject_report
from rolandic.core.scoring.between_subjects import BLIND_WITHIN
from rolandic.core.study.study import ProtocolStudy
from rolandic.core.tasks.registry import recorded_task

_REDUCTIONS = {
    "mean": "mean of sessions {first} to {last}",
    "last": "in session {last}",
    "change": "change from session {first} to session {last}",
    "slope": "slope a session, from {first} to {last}",
}


@dataclass(frozen=True)
class ProtocolReport:
    """A study's page and its tables, or one subject's page."""

    report: Path
    tables: tuple[Path, ...] = ()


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
    for path in (page, *paths.values()):
        check_new(path)
    results = StudyResults.of(study, progress)
    tables, analyses = StudyTables(results).csv_files(), analyses_of(results)
    incidents, frozen_at = sorted(_incidents(results)), results.unblinded_at(None)
    write_page(
        "protocol.html",
        page,
        results=results,
        tests=[_comparison(analysis, results) for analysis in analyses],
        frozen_at=frozen_at,
        late=[one for one in incidents if _is_late(one, results)],
        plots=list(_curves(results)),
        guesses=list(results.guesses()),
        blind_within=BLIND_WITHIN,
        incidents=incidents,
        checklist=cred_nf(results, analyses),
        tables=[path.name for path in paths.values()],
    )
    return ProtocolReport(page, tuple(write_new(paths[name], tables[name]) for name in TABLES))


def _free_folder(study: ProtocolStudy) -> Path:
    folders = (study.folder / "reports" / f"{date.today()}-{n:02}" for n in count(1))
    return next(folder for folder in folders if not folder.exists())


def _comparison(analysis: Analysis, results: StudyResults) -> dict[str, object]:
    """Return an analysis as the page shows it."""
    test, outcome = analysis.comparison, analysis.comparison.outcome
    tasks = (run.stored.task for run in results.all_runs if run.is_of(outcome.step))
    task = next(tasks, outcome.step)
    title, unit, _ = ShownMeasure.of(outcome.measure, task)
    step = recorded_task(task).title if task == outcome.step else outcome.step
    sessions = test.sessions or [1]
    reduction = _REDUCTIONS[outcome.figure].format(first=sessions[0], last=sessions[-1])
    if len(sessions) == 1:
        reduction = _REDUCTIONS["last"].format(last=sessions[0]) if test.own else outcome.figure
    label = f"{title} in {step}, {reduction}"
    measured = {name: [i for i in ids if i in test.own] for name, ids in test.groups.items()}
    own = {name: [unit * test.own[one] for one in ids] for name, ids in measured.items()}
    differ, leavers = test.differ(test.differences), list(test.with_leavers())
    if test.cut_short:
        headline = "The groups cannot be compared on this outcome"
    elif not test.tested:
        headline = "Too few subjects for a test"
    else:
        headline = "The groups differ" if differ else "No difference between the groups is shown"
    fragile = test.tested and any(test.differ(result) != differ for _, result in leavers)
    is_sound = analysis.kind == "primary" and not (fragile or analysis.lost)
    return {
        **analysis._asdict(),
        "measured": measured,
        "label": label,
        "unit": unit,
        "headline": headline,
        "tone": "good" if differ and is_sound else "neutral",
        "leavers": leavers,
        "fragile": fragile,
        "plots": [progress_plots.group_outcomes(label, own)] if test.own else [],
    }


def _is_late(incident: Incident, results: StudyResults) -> bool:
    """Whether it came too late for the primary analysis."""
    own = incident.kind == RUN_EXCLUDED
    known_at = results.unblinded_at(incident.subject if own else None)
    return known_at is not None and incident.time > known_at


def _curves(results: StudyResults) -> Iterator[Plot]:
    """A scored step shows its balanced accuracy, and any other its metrics."""
    outcome = results.protocol.outcome
    decoded_first = sorted(results.counted, key=lambda run: not (run.feedback or run.transfer))
    for title, runs in grouped(decoded_first, lambda run: run.title).items():
        shown = [run.shown for run in runs]
        chance = mean_measure(shown, "chance")
        measures = ["balanced_accuracy"] if chance else [name for one in shown for name in one]
        if outcome and runs[0].is_of(outcome.step):
            measures.append(outcome.measure)
        for measure in dict.fromkeys(measures):
            if curves := results.learning_curves(title, measure):
                as_shown = ShownMeasure.of(measure, runs[0].stored.task)
                yield progress_plots.learning_curves(title, as_shown, curves, chance)


def _incidents(results: StudyResults) -> Iterator[Incident]:
    """Plain notes stay in each subject's report."""
    yield from study_incidents(results.events)
    for one in results.participants:
        subject, name = one.subject.id, results.protocol.name
        found = subject_incidents(subject, one.entries, results.runs[subject], name)
        yield from (incident for incident in found if incident.kind != NOTE)
