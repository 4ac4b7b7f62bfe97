"""The kinds of model of which a subject has one current each."""

from collections.abc import Sequence
from enum import StrEnum


class Slot(StrEnum):
    """A kind of model. Its value names its files, after the task that it first served."""

    TWO_MOVEMENTS = "cursor"
    MANY_CLASSES = "centre-out"
    AGAINST_REST = "hand"


def slot_for(classes: Sequence[str]) -> Slot:
    if len(classes) > 2:
        return Slot.MANY_CLASSES
    return Slot.AGAINST_REST if "rest" in classes else Slot.TWO_MOVEMENTS
