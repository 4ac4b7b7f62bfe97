"""The figures of what the subject was shown: one for each shape that the run's frames hold."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.patches import Rectangle
from matplotlib.ticker import MaxNLocator

from rolandic.core.analysis.review import RunReview
from rolandic.core.io.run_file.run_log import Column
from rolandic.core.reports.figures import (
    FAINT,
    GREY,
    PALE,
    Plot,
    canvas,
    colour,
    legend,
    panels,
    render,
    short,
)
from rolandic.core.reports.performance_figures import (
    OUTCOMES,
    around_cue,
    outcome_colours,
    times_around_cue,
)
from rolandic.core.signal.arrays import FloatArray
from rolandic.core.tasks.frame import Outcome, Target


class _Gauge(NamedTuple):
    """Feedback that is one number, from `lowest` to 1."""

    title: str
    column: Column
    lowest: float
    colours: dict[str, str]


_HAND = _Gauge("Hand poses", Column.HAND, 0, {"Open": FAINT, "Closed": colour(6)})
_BAR = _Gauge(
    "The bar", Column.CURSOR_X, -1, {"Left": colour(2), "Centre": FAINT, "Right": colour(6)}
)


def feedback_plots(review: RunReview) -> Iterator[Plot]:
    if review.shows(Column.CURSOR_Y) and review.goals is not None:
        yield _tracking(review, review.goals)
    elif review.shows(Column.CURSOR_Y):
        yield _cursor_paths(review)
    elif review.shows(_BAR.column):
        yield _trial_rows(review, _BAR)
    if review.shows(_HAND.column):
        yield _trial_rows(review, _HAND)


def _cursor_paths(review: RunReview) -> Plot:
    targets, counted = review.targets, review.counted
    side_in = min(9.6 / len(targets), 3.4)
    opacity = float(np.clip(4 / np.sqrt(len(counted) / len(targets) + 1), 0.25, 0.85))
    with canvas(side_in + 0.55, tidy=False) as figure:
        margin_in = (10 - side_in * len(targets)) / 2
        row = panels(
            figure,
            1,
            len(targets),
            left_in=margin_in,
            right_in=margin_in,
            top_in=0.6,
            bottom_in=0.05,
            gap_in=0.15,
        )[0]
        for axes, target in zip(row, targets, strict=True):
            _draw_screen(axes, targets, target)
            trials = [trial for trial in counted if trial.target == target.name]
            hits = sum(trial.outcome is Outcome.HIT for trial in trials)
            name = short(target.name, 20 if len(targets) < 5 else 9)
            axes.set_title(f"{name}: {hits}/{len(trials)}")
            paths, shades = [], []
            for trial in trials:
                path = review.frames[review.during(trial), Column.CURSOR_X : Column.CURSOR_Y + 1]
                if len(path := path[np.isfinite(path[:, 0])]):
                    paths.append(path)
                    shades.append(OUTCOMES[trial.outcome][1])
            if paths:
                axes.add_collection(LineCollection(paths, colors=shades, lw=1, alpha=opacity))
                axes.scatter(*np.transpose([path[-1] for path in paths]), 10, shades, zorder=3)
        legend(figure, outcome_colours(counted))
        return render(
            figure,
            "Cursor paths",
            "The subject's screen, once for each target (shaded). A path ends in a dot. If all "
            "lean one way the decoder has a bias; if they stay short, raise the gain.",
        )


def _tracking(review: RunReview, goals: FloatArray) -> Plot:
    cursors = review.frames[:, Column.CURSOR_X : Column.CURSOR_Y + 1]
    with canvas(3.6, tidy=False) as figure:
        column = panels(figure, 2, top_in=0.4, gap_in=0.15)[:, 0]
        for axis, (axes, name) in enumerate(zip(column, ("Across", "Up"), strict=True)):
            axes.plot(review.times_s, goals[:, axis], color=colour(4))
            axes.plot(review.times_s, cursors[:, axis], color=colour(0), linewidth=1)
            axes.set(ylabel=name, xlabel="Time (s)", ylim=(-1.05, 1.05), yticks=[-1, 0, 1])
            axes.set_xlim(0, review.summary.duration_s)
            axes.label_outer()
        legend(figure, {"Target": colour(4), "Cursor": colour(0)})
        caption = "Where each was on the screen. A cursor that overshoots needs less gain."
        return render(figure, "Cursor against target", caption)


def _trial_rows(review: RunReview, gauge: _Gauge) -> Plot:
    counted = review.counted
    times_s = times_around_cue(counted)
    with canvas(3.2, tidy=False) as figure:
        row = panels(figure, 1, len(review.targets), top_in=0.6, gap_in=0.55)[0]
        for axes, target in zip(row, review.targets, strict=True):
            trials = [trial for trial in counted if trial.target == target.name]
            axes.set(title=f"Asked for {short(target.name)}", xlabel="From the cue (s)")
            axes.set(xlim=(times_s[0], times_s[-1]), ylim=(max(len(trials), 1) + 0.5, 0.5))
            axes.yaxis.set_major_locator(MaxNLocator(5, integer=True, min_n_ticks=1))
            if trials:
                shown = around_cue(review, trials, gauge.column, times_s)
                extent = (times_s[0], times_s[-1], len(trials) + 0.5, 0.5)
                cmap = LinearSegmentedColormap.from_list("", list(gauge.colours.values()))
                axes.imshow(shown, cmap, vmin=gauge.lowest, vmax=1, aspect="auto", extent=extent)
                ends_s = [trial.duration_s for trial in trials]
                shades = [OUTCOMES[trial.outcome][1] for trial in trials]
                size = min(30, 900 / len(trials))
                axes.scatter(ends_s, range(1, len(trials) + 1), size, shades, edgecolors="white")
            axes.axvline(0, color=GREY, linewidth=0.8)
        row[0].set_ylabel("Trial")
        legend(figure, gauge.colours | outcome_colours(counted))
        caption = "One row for each trial, as it was shown; the dot is at the end of its cue."
        return render(figure, gauge.title, caption)


def _draw_screen(axes: Axes, targets: Iterable[Target], asked: Target) -> None:
    for target in targets:
        (x, y), (across, up) = target.centre, target.half_size
        fill = PALE if target is asked else "none"
        axes.add_patch(Rectangle((x - across, y - up), 2 * across, 2 * up, fc=fill, ec=PALE))
    axes.add_patch(Rectangle((-1, -1), 2, 2, fill=False, edgecolor=PALE))
    axes.set(xlim=(-1.04, 1.04), ylim=(-1.04, 1.04), aspect="equal")
    axes.set_axis_off()
