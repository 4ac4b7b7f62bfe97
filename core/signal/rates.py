"""A stream's sample rate: as stated, as overridden, and as its timestamps show it."""

import numpy as np

from rolandic.core.errors import InputError
from rolandic.core.signal.arrays import FloatArray
from rolandic.core.signal.stream import MAX_RATE_HZ, StreamOverrides

MIN_RATE_HZ = 1.0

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


def nominal_rate(measured_hz: float) -> float:
    """Return the rate that an amplifier with this measured rate was most likely set to."""
    if abs(measured_hz - round(measured_hz)) < 1e-5 * measured_hz:
        return float(round(measured_hz))
    standard_hz = float(_STANDARD_RATES_HZ[np.abs(_STANDARD_RATES_HZ - measured_hz).argmin()])
    return standard_hz if abs(measured_hz / standard_hz - 1) < 0.01 else float(f"{measured_hz:.5g}")


def delivered_rate(name: str, stated_hz: float, stamps_s: FloatArray, warnings: list[str]) -> float:
    """Return the stated rate, unless 2 s or more of timestamps show a steady other one.

    Lost samples lower the rate too, but unevenly, and by no particular factor.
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
    if abs(ratio / factor - 1) < 0.03:
        rate_hz = stated_hz * factor
    elif is_even and abs(ratio - 1) > 0.15 and _FACTORS[0] < ratio < _FACTORS[-1]:
        rate_hz = nominal_rate(measured_hz)
    else:
        return stated_hz
    warnings.append(
        f'"{name}" states {stated_hz:g} Hz, but its timestamps give {rate_hz:g} Hz, and it is read '
        "at that. If the timestamps are wrong, give the true rate with `rate_hz=`."
    )
    return rate_hz
