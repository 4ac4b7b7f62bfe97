"""What the subject sees when there is no scene, and the tally beside one."""

import math
from dataclasses import dataclass

from PyQt5.QtCore import QPointF, QRectF

from rolandic.app.gui import theme
from rolandic.app.gui.subject.canvas import FIELD, IDLE, SOFT, Canvas
from rolandic.app.gui.subject.rewards import Flower
from rolandic.app.gui.wording import clock

_MAX_DOTS = 24
_TWO_LINES = 120
"""In letters."""
_SIXTEENTHS = 16
"""Qt's angles are in sixteenths of a degree."""


@dataclass(frozen=True)
class Caption:
    """A word or two, and some more beneath."""

    title: str = ""
    detail: str = ""

    def paint(self, canvas: Canvas) -> None:
        height = 70 if len(self.detail) > _TWO_LINES else 14
        canvas.write(self.title, canvas.band(1 - height / 2, 14), 8, theme.TEXT, bold=True)
        canvas.write(self.detail, canvas.band(8, height), 4.2, SOFT)

    def paint_around(self, canvas: Canvas, flower: Flower) -> None:
        canvas.write(self.title, canvas.band(-38, 14), 8, theme.TEXT, bold=True)
        flower.paint(canvas)
        canvas.write(self.detail, canvas.band(39, 7), 4.2, SOFT)


@dataclass(frozen=True, kw_only=True)
class InstructionPage(Caption):
    """One of several pages to read, whose text is the `detail`."""

    index: int
    n_pages: int

    def paint(self, canvas: Canvas) -> None:
        card, margin = canvas.band(-2, 72), 7 * canvas.unit
        canvas.fill(FIELD)
        canvas.box(card, 3)
        canvas.write(self.detail, card.adjusted(margin, margin, -margin, -margin), 5.4, theme.TEXT)
        _dots(canvas, self.index, self.n_pages)

    def paint_around(self, canvas: Canvas, flower: Flower) -> None:
        self.paint(canvas)


@dataclass(frozen=True, kw_only=True)
class BreakPage(Caption):
    """A ring that empties as the break passes, and a dot for each run."""

    next_run: int
    n_runs: int
    left_s: float | None
    duration_s: float | None

    def paint(self, canvas: Canvas) -> None:
        if self.left_s is None:
            Caption.paint(self, canvas)
        else:
            canvas.write(self.title, canvas.band(-31, 14), 8, theme.TEXT, bold=True)
            self._ring(canvas, self.left_s, 17)
            canvas.write(clock(math.ceil(self.left_s)), canvas.band(0, 12), 8, theme.TEXT)
            canvas.write(self.detail, canvas.band(29, 12), 4.2, SOFT)
        _dots(canvas, self.next_run - 1, self.n_runs)

    def paint_around(self, canvas: Canvas, flower: Flower) -> None:
        left = "" if self.left_s is None else clock(math.ceil(self.left_s))
        Caption(f"{self.title}  {left}".strip(), self.detail).paint_around(canvas, flower)
        if self.left_s is not None:
            self._ring(canvas, self.left_s, 26.5)
        _dots(canvas, self.next_run - 1, self.n_runs)

    def _ring(self, canvas: Canvas, left_s: float, radius: float) -> None:
        ring = QRectF(canvas.at(-radius, -radius), canvas.at(radius, radius))
        share = min(left_s / (self.duration_s or left_s or 1), 1)
        canvas.stroke(FIELD, 2.2)
        canvas.painter.drawEllipse(ring)
        canvas.stroke(theme.BLUE, 2.2)
        canvas.painter.drawArc(ring, 90 * _SIXTEENTHS, round(360 * _SIXTEENTHS * share))


@dataclass(frozen=True)
class Tally:
    """The score and the progress, at the rim. They change only as a trial ends."""

    score: str = ""
    progress: float | None = None

    def paint(self, canvas: Canvas) -> None:
        unit, area = canvas.unit, canvas.area
        if self.score:
            corner = area.topRight() + QPointF(-21, 1) * unit
            canvas.check_mark(corner + QPointF(0, 3.2) * unit, theme.BLUE, 0.36)
            box = QRectF(corner + QPointF(2.5 * unit, 0), corner + QPointF(19, 6.4) * unit)
            canvas.write(self.score, box, 3.6, SOFT)
        if self.progress is not None:
            track = QRectF(6 * unit, area.bottom() - 2.2 * unit, area.width() - 12 * unit, unit)
            for share, colour in ((1.0, FIELD), (min(self.progress, 1.0), theme.BLUE)):
                canvas.fill(colour)
                canvas.box(track.adjusted(0, 0, (share - 1) * track.width(), 0), 0.5)


def _dots(canvas: Canvas, current: int, count: int) -> None:
    for index in range(count if 1 < count <= _MAX_DOTS else 0):
        canvas.fill(theme.TEXT if index == current else theme.BLUE if index < current else IDLE)
        canvas.disc(canvas.at(4 * (index - (count - 1) / 2), 45), 1)
