"""What a report's log says of an assessor's scores: corrections, and scores that came late."""

from collections.abc import Iterator
from itertools import pairwise

from rolandic.core.analysis.incidents import Incident
from rolandic.core.analysis.outcome_values import scores_of
from rolandic.core.analysis.study_results import StudyResults
from rolandic.core.study.study import Participant

SCORE_CORRECTED = "Score corrected"


def score_incidents(results: StudyResults, one: Participant) -> Iterator[Incident]:
    subject, known_at = one.subject.id, results.unblinded_at(one.subject.id)
    baseline = results.protocol.assessments.visits[0]
    for (visit, name), history in scores_of(results, one).items():
        first, last, where = history[0], history[-1], f"{name} at {visit}"
        if results.protocol.groups and known_at and first.entered > known_at:
            text = f"{where}: {first.text}, of {first.day}"
            yield Incident(first.entered, subject, "Score entered after unblinding", text)
        if visit == baseline and one.sessions and last.day > one.sessions[0].began.date():
            text = f"{where} is of {last.day}, which is after their first session"
            yield Incident(first.entered, subject, "Late baseline", text)
        for old, new in pairwise(history):
            was, now = (f"{score.text or 'none'} ({score.day})" for score in (old, new))
            text = f"{where}, from {was} to {now}, by {new.by}: {new.reason}"
            yield Incident(new.entered, subject, SCORE_CORRECTED, text)
