"""What an operator can change during a run."""

from typing import Literal

from pydantic import Field

from rolandic.core.decoding.adaptation import Adapt
from rolandic.core.record import Record


class Pause(Record):
    """Void the trial in progress, and start no other."""

    kind: Literal["pause"] = "pause"


class Resume(Record):
    """End a pause."""

    kind: Literal["resume"] = "resume"


class Stop(Record):
    """End the run."""

    kind: Literal["stop"] = "stop"


class SetGain(Record):
    """Scale the control signal from now on."""

    kind: Literal["gain"] = "gain"
    gain: float = Field(gt=0, le=100)


class SetOption(Record):
    """Change one of the task's `adjustable` options from now on."""

    kind: Literal["option"] = "option"
    name: str
    value: float


class SetAdapt(Record):
    """Turn adaptation on or off."""

    kind: Literal["adapt"] = "adapt"
    adapt: Adapt


class DropChannel(Record):
    """Go on without a dead electrode, and keep what the model has learnt."""

    kind: Literal["drop"] = "drop"
    label: str


class Unseen(Record):
    """The subject screen froze or vanished (True), or is back (False)."""

    kind: Literal["unseen"] = "unseen"
    unseen: bool
    backlog: bool = False
    """The screen works, but these samples pass too quickly for anyone to see."""


EngineCommand = Pause | Resume | Stop | SetGain | SetOption | SetAdapt | DropChannel | Unseen
"""These change what the engine does, so they pass through its input log and are recorded."""
