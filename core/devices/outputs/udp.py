"""BCI2000's AppConnector protocol: one `name value` line a datagram, states and then signals."""

import socket

from rolandic.core.devices.outputs.output import Output, OutputContext, live_control
from rolandic.core.errors import InputError
from rolandic.core.tasks.frame import Frame, Phase, Scene
from rolandic.core.tasks.spec import TaskSpec

_LARGEST_POSITION = 4095
_AT_REST = {"Running": 0, "TargetCode": 0, "ResultCode": 0, "StimulusCode": 0, "Feedback": 0}


class UdpOutput(Output):
    """Sends each frame as BCI2000's states and control signals."""

    @classmethod
    def check(cls, address: str, task: TaskSpec) -> None:
        host, _, port = address.rpartition(":")
        if not (host and port.isdecimal() and 0 < int(port) < 65536):
            raise InputError(
                f'The output "udp:{address}" needs a host and a port from 1 to 65535, '
                "like udp:127.0.0.1:20321."
            )

    def __init__(self, address: str, context: OutputContext) -> None:
        host, _, port = address.rpartition(":")
        try:
            found = socket.getaddrinfo(host.strip("[]"), int(port), type=socket.SOCK_DGRAM)
            # Programs written for BCI2000 listen on IPv4, while `localhost` often means IPv6 first.
            family, kind, _, _, receiver = min(found, key=lambda entry: entry[0])
            self._socket = socket.socket(family, kind)
        except (OSError, UnicodeError) as error:
            raise InputError(
                f'The output "udp:{address}": "{host}" cannot be found ({error}). '
                "Correct the name, or give its address."
            ) from None
        self._socket.setblocking(False)
        self._address, self._receiver = address, receiver
        self._at_rest = [0.0] * context.n_axes
        self._result: str | None = None

    def send(self, frame: Frame) -> None:
        scene = frame.scene
        if frame.trial:
            self._result = frame.trial.result
        target_code = _code(scene.target.name, scene) if scene.target else 0
        x, y = scene.cursor or (scene.bar or 0.0, 0.0)
        states = {
            "Running": int(scene.phase is not Phase.DONE),
            "SourceTime": round(1000 * frame.time_s) % 65536,
            "TargetCode": target_code,
            "ResultCode": _code(self._result, scene) if scene.phase is Phase.RESULT else 0,
            "StimulusCode": 0 if scene.has_field else target_code,
            "Feedback": int(scene.phase is Phase.FEEDBACK and scene.feedback),
            "PauseApplication": int(scene.phase is Phase.PAUSED),
            "CursorPosX": _position(x),
            "CursorPosY": _position(y),
            "CursorPosZ": _position(0.0),
            "HandPose": round(100 * (scene.hand or 0.0)),
        }
        if scene.goal:
            states |= {
                f"TargetPos{axis}": _position(at) for axis, at in zip("XY", scene.goal, strict=True)
            }
        control = live_control(frame)
        self._write(states, self._at_rest if control is None else control)

    def halt(self) -> None:
        self._write(_AT_REST | {"HandPose": 0}, self._at_rest)

    def close(self) -> None:
        if self._socket.fileno() >= 0:
            self.halt()
            self._socket.close()

    def _write(self, states: dict[str, int], control: list[float]) -> None:
        # BCI2000's control channels are x and then y, and a single axis is the vertical one.
        signals = [0.0] * (2 - len(control)) + control
        lines = [f"{name} {value}\n" for name, value in states.items()]
        lines += [f"Signal({axis},0) {value:.7g}\n" for axis, value in enumerate(signals)]
        try:
            for line in lines:
                self._socket.sendto(line.encode(), self._receiver)
        except OSError as error:
            self.problem = f"udp:{self._address} is losing frames ({error}). Check the network."
        else:
            self.problem = ""


def _code(name: str | None, scene: Scene) -> int:
    """Return a target's number: from 1 at the top, as BCI2000 counts, and 0 for none."""
    names = [target.name for target in sorted(scene.targets, key=lambda t: -t.centre[1])]
    return names.index(name) + 1 if name in names else 0


def _position(coordinate: float) -> int:
    return round((min(max(coordinate, -1.0), 1.0) + 1) / 2 * _LARGEST_POSITION)
