"""Which measures a study's report draws over the sessions or visits: outcomes, and then steps."""

from collections.abc import Iterator

from rolandic.core.analysis.outcome_values import outcome_values
from rolandic.core.analysis.run_digest import RunDigest, grouped, mean_measure
from rolandic.core.analysis.study_results import StudyResults
from rolandic.core.reports.figures import Plot
from rolandic.core.reports.page import ShownMeasure
from rolandic.core.reports.study_plots import ERD_IN_WORDS, Course, course_plot
from rolandic.core.scoring.between_subjects import group_curve
from rolandic.core.session.protocol import RHYTHM_MEASURES, StudyOutcome, StudyProtocol
from rolandic.core.study.outcomes import question_of

_LATERALITY = (
    "The index is 1 if only the lesioned hemisphere desynchronises, and −1 if only the other does."
)
_NOTES = dict.fromkeys(RHYTHM_MEASURES, ERD_IN_WORDS) | {"laterality_index": _LATERALITY}


def outcome_courses(results: StudyResults) -> Iterator[Plot]:
    """Draw each outcome's measure once, from the records as they stand."""
    for role, outcome, protocol in _outcomes(results):
        if question := question_of(protocol, outcome):
            values = outcome_values(results, outcome, protocol)
            curves = {
                name: group_curve(values.curves[one] for one in members if one in values.curves)
                for name, members in results.groups.items()
            }
            measure = ShownMeasure(question.text, 1, is_accuracy=False)
            course = Course(measure, curves, values.visits, limits=(question.low, question.high))
            if any(curves.values()):
                yield course_plot(f"{role}: {question.text}", course)
        for step, runs in _steps(results).items():
            if not question and runs[0].is_of(outcome.step or ""):
                yield from _of_step(results, step, runs, outcome.measure, role)


def step_courses(results: StudyResults) -> Iterator[Plot]:
    """A scored step shows its balanced accuracy, and any other its metrics, if no outcome does."""
    outcomes = [outcome for _, outcome, _ in _outcomes(results)]
    for step, runs in _steps(results).items():
        shown = [run.shown for run in runs]
        is_scored = mean_measure(shown, "chance")
        measures = ["balanced_accuracy"] if is_scored else [name for one in shown for name in one]
        drawn = {outcome.measure for outcome in outcomes if runs[0].is_of(outcome.step or "")}
        for measure in dict.fromkeys(measures):
            if measure not in drawn:
                yield from _of_step(results, step, runs, measure)


def _outcomes(results: StudyResults) -> Iterator[tuple[str, StudyOutcome, StudyProtocol]]:
    """Yield each measure's first outcome, with its role and the version that named it."""
    first, present, seen = results.protocols[0], results.protocol, set()
    named = [("Primary outcome", first.outcome, first)]
    named += [("Secondary outcome", outcome, first) for outcome in first.secondary_outcomes]
    named += [("Exploratory outcome", outcome, present) for outcome in present.outcomes]
    for role, outcome, protocol in named:
        if outcome and (outcome.step, outcome.measure) not in seen:
            seen.add((outcome.step, outcome.measure))
            yield role, outcome, present if question_of(present, outcome) else protocol


def _steps(results: StudyResults) -> dict[str, list[RunDigest]]:
    decoded_first = sorted(results.counted, key=lambda run: not (run.feedback or run.transfer))
    return grouped(decoded_first, lambda run: run.title)


def _of_step(
    results: StudyResults, step: str, runs: list[RunDigest], name: str, role: str = ""
) -> Iterator[Plot]:
    if not (curves := results.learning_curves(step, name)):
        return
    measure = ShownMeasure.of(name, runs[0].stored.task)
    title = f"Learning curve: {step}" if measure.is_accuracy else f"{step}: {measure.title}"
    title = f"{role}: {measure.title} in {step}" if role else title
    if measure.is_accuracy:
        chance = mean_measure((run.shown for run in runs), "chance")
        yield course_plot(title, Course(measure, curves, reference=chance), "Chance is dashed.")
    else:
        limits = (-1, 1) if name == "laterality_index" else None
        course = Course(measure, curves, reference=0 if name in _NOTES else None, limits=limits)
        yield course_plot(title, course, _NOTES.get(name, ""))
