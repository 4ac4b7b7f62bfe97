"""A physical hand on a serial port. docs/outputs.md gives the protocol."""

import threading
import time

from rolandic.core.errors import InputError
from rolandic.core.outputs.output import Output, OutputContext, live_control
from rolandic.core.outputs.serial_line import PATIENCE_S, SerialLine
from rolandic.core.tasks.frame import Frame, Phase
from rolandic.core.tasks.spec import TaskSpec

_HEARTBEAT_S = 0.1
_STALE_S = 0.5


class SerialHand(Output):
    """A thread of its own does all the writing, and repeats the pose as a heartbeat."""

    @classmethod
    def check(cls, address: str, task: TaskSpec) -> None:
        if not address:
            raise InputError("--output serial needs a port: serial:COM5, serial:/dev/ttyACM0.")
        if not task.drives_hand:
            raise InputError(
                f'--output "serial:{address}" drives a hand, and the {task.name} task has '
                "none. Use it with `rolandic hand` or `rolandic free`."
            )

    def __init__(self, address: str, context: OutputContext) -> None:
        self._address = address
        self._asked = (0, 0.0)
        self._changed, self._closing = threading.Event(), threading.Event()
        self._line = SerialLine(address, "hand", b"ROLANDIC-HAND 1")
        self._note_silence()
        self._thread = threading.Thread(target=self._serve, name="serial hand", daemon=True)
        self._thread.start()

    def send(self, frame: Frame) -> None:
        self._ask(_pose(frame))

    def halt(self) -> None:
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

    def _note_silence(self) -> None:
        """Silence is only a warning, since a home-made hand may have no wire back."""
        advice = f"The hand on {self._address} does not answer. Check its port, power and sketch."
        self.problem = advice if self._line.silent_s > PATIENCE_S else ""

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
        if self._line.write(f"POSE {pose}", greet=greet):
            self._note_silence()
        else:
            self.problem = f"The hand on {self._address} is not connected. Plug it in again."


def _pose(frame: Frame) -> int:
    """Return how far to close, in percent. Without trials, the hand follows the first axis."""
    control = live_control(frame)
    if not control or frame.scene.phase is Phase.DONE:
        return 0
    closure = control[0] if frame.scene.hand is None else frame.scene.hand
    return round(100 * min(max(closure, 0.0), 1.0))
