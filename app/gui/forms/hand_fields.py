"""The fields that say when the robotic hand closes."""

from typing import Literal

from PyQt5.QtWidgets import QDoubleSpinBox

from rolandic.app.gui.widgets.controls import Choice, panel, row, set_tip
from rolandic.core.tasks.settings import HandSettings


class HandFields:
    """The fields of `HandSettings`, for a form to lay out."""

    def __init__(self) -> None:
        self.mode: Choice[Literal["trial", "continuous"]] = Choice(
            [("After each trial, by majority vote", "trial"), ("Continuously", "continuous")],
            wide=True,
        )
        self.threshold = _decimal(
            -10, "above ", "", "It closes above this control value. Rest is −1 and a fist is 1."
        )
        self.dwell = _decimal(0, "for ", " s", "How long the control has to stay above it")
        self.hysteresis = _decimal(
            0, "opens ", " lower", "How far below the threshold the control has to fall"
        )
        self.movement: Choice[Literal["imagery", "execution"]] = Choice(
            [("An imagined fist", "imagery"), ("A real fist", "execution")], wide=True
        )
        self.band: Choice[Literal["low", "high"]] = Choice(
            [("8 to 32 Hz", "low"), ("110 to 140 Hz, for ECoG", "high")], wide=True
        )
        self.grip = panel(row((self.threshold, 4), (self.dwell, 4), (self.hysteresis, 5), gap_px=6))
        self.training = panel(row((self.movement, 1), (self.band, 1), gap_px=6))
        self._loaded = HandSettings()

    def load(self, hand: HandSettings) -> None:
        self._loaded = hand
        self.mode.choose(hand.mode)
        self.movement.choose(hand.movement)
        self.band.choose(hand.band)
        for name, box in self._boxes.items():
            box.setValue(getattr(hand, name))

    def settings(self) -> HandSettings:
        # A box rounds. If it is untouched, the protocol's own figure stands.
        edited = {
            name: box.value()
            for name, box in self._boxes.items()
            if box.cleanText() != box.textFromValue(getattr(self._loaded, name))
        }
        return self._loaded.given(
            mode=self.mode.value, movement=self.movement.value, band=self.band.value, **edited
        )

    @property
    def _boxes(self) -> dict[str, QDoubleSpinBox]:
        return {"threshold": self.threshold, "dwell_s": self.dwell, "hysteresis": self.hysteresis}


def _decimal(lowest: float, prefix: str, suffix: str, tip: str) -> QDoubleSpinBox:
    box = QDoubleSpinBox()
    box.setRange(lowest, 10)
    box.setDecimals(1)
    box.setSingleStep(0.1)
    box.setPrefix(prefix)
    box.setSuffix(suffix)
    box.setMinimumWidth(90)
    set_tip(box, tip)
    return box
