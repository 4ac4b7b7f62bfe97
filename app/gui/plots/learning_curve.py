"""Each run's hit rate in turn, for each task, above its chance."""

from dataclasses import dataclass
from itertools import cycle

import numpy as np
import pyqtgraph as pg
from PyQt5.QtCore import Qt

from rolandic.app.gui import theme
from rolandic.app.gui.plots.axes import new_plot, set_ticks
from rolandic.app.gui.widgets.controls import Card, ShortText, Text, panel, row
from rolandic.app.gui.wording import task_words
from rolandic.core.scoring.accuracy import p_above_chance, wilson_interval
from rolandic.core.store.store import StoredRun

_SYMBOLS = {"o": "●", "s": "■", "d": "◆", "t1": "▲", "t": "▼"}
_MAX_TICKS = 12


@dataclass(frozen=True)
class RunPoint:
    """One scored run on the learning curve."""

    task: str
    """Its title, or that of its step in a study."""
    hits: int
    n_trials: int
    chance: float

    @classmethod
    def of(cls, run: StoredRun) -> "RunPoint":
        title, score = run.study.title if run.study else task_words(run.task), run.summary
        return cls(title, score.hits, score.hits + score.misses + score.timeouts, score.chance or 0)

    @property
    def too_short(self) -> bool:
        """Not even a hit in every trial would have been above chance."""
        return p_above_chance(self.n_trials, self.n_trials, self.chance) >= 0.05


class LearningCurve(Card):
    """A plot of hit rate against run, with a line for each task."""

    def __init__(self) -> None:
        self._plot, self._about, self._keys = new_plot(), ShortText("", "small"), row()
        super().__init__("Learning curve", (self._plot, 1), self._about, tools=[panel(self._keys)])
        set_ticks(self._plot, "left", {share / 100: f"{share} %" for share in range(0, 101, 25)})
        self._plot.getAxis("left").setWidth(44)
        self.points: list[RunPoint] = []
        self.lines: dict[str, pg.PlotDataItem] = {}

    def show_runs(self, runs: list[StoredRun]) -> None:
        """A person's own runs are never mixed with simulated ones. Excluded runs are left out."""
        scored = [run for run in runs if run.summary.accuracy is not None and not run.excluded]
        simulated = all(run.simulated for run in scored)
        self.points = [RunPoint.of(run) for run in scored if run.simulated == simulated]
        self._clear()
        tasks = dict.fromkeys(point.task for point in self.points)
        for task, symbol, colour in zip(tasks, cycle(_SYMBOLS), cycle(theme.SERIES)):
            self._draw_task(task, symbol, colour)
        edges = np.arange(len(self.points) + 1).repeat(2)[1:-1] + 0.5
        dashed = pg.mkPen(theme.MUTED, style=Qt.PenStyle.DashLine)
        chances = [np.nan if point.too_short else point.chance for point in self.points]
        self._plot.plot(edges, np.repeat(chances, 2), pen=dashed, connect="finite")

        about = ["One point a run", "Bars: 95 % interval", "Dashed: chance"]
        about += ["Hollow: too short"] * any(point.too_short for point in self.points)
        about += ["Simulated"] * simulated
        self._about.say(". ".join(about) if self.points else "No scored run yet")
        count = max(len(self.points), 6)
        self._plot.setRange(xRange=(0.5, count + 0.5), yRange=(-0.05, 1.07), padding=0)
        numbers = range(1, count + 1, count // _MAX_TICKS + 1)
        set_ticks(self._plot, "bottom", {number: str(number) for number in numbers})

    def _clear(self) -> None:
        self._plot.clear()
        self.lines = {}
        while (item := self._keys.takeAt(0)) and (key := item.widget()):
            key.setParent(None)

    def _draw_task(self, task: str, symbol: str, colour: str) -> None:
        own = {n: point for n, point in enumerate(self.points, 1) if point.task == task}
        numbers, points = np.array(list(own)), own.values()
        rates = np.array([point.hits / point.n_trials for point in points])
        intervals = np.ravel([wilson_interval(point.hits, point.n_trials) for point in points])
        short = np.array([point.too_short for point in points])
        faint = pg.mkPen(theme.colour(colour, 0.35), width=2)
        self._plot.plot(numbers.repeat(2), intervals, connect="pairs", pen=faint)
        marks = {"symbol": symbol, "symbolPen": colour, "antialias": True}
        self._plot.plot(numbers[short], rates[short], pen=None, symbolBrush=theme.CARD, **marks)
        self.lines[task] = self._plot.plot(
            numbers[~short], rates[~short], pen=colour, symbolBrush=colour, **marks
        )
        key = Text(f"{_SYMBOLS[symbol]} {task}")
        key.setStyleSheet(f"color: {colour}; padding-right: 4px")
        self._keys.addWidget(key)
