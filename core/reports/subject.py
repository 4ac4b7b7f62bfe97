"""The report of one subject, visit by visit. It needs no protocol."""

from collections.abc import Iterator, Sequence
from datetime import date
from pathlib import Path

from rolandic.core.analysis.incidents import subject_incidents
from rolandic.core.analysis.subject_progress import SubjectProgress
from rolandic.core.files import check_new
from rolandic.core.progress import Progress
from rolandic.core.reports import progress_plots
from rolandic.core.reports.figures import Plot
from rolandic.core.reports.page import ShownMeasure, write_page
from rolandic.core.rig.impedance import impedances_by_session
from rolandic.core.store.entries import (
    ProtocolFollowed,
    StepEnded,
    SubjectEntry,
    person_in,
)
from rolandic.core.store.store import Subject
from rolandic.core.tasks.registry import recorded_task


def write_subject_report(
    subject: Subject, out: Path | None = None, *, progress: Progress = lambda doing, done: None
) -> Path:
    """Write a new page; by default into the subject's folder, so that it is erased with them."""
    if out:
        check_new(out)
    found = SubjectProgress.of(subject, progress)
    person = person_in(found.entries)
    facts = {"Handedness": person.handedness, "Affected side": person.affected_side}
    return write_page(
        "subject.html",
        out or subject.folder / "reports" / f"{subject.id}_{date.today()}.html",
        numbered=out is None,
        found=found,
        visits=found.visits,
        person=[fact for fact in (facts | person.fields).items() if fact[1] is not None],
        plots=[plot for plot in _plots(found) if plot],
        incidents=sorted(subject_incidents(subject.id, found.entries, found.runs)),
        impedances=impedances_by_session(found.entries),
        answered=list(_answers(found.entries)),
    )


def _plots(found: SubjectProgress) -> Iterator[Plot | None]:
    yield progress_plots.scores_by_visit(found)
    yield progress_plots.erd_by_visit(found)
    for name, series in found.metrics().items():
        last = next(run for run in reversed(found.runs) if name in run.own)
        spec, measure = recorded_task(last.stored.task), ShownMeasure.of(name, last.stored.task)
        visit, step = max((max(values), step) for step, values in series.items())
        (words,) = spec.metrics_in_words({name: series[step][visit]})
        lead = f"{step}, at" if len(series) > 1 else "At"
        caption = f"Each visit's mean. {lead} the last visit: {words}"
        title = f"{last.title}: {measure.title}"
        yield progress_plots.metric_by_visit(title, caption, measure, series, found.visits)


def _answers(entries: Sequence[SubjectEntry]) -> Iterator[tuple[StepEnded, str, str | float]]:
    """Yield each answer with its question, as that was worded then."""
    texts: dict[tuple[str, str], str] = {}
    for entry in entries:
        if isinstance(entry, ProtocolFollowed):
            asked = (
                q for step in entry.protocol.get("steps", ()) for q in step.get("questions", ())
            )
            texts |= {(entry.study, question["name"]): question["text"] for question in asked}
        elif isinstance(entry, StepEnded):
            for name, answer in entry.answers.items():
                yield entry, texts.get((entry.study, name), name), answer
