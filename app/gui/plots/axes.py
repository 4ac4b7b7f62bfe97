"""The look that every pyqtgraph plot shares."""

import pyqtgraph as pg
from PyQt5.QtCore import Qt

from rolandic.app.gui import theme


def new_plot() -> pg.PlotWidget:
    """Return a plot that the mouse cannot disturb."""
    plot = pg.PlotWidget(background=theme.CARD, enableMenu=False)
    plot.setMouseEnabled(x=False, y=False)
    plot.hideButtons()
    plot.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    plot.setMinimumSize(150, 80)
    plot.disableAutoRange()
    for side in ("left", "bottom"):
        axis = plot.getAxis(side)
        axis.setPen(theme.LINE)
        axis.setTextPen(theme.MUTED)
        axis.setStyle(tickFont=theme.font(11), tickLength=3, maxTickLevel=0, maxTextLevel=0)
        axis.enableAutoSIPrefix(False)
    return plot


def add_level(plot: pg.PlotWidget, level: float, colour: str = theme.FAINT) -> pg.InfiniteLine:
    """Draw a dashed level, such as zero or chance."""
    line = pg.InfiniteLine(level, 0, pg.mkPen(colour, style=Qt.PenStyle.DashLine))
    plot.addItem(line)
    return line


def set_ticks(plot: pg.PlotWidget, side: str, ticks: dict[float, str]) -> None:
    plot.getAxis(side).setTicks([list(ticks.items())])
