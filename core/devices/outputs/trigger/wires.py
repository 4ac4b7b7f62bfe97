"""The two ways to a trigger's receiver."""

import math
import secrets
import time
from contextlib import suppress
from typing import Any, Protocol

from rolandic.core.devices.outputs.outlets import OutletChannel, drain, open_outlet
from rolandic.core.devices.outputs.output import OutputContext
from rolandic.core.devices.outputs.serial_line import HELLO_EVERY_S, SerialLine
from rolandic.core.devices.sources.lsl.library import load_pylsl

_GREETING = "ROLANDIC-TRIGGER 1"
_ANSWERS = "Rolandic trigger answers"
_LONGEST_SILENCE_S = 1.5


class Wire(Protocol):
    """Carries a trigger's messages."""

    def write(self, message: str) -> bool:
        """Send a message, and return whether a receiver is there to hear it."""

    def close(self) -> None: ...


class SerialWire:
    """A device that must keep answering, since a start may go only to one that knows to stop."""

    def __init__(self, port: str) -> None:
        self._line = SerialLine(port, "trigger", _GREETING.encode())

    def write(self, message: str) -> bool:
        return self._line.write(message) and self._line.silent_s < _LONGEST_SILENCE_S

    def close(self) -> None:
        self._line.close()


class LslWire:
    """A marker stream. A recorder subscribes too, so a receiver must answer on one of its own."""

    def __init__(self, context: OutputContext) -> None:
        layout = "Rolandic trigger", "Markers", [OutletChannel("message", "Marker")], 0.0, "string"
        facts = {"protocol": _GREETING, "subject": context.subject}
        facts["test"] = str(not context.in_person).lower()
        # A receiver that follows a person's runs must never be reconnected to a rehearsal.
        owner = f"{context.subject} {context.in_person}"
        self._outlet = open_outlet(*layout, owner=owner, facts=facts)
        self._resolver = load_pylsl().ContinuousResolver("name", _ANSWERS, forget_after=2.5)
        self._inlets: dict[str, Any] = {}
        self._token = secrets.token_hex(4)
        """Tells our receiver's answers from those that another room's gives."""
        self._hello_at_s = self._answered_at_s = -math.inf

    def write(self, message: str) -> bool:
        self._outlet.push_sample([message])
        now_s = time.monotonic()
        if now_s - self._hello_at_s >= HELLO_EVERY_S:
            self._hello_at_s = now_s
            self._outlet.push_sample([f"HELLO {self._token}"])
            self._subscribe()
        if [f"{_GREETING} {self._token}"] in self._answers():
            self._answered_at_s = now_s
        return now_s - self._answered_at_s < _LONGEST_SILENCE_S

    def close(self) -> None:
        drain([self._outlet], 0.25)
        del self._outlet, self._inlets, self._resolver

    def _subscribe(self) -> None:
        new_inlet = load_pylsl().StreamInlet
        self._inlets = {
            found.uid(): self._inlets.get(found.uid()) or new_inlet(found, 1, recover=False)
            for found in self._resolver.results()
        }

    def _answers(self) -> list[list[str]]:
        answers = []
        for inlet in self._inlets.values():
            with suppress(RuntimeError, ValueError):  # The stream has gone, or holds no text.
                answers += inlet.pull_chunk(0, 100)[0]
        return answers
