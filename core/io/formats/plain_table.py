"""A table of channels, with a time column and columns of markers or labels if it has them.

The tables of muse-lsl, BlueMuse and most home-made scripts are of this kind.
"""

import re
from bisect import bisect_right
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from rolandic.core.errors import InputError
from rolandic.core.hardware.counters import StreamFault
from rolandic.core.io.contents import FileContents
from rolandic.core.io.formats.format import TableFormat
from rolandic.core.io.marker_channels import held_markers
from rolandic.core.io.table_body import (
    RATE_WORDS,
    TableBody,
    apply_times,
    read_body,
    seconds_per,
    stated_rate,
)
from rolandic.core.io.table_head import TableHead, is_missing, is_number, to_label
from rolandic.core.signal.arrays import FloatArray
from rolandic.core.signal.channels import electrode_name, is_numbered
from rolandic.core.signal.describe import kind_from_words, uv_per_unit
from rolandic.core.signal.inputs import Break, Marker
from rolandic.core.signal.marker_channels import SHORTEST_HOLD_S, CodeChange, emotiv_marker_columns
from rolandic.core.signal.rates import resolve_rate
from rolandic.core.signal.stream import ChannelKind, StreamOverrides

_TIME = re.compile(
    r"(.*[\W_])?((date)?time(stamps?|s)?|zeit|temps)([\W_].*)?|ts?|sec(ond)?s?|ms", re.I
)
_CLASS = re.compile(
    r"(.*[\W_])?(labels?|class(es)?|targets?|conditions?|task|state|y)[\W_\d]*", re.I
)
_CUE = re.compile(r"(.*[\W_])?(cues?|annotations?|codes?|elements)[\W_\d]*", re.I)
_ABOUT_EVENT = re.compile(r"time|date|onset|duration", re.I)
_STATED_UNIT = re.compile(r"\bunits?[^\w\n]+(\w+)", re.I)
_UNIT_IN_NAME = re.compile(
    r"(.+?)\s*(?:[(\[]\s*(?:in )?([^()\[\]]*)[)\]]|[\s_/]([nmuµμ]?[vs]|sec))", re.I
)
_ANY_COLUMN = re.compile(r"\d|col", re.I)
_VERTICAL_EOG = re.compile(r"eog[\s_]v", re.I)
_MOST_CHANNELS_IF_SHORT = 64
"""A table with more columns than this, and fewer rows than columns, lies on its side."""


def read_plain_table(head: TableHead, overrides: StreamOverrides) -> FileContents:
    names, units = zip(*map(name_and_unit, head.names, head.units), strict=True)
    head = head.looking_ahead([i for i, name in enumerate(names) if _is_unknown(name)])
    time = _time_column(head, names)
    rates = [i for i, name in enumerate(names) if re.fullmatch(RATE_WORDS, name, re.I)]
    emotiv = emotiv_marker_columns(names).values()  # They are read together, as channels.
    labels = [i for i in _label_columns(head, names, time) if i not in (*rates, *emotiv)]
    # An unnamed column among named ones is the index that pandas and R write.
    numbers = [
        i
        for i, name in enumerate(names)
        if i not in (time, *labels, *rates)
        and (head.holds_numbers(i) or _is_channel(name) or i in emotiv)
        and (name or i or not any(names))
    ]
    if not numbers:
        raise InputError(
            f"{head.path} has no column of signal. Open the file that has the samples."
        )
    body = read_body(head, numbers, time, labels)
    _check_one_sample_a_row(head, body)
    stated = _STATED_UNIT.search(head.preamble)
    unit = stated[1] if stated and stated[1].isalpha() and uv_per_unit(stated[1]) else ""
    contents = body.contents([names[i] for i in numbers])
    contents.units = [units[i] or unit for i in numbers]
    contents.rate_hz = next((hz for i in rates for hz in head.first_numbers(i)), stated_rate(head))
    if time is not None and body.times is not None:
        time_unit = "s" if head.holds_clock(time) else units[time] or names[time]
        apply_times(head.path, contents, body.times, time_unit, overrides)
    rate_hz = contents.rate_hz or resolve_rate(head.path.name, None, overrides)
    epochs = [] if body.times is None else trials_by_time(body.times)
    contents.faults = with_breaks(contents.faults, epochs)
    trials = epochs or trials_by_number(contents, body.values, rate_hz)
    for column, changes in body.labels.items():
        is_class = bool(_CLASS.fullmatch(names[column]))
        # A text that never changes is a name, and one that always does is a serial number.
        if is_class or _is_cue(names[column]) or 1 < len(changes) <= len(body.values) / 2:
            cues = labels_from_cues(changes, trials)
            contents.markers += column_markers(cues, len(body.values), rate_hz, is_class)
    return contents


def name_and_unit(heading: str, unit: str = "") -> tuple[str, str]:
    """Split `C3 (mV)`, `C3_uV` or `Time [ms]` into the name and the unit."""
    if (match := _UNIT_IN_NAME.fullmatch(heading)) and not _VERTICAL_EOG.fullmatch(heading):
        found = match[2] or match[3] or ""
        if (found.isalpha() and uv_per_unit(found)) or seconds_per(found) or found == "Hz":
            return match[1], found
    return heading, unit


def column_markers(
    changes: list[CodeChange], n_samples: int, rate_hz: float, is_class: bool = False
) -> list[Marker]:
    """A 0 means no marker, unless blanks do, or it is one of a class column's two values."""
    codes = {code for _, code in changes}
    held = held_markers(changes, n_samples, rate_hz, [""])
    lasting = all(marker.duration_s for marker in held[1:-1])
    if is_class and ("" in codes or (len(codes) == 2 and lasting)):
        return [marker for marker in held if marker.row < n_samples]
    return [marker for marker in held if marker.label != "0" and marker.row < n_samples]


def _check_one_sample_a_row(head: TableHead, body: TableBody) -> None:
    n_samples, n_channels = body.values.shape
    names_rows = any(
        len(changes) > n_samples / 2 and all(electrode_name(text) for _, text in changes[1:9])
        for changes in body.labels.values()
    )
    if (names_rows and n_samples > 2) or n_channels > max(n_samples, _MOST_CHANNELS_IF_SHORT):
        raise InputError(
            f"The rows of {head.path} seem to be channels. Save the table with one sample a row, "
            "and one column for each channel."
        )


def _time_column(head: TableHead, names: tuple[str, ...]) -> int | None:
    named = [i for i, name in enumerate(names) if _TIME.fullmatch(name) and not _is_cue(name)]
    if column := [i for i in named if head.holds_numbers(i) and len(set(head.columns[i])) > 1]:
        return column[0]
    clocks = [i for i in range(len(names)) if head.holds_clock(i)]
    if clocks or names[0]:
        return clocks[0] if clocks else None
    first = np.array(head.first_numbers(0))
    with np.errstate(invalid="ignore"):
        steps = np.diff(first)
    # Whole steps of 1 count rows, and say nothing of time.
    rises = len(steps) >= 8 and (steps >= 0).all() and not np.isin(steps, (0, 1)).all()
    return 0 if rises and len(names) > 1 else None


def _is_channel(name: str) -> bool:
    """Such a column is signal even if it begins with blanks or text, so it is never passed over."""
    return bool(electrode_name(name) or (is_numbered(name) and not _ANY_COLUMN.match(name)))


def _is_unknown(name: str) -> bool:
    known = _is_channel(name) or _is_cue(name) or _CLASS.fullmatch(name) or kind_from_words(name)
    return bool(name) and not known


def _is_cue(name: str) -> bool:
    return kind_from_words(name) == ChannelKind.MARKER or bool(_CUE.fullmatch(name))


def _label_columns(head: TableHead, names: tuple[str, ...], time: int | None) -> list[int]:
    others = [i for i in range(len(names)) if i != time and not head.holds_clock(i)]
    named = [
        i
        for i in others
        if (_is_cue(names[i]) or (_CLASS.fullmatch(names[i]) and not _is_measured(head, i)))
        and not _ABOUT_EVENT.search(names[i])
    ]
    unnamed = [i for i in others if not _is_channel(names[i]) and not _ABOUT_EVENT.search(names[i])]
    codes = [i for i in unnamed if _is_unknown(names[i]) and _holds_rare_codes(head, i)]
    return [*(named or (i for i in unnamed if not head.holds_numbers(i))), *codes]


def _holds_rare_codes(head: TableHead, column: int) -> bool:
    blanks = sum(map(is_missing, head.columns[column]))
    is_sparse = blanks > len(head.columns[column]) / 2
    return is_sparse and head.holds_numbers(column) and not _is_measured(head, column)


def _is_measured(head: TableHead, column: int) -> bool:
    """Tell the y of an accelerometer from the y that scikit-learn's users call their classes."""
    codes = {to_label(cell, head.decimal_mark) for cell in head.columns[column]}
    fractions = any("." in code and is_number(code) for code in codes)
    return fractions or len(codes) > 10 or kind_from_words(head.names[column][:-1]) is not None


PLAIN_TABLE = TableFormat("text table", lambda head: True, read_plain_table)


TrialRows = tuple[int, int]
"""Its first row, and the row of its cue."""

_NUMBERS_TRIALS = re.compile(r"(trial|epoch)[\W_]*(id|no|nr|num(ber)?|index)?", re.I)


def trials_by_time(times: FloatArray) -> list[TrialRows]:
    """Return the epochs at which the time column restarts, each cued at its time 0."""
    starts = np.flatnonzero((times[1:] == times[0]) & (times[:-1] > times[0])) + 1
    if not len(starts):
        return []
    return [
        (start, start + int((times[start:stop] >= 0).argmax()))
        for start, stop in pairwise([0, *starts.tolist(), len(times)])
    ]


def trials_by_number(contents: FileContents, values: FloatArray, rate_hz: float) -> list[TrialRows]:
    """Return the trials that a column numbers, unless it only counts short blocks of samples."""
    for column, label in enumerate(contents.labels or ()):
        if _NUMBERS_TRIALS.fullmatch(label):
            numbers = np.nan_to_num(values[:, column])
            starts = (np.flatnonzero(numbers[1:] != numbers[:-1]) + 1).tolist()
            if len(numbers) >= len(starts) * SHORTEST_HOLD_S * rate_hz:
                return [(start, start) for start in starts]
    return []


def with_breaks(faults: Sequence[StreamFault], epochs: Sequence[TrialRows]) -> list[StreamFault]:
    """Add a break between each two epochs, however short they are."""
    boundary = Break(reason="The time starts afresh there.")
    return list((dict(faults) | {start: boundary for start, _ in epochs[1:]}).items())


def labels_from_cues(
    changes: Sequence[CodeChange], trials: Sequence[TrialRows]
) -> list[CodeChange]:
    """Restart a label at each trial's cue, since a class may repeat with no pause between."""
    rows, labels = [row for row, _ in changes], dict(changes)
    for start, cue in trials:
        row, label = changes[bisect_right(rows, cue) - 1]
        if row <= start and label:
            labels[start] = ""
            labels[cue] = label
    return sorted(labels.items())
