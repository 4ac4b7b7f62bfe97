"""A serial port to one of our own sketches, which names itself whenever it is greeted."""

import math
import time
from contextlib import suppress

from rolandic.core.errors import InputError

PATIENCE_S = 3.0
"""An Arduino restarts when its port is opened, and answers about two seconds later."""
_BAUD = 115_200
HELLO_EVERY_S = 0.5


class SerialLine:
    """Opening it waits for the `greeting`. A device that says anything else is refused.

    So is a silent one, unless it is known to be `mute`.
    """

    def __init__(self, address: str, device: str, greeting: bytes, *, mute: bool = False) -> None:
        import serial

        self._greeting, self._heard = greeting, b""
        self._hello_at_s = self._greeted_at_s = -math.inf
        try:
            self._port = serial.Serial(address, _BAUD, timeout=0, write_timeout=0.2, exclusive=True)
        except (OSError, ValueError) as error:
            raise InputError(
                f'The {device}\'s port "{address}" cannot be opened ({error}). '
                "`rolandic devices` lists the ports; close any program that has this one open."
            ) from None
        deadline_s = time.monotonic() + PATIENCE_S
        try:
            while not self._greet() and time.monotonic() < deadline_s:
                time.sleep(0.01)
        except OSError as error:
            self._heard = str(error).encode()
        heard = self._heard.strip()[-40:]
        if math.isinf(self.silent_s) and (heard or not mute):
            self.close()
            raise InputError(
                f'"{address}" answered {repr(heard) if heard else "nothing"}, and not '
                f"{greeting.decode()}. Check the {device}'s port, its power and its sketch."
            )

    @property
    def silent_s(self) -> float:
        """Since the device last answered."""
        return time.monotonic() - self._greeted_at_s

    def write(self, text: str, *, greet: bool = True) -> bool:
        """Send a line, and return whether that worked. A port that was lost is opened again."""
        try:
            if not self._port.is_open:
                self._port.open()
                self._port.write(b"\n")  # Ends whatever line was cut short.
            self._port.write(f"{text}\n".encode())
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

    def _greet(self) -> bool:
        """Say hello when it is due, and return whether the device has just answered."""
        now_s = time.monotonic()
        if now_s - self._hello_at_s >= HELLO_EVERY_S:
            self._hello_at_s = now_s
            self._port.write(b"HELLO\n")
        self._heard = self._heard[-100:] + self._port.read(4096)
        if self._greeting + b"\n" not in self._heard.replace(b"\r", b""):
            return False
        self._heard, self._greeted_at_s = b"", now_s
        return True
