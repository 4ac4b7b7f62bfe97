"""Choosing a decoder's features by hand on the r² map, and leaving electrodes out."""

from collections.abc import Callable, Collection, Sequence

from PyQt5.QtCore import QPointF, QRectF, Qt, pyqtSignal
from PyQt5.QtGui import QFontMetrics, QMouseEvent, QPainter, QPaintEvent, QPen
from PyQt5.QtWidgets import QScrollArea, QWidget

from rolandic.app.gui import theme
from rolandic.app.gui.background import BackgroundJob
from rolandic.app.gui.pages.page import headline
from rolandic.app.gui.widgets.controls import Button, Card, Text, column
from rolandic.app.gui.wording import percent
from rolandic.core.calibration.calibration import CalibrationSettings
from rolandic.core.calibration.validation import ManualScore, MappedTrials
from rolandic.core.decoding.methods.manual import Cell, CellMap, cells_of, is_manual, manual_decoder
from rolandic.core.progress import Progress
from rolandic.core.signal.spatial import left_to_right

_Fit = Callable[[CalibrationSettings], None]
_Found = tuple[MappedTrials, CellMap, ManualScore | None]
_LEFT_PX, _LONGEST_NAME_PX = 46, 110
_NARROWEST_PX, _LOWEST_PX = 12, 10


class FeatureChoiceView(QWidget):
    """The r² map of cued trials, with the held-out accuracy of the cells that are chosen on it."""

    def __init__(self, back: Callable[[], None], *, refits: bool = True) -> None:
        """If it `refits`, the settings have a model already, so something must change first."""
        super().__init__()
        self._refits = refits
        self.map, self.result = R2Map(), Text("", wrap=True)
        self._key = Text("", "muted", wrap=True)
        self._use = Button("Fit and save", self._use_choice, "primary")
        scroller = QScrollArea()
        scroller.setWidgetResizable(True)
        scroller.setFrameShape(QScrollArea.Shape.NoFrame)
        scroller.setWidget(self.map)
        if bar := scroller.verticalScrollBar():  # The electrodes' names do not scroll.
            for signal in (bar.valueChanged, bar.rangeChanged):
                signal.connect(self.map.update)
        about = "Click cells to make a decoder of them, and an electrode's name to leave it out."
        top = headline("Choose features", about, Button("Back", back), self._use)
        card = Card("", (scroller, 1), self._key)
        self.setLayout(column(top, Card("", self.result), (card, 1)))
        self.map.cell_clicked.connect(self._toggle_cell)
        self.map.electrode_clicked.connect(self._toggle_electrode)
        self._whole: MappedTrials | None = None
        self._settings = CalibrationSettings()
        self._fit: _Fit | None = None
        self._mapped: MappedTrials | None = None
        self._cells: list[Cell] = []
        self._bad: list[str] = []
        self._job: BackgroundJob[_Found] | None = None
        self._stale = False

    def begin(self, whole: MappedTrials, settings: CalibrationSettings, fit: _Fit) -> None:
        """`settings` gave the trials of `whole`. `fit` gets them back, with the choice."""
        decoder, classes = settings.decoder, whole.data.classes
        self._whole, self._settings, self._fit, self._mapped = whole, settings, fit, None
        self._cells = cells_of(decoder) if is_manual(decoder) else []
        self._bad = list(settings.without)
        sign = "Blue is less power in “{}”, and red in “{}”. ".format(*classes) * (
            len(classes) == 2
        )
        self._key.say(
            f"{sign}A dot marks p < 0.05 in a permutation test. "
            "Under 7 Hz and at the forehead, suspect the eyes."
        )
        self.map.show_map(None, ())
        self._refresh()

    def _toggle_cell(self, cell: Cell) -> None:
        self._cells = [one for one in self._cells if one != cell] + [cell] * (
            cell not in self._cells
        )
        self._refresh()

    def _toggle_electrode(self, electrode: str) -> None:
        self._bad = sorted({*self._bad} ^ {electrode})
        self._cells = [cell for cell in self._cells if cell.electrode != electrode]
        self._mapped = None
        self._refresh()

    def _refresh(self) -> None:
        """Clicks during a computation are taken up together when it ends."""
        assert self._whole
        self.map.show_choice(self._cells, self._bad)
        self.result.say("Computing…")
        self._use.setEnabled(False)
        self._stale = self._job is not None
        if self._stale:
            return
        whole, known, cells, bad = self._whole, self._mapped, self._cells, self._bad

        def work(progress: Progress) -> _Found:
            choice = known or whole.without(bad)
            return choice, choice.map, choice.score(cells) if cells else None

        self._job = BackgroundJob(self, work, self._ended, self._ended)

    def _ended(self, found: _Found | str) -> None:
        assert self._whole
        self._job = None
        if self._stale:
            self._refresh()
        elif isinstance(found, str):
            self.result.say(found)
        else:
            self._mapped, cell_map, score = found
            before = self._settings.without
            labels = list(dict.fromkeys([*self._whole.data.channels, *before]))
            self.map.show_map(cell_map, [labels[i] for i in left_to_right(labels)])
            self.result.say(self._in_words(score))
            self._use.setEnabled(bool(self._cells) or {*self._bad} != {*before} or not self._refits)

    def _in_words(self, found: ManualScore | None) -> str:
        bad = f" Left out: {', '.join(self._bad)}." * bool(self._bad)
        if found is None:
            return f"No cell is chosen, so the decoder finds its own features.{bad}"
        cells = ", ".join(
            f"{electrode} at {centre_hz:g} Hz" for electrode, centre_hz in self._cells
        )
        doubt = " No chosen cell has a dot, so this may be noise." * (not found.passes_threshold)
        return (
            f"{percent(found.score.accuracy)} cross-validated accuracy (chance "
            f"{percent(found.score.chance)}) with {cells}. That is optimistic, because you chose "
            f"after seeing these trials.{doubt}{bad}"
        )

    def _use_choice(self) -> None:
        assert self._fit
        settings = self._settings
        default = CalibrationSettings().decoder if is_manual(settings.decoder) else settings.decoder
        decoder = manual_decoder(self._cells) if self._cells else default
        self._fit(settings.replace(decoder=decoder, without=self._bad))


class R2Map(QWidget):
    """Electrodes across and frequencies up. It shows a choice, and keeps none of its own."""

    cell_clicked = pyqtSignal(object)
    electrode_clicked = pyqtSignal(str)

    def __init__(self) -> None:
        super().__init__()
        self._map: CellMap | None = None
        self._columns: Sequence[str] = ()
        self._chosen: Collection[Cell] = ()
        self._bad: Collection[str] = ()
        self._names_px = 0
        self.setMouseTracking(True)
        self.setCursor(Qt.CursorShape.PointingHandCursor)

    def show_map(self, found: CellMap | None, columns: Sequence[str]) -> None:
        """A column that the map lacks is left empty."""
        self._map, self._columns = found, columns
        widths_px = map(QFontMetrics(theme.font(11, bold=True)).horizontalAdvance, columns)
        self._names_px = min(max(widths_px, default=0), _LONGEST_NAME_PX) + 12
        height_px = self._names_px + _LOWEST_PX * len(found.freqs_hz if found else ())
        self.setMinimumSize(_LEFT_PX + _NARROWEST_PX * len(columns), height_px)
        self.update()

    def show_choice(self, chosen: Collection[Cell], bad: Collection[str]) -> None:
        self._chosen, self._bad = chosen, bad
        self.update()

    def place_of(self, electrode: str, centre_hz: float | None = None) -> QRectF:
        """Return a cell's box, or with no frequency that of the electrode's name."""
        assert self._map
        freqs_hz, floor = self._map.freqs_hz, self.height() - self._names_px
        width, height = (self.width() - _LEFT_PX) / len(self._columns), floor / len(freqs_hz)
        left = _LEFT_PX + width * self._columns.index(electrode)
        if centre_hz is None:  # The names stay in sight while a tall map scrolls behind them.
            parent = self.parentWidget()
            top = min(floor, parent.height() - self.y() - self._names_px) if parent else floor
            return QRectF(left, top, width, self._names_px)
        return QRectF(left, floor - height * (freqs_hz.index(centre_hz) + 1), width, height)

    def mousePressEvent(self, event: QMouseEvent | None) -> None:
        if event and event.button() == Qt.MouseButton.LeftButton:
            match self._at(event.localPos()):
                case Cell() as cell:
                    self.cell_clicked.emit(cell)
                case str(electrode):
                    self.electrode_clicked.emit(electrode)

    def mouseMoveEvent(self, event: QMouseEvent | None) -> None:
        found = self._at(event.localPos()) if event else None
        if isinstance(found, Cell):
            self.setToolTip(
                f"{found.electrode} at {found.centre_hz:g} Hz: r² {self._r2(found):.2f}"
            )
        else:
            self.setToolTip("")

    def paintEvent(self, event: QPaintEvent | None) -> None:
        if not self._map:
            return
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setFont(theme.font(11))
            painter.setPen(theme.colour(theme.MUTED))
            for centre_hz in self._map.freqs_hz[::2]:
                middle = self.place_of(self._columns[0], centre_hz).center().y()
                box = QRectF(0, max(middle - 8, 0), _LEFT_PX - 6, 16)
                painter.drawText(box, Qt.AlignmentFlag.AlignRight, f"{centre_hz:g} Hz")
            for electrode in self._columns:
                if self._is_live(electrode):
                    self._draw_cells(painter, self._map, electrode)
            painter.setPen(QPen(theme.colour(theme.YELLOW), 2))
            painter.setBrush(Qt.BrushStyle.NoBrush)
            for cell in self._chosen:
                if self._is_live(cell.electrode) and cell.centre_hz in self._map.freqs_hz:
                    painter.drawRect(self.place_of(*cell).adjusted(1, 1, -1, -1))
            top = self.place_of(self._columns[0]).top()
            painter.fillRect(QRectF(0, top, self.width(), self._names_px), theme.colour(theme.CARD))
            for electrode in self._columns:
                self._draw_name(painter, electrode)

    def _draw_cells(self, painter: QPainter, found: CellMap, electrode: str) -> None:
        top = max(float(abs(found.r2).max()), found.threshold)
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(theme.colour(theme.TEXT))
        for centre_hz in found.freqs_hz:
            r2, box = self._r2(Cell(electrode, centre_hz)), self.place_of(electrode, centre_hz)
            shade = theme.colour(theme.RED if r2 > 0 else theme.BLUE, 0.04 + 0.96 * abs(r2) / top)
            painter.fillRect(box.adjusted(0.5, 0.5, -0.5, -0.5), shade)
            if abs(r2) > found.threshold:
                painter.drawEllipse(box.center(), 1.8, 1.8)

    def _draw_name(self, painter: QPainter, electrode: str) -> None:
        box, is_bad = self.place_of(electrode), electrode in self._bad
        font = theme.font(11, bold=electrode in ("C3", "Cz", "C4"))
        font.setStrikeOut(is_bad)
        painter.save()
        painter.setFont(font)
        painter.setPen(theme.colour(theme.RED if is_bad else theme.TEXT))
        painter.translate(box.center().x(), box.top() + 5)
        painter.rotate(90)
        name = QFontMetrics(font).elidedText(
            electrode, Qt.TextElideMode.ElideMiddle, _LONGEST_NAME_PX
        )
        painter.drawText(QRectF(0, -8, box.height() - 5, 16), Qt.AlignmentFlag.AlignVCenter, name)
        painter.restore()

    def _at(self, point: QPointF) -> Cell | str | None:
        for electrode in self._columns if self._map else ():
            if self.place_of(electrode).contains(point):
                return electrode
            for centre_hz in self._map.freqs_hz if self._map and self._is_live(electrode) else ():
                if self.place_of(electrode, centre_hz).contains(point):
                    return Cell(electrode, centre_hz)
        return None

    def _is_live(self, electrode: str) -> bool:
        return bool(self._map and electrode in self._map.channels and electrode not in self._bad)

    def _r2(self, cell: Cell) -> float:
        assert self._map
        row, column = self._map.channels.index(cell.electrode), self._map.freqs_hz.index(cell[1])
        return float(self._map.r2[row, column])
