"""Several models' control signals and outcomes on one timeline."""

from collections.abc import Sequence

import numpy as np
import pyqtgraph as pg
from PyQt5.QtCore import Qt
from PyQt5.QtWidgets import QWidget

from rolandic.app.gui import theme
from rolandic.app.gui.plots.axes import add_level, new_plot, set_ticks
from rolandic.app.gui.widgets.controls import column
from rolandic.app.gui.wording import class_words
from rolandic.core.decoding.classes import class_positions
from rolandic.core.evaluation.replay_comparison import Contender
from rolandic.core.signal.hops import HOPS_PER_S
from rolandic.core.tasks.frame import Outcome

_LABELS_PX = 140
_LANE_PX = 24
_FIRST_SPAN_S = 60.0
_LEAST_REACH = 1.5
_SMOOTHED_HOPS = HOPS_PER_S
_SYMBOLS = {Outcome.HIT: "o", Outcome.MISS: "x", Outcome.TIMEOUT: "t"}


def colour_of(place: int) -> str:
    return theme.SERIES[place % len(theme.SERIES)]


class ContenderPlot(QWidget):
    """The control signals of a stretch, above every trial's outcome in the whole recording."""

    def __init__(self) -> None:
        super().__init__()
        self.signals, self.outcomes = new_plot(), new_plot()
        self.signals.setMouseEnabled(x=True, y=False)
        self.stretch = pg.LinearRegionItem(brush=theme.colour(theme.TEXT, 0.08), pen=theme.FAINT)
        for plot in (self.signals, self.outcomes):
            plot.getAxis("left").setWidth(_LABELS_PX)
        self.stretch.sigRegionChanged.connect(
            lambda: self.signals.setXRange(*self.stretch.getRegion(), padding=0)
        )
        self.signals.sigXRangeChanged.connect(lambda _, span_s: self.stretch.setRegion(span_s))
        self.setLayout(column((self.signals, 1), self.outcomes, gap_px=4))
        self._is_empty = True
        self.show_contenders([])

    def show_contenders(self, contenders: Sequence[Contender]) -> None:
        for plot in (self.signals, self.outcomes):
            plot.clear()
            set_ticks(plot, "left", {})
            plot.showAxis("bottom", bool(contenders))
        self.outcomes.setFixedHeight(_LANE_PX * max(len(contenders), 2) + 26)
        was_empty, self._is_empty = self._is_empty, not contenders
        if not contenders:
            return
        end_s = max(one.times_s[-1] for one in contenders)
        self._draw_targets(max(contenders, key=lambda one: len(one.summary.trials)))
        kernel = np.full(_SMOOTHED_HOPS, 1 / _SMOOTHED_HOPS)
        smoothed = [np.convolve(one.control, kernel, "same") for one in contenders]
        reach = max(np.nanpercentile(np.abs(np.concatenate([[0], *smoothed])), 99), _LEAST_REACH)
        for lane, (one, control) in enumerate(zip(contenders, smoothed, strict=True)):
            pen = pg.mkPen(colour_of(lane))
            curve = self.signals.plot(one.times_s, control, pen=pen, connect="finite")
            curve.setClipToView(True)
            self._draw_outcomes(one, -lane)
            add_level(self.outcomes, -lane, colour_of(lane)).setZValue(-1)
        metrics = self.fontMetrics()
        names = [
            metrics.elidedText(one.name, Qt.TextElideMode.ElideMiddle, _LABELS_PX - 10)
            for one in contenders
        ]
        set_ticks(self.outcomes, "left", {-lane: name for lane, name in enumerate(names)})
        self.outcomes.setRange(xRange=(0, end_s), yRange=(0.4 - len(contenders), 0.6), padding=0)
        self.outcomes.addItem(self.stretch)
        self.stretch.setBounds((0, end_s))
        self.signals.setLimits(xMin=0, xMax=end_s, minXRange=1)
        self.signals.setYRange(-reach, reach, padding=0)
        start_s = max(one.times_s[0] for one in contenders)
        if was_empty or self.stretch.getRegion()[0] < start_s - 1:
            self.stretch.setRegion((start_s, min(start_s + _FIRST_SPAN_S, end_s)))

    def _draw_targets(self, one: Contender) -> None:
        trials = one.summary.trials
        places = dict(zip(one.classes, class_positions(one.classes)[:, 0], strict=True))
        bars = pg.BarGraphItem(
            x0=[trial.onset_s for trial in trials],
            width=[trial.duration_s for trial in trials],
            height=[places.get(trial.target, 1.0) for trial in trials],
            brush=theme.colour(theme.TEXT, 0.14),
            pen=pg.mkPen(None),
        )
        self.signals.addItem(bars)
        add_level(self.signals, 0)
        ends = [max(places, key=places.__getitem__), min(places, key=places.__getitem__)]
        set_ticks(self.signals, "left", {places[name]: class_words(name) for name in ends})

    def _draw_outcomes(self, one: Contender, lane: int) -> None:
        trials = one.summary.trials
        dots = pg.ScatterPlotItem(
            x=[trial.onset_s + trial.duration_s / 2 for trial in trials],
            y=np.full(len(trials), lane),
            symbol=[_SYMBOLS.get(trial.outcome or Outcome.VOID, "s") for trial in trials],
            brush=[pg.mkBrush(theme.OUTCOME[trial.outcome]) for trial in trials],
            pen=None,
            size=11,
        )
        self.outcomes.addItem(dots)
