"""How subjects' control of the decoder goes with the change in their clinical scores."""

from collections.abc import Iterator
from statistics import fmean
from typing import NamedTuple

from rolandic.core.analysis.outcome_values import outcome_values
from rolandic.core.analysis.study_results import StudyResults, subject_curves
from rolandic.core.scoring.rank_correlation import RankCorrelation, rank_correlation
from rolandic.core.study.outcomes import visits_of


class Pairs(NamedTuple):
    """The control and the change of each subject who has both."""

    control: list[float]
    change: list[float]

    @property
    def correlation(self) -> RankCorrelation | None:
        return rank_correlation(self.control, self.change)


class ControlAndChange(NamedTuple):
    """For one score, between two visits."""

    score: str
    visits: tuple[str, str]
    groups: dict[str, Pairs]
    everyone: Pairs


def control_and_change(results: StudyResults) -> Iterator[ControlAndChange]:
    """Yield one for each outcome that an assessor scores, from the baseline to its visit."""
    protocol, control, seen = results.protocol, {} if results.blinded else _control(results), set()
    for outcome in protocol.outcomes:
        question, visits = protocol.assessed(outcome), visits_of(protocol, outcome)
        if not question or len(visits) < 2 or (question, visits) in seen:
            continue
        seen.add((question, visits))
        change = {
            subject: curve[len(visits)] - curve[1]
            for subject, curve in outcome_values(results, outcome).curves.items()
            if subject in control and {1, len(visits)} <= curve.keys()
        }
        groups = {
            name: _pairs(members, control, change) for name, members in results.groups.items()
        }
        if change:
            everyone = _pairs(list(change), control, change)
            yield ControlAndChange(question.text, (visits[0], visits[-1]), groups, everyone)


def _pairs(subjects: list[str], control: dict[str, float], change: dict[str, float]) -> Pairs:
    both = [one for one in subjects if one in change]
    return Pairs([control[one] for one in both], [change[one] for one in both])


def _control(results: StudyResults) -> dict[str, float]:
    """Return the mean over sessions of the balanced accuracy of each subject's own signal.

    A step in which sham cuts trials short is left out for every group.
    """
    unfair = {run.title for run in results.counted if run.cut_short}
    runs = [r for r in results.counted if r.title not in unfair and not r.stored.summary.leaked]
    curves = subject_curves(runs, "balanced_accuracy", own=True)
    return {subject: fmean(curve.values()) for subject, curve in curves.items()}
