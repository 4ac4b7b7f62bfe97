"""Markers from a channel or a column that holds a code."""

from collections import Counter
from collections.abc import Container, Iterable, Sequence

import numpy as np

from rolandic.core.io.recording import Recording
from rolandic.core.signal.arrays import RawArray
from rolandic.core.signal.inputs import Marker
from rolandic.core.signal.marker_channels import (
    NO_CHANGE,
    SHORTEST_HOLD_S,
    CodeChange,
    CodeEdges,
    CytonPins,
    HeldCodes,
    emotiv_marker_columns,
    whole_codes,
)
from rolandic.core.signal.markers import code_label
from rolandic.core.signal.stream import ChannelKind

_SUMS = ("STI 014", "STI101")
"""Each adds up the single lines that a FIF file also holds."""
_MAX_CHANGES_PER_S = 50


def code_changes(
    label: str, blocks: Iterable[RawArray], duration_s: float
) -> list[CodeChange] | None:
    """Return where a channel takes a new value, or None if that is too often for markers."""
    edges = CodeEdges(label)
    changes: list[CodeChange] = []
    for block in blocks:
        changes += edges.changes(block)
        if _are_too_many(changes, duration_s):
            return None
    return _without_no_change([(row, edges.without_idle_bits(code)) for row, code in changes])


def _are_too_many(changes: Sequence[CodeChange], duration_s: float) -> bool:
    return len(changes) > 100 + _MAX_CHANGES_PER_S * duration_s


def _without_no_change(changes: list[CodeChange]) -> list[CodeChange]:
    """A code lasts through "no change" if a 0 then ends it. Otherwise it was a pulse."""
    if all(code != NO_CHANGE for _, code in changes):
        return changes
    following = [code for _, code in changes[1:]] + [NO_CHANGE]
    return [
        (row, "0" if code in (NO_CHANGE, "-1") else code)
        for (row, code), later in zip(changes, following, strict=True)
        if code != NO_CHANGE or later != "0"
    ]


def held_markers(
    changes: Sequence[CodeChange],
    n_samples: int,
    rate_hz: float,
    idle: Container[str] = ("0",),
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


def idle_if_held(idle: list[Marker], others: Sequence[Marker]) -> list[Marker]:
    """Return the stretches of a resting code that could be a class. Between pulses, none can."""
    are_held = all(marker.duration_s for marker in others[1:-1] or others)
    return [marker for marker in idle if marker.duration_s and are_held]


def channel_markers(recording: Recording) -> tuple[list[Marker], list[Marker], list[str]]:
    """Return the markers of every marker channel, those of its resting code, and warnings."""
    resting: list[Marker] = []
    channels = recording.info.channels
    columns = [i for i, channel in enumerate(channels) if channel.kind == ChannelKind.MARKER]
    labels = [channel.label for channel in channels]
    emotiv = emotiv_marker_columns(labels)
    markers, warnings = _pin_markers(recording, labels)
    for column in [i for i in columns if labels[i] in _SUMS] or columns:
        if column == emotiv.get("value"):
            markers += _numbered_markers(recording, column, emotiv["index"])
            continue
        blocks = (chunk.values[:, column] for chunk in recording.chunks())
        changes = code_changes(labels[column], blocks, recording.duration_s)
        if changes is None:
            warnings.append(_too_many_warning(labels[column]))
            continue
        idle = _idle_code(labels[column], changes, recording, warnings)
        edges = changes if idle == "0" else changes[1:]
        found = held_markers(edges, recording.n_samples, recording.info.rate_hz, [idle])
        others = {code for _, code in changes} - {idle}
        rests = held_markers(changes, recording.n_samples, recording.info.rate_hz, others)
        markers += found
        resting = resting or (idle_if_held(rests, found) if found else [])
    return markers, resting, warnings


def _too_many_warning(label: str) -> str:
    return f"{label} changes too often to be a marker channel, so it gives no markers."


def _numbered_markers(recording: Recording, column: int, index_column: int) -> list[Marker]:
    """Return EmotivPRO's markers. An interval lasts until the negative of its number."""
    markers: list[Marker] = []
    begun: dict[float, int] = {}
    first_row, last = 0, np.zeros((1, 2))
    for chunk in recording.chunks():
        pairs = whole_codes(chunk.values[:, [column, index_column]])
        for i in np.flatnonzero(np.diff(pairs, axis=0, prepend=last).any(axis=1)).tolist():
            code, number, row = pairs[i, 0], round(pairs[i, 1]), first_row + i
            if code and number >= 0:
                begun[number] = len(markers)
                markers.append(Marker(label=code_label(code), row=row))
            elif number < 0 and (place := begun.pop(-number, None)) is not None:
                lasted_s = (row - markers[place].row) / recording.info.rate_hz
                markers[place] = markers[place].replace(duration_s=lasted_s)
        first_row, last = first_row + len(pairs), pairs[-1:]
    return markers


def _pin_markers(recording: Recording, labels: Sequence[str]) -> tuple[list[Marker], list[str]]:
    """Return a marker wherever a pin of a Cyton leaves its idle level."""
    if not (pins := CytonPins.among(labels)):
        return [], []
    changes: dict[str, list[CodeChange]] = {}
    for chunk in recording.chunks():
        for pin, found in pins.changes(chunk.values).items():
            changes.setdefault(pin, []).extend(found)
        if pins.is_analog:
            return [], []
    markers, warnings = [], []
    for pin, found in changes.items():
        if _are_too_many(found, recording.duration_s):
            warnings.append(_too_many_warning(pin))
            continue
        is_pulled_up = _rows_held(found, recording.n_samples)["1"] > recording.n_samples / 2
        idle = "1" if is_pulled_up and found[0][1] == "1" else "0"
        held = held_markers(found[1:], recording.n_samples, recording.info.rate_hz, [idle])
        markers += [marker.replace(label=pin) for marker in held]
    return markers, warnings


def _rows_held(changes: list[CodeChange], n_samples: int) -> Counter[str]:
    rows: Counter[str] = Counter()
    for (row, code), (end, _) in zip(changes, [*changes[1:], (n_samples, "")], strict=True):
        rows[code] += end - row
    return rows


def _idle_code(
    label: str, changes: list[CodeChange], recording: Recording, warnings: list[str]
) -> str:
    held = HeldCodes(recording.info.rate_hz)
    for row, code in changes:
        held.change(row, code)
    held.hold_until(recording.n_samples)
    idle = held.idle()
    if held.may_be_a_class(idle):
        warnings.append(
            f"{label} never returns to 0. Its code {idle} is taken for idle, and gives no markers. "
            "If it is a class, name it in `classes=`."
        )
    return idle
