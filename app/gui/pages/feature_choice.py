"""Choosing a decoder's features by hand on the r² map, and marking electrodes as bad."""

from collections.abc import Callable, Sequence
from pathlib import Path

from PyQt5.QtWidgets import QScrollArea, QWidget

from rolandic.app.gui.background import BackgroundJob
from rolandic.app.gui.pages.page import headline
from rolandic.app.gui.plots.r2_map import R2Map
from rolandic.app.gui.widgets.controls import Button, Card, Text, column
from rolandic.app.gui.wording import percent
from rolandic.core.calibration.calibration import Calibration, CalibrationSettings
from rolandic.core.calibration.validation import ManualChoice, ManualScore
from rolandic.core.decoding.methods.manual import Cell, cells_of, is_manual, manual_decoder
from rolandic.core.progress import Progress
from rolandic.core.signal.spatial import left_to_right

_Fit = Callable[[Sequence[Path], CalibrationSettings], None]
_Found = tuple[ManualChoice, ManualScore | None]


class FeatureChoiceView(QWidget):
    """The map of a calibration, with the held-out accuracy of the cells that are chosen on it."""

    def __init__(self, back: Callable[[], None], fit: _Fit) -> None:
        super().__init__()
        self.map, self.result = R2Map(), Text("", wrap=True)
        self._key = Text("", "muted", wrap=True)
        self._use = Button("Fit and save", lambda: self._fit(fit), "primary")
        scroller = QScrollArea()
        scroller.setWidgetResizable(True)
        scroller.setFrameShape(QScrollArea.Shape.NoFrame)
        scroller.setWidget(self.map)
        about = "Click cells to make a decoder of them, and an electrode's name to mark it as bad."
        top = headline("Choose features", about, Button("Back", back), self._use)
        card = Card("", (scroller, 1), self._key)
        self.setLayout(column(top, Card("", self.result), (card, 1)))
        self.map.cell_clicked.connect(self._toggle_cell)
        self.map.electrode_clicked.connect(self._toggle_electrode)
        self._calibration: Calibration | None = None
        self._choice: ManualChoice | None = None
        self._cells: list[Cell] = []
        self._bad: list[str] = []
        self._job: BackgroundJob[_Found] | None = None
        self._stale = False

    def begin(self, calibration: Calibration) -> None:
        decoder, classes = calibration.model.decoder, calibration.model.classes
        self._calibration, self._choice = calibration, None
        self._cells = cells_of(decoder) if is_manual(decoder) else []
        self._bad = list(calibration.settings.without)
        sign = "Blue is less power in “{}”, and red in “{}”. ".format(*classes) * (
            len(classes) == 2
        )
        self._key.say(
            f"{sign}A dot marks what shuffled labels reach less than one time in twenty. "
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
        self._choice = None  # The common average changes, and the whole map with it.
        self._refresh()

    def _refresh(self) -> None:
        """Clicks during a computation are taken up together when it ends."""
        assert self._calibration
        self.map.show_choice(self._cells, self._bad)
        self.result.say("Working it out…")
        self._use.setEnabled(False)
        self._stale = self._job is not None
        if self._stale:
            return
        data, known, cells, bad = self._calibration.data, self._choice, self._cells, self._bad

        def work(progress: Progress) -> _Found:
            choice = known or ManualChoice.of(data, bad)
            return choice, choice.score(cells) if cells else None

        self._job = BackgroundJob(self, work, self._ended, self._ended)

    def _ended(self, found: _Found | str) -> None:
        assert self._calibration
        self._job = None
        if self._stale:
            self._refresh()
        elif isinstance(found, str):
            self.result.say(found)
        else:
            self._choice, score = found
            before = self._calibration.settings.without
            labels = list(dict.fromkeys([*self._calibration.data.channels, *before]))
            self.map.show_map(self._choice.map, [labels[i] for i in left_to_right(labels)])
            self.result.say(self._in_words(score))
            self._use.setEnabled(bool(self._cells) or {*self._bad} != {*before})

    def _in_words(self, found: ManualScore | None) -> str:
        bad = f" Marked as bad: {', '.join(self._bad)}." * bool(self._bad)
        if found is None:
            return f"No cell is chosen, so the decoder finds its own features.{bad}"
        cells = ", ".join(
            f"{electrode} at {centre_hz:g} Hz" for electrode, centre_hz in self._cells
        )
        doubt = " No chosen cell has a dot, so this may be noise." * (not found.passes_threshold)
        return (
            f"{percent(found.score.accuracy)} of held-out trials right (chance "
            f"{percent(found.score.chance)}) with {cells}. That is optimistic, because you chose "
            f"after seeing these trials.{doubt}{bad}"
        )

    def _fit(self, fit: _Fit) -> None:
        assert self._calibration
        settings = self._calibration.settings
        usual = CalibrationSettings().decoder if is_manual(settings.decoder) else settings.decoder
        decoder = manual_decoder(self._cells) if self._cells else usual
        fit(self._calibration.recordings, settings.replace(decoder=decoder, without=self._bad))
