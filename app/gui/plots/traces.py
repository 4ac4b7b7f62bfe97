"""The scrolling signal, with its scale, display filter and choice of channels."""

import math
import re
from collections import deque
from collections.abc import Iterable, Sequence
from itertools import groupby

import numpy as np
import pyqtgraph as pg
from PyQt5.QtCore import QRectF, QSize, QTimer
from PyQt5.QtGui import QColor, QFontMetrics, QPainter, QPen, QPixmap, QShowEvent

from rolandic.app.gui import theme
from rolandic.app.gui.plots.axes import new_plot, set_ticks
from rolandic.app.gui.widgets.controls import Card, Choice, set_tip
from rolandic.core.session.updates import Tick
from rolandic.core.signal.arrays import FloatArray
from rolandic.core.signal.artefacts import emg_eog_channels
from rolandic.core.signal.hops import HOPS_PER_S
from rolandic.core.signal.quality import Quality
from rolandic.core.signal.stream import ChannelKind, StreamInfo
from rolandic.core.tasks.frame import Phase

Band = tuple[float, float]

_SPAN_S = 8
_MAX_TRACES = 64
_SCALES_UV = (10, 25, 50, 100, 200, 500, 2000, 10_000)
_DEFAULT_UV = 100
_AUTOSCALE_HOPS = 2 * HOPS_PER_S
_PAGE = 16
_LABEL_PX, _AXIS_PX, _LEAST_PX = 13, 48, 140
_TRACE_COLOURS = ("#8ecdf2", "#b9c5d6")
_IN_TRIAL = "#1f2a3a"
_SPACE = "\u2002"
_MOTOR = re.compile(r"(FC|C|CP)(z|[1-4])")
_BANDS: dict[str, Band | None] = {
    "1–40 Hz": (1, 40),
    "8–30 Hz": (8, 30),
    "8–13 Hz": (8, 13),
    "Above 1 Hz": (1, math.inf),
    "Unfiltered": None,
}

_EMG_HZ, _EOG_HZ = (20.0, math.inf), (0.5, 15.0)
_QUIET_SHARE = 0.08
"""Of the distance between traces, for a channel's median size: a burst then stands well out."""
_CLIP_ROWS = 1.5
"""Traces are clipped here, so that a noisy channel does not cover the others."""


class Traces(Card):
    """A card with the last seconds of each chosen channel."""

    def __init__(self, *, compact: bool = False) -> None:
        """If `compact`, a large cap starts with only its motor electrodes, or its first ones."""
        self.channels: Choice[tuple[int, ...]] = Choice([("All", ())])
        self.band = Choice(_BANDS.items())
        self.scale = Choice((f"{uv} µV", uv) for uv in _SCALES_UV)
        self.scale.choose(_DEFAULT_UV)
        set_tip(self.channels, "The channels to show")
        set_tip(self.band, "The filter for this picture. The recording stays unfiltered.")
        set_tip(self.scale, "The distance from one trace to the next")
        self._plot = new_plot()
        super().__init__("Signal", (self._plot, 1), tools=(self.channels, self.band, self.scale))

        self.chart = StripChart()
        self._plot.addItem(self.chart)
        self._plot.invertY()
        self._plot.setRange(xRange=(-1, 0), yRange=(0, 1), padding=0)
        self._plot.getAxis("left").setWidth(_AXIS_PX)
        self._plot.getAxis("left").setStyle(hideOverlappingLabels=False, tickLength=0)
        seconds = range(1, _SPAN_S, 2)
        set_ticks(self._plot, "bottom", {-s / _SPAN_S: f"−{s} s" for s in seconds})
        set_ticks(self._plot, "left", {})

        self._compact = compact
        self._info: StreamInfo | None = None
        self.emg_eog: EmgEogTraces
        self._history: deque[Tick] = deque(maxlen=_SPAN_S * HOPS_PER_S)
        self._undrawn = 0
        self._stale = True
        self._scaled = self._scaled_by_hand = False
        self._filter = DisplayFilter(None, 1)
        self._drawn_hop = -1
        self._drawing = QTimer(self)
        self._drawing.setSingleShot(True)
        self._drawing.timeout.connect(self._draw)
        for choice in (self.channels, self.band, self.scale):
            choice.on_change(self._redraw)
        self.scale.activated.connect(self._keep_scale)
        self._plot.getViewBox().sigResized.connect(self._redraw)

    def begin(self, info: StreamInfo) -> None:
        if self._info is None or self._info.signal_labels != info.signal_labels:
            groups = dict(_groups(info.signal_labels))
            self.channels.offer(groups.items())
            if self._compact and len(info.signal_labels) > _PAGE:
                self.channels.choose(next(g for name, g in groups.items() if "All" not in name))
            else:
                self.channels.setCurrentIndex(0)
        self.emg_eog = EmgEogTraces(info)
        self._info, self._scaled = info, self._scaled_by_hand
        self.clear()

    def clear(self) -> None:
        self._history.clear()
        self._redraw()

    def push(self, tick: Tick) -> None:
        if not len(tick.samples_uv):
            return
        if (
            self._history
            and not 0 < tick.frame.hop - self._history[-1].frame.hop < _SPAN_S * HOPS_PER_S
        ):
            self.clear()
        self._history.append(tick)
        self._undrawn += 1
        if self._info and not self._scaled and len(self._history) == _AUTOSCALE_HOPS:
            self._fit_scale(self._info.rate_hz)
        if tick.body is not None and len(self._history) == _AUTOSCALE_HOPS:
            self.emg_eog.fit_scales(_emg_eog_of(self._history))
            self._redraw()
        if not self._drawing.isActive():
            self._drawing.start(8)  # The subject screen is painted first.

    def showEvent(self, event: QShowEvent | None) -> None:
        self._redraw()

    def _keep_scale(self) -> None:
        self._scaled = self._scaled_by_hand = True

    def _fit_scale(self, rate_hz: float) -> None:
        """Widen the scale, once, for a signal whose traces would run into each other."""
        self._scaled = True
        samples_uv = np.vstack([tick.samples_uv for tick in self._history])
        spread_uv = np.median(DisplayFilter(self.band.value, rate_hz).push(samples_uv).std(axis=0))
        roomy = (uv for uv in _SCALES_UV if uv >= max(_DEFAULT_UV, 5 * spread_uv))
        self.scale.choose(next(roomy, _SCALES_UV[-1]))

    def _redraw(self) -> None:
        self._stale = True
        self._drawing.start(30)

    def _draw(self) -> None:
        if self._info is None or not self.isVisible():
            return
        if self._stale or self._undrawn > len(self._history):
            self._start_picture(self._info)
        ticks = list(self._history)[len(self._history) - self._undrawn :]
        self._undrawn = 0
        shown = list(self.channels.value)
        # Consecutive hops that look alike are drawn in one go.
        for (offset, quality, ground), run in groupby(
            enumerate(ticks), lambda pair: _appearance(*pair)
        ):
            first, *others = run
            if offset + first[0] != self._drawn_hop + 1:
                self._filter = DisplayFilter(self.band.value, self._info.rate_hz)
                self.emg_eog.restart()
            samples_uv = np.vstack([tick.samples_uv[:, shown] for _, tick in (first, *others)])
            self._drawn_hop = offset + first[0] + len(others)
            colours = [
                theme.QUALITY[quality[i]]
                if quality and quality[i] != Quality.GOOD
                else _TRACE_COLOURS[n % 2]
                for n, i in enumerate(shown)
            ]
            rows = self._filter.push(samples_uv) / self.scale.value
            if self.emg_eog.labels:
                body = _emg_eog_of(tick for _, tick in (first, *others))
                rows = np.hstack([rows, self.emg_eog.push(body)])
            self.chart.extend(rows, colours + [theme.GREEN] * len(self.emg_eog.labels), ground)

    def _start_picture(self, info: StreamInfo) -> None:
        self._stale, self._undrawn, self._drawn_hop = False, len(self._history), -1
        size = self._plot.getViewBox().size()
        size_px = (size * self.devicePixelRatioF()).toSize().expandedTo(QSize(1, 1))
        self.chart.clear(size_px, _SPAN_S * info.rate_hz)
        labels = [info.signal_labels[i][:7] for i in self.channels.value]
        labels += [label[:7] for label in self.emg_eog.labels]
        # Where the rows are lower than a label, neighbours take turns in several columns.
        n_columns = math.ceil(_LABEL_PX * len(labels) / max(size.height(), _LEAST_PX))
        axis = self._plot.getAxis("left")
        advance = QFontMetrics(axis.style["tickFont"] or self.font()).horizontalAdvance
        indent = _SPACE * math.ceil(max(map(advance, labels)) / advance(_SPACE) + 0.5)
        axis.setWidth(max(n_columns * advance(indent) + 6, _AXIS_PX))
        ticks = {
            (row + 0.5) / len(labels): label + indent * (row % n_columns)
            for row, label in enumerate(labels)
        }
        set_ticks(self._plot, "left", ticks)


def _emg_eog_of(ticks: Iterable[Tick]) -> FloatArray:
    return np.vstack([tick.body for tick in ticks if tick.body is not None])


def _appearance(index: int, tick: Tick) -> tuple[int, tuple[Quality, ...], str]:
    scene = tick.frame.scene
    in_trial = scene.target and scene.phase in (Phase.CUE, Phase.FEEDBACK)
    return tick.frame.hop - index, tick.frame.quality, _IN_TRIAL if in_trial else theme.CARD


def _groups(labels: tuple[str, ...]) -> Iterable[tuple[str, tuple[int, ...]]]:
    every = tuple(range(len(labels)))
    if len(labels) <= _MAX_TRACES:
        yield f"All {len(labels)}", every
    motor = tuple(i for i in every if _MOTOR.fullmatch(labels[i]))
    if motor and motor != every:
        yield "Motor", motor
    if len(labels) > _PAGE:
        size = _PAGE if len(labels) <= _MAX_TRACES else 2 * _PAGE
        for start in range(0, len(labels), size):
            page = every[start : start + size]
            yield f"{page[0] + 1}–{page[-1] + 1}", page


class DisplayFilter:
    """A causal band-pass filter for display only. The decoder has its own."""

    def __init__(self, band_hz: Band | None, rate_hz: float) -> None:
        self._sections = None
        if band_hz and band_hz[0] < 0.45 * rate_hz:
            from scipy import signal

            low_hz, high_hz = band_hz
            self._sections = signal.butter(2, low_hz, "highpass", fs=rate_hz, output="sos")
            if high_hz < 0.45 * rate_hz:
                low_pass = signal.cheby1(6, 0.5, high_hz, fs=rate_hz, output="sos")
                self._sections = np.vstack([self._sections, low_pass])
        self._first_uv: FloatArray | None = None

    def push(self, samples_uv: FloatArray) -> FloatArray:
        if self._first_uv is None:
            self._first_uv = samples_uv[0]
            n_sections = 0 if self._sections is None else len(self._sections)
            self._state = np.zeros((n_sections, 2, samples_uv.shape[1]))
        filtered: FloatArray = samples_uv - self._first_uv
        if self._sections is not None:
            from scipy.signal import sosfilt

            filtered, self._state = sosfilt(self._sections, filtered, 0, self._state)
        return filtered


class EmgEogTraces:
    """A stream's EMG and EOG channels, each filtered and autoscaled: their unit is unknown."""

    def __init__(self, info: StreamInfo) -> None:
        self._channels, self._rate_hz = emg_eog_channels(info), info.rate_hz
        self.labels = [channel.label for channel in self._channels]
        self._scales = np.full(len(self.labels), np.inf)
        self.restart()

    def restart(self) -> None:
        bands_hz = (_EMG_HZ if c.kind is ChannelKind.EMG else _EOG_HZ for c in self._channels)
        self._filters = [DisplayFilter(band_hz, self._rate_hz) for band_hz in bands_hz]

    def fit_scales(self, samples: FloatArray) -> None:
        self.restart()
        sizes = np.median(np.abs(self._filtered(samples)), axis=0)
        self._scales = np.where(sizes > 0, sizes / _QUIET_SHARE, 1.0)

    def push(self, samples: FloatArray) -> FloatArray:
        """Return (samples, channels) in units of the distance between traces."""
        return np.asarray(self._filtered(samples) / self._scales)

    def _filtered(self, samples: FloatArray) -> FloatArray:
        columns = zip(self._filters, np.nan_to_num(samples).T, strict=True)
        return np.hstack([band.push(column[:, None]) for band, column in columns])


class StripChart(pg.GraphicsObject):  # type: ignore[misc]
    """A scrolling picture of traces, with x from -1 to 0, and y from 0 at the top to 1.

    New samples scroll the kept picture and are drawn at its right edge, so a hop's cost does not
    depend on the span that is shown, and the subject screen keeps its frames.
    """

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
        y = spacing * (np.arange(len(colours)) + 0.5 - rows.clip(-_CLIP_ROWS, _CLIP_ROWS))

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
    """Min-max decimation: keep each pixel's extremes and both ends, so that no spike is lost."""
    starts = np.flatnonzero(np.diff(x.astype(int), prepend=-1))
    pairs = np.stack([np.minimum.reduceat(rows, starts), np.maximum.reduceat(rows, starts)], axis=1)
    return (
        np.concatenate([x[:1], np.repeat(x[starts], 2), x[-1:]]),
        np.vstack([rows[:1], pairs.reshape(-1, rows.shape[1]), rows[-1:]]),
    )
