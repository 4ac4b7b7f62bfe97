"""Electrode impedance on a Cyton, measured on a connection that no run can share.

The commands and the formula are OpenBCI's: Z = amplitude / 6 nA − 2.2 kΩ.
"""

import time
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from rolandic.core.devices.sources.board import BoardDriver, find_connection
from rolandic.core.devices.sources.driver import StampedRows, join_rows
from rolandic.core.devices.sources.registry import resolve_source
from rolandic.core.devices.sources.source import SourceSettings
from rolandic.core.errors import InputError, RunError
from rolandic.core.hardware.boards import find_board
from rolandic.core.progress import Progress
from rolandic.core.record import Record
from rolandic.core.signal.arrays import RawArray

_SETTLING_S = 0.4
_MEASURED_SAMPLES = 500
"""The error of the fit depends on their number, and not on the time that they take."""
_TIMEOUT_S = 10.0


class Impedances(Record):
    """One measurement of a board's electrodes."""

    board: str
    impedance_kohm: dict[str, float | None]
    """By electrode. None where no test current came back."""

    @property
    def warnings(self) -> tuple[str, ...]:
        unknown = ", ".join(name for name, kohm in self.impedance_kohm.items() if kohm is None)
        advice = "Check the electrode, its lead, and the reference and bias electrodes."
        return (f"No test current was seen on {unknown}. {advice}",) if unknown else ()


def can_measure(settings: SourceSettings) -> bool:
    prefix, options, _ = resolve_source(settings)
    return prefix == "brainflow" and find_board(options.partition(",")[0]).is_cyton


def measure_impedances(
    settings: SourceSettings,
    channels: Sequence[str] = (),
    progress: Progress = lambda what, share: None,
) -> Impedances:
    """Measure these electrodes, or all, one at a time. The source must not be open.

    The board's default settings are restored even after an exception, as from `progress`.
    """
    if not can_measure(settings):
        raise InputError(
            f'Rolandic cannot measure impedance on "{settings.spec}": only on an OpenBCI Cyton, '
            "with or without its Daisy, through its dongle. Use the amplifier's own program."
        )
    _, options, settings = resolve_source(settings)
    board, parameters, profile = find_connection(options, settings)
    driver = BoardDriver(board, parameters)
    found, undo = {}, ""
    try:
        info, _ = driver.describe(profile.merged_with(settings.overrides), None)
        places = info.pick(channels or info.signal_labels, needed_by="`channels=`").tolist()
        for done, place in enumerate(places):
            label, column = info.signal_labels[place], info.signal_columns[place]
            progress(f"Measuring {label}", done / len(places))
            channel = column - board.types.index("eeg")
            driver.reconfigure(undo + _start_command(channel))
            undo = _stop_command(channel)
            values = _settled_rows(driver, board.rate_hz, label)
            counters, daisy = values[:, board.types.index("counter")], board.name != "cyton"
            kohm = impedance_kohm(values[:, column], counters, daisy=daisy)
            found[label] = None if kohm is None else round(kohm, 1)
    finally:
        try:
            # If the board cannot be reached, the next connection to it sends the same.
            with suppress(InputError):
                driver.reconfigure(_RESTORE_ALL, restart=False)
        finally:
            driver.release()
    return Impedances(board=board.name, impedance_kohm=found)


def _settled_rows(driver: BoardDriver, rate_hz: float, label: str) -> RawArray:
    skipped = round(_SETTLING_S * rate_hz)
    deadline_s = time.monotonic() + _TIMEOUT_S
    rows: StampedRows | None = None
    while not rows or len(rows[0]) < skipped + _MEASURED_SAMPLES:
        if time.monotonic() > deadline_s:
            raise RunError(
                f"The board sent too few samples while {label} was measured. Check its battery "
                "and its dongle, and measure again."
            )
        rows = join_rows([rows, driver.pull()])
    return rows[0][skipped:]


_RESTORE_ALL = "d"
"""Gives every channel its default settings, and ends any test current."""

_CHANNEL_LETTERS = "12345678QWERTYUI"
_CURRENT_NA = 6.0
_SERIES_KOHM = 2.2
_PACKET_RATE_HZ = 250.0
_TONES_HZ = np.arange(30.5, 32.01, 0.05)
"""The firmware has 31.2 Hz and its manual 31.5 Hz, so the frequency is fitted too."""


def _start_command(channel: int) -> str:
    """Gain 1, off the common reference, and the current on the N pin. Channels count from 0."""
    letter = _CHANNEL_LETTERS[channel]
    return f"x{letter}000100Xz{letter}01Z"


def _stop_command(channel: int) -> str:
    letter = _CHANNEL_LETTERS[channel]
    return f"x{letter}060110Xz{letter}00Z"


def impedance_kohm(samples_uv: RawArray, counters: RawArray, *, daisy: bool) -> float | None:
    """Return the impedance, or None if the signal holds no test current.

    The tone is fitted at the times that the packet counter gives, so that neither lost packets,
    drift, mains hum nor the EEG count as impedance.
    """
    times_s = np.cumsum(np.diff(counters, prepend=counters[0]) % 256) / _PACKET_RATE_HZ
    others = np.column_stack([np.vander(times_s, 3), *_waves(50, times_s), *_waves(60, times_s)])
    taper = np.sin(np.pi * times_s / times_s[-1])
    amplitudes_uv = []
    for tone_hz in _TONES_HZ:
        design = np.column_stack([*_waves(tone_hz, times_s), others])
        weights = np.linalg.lstsq(design * taper[:, None], samples_uv * taper)[0]
        amplitudes_uv.append(float(np.hypot(*weights[:2])))
    # With a Daisy, the firmware sends the mean of two samples.
    gain = np.cos(np.pi * _TONES_HZ[np.argmax(amplitudes_uv)] / _PACKET_RATE_HZ) if daisy else 1.0
    total_kohm = max(amplitudes_uv) / float(gain) / _CURRENT_NA
    # Even a short circuit leaves the board's own resistor. Without a tone, 0 would look perfect.
    return max(total_kohm - _SERIES_KOHM, 0.0) if total_kohm > 0.75 * _SERIES_KOHM else None


def _waves(hz: float, times_s: RawArray) -> tuple[RawArray, RawArray]:
    return np.cos(2 * np.pi * hz * times_s), np.sin(2 * np.pi * hz * times_s)
