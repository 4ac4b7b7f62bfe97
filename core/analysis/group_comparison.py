"""The comparison of a study's groups on one outcome, and how it depends on those who left."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from rolandic.core.analysis.outcome_values import OutcomeValues
from rolandic.core.analysis.run_digest import grouped
from rolandic.core.scoring.accuracy import SIGNIFICANCE
from rolandic.core.scoring.between_subjects import Curve, like_outcomes
from rolandic.core.scoring.group_test import GroupDifference, compare_groups
from rolandic.core.session.protocol import StudyOutcome

Differences = dict[tuple[str, str], GroupDifference]
"""Of the protocol's first group from each other one."""


_REDUCTIONS = {
    "mean": "mean from {first} to {last}",
    "change": "change from {first} to {last}",
    "slope": "slope a session, from {first} to {last}",
}


@dataclass(frozen=True)
class GroupComparison:
    """An outcome's values, and the groups that were drawn."""

    values: OutcomeValues
    groups: Mapping[str, Sequence[str]]
    strata: Mapping[str, tuple[str, ...]]
    """By subject, as they were allocated."""
    planned_sessions: int
    n_outcomes: int = 1
    """How many outcomes share the 5 % with this one, itself included."""

    @property
    def outcome(self) -> StudyOutcome:
        return self.values.outcome

    @property
    def cut_short(self) -> bool:
        return self.values.cut_short

    @cached_property
    def curves(self) -> dict[str, Curve]:
        """Of those in the groups, and with no visit that is later than the outcome's."""
        last = max(self.values.needed, default=math.inf)
        return {
            subject: {number: value for number, value in curve.items() if number <= last}
            for subject, curve in self.values.curves.items()
            if subject in self.strata and min(curve) <= last
        }

    @cached_property
    def sessions(self) -> list[int]:
        """Those, or the visits, that are compared. One beyond the plan needs most subjects."""
        came = grouped((session for curve in self.curves.values() for session in curve), int)
        most = len(self.curves) / 2
        done = (n for n in sorted(came) if n <= self.planned_sessions or len(came[n]) > most)
        return list(self.values.needed or done)

    @property
    def reduction(self) -> str:
        """Say how a subject's values become one, such as "change from baseline to end"."""
        visits, figure = self.values.visits, self.outcome.figure
        names = [visits[n - 1] if visits else f"session {n}" for n in self.sessions]
        if len(names) > 1 and figure != "last":
            return _REDUCTIONS[figure].format(first=names[0], last=names[-1])
        is_single = names and figure in ("mean", "last")
        return f"{'at' if visits else 'in'} {names[-1]}" if is_single else figure

    @cached_property
    def own(self) -> dict[str, float]:
        """The outcome of each subject who has what it needs. No visit's score is filled in."""
        whole = {s: c for s, c in self.curves.items() if {*self.values.needed} <= c.keys()}
        return like_outcomes(whole, self.outcome.figure, self.sessions)

    @cached_property
    def shown(self) -> dict[str, float]:
        return like_outcomes(self.values.shown, self.outcome.figure, self.sessions)

    @property
    def filled(self) -> list[str]:
        """Those whose outcome rests on a session that they missed, and that was filled in."""
        gaps = {*self.sessions} if self.outcome.figure in ("mean", "slope") else set()
        return [one for one in self.own if gaps - self.curves[one].keys()]

    @property
    def lacking(self) -> list[str]:
        return [one for members in self.groups.values() for one in members if one not in self.own]

    @cached_property
    def differences(self) -> Differences:
        return self.differences_of(self.own)

    @property
    def tested(self) -> bool:
        return any(one.p_value is not None for one in self.differences.values())

    @property
    def n_tests(self) -> int:
        return self.n_outcomes * (len(self.groups) - 1)

    def corrected(self, p_value: float | None) -> float | None:
        """Return a p after Bonferroni's correction for the outcomes and pairs of groups."""
        return None if p_value is None else min(p_value * self.n_tests, 1.0)

    def differ(self, differences: Differences) -> bool:
        p_values = (self.corrected(one.p_value) for one in differences.values())
        return any(p is not None and p < SIGNIFICANCE for p in p_values)

    def with_leavers(self) -> Iterator[tuple[str, Differences]]:
        """Yield the result under each assumption about those who lack a value."""
        if not (self.lacking and self.differences):
            return
        filled = like_outcomes(self.curves, self.outcome.figure, self.sessions, leavers=True)
        if filled.keys() != self.own.keys():
            yield "They would have gone on as the others did", self.differences_of(filled)
        first = next(iter(self.groups))
        yield f"At the extremes that favour {first}", self._at_extremes(max, min)
        yield f"At the extremes that go against {first}", self._at_extremes(min, max)

    def _at_extremes(self, *extremes: Callable[[Iterable[float]], float]) -> Differences:
        in_first, in_others = (extreme(self.own.values()) for extreme in extremes)
        first = next(iter(self.groups.values()))
        assumed = {one: in_first if one in first else in_others for one in self.lacking}
        return self.differences_of(self.own | assumed)

    def differences_of(self, values: Mapping[str, float], *, interval: bool = True) -> Differences:
        members = {name: [i for i in ids if i in values] for name, ids in self.groups.items()}
        first, *others = members
        return {
            (first, other): compare_groups(
                [values[one] for one in members[first]],
                [values[one] for one in members[other]],
                [self.strata[one] for one in members[first] + members[other]],
                interval=interval,
            )
            for other in others
            if members[first] and members[other] and not self.cut_short
        }
