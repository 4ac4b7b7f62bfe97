"""A run's plots against time: signal quality, faults, the control signal, latency."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, NullLocator

from rolandic.core.analysis.review import RunReview, Span
from rolandic.core.io.run_file.run_log import Column
from rolandic.core.reports.figures import (
    FAINT,
    GREY,
    INK,
    Plot,
    canvas,
    colour,
    legend,
    panels,
    render,
    short,
)
from rolandic.core.reports.run_plots import OUTCOMES, outcome_colours
from rolandic.core.signal.arrays import FloatArray
from rolandic.core.signal.hops import HOPS_PER_S
from rolandic.core.signal.inputs import Break, Gap
from rolandic.core.signal.quality import Quality

_QUALITIES = {
    Quality.MAINS: ("Mains", "#f0e442"),
    Quality.NOISY: ("Noisy", colour(4)),
    Quality.FLAT: ("Flat", GREY),
    Quality.RAILED: ("Railed", colour(6)),
    Quality.INVALID: ("Invalid", INK),
}
_GOOD = "#bfe6da"
_MOST_CHANNELS = 12
_BINS = 400
_THINNEST = 1 / 600
"""Of the run's length: a shorter event is widened so that it can be seen."""
_LEFT_IN = 1.3
_SHORTEST_MS = 0.01


class _Row(NamedTuple):
    name: str
    background: str
    marks: list[tuple[Span, str]]
    """Each with its colour."""


def timeline(review: RunReview) -> Plot:
    poor = review.poor_channels()
    rows = _event_rows(review) + _channel_rows(poor, len(review.header.info.signal_labels))
    thinnest_s = _THINNEST * review.summary.duration_s
    with canvas(0.95 + 0.27 * len(rows), tidy=False) as figure:
        axes = panels(figure, top_in=0.4, left_in=_LEFT_IN)[0, 0]
        unit_s = _clock(axes, review)
        for y, row in enumerate(rows):
            marks = [(Span(0, review.summary.duration_s), row.background), *row.marks]
            bars = [(a / unit_s, max(b - a, thinnest_s) / unit_s) for (a, b), _ in marks]
            axes.broken_barh(bars, (y - 0.38, 0.76), facecolors=[shade for _, shade in marks])
        axes.set_yticks(range(len(rows)), [row.name for row in rows])
        axes.set_ylim(len(rows) - 0.5, -0.5)
        axes.spines["left"].set_visible(False)
        axes.tick_params(axis="y", length=0)
        seen = {quality for spans in poor.values() for _, quality in spans}
        qualities = dict(style for quality, style in _QUALITIES.items() if quality in seen)
        legend(figure, outcome_colours(review.trials) | {"Good": _GOOD} | qualities)
        return render(
            figure,
            "Signal quality and faults",
            "A fault stops play until it clears. Samples are lost in a gap, which is bridged if it "
            "is short, or at a break. A channel has a row of its own if it was ever not good.",
        )


def control_trace(review: RunReview) -> Plot | None:
    """Return None if there was no decoder."""
    controls = review.frames[:, Column.CONTROL :]
    if not np.isfinite(controls).any():
        return None
    with canvas(2.6, tidy=False) as figure:
        axes = panels(figure, top_in=0.4, left_in=_LEFT_IN)[0, 0]
        axes.plot(review.times_s / _clock(axes, review), controls, linewidth=0.7)
        axes.axhline(0, color=GREY, linewidth=0.8)
        axes.set_ylabel("Control")
        if controls.shape[1] > 1:
            legend(figure, {f"Axis {axis + 1}": colour(axis) for axis in range(controls.shape[1])})
        return render(figure, "Control signal", "It breaks off where the signal was unfit.")


def latency(review: RunReview) -> Plot | None:
    """Return None if none was recorded."""
    delays = {
        "To the frame": (review.times_s, review.frames[:, Column.LATENCY_MS]),
        "To the screen": (review.drawn[:, 0], review.drawn[:, 1]),
    }
    delays = {name: pair for name, pair in delays.items() if np.isfinite(pair[1]).any()}
    if not delays:
        return None
    with canvas(0.9 + 1.4 * len(delays), tidy=False) as figure:
        column = panels(figure, len(delays), top_in=0.4, gap_in=0.55, left_in=_LEFT_IN)[:, 0]
        for axes, (name, (times_s, delays_ms)) in zip(column, delays.items(), strict=True):
            known = np.isfinite(delays_ms)
            middles_s, medians, longest = _binned(times_s[known], delays_ms[known])
            times = middles_s / _clock(axes, review)
            axes.plot(times, longest, ".", color=colour(5), markersize=4)
            axes.plot(times, medians, color=INK, linewidth=1)
            axes.axhline(1000 / HOPS_PER_S, color=colour(1), linewidth=0.9, linestyle="--")
            limits_ms = np.clip(medians.min() / 2, _SHORTEST_MS, 8), max(2 * longest.max(), 120)
            axes.set(ylabel=f"{name} (ms)", yscale="log", ylim=limits_ms)
            axes.yaxis.set(major_locator=LogLocator(numticks=8), minor_locator=NullLocator())
            axes.yaxis.set_major_formatter("{x:g}")
        legend(figure, {"Median": INK, "Longest": colour(5), "The next hop is due": colour(1)})
        return render(
            figure,
            "Latency",
            "From the arrival of a hop's last sample, in each short stretch of the run. It leaves "
            "out the delays of the amplifier, the feature's window and the monitor.",
        )


def _event_rows(review: RunReview) -> list[_Row]:
    trials = [
        (Span(t.onset_s, t.onset_s + t.duration_s), OUTCOMES[t.outcome][1]) for t in review.trials
    ]
    faults = [(span, INK) for span, _ in review.faults()]
    lost = [(Span(at_s, at_s), INK) for at_s, event in review.log if isinstance(event, Gap | Break)]
    alerts = [(Span(alert.time_s, alert.time_s), colour(1)) for alert in review.summary.alerts]
    return [
        *([_Row("Trials", "white", trials)] if trials else []),
        _Row("Alerts" if alerts else "No alert", FAINT, alerts),
        _Row("Faults" if faults else "No fault", FAINT, faults),
        _Row("Lost samples" if lost else "No sample lost", FAINT, lost),
    ]


def _channel_rows(poor: dict[str, list[tuple[Span, Quality]]], n_channels: int) -> list[_Row]:
    def row(name: str, labels: Sequence[str]) -> _Row:
        marks = [(span, _QUALITIES[q][1]) for label in labels for span, q in poor[label]]
        return _Row(name, _GOOD, marks)

    labels = list(poor)
    own = labels if len(labels) <= _MOST_CHANNELS + 1 else labels[:_MOST_CHANNELS]
    rows = [row(short(label, 15), [label]) for label in own]
    if others := n_channels - len(own):
        name = f"The other {others}" if own else "All channels"
        rows.append(row(name, labels[len(own) :]))
    return rows


def _clock(axes: Axes, review: RunReview) -> float:
    """Make the x axis the run's length, and return the seconds in its unit."""
    duration_s = review.summary.duration_s
    unit, unit_s = ("min", 60.0) if duration_s > 600 else ("s", 1.0)
    axes.set(xlim=(0, duration_s / unit_s), xlabel=f"Time ({unit})")
    return unit_s


def _binned(times_s: FloatArray, values: FloatArray) -> FloatArray:
    """Return the middle, median and largest value of each bin. One slow hop in an hour shows."""
    bins = np.array_split(np.arange(len(values)), int(np.clip(len(values) // 10, 1, _BINS)))
    return np.transpose([(times_s[i].mean(), np.median(values[i]), values[i].max()) for i in bins])
