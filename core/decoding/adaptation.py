"""The ways in which a model may change during a run."""

from enum import StrEnum
from typing import Annotated

from pydantic import BeforeValidator


class AdaptMode(StrEnum):
    """What a run's model learns from. It is false only when it is off."""

    SUPERVISED = "supervised"
    """Each trial's signal and its target."""
    UNSUPERVISED = "unsupervised"
    """The signal alone."""
    OFF = "off"

    def __bool__(self) -> bool:
        return self is not AdaptMode.OFF


def _from_switch(value: object) -> object:
    if isinstance(value, bool):
        return AdaptMode.SUPERVISED if value else AdaptMode.OFF
    return value


Adapt = Annotated[AdaptMode, BeforeValidator(_from_switch)]
"""A field that also takes true and false."""
