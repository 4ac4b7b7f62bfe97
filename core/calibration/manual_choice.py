"""Trying out cells of the r² map on a calibration's trials. Nothing is saved."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from rolandic.core.calibration.validation import cross_validate, score_controls
from rolandic.core.decoding.methods.manual import Cell, CellMap, ManualTrainer
from rolandic.core.decoding.training.cued_data import CuedData
from rolandic.core.errors import InputError
from rolandic.core.scoring.cross_validated import HeldOutScore


class ManualScore(NamedTuple):
    """The held-out score of some cells, which is optimistic: the choice saw the trials."""

    score: HeldOutScore
    stands_out: bool
    """One of them passes the map's threshold."""


@dataclass(frozen=True)
class ManualChoice:
    """A calibration's trials without the electrodes that were marked as bad, and their map."""

    data: CuedData
    map: CellMap

    @classmethod
    def of(cls, data: CuedData, bad: Collection[str] = ()) -> "ManualChoice":
        if not (good := [label for label in data.channels if label not in bad]):
            raise InputError("Every electrode is marked as bad. Unmark some.")
        data = data.pick(good) if bad else data
        return cls(data, CellMap.of(data))

    def score(self, cells: Sequence[Cell]) -> ManualScore:
        trainer, labels, positions = (
            ManualTrainer(cells, self.data),
            self.data.labels,
            self.data.positions,
        )
        score = score_controls(cross_validate(trainer, labels, positions), labels, positions)
        return ManualScore(score, trainer.stands_out(self.map))
