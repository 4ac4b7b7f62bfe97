"""Live plots of the decoder: its control signal, and its features with their weights."""

from collections import deque

import numpy as np
from PyQt5.QtCore import QRectF, Qt
from PyQt5.QtGui import QColor, QPainter, QPaintEvent
from PyQt5.QtWidgets import QWidget

from rolandic.app.gui import theme
from rolandic.app.gui.plots.axes import add_level, new_plot, set_ticks
from rolandic.app.gui.widgets.controls import Card, Text
from rolandic.app.gui.wording import class_words
from rolandic.core.session.updates import ModelLoaded
from rolandic.core.signal.arrays import FloatArray
from rolandic.core.signal.hops import HOPS_PER_S
from rolandic.core.tasks.frame import Frame, Phase
from rolandic.core.tasks.shapes import Gauge

_SPAN_S = 16
_RANGE = 4.0
_GAUGE_ZOOM = 2.0
"""A smoothed level swings less than the control does."""
_LONGEST_GAP_S = 1.0
_ROW_PX = 16
_Z_SCORES, _PROBABILITIES = (3.0, "now, ±3 SD"), (1.0, "now, 0 to 1")
"""The value that fills a bar, and the bars' heading."""


class ControlPlot(Card):
    """A plot of the control signal's first two axes, over the target's."""

    def __init__(self) -> None:
        self._plot = new_plot()
        self._key = Text("", "muted")
        super().__init__("Control signal", (self._plot, 1), tools=[self._key])
        add_level(self._plot, 0)
        self.threshold = add_level(self._plot, 0, theme.ORANGE)
        self.threshold.hide()
        colours = theme.SERIES[:2]
        self._asked = [
            self._plot.plot(pen=None, fillLevel=0, brush=theme.colour(colour, 0.25))
            for colour in colours
        ]
        self._curves = [self._plot.plot(pen=colour, antialias=True) for colour in colours]
        self._plot.setRange(xRange=(-_SPAN_S, 0), yRange=(-_RANGE, _RANGE), padding=0)
        set_ticks(self._plot, "bottom", {-s: f"−{s} s" for s in (5, 10, 15)})
        self._rows: deque[list[float]] = deque(maxlen=_SPAN_S * HOPS_PER_S)
        self._n_axes = 1
        self._gauge: Gauge | None = None

    def load(self, model: ModelLoaded) -> None:
        self._n_axes = min(len(model.weights), 2)
        ends = ("−", "+") if len(model.classes) > 2 else map(class_words, model.classes)
        set_ticks(self._plot, "left", dict(zip((-2.5, 2.5), (e[:11] for e in ends), strict=True)))
        self._key.say("shaded: target" if self._n_axes == 1 else "blue: x, orange: y")
        for item in (self._asked[1], self._curves[1]):
            item.setVisible(self._n_axes > 1)

    def push(self, frame: Frame) -> None:
        if self._rows and not 0 <= frame.time_s - self._rows[-1][0] < _LONGEST_GAP_S:
            self._rows.clear()
        scene = frame.scene
        asked = scene.target.position if scene.target and scene.phase is Phase.FEEDBACK else (0,)
        control = [np.nan] if frame.control is None else frame.control.tolist()
        self._gauge = scene.find(Gauge)
        if self._gauge and frame.control is not None:
            control = [_GAUGE_ZOOM * self._gauge.level]
        self._rows.append([frame.time_s, *(*control, np.nan)[:2], *(*asked, 0)[:2]])

    def refresh(self) -> None:
        if not self._rows or not self.isVisible():
            return
        self.threshold.setVisible(self._gauge is not None)
        if self._gauge:
            self.threshold.setValue(np.clip(_GAUGE_ZOOM * self._gauge.threshold, -_RANGE, _RANGE))
            self._key.say("dashed orange: threshold")
        rows = np.array(self._rows)
        ago_s = rows[:, 0] - rows[-1, 0]
        for axis in range(self._n_axes):
            control = rows[:, 1 + axis].clip(-_RANGE, _RANGE)
            known = np.isfinite(control)
            self._curves[axis].setData(
                ago_s, np.nan_to_num(control), connect=known & np.roll(known, -1)
            )
            asked = rows[:, 3 + axis] * _RANGE
            changes = np.diff(asked, prepend=np.nan, append=np.nan) != 0
            corners = changes[:-1] | changes[1:]
            self._asked[axis].setData(ago_s[corners], asked[corners])


class FeatureBars(QWidget):
    """Two bars for each of the most heavily weighted features: its weight, and its value now."""

    def __init__(self) -> None:
        super().__init__()
        self.setMinimumSize(170, 80)
        self._names: tuple[str, ...] = ()
        self._weights = np.zeros(0)
        self._values: FloatArray | None = None
        self._full, self._heading = _Z_SCORES

    def load(self, model: ModelLoaded) -> None:
        self._names, self._values = model.feature_names, None
        self._full, self._heading = _PROBABILITIES if model.probabilities else _Z_SCORES
        self._set_weights(model.weights)

    def push(self, frame: Frame) -> None:
        if frame.weights is not None and frame.weights.shape[1] == len(self._names):
            self._set_weights(frame.weights)
        fits = frame.features is not None and len(frame.features) == len(self._names)
        self._values = frame.features if fits else None

    def paintEvent(self, event: QPaintEvent | None) -> None:
        if not self._names:
            return
        heaviest = np.argsort(-np.abs(self._weights))[: self.height() // _ROW_PX - 1]
        row_px = min((self.height() - _ROW_PX) / len(heaviest), 1.6 * _ROW_PX)
        largest = float(np.abs(self._weights).max()) or 1.0
        with QPainter(self) as painter:
            painter.setFont(theme.font(11))
            painter.setPen(QColor(theme.MUTED))
            metrics = painter.fontMetrics()
            widest = max(metrics.horizontalAdvance(self._names[i]) for i in heaviest)
            name_px = min(widest + 8, self.width() // 2)
            half = (self.width() - name_px) / 4
            columns = {"weight": name_px + half, self._heading: name_px + 3 * half}
            for heading, x in columns.items():
                head = QRectF(x - half, 0, 2 * half, _ROW_PX - 2)
                painter.drawText(head, Qt.AlignmentFlag.AlignCenter, heading)
                line = QRectF(x, _ROW_PX, 1, row_px * len(heaviest))
                painter.fillRect(line, QColor(theme.LINE))
            for place, index in enumerate(heaviest):
                top = _ROW_PX + place * row_px
                name = metrics.elidedText(self._names[index], Qt.TextElideMode.ElideRight, name_px)
                painter.drawText(
                    QRectF(0, top, name_px, row_px), Qt.AlignmentFlag.AlignVCenter, name
                )
                value = 0.0 if self._values is None else self._values[index] / self._full
                shares = self._weights[index] / largest, min(max(value, -1), 1)
                for x, share, colour in zip(columns.values(), shares, theme.SERIES, strict=False):
                    bar = QRectF(x, top + 0.22 * row_px, share * (half - 4), 0.56 * row_px)
                    painter.fillRect(bar.normalized(), QColor(colour))

    def _set_weights(self, weights: FloatArray) -> None:
        """Keep each feature's weight on the axis where it matters most."""
        self._weights = np.take_along_axis(weights, np.abs(weights).argmax(axis=0)[None], 0)[0]
