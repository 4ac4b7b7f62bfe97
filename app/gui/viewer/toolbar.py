"""The viewer's choices of reference, filters and scale."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from PyQt5.QtCore import Qt, pyqtSignal
from PyQt5.QtWidgets import QWidget

from rolandic.app.gui.widgets.controls import Choice, row, set_tip
from rolandic.core.analysis.viewer.pages import PageFilter
from rolandic.core.signal.arrays import FloatArray

_REFERENCES = {
    "As recorded": "none",
    "Average": "car",
    "Small Laplacian": "small-laplacian",
    "Large Laplacian": "large-laplacian",
    "Bipolar": "bipolar",
}
_SCALES_UV = [base * 10.0**power for power in range(-1, 6) for base in (1, 1.5, 2, 3, 5, 7)]
_HIGH_PASS_HZ = (0.1, 0.5, 1, 4, 8, 13, 18, 30, 70)
_LOW_PASS_HZ = (4, 8, 13, 30, 40, 70, 100, 170)
_SPACING_SD = 6


class DisplayChoices(QWidget):
    """A row of drop-down lists, which affect only the picture."""

    changed = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        counts = [(f"{count} traces", count) for count in (4, 8, 16, 32, 64, 128)]
        self.count = Choice([("Traces that fit", 0), *counts])
        self.reference = Choice(_REFERENCES.items())
        self.high_pass, self.low_pass, self.notch = (Choice[float | None]() for _ in range(3))
        self.scale = Choice((f"{uv:g} µV", uv) for uv in _SCALES_UV)
        tips: dict[Choice[Any], tuple[str, str]] = {
            self.count: ("Traces", "How many to show at once. ↑ and ↓ scroll to the others."),
            self.reference: ("Reference", "Bad channels are no part of it."),
            self.high_pass: ("High-pass", "Zero-phase, and for the picture only."),
            self.low_pass: ("Low-pass", "Zero-phase, and for the picture only."),
            self.notch: ("Notch", "Takes mains hum out of the picture."),
            self.scale: ("Scale", "From one trace to the next. + and − change it, and 0 fits it."),
        }
        for choice, (name, tip) in tips.items():
            choice.setAccessibleName(name)
            choice.setFocusPolicy(Qt.FocusPolicy.TabFocus)
            set_tip(choice, f"{name}: {tip}")
            choice.activated.connect(self._chosen)
        self.setLayout(row(*tips, gap_px=4))
        self.fits_scale = True
        """The next page is to set the scale."""
        self._rate_hz = 0.0

    @property
    def page_filter(self) -> PageFilter:
        return PageFilter(self.high_pass.value, self.low_pass.value, self.notch.value)

    def offer(self, rate_hz: float) -> None:
        """Offer the filters that this rate can carry, and start from 1 to 40 Hz."""

        def fill(
            choice: Choice[float | None],
            words: str,
            none: str,
            cuts_hz: Iterable[float],
            usual: int,
        ) -> None:
            able = [hz for hz in cuts_hz if hz < 0.48 * rate_hz]
            choice.offer([(none, None), *((f"{words} {hz:g} Hz", hz) for hz in able)])
            choice.choose(usual if usual in able else None)

        if rate_hz != self._rate_hz:
            fill(self.high_pass, "Above", "No high-pass", _HIGH_PASS_HZ, 1)
            fill(self.low_pass, "Below", "No low-pass", _LOW_PASS_HZ, 40)
            fill(self.notch, "Notch", "No notch", (50, 60), 0)
        self._rate_hz, self.fits_scale = rate_hz, True

    def fit_scale(self, samples_uv: FloatArray) -> None:
        spreads_uv = np.ma.masked_invalid(samples_uv).std(axis=0).compressed()
        if len(spreads_uv := spreads_uv[spreads_uv > 1e-6]):
            wanted_uv = _SPACING_SD * np.median(spreads_uv)
            self.scale.choose(min(_SCALES_UV, key=lambda uv: abs(np.log(uv / wanted_uv))))
            self.fits_scale = False

    def step_scale(self, steps: int) -> None:
        """With no steps, fit it to the page."""
        index = min(max(self.scale.currentIndex() + steps, 0), len(_SCALES_UV) - 1)
        self.scale.setCurrentIndex(index)
        self.fits_scale = not steps
        self.changed.emit()

    def _chosen(self) -> None:
        self.fits_scale = self.sender() not in (self.scale, self.count)
        self.changed.emit()
