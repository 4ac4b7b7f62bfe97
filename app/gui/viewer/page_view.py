"""A page of traces under its rows of events.

mne-qt-browser does embed under PyQt5, but it has no public way to go to a time, to change the
filter or the reference, or to draw states and outcomes.
"""

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from PyQt5.QtCore import QLineF, QPointF, QRectF, Qt
from PyQt5.QtGui import QPainter, QPaintEvent, QPen, QPixmap, QResizeEvent
from PyQt5.QtWidgets import QWidget
from pyqtgraph.functions import create_qpolygonf, ndarray_from_qpolygonf

from rolandic.app.gui import theme
from rolandic.app.gui.viewer.track_painter import event_colour, paint_track
from rolandic.app.gui.wording import clock
from rolandic.core.analysis.viewer.pages import BODY_KINDS, Page, Trace, envelope
from rolandic.core.analysis.viewer.tracks import Annotation, Track, TrackKind
from rolandic.core.signal.arrays import FloatArray

LABELS_PX = 92
ROW_PX = 17
_AXIS_PX = 18
_TICK_PX = 85
_STEPS_S = (0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 1800, 3600)
_CLIP_ROWS = 5
"""Further from its own row a trace is not drawn, so that it cannot cover all the others."""
_MOST_LINES = 120
"""More events than this would hide the traces, and stay in their row."""
_TRACE_COLOURS = ("#8ecdf2", "#b9c5d6")
_RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter | Qt.TextFlag.TextDontClip


@dataclass(frozen=True)
class PageContents:
    """All that is drawn."""

    page: Page
    rate_hz: float
    start_s: float
    span_s: float
    traces: Sequence[Trace]
    scale_uv: float
    tracks: Sequence[Track]
    bad_spans: Track
    bad_channels: Collection[str]


def exact_clock(time_s: float, decimals: int = 3) -> str:
    whole, part = divmod(round(time_s * 10**decimals), 10**decimals)
    return clock(whole) + (f".{part:0{decimals}}" if decimals else "")


def time_ticks(start_s: float, span_s: float, width_px: float) -> Iterator[tuple[float, str]]:
    step_s = next((s for s in _STEPS_S if s / span_s * width_px >= _TICK_PX), span_s / 4)
    last_s = start_s + span_s * (1 - _TICK_PX / 2 / max(width_px, 1))  # Room for its label.
    for count in range(math.ceil(start_s / step_s), math.ceil(last_s / step_s)):
        yield count * step_s, exact_clock(count * step_s, (step_s < 1) + (step_s < 0.1))


def new_picture(widget: QWidget) -> QPixmap:
    picture = QPixmap(widget.size() * widget.devicePixelRatioF())
    picture.setDevicePixelRatio(widget.devicePixelRatioF())
    picture.fill(theme.colour(theme.CARD))
    return picture


class PageView(QWidget):
    """Draws a page once, and the position, the pointer and a dragged span over it."""

    def __init__(self) -> None:
        super().__init__()
        self.setMinimumSize(300, 160)
        self.contents: PageContents | None = None
        self.message = ""
        self.position_s = 0.0
        self.pointer: QPointF | None = None
        self.dragged: tuple[float, float, str] | None = None
        """Two times, and a colour."""
        self._picture: QPixmap | None = None
        self._zeros = self._spacings = np.zeros(0)

    def show_page(self, contents: PageContents | None, message: str = "") -> None:
        self.contents, self.message, self._picture = contents, message, None
        self.update()

    def area(self, n_tracks: int | None = None) -> QRectF:
        """Return where the traces lie."""
        if n_tracks is None:
            n_tracks = len(self.contents.tracks) if self.contents else 0
        top = n_tracks * ROW_PX
        return QRectF(
            LABELS_PX, top, self.width() - LABELS_PX, max(self.height() - top - _AXIS_PX, 1)
        )

    def x_of(self, time_s: float) -> float:
        assert self.contents
        share = (time_s - self.contents.start_s) / self.contents.span_s
        return LABELS_PX + share * (self.width() - LABELS_PX)

    def time_at(self, x: float) -> float:
        assert self.contents
        share = min(max((x - LABELS_PX) / (self.width() - LABELS_PX), 0), 1)
        return self.contents.start_s + share * self.contents.span_s

    def trace_at(self, y: float) -> int | None:
        area, count = self.area(), len(self.contents.traces) if self.contents else 0
        index = math.floor((y - area.top()) / area.height() * count)
        return index if 0 <= index < count else None

    def sample_at(self, point: QPointF) -> tuple[int, int] | None:
        """Return the page's sample and trace at a point."""
        if not self.contents or point.x() < LABELS_PX:
            return None
        page, trace = self.contents.page, self.trace_at(point.y())
        row = round(self.time_at(point.x()) * self.contents.rate_hz) - page.first_row
        return None if trace is None else (min(row, len(page.values) - 1), trace)

    def event_at(self, point: QPointF) -> tuple[Track, Annotation] | None:
        """Return the event whose bar or label lies at a point."""
        if not self.contents or not 0 <= point.y() < self.area().top():
            return None
        track = self.contents.tracks[int(point.y() // ROW_PX)]
        begun = track.between(self.contents.start_s, self.time_at(point.x() + 3))
        return (track, begun[-1]) if begun else None

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        self._picture = None

    def paintEvent(self, event: QPaintEvent | None) -> None:
        with QPainter(self) as painter:
            if not self.contents:
                painter.setPen(theme.colour(theme.MUTED))
                centred = Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextWordWrap
                painter.drawText(self.rect().adjusted(80, 0, -80, 0), centred, self.message)
                return
            self._picture = self._picture or self._draw(self.contents)
            painter.drawPixmap(0, 0, self._picture)
            area = self.area()
            painter.setClipRect(QRectF(LABELS_PX, 0, area.width(), area.bottom()))
            if self.dragged:
                self._shade(painter, self.dragged[0], self.dragged[1], self.dragged[2], 0.25)
            painter.setPen(theme.colour(theme.YELLOW))
            painter.drawLine(QLineF(x := self.x_of(self.position_s), 0, x, area.bottom()))
            if self.pointer and (found := self.sample_at(self.pointer)):
                (row, trace), page = found, self.contents.page
                x = self.x_of((page.first_row + row) / self.contents.rate_hz)
                painter.setPen(theme.colour(theme.TEXT, 0.3))
                painter.drawLine(QLineF(x, 0, x, area.bottom()))
                offset = (page.values[row, trace] - self._zeros[trace]) / self._spacings[trace]
                if abs(offset) < _CLIP_ROWS:
                    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
                    painter.setBrush(theme.colour(theme.TEXT))
                    painter.drawEllipse(QPointF(x, float(self._y(trace, offset))), 3, 3)

    def _draw(self, contents: PageContents) -> QPixmap:
        picture, area = new_picture(self), self.area()
        page_s = contents.start_s, contents.start_s + contents.span_s
        with QPainter(picture) as painter:
            painter.setFont(theme.font(11))
            painter.fillRect(area, theme.colour(theme.WINDOW))
            for time_s, words in time_ticks(contents.start_s, contents.span_s, area.width()):
                painter.setPen(theme.colour(theme.RAISED))
                painter.drawLine(QLineF(x := self.x_of(time_s), area.top(), x, area.bottom() + 4))
                painter.setPen(theme.colour(theme.MUTED))
                painter.drawText(QPointF(x + 3, area.bottom() + 13), words)
            for index, track in enumerate(contents.tracks):
                self._draw_track(painter, track, track.between(*page_s), index * ROW_PX)
            for span in contents.bad_spans.between(*page_s):
                self._shade(painter, span.start_s, span.stop_s, theme.RED, 0.25)
            if contents.traces:
                self._draw_labels(painter, contents)
                painter.setClipRect(area)
                self._draw_traces(painter, contents)
        return picture

    def _draw_track(
        self, painter: QPainter, track: Track, events: list[Annotation], top: float
    ) -> None:
        area = self.area()
        painter.setPen(theme.colour(theme.MUTED))
        painter.drawText(
            QRectF(0, top, LABELS_PX - 8, ROW_PX), _RIGHT, _fitted(painter, track.name)
        )
        row = QRectF(LABELS_PX, top, area.width(), ROW_PX - 2)
        paint_track(painter, track, events, row, self.x_of)
        for event in events if len(events) <= _MOST_LINES else ():
            colour = event_colour(track, event)
            if track.kind is not TrackKind.STATE and colour != theme.MUTED:
                self._shade(painter, event.start_s, event.stop_s, colour, 0.07)
            if (x := self.x_of(event.start_s)) >= LABELS_PX:
                painter.setPen(theme.colour(colour, 0.3 if track.kind is TrackKind.STATE else 0.7))
                painter.drawLine(QLineF(x, area.top(), x, area.bottom()))

    def _draw_labels(self, painter: QPainter, contents: PageContents) -> None:
        """Names that would overlap stand in two columns."""
        area = self.area()
        pitch = area.height() / len(contents.traces)
        staggered = pitch < 10
        painter.setFont(theme.font(min(max(pitch * (1 + staggered) - 1, 7), 11 - staggered)))
        for index, trace in enumerate(contents.traces):
            right = LABELS_PX - 8 - (staggered and index % 2) * (LABELS_PX // 2 - 2)
            painter.setPen(theme.colour(_colour(contents, index)))
            box = QRectF(0, area.top() + index * pitch, right, pitch)
            mark = "× " * (trace.channel in contents.bad_channels)
            painter.drawText(box, _RIGHT, _fitted(painter, mark + trace.label))

    def _draw_traces(self, painter: QPainter, contents: PageContents) -> None:
        area = self.area()
        rows, values = envelope(contents.page, int(area.width()))
        lows, highs = np.fmin.reduce(values), np.fmax.reduce(values)
        is_signal = [trace.is_signal for trace in contents.traces]
        means = values.mean(axis=0)
        self._zeros = np.where(is_signal & np.isfinite(means), means, (lows + highs) / 2)
        own = np.where(highs > lows, (highs - lows) / 0.85, 1)
        self._spacings = np.where(is_signal, contents.scale_uv, own)
        start_px, next_px = self.x_of(0), self.x_of(1 / contents.rate_hz)
        xs = start_px + rows * (next_px - start_px)
        # Smoothing shows nothing where a pixel holds several samples, and costs most there.
        painter.setRenderHint(
            QPainter.RenderHint.Antialiasing, len(rows) == len(contents.page.values)
        )
        reach = np.fmax(highs - self._zeros, self._zeros - lows) / self._spacings
        is_whole = np.isfinite(means) & (reach < _CLIP_ROWS)
        for index, column in enumerate(values.T):
            painter.setPen(QPen(theme.colour(_colour(contents, index)), 0))
            offsets = (column - self._zeros[index]) / self._spacings[index]
            for part in [slice(None)] if is_whole[index] else _clip(offsets):
                line = create_qpolygonf(len(xs[part]))
                points = ndarray_from_qpolygonf(line)
                points[:, 0], points[:, 1] = xs[part], self._y(index, offsets[part])
                painter.drawPolyline(line)
        if any(is_signal):
            self._draw_scale_bar(painter, contents)

    def _draw_scale_bar(self, painter: QPainter, contents: PageContents) -> None:
        area = self.area()
        pitch = area.height() / len(contents.traces)
        last = max(index for index, trace in enumerate(contents.traces) if trace.is_signal)
        x, bottom = area.right() - 4, area.top() + (last + 1) * pitch - 4
        painter.setFont(theme.font(11))
        painter.fillRect(QRectF(x - 62, bottom - 18, 66, 22), theme.colour(theme.WINDOW))
        painter.setPen(QPen(theme.colour(theme.TEXT), 2, cap=Qt.PenCapStyle.FlatCap))
        painter.drawLine(QLineF(x, bottom, x, bottom - pitch))
        painter.drawText(QRectF(x - 62, bottom - 14, 56, 14), _RIGHT, f"{contents.scale_uv:g} µV")

    def _y(self, trace: int, offsets: FloatArray) -> FloatArray:
        """`offsets` are in rows, and positive is upward."""
        area = self.area()
        pitch = area.height() / len(self._zeros)
        return area.top() + (trace + 0.5) * pitch - offsets * pitch

    def _shade(
        self, painter: QPainter, from_s: float, to_s: float, colour: str, opacity: float
    ) -> None:
        area, (left, right) = self.area(), sorted(map(self.x_of, (from_s, to_s)))
        box = QRectF(left, area.top(), max(right - left, 1), area.height())
        painter.fillRect(box.intersected(area), theme.colour(colour, opacity))


def _clip(offsets: FloatArray) -> list[slice]:
    """Clip in place, and return the parts to draw. A flat top would pass for a railed amplifier."""
    sides = np.trunc(offsets.clip(-_CLIP_ROWS, _CLIP_ROWS, out=offsets) / _CLIP_ROWS)
    drawn = np.isfinite(offsets)
    drawn[1:-1] &= np.abs(sides[:-2] + sides[1:-1] + sides[2:]) != 3
    edges = np.flatnonzero(np.diff(drawn, prepend=False, append=False))
    return [slice(*pair) for pair in edges.reshape(-1, 2)]


def _colour(contents: PageContents, index: int) -> str:
    trace = contents.traces[index]
    if trace.channel in contents.bad_channels:
        return theme.RED
    if trace.is_signal:
        return _TRACE_COLOURS[index % 2]
    return theme.GREEN if trace.kind in BODY_KINDS else theme.ORANGE


def _fitted(painter: QPainter, label: str) -> str:
    return painter.fontMetrics().elidedText(label, Qt.TextElideMode.ElideMiddle, LABELS_PX - 8)
