"""Measuring each electrode's impedance, on a connection of its own that no run can share."""

import time
from collections.abc import Sequence
from contextlib import suppress

from rolandic.core.devices.sources.board import BoardDriver, find_connection
from rolandic.core.devices.sources.driver import StampedRows, join_rows
from rolandic.core.devices.sources.registry import resolve_source
from rolandic.core.devices.sources.source import SourceSettings
from rolandic.core.errors import InputError, RunError
from rolandic.core.hardware import impedance
from rolandic.core.hardware.boards import find_board
from rolandic.core.progress import Progress
from rolandic.core.record import Record
from rolandic.core.signal.arrays import RawArray

_SETTLING_S = 0.4
_MEASURED_SAMPLES = 500
"""The error of the fit depends on their number, and not on the time that they take."""
_PATIENCE_S = 10.0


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

    Whatever ends it, an exception from `progress` included, the board gets its settings back.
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
        info, _ = driver.describe(profile.completing(settings.overrides), None)
        places = info.pick(channels or info.signal_labels, needed_by="--channels").tolist()
        for done, place in enumerate(places):
            label, column = info.signal_labels[place], info.signal_columns[place]
            progress(f"Measuring {label}", done / len(places))
            channel = column - board.types.index("eeg")
            driver.reconfigure(undo + impedance.start_command(channel))
            undo = impedance.stop_command(channel)
            values = _settled_rows(driver, board.rate_hz, label)
            counters, daisy = values[:, board.types.index("counter")], board.name != "cyton"
            kohm = impedance.impedance_kohm(values[:, column], counters, daisy=daisy)
            found[label] = None if kohm is None else round(kohm, 1)
    finally:
        try:
            # If the board cannot be reached, the next connection to it sends the same.
            with suppress(InputError):
                driver.reconfigure(impedance.RESTORE_ALL, restart=False)
        finally:
            driver.release()
    return Impedances(board=board.name, impedance_kohm=found)


def _settled_rows(driver: BoardDriver, rate_hz: float, label: str) -> RawArray:
    skipped = round(_SETTLING_S * rate_hz)
    deadline_s = time.monotonic() + _PATIENCE_S
    rows: StampedRows | None = None
    while not rows or len(rows[0]) < skipped + _MEASURED_SAMPLES:
        if time.monotonic() > deadline_s:
            raise RunError(
                f"The board sent too few samples while {label} was measured. Check its battery "
                "and its dongle, and measure again."
            )
        rows = join_rows([rows, driver.pull()])
    return rows[0][skipped:]
