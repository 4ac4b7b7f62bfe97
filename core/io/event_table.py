"""A text table of events or of classes: its columns, and which of them hold times and labels."""

import re
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from functools import cache, partial
from itertools import combinations
from pathlib import Path

import numpy as np

from rolandic.core.decoding.classes import known_class
from rolandic.core.errors import InputError
from rolandic.core.io.arrays.onsets import ONSETS
from rolandic.core.io.arrays.variables import Struct
from rolandic.core.io.table_body import seconds_per
from rolandic.core.io.table_head import (
    DELIMITERS,
    ClockTimeParser,
    DecimalMark,
    is_clock,
    is_comment,
    is_missing,
    is_number,
    split,
    table_mark,
    to_label,
    to_number,
)
from rolandic.core.io.table_labels import CLASS_COLUMN, TRIAL_COLUMN, is_cue
from rolandic.core.signal.arrays import FloatArray
from rolandic.core.signal.markers import marker_label
from rolandic.core.text import read_text

MAX_EVENTS_BYTES = 1 << 25

Columns = Mapping[str, Sequence[str]]
"""The cells under each heading."""

_MOST_CELLS = 2_000_000
_MOST_VALUES = 32
_MOST_COLUMNS = 1024
_LABEL = re.compile(r"(\w*_)?(type|value|description|name)")
_CLASSES = re.compile(r"(\w*_)?(labels?|class(es)?|targets?|y)[_\d]*")
_DURATION = re.compile(r"(?:duration|dur|length)(?:_(\w+))?")
_END = re.compile(r"(end|stop|offset)(_?(time|sample))?(_(s|ms|sec))?")
_CURE = 'Head the columns "onset" and "label", or list the classes alone, one a line.'
_CHOICE = 'head the column that holds the classes "trial_type".'


def heading(text: str) -> str:
    """Return `Trial Type` as `trial_type`, and `Time (ms)` as `time_ms`."""
    return "_".join(re.findall(r"[^\W_]+", text.lower())).replace("_in_", "_")


def read_event_table(path: Path) -> tuple[Struct, list[str]]:
    """Return a table's labels, with their onsets and durations if it has them; and warnings."""
    columns, mark = _read_columns(path)
    times = [name for name in columns if ONSETS.fullmatch(name) and any(columns[name])]
    onset = min(times, key=lambda name: ("onset" not in name, "sample" in name), default=None)
    duration = next((name for name in columns if _DURATION.fullmatch(name)), None)
    end = next((name for name in columns if _END.fullmatch(name)), None)
    trial = next((name for name in columns if TRIAL_COLUMN.fullmatch(name)), None)
    others = {
        name: list(map(cache(partial(to_label, mark=mark)), cells))
        for name, cells in columns.items()
        if name not in (*times, duration, end, trial)
    }
    labels, warnings = event_labels(others, path.name)
    if not any(labels):
        raise InputError(f"{path} has no column that is named for labels. {_CURE}")

    def numbers(name: str) -> FloatArray:
        return _numbers(columns[name], mark, f'the column "{name}" of {path}')

    if onset is None:
        order = np.argsort(numbers(trial), kind="stable") if trial else range(len(labels))
        if trial and not (np.diff(numbers(trial)[order]) == 1).all():
            raise InputError(f'The column "{trial}" of {path} must number every trial once.')
        return {"labels": [labels[i] for i in order]}, warnings
    is_dated = any(map(is_clock, columns[onset])) and not onset.endswith("_s")
    variables = {"markers": labels, onset + "_s" * is_dated: numbers(onset)}
    if duration and (unit_s := seconds_per(duration.partition("_")[2])):
        variables["duration_s"] = numbers(duration) * unit_s
    elif duration or end:
        variables["duration"] = (
            numbers(duration) if duration else numbers(end or "") - numbers(onset)
        )
    return variables, warnings


def _numbers(cells: Sequence[str], mark: DecimalMark, where: str) -> FloatArray:
    clock, values = ClockTimeParser(), []
    for cell in cells:
        try:
            values.append(clock(cell) if is_clock(cell) else to_number(cell, mark))
        except ValueError as error:
            raise InputError(
                f'"{cell[:40]}" in {where} is no number. Correct it, or delete its row.'
            ) from error
    return np.array(values)


def _read_columns(path: Path) -> tuple[dict[str, list[str]], DecimalMark]:
    text = read_text(path, max_bytes=MAX_EVENTS_BYTES, what="file of events")
    if sum(map(text.count, "\n\t,;| ")) > _MOST_CELLS:
        raise InputError(
            f"{path} has over {_MOST_CELLS:,} cells, too many for a table of events. Check the "
            "path, or save a class for each sample with NumPy."
        )
    lines = [line for line in text.split("\n") if line.strip(' \t,;|"\xa0')]
    n_comments = next((i for i, line in enumerate(lines) if not is_comment(line)), 0)
    comments, lines = lines[:n_comments], [line for line in lines if not is_comment(line)]
    if not lines:
        raise InputError(f"{path} lists no events. Give another file with `events=`.")
    tail = lines[len(lines) // 2 :][:50]
    # Words with spaces between them are one label, unless a number is among them.
    delimiter = next(
        (
            mark
            for mark in DELIMITERS
            if mark != ", " and all(len(split(line, mark)) > 1 for line in tail)
            if mark != " " or all(is_number(split(line, mark)[0]) for line in tail)
        ),
        "\t",
    )
    above = [line.lstrip("#%/ ") for line in comments[-1:]]  # NumPy writes the heading so.
    rows = [[cell.strip() for cell in split(line, delimiter)] for line in above + lines]
    if above and not (len(rows[0]) == len(rows[1]) and _is_heading(rows[0], rows[1:9])):
        del rows[0]
    if len(rows) == 1:  # A list of classes on one line.
        rows = [[cell] for cell in rows[0] if cell]
    headed = [i for i, row in enumerate(rows[:20]) if _is_heading(row, rows[i + 1 : i + 9])]
    first = max(headed, key=lambda i: sum(map(_is_known, map(heading, rows[i]))), default=-1)
    body, width = rows[first + 1 :], len(rows[max(first, 0)])
    if width > _MOST_COLUMNS or not body:
        raise InputError(f"{path} is not a table with one event a row. {_CURE}")
    for row in body:
        if any(row[width:]) or (len(row) < width and (first < 0 or len(row) == 1)):
            raise InputError(
                f'In {path}, the row "{delimiter.join(row)[:60]}" has {len(row)} cells where the '
                f"first has {width}. Give each row the same columns, with decimal points."
            )
    cells = [[row[i] if i < len(row) else "" for row in body] for i in range(width)]
    mark = table_mark(path, [column[:200] for column in cells], delimiter)
    names = list(map(heading, rows[first])) if first >= 0 else []
    if not any(map(_is_known, names)):
        return _named_by_values([column for column in cells if any(column)], mark, path), mark
    named = [name for name in names if name]
    if len(set(named)) < len(named):
        raise InputError(f"{path} has two columns of one name. Rename or delete one.")
    return {name: column for name, column in zip(names, cells, strict=True) if name}, mark


def _is_known(name: str) -> bool:
    patterns = (ONSETS, CLASS_COLUMN, TRIAL_COLUMN, _LABEL)
    return is_cue(name) or any(pattern.fullmatch(name) for pattern in patterns)


def _is_heading(row: list[str], later: list[list[str]]) -> bool:
    """Return whether a row has words where the next have numbers, or else only known names."""
    if row[1:] and row == ["", *map(str, range(len(row) - 1))]:  # pandas numbers its columns.
        return True
    if any(is_number(cell) or is_clock(cell) for cell in row):
        return False
    below = [cell for other in later for cell in other]
    if any(is_number(cell) or is_clock(cell) for cell in below):
        return True
    return not any(
        re.search(r"\d", cell) or cell in below or known_class(cell) for cell in row
    ) and (any(_is_known(heading(cell)) for cell in row))


def _named_by_values(cells: list[list[str]], mark: DecimalMark, path: Path) -> dict[str, list[str]]:
    """Tell the columns of a table that has no known heading: an index, rising times, and labels."""

    def steps(column: list[str]) -> FloatArray:
        is_timed = len(column) > 2 and all(is_number(cell) or is_clock(cell) for cell in column)
        return np.diff(_numbers(column, mark, str(path))) if is_timed else np.array([-1.0])

    if len(cells) > 1 and (steps(cells[0]) == 1).all():
        del cells[0]
    if len(cells) == 3 and set(cells[1]) == {"0"}:  # MNE's array of events.
        return {"sample": cells[0], "label": cells[2]}
    rising = [i for i, column in enumerate(cells) if (steps(column) > 0).mean() > 0.6]
    if len(cells) == 2 and len(rising) == 1 and (steps(cells[rising[0]]) >= 0).all():
        return {"time": cells[rising[0]], "label": cells[1 - rising[0]]}
    if len(cells) != 1:
        raise InputError(f"{path} does not say what its {len(cells)} columns hold. {_CURE}")
    return {"label": cells[0]}


def event_labels(columns: Columns, file: str) -> tuple[list[str], list[str]]:
    """Name each event by its type, and by a further column that tells its rows apart.

    That is `value`, as in `left/2`, or any column that names the classes if these two do not.
    """
    cells = {
        name: ["" if _is_none(cell) else marker_label(cell) for cell in column]
        for name, column in columns.items()
    }
    blank = [""] * len(next(iter(cells.values()), ()))

    def names_classes(texts: list[str]) -> bool:
        return len({known_class(text) for text in set(texts)} - {None, "rest"}) > 1

    chosen, warnings = "trial_type", []
    if chosen not in cells:
        named = [n for n in cells if _is_known(n) and n != "value" and not ONSETS.fullmatch(n)]
        named = named or [name for name in cells if len(cells) == 1]
        # Values that never come twice number the trials.
        named.sort(
            key=lambda n: (len(set(cells[n])) in (1, len(blank)), not CLASS_COLUMN.fullmatch(n))
        )
        chosen = next(iter(named), chosen)
        rivals = [
            n
            for n in named
            if names_classes(cells[n])
            or (_CLASSES.fullmatch(n) and 1 < len(set(cells[n])) < len(blank))
        ]
        for one, other in combinations(rivals, 2):
            if _disagree(cells[one], cells[other]):
                raise InputError(
                    f'The columns "{one}" and "{other}" of {file} could each be the classes, and '
                    f"they disagree. To choose, {_CHOICE}"
                )
        if unused := ", ".join(f'"{name}"' for name in named[1:]):
            warnings.append(
                f'{file} has several columns of labels. "{chosen}" is used before {unused}. '
                f"If that is wrong, {_CHOICE}"
            )
    values = cells.get("value", blank)
    types = [kind or value for kind, value in zip(cells.get(chosen, blank), values, strict=True)]
    if not (names_classes(types) or names_classes(values)):
        values = next(filter(names_classes, cells.values()), values)
    counts: defaultdict[str, Counter[str]] = defaultdict(Counter)
    for kind, value in zip(types, values, strict=True):
        counts[kind].update([value] if value else [])
    # Values that seldom come twice number the trials, or measure something.
    split_kinds = {
        kind
        for kind, found in counts.items()
        if 1 < len(found) <= min(_MOST_VALUES, found.total() / 2)
    }
    labels = [
        f"{kind}/{value}" if kind and value and kind in split_kinds else kind or value
        for kind, value in zip(types, values, strict=True)
    ]
    return labels, warnings


def _disagree(one: Sequence[str], other: Sequence[str]) -> bool:
    """Return whether two columns are more than two spellings, such as codes and their names."""
    pairs = {pair for pair in zip(one, other, strict=True) if all(pair)}
    is_one_to_one = all(len({pair[side] for pair in pairs}) == len(pairs) for side in (0, 1))
    return not is_one_to_one or any(len({*map(known_class, pair)} - {None}) > 1 for pair in pairs)


def _is_none(cell: str) -> bool:
    """A class may be called "none"."""
    return is_missing(cell) and cell.lower() != "none"
