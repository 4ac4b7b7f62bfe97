"""The features that weigh most: each one's weight, and its value now."""

import numpy as np
from PyQt5.QtCore import QRectF, Qt
from PyQt5.QtGui import QColor, QPainter, QPaintEvent
from PyQt5.QtWidgets import QWidget

from rolandic.app.gui import theme
from rolandic.core.session.updates import ModelLoaded
from rolandic.core.signal.arrays import FloatArray
from rolandic.core.tasks.frame import Frame

_ROW_PX = 16
_REACH_SD = 3.0


class FeatureBars(QWidget):
    """Two bars for each of the heaviest features: its weight, and its z-score now."""

    def __init__(self) -> None:
        super().__init__()
        self.setMinimumSize(170, 80)
        self._names: tuple[str, ...] = ()
        self._weights = np.zeros(0)
        self._values: FloatArray | None = None

    def load(self, model: ModelLoaded) -> None:
        self._names, self._values = model.feature_names, None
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
            columns = {"weight": name_px + half, f"now, ±{_REACH_SD:g} SD": name_px + 3 * half}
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
                value = 0.0 if self._values is None else self._values[index] / _REACH_SD
                shares = self._weights[index] / largest, min(max(value, -1), 1)
                for x, share, colour in zip(columns.values(), shares, theme.SERIES, strict=False):
                    bar = QRectF(x, top + 0.22 * row_px, share * (half - 4), 0.56 * row_px)
                    painter.fillRect(bar.normalized(), QColor(colour))

    def _set_weights(self, weights: FloatArray) -> None:
        """Keep each feature's weight on the axis where it matters most."""
        self._weights = np.take_along_axis(weights, np.abs(weights).argmax(axis=0)[None], 0)[0]
