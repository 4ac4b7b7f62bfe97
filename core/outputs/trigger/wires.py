"""The two ways to a trigger's receiver."""

import math
from typing import Protocol

from rolandic.core.errors import InputError
from rolandic.core.outputs.outlets import OutletChannel, drain, open_outlet
from rolandic.core.outputs.output import OutputContext
from rolandic.core.outputs.serial_line import SerialLine

_GREETING = "ROLANDIC-TRIGGER 1"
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
        if math.isinf(self._line.silent_s):
            self._line.close()
            raise InputError(
                f'Nothing on "{port}" answered {_GREETING}. Check the port, power and sketch.'
            )

    def write(self, message: str) -> bool:
        return self._line.write(message) and self._line.silent_s < _LONGEST_SILENCE_S

    def close(self) -> None:
        self._line.close()


class LslWire:
    """A marker stream."""

    def __init__(self, context: OutputContext) -> None:
        layout = "Rolandic trigger", "Markers", [OutletChannel("message", "Marker")], 0.0, "string"
        facts = {"protocol": _GREETING, "subject": context.subject}
        facts["test"] = str(not context.in_person).lower()
        # A receiver that follows a person's runs must never be reconnected to a rehearsal.
        owner = f"{context.subject} {context.in_person}"
        self._outlet = open_outlet(*layout, owner=owner, facts=facts)

    def write(self, message: str) -> bool:
        self._outlet.push_sample([message])
        return bool(self._outlet.have_consumers())

    def close(self) -> None:
        drain([self._outlet], 0.25)
        del self._outlet
