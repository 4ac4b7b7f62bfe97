"""Many scrolling traces at a small, steady cost.

The picture is kept. New samples scroll it and are drawn at its right edge, so that a hop costs the
same whatever the length of the window, and the subject screen keeps its frames.
"""

from collections.abc import Sequence

import numpy as np
import pyqtgraph as pg
from PyQt5.QtCore import QRectF, QSize
from PyQt5.QtGui import QColor, QPainter, QPen, QPixmap

from rolandic.app.gui import theme
from rolandic.core.signal.arrays import FloatArray

_REACH_ROWS = 1.5
"""A wild channel is cut off here, before it scribbles over the others."""


class StripChart(pg.GraphicsObject):  # type: ignore[misc]
    """A scrolling picture of traces, with x from -1 to 0, and y from 0 at the top to 1."""

    def __init__(self) -> None:
        super().__init__()
        self.picture = QPixmap()
        self._px_per_sample = self._edge_px = 0.0
        self._last: FloatArray | None = None

    def clear(self, size_px: QSize, n_samples: float) -> None:
        """Start a picture that is `n_samples` wide."""
        self.picture = QPixmap(size_px)
        self.picture.fill(QColor(theme.CARD))
        self._px_per_sample = size_px.width() / n_samples
        self._edge_px, self._last = 0.0, None
        self.update()

    def extend(self, rows: FloatArray, colours: Sequence[str], ground: str) -> None:
        """Add (samples, traces), in units of the spacing between traces."""
        width, height = self.picture.width(), self.picture.height()
        rows = np.vstack([rows[:1] if self._last is None else self._last, rows])
        x = self._edge_px + self._px_per_sample * np.arange(len(rows))
        shift = int(x[-1])
        self._edge_px, self._last = x[-1] - shift, rows[-1:]
        if self._px_per_sample < 0.5:
            x, rows = _extremes(x, rows)
        x += width - 1 - shift
        spacing = height / len(colours)
        y = spacing * (np.arange(len(colours)) + 0.5 - rows.clip(-_REACH_ROWS, _REACH_ROWS))

        self.picture.scroll(-shift, 0, self.picture.rect())
        with QPainter(self.picture) as painter:
            painter.fillRect(width - shift, 0, shift, height, QColor(ground))
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            for colour in set(colours):
                traces = y.T[[own == colour for own in colours]]
                joined = np.ones(traces.shape, dtype=bool)
                joined[:, -1] = False
                path = pg.arrayToQPath(np.tile(x, len(traces)), traces.ravel(), joined.ravel())
                painter.strokePath(path, QPen(QColor(colour), 0))  # Wider pens are far slower.
        self.update()

    def boundingRect(self) -> QRectF:
        return QRectF(-1, 0, 1, 1)

    def paint(self, painter: QPainter, *_: object) -> None:
        corner = painter.transform().map(self.boundingRect().topLeft()).toPoint()
        device = painter.device()
        size = self.picture.size() / (device.devicePixelRatioF() if device else 1.0)
        painter.resetTransform()
        painter.drawPixmap(corner.x(), corner.y(), size.width(), size.height(), self.picture)


def _extremes(x: FloatArray, rows: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Keep the ends, and the least and the most in each pixel's width, so that no spike is lost."""
    starts = np.flatnonzero(np.diff(x.astype(int), prepend=-1))
    pairs = np.stack([np.minimum.reduceat(rows, starts), np.maximum.reduceat(rows, starts)], axis=1)
    return (
        np.concatenate([x[:1], np.repeat(x[starts], 2), x[-1:]]),
        np.vstack([rows[:1], pairs.reshape(-1, rows.shape[1]), rows[-1:]]),
    )
