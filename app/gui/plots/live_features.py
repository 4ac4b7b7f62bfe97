"""The pictures of the live panels.

They are painted by hand from numbers that come ready, in a few milliseconds: this thread also
paints the subject's screen.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np
import pyqtgraph as pg
from numpy.typing import ArrayLike
from PyQt5.QtCore import QPointF, QRectF, Qt
from PyQt5.QtGui import QColor, QImage, QPainter, QPainterPath, QPaintEvent, QPen, QPolygonF
from PyQt5.QtWidgets import QWidget

from rolandic.app.gui import theme
from rolandic.app.gui.plots.head_map import ElectrodeLayout, paint_head
from rolandic.app.gui.wording import class_words
from rolandic.core.session.live.panels import (
    RHYTHMS_HZ,
    SPAN_S,
    ErdCourse,
    PanelValues,
    Patterns,
    PlvLinks,
    ScalpErd,
    ScalpValues,
    Spectra,
)
from rolandic.core.signal.arrays import FloatArray
from rolandic.core.signal.channels import normalise_label
from rolandic.core.signal.scalp import EXTENT
from rolandic.core.tasks.shapes import Point

_LINE_PX = 16
_AXIS_PX = 30
_COURSE_DB, _SCALP_DB = 10, 6
_PLV_CHANGE = 0.25
"""The change from the baseline that gives a link its full colour."""
_WEAKEST_PLV = 0.5
_LEFT, _RIGHT = Qt.AlignmentFlag.AlignLeft, Qt.AlignmentFlag.AlignRight
_CENTRE = Qt.AlignmentFlag.AlignHCenter


@dataclass(frozen=True)
class _Axes:
    box: QRectF
    x_range: tuple[float, float]
    y_range: tuple[float, float]

    def x(self, values: ArrayLike) -> FloatArray:
        ends = self.box.left(), self.box.right()
        return np.asarray(np.interp(np.asarray(values), self.x_range, ends))

    def y(self, values: ArrayLike) -> FloatArray:
        ends = self.box.bottom(), self.box.top()
        return np.asarray(np.interp(np.asarray(values), self.y_range, ends))

    def path(self, x: ArrayLike, y: ArrayLike) -> QPainterPath:
        path: QPainterPath = pg.arrayToQPath(self.x(x), self.y(y), connect="finite")
        return path

    def between(self, start: float, stop: float) -> QRectF:
        left, right = self.x([start, stop])
        return QRectF(left, self.box.top(), right - left, self.box.height())


class LivePicture(QWidget):
    """One panel's values, over a note on how they were taken."""

    def __init__(self) -> None:
        super().__init__()
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.setMinimumSize(260, 110)
        self.values: PanelValues | None = None
        self.note = ""
        self.electrodes = ElectrodeLayout((), {})

    def show_values(self, values: PanelValues | None, note: str) -> None:
        if values is not None or self.values is not None or note != self.note:
            self.values, self.note = values, note
            self.update()

    def paintEvent(self, event: QPaintEvent | None) -> None:
        box = QRectF(self.rect())
        with QPainter(self) as painter:
            painter.fillRect(box, QColor(theme.CARD))
            painter.setFont(theme.font(11 if self.values else 13))
            if self.values is None:
                painter.setPen(QColor(theme.MUTED))
                flags = int(Qt.AlignmentFlag.AlignCenter) | int(Qt.TextFlag.TextWordWrap)
                painter.drawText(box, flags, self.note)
                return
            if self.note:
                box.adjust(0, 0, 0, -_LINE_PX)
                _say(painter, box.left(), box.bottom() + 2, self.note, _LEFT)
            painter.setRenderHints(
                QPainter.RenderHint.Antialiasing | QPainter.RenderHint.SmoothPixmapTransform
            )
            match self.values:
                case ErdCourse():
                    _paint_course(painter, box, self.values)
                case Spectra():
                    _paint_spectra(painter, box, self.values)
                case ScalpErd():
                    _paint_scalp_erd(painter, box, self.values, self.electrodes)
                case PlvLinks():
                    _paint_links(painter, box, self.values, self.electrodes)
                case Patterns():
                    _paint_patterns(painter, box, self.values, self.electrodes)


def _paint_course(painter: QPainter, box: QRectF, course: ErdCourse) -> None:
    plots = box.adjusted(_AXIS_PX + 14, _LINE_PX, 0, -_LINE_PX)
    for n, (rhythm, band_hz) in enumerate(RHYTHMS_HZ.items()):
        height = plots.height() / len(RHYTHMS_HZ)
        place = QRectF(plots.left(), plots.top() + n * height, plots.width(), height - 4)
        axes = _Axes(place, (-SPAN_S, 0), (-_COURSE_DB, _COURSE_DB))
        painter.fillRect(place, QColor(theme.WINDOW))
        for cue, run in groupby(zip(course.cues, course.ago_s, strict=True), lambda one: one[0]):
            times_s = [time_s for _, time_s in run]
            span = axes.between(times_s[0] - 0.1, times_s[-1] + 0.1)
            if cue:
                painter.fillRect(span, QColor(theme.RAISED))
                words = class_words(cue)
                if n == 0 and painter.fontMetrics().horizontalAdvance(words) < span.width() + 16:
                    _say(painter, span.center().x(), box.top(), words)
        painter.strokePath(axes.path(axes.x_range, (0, 0)), _pen(theme.FAINT))
        _paint_levels(painter, axes, {5: "+5", 0: "0 dB", -5: "−5"})
        _say(painter, place.left() + 4, place.top(), _band_words(rhythm, band_hz), _LEFT)
        for erd_db, colour in zip(course.erd_db[:, :, n].T, theme.SERIES, strict=False):
            painter.strokePath(axes.path(course.ago_s, erd_db), _pen(colour))
    _paint_ticks(painter, axes, {-s: f"−{s} s" for s in (5, 10, 15)})


def _paint_spectra(painter: QPainter, box: QRectF, spectra: Spectra) -> None:
    freqs_hz = spectra.freqs_hz
    now, baseline = (np.log10(uv + 1e-12) for uv in (spectra.now, spectra.baseline))
    low, high = math.floor(2 * baseline.min() - 0.3) / 2, math.ceil(2 * baseline.max() + 1) / 2
    decades = range(math.ceil(low), math.floor(high) + 1)
    levels = {
        math.log10(m) + d: f"{m * 10.0**d:g}" for d in (decades.start - 1, *decades) for m in (1, 3)
    }
    cells = _cells(box.adjusted(_AXIS_PX, _LINE_PX, 0, -_LINE_PX), len(spectra.electrodes))
    _paint_key(
        painter, box, {"AR": theme.GREEN, "FFT": theme.PINK, "dashed: baseline": theme.MUTED}
    )
    _say(painter, box.left() + _AXIS_PX, box.top(), "µV/√Hz", _LEFT)
    for n, cell in enumerate(cells):
        axes = _Axes(cell, (freqs_hz[0], freqs_hz[-1]), (low, high))
        painter.fillRect(cell, QColor(theme.WINDOW))
        for rhythm, band_hz in RHYTHMS_HZ.items():
            painter.fillRect(span := axes.between(*band_hz), QColor(theme.RAISED))
            _say(painter, span.center().x(), cell.top(), rhythm)
        _paint_levels(painter, axes, {} if n else levels)
        _paint_ticks(painter, axes, {hz: f"{hz} Hz" for hz in (10, 20, 30)})
        name = spectra.electrodes[n][:12]
        _say(painter, cell.right() - 4, cell.top(), name, _RIGHT, theme.SERIES[n])
        for method, colour in enumerate((theme.GREEN, theme.PINK)):
            dashed = _pen(theme.colour(colour, 0.7), Qt.PenStyle.DashLine)
            painter.strokePath(axes.path(freqs_hz, baseline[n, method]), dashed)
            painter.strokePath(axes.path(freqs_hz, now[n, method]), _pen(colour))


def _paint_scalp_erd(
    painter: QPainter, box: QRectF, erd: ScalpErd, layout: ElectrodeLayout
) -> None:
    for head, scalp in zip(_rhythm_heads(painter, box, layout), erd.maps, strict=True):
        head.paint_map(scalp, _SCALP_DB)
    _paint_scale(painter, box, f"−{_SCALP_DB} dB: ERD", f"+{_SCALP_DB} dB: ERS")


def _paint_links(painter: QPainter, box: QRectF, links: PlvLinks, layout: ElectrodeLayout) -> None:
    labels = dict.fromkeys(label for pair in links.pairs for label in pair)
    # With no positions, a ring keeps the links apart.
    turns = np.linspace(0, 2 * np.pi, len(labels), endpoint=False)
    ring = zip(0.85 * np.sin(turns), 0.85 * np.cos(turns), strict=True)
    sites = layout.places if layout.on_head else dict(zip(labels, ring, strict=True))
    for n, head in enumerate(_rhythm_heads(painter, box, layout, tuple(labels))):
        colours = _diverging((links.now - links.baseline)[:, n] / _PLV_CHANGE, theme.FAINT)
        places = {label: head.at(sites[label]) for label in labels}
        for index in np.argsort(links.now[:, n]):
            if (plv := links.now[index, n]) >= _WEAKEST_PLV:
                one, other = (places[label] for label in links.pairs[index])
                width = 0.5 + 4 * (plv - _WEAKEST_PLV) / (1 - _WEAKEST_PLV)
                # Bent, or a link would run through the electrode between its two.
                across = QPointF((other - one).y(), (one - other).x())
                path = QPainterPath(one)
                path.quadTo((one + other) / 2 + across * 0.2, other)
                painter.strokePath(path, QPen(QColor(*colours[index].tolist()), width))
        for label, place in places.items():
            width = max(painter.fontMetrics().horizontalAdvance(label[:5]) + 4, _LINE_PX)
            tag = QRectF(place.x() - width / 2, place.y() - 7, width, 14)
            painter.fillRect(tag, QColor(theme.WINDOW))
            _say(painter, place.x(), place.y() - _LINE_PX / 2, label[:5], colour=theme.TEXT)
    _paint_scale(painter, box, f"Width: PLV, {_WEAKEST_PLV} to 1.  Colour: fallen", "risen")


def _paint_patterns(
    painter: QPainter, box: QRectF, patterns: Patterns, layout: ElectrodeLayout
) -> None:
    count = len(patterns.names)
    heads_px = min(0.5 * box.height(), box.width() / count) * any(patterns.maps)
    top = QRectF(box.left(), box.top() + _LINE_PX, box.width(), heads_px)
    for cell, name, scalp, colour in zip(
        _cells(top, count), patterns.names, patterns.maps, theme.SERIES, strict=False
    ):
        name = painter.fontMetrics().elidedText(
            name, Qt.TextElideMode.ElideRight, int(cell.width())
        )
        _say(painter, cell.center().x(), box.top(), name, colour=colour)
        if scalp:
            _Head(painter, cell, layout).paint_map(scalp, 1)
    trials, reach = patterns.n_trials, 1.15 * float(np.abs(patterns.weights).max()) or 1.0
    ends = ("−", "+") if len(patterns.classes) > 2 else map(class_words, patterns.classes)
    low, high = (words[:11] for words in ends)
    plot = QRectF(QPointF(box.left() + 68, top.bottom() + 4), box.bottomRight())
    last = max(trials[-1], trials[0] + 4)
    axes = _Axes(plot.adjusted(0, 0, -8, -_LINE_PX), (trials[0], last), (-reach, reach))
    painter.fillRect(axes.box, QColor(theme.WINDOW))
    painter.strokePath(axes.path(axes.x_range, (0, 0)), _pen(theme.FAINT))
    _paint_levels(painter, axes, {0.7 * reach: high, 0: "weight 0", -0.7 * reach: low})
    step = math.ceil((last - trials[0]) / 5)
    ticks = {n: str(n) for n in range(trials[0], last + 1, step)}
    _paint_ticks(painter, axes, ticks | {trials[0]: f"trial {trials[0]}"})
    for weights, colour in zip(patterns.weights.T, theme.SERIES, strict=False):
        painter.strokePath(axes.path(trials, weights), _pen(colour))
        end = QRectF(float(axes.x(trials[-1])) - 2, float(axes.y(weights[-1])) - 2, 4, 4)
        painter.fillRect(end, QColor(colour))


class _Head:
    """A head that fills a box, or the part of it that holds the `zoomed` electrodes."""

    def __init__(
        self, painter: QPainter, box: QRectF, layout: ElectrodeLayout, zoomed: Sequence[str] = ()
    ) -> None:
        self._painter, self._layout, self._centre = painter, layout, box.center()
        self._scale = min(box.width(), box.height()) / 2 / layout.extent
        self._zoom = 1.0
        if layout.on_head:
            paint_head(painter, self._centre, self._scale)
            reach = max((math.hypot(*layout.places[label]) for label in zoomed), default=1)
            self._zoom = min(max(0.85 / max(reach, 0.1), 1), 1.5)

    def at(self, place: Point) -> QPointF:
        return self._centre + QPointF(place[0], -place[1]) * self._scale * self._zoom

    def paint_map(self, scalp: ScalpValues, reach: float) -> None:
        painter, layout = self._painter, self._layout
        # A model may spell a label in another way than the stream.
        named = (
            label if label in layout.places else normalise_label(label)
            for label in scalp.electrodes
        )
        places = [self.at(layout.places[label]) for label in named]
        if layout.on_head and scalp.surface is not None and scalp.opacity is not None:
            opacity = (255 * scalp.opacity).astype(np.uint8)
            pixels = np.dstack([_diverging(scalp.surface / reach), opacity])[::-1].tobytes()
            image = QImage(pixels, len(opacity), len(opacity), QImage.Format.Format_RGBA8888)
            painter.drawImage(QRectF(self.at((-EXTENT, EXTENT)), self.at((EXTENT, -EXTENT))), image)
            painter.setPen(QPen(theme.colour(theme.TEXT, 0.6), 1.5))
            painter.drawPoints(QPolygonF(places))
            return
        half = QPointF(1, 1) * 0.9 * layout.radius * self._scale
        for place, rgb in zip(places, _diverging(scalp.values / reach).tolist(), strict=True):
            painter.fillRect(QRectF(place - half, place + half).toRect(), QColor(*rgb))


def _rhythm_heads(
    painter: QPainter, box: QRectF, layout: ElectrodeLayout, zoomed: Sequence[str] = ()
) -> list[_Head]:
    cells = _cells(box.adjusted(0, 0, 0, -_LINE_PX - 2), len(RHYTHMS_HZ))
    heads = [_Head(painter, cell, layout, zoomed) for cell in cells]
    for cell, named in zip(cells, RHYTHMS_HZ.items(), strict=True):
        _say(painter, cell.left(), cell.top(), _band_words(*named), _LEFT)
    return heads


def _diverging(shares: FloatArray, middle: str = theme.LINE) -> np.ndarray:
    """Return (..., RGB): blue at -1, and red at 1."""
    stops = np.array([QColor(name).getRgb()[:3] for name in (theme.BLUE, middle, theme.RED)])
    return np.stack([np.interp(shares, (-1, 0, 1), part) for part in stops.T], -1).astype(np.uint8)


def _paint_scale(painter: QPainter, box: QRectF, low: str, high: str) -> None:
    widths = [painter.fontMetrics().horizontalAdvance(words) for words in (low, high)]
    bar = QRectF(box.center().x() + (widths[0] - widths[1]) / 2 - 30, box.bottom() - 12, 60, 8)
    pixels = _diverging(np.linspace(-1, 1, 32)).tobytes()
    painter.drawImage(bar, QImage(pixels, 32, 1, QImage.Format.Format_RGB888))
    _say(painter, bar.left() - 6, box.bottom() - _LINE_PX, low, _RIGHT)
    _say(painter, bar.right() + 6, box.bottom() - _LINE_PX, high, _LEFT)


def _paint_key(painter: QPainter, box: QRectF, colours: Mapping[str, str]) -> None:
    right = box.right()
    for words, colour in reversed(list(colours.items())):
        _say(painter, right, box.top(), words, _RIGHT, colour)
        right -= painter.fontMetrics().horizontalAdvance(words) + 10


def _paint_levels(painter: QPainter, axes: _Axes, levels: Mapping[float, str]) -> None:
    """Name those that are in range and have room."""
    taken: list[float] = []
    for level in sorted(levels, key=abs):
        y = float(axes.y(level))
        if axes.y_range[0] <= level <= axes.y_range[1] and all(abs(y - o) > 10 for o in taken):
            taken.append(y)
            _say(painter, axes.box.left() - 4, y - _LINE_PX / 2, levels[level], _RIGHT)


def _paint_ticks(painter: QPainter, axes: _Axes, ticks: Mapping[int, str]) -> None:
    for value, words in ticks.items():
        if value <= axes.x_range[1]:
            _say(painter, float(axes.x(value)), axes.box.bottom(), words)


def _say(
    painter: QPainter,
    x: float,
    top: float,
    words: str,
    anchor: Qt.AlignmentFlag = _CENTRE,
    colour: str = theme.MUTED,
) -> None:
    width = painter.fontMetrics().horizontalAdvance(words)
    painter.setPen(QColor(colour))
    painter.drawText(
        QPointF(x - width * {_LEFT: 0, _CENTRE: 0.5, _RIGHT: 1}[anchor], top + 12), words
    )


def _cells(box: QRectF, count: int) -> list[QRectF]:
    width = (box.width() + 6) / count
    return [
        QRectF(box.left() + n * width, box.top(), width - 6, box.height()) for n in range(count)
    ]


def _pen(colour: str | QColor, style: Qt.PenStyle = Qt.PenStyle.SolidLine) -> QPen:
    return QPen(QColor(colour), 0, style)  # Wider pens are far slower.


def _band_words(rhythm: str, band_hz: tuple[int, int]) -> str:
    return f"{rhythm} {band_hz[0]}–{band_hz[1]} Hz"
