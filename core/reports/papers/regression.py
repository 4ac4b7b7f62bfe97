"""Plots of the papers that report r²: Krusienski 2012 and Jian 2017."""

from itertools import combinations

import numpy as np
from matplotlib.axes import Axes

from rolandic.core.papers.amplitude_phase_coherence import (
    BANDS,
    FAMILIES,
    MODELS,
    AmplitudePhaseCoherence,
)
from rolandic.core.papers.cohort import MovementCohort
from rolandic.core.papers.registry import PAPERS
from rolandic.core.papers.subject import SubjectResult
from rolandic.core.papers.zero_phase import DERIVATIONS, RESULTS, TASKS, ZeroPhase, by_task
from rolandic.core.reports.figures import FAINT, INK, Plot, canvas, colour, render, short
from rolandic.core.reports.papers.charts import (
    accuracy_axis,
    bars,
    bars_key,
    best_first,
    mean_series,
    phase_distributions,
    result_label,
    results,
)
from rolandic.core.reports.topography import ScalpMap
from rolandic.core.signal.arrays import FloatArray


def amplitude_plots(reproduction: AmplitudePhaseCoherence, group: MovementCohort) -> list[Plot]:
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
                    "\n+ ".join(map(result_label, f)): results(group, f"{m}_{measure}")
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
            axes.set(
                title=f"By {result_label(family)}", xlabel="Phase difference (°)", xlim=(-190, 190)
            )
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
                f"{result_label(a)} with\n{result_label(b)}": results(
                    group, f"{band}_{a}_{b}_correlation"
                )
                for a, b in combinations(FAMILIES, 2)
            }
            bars(axes, {label: values for label, values in between.items() if values})
            axes.set(title=band.capitalize(), ylim=(0, 1), ylabel="r² over trials")
        caption = (
            "High values, which the paper found, mean that the families measure one thing. "
            + bars_key(group)
        )
        return render(figure, "Correlations between the families' best features", caption)


def zero_phase_plots(reproduction: ZeroPhase, group: MovementCohort) -> list[Plot]:
    order = group.subjects[0].findings.series["task"].x
    tasks = f"Task 1 is the class with more monopolar power at {reproduction.motor}"
    tasks += " in each subject." if group.statistics else f": {order[0]}."
    return [
        _r2(reproduction, group),
        _topographies(reproduction, group, tasks),
        _by_task(reproduction, group, tasks),
        _couplings(reproduction, group),
    ]


def _r2(reproduction: ZeroPhase, group: MovementCohort) -> Plot:
    paper = PAPERS[reproduction.name].results
    with canvas(3.2) as figure:
        axes = figure.subplots()
        values = {
            result_label(name).replace(" ", "\n"): np.abs(results(group, name)) for name in RESULTS
        }
        bars(axes, values, [paper.get(name) for name in RESULTS], [0, 0, 0, 1, 1, 1, 2])
        axes.set(ylabel="r²", ylim=(0, None))
        caption = (
            f"Power at {reproduction.motor}, its PLV with {reproduction.premotor}, and both. "
            f"{bars_key(group)}"
        )
        return render(figure, "How well each feature predicts the class", caption)


def _topographies(reproduction: ZeroPhase, group: MovementCohort, tasks: str) -> Plot:
    columns = {"power": "Power"} | {
        f"plv {seed}": f"PLV with {seed}" for seed in reproduction.electrodes()
    }
    maps = [mean_series(group, f"{name} r {key}") for name in DERIVATIONS for key in columns]
    largest = max(np.abs(values.y).max(initial=0.01) for values in maps)
    titles = [
        f"{title}, {result_label(name)}" for name in DERIVATIONS for title in columns.values()
    ]
    with canvas(5.2) as figure:
        panels = figure.subplots(len(DERIVATIONS), len(columns))
        for axes, values, title in zip(panels.flat, maps, titles, strict=True):
            colours = ScalpMap(list(values.by_label())).draw(axes, values.y, (-largest, largest))
            axes.set_title(title)
        figure.colorbar(colours, ax=panels, shrink=0.6, label="r")
        caption = f"Red is higher in task 1, and blue in task 2; means over subjects. {tasks}"
        return render(figure, "Correlation with the class, over the scalp", caption)


def _by_task(reproduction: ZeroPhase, group: MovementCohort, tasks: str) -> Plot:
    findings = [subject.findings for subject in group.subjects]
    with canvas(5.4) as figure:
        (power, locking), lower = figure.subplots(2, 2)
        tables = [by_task(findings, f"{name} power")[1] for name in DERIVATIONS]
        labels = [
            f"{short(e)}\n{result_label(name)}"
            for name in DERIVATIONS
            for e in reproduction.electrodes()
        ]
        _paired_bars(power, labels, np.hstack(tables), "Power (µV RMS)")
        tables = [
            by_task(findings, f"{name} plv", [reproduction.premotor])[1] for name in DERIVATIONS
        ]
        _paired_bars(locking, list(map(result_label, DERIVATIONS)), np.hstack(tables), "PLV")
        for axes, name in zip(lower, DERIVATIONS, strict=True):
            curves = {task: mean_series(group, f"{name} phase {task}") for task in TASKS}
            phase_distributions(axes, curves, name.capitalize())
        top = max(axes.get_ylim()[1] for axes in lower)
        for axes in lower:
            axes.set_ylim(0, top)
        caption = (
            "In the paper, monopolar power falls in task 2 while PLV rises; the phase difference "
            f"peaks at zero, and a Laplacian flattens the peak. {tasks}"
        )
        return render(
            figure, f"Power and phase at {reproduction.motor} and {reproduction.premotor}", caption
        )


def _couplings(reproduction: ZeroPhase, group: MovementCohort) -> Plot:
    findings = [subject.findings for subject in group.subjects]
    electrodes, table = by_task(findings, "monopolar plv", reproduction.coupled)
    with canvas(2.8) as figure:
        axes = figure.subplots()
        bars(axes, {short(e): np.diff(table[:, n])[:, 0] for n, e in enumerate(electrodes)})
        axes.axhline(0, color=INK, linewidth=0.8)
        axes.set_ylabel(f"PLV with {reproduction.motor}, task 2 less task 1")
        caption = (
            "Monopolar. In the paper, locking with FC1 and FCz is higher in task 2 and that with "
            f"CP1 and CPz is not, which volume conduction would not explain. {bars_key(group)}"
        )
        return render(figure, "Coupling to the front and to the back", caption)


def _paired_bars(axes: Axes, labels: list[str], table: FloatArray, unit: str) -> None:
    """`table` is (subjects, labels, tasks)."""
    places = np.arange(len(labels))
    for number, task in enumerate(TASKS):
        means = table[:, :, number].mean(axis=0)
        axes.bar(places + 0.36 * number - 0.18, means, 0.34, color=colour(number), label=task)
    axes.set_xticks(places, labels)
    axes.set_ylabel(unit)
    axes.margins(y=0.2)
    axes.legend(ncols=2, loc="upper right")
