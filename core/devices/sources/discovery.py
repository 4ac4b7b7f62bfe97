"""Finding what there is to connect to."""

import time
from dataclasses import dataclass, field
from typing import Any, Literal

from rolandic.core.devices.sources.lsl.library import load_pylsl
from rolandic.core.hardware.boards import list_boards

LslRole = Literal["signal", "markers", "output", "other"]

_MARKER_TYPES = "markers", "marker", "annotations", "events", "stimulations"
RESOLVE_S = 0.8
"""liblsl asks the hosts in KnownPeers only half a second after it has asked by multicast."""


@dataclass(frozen=True)
class LslStream:
    """An LSL stream that was found, and is not yet subscribed to."""

    name: str
    type: str
    host: str
    source_id: str
    n_channels: int
    rate_hz: float
    role: LslRole
    """`output` is what Rolandic itself sends during a run."""
    uid: str
    """New each time that the sender starts."""
    handle: Any = field(repr=False, compare=False)

    @property
    def spec(self) -> str:
        """The `--source` or `--cues` that picks this stream, also from among its namesakes."""
        return f"lsl:name={self.name},host={self.host}" + (
            f",source_id={self.source_id}" if self.source_id else ""
        )

    def __str__(self) -> str:
        return (
            f'"{self.name}" (type {self.type or "none"}, host {self.host}, '
            f"source_id {self.source_id or 'none'})"
        )


@dataclass(frozen=True)
class SerialPort:
    """A serial port of this computer, where a board's dongle may be."""

    device: str
    description: str


class LslResolver:
    """Looks for streams in the background, for as long as it is kept."""

    def __init__(self) -> None:
        self._resolver = load_pylsl().ContinuousResolver(forget_after=2.5)
        self._started_s = time.monotonic()

    @property
    def age_s(self) -> float:
        return time.monotonic() - self._started_s

    def streams(self) -> list[LslStream]:
        return sorted(map(_stream, self._resolver.results()), key=str)


def find_lsl_streams(timeout_s: float = RESOLVE_S) -> list[LslStream]:
    resolver = LslResolver()
    time.sleep(timeout_s)
    return resolver.streams()


def find_serial_ports() -> list[SerialPort]:
    from serial.tools.list_ports import comports

    return [SerialPort(port.device, port.description) for port in sorted(comports())]


def brainflow_boards() -> list[str]:
    """Return the names that `brainflow:NAME` takes."""
    return sorted(list_boards())


def _stream(found: Any) -> LslStream:
    name, kind, rate_hz = found.name(), found.type(), found.nominal_srate()
    is_text = found.channel_format() == load_pylsl().cf_string
    role: LslRole = "signal"
    if name.startswith("Rolandic") and kind.lower() != "eeg":
        role = "output"
    elif is_text or kind.lower() in _MARKER_TYPES or not (rate_hz or kind.lower() == "eeg"):
        role = "markers"
    host, count = found.hostname(), found.channel_count()
    return LslStream(name, kind, host, found.source_id(), count, rate_hz, role, found.uid(), found)
