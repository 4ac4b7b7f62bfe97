"""Onsets that may not state their unit, nor whether they count from the signal's start."""

import re
from typing import NamedTuple

import numpy as np

from rolandic.core.errors import InputError
from rolandic.core.io.arrays.values import markers_at, numbers
from rolandic.core.io.arrays.variables import Struct
from rolandic.core.io.contents import FileContents
from rolandic.core.io.timing import SampleTimes
from rolandic.core.signal.arrays import FloatArray
from rolandic.core.signal.inputs import Marker

ONSETS = re.compile(
    r"(?P<stem>(?:(?:cue|event|trial|stim|marker|lsl|unix)_?)?"
    r"(?:pos(?:itions?)?|onsets?|latenc(?:y|ies)|starts?|begin|(?P<time>time(?:_?stamp)?s?)"
    r"|(?P<counted>samples?(?:_(?:index|idx|number|no))?))|trig|t)"
    r"(?:_(?:(?P<samples>samples?)|(?P<seconds>s|secs?|seconds)|(?P<milliseconds>ms|msec)))?"
)
_SAMPLES_BY_CUSTOM = ("pos", "trig")
_SHORTEST_TRIAL_S = 0.1
_SECONDS_PER = {"seconds": 1.0, "milliseconds": 1e-3, "microseconds": 1e-6, "nanoseconds": 1e-9}


class _Reading(NamedTuple):
    unit: str
    on_clock: bool
    """Whether it is on the clock of the signal's timestamps, and not from the first sample."""
    rows: FloatArray

    def __str__(self) -> str:
        return self.unit + " on the signal's clock" * self.on_clock


def markers_at_onsets(
    contents: FileContents,
    name: str,
    labels: list[str],
    variables: Struct,
    rate_hz: float,
    first: int,
) -> list[Marker]:
    """Return a marker at each onset of the variable `name`, or none if they fit in no way."""
    onsets = numbers(variables[name])
    onsets = np.where(np.abs(onsets) < 1e20, onsets, np.nan)
    if not (reading := _choose(contents, name, onsets, rate_hz, first)):
        return []
    unit_s = _SECONDS_PER.get(reading.unit, 1 / rate_hz)
    lengths_s = numbers(variables.get("duration_s"))
    lengths_s = lengths_s if len(lengths_s) else numbers(variables.get("duration")) * unit_s
    markers = markers_at(reading.rows + 1, labels, lengths_s)
    if reading.on_clock and contents.timestamps_s is not None:
        times_s = [s for s, label in zip(onsets * unit_s, labels, strict=True) if label]
        times_s = [s for s in times_s if abs(s) < 1e11]
        events = sorted((s, m.label, m.duration_s) for s, m in zip(times_s, markers, strict=False))
        markers = SampleTimes(contents.timestamps_s, rate_hz).place(events)[0]
    markers = [marker for marker in markers if 0 <= marker.row < contents.n_samples]
    if outside := sum(map(bool, labels)) - len(markers):
        contents.warnings.append(
            f"Markers left out as they have no time, or no signal was recorded then: {outside}."
        )
    return markers


def _choose(
    contents: FileContents, name: str, onsets: FloatArray, rate_hz: float, first: int
) -> _Reading | None:
    named, n_samples = ONSETS.fullmatch(name), contents.n_samples
    assert named
    stated = next((unit for unit in ("samples", "seconds", "milliseconds") if named[unit]), None)
    stated = stated or (named["counted"] and "samples")
    readings = [r for r in _readings(contents, onsets, rate_hz, first) if stated in (None, r.unit)]
    fitting = [reading for reading in readings if _fits(reading, n_samples, rate_hz)]
    # A timestamp is on the clock if it can be, and an onset only if it must be. A time is either.
    if "stamp" in name or not (named["time"] or named["stem"] == "t"):
        fitting = [r for r in fitting if r.on_clock == ("stamp" in name)] or fitting
    cure = f"name it `{named['stem']}_samples`, `{named['stem']}_s` or `{named['stem']}_ms`"
    if not fitting and not stated:
        contents.warnings.append(
            f"`{name}` fits the signal in no unit, so it gives no markers. To use it, {cure}."
        )
        return None

    def reach(reading: _Reading) -> float:
        return float(np.nanmax(reading.rows, initial=0)) / n_samples

    # Too small a unit crowds every trial into the start of the recording.
    wide = {reading.on_clock for reading in fitting if reach(reading) > 0.5}
    likely = [r for r in fitting if reach(r) > 0.5 or r.on_clock not in wide] or readings[:1]
    counted = [r for r in fitting if r.unit == "samples" and name in _SAMPLES_BY_CUSTOM]
    if counted and reach(counted[0]) > 0.25:
        likely = counted if reach(counted[0]) > 0.5 or not wide else fitting
    elif counted and not wide:
        likely = counted
    if np.ptp([reach(reading) for reading in likely]) * n_samples > 1.5:  # They agree at 1 kHz.
        if len({reading.on_clock for reading in likely}) > 1:
            cure = "name it `timestamp` for that clock, or `onset` to count from the first sample"
        raise InputError(
            f"`{name}` could count {' or '.join(map(str, likely))}. To say which, {cure}."
        )
    chosen = likely[-1] if likely[-1].on_clock else likely[0]
    if chosen.unit == "samples" and contents.first_sample:
        raise InputError(
            f"`{name}` counts samples, either from the file's first or, as MNE does, from "
            f"{contents.first_sample:,} before it. Give seconds from the first, as `onset_s`."
        )
    if not stated and not (chosen.on_clock and "stamp" in name):
        contents.warnings.append(
            f"`{name}` is taken to count {chosen}, which puts the last cue at "
            f"{reach(chosen) * n_samples / rate_hz:.1f} s of {n_samples / rate_hz:.1f} s. "
            f"If that is wrong, {cure}."
        )
    return chosen


def _readings(
    contents: FileContents, onsets: FloatArray, rate_hz: float, first: int
) -> list[_Reading]:
    stamps_s = np.empty(0) if contents.timestamps_s is None else contents.timestamps_s
    stamps_s = stamps_s[np.abs(stamps_s) < 1e11]
    has_clock = len(stamps_s) > 1 and np.ptp(stamps_s) > 1e-6
    readings = [_Reading("samples", False, onsets - first)]
    for unit, unit_s in _SECONDS_PER.items():
        if unit_s >= 1e-3 and not (has_clock and abs(stamps_s[0]) * rate_hz < 1.5):
            readings.append(_Reading(unit, False, onsets * unit_s * rate_hz))
        if has_clock:
            shares = (onsets * unit_s - stamps_s.min()) / np.ptp(stamps_s)
            readings.append(_Reading(unit, True, shares * (contents.n_samples - 1)))
    return readings


def _fits(reading: _Reading, n_samples: int, rate_hz: float) -> bool:
    """A few may lie outside, as when the signal was cropped."""
    rows = np.unique(reading.rows[np.isfinite(reading.rows)])
    if not len(rows) or (reading.unit == "samples" and (rows % 1).any()):
        return False
    if np.mean((rows >= -1) & (rows <= n_samples)) < 0.8:
        return False
    return len(rows) == 1 or bool(np.quantile(np.diff(rows), 0.75) > _SHORTEST_TRIAL_S * rate_hz)
