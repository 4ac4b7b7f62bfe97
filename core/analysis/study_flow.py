"""How many of each group were treated, assessed and analysed, and what happened to the others."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from rolandic.core.analysis.outcome_values import scores_of
from rolandic.core.analysis.run_digest import grouped
from rolandic.core.analysis.study_analyses import Analysis
from rolandic.core.analysis.study_results import StudyResults
from rolandic.core.store.allocation import Allocated
from rolandic.core.store.entries import Note, Withdrawn, adverse_events
from rolandic.core.store.scores import standing
from rolandic.core.study.study import Participant


class GroupFlow(NamedTuple):
    """One column of a CONSORT diagram."""

    allocated: int
    began: int
    completed: int
    under_way: int
    discontinued: Counter[str]
    """By reason: those who left with sessions to do."""
    left_later: Counter[str]
    erased: int
    """They count in nothing above but `allocated`, since their records have gone."""
    assessed: dict[str, int]
    """By visit: those with any score."""
    analysed: int | None
    """None unless there is a primary analysis."""
    enrolled_late: int
    """After the unblinding, and so not in that analysis."""


class AdverseEvent(NamedTuple):
    """An adverse event, as it was last amended."""

    subject: str
    group: str
    note: Note
    before_enrolment: bool


def members_of(results: StudyResults) -> dict[str, list[Participant]]:
    by_id = {one.subject.id: one for one in results.participants}
    return {name: [by_id[one] for one in ids] for name, ids in results.groups.items()}


def study_flow(results: StudyResults, analyses: Sequence[Analysis]) -> dict[str, GroupFlow]:
    primary = next((one.comparison for one in analyses if one.kind == "primary"), None)
    plan, flows = results.protocol.assessments, {}
    for name, members in members_of(results).items():
        kept = [one for one in members if not one.erased]
        done = [one for one in kept if one.sessions_done >= results.protocol.sessions]
        undone = [one for one in kept if one.sessions_done < results.protocol.sessions]
        visits = Counter(
            visit for one in kept for visit in {at for at, _ in standing(scores_of(results, one))}
        )
        ids = results.groups[name]
        flows[name] = GroupFlow(
            allocated=len(members),
            began=sum(bool(results.runs[one.subject.id]) for one in kept),
            completed=len(done),
            under_way=sum(not one.withdrawn for one in undone),
            discontinued=_reasons(undone),
            left_later=_reasons(done),
            erased=len(members) - len(kept),
            assessed={visit: visits[visit] for visit in plan.visits if plan.questions},
            analysed=sum(one in primary.own for one in ids) if primary else None,
            enrolled_late=sum(one not in primary.strata for one in ids) if primary else 0,
        )
    return flows


def _reasons(participants: Sequence[Participant]) -> Counter[str]:
    """Reasons that differ only in case, spaces or a full stop are one."""
    last = ([e for e in one.entries if isinstance(e, Withdrawn)][-1:] for one in participants)
    typed = (" ".join(e.reason.split()).rstrip(".") or "No reason given" for es in last for e in es)
    return Counter({alike[0]: len(alike) for alike in grouped(typed, str.casefold).values()})


def study_adverse_events(results: StudyResults) -> Iterator[AdverseEvent]:
    enrolled = {e.subject: e.time.date() for e in results.events if isinstance(e, Allocated)}
    for group, members in members_of(results).items():
        for one in members:
            for note in adverse_events(one.entries):
                subject = one.subject.id
                yield AdverseEvent(subject, group, note, note.began < enrolled[subject])
