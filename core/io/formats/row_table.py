"""A text table in which time runs along the row. Each row is a channel, or one of a trial."""

import re
from itertools import chain, islice
from pathlib import Path

import numpy as np

from rolandic.core.errors import InputError
from rolandic.core.io.arrays.axes import MIN_SAMPLES, read_array
from rolandic.core.io.arrays.values import ArrayFile
from rolandic.core.io.arrays.variables import Struct
from rolandic.core.io.contents import FileContents
from rolandic.core.io.formats.plain_table import TIME_COLUMN, name_and_unit
from rolandic.core.io.table_body import rate_in
from rolandic.core.io.table_head import (
    DecimalMark,
    delimiter_of,
    encoding_of,
    is_comment,
    is_missing,
    is_number,
    read_lines,
    refuse_halves,
    split,
    table_mark,
    to_label,
    to_number,
)
from rolandic.core.io.table_labels import CLASS_COLUMN, TRIAL_COLUMN, is_channel, is_cue
from rolandic.core.signal.arrays import FloatArray
from rolandic.core.signal.channels import electrode_name
from rolandic.core.signal.stream import StreamOverrides

MAX_ROW_CHARS = 1 << 26

_SAMPLED_LINES = 20
_SAMPLED_CHARS = 2000
_EDGE = 8
"""The most columns, at either end of the rows, that may hold something other than samples."""
_TOTAL = re.compile(r"total|sum|mean|average", re.I)
_SAMPLE_NAME = re.compile(r"(.*?)[\W_]*(?:[ts]|time|sample)?[\W_]*?(?<!\d)(\d{1,9})", re.I)
_CHANNEL_COLUMN = re.compile(r"(ch(an(nel)?)?|electrode)s?[\W_]*(name|label|id|no)?", re.I)


def read_row_table(path: Path, overrides: StreamOverrides) -> FileContents:
    names, edges, values, mark, preamble = _parse(path)
    last = values.shape[1] - 1
    # The samples lie between the columns of names, numbers and classes at the two ends.
    about = {
        i: cells for i, cells in edges.items() if _is_about(names, i, cells, values, overrides)
    }
    start = max((i + 1 for i in about if i < _EDGE), default=0)
    stop = min((i for i in about if i > last - _EDGE), default=last + 1)
    for column in (i for i in edges if start <= i < stop and _has_text(edges[i])):
        raise InputError(f"Column {column + 1:,} of {path} has text among its numbers. Correct it.")
    if not set(about) >= {*range(start), *range(stop, last + 1)}:
        raise InputError(
            f"{path} has other columns, or text, among the first or last samples of its rows. "
            "Keep only the samples, the channels' names and the classes."
        )
    variables: Struct = {"fs": np.array(rate_in(preamble) or 0)}
    if names and all(map(is_number, names[start:stop])):
        times = np.array([to_number(name, mark) for name in names[start:stop]])
        variables["times"] = times if times[0] < 0 or times[1] - times[0] != 1 else None
    columns = {i: [to_label(cell, mark) for cell in cells] for i, cells in about.items()}
    channels, classes = _channels_and_classes(path, names, columns)
    rows, units = values[:, start:stop], []
    if names and not all(map(is_number, names[start:stop])):
        rows, stems = _by_heading(path, rows, names[start:stop])
        if stems and channels:
            raise InputError(f"{path} names channels in its rows and in its heading. Keep one.")
        if stems:
            variables["channels"] = stems
    if channels:
        channels, units = map(list, zip(*map(name_and_unit, channels), strict=True))
    if channels and len(set(channels)) < len(channels):
        rows, channels, classes = _as_trials(path, rows, channels, classes)
    elif channels:
        for row, name in enumerate(channels):  # A row may hold the times or the labels.
            if TIME_COLUMN.fullmatch(name) or CLASS_COLUMN.fullmatch(name):
                variables["times" if TIME_COLUMN.fullmatch(name) else "labels"] = rows[row]
                channels[row] = ""
            elif _TOTAL.fullmatch(name):
                channels[row] = ""
        kept = [row for row, name in enumerate(channels) if name]
        rows, channels, units = rows[kept], [channels[i] for i in kept], [units[i] for i in kept]
    variables = {"rows": rows, "channels": channels} | variables
    variables |= {"labels": classes} if classes else {}
    contents = read_array(ArrayFile(path, variables, overrides, first=0, time_axis=rows.ndim - 1))
    contents.units = units[: contents.n_channels] or None
    return contents


def _parse(path: Path) -> tuple[list[str], dict[int, list[str]], FloatArray, DecimalMark, str]:
    """Return the heading, the cells near the rows' ends, the numbers, their mark, and the title."""
    lines = read_lines(path, encoding_of(path), MAX_ROW_CHARS)
    first = list(islice(lines, _SAMPLED_LINES))
    long = [(n, line) for n, line in first if len(line) > 2 * MIN_SAMPLES and not is_comment(line)]
    delimiter = delimiter_of([line[:_SAMPLED_CHARS] for _, line in long[-3:]])
    sampled = {n: split(line[:_SAMPLED_CHARS], delimiter)[:-1] for n, line in long}
    sampled = {n: cells for n, cells in sampled.items() if sum(map(bool, cells)) > 2 * _EDGE}
    if not sampled:
        raise InputError(f"{path} holds no rows of numbers. Open the file that has the samples.")
    top = min(sampled)
    if delimiter == ",":
        for cells in (cells for cells in sampled.values() if sum(map(is_number, cells)) > _EDGE):
            for shift in range(2):
                refuse_halves(path, [[cell] for cell in cells[_EDGE + shift :]])
    mark = table_mark(path, [cells[_EDGE:] for cells in sampled.values()], delimiter)
    names: list[str] = []
    edges: dict[int, list[str]] = {}
    rows: list[FloatArray] = []
    for number, line in chain(first, lines):
        if number < top or is_comment(line):
            continue
        cells = [cell.strip() for cell in split(line, delimiter)]
        if number == top and _is_heading(cells, mark):
            names = cells
            continue
        if names and not rows and all(map(is_missing, cells)):
            continue  # Where the units would be.
        width = len(rows[0]) if rows else len(names or cells)
        if not rows and len(cells) == width + 1 == len(names) + 1:
            names, width = ["", *names], width + 1  # R writes no heading above its row names.
        if len(cells) != width or width < MIN_SAMPLES:
            raise InputError(
                f"Line {number:,} of {path} has {len(cells):,} cells where the first has "
                f"{width:,}. If the file is cut off, use another copy; or else correct the line."
            )
        row = np.empty(width)
        row[_EDGE:-_EDGE] = _numbers(cells[_EDGE:-_EDGE], mark, f"Line {number:,} of {path}")
        for i in (*range(_EDGE), *range(width - _EDGE, width)):
            edges.setdefault(i, []).append(cells[i])
            row[i] = np.nan if _has_text([cells[i]]) else _numbers([cells[i]], mark, str(path))[0]
        rows.append(row)
    if not rows:
        raise InputError(f"{path} holds no rows of numbers. Open the file that has the samples.")
    return names, edges, np.array(rows), mark, "".join(line for n, line in first if n < top)


def _numbers(cells: list[str], mark: DecimalMark, where: str) -> FloatArray:
    try:
        plain = cells if mark == "." else [c.replace(".", "?").replace(",", ".") for c in cells]
        return np.array(plain, dtype=np.float64)
    except ValueError:
        values = []
    for cell in cells:
        try:
            values.append(to_number(cell, mark))
        except ValueError as error:
            raise InputError(f'{where} has "{cell[:40]}" for a number. Correct it.') from error
    return np.array(values)


def _has_text(cells: list[str]) -> bool:
    return not all(is_number(cell) or is_missing(cell) for cell in cells)


def _is_heading(cells: list[str], mark: DecimalMark) -> bool:
    """Return whether a row names its samples, or numbers or times them."""
    middle = cells[_EDGE:-_EDGE][:2000]
    if sum(map(is_number, middle)) < len(middle) / 2:
        return not all(map(is_missing, middle))
    if TIME_COLUMN.fullmatch(name_and_unit(cells[0])[0]) or not all(map(is_number, middle)):
        return False
    with np.errstate(all="ignore"):
        steps = np.diff(_numbers(middle, mark, "The first row"))
        return bool(len(steps)) and bool(np.ptp(steps) < np.median(steps) / 2)


def _is_about(
    names: list[str], column: int, cells: list[str], values: FloatArray, overrides: StreamOverrides
) -> bool:
    """Return whether a column says something about its rows, and so holds no samples."""
    name = names[column] if names else None
    if name is not None and not re.search(r"\d", name.removeprefix("Unnamed: 0")):
        return True
    if all(map(is_missing, cells)) and column in (0, values.shape[1] - 1):
        return True
    if sum(_has_text([cell]) for cell in cells) > len(cells) / 2:
        return not any(re.match(r"[-+(−]?\d+[.,]\d", cell) for cell in cells)
    codes = values[:, column]
    if column not in (0, values.shape[1] - 1) or not np.isin(codes, range(-1, 1 << 14)).all():
        return False
    if column == 0 and len(codes) > 2 and codes[0] < 2 and (np.diff(codes) == 1).all():
        return True  # An index.
    is_named = len(codes) == len(overrides.montage or ())
    return 1 < len(set(codes)) <= min(len(codes) / 2, 10) and not is_named


def _channels_and_classes(
    path: Path, names: list[str], columns: dict[int, list[str]]
) -> tuple[list[str], list[str]]:
    channels: list[str] = []
    named: list[list[str]] = []
    others: list[list[str]] = []
    for column, cells in columns.items():
        name, distinct = names[column] if names else "", set(cells)
        if distinct <= {"T0", "T1", "T2"}:  # PhysioNet's classes, and no electrodes.
            (named if CLASS_COLUMN.fullmatch(name) else others).append(cells)
        elif _CHANNEL_COLUMN.fullmatch(name) or any(
            electrode_name(text) or (is_channel(text) and not name)
            for text in (name_and_unit(cell)[0] for cell in distinct)
        ):
            channels = [f"Ch{cell}" if cell.isdecimal() else cell for cell in cells]
        elif CLASS_COLUMN.fullmatch(name) or is_cue(name):
            named.append(cells)
        elif 1 < len(distinct) < len(cells) and not TRIAL_COLUMN.fullmatch(name):
            others.append(cells)
        elif len(distinct) == len(cells) and all(_has_text([cell]) for cell in cells):
            channels = channels or cells
    if len(classes := named or others) > 1:
        raise InputError(
            f'{path} has several columns that could be classes. Name one alone "label".'
        )
    if classes and len(set(channels)) == len(channels):
        channels = []  # They name the trials.
    return channels, next(iter(classes), [])


def _by_heading(path: Path, rows: FloatArray, names: list[str]) -> tuple[FloatArray, list[str]]:
    """Order the samples by their names. `C3_0` and `C4_0` make each row a trial of two channels."""
    columns: dict[str, dict[int, int]] = {}
    for column, name in enumerate(names):
        if not (match := _SAMPLE_NAME.fullmatch(name[-80:])) or re.search(r"-\d+$|\d[.,]\d", name):
            return rows, []  # Times, or names that tell no order.
        columns.setdefault(match[1], {})[int(match[2])] = column
    order = [[found[number] for number in sorted(found)] for found in columns.values()]
    if any(len(one) * len(order) != len(names) or len(one) < MIN_SAMPLES for one in order):
        raise InputError(
            f"The heading of {path} does not number the same samples for each channel. Name the "
            "columns like s1, s2, or like C3_1, C3_2."
        )
    return (rows[:, order], list(columns)) if order[1:] else (rows[:, order[0]], [])


def _as_trials(
    path: Path, rows: FloatArray, channels: list[str], classes: list[str]
) -> tuple[FloatArray, list[str], list[str]]:
    """Return (trials, channels, samples), from rows that go through the channels in turn."""
    names = list(dict.fromkeys(channels))
    count = len(names)
    are_alike = all(label == classes[i - i % count] for i, label in enumerate(classes))
    if channels != names * (len(channels) // count) or not are_alike:
        raise InputError(
            f"The rows of {path} seem to be the channels of trials, but not each trial's together. "
            "Sort them by trial, and give every trial the same channels in the same order."
        )
    return rows.reshape(-1, count, rows.shape[1]), names, classes[::count]
