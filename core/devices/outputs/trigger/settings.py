"""What follows `trigger:` in `--output`."""

from typing import Literal

from pydantic import Field, ValidationError

from rolandic.core.devices.outputs.output import split_address
from rolandic.core.errors import InputError
from rolandic.core.record import Record, first_problem, refuse_unknown

_FORM = (
    "Write trigger:serial:PORT or trigger:lsl, and then any of "
    ",max_on_s=5 ,refractory_s=1 ,settle_s=0.5 and ,test. The current is set on the stimulator."
)


class TriggerLimits(Record):
    """The times that a trigger keeps to, on the wall clock."""

    max_on_s: float = Field(default=5.0, ge=0.1, le=10)
    """At most what the shipped sketch allows, or the dose would be overstated."""
    refractory_s: float = Field(default=1.0, ge=0.1, le=600)
    """From a stop, a pause or a fault until the next start."""
    settle_s: float = Field(default=0.5, ge=0, le=60)
    """How long the signal stays disturbed after a stop, as while an orthosis returns."""
    test: bool = False
    """A signal that is not a person's own, now, may drive it."""


class TriggerSettings(Record):
    """Where a trigger goes, and its limits."""

    wire: Literal["serial", "lsl"]
    port: str
    limits: TriggerLimits

    @classmethod
    def parse(cls, address: str) -> "TriggerSettings":
        place, given = split_address(address)
        refuse_unknown(given, TriggerLimits.model_fields, f'--output "trigger:{address}"')
        wire, _, port = place.partition(":")
        problem = "it names no port or stream"
        if (wire.lower(), bool(port)) in (("serial", True), ("lsl", False)):
            try:
                return cls.from_values(
                    wire=wire.lower(), port=port, limits=TriggerLimits.from_values(**given)
                )
            except ValidationError as error:
                problem = first_problem(error)
        raise InputError(f'--output "trigger:{address}" is wrong ({problem}). {_FORM}')
