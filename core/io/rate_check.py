"""An LSL recording's rate by its timestamps: samples that come twice, and stretches at another."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import groupby, pairwise

import numpy as np

from rolandic.core.io.recording import Recording
from rolandic.core.signal.arrays import FloatArray, IntArray, RawArray
from rolandic.core.signal.inputs import Chunk, Marker
from rolandic.core.signal.rates import (
    WINDOW_S,
    comes_twice,
    delivered_rate,
    repeated_rows,
    seconds_per_tick,
    tick_warning,
)

OFF_RATE = "BAD_rate"
"""Marks a stretch of a recording that has another rate than the rest."""

_BLOCK_ROWS = 4096


@dataclass(frozen=True)
class CheckedRate:
    """What a signal's timestamps show."""

    rate_hz: float
    tick_s: float
    """The seconds in one unit of the timestamps."""
    kept: IntArray
    """The rows that are no repeats. The markers count these."""
    markers: list[Marker]
    warnings: list[str]

    def rows_of(self, read: Callable[[int, int], RawArray], start: int, stop: int) -> RawArray:
        """Return kept rows `start` to `stop`, by a function that reads the file's own."""
        rows = self.kept[start:stop]
        return read(int(rows[0]), int(rows[-1]) + 1)[rows - rows[0]] if len(rows) else read(0, 0)


def check_rate(
    name: str,
    rate_hz: float,
    stamps: FloatArray,
    read_keys: Callable[[int, int], IntArray],
    *,
    is_given: bool,
) -> CheckedRate:
    """Check a rate, and correct it unless the user has given it. `read_keys` gives `row_keys`."""
    tick_s = seconds_per_tick(stamps, rate_hz)
    warnings = [] if tick_s == 1 else [tick_warning(name, tick_s)]
    stamps_s = np.where(np.abs(stamps * tick_s) < 1e12, stamps * tick_s, np.nan)
    is_kept = np.ones(len(stamps), bool)

    def keys(rows: range) -> IntArray:
        starts = rows[::_BLOCK_ROWS]
        return np.concatenate([read_keys(s, min(s + _BLOCK_ROWS, rows.stop)) for s in starts])

    def is_doubled(rows: range) -> bool:
        return comes_twice(keys(rows), stamps_s[rows.start : rows.stop], rate_hz)

    for rows in _stretches(stamps_s, rate_hz, is_doubled, fewest=1):
        is_kept[rows.start : rows.stop] = ~repeated_rows(keys(rows), rate_hz)
    if not is_kept.all():
        warnings.append(
            f'Each sample of "{name}" comes twice, from {is_kept.argmin() / rate_hz:.0f} s on. '
            f"The {np.count_nonzero(~is_kept):,} repeats are left out."
        )
    markers: list[Marker] = []
    if not is_given:
        rate_hz, markers = _rate_and_exceptions(name, rate_hz, stamps_s[is_kept], warnings)
    return CheckedRate(rate_hz, tick_s, np.flatnonzero(is_kept), markers, warnings)


def _rate_and_exceptions(
    name: str, stated_hz: float, stamps_s: FloatArray, warnings: list[str]
) -> tuple[float, list[Marker]]:
    """Return the rate of most of the signal, and a marker for each stretch that has another."""

    def stretches(rate_hz: float) -> list[range]:
        def is_off(rows: range) -> bool:
            return delivered_rate(name, rate_hz, stamps_s[rows.start : rows.stop], []) != rate_hz

        return _stretches(stamps_s, rate_hz, is_off, fewest=2)

    rate_hz = delivered_rate(name, stated_hz, stamps_s, warnings)
    longest = max(found := stretches(rate_hz), key=len, default=range(0))
    if rate_hz == stated_hz and 2 * len(longest) > len(stamps_s):
        middle = longest[len(longest) // 4 : -len(longest) // 4]
        rate_hz = delivered_rate(name, stated_hz, stamps_s[middle.start : middle.stop], warnings)
        found = stretches(rate_hz)
    markers = []
    for rows in found:
        # A slower stretch has its missing samples bridged, and so lasts as long as it really did.
        span_s = np.fmax(len(rows) / rate_hz, stamps_s[rows[-1]] - stamps_s[rows[0]])
        duration_s = min(float(span_s), 8 * len(rows) / rate_hz)
        markers.append(Marker(label=OFF_RATE, row=rows.start, duration_s=duration_s))
    if markers:
        warnings.append(
            f'The rate of "{name}" changes. It is not {rate_hz:g} Hz for '
            f"{sum(marker.duration_s for marker in markers):.0f} s, from about "
            f"{markers[0].row / rate_hz:.0f} s on. That is marked {OFF_RATE}, and its trials are "
            "not used."
        )
    return rate_hz, markers


def _stretches(
    stamps_s: FloatArray, rate_hz: float, fails: Callable[[range], bool], *, fewest: int
) -> list[range]:
    """Return the rows of each `fewest` or more windows in a row that fail, and of their neighbours.

    Only a window with too many or too few rows is tested.
    """
    times_s = np.fmax.accumulate(np.nan_to_num(stamps_s, nan=-1e12))
    edges = np.flatnonzero(np.diff((times_s - times_s[0]) // WINDOW_S)) + 1
    windows = [range(a, b) for a, b in pairwise([0, *edges.tolist(), len(stamps_s)])]
    failed = [
        len(rows) >= 64 and abs(len(rows) / (WINDOW_S * rate_hz) - 1) > 0.1 and fails(rows)
        for rows in windows
    ]
    runs = [list(run) for is_on, run in groupby(range(len(windows)), failed.__getitem__) if is_on]
    return [
        range(windows[max(run[0] - 1, 0)].start, windows[min(run[-1] + 1, len(windows) - 1)].stop)
        for run in runs
        if len(run) >= fewest
    ]


def with_checked_rate(recording: Recording, checked: CheckedRate) -> Recording:
    """Return a recording at that rate, in seconds and without its repeats."""

    def read(start: int, stop: int) -> Chunk:
        values = checked.rows_of(lambda a, b: recording.read(a, b).values, start, stop)
        stamps = checked.rows_of(lambda a, b: recording.read(a, b).timestamps_s, start, stop)
        return Chunk(values, np.asarray(stamps * checked.tick_s, np.float64))

    def moved(row: int) -> int:
        return int(checked.kept.searchsorted(row))

    markers = [marker.replace(row=moved(marker.row)) for marker in recording.markers]
    return replace(
        recording,
        info=recording.info.replace(rate_hz=checked.rate_hz),
        n_samples=len(checked.kept),
        read=read,
        markers=tuple(sorted(markers + checked.markers, key=lambda marker: marker.row)),
        faults=tuple((moved(row), fault) for row, fault in recording.faults),
        warnings=(*recording.warnings, *checked.warnings),
    )
