"""The head from above, with each electrode coloured by its quality."""

import math
from collections import Counter

import numpy as np
from PyQt5.QtCore import QLineF, QPointF, QRectF, Qt, pyqtSignal
from PyQt5.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent, QPen, QPolygonF
from PyQt5.QtWidgets import QWidget

from rolandic.app.gui import theme
from rolandic.app.gui.widgets.controls import set_tip
from rolandic.core.rig.signal_check import EXCLUDED
from rolandic.core.signal.quality import Quality
from rolandic.core.tasks.shapes import Point

_LEGEND_PX = 92


class ElectrodeLayout:
    """The electrodes on a head, or in rows if their places are unknown, as on an ECoG grid."""

    def __init__(self, labels: tuple[str, ...], positions: dict[str, Point]) -> None:
        self.on_head = len(positions) >= 0.75 * len(labels)
        self.places = dict(positions) if self.on_head else {}
        others = [label for label in labels if label not in self.places]
        columns = 10 if self.on_head or len(others) == 60 else math.ceil(len(others) ** 0.5)
        top = -1.3 if self.on_head else (math.ceil(len(others) / columns) - 1) / columns
        for index, label in enumerate(others):
            line, place = divmod(index, columns)
            self.places[label] = (2 * place + 1) / columns - 1, top - 2 * line / columns
        points = np.array(list(self.places.values()) or [(0, 0)])
        gaps = np.linalg.norm(points - points[:, None], axis=-1) + np.eye(len(points))
        self.radius = min(max(0.5 * float(np.quantile(gaps.min(axis=0), 0.15)), 0.025), 0.15)
        self.extent = max(float(np.abs(points).max()) + self.radius, 1.12 * self.on_head)


class HeadMap(QWidget):
    """A cap's electrodes, with their quality, impedance and swaps."""

    clicked = pyqtSignal(str)

    def __init__(self, *, legend: bool = True) -> None:
        super().__init__()
        self._legend_px = _LEGEND_PX if legend else 0
        self.setMouseTracking(True)
        self.setMinimumSize(190, 100)
        self.quality: dict[str, str] = {}
        """The state of each electrode that has been judged."""
        self.swaps: list[tuple[str, ...]] = []
        self.impedance_kohm: dict[str, float | None] = {}
        self.electrodes = ElectrodeLayout((), {})

    def begin(self, labels: tuple[str, ...], positions: dict[str, Point]) -> None:
        self.quality, self.swaps = {}, []
        self.electrodes = ElectrodeLayout(labels, positions)
        self.update()

    def show_states(self, states: dict[str, str]) -> None:
        if states != self.quality:
            self.quality = states
            self.update()

    def show_swaps(self, swaps: list[tuple[str, ...]]) -> None:
        self.swaps = swaps
        self.update()

    def paintEvent(self, event: QPaintEvent | None) -> None:
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            if self.electrodes.on_head:
                paint_head(painter, self._at((0, 0)), self._scale)
            if not self.electrodes.places:
                painter.setPen(QColor(theme.FAINT))
                box = QRectF(self._at((-1, 1)), self._at((1, -1)))
                painter.drawText(box, Qt.AlignmentFlag.AlignCenter, "The electrodes\nshow here")
            radius, least_letters = (
                self.electrodes.radius * self._scale,
                4.2 if self.impedance_kohm else 3.4,
            )
            self._paint_swaps(painter, radius)
            for label, place in self.electrodes.places.items():
                centre = self._at(place)
                _paint_mark(painter, centre, radius, state := self.quality.get(label))
                if radius >= 8:
                    painter.setFont(
                        theme.font(min(2.9 * radius / max(len(label), least_letters), 13))
                    )
                    painter.setPen(
                        QColor(theme.TEXT if state in (None, EXCLUDED) else theme.BACKDROP)
                    )
                    box = QRectF(centre.x() - radius, centre.y() - radius, 2 * radius, 2 * radius)
                    painter.drawText(
                        box, Qt.AlignmentFlag.AlignCenter, label + self._kohm(label, "\n{}")
                    )
            painter.setFont(theme.font(12))
            if self.impedance_kohm:
                painter.setPen(QColor(theme.MUTED))
                painter.drawText(QPointF(0, 14), "Numbers: kΩ")
            counts = Counter(self.quality.values())
            for line, quality in enumerate(sorted(counts, key=lambda q: q != Quality.GOOD)):
                start = QPointF(self.width() - _LEGEND_PX + 14, 10 + 19 * line)
                _paint_mark(painter, start, 5, quality)
                painter.setPen(QColor(theme.MUTED))
                painter.drawText(start + QPointF(11, 4), f"{counts[quality]} {quality}")

    def mouseMoveEvent(self, event: QMouseEvent | None) -> None:
        label = self._under(event) or ""
        quality = self.quality.get(label, "not judged yet") + self._kohm(label, ", {} kΩ")
        set_tip(self, f"{label}: {quality}" if label else "")

    def mousePressEvent(self, event: QMouseEvent | None) -> None:
        if label := self._under(event):
            self.clicked.emit(label)

    @property
    def _scale(self) -> float:
        # A round head leaves a corner for part of the legend, and a grid does not.
        legend_px = self._legend_px * (0.6 if self.electrodes.on_head else 1.0)
        return (min(self.width() - legend_px, self.height()) / 2 - 2) / self.electrodes.extent

    def _kohm(self, label: str, template: str) -> str:
        if label not in self.impedance_kohm:
            return ""
        kohm = self.impedance_kohm[label]
        return template.format("?" if kohm is None else f"{kohm:.0f}")

    def _at(self, place: Point) -> QPointF:
        reach = self.electrodes.extent * self._scale
        middle = max(min(self.width() / 2, self.width() - self._legend_px - reach), reach + 2)
        return QPointF(middle + place[0] * self._scale, self.height() / 2 - place[1] * self._scale)

    def _under(self, event: QMouseEvent | None) -> str | None:
        reach = self.electrodes.radius * self._scale + 2
        for label, place in self.electrodes.places.items():
            if event and QLineF(self._at(place), event.localPos()).length() <= reach:
                return label
        return None

    def _paint_swaps(self, painter: QPainter, radius: float) -> None:
        """Ring the two electrodes of each swap, and join them."""
        painter.setPen(QPen(QColor(theme.RED), 3))
        painter.setBrush(QColor(theme.RED))
        for pair in self.swaps:
            ends = [
                self._at(self.electrodes.places[label])
                for label in pair
                if label in self.electrodes.places
            ]
            painter.drawPolyline(QPolygonF(ends))
            for end in ends:
                painter.drawEllipse(end, radius + 3, radius + 3)


def paint_head(painter: QPainter, centre: QPointF, radius: float) -> None:
    painter.setPen(QPen(QColor(theme.FAINT), 0))
    painter.setBrush(QColor(theme.WINDOW))
    nose = (-0.13, 0.98), (0.0, 1.12), (0.13, 0.98)
    painter.drawPolygon(QPolygonF([centre + QPointF(x, -y) * radius for x, y in nose]))
    for side in (-1, 1):
        painter.drawEllipse(centre + QPointF(side * radius, 0), 0.08 * radius, 0.19 * radius)
    painter.drawEllipse(centre, radius, radius)


def _paint_mark(painter: QPainter, centre: QPointF, radius: float, quality: str | None) -> None:
    """A faulty electrode is square and an excluded one crossed, so colour is not the only sign."""
    if quality == EXCLUDED:
        painter.setPen(QPen(QColor(theme.RED), max(radius / 7, 1.5)))
        for arm in (QPointF(radius, radius) * 0.8, QPointF(radius, -radius) * 0.8):
            painter.drawLine(centre - arm, centre + arm)
        return
    painter.setPen(Qt.PenStyle.NoPen)
    painter.setBrush(QColor(theme.QUALITY.get(quality, theme.BLUE) if quality else theme.LINE))
    reach = QPointF(radius, radius) * 0.96
    corner = radius if quality in (None, Quality.GOOD) else radius / 4
    painter.drawRoundedRect(QRectF(centre - reach, centre + reach), corner, corner)
