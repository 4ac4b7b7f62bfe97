"""The WebSocket output: frames and events go out as JSON, and marks and trials come in."""

import math
import os
import re
import secrets
from collections import deque
from functools import cache
from typing import TYPE_CHECKING, NamedTuple

from pydantic import ValidationError
from pydantic_core import from_json

from rolandic.core.devices.outputs.output import Output, OutputContext, live_control, split_address
from rolandic.core.engine.program import BeginTrial, EndTrial, Mark, ProgramInput
from rolandic.core.errors import InputError
from rolandic.core.tasks.frame import Frame, Outcome, Phase
from rolandic.core.tasks.spec import TaskSpec

if TYPE_CHECKING:
    from rolandic.core.devices.outputs.websocket_server import Client, Message

TOKEN_VARIABLE = "ROLANDIC_WS_TOKEN"

_LOOPBACK = "127.0.0.1"
_MOST_WAITING = 200
_INPUTS: dict[str, type[ProgramInput]] = {
    "mark": Mark,
    "begin_trial": BeginTrial,
    "end_trial": EndTrial,
}


class _Address(NamedTuple):
    host: str
    port: int
    origins: tuple[str, ...]


def websocket_token() -> str:
    """Return the token that clients must give: the environment's, or else this process's own.

    It is never a setting, since settings are stored in recordings and shown in reports.
    """
    token = os.environ.get(TOKEN_VARIABLE) or _random_token()
    if not re.fullmatch(r"[A-Za-z0-9_.~-]{16,200}", token):
        raise InputError(
            f"{TOKEN_VARIABLE} must be 16 to 200 letters, digits, hyphens or underscores. "
            "Correct it, or unset it to get a random token."
        )
    return token


@cache
def _random_token() -> str:
    return secrets.token_hex(16)


class WebSocketOutput(Output):
    """Serves a run to pages and programs. It sends only what the subject may be shown."""

    @classmethod
    def check(cls, address: str, task: TaskSpec) -> None:
        _parse_address(address)
        websocket_token()

    def __init__(self, address: str, context: OutputContext) -> None:
        from rolandic.core.devices.outputs.websocket_server import WebSocketServer

        (host, port, origins), token = _parse_address(address), websocket_token()
        self._waiting: deque[tuple[Client, ProgramInput]] = deque()
        self._taken: list[tuple[Client, ProgramInput]] = []
        self._halted = False
        hello = {
            "type": "hello",
            "task": context.task.name,
            "classes": context.classes,
            "simulated": context.simulated,
        }
        try:
            self._server = WebSocketServer(host, port, token, origins, hello, self._receive)
        except (OSError, TypeError) as error:  # The latter is for a host that is no name.
            raise InputError(
                f'The output "ws:{address}" cannot listen ({error}). Another program may have the '
                "port, or an earlier run of this one that is still open, as when a notebook's cell "
                "is run twice. Close that, or choose another port or host."
            ) from None
        url = f"ws://{f'[{host}]' if ':' in host else host}:{port}/?token={token}"
        is_local = host in (_LOOPBACK, "localhost", "::1")
        caution = "" if is_local else " Other computers can reach it, and it is not encrypted."
        self.announcement = f"The WebSocket is at {url}{caution}"

    def send(self, frame: Frame) -> None:
        self._halted = False
        self._server.send(_frame_message(frame), droppable=frame.scene.phase is not Phase.DONE)
        if trial := frame.trial:
            shown = frame.scene.feedback
            outcome = trial.outcome if shown or trial.outcome is Outcome.VOID else None
            told = {"onset_s": trial.onset_s, "target": trial.target, "outcome": outcome}
            self._server.send({"type": "trial", **told, "result": trial.result if shown else None})

    def inputs(self) -> list[ProgramInput]:
        self._taken = [self._waiting.popleft() for _ in range(len(self._waiting))]
        return [item for _, item in self._taken]

    def refused(self, item: ProgramInput, reason: str) -> None:
        for client, taken in self._taken:
            if taken is item:
                self._refuse(client, reason)

    def halt(self) -> None:
        if not self._halted:
            self._server.send({"type": "halt"})
        self._halted = True

    def close(self) -> None:
        self.halt()
        self._server.close()

    def _receive(self, client: "Client", text: str | bytes) -> None:
        try:
            item = _parse_input(text)
        except InputError as error:
            return self._refuse(client, str(error))
        if len(self._waiting) >= _MOST_WAITING:
            return self._refuse(client, "Too many messages wait for the run. Send this one later.")
        return self._waiting.append((client, item))

    def _refuse(self, client: "Client", reason: str) -> None:
        self._server.send({"type": "error", "message": reason}, client)


def _parse_address(address: str) -> _Address:
    place, settings = split_address(address)
    host, _, port = place.rpartition(":")
    origins = tuple(filter(None, settings.pop("origin", "").lower().split("+")))
    if "token" in address.lower().partition("origin=")[0] or "token" in settings:
        raise InputError(
            "A token in `outputs=` would be stored in the recording. Put it in the environment "
            f"variable {TOKEN_VARIABLE}."
        )
    if settings or not (re.fullmatch("[0-9]{1,5}", port) and 0 < int(port) < 65536):
        raise InputError(
            f'The output "ws:{address}" needs a port from 1 to 65535, and takes only origin=. '
            "Write it like ws:8765."
        )
    for origin in origins:
        if not re.fullmatch(r"null|[a-z-]+://[\w.:\[\]-]+/?", origin):
            raise InputError(
                f'"{origin}" is no origin. Give a page\'s scheme and host, with its port if it has '
                "one, like origin=https://example.org."
            )
    return _Address(host.strip("[]") or _LOOPBACK, int(port), tuple(o.rstrip("/") for o in origins))


def _parse_input(text: str | bytes) -> ProgramInput:
    try:
        fields = from_json(text)
    except ValueError as error:
        raise InputError(f"The message is not JSON ({error}).") from None
    kind = fields.pop("type", None) if isinstance(fields, dict) else None
    if not (isinstance(kind, str) and kind in _INPUTS):
        raise InputError(f'Send an object whose "type" is one of {", ".join(_INPUTS)}.')
    try:
        return _INPUTS[kind].model_validate(fields)
    except ValidationError as error:
        first = error.errors()[0]
        field = ".".join(map(str, first["loc"]))
        raise InputError(f'"{field}" of {kind}: {first["msg"]}.') from None


def _frame_message(frame: Frame) -> "Message":
    scene, control = frame.scene, live_control(frame)
    is_live = control is not None and all(map(math.isfinite, control))
    return {
        "type": "frame",
        "time_s": frame.time_s,
        "control": control if is_live else None,
        "probabilities": frame.probabilities if is_live else None,
        "command": frame.command if is_live else None,
        "phase": scene.phase,
        "target": scene.target.name if scene.target else None,
        "cursor": scene.cursor,
        "goal": scene.goal,
        "bar": scene.bar,
        "hand": scene.hand,
        "fault": frame.fault,
    }
