"""A study's figures, drawn for its paper. Groups differ in marker as well as colour."""

from collections.abc import Mapping, Sequence
from functools import partial
from textwrap import fill
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from rolandic.core.analysis.control_and_change import ControlAndChange, Pairs
from rolandic.core.analysis.erd_maps import ErdMaps
from rolandic.core.analysis.learning import BANDS_HZ
from rolandic.core.analysis.lesion import ERD_BAND
from rolandic.core.analysis.study_results import EVERYONE
from rolandic.core.reports.figures import (
    GREY,
    HALF_IN,
    PALE,
    PRINT,
    Plot,
    canvas,
    colour,
    colour_bar,
    panels,
    render,
    short,
)
from rolandic.core.reports.page import ShownMeasure, number
from rolandic.core.reports.progress_plots import dodge, scale_axis
from rolandic.core.reports.topography import ScalpMap
from rolandic.core.scoring.between_subjects import SessionMean
from rolandic.core.scoring.rank_correlation import FEWEST_PAIRS

ERD_IN_WORDS = (
    "ERD is the change in power at {:g}–{:g} Hz, at large Laplacians, from the second before the "
    "cues to the attempts of the affected hand. Desynchronisation is negative."
).format(*BANDS_HZ[ERD_BAND])
_RHO = "Spearman's correlation (95 % interval)"
_MARKERS = "os^DvP"
_MOST_TICKS = 12
_ROW_IN = 0.17
_LEAST_ERD_DB = 2.0
"""The colours reach this far, so that noise does not fill them."""


class Course(NamedTuple):
    """Each group's mean of one measure, over the sessions or the visits."""

    measure: ShownMeasure
    curves: Mapping[str, Sequence[SessionMean]]
    visits: Sequence[str] = ()
    """Their names, if it is not over sessions."""
    reference: float | None = None
    """What a dashed line marks, such as chance."""
    limits: tuple[float, float] | None = None
    """The values that it can take. An interval is cut off there."""


def course_plot(title: str, course: Course, note: str = "") -> Plot:
    measure, curves = course.measure, course.curves
    last = len(course.visits) or max(point.session for curve in curves.values() for point in curve)
    ticks = range(1, last + 1, -(-last // _MOST_TICKS))
    limits = course.limits or ((0, 100) if measure.is_share else (-np.inf, np.inf))
    under_in = 0.55 + _ROW_IN * (len(curves) + (len(curves) > 1))
    with canvas(2.6 + under_in, HALF_IN, tidy=False, palette=PRINT) as figure:
        axes = panels(figure, top_in=0.4, left_in=0.95, bottom_in=under_in)[0, 0]
        for index, (name, curve) in enumerate(curves.items()):
            x = np.array([point.session for point in curve]) + dodge(index, len(curves))
            means = measure.scale * np.array([point.mean for point in curve])
            ends = np.reshape([point.interval or (np.nan, np.nan) for point in curve], (-1, 2))
            ends = np.clip(measure.scale * ends, *limits)
            axes.vlines(x, *ends.T, colors=colour(index), linewidth=1)
            axes.plot(x, means, **_style(index), label=short(name, 24))
            counts = {point.session: point.n_subjects for point in curve}
            row = (index + 1, name) if len(curves) > 1 else (0, "Subjects")
            _count_row(axes, *row, {tick: counts.get(tick, 0) for tick in ticks})
        if len(curves) > 1:
            _count_row(axes, 0, "Subjects", {})
        if course.reference is not None:
            axes.axhline(
                measure.scale * course.reference, color=GREY, linewidth=0.8, linestyle="--"
            )
            axes.update_datalim([(1, measure.scale * course.reference)])
        if limits[0] == -limits[1] > -np.inf:
            axes.update_datalim([(1, limit) for limit in limits])
        scale_axis(axes, measure)
        names = [
            short(course.visits[n - 1], 48 // len(ticks)) if course.visits else str(n)
            for n in ticks
        ]
        axes.set_xticks(ticks, names)
        axes.set(xlabel="Visit" if course.visits else "Session", xlim=(0.5, last + 0.5))
        axes.set_ylabel(_label(measure.title))
        _legend(figure, axes)
        caption = "The mean of the subjects who have a value, with its 95 % interval."
        return render(figure, title, f"{caption} {note}".strip())


def _count_row(axes: Axes, row: int, name: str, counts: Mapping[int, int]) -> None:
    write = partial(axes.annotate, textcoords="offset points", fontsize=8, annotation_clip=False)
    down, shade = -44 - 72 * _ROW_IN * row, colour(row - 1) if row else GREY
    write(short(name, 14), (0, 0), (-66, down), "axes fraction", color=shade)
    for x, n in counts.items():
        write(str(n), (x, 0), (0, down), ("data", "axes fraction"), ha="center")


def group_outcomes(analysis: str, label: str, groups: Mapping[str, Sequence[float]]) -> Plot:
    with canvas(1.0 + 0.55 * len(groups), 7.2, tidy=False, palette=PRINT) as figure:
        axes = panels(figure, top_in=0.1, left_in=1.4, bottom_in=0.65)[0, 0]
        for row, values in enumerate(groups.values()):
            spread = np.linspace(-0.3, 0.3, len(values) + 2)[1:-1]
            axes.plot(values, row + spread, **_style(row), linestyle="")
            if values:
                axes.vlines(np.mean(values), row - 0.35, row + 0.35, colour(row))
        axes.set_yticks(range(len(groups)), [short(name) for name in groups])
        axes.set(xlabel=_label(label, 80), ylim=(len(groups) - 0.5, -0.5))
        caption = "A mark is a subject, and a line the mean."
        return render(figure, f"{analysis}: each subject", caption)


def erd_map_plot(maps: ErdMaps) -> Plot:
    rows = {}
    for name, (n_subjects, scalps) in maps.groups.items():
        change = [{at: late[at] - scalps[0][at] for at in late} for late in scalps[1:]]
        rows[f"{short(name, 14)}\nn = {n_subjects}"] = [*scalps, *change]
    spans = [f"session {p[0]}" if len(p) == 1 else f"sessions {p[0]}–{p[-1]}" for p in maps.periods]
    titles = [f"Early: {spans[0]}", f"Late: {spans[-1]}", "Late − early"]
    titles = titles if len(spans) > 1 else [spans[0].capitalize()]
    values = (abs(db) for scalps in rows.values() for scalp in scalps for db in scalp.values())
    reach_db = max(_LEAST_ERD_DB, *values)
    with canvas(
        0.45 + 1.85 * len(rows), 2.1 + 1.85 * len(titles), tidy=False, palette=PRINT
    ) as figure:
        margins = {"left_in": 1.05, "right_in": 1.05, "top_in": 0.3, "bottom_in": 0.15}
        grid = panels(figure, len(rows), len(titles), **margins, gap_in=0.1)
        for row, (name, scalps) in zip(grid, rows.items(), strict=True):
            head = ScalpMap(list(scalps[0]))
            for axes, scalp in zip(row, scalps, strict=True):
                colours = head.draw(axes, [scalp[at] for at in scalps[0]], (-reach_db, reach_db))
                for x, side in ((-0.85, "Ipsi"), (0.85, "Contra")):
                    axes.text(x, -1.1, side, ha="center", color=GREY, fontsize=8)
            row[0].text(-1.3, 0, name, ha="right", va="center", fontsize=10)
        for axes, title in zip(grid[0], titles, strict=True):
            axes.set_title(title)
        colour_bar(grid[0, -1], colours, "ERD (dB)")
        return render(
            figure,
            f"ERD over the scalp, in {maps.step}",
            "Seen from above. The scalps of left-affected subjects are mirrored, so that the "
            "lesioned hemisphere (ipsi) is always on the left. A row is the mean of the same "
            f"subjects throughout, from their own EEG. {ERD_IN_WORDS} Electrodes at the "
            "cap's edge have no Laplacian, and are left out.",
        )


def control_and_change_plot(found: ControlAndChange) -> Plot:
    (first, last), named = found.visits, {**found.groups, EVERYONE: found.everyone}
    lines = [f"{short(name, 14)}: {_correlation(pairs)}" for name, pairs in named.items()]
    over_in = 0.4 + 0.19 * len(lines)
    with canvas(3.1 + over_in, HALF_IN, tidy=False, palette=PRINT) as figure:
        axes = panels(figure, top_in=over_in, left_in=0.95)[0, 0]
        axes.axhline(0, color=PALE, linewidth=0.8)
        marks = [
            axes.plot(100 * np.array(pairs.control), pairs.change, **_style(index), linestyle="")[0]
            for index, pairs in enumerate(found.groups.values())
        ]
        marks += axes.plot([], [], linestyle="")
        axes.set(xlabel="Control: balanced accuracy (%)")
        axes.set_ylabel(f"{short(found.score, 36)}\nChange to {short(last, 24)}")
        axes.yaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
        spacing = {"borderpad": 0, "labelspacing": 0.35, "handletextpad": 0.2}
        figure.legend(marks[: len(lines)], lines, loc="upper center", title=_RHO, **spacing)
        return render(
            figure,
            f"Control and change: {found.score}",
            f"A mark is a subject, with their change from {first} to {last}. {lines[-1]}.",
        )


def _correlation(pairs: Pairs) -> str:
    n = len(pairs.change)
    if not (found := pairs.correlation):
        return f"{'too few' if n < FEWEST_PAIRS else 'no spread'} for a correlation, n = {n}"
    low, high = (number(end, 2) for end in found.interval)
    return f"\N{GREEK SMALL LETTER RHO} = {number(found.rho, 2)} ({low} to {high}), n = {n}"


def _style(index: int) -> dict[str, Any]:
    """Every other marker is open, for print in grey."""
    face = "white" if index % 2 else colour(index)
    marker = _MARKERS[index % len(_MARKERS)]
    return {"color": colour(index), "marker": marker, "markersize": 5, "markerfacecolor": face}


def _label(text: str, width: int = 32) -> str:
    return fill(short(text, 2 * width), width)


def _legend(figure: Figure, axes: Axes) -> None:
    """Matplotlib would leave out a group whose name begins with an underscore."""
    lines = [line for line in axes.lines if line.get_marker() != "None"]
    names = [str(line.get_label()) for line in lines]
    if names != [EVERYONE]:
        figure.legend(lines, names, loc="upper center", ncols=min(len(names), 3), borderpad=0)
