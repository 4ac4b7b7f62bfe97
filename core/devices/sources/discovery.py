"""Loading pylsl, and discovery of LSL streams, serial ports and BrainFlow boards."""

import os
import sys
import time
from contextlib import suppress
from dataclasses import dataclass, field
from importlib import import_module
from types import ModuleType
from typing import Any, Literal

from rolandic.core.errors import InputError
from rolandic.core.hardware.boards import list_boards

_SETTINGS_FILES = "lsl_api.cfg", "~/lsl_api/lsl_api.cfg", "/etc/lsl_api/lsl_api.cfg"


def load_pylsl() -> ModuleType:
    """Import pylsl, or explain how to get its native library, which some platforms lack."""
    is_first = "pylsl" not in sys.modules
    try:
        pylsl = import_module("pylsl")
    except (ImportError, OSError, RuntimeError) as error:
        cause = str(error).strip().partition("\n")[0]
        raise InputError(
            f"LSL needs pylsl and its library liblsl, which cannot be loaded ({cause}). "
            "Run `pip install -U pylsl`. Where its wheel has no liblsl (ARM or older Linux), run "
            "`conda install -c conda-forge liblsl`, or set PYLSL_LIB to your own copy. "
            "Files work without it."
        ) from error
    if is_first and not _has_settings():
        # liblsl chatters on standard error. This call would replace any settings of the user's.
        with suppress(NotImplementedError):  # An older liblsl lacks it.
            pylsl.set_config_content("[log]\nlevel = -3\n")
    return pylsl


def _has_settings() -> bool:
    paths = map(os.path.expanduser, _SETTINGS_FILES)
    return "LSLAPICFG" in os.environ or any(map(os.path.lexists, paths))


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
    """`output` is a stream that Rolandic itself sends during a run."""
    uid: str
    """New each time that the sender starts."""
    handle: Any = field(repr=False, compare=False)

    @property
    def spec(self) -> str:
        """The value of `source=` or `cues=` that picks this stream, even if its name is shared."""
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
    """Resolves streams continuously in the background, for as long as it is referenced."""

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
