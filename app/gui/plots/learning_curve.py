"""Each run's hit rate in turn, for each task, above its chance."""

from itertools import cycle

import pyqtgraph as pg
from PyQt5.QtCore import Qt

from rolandic.app.gui import theme
from rolandic.app.gui.plots.axes import new_plot, set_ticks
from rolandic.app.gui.widgets.controls import Card, Text, panel, row
from rolandic.app.gui.wording import task_words
from rolandic.core.store.store import StoredRun

_SYMBOLS = {"o": "●", "s": "■", "d": "◆", "t1": "▲", "t": "▼"}
_MOST_TICKS = 12


class LearningCurve(Card):
    """A plot of hit rate against run, with a line for each task."""

    def __init__(self) -> None:
        self._plot, self._about, self._keys = new_plot("run"), Text("", "muted"), row()
        super().__init__("Learning curve", (self._plot, 1), tools=(panel(self._keys), self._about))
        set_ticks(self._plot, "left", {share / 100: f"{share} %" for share in range(0, 101, 25)})
        self._plot.getAxis("left").setWidth(44)
        self.points: list[tuple[str, float, float]] = []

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
        self._plot.clear()
        while (item := self._keys.takeAt(0)) and (key := item.widget()):
            key.setParent(None)
        tasks = dict.fromkeys(task for task, _, _ in self.points)
        for task, symbol, colour in zip(tasks, cycle(_SYMBOLS), cycle(theme.SERIES)):
            own = [(number, accuracy) for number, (kind, accuracy, _) in numbered if kind == task]
            marks = {"symbol": symbol, "symbolBrush": colour, "symbolPen": None}
            self._plot.plot(*zip(*own, strict=True), pen=colour, antialias=True, **marks)
            self._keys.addWidget(key := Text(f"{_SYMBOLS[symbol]} {task_words(task)}"))
            key.setStyleSheet(f"color: {colour}; padding-right: 4px")
        stairs = [(n + side, chance) for n, (_, _, chance) in numbered for side in (-0.5, 0.5)]
        dashed = pg.mkPen(theme.MUTED, style=Qt.PenStyle.DashLine)
        self._plot.plot([x for x, _ in stairs], [y for _, y in stairs], pen=dashed)
        about = "Dashed: chance" + (". Simulated runs" if simulated else "")
        self._about.say(about if numbered else "No scored run yet")
        count = max(len(numbered), 6)
        self._plot.setRange(xRange=(0.5, count + 0.5), yRange=(-0.05, 1.07), padding=0)
        numbers = range(1, count + 1, count // _MOST_TICKS + 1)
        set_ticks(self._plot, "bottom", {number: str(number) for number in numbers})
