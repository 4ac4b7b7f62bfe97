"""A BrainFlow board as a live source."""

import os
import re
import tempfile
import threading
import time
import uuid
import zlib
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from filelock import BaseFileLock, FileLock

from rolandic.core.devices.sources.discovery import find_serial_ports
from rolandic.core.devices.sources.driver import LONG_WAIT_S, POLL_S, Driver, StampedRows
from rolandic.core.devices.sources.live import open_live
from rolandic.core.devices.sources.source import Source, SourceSettings, parse_options
from rolandic.core.errors import InputError
from rolandic.core.hardware.boards import Board, find_board, load_brainflow
from rolandic.core.hardware.profiles import Profile, load_profile
from rolandic.core.signal.arrays import RawArray
from rolandic.core.signal.describe import describe_stream
from rolandic.core.signal.rates import in_seconds
from rolandic.core.signal.stream import StreamInfo, StreamOverrides

_TEXT_KEYS = "serial_port", "serial_number", "mac_address", "ip_address", "other_info"
_NUMBER_KEYS = "ip_port", "ip_protocol", "timeout"
_TICK_S = 0.001
"""BrainFlow cannot wake a reader, so it is polled this often."""
_RECONNECT_AFTER_S = 2.0
_RETRY_S = 1.0
_FIRST_SAMPLE_S = 6.0
"""A wireless board may take seconds to send its first sample."""
_HANDOVER_S = 8.0
_PORT_WAIT_S = 3.0
_DIGITAL_MODE = "/3"
"""A Cyton then sends its pins in place of its accelerometer."""
_SETS_RATE = "~"
_CHANNEL_COMMANDS = {"cyton": "c", "cyton_daisy": "C"}
"""A reset attaches a mounted Daisy, and BrainFlow's drivers never ask whether there is one."""

_SWITCH_ON = "Switch it on, check its battery and its dongle or pairing, and try again."
_ADVICE = {
    "UNABLE_TO_OPEN_PORT_ERROR": (
        "its port cannot be opened. Plug it in, and close any other program that uses it. "
        "On Linux, give the whole path (/dev/ttyUSB0) and join the dialout group."
    ),
    "SER_PORT_ERROR": "that port is not a serial port. Give the dongle's with `port=`.",
    "PORT_ALREADY_OPEN_ERROR": "its port is in use. Close the program that has it.",
    "ANOTHER_BOARD_IS_CREATED_ERROR": "it is in use. End the run that has it.",
    "INVALID_ARGUMENTS_ERROR": (
        "it lacks a setting or was given a wrong one. Give its serial port with `port=`, "
        "or its address as brainflow:NAME,mac_address=... or ip_address=..."
    ),
    "UNSUPPORTED_BOARD_ERROR": "BrainFlow has no driver for it on this system. Use LSL instead.",
    "GENERAL_ERROR": f"its maker's library did not load, or found no device. {_SWITCH_ON}",
}

_sessions: defaultdict[tuple[int, str], threading.Lock] = defaultdict(threading.Lock)
"""A source that was closed may still be releasing its board when the next one opens."""


def open_board(options: str, settings: SourceSettings) -> Source:
    board, parameters, profile = find_connection(options, settings)
    commands = profile.commands
    wants_pins = (settings.cues or "").strip().lower().startswith("trigger")
    if board.is_cyton and wants_pins and not any("/" in command for command in commands):
        commands += (_DIGITAL_MODE,)
    if profile.rate_hz == board.rate_hz and any(_SETS_RATE in command for command in commands):
        profile = profile.model_copy(update={"rate_hz": None})  # It is only the default.
    return open_live(lambda: BoardDriver(board, parameters, commands), settings, profile)


def find_connection(options: str, settings: SourceSettings) -> tuple[Board, Any, Profile]:
    """Return the board that `options` name, BrainFlow's parameters for it, and its profile."""
    name, _, rest = options.partition(",")
    board = find_board(name)
    profile = board.profile
    if settings.profile:  # What it leaves out is still known of the board, such as its counter.
        chosen = load_profile(settings.profile)
        profile = profile.model_copy(
            update={k: getattr(chosen, k) for k in chosen.model_fields_set}
        )
    return board, _parameters(board, rest, settings.port), profile


class BoardDriver(Driver):
    """A BrainFlow session with one board."""

    stamps_on_arrival = True

    def __init__(self, board: Board, parameters: Any, commands: Sequence[str] = ()) -> None:
        self.release_s = board.release_s
        self._board = board
        self._parameters = parameters
        self._commands = commands
        self._library = load_brainflow()
        self._session = _sessions[board.id, parameters.to_json()]
        self._port = _port_lock(parameters.serial_port)
        self._shim: Any = None
        self._received_s = float("inf")
        self._rate_hz = board.rate_hz
        self._invalid_rows = 0
        self._warnings: tuple[str, ...] = ()
        self._connect()

    def describe(
        self, overrides: StreamOverrides, first_values: RawArray | None
    ) -> tuple[StreamInfo, tuple[str, ...]]:
        board = self._board
        info, warnings = describe_stream(
            f"BrainFlow {board.name}",
            self._rate_hz,
            len(board.labels),
            labels=board.labels,
            types=board.types,
            units=[board.unit] * len(board.labels),
            overrides=overrides.model_copy(update={"kinds": board.live_kinds | overrides.kinds}),
            first_values=first_values,
        )
        return info.replace(simulated=board.name == "synthetic"), self._warnings + warnings

    def pull(self) -> StampedRows | None:
        deadline_s = time.perf_counter() + POLL_S
        while time.perf_counter() < deadline_s:
            if self._shim and self._shim.get_board_data_count():
                if time.perf_counter() > self._received_s + LONG_WAIT_S:
                    time.sleep(POLL_S)
                self._received_s, self._retry_at_s = time.perf_counter(), 0.0
                values = np.ascontiguousarray(self._shim.get_board_data().T)
                values, self._invalid_rows = values[self._invalid_rows :], 0
                if len(values):  # A Crown's own timestamps are in milliseconds.
                    return values, in_seconds(values[:, self._board.timestamp_column])
            time.sleep(_TICK_S if self._shim else POLL_S)
        return None

    def recover(self, silent_s: float) -> bool:
        """Start a new session, since a board that was power-cycled does not resume by itself."""
        if silent_s < _RECONNECT_AFTER_S or time.monotonic() < self._retry_at_s:
            return False
        self.release()
        try:
            self._connect()
        except InputError:
            self._retry_at_s = time.monotonic() + _RETRY_S
            raise
        return True

    def reconfigure(self, command: str, *, restart: bool = True) -> None:
        """Send a command with the stream stopped, as a Cyton answers only then."""
        with suppress(self._library.BrainFlowError):  # A failure before this left it stopped.
            self._shim.stop_stream()
        self._configure(command)
        if restart:
            try:
                self._start_stream()  # Which empties BrainFlow's buffer.
            except self._library.BrainFlowError as error:
                raise self._connection_error(self._code_of(error)) from error

    def release(self) -> None:
        shim, self._shim = self._shim, None
        if shim:
            with suppress(self._library.BrainFlowError):  # An unplugged board cannot be told.
                shim.release_session()
            self._port.release()
            self._session.release()

    def _connect(self) -> None:
        if not self._session.acquire(timeout=_HANDOVER_S):
            raise self._connection_error("ANOTHER_BOARD_IS_CREATED_ERROR")
        try:
            if self._parameters.serial_port:
                self._port.acquire()
        except TimeoutError as error:
            self._session.release()
            raise self._connection_error("PORT_ALREADY_OPEN_ERROR") from error
        except OSError:
            pass  # A temporary folder that cannot hold the lock is no reason to stop.
        # When a BoardShim is collected it releases its board, even if a later one has it by then.
        shim = type("Shim", (self._library.BoardShim,), {"__del__": lambda _: None})
        self._shim = shim(self._board.id, self._parameters)
        try:
            self._shim.prepare_session()
            for command in self._commands:
                self._configure(command)
            self._select_channels()
            if not self._board.has_daisy:  # BrainFlow would give its rate of packets.
                self._rate_hz = float(self._shim.get_board_sampling_rate())
            self._start_stream()
        except self._library.BrainFlowError as error:
            self.release()
            raise self._connection_error(self._code_of(error)) from error
        except BaseException:
            self.release()
            raise
        self._retry_at_s = time.monotonic() + _FIRST_SAMPLE_S

    def _start_stream(self) -> None:
        self._shim.start_stream()
        # A Daisy sends means of two samples, and its first has none before it.
        self._invalid_rows = int(self._board.has_daisy)

    def _select_channels(self) -> None:
        """Put a Cyton in the mode that the driver assumes, or its packets would be misassigned."""
        if not (command := _CHANNEL_COMMANDS.get(self._board.name)):
            return
        answer = self._configure(command).lower()
        if self._board.has_daisy and "no daisy to attach" in answer:
            raise InputError(
                f"The Cyton on {self._parameters.serial_port} finds no Daisy. Switch it off and "
                'seat the Daisy, or use 8 channels, as with `source="openbci-cyton"`.'
            )
        if "daisy removed" in answer:
            self._warnings = (
                "The Cyton has a Daisy, which is switched off for this 8-channel source. To "
                'record all 16 channels, give `source="openbci-cyton-daisy"`.',
            )

    def _configure(self, command: str) -> str:
        """Send a command, and return the board's answer."""
        answer = ""
        try:
            answer = self._shim.config_board(command)
            refusal = answer.partition("$")[0] if re.match("Failure|Timeout", answer) else ""
        except UnicodeDecodeError:  # The answer came among samples.
            refusal = ""
        except self._library.BrainFlowError as error:
            refusal = self._code_of(error)
        if refusal:
            raise InputError(
                f'The {self._board.name} board refused the command "{command}" ({refusal}). '
                "Check that it is switched on, and check any `commands` in the profile."
            )
        return answer

    def _code_of(self, error: Any) -> str:
        return str(self._library.BrainFlowExitCodes(error.exit_code).name)

    def _connection_error(self, code: str) -> InputError:
        port = self._parameters.serial_port
        advice = _ADVICE.get(code, f"it does not answer ({code}). {_SWITCH_ON}")
        if "port" in advice:
            ports = ", ".join(found.device for found in find_serial_ports())
            advice += f" Serial ports here: {ports or 'none'}."
        where = f" on {port}" if port else ""
        return InputError(f"Cannot connect to the {self._board.name} board{where}: {advice}")


def _port_lock(port: str) -> BaseFileLock:
    """Linux lets two programs open one port, and a test current could then reach a run."""
    digest = zlib.crc32(os.fsencode(os.path.realpath(port)))
    path = Path(tempfile.gettempdir(), f"rolandic-port-{digest:08x}.lock")
    return FileLock(path, timeout=_PORT_WAIT_S, mode=0o666, thread_local=False)


def _parameters(board: Board, options: str, port: str | None) -> Any:
    parameters = load_brainflow().BrainFlowInputParams()
    if board.name == "synthetic":
        parameters.other_info = uuid.uuid4().hex  # BrainFlow tells boards apart by their settings.
    given = parse_options(options, _TEXT_KEYS + _NUMBER_KEYS, "A BrainFlow board")
    for key, value in (given | ({"serial_port": port} if port else {})).items():
        if key in _NUMBER_KEYS and not (value.isdecimal() and len(value) < 10):
            raise InputError(f'{key}="{value}" is not a whole number. Correct it in `source=`.')
        setattr(parameters, key, int(value) if key in _NUMBER_KEYS else value)
    return parameters
