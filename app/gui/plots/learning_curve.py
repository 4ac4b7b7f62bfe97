"""Each run's hit rate in turn, for each task, above its chance."""

import pyqtgraph as pg
from PyQt5.QtCore import Qt

from rolandic.app.gui import theme
from rolandic.app.gui.plots.axes import new_plot, set_ticks
from rolandic.app.gui.widgets.controls import Card, Text
from rolandic.app.gui.wording import TASKS
from rolandic.core.store.store import StoredRun
from rolandic.core.tasks.frame import TaskKind

_SYMBOLS = {TaskKind.CURSOR: "o", TaskKind.HAND: "s", TaskKind.CENTRE_OUT: "d"}
_MOST_TICKS = 12


class LearningCurve(Card):
    """A plot of hit rate against run, with a line for each task."""

    def __init__(self) -> None:
        self._plot = new_plot("run")
        self._keys = {
            task: Text(f"{sign} {TASKS[task]}") for task, sign in zip(_SYMBOLS, "●■◆", strict=True)
        }
        self._about = Text("", "muted")
        super().__init__(
            "Learning curve", (self._plot, 1), tools=(*self._keys.values(), self._about)
        )
        self._chance = self._plot.plot(pen=pg.mkPen(theme.MUTED, style=Qt.PenStyle.DashLine))
        self._curves = {}
        for (task, symbol), colour in zip(_SYMBOLS.items(), theme.SERIES, strict=False):
            self._keys[task].setStyleSheet(f"color: {colour}; padding-right: 8px")
            self._curves[task] = self._plot.plot(
                pen=colour, symbol=symbol, symbolBrush=colour, symbolPen=None, antialias=True
            )
        set_ticks(self._plot, "left", {share / 100: f"{share} %" for share in range(0, 101, 25)})
        self._plot.getAxis("left").setWidth(44)
        self.points: list[tuple[TaskKind, float, float]] = []

    def show_runs(self, runs: list[StoredRun]) -> None:
        """A person's own runs are never mixed with simulated ones."""
        scored = [(run, run.summary) for run in runs if run.summary]
        scored = [(run, summary) for run, summary in scored if summary.accuracy is not None]
        simulated = all(run.simulated for run, _ in scored)
        self.points = [
            (run.task, summary.accuracy or 0.0, summary.chance or 0.0)
            for run, summary in scored
            if run.simulated == simulated
        ]
        numbered = list(enumerate(self.points, 1))
        for task, curve in self._curves.items():
            own = [(number, accuracy) for number, (kind, accuracy, _) in numbered if kind is task]
            curve.setData([x for x, _ in own], [y for _, y in own])
            self._keys[task].setVisible(bool(own))
        stairs = [(n + side, chance) for n, (_, _, chance) in numbered for side in (-0.5, 0.5)]
        self._chance.setData([x for x, _ in stairs], [y for _, y in stairs])
        about = "Dashed: chance" + (". Simulated runs" if simulated else "")
        self._about.say(about if numbered else "No scored run yet")
        count = max(len(numbered), 6)
        self._plot.setRange(xRange=(0.5, count + 0.5), yRange=(-0.05, 1.07), padding=0)
        numbers = range(1, count + 1, count // _MOST_TICKS + 1)
        set_ticks(self._plot, "bottom", {number: str(number) for number in numbers})
