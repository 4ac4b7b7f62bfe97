"""The figures of Jian, Chen and McFarland 2017."""

import numpy as np
from matplotlib.axes import Axes

from rolandic.core.papers.claims import PAPERS
from rolandic.core.papers.cohort import MovementCohort
from rolandic.core.papers.zero_phase import DERIVATIONS, RESULTS, TASKS, ZeroPhase, by_task
from rolandic.core.reports.figures import INK, Plot, canvas, colour, render, short
from rolandic.core.reports.papers.charts import (
    bars,
    bars_key,
    mean_series,
    phase_distributions,
    results,
    spelt,
)
from rolandic.core.reports.topography import ScalpMap
from rolandic.core.signal.arrays import FloatArray


def zero_phase_figures(reproduction: ZeroPhase, group: MovementCohort) -> list[Plot]:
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
        values = {spelt(name).replace(" ", "\n"): np.abs(results(group, name)) for name in RESULTS}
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
    titles = [f"{title}, {spelt(name)}" for name in DERIVATIONS for title in columns.values()]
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
            f"{short(e)}\n{spelt(name)}" for name in DERIVATIONS for e in reproduction.electrodes()
        ]
        _paired_bars(power, labels, np.hstack(tables), "Power (µV RMS)")
        tables = [
            by_task(findings, f"{name} plv", [reproduction.premotor])[1] for name in DERIVATIONS
        ]
        _paired_bars(locking, list(map(spelt, DERIVATIONS)), np.hstack(tables), "PLV")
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
