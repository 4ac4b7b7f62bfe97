"""A comparison of a study's groups, as its report shows it."""

from typing import NamedTuple

from rolandic.core.analysis.group_comparison import Differences
from rolandic.core.analysis.study_analyses import Analysis
from rolandic.core.analysis.study_results import StudyResults
from rolandic.core.reports.figures import Plot
from rolandic.core.reports.page import ShownMeasure
from rolandic.core.reports.study_plots import group_outcomes
from rolandic.core.reports.study_tables import mean_and_sd
from rolandic.core.tasks.registry import recorded_task


class Comparison(NamedTuple):
    """An analysis, with its words and its plot."""

    analysis: Analysis
    label: str
    unit: int
    """The factor that brings a stored value into the label's unit."""
    own: dict[str, list[float]]
    """Each group's outcomes, in that unit."""
    headline: str
    tone: str
    leavers: list[tuple[str, Differences]]
    fragile: bool
    """The conclusion changes with what is assumed of those who are left out."""
    plots: list[Plot]

    @property
    def digits(self) -> int:
        """Small outcomes get more decimals."""
        largest = float(max((abs(x) for values in self.own.values() for x in values), default=0))
        return 1 + (largest < 5) + (0 < largest < 0.5)

    @property
    def means(self) -> list[str]:
        return [mean_and_sd(values, self.digits) for values in self.own.values()]

    @classmethod
    def of(cls, analysis: Analysis, results: StudyResults) -> "Comparison":
        test = analysis.comparison
        measure, unit = _measure(analysis, results)
        label = f"{measure}, {test.reduction}"
        own = {
            name: [unit * test.own[one] for one in members if one in test.own]
            for name, members in test.groups.items()
        }
        differ, leavers = test.differ(test.differences), list(test.with_leavers())
        if test.cut_short:
            headline = "The groups cannot be compared on this outcome"
        elif not test.tested:
            headline = "Too few subjects for a test"
        elif differ:
            headline = "The groups differ"
        else:
            headline = "No difference between the groups is shown"
        fragile = test.tested and any(test.differ(result) != differ for _, result in leavers)
        is_sound = analysis.kind == "primary" and not (fragile or analysis.lost)
        return cls(
            analysis=analysis,
            label=label,
            unit=unit,
            own=own,
            headline=headline,
            tone="good" if differ and is_sound else "neutral",
            leavers=leavers,
            fragile=fragile,
            plots=[group_outcomes(analysis.title, label, own)] if test.own else [],
        )


def _measure(analysis: Analysis, results: StudyResults) -> tuple[str, int]:
    """Return its title, with the step's, and the factor that brings it into that title's unit."""
    values = analysis.comparison.values
    if values.question:
        return values.question.text, 1
    step = values.outcome.step or ""
    task = next((run.stored.task for run in results.all_runs if run.is_of(step)), step)
    title, unit, _ = ShownMeasure.of(values.outcome.measure, task)
    return f"{title} in {recorded_task(task).title if task == step else step}", unit
