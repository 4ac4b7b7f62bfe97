"""The modes of online adaptation."""

from enum import StrEnum
from typing import Annotated

from pydantic import BeforeValidator


class AdaptMode(StrEnum):
    """How a run adapts its model. Only `OFF` is falsy."""

    SUPERVISED = "supervised"
    """From each trial's signal and its label."""
    UNSUPERVISED = "unsupervised"
    """From the signal alone."""
    OFF = "off"

    def __bool__(self) -> bool:
        return self is not AdaptMode.OFF


def _from_switch(value: object) -> object:
    if isinstance(value, bool):
        return AdaptMode.SUPERVISED if value else AdaptMode.OFF
    return value


Adapt = Annotated[AdaptMode, BeforeValidator(_from_switch)]
"""An `AdaptMode` field that also accepts true (supervised) and false (off)."""
