"""What can be set about the simulated subject."""

from typing import Literal

from pydantic import Field, ValidationError

from rolandic.core.acquisition.spec import parse_options
from rolandic.core.errors import InputError
from rolandic.core.record import Record, first_problem


class SimulatorOptions(Record):
    """What follows `sim:`."""

    skill: float = Field(default=0.5, ge=0, le=1)
    """0 is no control at all, and 1 is very good."""
    drift: float = Field(default=0.0, ge=0, le=5)
    """At 1, the rhythms shift enough to spoil a decoder that does not adapt."""
    kind: Literal["eeg", "ecog"] | None = None
    """None: what the profile says, or else EEG."""
    subject: int = Field(default=1, ge=0)
    """Chooses the anatomy, which is the same whatever the run's seed."""


def read_options(text: str) -> SimulatorOptions:
    """Read `skill=0.5,drift=1`."""
    given = parse_options(text.lower(), tuple(SimulatorOptions.model_fields), "The simulator")
    try:
        return SimulatorOptions.model_validate(given)
    except ValidationError as error:
        raise InputError(
            f'"sim:{text}" is not a simulated subject ({first_problem(error)}). Its settings are '
            "skill (0 to 1), drift (0 to 5), kind (eeg or ecog) and subject (a number), "
            "like sim:skill=0.8,drift=1."
        ) from None
