"""Markers from a channel or a column that holds a code."""

from collections import Counter
from collections.abc import Iterable, Sequence
from functools import reduce
from operator import and_

from rolandic.core.recordings.recording import Recording
from rolandic.core.signals.arrays import RawArray
from rolandic.core.signals.inputs import Marker
from rolandic.core.signals.stream import ChannelKind
from rolandic.core.signals.triggers import CodeChange, TriggerEdges

SHORTEST_HOLD_S = 1.0
"""A code held for less is a pulse: it marks a moment, and says nothing of how long a cue lasts."""

_SUMS = ("STI 014", "STI101")
"""Each adds up the single lines that a FIF file also holds."""
_MOST_CHANGES_PER_S = 50


def code_changes(
    label: str, blocks: Iterable[RawArray], duration_s: float
) -> list[CodeChange] | None:
    """Return where a channel takes a new value, or None if that is too often for a trigger."""
    edges = TriggerEdges(label)
    changes: list[CodeChange] = []
    for block in blocks:
        changes += edges.changes(block)
        if len(changes) > 100 + _MOST_CHANGES_PER_S * duration_s:
            return None
    return changes


def held_markers(
    changes: Sequence[CodeChange],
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
        label = channels[column].label
        changes = code_changes(label, blocks, recording.duration_s)
        if changes is None:
            warnings.append(f"{label} changes too often to be a trigger, so it gives no markers.")
            continue
        idle = _idle_code(changes, recording.n_samples)
        edges = changes if idle == "0" else changes[1:]
        markers += held_markers(edges, recording.n_samples, recording.info.rate_hz, [idle])
    return markers, warnings


def _idle_code(changes: list[CodeChange], n_samples: int) -> str:
    """A port rests at 0, unless it is active low or its unused lines float high."""
    rows: Counter[str] = Counter()
    for (row, code), (end, _) in zip(changes, [*changes[1:], (n_samples, "")], strict=True):
        rows[code] += end - row
    longest, held = rows.most_common(1)[0]
    if "0" not in rows and held >= 0.75 * n_samples:
        return longest
    always_high = reduce(and_, (int(code) if code.isdecimal() else 0 for code in rows))
    return str(always_high)
