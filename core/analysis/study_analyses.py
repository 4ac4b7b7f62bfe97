"""A study's primary analysis, which unblinding freezes, and the analyses that come after it."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from typing import Literal, NamedTuple

from rolandic.core.analysis.group_comparison import GroupComparison
from rolandic.core.analysis.run_digest import RunDigest
from rolandic.core.analysis.study_results import StudyResults
from rolandic.core.session.protocol import StudyOutcome
from rolandic.core.store.allocation import Accepted, Allocated, Erased
from rolandic.core.store.entries import RunExcluded, RunMoved, RunRecorded
from rolandic.core.store.integrity import is_intact
from rolandic.core.store.progress import sessions_of
from rolandic.core.study.study import Participant


class Analysis(NamedTuple):
    """One comparison of the groups."""

    kind: Literal["primary", "sensitivity", "exploratory"]
    comparison: GroupComparison
    lost: Sequence[str] = ()
    """The subjects of whom it needs data that have gone since the unblinding."""


def analyses_of(results: StudyResults) -> list[Analysis]:
    """Test the outcome that was named beforehand, and the present one if that is another."""
    frozen_at, named = results.unblinded_at(None), results.protocols[0].outcome
    if frozen_at is None or len(results.groups) < 2:
        return []
    analyses = []
    if named:
        counted = counted_at_unblinding(results)
        primary = _compared(results, named, counted, frozen_at)
        analyses.append(Analysis("primary", primary, _lost(results, counted, frozen_at)))
        present = _compared(results, named, results.counted)
        if (present.curves, present.groups) != (primary.curves, primary.groups):
            analyses.append(Analysis("sensitivity", present))
    if (outcome := results.protocol.outcome) and outcome != named:
        later = _compared(results, outcome, results.counted)
        analyses.append(Analysis("exploratory", later))
    return analyses


def counted_at_unblinding(results: StudyResults) -> list[RunDigest]:
    """Return the runs that counted then, each as of the subject whose it was then."""
    if (frozen_at := results.unblinded_at(None)) is None:
        return []
    then = {one.subject.id: _counted_then(results, one, frozen_at) for one in results.participants}
    return [
        replace(run, subject=owner, status="counted")
        for run in results.all_runs
        for owner in dict.fromkeys([run.subject, run.recorded_as])
        if (entry := then.get(owner, {}).get(run.stored.key))
        and (not run.stored.excluded or is_intact(run.stored.path, entry))
    ]


def _counted_then(
    results: StudyResults, participant: Participant, frozen_at: datetime
) -> dict[str, RunRecorded]:
    """Return the runs' entries by key. A correction is too late once its subject is unblinded."""
    known_at = results.unblinded_at(participant.subject.id) or frozen_at
    entries = [
        entry
        for entry in participant.entries
        if entry.time <= (known_at if isinstance(entry, RunExcluded | RunMoved) else frozen_at)
    ]
    excluded = {entry.run for entry in entries if isinstance(entry, RunExcluded)}
    steps = (step for one in sessions_of(entries, results.protocol.name) for step in one.steps)
    return {run.run: run for step in steps for run in step.counted if run.run not in excluded}


def _lost(results: StudyResults, counted: Sequence[RunDigest], frozen_at: datetime) -> list[str]:
    """Return who has been erased since, or has had a run lost or moved out of the study."""
    later = [event for event in results.events if event.time > frozen_at]
    lost = [event.subject for event in later if isinstance(event, Erased)]
    accepted = {event.subject for event in later if isinstance(event, Accepted)}
    found = {run.stored.key for run in counted}
    for one in results.participants:
        missing = _counted_then(results, one, frozen_at).keys() - found
        moved = {entry.run for entry in one.entries if isinstance(entry, RunMoved)}
        if missing & moved or (missing and one.subject.id in accepted):
            lost.append(one.subject.id)
    return lost


def _compared(
    results: StudyResults,
    outcome: StudyOutcome,
    counted: Sequence[RunDigest],
    until: datetime | None = None,
) -> GroupComparison:
    drawn = (event for event in results.events if isinstance(event, Allocated))
    strata = {one.subject: one.stratum for one in drawn if until is None or one.time <= until}
    return GroupComparison(
        outcome,
        [run for run in counted if run.is_of(outcome.step)],
        {name: [one for one in ids if one in strata] for name, ids in results.groups.items()},
        strata,
        results.protocols[0].sessions,
    )
