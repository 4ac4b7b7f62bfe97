"""The serial line to an Arduino sketch, and the hand output. docs/outputs.md has the protocol."""

import math
import threading
import time
from contextlib import suppress

from pydantic import ValidationError

from rolandic.core.devices.outputs.output import Output, OutputContext, live_control, split_address
from rolandic.core.errors import InputError
from rolandic.core.record import Record, first_problem
from rolandic.core.tasks.frame import Frame, Phase
from rolandic.core.tasks.shapes import Action
from rolandic.core.tasks.shipped.hand.grip import Grip
from rolandic.core.tasks.shipped.hand.options import HandOptions
from rolandic.core.tasks.spec import TaskSpec

BOOT_S = 2.0
"""An Arduino restarts when its port is opened, and a Mega stays in its bootloader while bytes come.

So nothing is sent for this long after each opening, unless the device announces itself sooner.
"""
REPLY_TIMEOUT_S = 3.0
_BAUD = 115_200
HELLO_EVERY_S = 0.5


class SerialLine:
    """A serial port with a handshake: the device must reply to HELLO with its `greeting`.

    Any other reply is refused. So is silence, unless the device is `mute`.
    """

    def __init__(self, address: str, device: str, greeting: bytes, *, mute: bool = False) -> None:
        import serial

        self._greeting, self._received = greeting, b""
        self._hello_at_s = self._greeted_at_s = -math.inf
        try:
            self._port = serial.Serial(address, _BAUD, timeout=0, write_timeout=0.2, exclusive=True)
        except (OSError, ValueError) as error:
            raise InputError(
                f'The {device}\'s port "{address}" cannot be opened ({error}). '
                "`rolandic devices` lists the ports; close any program that has this one open."
            ) from None
        self._booted_at_s = time.monotonic() + BOOT_S
        self._preamble = b""
        deadline_s = self._booted_at_s + REPLY_TIMEOUT_S
        try:
            while (self._is_booting() or not self._greet()) and time.monotonic() < deadline_s:
                time.sleep(0.01)
        except OSError as error:
            self._received = str(error).encode()
        received = self._received.strip()[-40:]
        if math.isinf(self.silent_s) and (received or not mute):
            self.close()
            raise InputError(
                f'"{address}" answered {repr(received) if received else "nothing"}, and not '
                f"{greeting.decode()}. Check the {device}'s port, its power and its sketch."
            )

    @property
    def silent_s(self) -> float:
        """The time since the device last replied."""
        return time.monotonic() - self._greeted_at_s

    def write(self, text: str, *, greet: bool = True) -> bool:
        """Send a line, and return whether that worked. A port that was lost is opened again."""
        try:
            if not self._port.is_open:
                self._port.open()
                self._booted_at_s, self._received = time.monotonic() + BOOT_S, b""
                self._preamble = b"\n"  # Ends whatever line was cut short.
            if self._is_booting():
                return False
            self._port.write(self._preamble + f"{text}\n".encode())
            self._preamble = b""
            if greet:
                self._greet()
        # On POSIX, pyserial lets termios.error through, which is no OSError.
        except Exception:
            with suppress(Exception):
                self._port.reset_output_buffer()  # Old lines must not play out when it is back.
            self.close()
            return False
        return True

    def close(self) -> None:
        with suppress(OSError):
            self._port.close()

    def _is_booting(self) -> bool:
        """An announcement ends the wait, but is no reply: it does not show that lines arrive."""
        if time.monotonic() < self._booted_at_s and self._hears_greeting():
            self._booted_at_s = -math.inf
        return time.monotonic() < self._booted_at_s

    def _greet(self) -> bool:
        """Send HELLO when it is due, and return whether the device has just replied."""
        now_s = time.monotonic()
        if now_s - self._hello_at_s >= HELLO_EVERY_S:
            self._hello_at_s = now_s
            self._port.write(b"HELLO\n")
        if replied := self._hears_greeting():
            self._greeted_at_s = now_s
        return replied

    def _hears_greeting(self) -> bool:
        self._received = self._received[-100:] + self._port.read(4096)
        if self._greeting + b"\n" not in self._received.replace(b"\r", b""):
            return False
        self._received = b""
        return True


_HEARTBEAT_S = 0.1
_STALE_S = 0.5
_CURLED = 60
"""Where a hand that is to be opened rests, in per cent of a fist: relaxed, and gripping nothing."""
_GRIP_KEYS = "threshold", "dwell_s", "hysteresis"


class SerialHandSettings(Record):
    """The settings of a `serial:` output."""

    port: str
    test: bool = False
    """Allow a simulated or replayed signal to drive it."""
    mute: bool = False
    """The device is write-only, and cannot reply."""
    grip: HandOptions
    """The thresholds for closing, in a task that shows no hand."""

    @classmethod
    def parse(cls, address: str) -> "SerialHandSettings":
        port, given = split_address(address)
        if not port:
            raise InputError("A serial output needs a port: serial:COM5, serial:/dev/ttyACM0.")
        grip = {name: given.pop(name) for name in _GRIP_KEYS if name in given}
        try:
            return cls.model_validate(given | {"port": port, "grip": grip})
        except ValidationError as error:
            raise InputError(
                f'The output "serial:{address}" is wrong ({first_problem(error)}). Write '
                "serial:PORT, and then any of ,test ,mute ,threshold=0.5 ,dwell_s=0.4 and "
                ",hysteresis=0.5."
            ) from None


class SerialHand(Output):
    """A physical hand. A writer thread sends the pose, and repeats it as a heartbeat.

    Whatever the action, its safe pose is open with the wrist level, as the sketch's is.
    """

    is_device = True

    @classmethod
    def check(cls, address: str, task: TaskSpec) -> None:
        if (given := SerialHandSettings.parse(address).grip.model_fields_set) and task.has_trials:
            raise InputError(
                f'The output "serial:{address}" follows the hand on the screen. '
                f"Give {min(given)} as a setting of the task."
            )
        if not task.drives_hand:
            raise InputError(
                f'The output "serial:{address}" drives a hand, and the {task.name} task has '
                "none. Use it with `rolandic hand` or `rolandic free`."
            )

    @classmethod
    def is_test(cls, address: str) -> bool:
        return SerialHandSettings.parse(address).test

    def __init__(self, address: str, context: OutputContext) -> None:
        settings = self._settings = SerialHandSettings.parse(address)
        self._grip = Grip(settings.grip)
        self._requested: tuple[int | None, float] = (None, 0.0)
        """How far the movement has come, in per cent, or None for the safe pose; and since when."""
        self._action: Action = "close"
        self._changed, self._closing = threading.Event(), threading.Event()
        self._line = SerialLine(settings.port, "hand", b"ROLANDIC-HAND 1", mute=settings.mute)
        self._thread = threading.Thread(target=self._serve, name="serial hand", daemon=True)
        self._thread.start()

    def send(self, frame: Frame) -> None:
        control, hands = live_control(frame), [hand for hand in frame.scene.hands if hand.followed]
        if not control or frame.scene.phase is Phase.DONE or len(hands) > 1:
            return self.halt()
        if hands:
            self._action, pose = hands[0].action, hands[0].pose
        else:
            self._grip.follow(control[0])
            pose = self._grip.pose
        return self._set_pose(round(100 * min(max(pose, 0.0), 1.0)))

    def halt(self) -> None:
        self._grip.follow(None)
        self._set_pose(None)

    def close(self) -> None:
        self._closing.set()
        self.halt()
        self._changed.set()
        self._thread.join(1.0)

    def _set_pose(self, pose: int | None) -> None:
        before, self._requested = self._requested[0], (pose, time.monotonic())
        if pose != before:
            self._changed.set()

    def _serve(self) -> None:
        last_round = False
        while not last_round:
            self._changed.clear()
            last_round = self._closing.is_set()
            pose, requested_at_s = self._requested
            # An engine that hangs must not leave the heartbeat holding a fist.
            if last_round or time.monotonic() - requested_at_s > _STALE_S:
                pose = None
            self._write(pose, greet=not last_round)
            self._changed.wait(0 if self._closing.is_set() else _HEARTBEAT_S)
        self._line.close()

    def _write(self, pose: int | None, *, greet: bool) -> None:
        hand = f"The hand on {self._settings.port}"
        if not self._line.write(_lines(self._action, pose), greet=greet):
            self.problem = f"{hand} is not connected. Plug it in again."
        elif self._line.silent_s > REPLY_TIMEOUT_S and not self._settings.mute:
            self.problem = f"{hand} no longer answers. Check its power and its cable."
        else:
            self.problem = ""


def _lines(action: Action, percent: int | None) -> str:
    """Return what puts the servos so far into a movement, or with None in their safe pose."""
    if action == "extend":
        return f"POSE 0\nWRIST {percent or 0}"
    if action == "open" and percent is not None:
        return f"POSE {round(_CURLED * (1 - percent / 100))}"
    return f"POSE {percent or 0}"
