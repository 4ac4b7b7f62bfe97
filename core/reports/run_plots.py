"""A run's plots of performance and feedback: hits, bit rate, control, weights and cursor paths."""

from collections import Counter
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.patches import Rectangle
from matplotlib.ticker import MaxNLocator

from rolandic.core.analysis.confounds import Confound
from rolandic.core.analysis.review import RECENT_TRIALS, RunReview, WeightHistory
from rolandic.core.io.run_file.run_log import Column
from rolandic.core.reports.figures import (
    FAINT,
    GREY,
    HALF_IN,
    INK,
    PALE,
    Plot,
    canvas,
    colour,
    legend,
    panels,
    render,
    short,
)
from rolandic.core.signal.arrays import FloatArray
from rolandic.core.signal.hops import HOP_S
from rolandic.core.tasks.frame import Outcome, Target, Trial

OUTCOMES = {
    Outcome.HIT: ("Hit", colour(0)),
    Outcome.MISS: ("Miss", colour(1)),
    Outcome.TIMEOUT: ("Time-out", colour(3)),
    Outcome.VOID: ("Void", PALE),
    Outcome.PLAYED: ("Played", colour(5)),
    None: ("Only cued", colour(5)),
}
_AFTER_S = 1.5
_BEFORE_S = 1.0
_NAMED_WEIGHTS = 7
_MOST_AXES = 3
_SETTLED_TRIALS = 5
"""With fewer trials than this, a running score only jumps about."""


def outcome_colours(trials: Iterable[Trial]) -> dict[str, str]:
    present = {trial.outcome for trial in trials}
    return dict(style for outcome, style in OUTCOMES.items() if outcome in present)


def control_by_target(review: RunReview) -> Plot:
    counted = review.counted
    times_s = times_around_cue(counted)
    n_axes = min(len(review.targets[0].position), _MOST_AXES)
    names, classes = [target.name for target in review.targets], review.header.setup.task.classes
    # A class keeps the colour that its calibration's report gave it.
    shades = {
        name: colour(i) for i, name in enumerate(classes if {*names} == {*classes} else names)
    }
    with canvas(2.8, tidy=False) as figure:
        row = panels(figure, 1, n_axes, top_in=0.4, gap_in=0.7)[0]
        for axis, axes in enumerate(row):
            for name, shade in shades.items():
                if trials := [trial for trial in counted if trial.target == name]:
                    values = around_cue(review, trials, Column.CONTROL + axis, times_s)
                    control = np.ma.masked_invalid(values)
                    mean, error = control.mean(0), control.std(0) / np.ma.sqrt(control.count(0))
                    axes.plot(times_s, mean, color=shade)
                    axes.fill_between(times_s, mean - error, mean + error, fc=shade, alpha=0.18)
            axes.axhline(0, color=GREY, linewidth=0.8)
            axes.axvline(0, color=GREY, linewidth=0.8)
            axes.set(xlim=(times_s[0], times_s[-1]), xlabel="From the cue (s)")
            axes.set_ylabel("Control" if n_axes == 1 else f"Control on axis {axis + 1}")
        legend(figure, shades)
        return render(
            figure,
            "Control signal for each target",
            "The mean over trials, with its standard error. Where the lines part is how long the "
            "subject takes to gain control.",
        )


def hits_per_target(review: RunReview) -> Plot:
    trials, targets = review.summary.trials, review.targets
    counts = Counter((trial.target, trial.outcome) for trial in trials)
    with canvas(3.0, HALF_IN, tidy=False) as figure:
        axes = panels(figure, left_in=1.05, right_in=0.6, top_in=0.35)[0, 0]
        totals = np.zeros(len(targets))
        for outcome in Outcome:
            widths = [counts[target.name, outcome] for target in targets]
            axes.barh(range(len(targets)), widths, 0.6, left=totals, color=OUTCOMES[outcome][1])
            totals += widths
        for row, (target, total) in enumerate(zip(targets, totals, strict=True)):
            hits, void = counts[target.name, Outcome.HIT], counts[target.name, Outcome.VOID]
            axes.text(total + 0.02 * totals.max(), row, f"{hits}/{total - void:.0f}", va="center")
        axes.set_yticks(range(len(targets)), [short(target.name, 12) for target in targets])
        axes.set(xlabel="Trials", xlim=(0, totals.max()), ylim=(len(targets) - 0.3, -0.7))
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
        legend(figure, outcome_colours(trials))
        return render(figure, "Hits per target", "Time-outs count against it; void trials do not.")


def bit_rate(review: RunReview) -> Plot:
    running = review.running_scores()
    running = [score for score in running if score.n_trials >= _SETTLED_TRIALS] or running[-1:]
    counts = [score.n_trials for score in running]
    lines = {"So far": (INK, [score.so_far for score in running])}
    if counts[-1] > 1.5 * RECENT_TRIALS:
        lines[f"Last {RECENT_TRIALS} trials"] = (colour(5), [score.recent for score in running])
    with canvas(3.0, HALF_IN, tidy=False) as figure:
        above, below = panels(figure, 2, top_in=0.35, gap_in=0.2)[:, 0]
        for shade, scores in reversed(lines.values()):
            style = {"color": shade, "marker": "o", "markersize": 4, "markevery": [-1]}
            above.plot(counts, [score.bits_per_minute for score in scores], **style)
            below.plot(counts, [100 * (score.accuracy or 0) for score in scores], **style)
        below.axhline(100 * (review.summary.chance or 0), color=GREY, lw=0.9, linestyle="--")
        top = max(above.get_ylim()[1] * 1.1, 1)
        above.set(ylabel="Bits a minute", ylim=(-0.05 * top, top), xticks=[])
        below.set(ylabel="Hits (%)", ylim=(-5, 106), yticks=[0, 50, 100], xlabel="Scored trials")
        below.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
        legend(figure, {name: shade for name, (shade, _) in lines.items()})
        return render(
            figure,
            "Bits per minute",
            "Above: the information transfer rate, pauses between trials included. It is zero "
            "while the hits cannot be told from chance. Below: the hit rate, with chance dashed.",
        )


def trial_metrics(review: RunReview) -> Plot | None:
    """Return None if the task's trials have no metrics."""
    names = list(dict.fromkeys(name for trial in review.trials for name in trial.metrics))
    if not names:
        return None
    with canvas(2.6, tidy=False) as figure:
        axes = panels(figure, top_in=0.4)[0, 0]
        for index, name in enumerate(names):
            values = [trial.metrics.get(name, np.nan) for trial in review.trials]
            axes.plot(range(1, len(values) + 1), values, "o-", color=colour(index))
        axes.axhline(0, color=GREY, linewidth=0.8)
        axes.set(xlabel="Trial", xlim=(0.5, len(review.trials) + 0.5))
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        legend(figure, {name: colour(index) for index, name in enumerate(names)})
        return render(figure, "Each trial's metrics", "The verdict gives their means in words.")


def confound_against_control(confound: Confound) -> Plot:
    shades = {name: colour(index) for index, name in enumerate(sorted({*confound.targets}))}
    with canvas(2.8, HALF_IN, tidy=False) as figure:
        axes = panels(figure, top_in=0.35)[0, 0]
        axes.scatter(
            confound.values, confound.controls, 18, [shades[name] for name in confound.targets]
        )
        axes.set(
            xlabel=f"{short(confound.measure, 40)}, in each trial", ylabel="Control", xticks=[]
        )
        legend(figure, shades)
        return render(figure, confound.kind.capitalize(), confound.in_words)


def weight_lines(weights: WeightHistory) -> Plot:
    values = weights.values[:, :_MOST_AXES]
    # The axes take turns to name one, since each may lean on features of its own.
    ranked = np.argsort(-np.nansum(np.abs(values), axis=0), axis=1)
    heaviest = list(dict.fromkeys(ranked.T.ravel().tolist()))[:_NAMED_WEIGHTS]
    with canvas(3.0, tidy=False) as figure:
        row = panels(figure, 1, values.shape[1], left_in=0.8, right_in=2.2, gap_in=0.6)[0]
        for axis, axes in enumerate(row):
            edge = axes.get_xaxis_transform()
            axes.plot(weights.refits, [1] * len(weights.refits), "v", ms=6, c=GREY, transform=edge)
            axes.plot(np.delete(values[:, axis], heaviest, axis=1), color=PALE, linewidth=0.6)
            lines = [
                axes.plot(values[:, axis, feature], color=colour(rank))[0]
                for rank, feature in enumerate(heaviest)
            ]
            axes.axhline(0, color=GREY, linewidth=0.8)
            axes.set(xlabel="Trials", title=f"Axis {axis + 1}" if len(row) > 1 else "")
            axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
        row[0].set_ylabel("Weight")
        names = [short(weights.names[feature], 26) for feature in heaviest]
        figure.legend(lines, names, loc="center left", bbox_to_anchor=(0.785, 0.55), handlelength=1)
        refitted = (
            " At each mark along the top a newly fitted model took over, whose filters differ from "
            "those of the same name before it."
        )
        return render(
            figure,
            "Weights over trials",
            "The control that one standard deviation of each feature gives; the largest are "
            "named. Slow drift is the decoder following the subject."
            + refitted
            * bool(weights.refits),
        )


def times_around_cue(trials: list[Trial]) -> FloatArray:
    length_s = float(np.median([trial.duration_s for trial in trials]))
    return np.arange(-_BEFORE_S, length_s + _AFTER_S, HOP_S)


def around_cue(
    review: RunReview, trials: list[Trial], column: int, times_s: FloatArray
) -> FloatArray:
    """Return (trials, times) of a column of the frames, and NaN outside the run or a trial."""
    wanted_s = np.add.outer([trial.onset_s for trial in trials], times_s)
    values = np.interp(wanted_s, review.times_s, review.frames[:, column], np.nan, np.nan)
    is_own = times_s <= np.array([[trial.duration_s + _AFTER_S] for trial in trials])
    return np.where(is_own, values, np.nan)


class _Gauge(NamedTuple):
    """Feedback that is one number, from `lowest` to 1."""

    title: str
    column: Column
    lowest: float
    colours: dict[str, str]


_HAND = _Gauge("Hand poses", Column.HAND, 0, {"At rest": FAINT, "Moved": colour(6)})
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
