"""The live plot of the decoder's control signal."""

from collections import deque

import numpy as np

from rolandic.app.gui import theme
from rolandic.app.gui.plots.axes import add_level, new_plot, set_ticks
from rolandic.app.gui.widgets.controls import Card, Text
from rolandic.app.gui.wording import class_words
from rolandic.core.session.live.panels import SPAN_S
from rolandic.core.session.updates import ModelLoaded
from rolandic.core.signal.hops import HOPS_PER_S
from rolandic.core.tasks.frame import Frame, Phase
from rolandic.core.tasks.shapes import Gauge

_RANGE = 4.0
_GAUGE_ZOOM = 2.0
"""A smoothed level swings less than the control does."""
_LONGEST_GAP_S = 1.0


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
        self._plot.setRange(xRange=(-SPAN_S, 0), yRange=(-_RANGE, _RANGE), padding=0)
        set_ticks(self._plot, "bottom", {-s: f"−{s} s" for s in (5, 10, 15)})
        self._rows: deque[list[float]] = deque(maxlen=SPAN_S * HOPS_PER_S)
        self._n_axes = 1
        self._gauge: Gauge | None = None

    def load(self, model: ModelLoaded) -> None:
        self._n_axes = min(model.n_axes, 2)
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
