"""The figures of Krusienski, McFarland and Wolpaw 2012."""

from itertools import combinations

from rolandic.core.papers.amplitude_phase_coherence import (
    BANDS,
    FAMILIES,
    MODELS,
    AmplitudePhaseCoherence,
)
from rolandic.core.papers.cohort import MovementCohort
from rolandic.core.papers.subject import SubjectResult
from rolandic.core.reports.figures import FAINT, Plot, canvas, render, short
from rolandic.core.reports.papers.charts import (
    accuracy_axis,
    bars,
    bars_key,
    best_first,
    phase_distributions,
    results,
    spelt,
)


def amplitude_figures(reproduction: AmplitudePhaseCoherence, group: MovementCohort) -> list[Plot]:
    best = best_first(group, "fft_plv_coherence_r2")[0]
    whose = f" {best.subject} is the subject of the highest r²." if group.statistics else ""
    return [
        _models(group),
        _selected(best, whose),
        _distributions(best, whose),
        _correlations(group),
    ]


def _models(group: MovementCohort) -> Plot:
    with canvas(5) as figure:
        upper, lower = figure.subplots(2, sharex=True)
        for axes, measure in ((upper, "r2"), (lower, "accuracy")):
            bars(
                axes,
                {
                    "\n+ ".join(map(spelt, f)): results(group, f"{m}_{measure}")
                    for m, f in MODELS.items()
                },
                colours=[len(families) - 1 for families in MODELS.values()],
            )
        upper.set_ylabel("Signed r²")
        accuracy_axis(lower, 0.5)
        caption = f"On held-out sessions or runs. The dashes are chance. {bars_key(group)}"
        return render(figure, "The seven stepwise models", caption)


def _selected(subject: SubjectResult, whose: str) -> Plot:
    found = subject.findings.series
    most = max(len(found[f"{family} phase {subject.classes[0]}"].x) for family in FAMILIES)
    with canvas(1.6 + 0.18 * most) as figure:
        for axes, family in zip(figure.subplots(1, len(FAMILIES)), FAMILIES, strict=True):
            for name, marker in zip(subject.classes, "ox", strict=True):
                phases = found[f"{family} phase {name}"]
                axes.plot(phases.y, range(len(phases.y)), marker, label=short(name))
            axes.set_yticks(range(len(phases.x)), [short(str(x), 24) for x in phases.x])
            axes.axvline(0, color=FAINT, zorder=0)
            axes.set(title=f"By {spelt(family)}", xlabel="Phase difference (°)", xlim=(-190, 190))
            axes.set(xticks=range(-180, 181, 90), ylim=(max(most, 1) - 0.5, -0.5))
        figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=2)
        caption = f"The mean phase difference of each pair and bin that a model selected.{whose}"
        return render(
            figure, f"Phase differences of the selected features: {subject.subject}", caption
        )


def _distributions(subject: SubjectResult, whose: str) -> Plot:
    found = subject.findings.series
    with canvas(2.8) as figure:
        for axes, band in zip(figure.subplots(1, len(BANDS)), BANDS, strict=True):
            names = {name: f"{band} distribution {name}" for name in subject.classes}
            if curves := {name: found[key] for name, key in names.items() if key in found}:
                phase_distributions(axes, curves, band.capitalize())
        caption = f"Of the PLV feature with the highest r² in each band.{whose}"
        return render(figure, f"Distributions of the phase difference: {subject.subject}", caption)


def _correlations(group: MovementCohort) -> Plot:
    with canvas(2.8) as figure:
        for axes, band in zip(figure.subplots(1, len(BANDS), sharey=True), BANDS, strict=True):
            between = {
                f"{spelt(a)} with\n{spelt(b)}": results(group, f"{band}_{a}_{b}_correlation")
                for a, b in combinations(FAMILIES, 2)
            }
            bars(axes, {label: values for label, values in between.items() if values})
            axes.set(title=band.capitalize(), ylim=(0, 1), ylabel="r² over trials")
        caption = (
            "High values, which the paper found, mean that the families measure one thing. "
            + bars_key(group)
        )
        return render(figure, "Correlations between the families' best features", caption)
