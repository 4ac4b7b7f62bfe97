"""The rate of a text table: from a line above it, or from its time column."""

import re
from pathlib import Path

import numpy as np

from rolandic.core.errors import InputError
from rolandic.core.io.contents import FileContents
from rolandic.core.io.tables.head import TableHead
from rolandic.core.io.timing import SampleTimes, typical_step
from rolandic.core.signal.arrays import FloatArray
from rolandic.core.signal.rates import nominal_rate, resolve_rate
from rolandic.core.signal.stream import StreamOverrides

RATE_WORDS = r"(?:sampl(?:e|ing)[ _]?(?:rate|freq(?:uency)?)|s(?:rate|freq)|fs)"
_STATED_RATE = re.compile(
    rf"\b{RATE_WORDS}(?:[ _(\[]*(k)?hz)?[^\w\n]*"
    r"((?:\d\d?[ \xa0\u202f'’]\d{3}(?!\d)|\d+)(?:[.,]\d+)?(?:e[-+]?\d\d?)?) ?(khz)?",
    re.I,
)
_THOUSANDS = re.compile(r"[1-4]?\d[.,]\d{3}")
"""No EEG is sampled under 50 times a second, so 1.024 Hz is 1,024 Hz."""
_SECONDS_PER = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
_SECONDS_PER_STATED = _SECONDS_PER | {"min": 60.0, "minutes": 60.0}
_SLOWEST_GUESS_HZ = 8.0


def stated_rate(head: TableHead) -> float | None:
    """Return the rate that a line above the table gives, as in `Sample Rate = 250 Hz`."""
    if not (match := _STATED_RATE.search(head.preamble)):
        return None
    in_khz = match[1] or match[3] or _THOUSANDS.fullmatch(match[2])
    number = re.sub(r"[\s'’]", "", match[2]).replace(",", ".")
    return round(float(number) * 1000, 9) if in_khz else float(number)


def seconds_per(unit: str) -> float | None:
    short = re.sub(r"sec(ond)?s?$", "s", unit.lower())
    for long, letter in (("milli", "m"), ("micro", "u"), ("µ", "u"), ("μ", "u"), ("nano", "n")):
        short = short.replace(long, letter)
    return _SECONDS_PER_STATED.get(short)


def apply_times(
    path: Path, contents: FileContents, times: FloatArray, unit: str, overrides: StreamOverrides
) -> None:
    """Take the rate, if it is not stated, and the gaps from the time column."""
    times = np.where(np.abs(times) < 1e20, times, np.nan)
    steps = np.diff(times)
    step = typical_step(times)
    if np.count_nonzero(steps < -2 * abs(step)) > 10 + len(steps) / 5 or step < 0:
        raise InputError(f"The times in {path} do not rise from row to row. Sort the rows by time.")
    known_hz = overrides.rate_hz or contents.rate_hz
    if not step > 1e-9:
        return
    if counts_rows(step) and seconds_per(unit) == 1 and not np.nanmin(times) > 1e9:
        return  # No EEG has one sample a second, whatever the column is called.
    scale = seconds_per(unit) or _guess_scale(step, float(np.nanmin(times)), known_hz)
    if scale is None:
        if known_hz and not counts_rows(step):
            contents.warnings.append(_misfit(known_hz, step))
        return
    contents.rate_hz = contents.rate_hz or nominal_rate(1 / (step * scale))
    rate_hz = resolve_rate(path.name, contents.rate_hz, overrides)
    if not known_hz and scale != 1 and not seconds_per(unit):
        name = next(name for name, seconds in _SECONDS_PER.items() if seconds == scale)
        contents.warnings.append(
            f"The time column has no unit. It is read as {name}, which gives {rate_hz:g} Hz."
        )
    if 0.5 < rate_hz * step * scale < 2:
        contents.timestamps_s = times * scale
        sample_times = SampleTimes(contents.timestamps_s, rate_hz)
        contents.faults = sample_times.faults
        contents.warnings += sample_times.rate_warnings()
    elif not overrides.rate_hz:  # Otherwise the difference is told as for any format.
        contents.warnings.append(_misfit(rate_hz, step))


def _misfit(rate_hz: float, step: float) -> str:
    return (
        f"The time column rises by {step:.3g} a row, which does not fit {rate_hz:g} Hz, so it is "
        "not used. If the rate is wrong, give the true one with --rate."
    )


def counts_rows(step: float) -> bool:
    return abs(step - 1) < 1e-9


def _guess_scale(step: float, first: float, known_hz: float | None) -> float | None:
    """Return the seconds in a unit of time that is not stated; None if it may just count rows."""
    scales = list(_SECONDS_PER.values())
    if since_1970 := [scale for scale in scales if 1e9 < first * scale < 4e9]:
        return since_1970[0]
    if known_hz:
        return next((scale for scale in scales if 0.5 < known_hz * step * scale < 2), None)
    if counts_rows(step):
        return None
    return next((scale for scale in scales if 1 / (step * scale) >= _SLOWEST_GUESS_HZ), None)
