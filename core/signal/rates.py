"""A stream's sample rate: as stated, as overridden, and as its timestamps show it."""

import numpy as np

from rolandic.core.errors import InputError
from rolandic.core.signal.arrays import BoolArray, FloatArray, IntArray, RawArray
from rolandic.core.signal.stream import MAX_RATE_HZ, StreamOverrides

MIN_RATE_HZ = 1.0
TICK_NAMES = {1e-3: "milliseconds", 1e-6: "microseconds", 1e-9: "nanoseconds"}
WINDOW_S = 4.0
"""A rate that may change is checked over stretches this long."""

_STANDARD_RATES_HZ = np.array(
    [100, 125, 128, 160, 200, 220, 250, 256, 300, 400, 500, 512, 600, 1000, 1024, 1200, 2000, 2048]
)
_SHORTEST_S = 2.0
_LONGEST_SPAN_S = 5.0
_FACTORS = np.array([1 / 8, 1 / 4, 1 / 2, 2, 4, 8])
"""An amplifier's settings halve and double its rate."""


def resolve_rate(name: str, rate_hz: float | None, overrides: StreamOverrides) -> float:
    """Return the user's rate, or else the stated one, if it is within the limits."""
    chosen_hz = rate_hz if overrides.rate_hz is None else overrides.rate_hz
    if (not rate_hz and overrides.rate_hz is None) or chosen_hz is None:
        raise InputError(f'"{name}" does not state its sample rate. Give it with `rate_hz=`.')
    if not MIN_RATE_HZ <= chosen_hz <= MAX_RATE_HZ:
        raise InputError(
            f'The rate of "{name}" would be {chosen_hz:g} Hz, and Rolandic takes {MIN_RATE_HZ:g} '
            f"to {MAX_RATE_HZ:,.0f} Hz. Give the true rate with `rate_hz=`, or resample."
        )
    return float(chosen_hz)


def seconds_per_tick(stamps: FloatArray, rate_hz: float = 0.0) -> float:
    """Return the unit of timestamps that should be seconds: by their size, or else by the rate.

    Unix time has a different number of digits in each unit, for a century.
    """
    stamps = stamps[np.abs(stamps) < 1e20]
    if not len(stamps):
        return 1.0
    middle, lag = float(stamps[len(stamps) // 2]), min(len(stamps) // 2, round(5 * rate_hz))
    step = float(np.median(stamps[lag:] - stamps[:-lag])) / lag if lag >= 16 else 0.0
    for tick_s in TICK_NAMES:
        # Stamps that number the samples may be taken for milliseconds only at 1,000 Hz.
        tolerance = 0.01 if step == 1 else 0.4
        if abs(step * tick_s * rate_hz - 1) < tolerance:
            return tick_s
    if 0.1 < step * rate_hz < 10:
        return 1.0
    return next((tick_s for tick_s in TICK_NAMES if 1e9 < middle * tick_s < 4e9), 1.0)


def in_seconds(stamps: FloatArray) -> FloatArray:
    """Return timestamps in seconds, if they are Unix time in a smaller unit."""
    if not len(stamps) or stamps[0] < 1e12:
        return stamps
    return stamps * seconds_per_tick(stamps)


def tick_warning(name: str, tick_s: float) -> str:
    return f'"{name}" is stamped in {TICK_NAMES[tick_s]}, and not in seconds. That is allowed for.'


def nominal_rate(measured_hz: float) -> float:
    """Return the rate that an amplifier with this measured rate was most likely set to."""
    if abs(measured_hz - round(measured_hz)) < 1e-5 * measured_hz:
        return float(round(measured_hz))
    standard_hz = float(_STANDARD_RATES_HZ[np.abs(_STANDARD_RATES_HZ - measured_hz).argmin()])
    return standard_hz if abs(measured_hz / standard_hz - 1) < 0.01 else float(f"{measured_hz:.5g}")


def delivered_rate(name: str, stated_hz: float, stamps_s: FloatArray, warnings: list[str]) -> float:
    """Return the stated rate, unless 2 s or more of timestamps show a steady other one.

    Lost samples lower the rate too, but unevenly, and by no particular factor. Nothing but the
    rate makes a stream steadily faster.
    """
    stamps_s = stamps_s[np.abs(stamps_s) < 1e12]
    if len(stamps_s) < 64 or not stated_hz > 0 or np.ptp(stamps_s) < _SHORTEST_S:
        return stated_hz
    lag = max(min(round(_LONGEST_SPAN_S * stated_hz), 2 * len(stamps_s) // 3), 1)
    spans_s = stamps_s[lag:] - stamps_s[:-lag]
    low_s, span_s, high_s = np.quantile(spans_s, (0.1, 0.5, 0.9))
    if not span_s > 1e-6 or high_s - low_s > 0.15 * span_s:
        return stated_hz
    measured_hz = lag / float(spans_s[(low_s <= spans_s) & (spans_s <= high_s)].mean())
    ratio = measured_hz / stated_hz
    factor = float(_FACTORS[np.abs(_FACTORS / ratio - 1).argmin()])
    is_even = np.mean(np.abs(np.diff(stamps_s) * measured_hz - 1) < 0.1) > 0.9
    is_standard = np.abs(_STANDARD_RATES_HZ / measured_hz - 1).min() < 0.005
    if abs(ratio / factor - 1) < 0.03 and not (ratio > 1 and is_standard):
        rate_hz = stated_hz * factor
    elif (is_even or ratio > 1) and abs(ratio - 1) > 0.15 and _FACTORS[0] < ratio < 8.25:
        rate_hz = nominal_rate(measured_hz)
    else:
        return stated_hz
    warnings.append(
        f'"{name}" states {stated_hz:g} Hz, but its timestamps give {rate_hz:g} Hz, and it is read '
        "at that. If the timestamps are wrong, give the true rate with `rate_hz=`."
    )
    return rate_hz


def row_keys(values: RawArray) -> IntArray:
    """Return a hash of each row, which equal rows share."""
    with np.errstate(invalid="ignore"):
        bits = np.ascontiguousarray(values, np.float64).view(np.int64)
    weights = np.full(values.shape[1], 0x5851F42D4C957F2D).cumprod()  # These wrap modulo 2⁶⁴.
    keys: IntArray = ((bits ^ (bits >> 32)) * weights).sum(axis=1)
    return keys


def repeated_rows(keys: IntArray, rate_hz: float) -> BoolArray:
    """Return which rows equal one shortly before. A relay may repeat samples or whole chunks."""
    order, repeated = np.argsort(keys, kind="stable"), np.zeros(len(keys), bool)
    repeated[order[1:]] = (keys[order[1:]] == keys[order[:-1]]) & (np.diff(order) < 2 * rate_hz)
    return repeated


def comes_twice(keys: IntArray, stamps_s: FloatArray, rate_hz: float) -> bool:
    """Return whether there are too many rows for the rate, and just enough without the repeats."""
    expected = (float(stamps_s[-1]) - float(stamps_s[0])) * rate_hz
    if not len(keys) > 1.4 * expected > 0:
        return False
    return abs(int(np.count_nonzero(~repeated_rows(keys, rate_hz))) / expected - 1) < 0.3
