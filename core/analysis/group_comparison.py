"""A study's groups, compared on one figure a subject."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean

from rolandic.core.analysis.run_digest import RunDigest, grouped, mean_measure
from rolandic.core.scoring.between_subjects import (
    CURVE_METRICS,
    Curve,
    GroupDifference,
    compare_groups,
)
from rolandic.core.session.protocol import PrimaryOutcome


@dataclass(frozen=True)
class SubjectFigure:
    """One subject's outcome, and the sessions that it comes from."""

    subject: str
    own: float
    shown: float | None
    sessions: tuple[int, ...]
    stratum: tuple[str, ...]
    """The one that their group was drawn in."""


@dataclass(frozen=True)
class GroupComparison:
    """Each group's figures of one outcome. A subject with too few sessions has none."""

    outcome: PrimaryOutcome
    beforehand: bool
    """The protocol named it when the first session began."""
    figures: dict[str, list[SubjectFigure]]
    cut_short: bool
    """Sham trials ended with the donor's, so the groups' own scores cannot be compared."""

    @classmethod
    def of(
        cls,
        outcome: PrimaryOutcome,
        counted: Iterable[RunDigest],
        groups: Mapping[str, Sequence[str]],
        strata: Mapping[str, tuple[str, ...]],
        *,
        beforehand: bool,
    ) -> "GroupComparison":
        runs = [run for run in counted if run.is_of(outcome.step)]
        figure_of = CURVE_METRICS[outcome.figure]
        shown = subject_curves(runs, outcome.measure, own=False)
        found = {
            subject: SubjectFigure(
                subject, own, figure_of(shown.get(subject, {})), (*sorted(curve),), strata[subject]
            )
            for subject, curve in subject_curves(runs, outcome.measure, own=True).items()
            if (own := figure_of(curve)) is not None
        }
        figures = {name: [found[i] for i in ids if i in found] for name, ids in groups.items()}
        return cls(outcome, beforehand, figures, any(run.cut_short for run in runs))

    def differences(self) -> dict[tuple[str, str], GroupDifference]:
        """Test the protocol's first group against each other one that has a figure."""
        values = {name: [one.own for one in group] for name, group in self.figures.items()}
        strata = {name: [one.stratum for one in group] for name, group in self.figures.items()}
        first, *others = values
        return {
            (first, other): compare_groups(
                values[first], values[other], strata[first] + strata[other]
            )
            for other in others
            if values[first] and values[other] and not self.cut_short
        }

    @property
    def sessions_differ(self) -> bool:
        """The groups' figures rest on other sessions, so dropping out could pass for an effect."""
        spans = {
            tuple(fmean(part(one.sessions) for one in group) for part in (min, max, len))
            for group in self.figures.values()
            if group
        }
        return len(spans) > 1


def subject_curves(runs: Iterable[RunDigest], measure: str, *, own: bool) -> dict[str, Curve]:
    """Return each subject's mean over each session's runs, of their own signal or as shown."""
    curves: dict[str, dict[int, float]] = {}
    visits = grouped(runs, lambda run: (run.subject, run.session or 0))
    for (subject, session), visit in visits.items():
        mean = mean_measure((run.own if own else run.shown for run in visit), measure)
        if mean is not None:
            curves.setdefault(subject, {})[session] = mean
    return dict(curves)
