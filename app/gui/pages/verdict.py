"""What a calibration came to, and the plots behind it."""

import threading
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from PyQt5.QtCore import QRectF, QSizeF, Qt
from PyQt5.QtGui import QImage, QPainter, QPaintEvent
from PyQt5.QtWidgets import QListWidget, QWidget

from rolandic.app.gui.console_state import ConsoleState
from rolandic.app.gui.pages.page import headline
from rolandic.app.gui.widgets.banner import Banner
from rolandic.app.gui.widgets.controls import Button, Card, Text, column, row, set_role
from rolandic.app.gui.wording import p_words, percent
from rolandic.core.calibration.subject_calibration import SavedCalibration

if TYPE_CHECKING:
    from rolandic.core.reports.figures import Plot

_WRITING = threading.Lock()


@dataclass(frozen=True)
class Verdict:
    """A saved calibration, with its figures drawn."""

    saved: SavedCalibration
    plots: tuple["Plot", ...]


def draw_verdict(saved: SavedCalibration) -> Verdict:
    """This takes seconds: keep it off the main thread."""
    from rolandic.core.reports.calibration import calibration_figures

    return Verdict(saved, calibration_figures(saved.calibration, dark=True))


def write_report(saved: SavedCalibration) -> Path:
    from rolandic.core.reports.calibration import write_calibration_report

    with _WRITING:
        if saved.report.exists():
            return saved.report
        return write_calibration_report(saved.calibration, saved.report)


class _FigureView(QWidget):
    """A plot of the calibration, as large as fits."""

    def __init__(self) -> None:
        super().__init__()
        self.image = QImage()

    def paintEvent(self, event: QPaintEvent | None) -> None:
        sheet = QRectF(self.rect())
        size = QSizeF(self.image.size())
        place = QRectF(
            sheet.topLeft(),
            size.scaled(sheet.size().boundedTo(size), Qt.AspectRatioMode.KeepAspectRatio),
        )
        place.moveCenter(sheet.center())
        pixels = (place.size() * self.devicePixelRatioF()).toSize()
        with QPainter(self) as painter:
            if not self.image.isNull():
                smooth = Qt.TransformationMode.SmoothTransformation
                painter.drawImage(place, self.image.scaled(pixels, transformMode=smooth))


class VerdictView(QWidget):
    """A calibration's held-out accuracy beside chance, and its figures."""

    def __init__(self, state: ConsoleState, again: Callable[[], None], onward: Button) -> None:
        super().__init__()
        self.title, self.words = Text("", "title"), Text("", "muted", wrap=True)
        self.next = onward
        self.again, self.report = (
            Button("Calibrate again", again),
            Button("Full report", self._report),
        )
        self.choose = Button("Choose features…")
        self.titles, self._figure, self._warnings = QListWidget(), _FigureView(), Banner()
        self._caption = Text("", "muted", wrap=True)
        self._tiles = [(Text("", "figure"), Text("", "muted")) for _ in range(4)]
        self.titles.setWordWrap(True)
        self.titles.setFixedWidth(220)
        self.titles.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        card = Card(
            "",
            row(
                column((self.titles, 1), self.choose), (column((self._figure, 1), self._caption), 1)
            ),
        )
        self.setLayout(
            column(
                headline(self.title, self.words, self.report, self.again, self.next),
                self._warnings,
                row(*((Card("", column(*tile, gap_px=0)), 1) for tile in self._tiles)),
                (card, 1),
            )
        )
        self._state = state
        self.verdict: Verdict | None = None
        self.titles.currentRowChanged.connect(self._show_plot)

    def show_verdict(self, verdict: Verdict) -> None:
        self.verdict, calibration = verdict, verdict.saved.calibration
        usable, p_value = calibration.usable and verdict.saved.promoted, calibration.p_value
        simulated = " (simulated)" if calibration.model.origin.simulated else ""
        self.title.say(("Ready to go online" if usable else "Not ready yet") + simulated)
        self.words.say(f"{calibration.verdict} {calibration.cues.text}")
        set_role(self.next, "primary" if usable else "plain")
        set_role(self.again, "plain" if usable else "primary")
        low, high = map(percent, calibration.interval)
        right = "right, but optimistic" if calibration.optimistic else "of held-out trials right"
        tiles = (
            (percent(calibration.accuracy), f"{right} ({low} to {high})"),
            (percent(calibration.chance), "by chance"),
            (p_words(p_value), "against chance"),
            (str(calibration.n_trials), f"trials used, {calibration.n_set_aside} set aside"),
        )
        for (figure, name), (value, words) in zip(self._tiles, tiles, strict=True):
            figure.say(value)
            name.say(words)
        self._warnings.clear()
        if verdict.saved.warnings:
            use = {"Use it anyway": lambda: self._use(verdict.saved)}
            actions = None if verdict.saved.promoted else use
            self._warnings.say(" ".join(verdict.saved.warnings), "warning", actions)
        self.titles.clear()
        self.titles.addItems(plot.title for plot in verdict.plots)
        self.titles.setCurrentRow(0)

    def _use(self, saved: SavedCalibration) -> None:
        self._warnings.clear()
        self._state.use_model(saved.model)

    def _show_plot(self, index: int) -> None:
        if self.verdict and index >= 0:
            plot = self.verdict.plots[index]
            self._figure.image = QImage.fromData(plot.png)
            self._figure.update()
            self._caption.say(plot.caption)

    def _report(self) -> None:
        if verdict := self.verdict:
            self._state.open_report(lambda _: write_report(verdict.saved))
