"""A study's primary and secondary analyses, which unblinding freezes, and those that come after."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import Literal, NamedTuple

from rolandic.core.analysis.group_comparison import GroupComparison
from rolandic.core.analysis.outcome_values import (
    OutcomeValues,
    counted_at_unblinding,
    counted_then,
    outcome_values,
)
from rolandic.core.analysis.study_results import StudyResults
from rolandic.core.session.protocol import StudyOutcome
from rolandic.core.store.allocation import Accepted, Allocated, AssessmentNoted, Erased
from rolandic.core.store.entries import RunMoved
from rolandic.core.wording import counted

_FROZEN = "It is taken from the records as they stood at the unblinding, {:%Y-%m-%d %H:%M}."


class Analysis(NamedTuple):
    """One comparison of the groups."""

    kind: Literal["primary", "secondary", "sensitivity", "exploratory"]
    comparison: GroupComparison
    title: str
    """Such as "Secondary outcome 2"."""
    basis: str
    """When its outcome was named, which records it rests on, and how multiplicity is treated."""
    lost: Sequence[str] = ()
    """The subjects of whom it needs data that have gone since the unblinding."""
    of_secondary: bool = False
    """It is of a secondary outcome, frozen or as the records stand."""


def analyses_of(results: StudyResults) -> list[Analysis]:
    """Test the outcomes that were named beforehand, and then any that were named since."""
    frozen_at, first = results.unblinded_at(None), results.protocols[0]
    if frozen_at is None or len(results.groups) < 2:
        return []
    analyses = [*_planned(results, first.outcome, 0, frozen_at)] if first.outcome else []
    for number, outcome in enumerate(first.secondary_outcomes, 1):
        analyses += _planned(results, outcome, number, frozen_at)
    basis = "This outcome was named after the study began, so its test is exploratory."
    for outcome in dict.fromkeys(results.protocol.outcomes):
        if outcome not in first.outcomes:
            later = _compared(results, outcome_values(results, outcome))
            analyses.append(Analysis("exploratory", later, "Exploratory analysis", basis))
    return analyses


def _planned(
    results: StudyResults, outcome: StudyOutcome, number: int, frozen_at: datetime
) -> Iterator[Analysis]:
    """Yield an outcome's frozen analysis, and the present one if that differs. 0 is the primary."""
    first = results.protocols[0]
    n_outcomes = len(first.secondary_outcomes) if number else 1
    values = outcome_values(results, outcome, first, frozen=True)
    frozen = _compared(results, values, n_outcomes, frozen_at)
    present = _compared(results, outcome_values(results, outcome, first), n_outcomes)
    what = f"secondary outcome {number}" if number else "the primary outcome"
    named = "The protocol named this outcome before the first session."
    if number:
        named += f" It is secondary, one of {counted(n_outcomes, 'such outcome')}."
    shared = f" Its p is corrected for {n_outcomes} outcomes (Bonferroni)." * (n_outcomes > 1)
    basis = f"{named} {_FROZEN.format(frozen_at)}{shared}"
    lost = _lost(results, values, frozen_at)
    if not number:
        yield Analysis("primary", frozen, "Primary analysis", basis, lost)
    elif frozen.own or not present.own:
        yield Analysis("secondary", frozen, what.capitalize(), basis, lost, of_secondary=True)
    else:  # As a follow-up that came after the unblinding.
        basis = f"{named} It was measured only after the groups were known.{shared}"
        yield Analysis("secondary", present, what.capitalize(), basis, lost, of_secondary=True)
        return
    if (present.curves, present.groups) != (frozen.curves, frozen.groups):
        basis = f"This is {what} with all that has been changed or recorded since the groups "
        title = "Sensitivity analysis" + f" of {what}" * bool(number)
        basis += f"were known.{shared}"
        yield Analysis("sensitivity", present, title, basis, of_secondary=bool(number))


def _lost(results: StudyResults, values: OutcomeValues, frozen_at: datetime) -> list[str]:
    """Return who has been erased since, or has had a score or run lost, or a run moved away."""
    later = [event for event in results.events if event.time > frozen_at]
    lost = [event.subject for event in later if isinstance(event, Erased)]
    accepted = {event.subject for event in later if isinstance(event, Accepted)}
    if values.visits:
        held = {entry.id for one in results.participants for entry in one.entries}
        noted = (
            e for e in results.events if isinstance(e, AssessmentNoted) and e.entry not in held
        )
        lost += [e.subject for e in noted if e.time <= frozen_at and e.subject in accepted]
    elif not values.question:
        found = {run.stored.key for run in counted_at_unblinding(results)}
        for one in results.participants:
            missing = {entry.run for entry in counted_then(results, one)} - found
            moved = {entry.run for entry in one.entries if isinstance(entry, RunMoved)}
            if missing & moved or (missing and one.subject.id in accepted):
                lost.append(one.subject.id)
    return list(dict.fromkeys(lost))


def _compared(
    results: StudyResults, values: OutcomeValues, n_outcomes: int = 1, until: datetime | None = None
) -> GroupComparison:
    drawn = (event for event in results.events if isinstance(event, Allocated))
    strata = {one.subject: one.stratum for one in drawn if until is None or one.time <= until}
    groups = {name: [one for one in ids if one in strata] for name, ids in results.groups.items()}
    return GroupComparison(values, groups, strata, results.protocols[0].sessions, n_outcomes)
