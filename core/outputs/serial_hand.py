"""A physical hand on a serial port. docs/outputs.md gives the protocol."""

import threading
import time
from contextlib import suppress
from typing import Any

from rolandic.core.errors import InputError
from rolandic.core.outputs.output import Output, OutputContext, live_control
from rolandic.core.tasks.frame import Frame, Phase
from rolandic.core.tasks.spec import TaskSpec

_BAUD = 115_200
_HELLO = b"HELLO\n"
_GREETING = b"ROLANDIC-HAND 1"
_HEARTBEAT_S = 0.1
_HELLO_EVERY_S = 0.5
_PATIENCE_S = 3.0
"""An Arduino restarts when its port is opened, and answers about two seconds later."""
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
        self._heard = b""
        self._hello_at_s = self._greeted_at_s = -float("inf")
        self._port = self._connect()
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

    def _connect(self) -> Any:
        import serial

        try:
            port = serial.Serial(self._address, _BAUD, timeout=0, write_timeout=0.2, exclusive=True)
        except (OSError, ValueError) as error:
            raise InputError(
                f'The hand\'s port "{self._address}" cannot be opened ({error}). '
                "`rolandic devices` lists the ports; close any program that has this one open."
            ) from None
        deadline_s = time.monotonic() + _PATIENCE_S
        try:
            while not self._greet(port) and time.monotonic() < deadline_s:
                time.sleep(0.01)
        except OSError as error:
            self._heard = str(error).encode()
        # Silence is only a warning, since a home-made hand may have no wire back.
        if self._heard.strip() and self._greeted_at_s < 0:
            port.close()
            raise InputError(
                f'"{self._address}" answered {self._heard.strip()[-40:]!r}, and not '
                f"{_GREETING.decode()}. Choose the hand's port, and load Rolandic's sketch on it."
            )
        self._note_silence()
        return port

    def _greet(self, port: Any) -> bool:
        """Say hello when it is due, and return whether the hand has just answered."""
        now_s = time.monotonic()
        if now_s - self._hello_at_s >= _HELLO_EVERY_S:
            self._hello_at_s = now_s
            port.write(_HELLO)
        self._heard = self._heard[-100:] + port.read(4096)
        if _GREETING + b"\n" not in self._heard.replace(b"\r", b""):
            return False
        self._heard, self._greeted_at_s = b"", now_s
        return True

    def _note_silence(self) -> None:
        silent = time.monotonic() - self._greeted_at_s > _PATIENCE_S
        advice = f"The hand on {self._address} does not answer. Check its port, power and sketch."
        self.problem = advice if silent else ""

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
        self._port.close()

    def _write(self, pose: int, *, greet: bool) -> None:
        try:
            if not self._port.is_open:
                self._port.open()
                self._port.write(b"\n")  # Ends whatever line was cut short.
            self._port.write(b"POSE %d\n" % pose)
            if greet:
                self._greet(self._port)
        # On POSIX, pyserial lets termios.error through, which is no OSError.
        except Exception:
            self.problem = f"The hand on {self._address} is not connected. Plug it in again."
            with suppress(Exception):
                self._port.reset_output_buffer()  # Old poses must not play out when it is back.
            with suppress(OSError):
                self._port.close()
        else:
            self._note_silence()


def _pose(frame: Frame) -> int:
    """Return how far to close, in percent. Without trials, the hand follows the first axis."""
    control = live_control(frame)
    if not control or frame.scene.phase is Phase.DONE:
        return 0
    closure = control[0] if frame.scene.hand is None else frame.scene.hand
    return round(100 * min(max(closure, 0.0), 1.0))
