"""The live spectrum of a few electrodes."""

import math
from collections import deque

import numpy as np
import pyqtgraph as pg
from PyQt5.QtCore import QTimer

from rolandic.app.gui import theme
from rolandic.app.gui.plots.axes import new_plot, set_ticks
from rolandic.app.gui.widgets.controls import Card, Text
from rolandic.core.session.live.panels import RHYTHMS_HZ
from rolandic.core.session.updates import Tick
from rolandic.core.signal.arrays import FloatArray
from rolandic.core.signal.hops import HOPS_PER_S
from rolandic.core.signal.stream import StreamInfo

_SPAN_S = 4
_EVERY_MS = 270
_LOG_RANGE = (-1.2, 1.7)


class Spectrum(Card):
    """Two electrodes' amplitude spectra: C3 and C4, until `select` replaces the older."""

    def __init__(self) -> None:
        self._plot = new_plot()
        self._names = [Text(), Text()]
        super().__init__("Spectrum", (self._plot, 1), tools=(Text("µV/√Hz", "muted"), *self._names))
        self._curves = []
        for name, colour in zip(self._names, theme.SERIES, strict=False):
            name.setStyleSheet(f"color: {colour}; font-weight: 600")
            self._curves.append(self._plot.plot(pen=colour, antialias=True))
        for rhythm, band_hz in RHYTHMS_HZ.items():
            shade = theme.colour(theme.TEXT, 0.05)
            self._plot.addItem(pg.LinearRegionItem(band_hz, brush=shade, pen=shade, movable=False))
            words = pg.TextItem(rhythm, theme.MUTED, anchor=(0.5, 0))
            words.setFont(theme.font(11))
            words.setPos(sum(band_hz) / 2, _LOG_RANGE[1])
            self._plot.addItem(words)
        set_ticks(self._plot, "left", {-1: "0.1", 0: "1", 1: "10"})
        self._labels: tuple[str, ...] = ()
        self._shown: list[int] = []
        self._rate_hz = 1.0
        self._blocks: deque[FloatArray] = deque(maxlen=_SPAN_S * HOPS_PER_S)
        self._hop = 0
        self._drawing = QTimer(self)
        self._drawing.setSingleShot(True)
        self._drawing.timeout.connect(self._draw)
        self._show_up_to(70)

    def begin(self, info: StreamInfo) -> None:
        self._labels, self._rate_hz = info.signal_labels, info.rate_hz
        self.clear()
        self._shown = []
        motor = [label for label in ("C3", "C4") if label in self._labels]
        for label in list(dict.fromkeys([*motor, *self._labels]))[:2]:
            self.select(label)
        self._show_up_to(min(info.rate_hz / 2, 160 if info.rate_hz > 1000 else 70))

    def clear(self) -> None:
        self._blocks.clear()
        for curve in self._curves:
            curve.clear()

    def select(self, label: str) -> None:
        if label in self._labels and self._labels.index(label) not in self._shown:
            self._shown = [*self._shown[-1:], self._labels.index(label)]
        labels = [self._labels[i][:12] for i in self._shown]
        for name, words in zip(self._names, [*labels, "", ""], strict=False):
            name.say(words)

    def push(self, tick: Tick) -> None:
        if not len(tick.samples_uv):
            return
        if tick.frame.hop != self._hop + 1:
            self._blocks.clear()
        self._hop = tick.frame.hop
        self._blocks.append(tick.samples_uv)
        if not self._drawing.isActive():
            self._drawing.start(_EVERY_MS)

    def _draw(self) -> None:
        from scipy.signal import welch

        if len(self._blocks) <= HOPS_PER_S or not self.isVisible():
            return
        samples_uv = np.vstack([block[:, self._shown] for block in self._blocks])
        length = min(math.ceil(self._rate_hz), len(samples_uv))
        freqs_hz, power = welch(samples_uv.T, self._rate_hz, nperseg=length)
        for curve, density in zip(self._curves, power, strict=False):
            curve.setData(freqs_hz[1:200], np.log10(density[1:200] + 1e-12) / 2)

    def _show_up_to(self, top_hz: float) -> None:
        self._plot.setRange(xRange=(0, top_hz), yRange=_LOG_RANGE, padding=0)
        step_hz = 20 if top_hz <= 70 else 50
        ticks = range(step_hz, math.ceil(top_hz), step_hz)
        set_ticks(self._plot, "bottom", {hz: f"{hz} Hz" for hz in ticks})
