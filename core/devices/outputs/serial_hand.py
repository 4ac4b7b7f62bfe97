"""A physical hand on a serial port. docs/outputs.md gives the protocol."""

import threading
import time

from pydantic import ValidationError

from rolandic.core.devices.outputs.output import Output, OutputContext, live_control, split_address
from rolandic.core.devices.outputs.serial_line import PATIENCE_S, SerialLine
from rolandic.core.errors import InputError
from rolandic.core.record import Record, first_problem
from rolandic.core.tasks.frame import Frame, Phase
from rolandic.core.tasks.shipped.hand.grip import Grip
from rolandic.core.tasks.shipped.hand.options import HandOptions
from rolandic.core.tasks.spec import TaskSpec

_HEARTBEAT_S = 0.1
_STALE_S = 0.5
_OF_GRIP = "threshold", "dwell_s", "hysteresis"


class SerialHandSettings(Record):
    """What follows `serial:` in `--output`."""

    port: str
    test: bool = False
    """A signal that is not a person's own, now, may drive it."""
    mute: bool = False
    """It has no wire back, and so cannot answer."""
    grip: HandOptions
    """For a task that shows no hand."""

    @classmethod
    def parse(cls, address: str) -> "SerialHandSettings":
        port, given = split_address(address)
        if not port:
            raise InputError("--output serial needs a port: serial:COM5, serial:/dev/ttyACM0.")
        grip = {name: given.pop(name) for name in _OF_GRIP if name in given}
        try:
            return cls.model_validate(given | {"port": port, "grip": grip})
        except ValidationError as error:
            raise InputError(
                f'--output "serial:{address}" is wrong ({first_problem(error)}). Write '
                "serial:PORT, and then any of ,test ,mute ,threshold=0.5 ,dwell_s=0.4 and "
                ",hysteresis=0.5."
            ) from None


class SerialHand(Output):
    """A thread of its own does all the writing, and repeats the pose as a heartbeat."""

    is_device = True

    @classmethod
    def check(cls, address: str, task: TaskSpec) -> None:
        if (given := SerialHandSettings.parse(address).grip.model_fields_set) and task.has_trials:
            raise InputError(
                f'--output "serial:{address}" follows the hand on the screen. '
                f"Give {min(given)} as a setting of the task."
            )
        if not task.drives_hand:
            raise InputError(
                f'--output "serial:{address}" drives a hand, and the {task.name} task has '
                "none. Use it with `rolandic hand` or `rolandic free`."
            )

    @classmethod
    def is_test(cls, address: str) -> bool:
        return SerialHandSettings.parse(address).test

    def __init__(self, address: str, context: OutputContext) -> None:
        settings = self._settings = SerialHandSettings.parse(address)
        self._grip = Grip(settings.grip)
        self._asked = (0, 0.0)
        self._changed, self._closing = threading.Event(), threading.Event()
        self._line = SerialLine(settings.port, "hand", b"ROLANDIC-HAND 1", mute=settings.mute)
        self._thread = threading.Thread(target=self._serve, name="serial hand", daemon=True)
        self._thread.start()

    def send(self, frame: Frame) -> None:
        control, closure = live_control(frame), frame.scene.hand
        if not control or frame.scene.phase is Phase.DONE:
            return self.halt()
        if closure is None:
            self._grip.follow(control[0])
            closure = float(self._grip.closed)
        return self._ask(round(100 * min(max(closure, 0.0), 1.0)))

    def halt(self) -> None:
        self._grip.follow(None)
        self._ask(0)

    def close(self) -> None:
        self._closing.set()
        self.halt()
        self._changed.set()
        self._thread.join(1.0)

    def _ask(self, pose: int) -> None:
        before, self._asked = self._asked[0], (pose, time.monotonic())
        if pose != before:
            self._changed.set()

    def _serve(self) -> None:
        last_round = False
        while not last_round:
            self._changed.clear()
            last_round = self._closing.is_set()
            pose, asked_at_s = self._asked
            # An engine that hangs must not leave the heartbeat holding a fist.
            if last_round or time.monotonic() - asked_at_s > _STALE_S:
                pose = 0
            self._write(pose, greet=not last_round)
            self._changed.wait(0 if self._closing.is_set() else _HEARTBEAT_S)
        self._line.close()

    def _write(self, pose: int, *, greet: bool) -> None:
        hand = f"The hand on {self._settings.port}"
        if not self._line.write(f"POSE {pose}", greet=greet):
            self.problem = f"{hand} is not connected. Plug it in again."
        elif self._line.silent_s > PATIENCE_S and not self._settings.mute:
            self.problem = f"{hand} no longer answers. Check its power and its cable."
        else:
            self.problem = ""
