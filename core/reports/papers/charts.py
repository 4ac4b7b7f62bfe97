"""Chart elements that the reproductions' plots share."""

import re
from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from rolandic.core.papers.cohort import MovementCohort
from rolandic.core.papers.reproduction import Series
from rolandic.core.papers.subject import SubjectResult
from rolandic.core.reports.figures import GREY, INK, colour, short
from rolandic.core.signal.arrays import FloatArray

MAX_SUBJECTS = 12
"""A plot with a panel per subject shows at most this many, the best first."""

_WORDS = {"bp": "power", "r2": "r²", "deg": "(°)", "laplacian": "Laplacian"} | {
    word: word.upper() for word in ("fft", "plv", "piv", "plf", "csp")
}


def result_label(name: str) -> str:
    """Return the display label of a result's name."""
    joint = "with" if name.endswith("correlation") else "+"
    name = re.sub(r"(fft|plv)_(?=plv|coherence)", rf"\1_{joint}_", name)
    return " ".join(_WORDS.get(word, word) for word in name.replace("_", " ").split())


def results(group: MovementCohort, name: str) -> list[float]:
    return [s.findings.results[name] for s in group.subjects if name in s.findings.results]


def best_first(group: MovementCohort, result: str) -> list[SubjectResult]:
    return sorted(group.subjects, key=lambda subject: -subject.findings.results[result])


def mean_series(group: MovementCohort, name: str) -> Series:
    """Return the mean at each x over the subjects who have it."""
    values: dict[object, list[float]] = {}
    for subject in group.subjects:
        if own := subject.findings.series.get(name):
            for x, y in zip(own.x, own.y, strict=True):
                values.setdefault(x, []).append(y)
    return Series(x=tuple(values), y=[np.mean(ys) for ys in values.values()])


def bars(
    axes: Axes,
    values: Mapping[str, Sequence[float] | FloatArray],
    paper: Sequence[float | None] = (),
    colours: Sequence[int] | None = None,
) -> None:
    """Draw each label's values over subjects, and the paper's mean where it has one."""
    for x, own in enumerate(values.values()):
        spread = np.std(own, ddof=1) if len(own) > 1 else None
        shade = colour(colours[x] if colours else 0)
        axes.bar(x, np.mean(own), 0.7, yerr=spread, color=shade, alpha=0.55, ecolor=INK)
        if len(own) > 1:
            axes.plot(x + np.linspace(-0.28, -0.08, len(own)), own, ".", color=GREY, markersize=4)
    if published := {x + 0.2: value for x, value in enumerate(paper) if value is not None}:
        axes.plot(
            list(published), list(published.values()), "D", color=INK, markersize=5, label="Paper"
        )
        axes.legend(loc="upper right", bbox_to_anchor=(1, 1.12), handletextpad=0)
    axes.set_xticks(range(len(values)), list(values))
    axes.grid(axis="y")


def bars_key(group: MovementCohort) -> str:
    """Return the caption that explains `bars`, which one subject does not need."""
    key = "Bars are means, whiskers standard deviations, and dots subjects."
    return key if group.subjects[1:] else ""


def accuracy_axis(axes: Axes, chance: float) -> None:
    axes.axhline(chance, color=INK, linestyle="--", linewidth=0.8)
    axes.set(ylim=(0, 1.03), ylabel="Accuracy")
    axes.yaxis.set_major_formatter(PercentFormatter(1))


def phase_distributions(axes: Axes, curves: Mapping[str, Series], title: str) -> None:
    for label, curve in curves.items():
        axes.plot(curve.x, curve.y, label=short(label))
    axes.set(title=title, xlabel="Phase difference (°)", ylabel="Share", xlim=(-180, 180))
    axes.set_xticks(range(-180, 181, 90))
    axes.set_ylim(bottom=0)
    axes.legend()
