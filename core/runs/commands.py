"""What a window can tell a run, beside the operator's commands to the engine."""

from dataclasses import dataclass

from rolandic.core.engine.commands import DropChannel, EngineCommand, SetAdapt, SetGain


@dataclass(frozen=True)
class Drawn:
    """The subject screen painted this hop at `time.perf_counter()` = `at_s`. Its heartbeat."""

    hop: int
    at_s: float


@dataclass(frozen=True)
class Intend:
    """The arrow keys, standing in for the simulated subject's intent; None when released."""

    direction: tuple[float, float] | None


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
    """End the break."""


Command = EngineCommand | Drawn | Intend | SetSpeed | Seek | Order
Adjustment = SetGain | SetAdapt | SetSpeed | DropChannel
"""What the operator changes in one run, and that holds for the next."""
