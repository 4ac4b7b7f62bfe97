"""What a window can tell a run, beside the operator's commands to the engine."""

import time
from collections.abc import Mapping
from dataclasses import dataclass, field

from rolandic.core.calibration.calibration import CalibrationSettings
from rolandic.core.engine.commands import DropChannel, EngineCommand, SetAdapt, SetGain, SetOption
from rolandic.core.engine.program import ProgramInput
from rolandic.core.session.live.panels import Panel


@dataclass(frozen=True)
class Drawn:
    """The subject screen painted this hop at `time.perf_counter()` = `at_s`. Its heartbeat."""

    hop: int
    at_s: float


@dataclass(frozen=True)
class PosesDrawn:
    """The subject screen has a picture of each pose of the hand that it was told of."""


@dataclass(frozen=True)
class Intend:
    """The arrow keys, standing in for the simulated subject's intent; None when released."""

    direction: tuple[float, float] | None


@dataclass(frozen=True)
class Arm:
    """Let this run's trigger output start, or forbid it."""

    armed: bool
    at_s: float = field(default_factory=time.perf_counter)
    """When it was given, so that one which comes too late for its run cannot arm the next."""


@dataclass(frozen=True)
class SetSpeed:
    """For a replay, a file or the simulator; None is as fast as possible."""

    speed: float | None


@dataclass(frozen=True)
class Seek:
    """For a replay."""

    time_s: float


@dataclass(frozen=True)
class Order:
    """A command to the session, and not to its run."""


@dataclass(frozen=True)
class Proceed(Order):
    """End the break, and go on to what is next."""

    answers: Mapping[str, str | float] = field(default_factory=dict)
    """Where that is a questionnaire."""


@dataclass(frozen=True)
class SkipStep(Order):
    """Leave out what is left of a protocol's step. Steps count from 0."""

    step: int
    reason: str


@dataclass(frozen=True)
class RepeatStep(Order):
    """Have a protocol's step done again from its start."""

    step: int
    reason: str


@dataclass(frozen=True)
class Refit(Order):
    """Fit the trials of a protocol's calibration again, with the features that were chosen."""

    step: int
    settings: CalibrationSettings


@dataclass(frozen=True)
class ShowPanels(Order):
    """Compute these live panels from now on, and no others."""

    panels: tuple[Panel, ...] = ()
    electrodes: tuple[str, ...] = ()
    """For the ERD over time and the spectra. By default, those over the hand areas."""


@dataclass(frozen=True)
class Quit:
    """Stop the run, and end the session too."""


@dataclass(frozen=True)
class Annotate:
    """Put the operator's note into the recording, as a marker."""

    text: str


Command = (
    EngineCommand
    | ProgramInput
    | Drawn
    | PosesDrawn
    | Intend
    | Arm
    | SetSpeed
    | Seek
    | Annotate
    | Order
    | Quit
)
Adjustment = SetGain | SetOption | SetAdapt | SetSpeed | DropChannel
"""What the operator changes in one run, and that holds for the next."""
