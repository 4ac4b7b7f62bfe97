"""The base class of outputs."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

from rolandic.core.engine.program import ProgramInput
from rolandic.core.engine.stimulation import TriggerEvent
from rolandic.core.errors import InputError
from rolandic.core.tasks.frame import Frame, Phase
from rolandic.core.tasks.spec import TaskSpec


@dataclass(frozen=True)
class OutputContext:
    """The facts of the run that an output is opened with."""

    task: TaskSpec
    n_axes: int
    subject: str
    simulated: bool
    in_person: bool = False
    """The signal is live from a person: neither simulated nor replayed."""
    classes: tuple[str, ...] = ()


class Output(ABC):
    """An open output. Opening it has checked what can be checked; `close` may be called twice."""

    problem: str = ""
    """What is wrong now, for the operator. An output that fails never stops the run."""
    announcement: str = ""
    """Told once to the operator. It may hold a secret, so it is never recorded."""
    needs_arming = False
    is_device = False
    """It moves a hand or stimulates, so it acts only while the run permits it."""

    @classmethod
    @abstractmethod
    def check(cls, address: str, task: TaskSpec) -> None:
        """Validate the address and the task, without opening anything."""

    @classmethod
    def is_test(cls, address: str) -> bool:
        """Whether a device's address says that nobody is connected to it."""
        return False

    @abstractmethod
    def __init__(self, address: str, context: OutputContext) -> None: ...

    @abstractmethod
    def send(self, frame: Frame) -> None:
        """Pass a frame on, without ever waiting for the receiver."""

    def arm(self, armed: bool) -> None:  # noqa: B027
        """Arm or disarm an output that `needs_arming`."""

    def events(self) -> list[TriggerEvent]:
        """Return and clear the stimulation events since the last call, for the log."""
        return []

    def inputs(self) -> list[ProgramInput]:
        """Return and clear the marks and trials that its receiver has sent since the last call."""
        return []

    def refused(self, item: ProgramInput, reason: str) -> None:  # noqa: B027
        """Be told that the run has not taken one of its `inputs`."""

    @abstractmethod
    def halt(self) -> None:
        """Tell the receiver to come to rest: the signal has stalled, or the run has failed."""

    @abstractmethod
    def close(self) -> None:
        """Bring the receiver to rest and disconnect."""


def split_address(address: str) -> tuple[str, dict[str, str]]:
    """Parse `TARGET,key=value,flag` into the target and the settings."""
    target, *parts = (part.strip() for part in address.split(","))
    pairs = (part.partition("=") for part in parts)
    settings = {key.strip().lower(): value if equals else "true" for key, equals, value in pairs}
    if len(settings) < len(parts):
        raise InputError(f'The output "{address}" gives a setting twice. Give each once.')
    return target, settings


def live_control(frame: Frame) -> list[float] | None:
    """Return the control signal, or None in a pause or a run without feedback."""
    if frame.control is None or frame.scene.phase is Phase.PAUSED or not frame.scene.feedback:
        return None
    control: list[float] = frame.control.tolist()
    return control
