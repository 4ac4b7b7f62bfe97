"""The figures of Li and Zhang."""

from collections.abc import Sequence

from rolandic.core.papers.claims import PAPERS
from rolandic.core.papers.cohort import MovementCohort
from rolandic.core.papers.phase_interval import METHODS, PhaseInterval
from rolandic.core.papers.subject import SubjectResult
from rolandic.core.reports.figures import FAINT, Plot, canvas, colour, render, short
from rolandic.core.reports.papers.charts import (
    MOST_SUBJECTS,
    accuracy_axis,
    bars,
    bars_key,
    best_first,
    results,
    spelt,
)
from rolandic.core.reports.topography import ScalpMap

_RANKS = (1, 2)


def phase_interval_figures(reproduction: PhaseInterval, group: MovementCohort) -> list[Plot]:
    subjects = best_first(group, "piv_accuracy")[:MOST_SUBJECTS]
    order = " The subjects with the best PIV accuracy come first." if group.statistics else ""
    return [
        _accuracies(reproduction, group),
        _spatial(subjects, order),
        _spectral(reproduction, subjects, order),
    ]


def _accuracies(reproduction: PhaseInterval, group: MovementCohort) -> Plot:
    names, paper = [f"{method}_accuracy" for method in METHODS], PAPERS[reproduction.name].results
    with canvas(3.2, 7) as figure:
        axes = figure.subplots()
        values = {spelt(method): results(group, f"{method}_accuracy") for method in METHODS}
        bars(axes, values, [paper[name] for name in names])
        accuracy_axis(axes, 0.5)
        return render(
            figure, "Accuracy on the test trials", f"{bars_key(group)} The dashes are chance."
        )


def _spatial(subjects: Sequence[SubjectResult], order: str) -> Plot:
    columns = [(method, rank) for method in ("piv", "plv", "csp") for rank in _RANKS]
    with canvas(0.3 + 1.5 * len(subjects), tidy=False) as figure:
        top = 1 - 0.3 / figure.get_figheight()
        margins = {"left": 0.1, "right": 1, "bottom": 0, "top": top, "hspace": 0, "wspace": 0}
        panels = figure.subplots(len(subjects), len(columns), squeeze=False, gridspec_kw=margins)
        for row, subject in zip(panels, subjects, strict=True):
            found = subject.findings.series
            scalp = ScalpMap(list(found["piv spatial 1"].by_label()))
            for axes, (method, rank) in zip(row, columns, strict=True):
                axes.set_axis_off()
                if (pattern := found.get(f"{method} spatial {rank}")) and scalp.placed:
                    scalp.draw(axes, pattern.y)
                elif pattern:
                    axes.bar(range(len(pattern.y)), pattern.y)
                if subject is subjects[0]:
                    axes.set_title(f"{spelt(method)} {rank}")
            row[0].text(0, 0.5, short(subject.subject, 11), ha="right", transform=row[0].transAxes)
        caption = (
            "The two factors that were kept, and the two outermost CSP patterns; signs are "
            f"arbitrary. In the paper, PIV's have opposite weights over the two hand areas.{order}"
        )
        return render(figure, "Spatial patterns", caption)


def _spectral(reproduction: PhaseInterval, subjects: Sequence[SubjectResult], order: str) -> Plot:
    channels = reproduction.power_channels[:2]
    titles = ["PIV factors", "PLV factors", *(f"Power at {short(c)} (µV²)" for c in channels)]
    with canvas(0.8 + 1.2 * len(subjects), tidy=False) as figure:
        edge = 0.45 / figure.get_figheight()
        margins = {
            "left": 0.08,
            "right": 0.99,
            "bottom": edge,
            "top": 1 - edge * 0.7,
            "wspace": 0.28,
        }
        panels = figure.subplots(
            len(subjects), len(titles), squeeze=False, sharex=True, gridspec_kw=margins
        )
        for row, subject in zip(panels, subjects, strict=True):
            curves = [
                {f"{method} spectral {n}": str(n) for n in _RANKS} for method in ("piv", "plv")
            ]
            curves += [{f"power {c} {name}": name for name in subject.classes} for c in channels]
            for axes, labels, title in zip(row, curves, titles, strict=True):
                axes.axhline(0, color=FAINT)
                for number, (key, label) in enumerate(labels.items()):
                    if curve := subject.findings.series.get(key):
                        axes.plot(curve.x, curve.y, color=colour(number), label=short(label))
                if subject is subjects[0]:
                    axes.set_title(title)
                    axes.legend(fontsize=8, labelspacing=0.1)
                if subject is subjects[-1]:
                    axes.set_xlabel("Hz")
            row[0].set_ylabel(short(subject.subject, 11))
        caption = f"Each kept factor's weight by frequency, and each class's wavelet power.{order}"
        return render(figure, "Spectral patterns", caption)
