"""A table of channels, with a time column and columns of markers or labels if it has them.

The tables of muse-lsl, BlueMuse and most home-made scripts are of this kind.
"""

import re
from itertools import islice, pairwise

import numpy as np

from rolandic.core.errors import InputError
from rolandic.core.io.contents import FileContents, TrialRows
from rolandic.core.io.formats.format import TableFormat
from rolandic.core.io.table_body import (
    RATE_WORDS,
    TableBody,
    apply_times,
    rate_in,
    read_body,
    seconds_per,
)
from rolandic.core.io.table_head import TableHead, WideTableError, read_lines
from rolandic.core.io.table_labels import (
    CLASS_COLUMN,
    TRIAL_COLUMN,
    add_labels,
    is_channel,
    is_cue,
    is_unknown,
    label_columns,
)
from rolandic.core.signal.arrays import FloatArray
from rolandic.core.signal.channels import MAX_CHANNELS, electrode_name
from rolandic.core.signal.describe import uv_per_unit
from rolandic.core.signal.inputs import Break
from rolandic.core.signal.marker_channels import emotiv_marker_columns
from rolandic.core.signal.rates import resolve_rate
from rolandic.core.signal.stream import StreamOverrides

TIME_COLUMN = re.compile(
    r"(.*[\W_])?((date)?time(stamps?|s)?|zeit|temps)([\W_].*)?|ts?|sec(ond)?s?|ms", re.I
)
_STATED_UNIT = re.compile(r"\bunits?[^\w\n]+(\w+)", re.I)
_UNIT_IN_NAME = re.compile(
    r"(.+?)\s*(?:[(\[]\s*(?:in )?([^()\[\]]*)[)\]]|[\s_/]([nmuµμ]?[vs]|sec))", re.I
)
_VERTICAL_EOG = re.compile(r"eog[\s_]v", re.I)
_MOST_CHANNELS_IF_SHORT = 64
"""A table with more columns than this, and fewer rows than columns, lies on its side."""


def read_plain_table(head: TableHead, overrides: StreamOverrides) -> FileContents:
    names, units = zip(*map(name_and_unit, head.names, head.units), strict=True)
    head = head.looking_ahead([i for i, name in enumerate(names) if is_unknown(name)])
    time = _time_column(head, names)
    rates = [i for i, name in enumerate(names) if re.fullmatch(RATE_WORDS, name, re.I)]
    emotiv = emotiv_marker_columns(names).values()  # They are read together, as channels.
    others = [i for i in range(len(names)) if i != time]
    labels = [i for i in label_columns(head, names, others) if i not in (*rates, *emotiv)]
    # An unnamed column among named ones is the index that pandas and R write.
    numbers = [
        i
        for i, name in enumerate(names)
        if i not in (time, *labels, *rates)
        and (head.holds_numbers(i) or is_channel(name) or i in emotiv)
        and (name or not any(names) or (i and not head.counts_rows(i)))
    ]
    if not numbers:
        raise InputError(
            f"{head.path} has no column of signal. Open the file that has the samples."
        )
    _check_width(head, [names[i] for i in numbers], labels, overrides)
    trials = [i for i in numbers if TRIAL_COLUMN.fullmatch(names[i])]
    body = read_body(head, numbers, time, labels + trials)
    _check_one_sample_a_row(head, body)
    stated = _STATED_UNIT.search(head.preamble)
    unit = stated[1] if stated and stated[1].isalpha() and uv_per_unit(stated[1]) else ""
    contents = body.contents([names[i] for i in numbers])
    contents.units = [units[i] or unit for i in numbers]
    contents.rate_hz = next(
        (hz for i in rates for hz in head.first_numbers(i)), rate_in(head.preamble)
    )
    if time is not None and body.times is not None:
        time_unit = "s" if head.holds_clock(time) else units[time] or names[time]
        apply_times(head.path, contents, body.times, time_unit, overrides)
    rate_hz = contents.rate_hz or resolve_rate(head.path.name, None, overrides)
    if body.times is not None:
        _cut_into_epochs(contents, body.times)
    add_labels(contents, body, names, rate_hz)
    return contents


def name_and_unit(heading: str, unit: str = "") -> tuple[str, str]:
    """Split `C3 (mV)`, `C3_uV` or `Time [ms]` into the name and the unit."""
    if (match := _UNIT_IN_NAME.fullmatch(heading)) and not _VERTICAL_EOG.fullmatch(heading):
        found = match[2] or match[3] or ""
        if (found.isalpha() and uv_per_unit(found)) or seconds_per(found) or found == "Hz":
            return match[1], found
    return heading, unit


def _cut_into_epochs(contents: FileContents, times: FloatArray) -> None:
    """Make a trial of each epoch at which the time column restarts, cued at its time 0."""
    starts = (np.flatnonzero((times[1:] == times[0]) & (times[:-1] > times[0])) + 1).tolist()
    boundary = Break(reason="The time starts afresh there.", planned=True)
    contents.faults = list((dict(contents.faults) | dict.fromkeys(starts, boundary)).items())
    contents.trials = [
        TrialRows(start, start + int((times[start:stop] >= 0).argmax()))
        for start, stop in pairwise([0, *starts, len(times)] if starts else [])
    ]


def _check_width(
    head: TableHead, names: list[str], labels: list[int], overrides: StreamOverrides
) -> None:
    """Raise WideTableError if time runs along the rows."""
    width, n_named = len(names), len(overrides.montage or ())
    if width <= _MOST_CHANNELS_IF_SHORT or n_named == width:
        return
    if 2 * sum(map(is_channel, names)) > width:
        return
    lines = (number for number, _ in read_lines(head.path, head.encoding))
    n_rows = sum(1 for _ in islice((n for n in lines if n >= head.first_line), width))
    # A label is held from sample to sample, but not from trial to trial.
    cells = (head.columns[i] for i in labels if CLASS_COLUMN.fullmatch(head.names[i]))
    changes = max((sum(a != b for a, b in pairwise(column)) for column in cells), default=0)
    if n_rows < width or width > MAX_CHANNELS or n_named == 1 or changes > len(head.columns[0]) / 4:
        raise WideTableError


def _check_one_sample_a_row(head: TableHead, body: TableBody) -> None:
    n_samples, n_channels = body.values.shape
    names_rows = any(
        len(changes) > n_samples / 2 and all(electrode_name(text) for _, text in changes[1:9])
        for changes in body.labels.values()
    )
    if names_rows and n_channels > _MOST_CHANNELS_IF_SHORT:
        raise WideTableError
    if names_rows and n_samples > 2:
        raise InputError(
            f"The rows of {head.path} seem to be channels. Save the table with one sample a row, "
            "and one column for each channel."
        )


def _time_column(head: TableHead, names: tuple[str, ...]) -> int | None:
    named = [i for i, name in enumerate(names) if TIME_COLUMN.fullmatch(name) and not is_cue(name)]
    if column := [i for i in named if head.holds_numbers(i) and len(set(head.columns[i])) > 1]:
        return column[0]
    clocks = [i for i in range(len(names)) if head.holds_clock(i)]
    clocks += [i for i in range(len(names)) if _is_unix_clock(np.array(head.first_numbers(i)))]
    if clocks or names[0]:
        return clocks[0] if clocks else None
    first = np.array(head.first_numbers(0))
    with np.errstate(invalid="ignore"):
        steps = np.diff(first)
    # Whole steps of 1 count rows, and say nothing of time.
    rises = len(steps) >= 8 and (steps >= 0).all() and not np.isin(steps, (0, 1)).all()
    return 0 if rises and len(names) > 1 else None


def _is_unix_clock(first: FloatArray) -> bool:
    """Return whether these are the rising times since 1970, in seconds or a thousandth of them."""
    is_dated = any(((first / 1e3**n > 1e9) & (first / 1e3**n < 4e9)).all() for n in range(4))
    return (
        len(first) > 8 and is_dated and first[-1] > first[0] and (np.diff(first) >= 0).mean() > 0.9
    )


PLAIN_TABLE = TableFormat("text table", lambda head: True, read_plain_table)
