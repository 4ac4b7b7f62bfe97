"""Plots across visits: one subject's scores, ERD and rest."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from rolandic.core.analysis.learning import BANDS_HZ, ELECTRODES
from rolandic.core.analysis.subject_progress import SubjectProgress, Visit
from rolandic.core.decoding.classes import ordered
from rolandic.core.reports.figures import (
    GREY,
    HALF_IN,
    Plot,
    canvas,
    colour,
    legend,
    panels,
    render,
)
from rolandic.core.reports.page import ShownMeasure

_MOST_TICKS = 12
_MOST_SERIES = 7
_LEAST_ERD_DB = 3.0
"""The axis reaches this far, so that noise does not fill it."""


def scores_by_visit(progress: SubjectProgress) -> Plot | None:
    if not (series := progress.scores()):
        return None
    with canvas(3.3, tidy=False) as figure:
        axes = panels(figure, top_in=0.4, bottom_in=0.6)[0, 0]
        for index, scores in enumerate(series.values()):
            x = np.array([score.visit for score in scores]) + dodge(index, len(series))
            hits = [100 * score.accuracy for score in scores]
            _with_intervals(axes, x, hits, [100 * np.array(s.interval) for s in scores], index)
            axes.plot(x, [100 * score.chance for score in scores], "_", color=GREY, markersize=12)
        axes.set(ylabel="Hits (%)", ylim=(-3, 103))
        _name_visits(axes, progress.visits, _MOST_TICKS)
        legend(figure, _colours(series))
        return render(
            figure,
            "Performance by visit",
            "All of a visit's trials of a task, with their 95 % interval. A grey dash is chance.",
        )


def erd_by_visit(progress: SubjectProgress) -> Plot | None:
    found = {(band, e): progress.erd_db(f"{e}_{band}") for band in BANDS_HZ for e in ELECTRODES}
    electrodes = [e for e in ELECTRODES if any(any(found[b, e].values()) for b in BANDS_HZ)]
    targets = ordered(name for erds in found.values() for name in erds)[:_MOST_SERIES]
    if not electrodes:
        return None
    with canvas(4.4, tidy=False) as figure:
        grid = panels(
            figure, len(BANDS_HZ), len(electrodes), top_in=0.6, bottom_in=0.6, left_in=0.9
        )
        for row, (band, (low_hz, high_hz)) in zip(grid, BANDS_HZ.items(), strict=True):
            for axes, electrode in zip(row, electrodes, strict=True):
                axes.sharey(row[0])
                axes.axhline(0, color=GREY, linewidth=0.8)
                axes.update_datalim([(0, -_LEAST_ERD_DB), (0, _LEAST_ERD_DB / 2)])
                _lines(axes, [found[band, electrode].get(target, {}) for target in targets])
                _name_visits(axes, progress.visits, 4)
                axes.set_title(electrode)
                axes.label_outer()
            row[0].set_ylabel(f"{band.capitalize()} (dB)\n{low_hz:g}–{high_hz:g} Hz")
        for axes in grid[1:].ravel():
            axes.set_title("")
        legend(figure, _colours(targets))
        return render(
            figure,
            "Desynchronisation by visit",
            "Band power during each target's trials, against the second before the cues, at large "
            "Laplacians. No decoder is involved. Learning moves the lines apart: the right hand "
            "lowers C3, and the left C4.",
        )


def metric_by_visit(
    title: str,
    caption: str,
    measure: ShownMeasure,
    series: Mapping[str, Mapping[int, float]],
    visits: Sequence[Visit],
) -> Plot:
    with canvas(2.5, HALF_IN, tidy=False) as figure:
        axes = panels(figure, top_in=0.4, bottom_in=0.6)[0, 0]
        _lines(axes, [{x: measure.scale * y for x, y in one.items()} for one in series.values()])
        scale_axis(axes, measure)
        _name_visits(axes, visits, 5)
        legend(figure, _colours(series))
        return render(figure, title, caption)


def scale_axis(axes: Axes, measure: ShownMeasure) -> None:
    """Shares get their whole range, and other values zero, so that a slight change looks slight."""
    low, high = axes.dataLim.intervaly
    low, high = (0, 100) if measure.is_share else (min(low, 0), 1.1 * max(high, 0))
    margin = 0.03 * (high - low or 1)
    axes.set_ylim(low - margin, high + margin)


def _with_intervals(
    axes: Axes, x: ArrayLike, y: ArrayLike, intervals: Sequence[ArrayLike], index: int
) -> None:
    lows, highs = np.array(intervals).T
    axes.vlines(x, lows, highs, colors=colour(index), linewidth=1, alpha=0.6)
    axes.plot(x, y, "o-", color=colour(index), markersize=5)


def _lines(axes: Axes, series: Sequence[Mapping[int, float]]) -> None:
    for index, values in enumerate(series):
        axes.plot(list(values), list(values.values()), "o-", color=colour(index), markersize=4)


def dodge(index: int, n_series: int) -> float:
    """Side by side, intervals do not hide each other."""
    return (index - (n_series - 1) / 2) * min(0.06, 0.5 / n_series)


def _colours(names: Iterable[str]) -> dict[str, str]:
    return {name: colour(index) for index, name in enumerate(names)}


def _name_visits(axes: Axes, visits: Sequence[Visit], most: int) -> None:
    places = range(0, len(visits), -(-len(visits) // most))
    names = [
        f"{visit.day.day} {visit.day:%b}" + f"\nSession {visit.session}" * bool(visit.session)
        for visit in visits
    ]
    axes.set_xticks(places, [names[place] for place in places])
    axes.set_xlim(-0.5, len(visits) - 0.5)
