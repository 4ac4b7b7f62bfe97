"""The comparison of a study's groups on one outcome, and how it depends on those who left."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from rolandic.core.analysis.run_digest import RunDigest, grouped, mean_measure
from rolandic.core.scoring.accuracy import SIGNIFICANCE
from rolandic.core.scoring.between_subjects import Curve, like_outcomes
from rolandic.core.scoring.group_test import GroupDifference, compare_groups
from rolandic.core.session.protocol import StudyOutcome

Differences = dict[tuple[str, str], GroupDifference]
"""Of the protocol's first group from each other one."""


@dataclass(frozen=True)
class GroupComparison:
    """The counted runs of an outcome's step, and the groups that were drawn."""

    outcome: StudyOutcome
    runs: Sequence[RunDigest]
    groups: Mapping[str, Sequence[str]]
    strata: Mapping[str, tuple[str, ...]]
    """By subject, as they were allocated."""
    planned_sessions: int

    @property
    def cut_short(self) -> bool:
        """Sham trials ended with the donor's, so the groups' own scores cannot be compared."""
        return any(run.cut_short for run in self.runs)

    @cached_property
    def curves(self) -> dict[str, Curve]:
        return subject_curves(self.runs, self.outcome.measure, own=True)

    @cached_property
    def sessions(self) -> list[int]:
        """Those that are compared. One beyond the plan counts only if most subjects did it."""
        came = grouped((session for curve in self.curves.values() for session in curve), int)
        most = len(self.curves) / 2
        return [n for n in sorted(came) if n <= self.planned_sessions or len(came[n]) > most]

    @cached_property
    def own(self) -> dict[str, float]:
        """The outcome of each subject who has the sessions that it needs."""
        return like_outcomes(self.curves, self.outcome.figure, self.sessions)

    @cached_property
    def shown(self) -> dict[str, float]:
        curves = subject_curves(self.runs, self.outcome.measure, own=False)
        return like_outcomes(curves, self.outcome.figure, self.sessions)

    @property
    def lacking(self) -> list[str]:
        return [one for members in self.groups.values() for one in members if one not in self.own]

    @cached_property
    def differences(self) -> Differences:
        return self._differences(self.own)

    @property
    def tested(self) -> bool:
        return any(one.p_value is not None for one in self.differences.values())

    def differ(self, differences: Differences) -> bool:
        """Several comparisons share the 5 %, after Bonferroni."""
        p_values = (one.p_value for one in differences.values() if one.p_value is not None)
        return any(p < SIGNIFICANCE / (len(self.groups) - 1) for p in p_values)

    def with_leavers(self) -> Iterator[tuple[str, Differences]]:
        """Yield the result under each assumption about those who lack a value."""
        if not (self.lacking and self.differences):
            return
        filled = like_outcomes(self.curves, self.outcome.figure, self.sessions, leavers=True)
        if filled.keys() != self.own.keys():
            yield "They would have gone on as the others did", self._differences(filled)
        first = next(iter(self.groups))
        yield f"At the extremes that favour {first}", self._at_extremes(max, min)
        yield f"At the extremes that go against {first}", self._at_extremes(min, max)

    def _at_extremes(self, *extremes: Callable[[Iterable[float]], float]) -> Differences:
        in_first, in_others = (extreme(self.own.values()) for extreme in extremes)
        first = next(iter(self.groups.values()))
        assumed = {one: in_first if one in first else in_others for one in self.lacking}
        return self._differences(self.own | assumed)

    def _differences(self, values: Mapping[str, float]) -> Differences:
        members = {name: [i for i in ids if i in values] for name, ids in self.groups.items()}
        first, *others = members
        return {
            (first, other): compare_groups(
                [values[one] for one in members[first]],
                [values[one] for one in members[other]],
                [self.strata[one] for one in members[first] + members[other]],
            )
            for other in others
            if members[first] and members[other] and not self.cut_short
        }


def subject_curves(runs: Iterable[RunDigest], measure: str, *, own: bool) -> dict[str, Curve]:
    """Return each subject's mean over each session's runs, of their own signal or as shown."""
    curves: dict[str, dict[int, float]] = {}
    visits = grouped(runs, lambda run: (run.subject, run.session or 0))
    for (subject, session), visit in visits.items():
        mean = mean_measure((run.own if own else run.shown for run in visit), measure)
        if mean is not None:
            curves.setdefault(subject, {})[session] = mean
    return dict(curves)
