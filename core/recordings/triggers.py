"""Markers from a channel or a column that holds a code."""

from collections import Counter
from collections.abc import Iterable, Sequence
from functools import reduce
from operator import and_

import numpy as np

from rolandic.core.recordings.recording import Recording
from rolandic.core.signals.arrays import RawArray
from rolandic.core.signals.inputs import Marker
from rolandic.core.signals.stream import ChannelKind

SHORTEST_HOLD_S = 1.0
"""A code held for less is a pulse: it marks a moment, and says nothing of how long a cue lasts."""

Change = tuple[int, str]
"""A row, and the code that a channel holds from there on."""

_SUMS = ("STI 014", "STI101")
"""Each adds up the single lines that a FIF file also holds."""
_MOST_CHANGES_PER_S = 50


def code_label(code: float) -> str:
    return f"{code + 0.0:.10g}"


def code_changes(blocks: Iterable[RawArray], most: float = np.inf) -> list[Change] | None:
    """Return where a channel, given in blocks, takes a new value; None if over `most` times."""
    changes: list[Change] = []
    row, last = 0, np.nan
    for block in blocks:
        codes = np.round(np.where(np.abs(block) < 1e15, block, 0).astype(np.float64), 2)
        # Scaling to 16 bits and back leaves a code a little off its whole number.
        codes = np.where(np.abs(codes - np.round(codes)) < 0.1, np.round(codes), codes)
        changed = np.flatnonzero(np.diff(codes, prepend=last) != 0)
        if len(changes) + len(changed) > most:
            return None
        changes += [(row + int(i), code_label(codes[i])) for i in changed]
        row, last = row + len(codes), codes[-1]
    return changes


def held_markers(
    changes: Sequence[Change],
    n_samples: int,
    rate_hz: float,
    idle: Sequence[str] = ("0",),
    shortest_s: float = SHORTEST_HOLD_S,
) -> list[Marker]:
    """Return one marker for each stretch in which a code other than an `idle` one is held."""
    markers = []
    for (row, label), (end, _) in zip(changes, [*changes[1:], (n_samples, "")], strict=False):
        held_s = (end - row) / rate_hz
        if label not in idle:
            duration_s = held_s if held_s >= shortest_s and end - row > 1 else 0.0
            markers.append(Marker(label=label, row=row, duration_s=duration_s))
    return markers


def trigger_markers(recording: Recording) -> tuple[list[Marker], list[str]]:
    """Return the markers of every trigger channel, and warnings."""
    channels = recording.info.channels
    columns = [i for i, channel in enumerate(channels) if channel.kind == ChannelKind.TRIGGER]
    markers: list[Marker] = []
    warnings = []
    for column in [i for i in columns if channels[i].label in _SUMS] or columns:
        blocks = (chunk.values[:, column] for chunk in recording.chunks())
        changes = code_changes(blocks, 100 + _MOST_CHANGES_PER_S * recording.duration_s)
        if changes is None:
            label = channels[column].label
            warnings.append(f"{label} changes too often to be a trigger, so it gives no markers.")
            continue
        idle = _idle_code(changes, recording.n_samples)
        edges = changes if idle == "0" else changes[1:]
        markers += held_markers(edges, recording.n_samples, recording.info.rate_hz, [idle])
    return markers, warnings


def _idle_code(changes: list[Change], n_samples: int) -> str:
    """A port rests at 0, unless it is active low or its unused lines float high."""
    rows: Counter[str] = Counter()
    for (row, code), (end, _) in zip(changes, [*changes[1:], (n_samples, "")], strict=True):
        rows[code] += end - row
    longest, held = rows.most_common(1)[0]
    if "0" not in rows and held >= 0.75 * n_samples:
        return longest
    always_high = reduce(and_, (int(code) if code.isdecimal() else 0 for code in rows))
    return str(always_high)
