"""The scrolling signal, with its scale, filter and choice of channels."""

import math
import re
from collections import deque
from collections.abc import Iterable
from itertools import groupby

import numpy as np
from PyQt5.QtCore import QSize, QTimer
from PyQt5.QtGui import QShowEvent

from rolandic.app.gui import theme
from rolandic.app.gui.plots.axes import new_plot, set_ticks
from rolandic.app.gui.plots.display_filter import Band, BodyTraces, DisplayFilter
from rolandic.app.gui.plots.strip_chart import StripChart
from rolandic.app.gui.widgets.controls import Card, Choice, set_tip
from rolandic.core.session.updates import Tick
from rolandic.core.signal.arrays import FloatArray
from rolandic.core.signal.hops import HOPS_PER_S
from rolandic.core.signal.quality import Quality
from rolandic.core.signal.stream import StreamInfo
from rolandic.core.tasks.frame import Phase

_SPAN_S = 8
_MOST_TRACES = 64
_SCALES_UV = (10, 25, 50, 100, 200, 500, 2000, 10_000)
_USUAL_UV = 100
_JUDGED_HOPS = 2 * HOPS_PER_S
_PAGE = 16
_LABEL_PX = 13
_TRACE_COLOURS = ("#8ecdf2", "#b9c5d6")
_IN_TRIAL = "#1f2a3a"
_LANDMARKS = ("C3", "Cz", "C4")
_OUTWARD = "\u2003" * 2
"""Moves a label to the left of the one that it would overlap."""
_MOTOR = re.compile(r"(FC|C|CP)(z|[1-4])")
_BANDS: dict[str, Band | None] = {
    "1–40 Hz": (1, 40),
    "8–30 Hz": (8, 30),
    "8–13 Hz": (8, 13),
    "Above 1 Hz": (1, math.inf),
    "Unfiltered": None,
}


class Traces(Card):
    """A card with the last seconds of each chosen channel."""

    def __init__(self, *, compact: bool = False) -> None:
        """If `compact`, a large cap starts with only its motor electrodes, or its first ones."""
        self.channels: Choice[tuple[int, ...]] = Choice([("All", ())])
        self.band = Choice(_BANDS.items())
        self.scale = Choice((f"{uv} µV", uv) for uv in _SCALES_UV)
        self.scale.choose(_USUAL_UV)
        set_tip(self.channels, "The channels to show")
        set_tip(self.band, "The filter for this picture. The recording stays unfiltered.")
        set_tip(self.scale, "The distance from one trace to the next")
        self._plot = new_plot()
        super().__init__("Signal", (self._plot, 1), tools=(self.channels, self.band, self.scale))

        self.chart = StripChart()
        self._plot.addItem(self.chart)
        self._plot.invertY()
        self._plot.setRange(xRange=(-1, 0), yRange=(0, 1), padding=0)
        self._plot.getAxis("left").setWidth(48)
        self._plot.getAxis("left").setStyle(hideOverlappingLabels=False, tickLength=0)
        seconds = range(1, _SPAN_S, 2)
        set_ticks(self._plot, "bottom", {-s / _SPAN_S: f"−{s} s" for s in seconds})
        set_ticks(self._plot, "left", {})

        self._compact = compact
        self._info: StreamInfo | None = None
        self.body: BodyTraces
        self._history: deque[Tick] = deque(maxlen=_SPAN_S * HOPS_PER_S)
        self._undrawn = 0
        self._stale = True
        self._scaled = self._scaled_by_hand = False
        self._filter = DisplayFilter(None, 1)
        self._drawn_hop = -1
        self._drawing = QTimer(self)
        self._drawing.setSingleShot(True)
        self._drawing.timeout.connect(self._draw)
        for choice in (self.channels, self.band, self.scale):
            choice.on_change(self._redraw)
        self.scale.activated.connect(self._keep_scale)
        self._plot.getViewBox().sigResized.connect(self._redraw)

    def begin(self, info: StreamInfo) -> None:
        if self._info is None or self._info.signal_labels != info.signal_labels:
            groups = dict(_groups(info.signal_labels))
            self.channels.offer(groups.items())
            if self._compact and len(info.signal_labels) > _PAGE:
                self.channels.choose(next(g for name, g in groups.items() if "All" not in name))
            else:
                self.channels.setCurrentIndex(0)
        self.body = BodyTraces(info)
        self._info, self._scaled = info, self._scaled_by_hand
        self.clear()

    def clear(self) -> None:
        self._history.clear()
        self._redraw()

    def push(self, tick: Tick) -> None:
        if not len(tick.samples_uv):
            return
        if (
            self._history
            and not 0 < tick.frame.hop - self._history[-1].frame.hop < _SPAN_S * HOPS_PER_S
        ):
            self.clear()
        self._history.append(tick)
        self._undrawn += 1
        if self._info and not self._scaled and len(self._history) == _JUDGED_HOPS:
            self._fit_scale(self._info.rate_hz)
        if tick.body is not None and len(self._history) == _JUDGED_HOPS:
            self.body.fit_scales(_body_of(self._history))
            self._redraw()
        if not self._drawing.isActive():
            self._drawing.start(8)  # The subject screen is painted first.

    def showEvent(self, event: QShowEvent | None) -> None:
        self._redraw()

    def _keep_scale(self) -> None:
        self._scaled = self._scaled_by_hand = True

    def _fit_scale(self, rate_hz: float) -> None:
        """Widen the scale, once, for a signal whose traces would run into each other."""
        self._scaled = True
        samples_uv = np.vstack([tick.samples_uv for tick in self._history])
        spread_uv = np.median(DisplayFilter(self.band.value, rate_hz).push(samples_uv).std(axis=0))
        roomy = (uv for uv in _SCALES_UV if uv >= max(_USUAL_UV, 5 * spread_uv))
        self.scale.choose(next(roomy, _SCALES_UV[-1]))

    def _redraw(self) -> None:
        self._stale = True
        self._drawing.start(30)

    def _draw(self) -> None:
        if self._info is None or not self.isVisible():
            return
        if self._stale or self._undrawn > len(self._history):
            self._start_picture(self._info)
        ticks = list(self._history)[len(self._history) - self._undrawn :]
        self._undrawn = 0
        shown = list(self.channels.value)
        # Consecutive hops that look alike are drawn in one go.
        for (offset, quality, ground), run in groupby(
            enumerate(ticks), lambda pair: _appearance(*pair)
        ):
            first, *others = run
            if offset + first[0] != self._drawn_hop + 1:
                self._filter = DisplayFilter(self.band.value, self._info.rate_hz)
                self.body.restart()
            samples_uv = np.vstack([tick.samples_uv[:, shown] for _, tick in (first, *others)])
            self._drawn_hop = offset + first[0] + len(others)
            colours = [
                theme.QUALITY[quality[i]]
                if quality and quality[i] != Quality.GOOD
                else _TRACE_COLOURS[n % 2]
                for n, i in enumerate(shown)
            ]
            rows = self._filter.push(samples_uv) / self.scale.value
            if self.body.labels:
                body = _body_of(tick for _, tick in (first, *others))
                rows = np.hstack([rows, self.body.push(body)])
            self.chart.extend(rows, colours + [theme.GREEN] * len(self.body.labels), ground)

    def _start_picture(self, info: StreamInfo) -> None:
        self._stale, self._undrawn, self._drawn_hop = False, len(self._history), -1
        size = self._plot.getViewBox().size()
        size_px = (size * self.devicePixelRatioF()).toSize().expandedTo(QSize(1, 1))
        self.chart.clear(size_px, _SPAN_S * info.rate_hz)
        labels = [info.signal_labels[i][:7] for i in self.channels.value]
        labels += (body := [label[:7] for label in self.body.labels])
        stride = math.ceil(_LABEL_PX * len(labels) / max(size.height(), 1))
        rows = labelled_rows(labels, stride, (*_LANDMARKS, *body))
        set_ticks(self._plot, "left", {(n + 0.5) / len(labels): words for n, words in rows.items()})


def labelled_rows(labels: list[str], stride: int, first: tuple[str, ...]) -> dict[int, str]:
    """Return the rows to name, where a name is `stride` rows high. Those in `first` always are."""
    rows: dict[int, str] = {}
    outer = False
    for row, label in enumerate(labels):
        if label in first:
            outer = not outer and any(row - other < stride for other in rows)
            rows[row] = label + _OUTWARD * outer
    for row in range(stride // 2, len(labels)):
        if all(abs(row - other) >= stride for other in rows):
            rows[row] = labels[row]
    return rows


def _body_of(ticks: Iterable[Tick]) -> FloatArray:
    return np.vstack([tick.body for tick in ticks if tick.body is not None])


def _appearance(index: int, tick: Tick) -> tuple[int, tuple[Quality, ...], str]:
    scene = tick.frame.scene
    in_trial = scene.target and scene.phase in (Phase.CUE, Phase.FEEDBACK)
    return tick.frame.hop - index, tick.frame.quality, _IN_TRIAL if in_trial else theme.CARD


def _groups(labels: tuple[str, ...]) -> Iterable[tuple[str, tuple[int, ...]]]:
    every = tuple(range(len(labels)))
    if len(labels) <= _MOST_TRACES:
        yield f"All {len(labels)}", every
    motor = tuple(i for i in every if _MOTOR.fullmatch(labels[i]))
    if motor and motor != every:
        yield "Motor", motor
    if len(labels) > _PAGE:
        size = _PAGE if len(labels) <= _MOST_TRACES else 2 * _PAGE
        for start in range(0, len(labels), size):
            page = every[start : start + size]
            yield f"{page[0] + 1}–{page[-1] + 1}", page
