"""The figures of Gruenwald and others 2017."""

import math

from rolandic.core.papers.cohort import MovementCohort
from rolandic.core.papers.high_gamma import BANDS, HighGamma
from rolandic.core.reports.figures import Plot, canvas, colour, render, short
from rolandic.core.reports.papers.charts import (
    MOST_SUBJECTS,
    accuracy_axis,
    best_first,
    mean_series,
    results,
)

_COLUMNS = 4


def high_gamma_figures(reproduction: HighGamma, group: MovementCohort) -> list[Plot]:
    bands = {
        band: f"{band.capitalize()} band, {low:g} to {high:g} Hz"
        for band, (low, high) in zip(
            BANDS, (reproduction.low_hz, reproduction.high_hz), strict=True
        )
        if results(group, f"{band}_accuracy")
    }
    return [_within_trial(reproduction, group, bands), _trend(reproduction, group, bands)]


def _within_trial(reproduction: HighGamma, group: MovementCohort, bands: dict[str, str]) -> Plot:
    with canvas(3.4) as figure:
        panels = figure.subplots(1, len(bands), squeeze=False, sharey=True)[0]
        for number, (axes, band) in enumerate(zip(panels, bands, strict=True)):
            preset, shade = reproduction.preset(group.movement, band), colour(number)
            axes.axvspan(*preset.csp_s, color=shade, alpha=0.1, linewidth=0)
            axes.axvspan(*preset.vote_s, color=shade, alpha=0.15, linewidth=0)
            axes.axvline(preset.lda_s, color=shade, linewidth=0.8)
            for subject in group.subjects if group.statistics else ():
                if own := subject.findings.series.get(f"{band} within trial"):
                    axes.plot(own.x, own.y, color=shade, linewidth=0.5, alpha=0.3)
            mean = mean_series(group, f"{band} within trial")
            axes.plot(mean.x, mean.y, color=shade, linewidth=2.2)
            accuracy_axis(axes, 0.5)
            axes.set(title=bands[band], xlabel="Seconds from the cue to the end of the window")
        caption = (
            "Each trial is scored by a model of the trials before it. The light band is CSP's "
            "interval, the dark one votes, and the LDA is trained at the line. With no pause "
            "between cues, early windows still hold the last trial, and can be far under chance."
        )
        return render(figure, "Accuracy within the trial", caption)


def _trend(reproduction: HighGamma, group: MovementCohort, bands: dict[str, str]) -> Plot:
    subjects = best_first(group, "low_accuracy")[:MOST_SUBJECTS]
    n_columns, n_rows = min(len(subjects), _COLUMNS), math.ceil(len(subjects) / _COLUMNS)
    with canvas(1.1 + 1.7 * n_rows) as figure:
        for place, subject in enumerate(subjects, 1):
            axes = figure.add_subplot(n_rows, n_columns, place)
            for number, (band, label) in enumerate(bands.items()):
                if trend := subject.findings.series.get(f"{band} trend"):
                    axes.plot(trend.x, trend.y, color=colour(number), label=label)
            length = reproduction.trend_length(subject.findings.n_tested)
            accuracy_axis(axes, 0.5)
            axes.set(title=f"{short(subject.subject)}, over {length} trials", xlabel="Tested trial")
            axes.label_outer()
            axes.tick_params(labelbottom=True)
        figure.legend(
            *figure.axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=2
        )
        caption = (
            f"A moving average over {reproduction.trend_trials} trials, "
            "or over half of those tested if that is fewer."
        )
        return render(figure, "Accuracy from trial to trial", caption)
