"""Each subject's values of an outcome, by session or visit: now, or as unblinding froze them."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from statistics import fmean

from rolandic.core.analysis.run_digest import RunDigest, grouped
from rolandic.core.analysis.study_results import StudyResults, subject_curves
from rolandic.core.scoring.between_subjects import Curve
from rolandic.core.session.protocol import (
    QUESTIONNAIRE,
    RHYTHM_MEASURES,
    StudyOutcome,
    StudyProtocol,
)
from rolandic.core.store.entries import Described, RunExcluded, RunMoved, RunRecorded
from rolandic.core.store.integrity import is_intact
from rolandic.core.store.progress import sessions_of
from rolandic.core.store.questions import Question
from rolandic.core.store.scores import Histories, score_histories, standing
from rolandic.core.study.outcomes import needed_visits, question_of
from rolandic.core.study.study import Participant

_CORRECTIONS = RunExcluded, RunMoved, Described


@dataclass(frozen=True)
class OutcomeValues:
    """An outcome's measure, before it is reduced to one value for each subject."""

    outcome: StudyOutcome
    curves: Mapping[str, Curve]
    """By subject, and then by the number of the session or visit, from 1. Nothing is filled in."""
    shown: Mapping[str, Curve] = field(default_factory=dict)
    """The same, of what subjects were shown. Only a task's scores have that."""
    question: Question | None = None
    """None if it is measured in runs."""
    visits: tuple[str, ...] = ()
    """Of an assessment: all the visits' names."""
    needed: tuple[int, ...] = ()
    """Of an assessment: the numbers of the visits that make up the outcome."""
    cut_short: bool = False
    """Sham trials ended with the donor's, so the groups' own scores cannot be compared."""


def outcome_values(
    results: StudyResults,
    outcome: StudyOutcome,
    protocol: StudyProtocol | None = None,
    *,
    frozen: bool = False,
) -> OutcomeValues:
    """`protocol` is the version that named it; by default, the present one."""
    protocol = protocol or results.protocol
    # An earlier version's outcome may bear its step's present title.
    question = question_of(protocol, outcome) or question_of(results.protocol, outcome)
    if question is None:
        counted = counted_at_unblinding(results) if frozen else results.counted
        runs = [run for run in counted if run.is_of(outcome.step or "")]
        own, shown = (subject_curves(runs, outcome.measure, own=own) for own in (True, False))
        cut_short = outcome.measure not in RHYTHM_MEASURES and any(run.cut_short for run in runs)
        return OutcomeValues(outcome, own, shown, cut_short=cut_short)
    visits = protocol.assessments.visits if protocol.assessed(outcome) else ()
    curves = {}
    for one in results.participants:
        if visits:
            curve = _assessed(scores_of(results, one, frozen=frozen), question.name, visits)
        else:
            curve = _answered(results, as_frozen(results, one) if frozen else one, outcome)
        if curve:
            curves[one.subject.id] = curve
    needed = tuple(visits.index(visit) + 1 for visit in needed_visits(protocol, outcome))
    return OutcomeValues(outcome, curves, question=question, visits=visits, needed=needed)


def scores_of(results: StudyResults, one: Participant, *, frozen: bool = False) -> Histories:
    """If `frozen`, a score counts until everyone's unblinding, and a correction until their own."""
    histories = score_histories(one.entries, results.protocol.name)
    frozen_at, known_at = results.unblinded_at(None), results.unblinded_at(one.subject.id)
    if not (frozen and frozen_at and known_at):
        return histories
    return {
        key: [first, *(score for score in corrections if score.entered <= known_at)]
        for key, (first, *corrections) in histories.items()
        if first.entered <= frozen_at
    }


def _assessed(histories: Histories, question: str, visits: Iterable[str]) -> Curve:
    scores = standing(histories)
    found = ((number, scores.get((visit, question))) for number, visit in enumerate(visits, 1))
    return {n: score.value for n, score in found if score and isinstance(score.value, float)}


def _answered(results: StudyResults, one: Participant, outcome: StudyOutcome) -> Curve:
    given = [
        (answer.session, answer.given)
        for answer in results.answers(one)
        if answer.question.name == outcome.measure and outcome.is_of(QUESTIONNAIRE, answer.title)
        if not isinstance(answer.given, str)
    ]
    by_session = grouped(given, lambda pair: pair[0])
    return {session: fmean(value for _, value in pairs) for session, pairs in by_session.items()}


def as_frozen(results: StudyResults, one: Participant) -> Participant:
    """Return them as at everyone's unblinding. A correction is too late after their own."""
    frozen_at, known_at = results.unblinded_at(None), results.unblinded_at(one.subject.id)
    if not (frozen_at and known_at):
        return one
    entries = [
        entry
        for entry in one.entries
        if entry.time <= (known_at if isinstance(entry, _CORRECTIONS) else frozen_at)
    ]
    return replace(one, entries=entries, sessions=sessions_of(entries, results.protocol.name))


def counted_then(results: StudyResults, participant: Participant) -> Iterator[RunRecorded]:
    """Yield the entries of their runs that counted at the unblinding."""
    then = as_frozen(results, participant)
    excluded = {entry.run for entry in then.entries if isinstance(entry, RunExcluded)}
    steps = (step for session in then.sessions for step in session.steps)
    return (run for step in steps for run in step.counted if run.run not in excluded)


def counted_at_unblinding(results: StudyResults) -> list[RunDigest]:
    """Return the runs that counted then, each as of the subject whose it was then."""
    if results.unblinded_at(None) is None:
        return []
    everyone = results.participants
    records = {one.subject.id: as_frozen(results, one).person for one in everyone}
    then = {(one.subject.id, e.run): e for one in everyone for e in counted_then(results, one)}
    return [
        replace(run, subject=owner, status="counted").of_person(records[owner])
        for run in results.all_runs
        for owner in dict.fromkeys([run.subject, run.recorded_as])
        if (entry := then.get((owner, run.stored.key)))
        and (not run.stored.excluded or is_intact(run.stored.path, entry))
    ]
