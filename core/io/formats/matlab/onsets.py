"""A user's vector of onsets, which may count samples, seconds or milliseconds."""

import re

import numpy as np

from rolandic.core.errors import InputError
from rolandic.core.signal.arrays import FloatArray

ONSETS = re.compile(
    r"(?P<stem>(?:(?:cue|event|trial|stim)_?)?(?:pos(?:itions?)?|onsets?|latenc(?:y|ies))|trig|t)"
    r"(?:_(?:(?P<samples>samples?)|(?P<seconds>s|secs?|seconds)|(?P<milliseconds>ms|msec)))?"
)
_SAMPLES_BY_CUSTOM = ("pos", "trig")
_SHORTEST_TRIAL_S = 0.1


def onset_positions(
    name: str, onsets: FloatArray, n_samples: int, rate_hz: float, warnings: list[str]
) -> FloatArray | None:
    """Return positions that count samples from 1, or None if no unit fits. Say which it was."""
    onsets = np.where(np.abs(onsets) < 1e15, onsets, np.nan)
    readings = {
        "samples": onsets,
        "seconds": onsets * rate_hz + 1,
        "milliseconds": onsets * rate_hz / 1000 + 1,
    }
    named = ONSETS.fullmatch(name)
    if stated := next((unit for unit in readings if named and named[unit]), None):
        return readings[stated]
    cure = f"save it as `{name}_samples`, `{name}_s` or `{name}_ms`"
    known = np.isfinite(onsets)
    reach = {
        unit: float(positions[known].max()) / n_samples
        for unit, positions in readings.items()
        if _fit(positions[known], n_samples, rate_hz)
    }
    if (onsets[known] % 1).any():
        reach.pop("samples", None)
    if not reach:
        warnings.append(
            f"`{name}` fits the signal in no unit, so it gives no markers. To use it, {cure}."
        )
        return None
    # Too small a unit crowds every trial into the start of the recording.
    units = [unit for unit in reach if reach[unit] > 0.5] or list(reach)
    if name in _SAMPLES_BY_CUSTOM and "samples" in units:
        units = ["samples"]
    elif name in _SAMPLES_BY_CUSTOM and reach.get("samples", 0) > 0.25:
        units = list(reach)
    if np.ptp([reach[unit] for unit in units]) * n_samples > 1.5:  # They agree at 1 kHz.
        raise InputError(
            f"The MATLAB variable `{name}` could count {' or '.join(units)}. To say which, {cure}."
        )
    warnings.append(
        f"`{name}` is taken to count {units[0]}, which puts the last cue at "
        f"{reach[units[0]] * n_samples / rate_hz:.1f} s of {n_samples / rate_hz:.1f} s. "
        f"If that is wrong, {cure}."
    )
    return readings[units[0]]


def _fit(positions: FloatArray, n_samples: int, rate_hz: float) -> bool:
    """A few may lie outside, as when the signal was cropped."""
    if not len(positions) or np.mean((positions >= 0) & (positions <= n_samples)) < 0.8:
        return False
    steps = np.diff(np.sort(positions))
    return not len(steps) or bool(np.median(steps) > _SHORTEST_TRIAL_S * rate_hz)
