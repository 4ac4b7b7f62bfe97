"""The channel names that `--montage` gives: a list, or a file of electrode positions."""

import os
import re
from pathlib import Path

from rolandic.core.errors import InputError
from rolandic.core.signals.channels import electrode_name
from rolandic.core.signals.stream import MAX_CHANNELS
from rolandic.core.signals.text import read_text

MAX_MONTAGE_BYTES = 1 << 20

_FILE_NAME = re.compile(r"[^,]*([/\\][^,]*|\.(locs?|ced|elc|elp|sfp|xyz|txt|[ct]sv))", re.I)
_NUMBER = re.compile(r"[-+−]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?|n/?a|nan", re.I)
_NAME_HEADS = ("name", "names", "label", "labels", "site", "electrode", "electrodes")
_NUMBER_HEADS = ("channel", "channels", "ch", "number", "index", "no", "#")
_LANDMARK = re.compile(r"fid\w+|nas|nasion|lpa|rpa", re.I)


def read_montage(text: str) -> tuple[str, ...]:
    """Return the names in `C3,Cz,C4`, or in the file that `text` names.

    A file has one channel a line, with or without its number and position (`.loc`, `.ced`, `.sfp`,
    `.xyz`, `.elc`, a BIDS table), or all the names on one line.
    """
    if os.path.isfile(text) or _FILE_NAME.fullmatch(text):  # noqa: PTH113 (a list may be too long)
        names = _from_file(Path(text))
    else:
        names = _cells(text)
    if not names or "" in names or len(names) > MAX_CHANNELS:
        raise InputError(
            f'The montage "{text[:200]}" must give 1 to {MAX_CHANNELS:,} names, none of them empty. '
            "Write it like C3,Cz,C4, or give a file with one name a line."
        )
    return tuple(names)


def _cells(line: str) -> list[str]:
    separator = next((mark for mark in "\t;,|" if mark in line), None)
    cells = [cell.strip().strip("\"'[]").strip() for cell in line.split(separator)]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _from_file(path: Path) -> list[str]:
    text = read_text(path, max_bytes=MAX_MONTAGE_BYTES, what="montage file")
    if asa := re.search(r"^Positions\s*$.*^Labels\s*$(.*)", text, re.M | re.S):
        return [name for name in asa[1].split() if not _LANDMARK.fullmatch(name)]
    lines = [line for line in text.split("\n") if not re.match(r"\s*(# |#\w|%|//|sep=)", line)]
    rows = [cells for line in lines if (cells := [cell for cell in _cells(line) if cell])]
    rows = _without_title(rows)
    if len(rows) == 1 and not any(_NUMBER.fullmatch(cell) for cell in rows[0]):
        return rows[0]
    heads = [cell.lower() for cell in rows[0]] if rows else []
    column = next((heads.index(h) for h in _NAME_HEADS if h in heads), None)
    if column is not None or any(head in heads for head in _NUMBER_HEADS):
        rows = rows[1:]
    names = []
    for row in rows:
        words = [cell for cell in row if not _NUMBER.fullmatch(cell)]
        if column is not None and len(row) > column:
            words = [row[column]]
        if not words or (len(words) > 1 and electrode_name(words[1])):
            raise InputError(
                f'The line "{" ".join(row)[:80]}" of {path} does not hold one channel name. '
                "Give one channel a line, or all the names on one line."
            )
        names.append(words[0])
    if column != 0 and all(row[0].isdecimal() for row in rows):
        names = _by_number(names, [int(row[0][:9]) for row in rows], path)
    return [name for name in names if not _LANDMARK.fullmatch(name)]


def _without_title(rows: list[list[str]]) -> list[list[str]]:
    """Drop lines of prose above the table: those before the first electrode or heading."""
    for first, row in enumerate(rows[:10]):
        heading = all(len(cell.split()) == 1 for cell in row) and row[0].lower() in (
            *_NAME_HEADS,
            *_NUMBER_HEADS,
        )
        if heading or row[0].isdecimal() or electrode_name(row[0]):
            prose = all(" " in " ".join(r) and len(r) != len(row) for r in rows[:first])
            prose = prose or all(len(r) == 1 and len(r[0].split()) > 2 for r in rows[:first])
            return rows[first:] if prose or heading else rows
    return rows


def _by_number(names: list[str], numbers: list[int], path: Path) -> list[str]:
    """Put numbered channels in their order, even if a spreadsheet sorted the lines by name."""
    ordered = sorted(numbers)
    if ordered and ordered != list(range(ordered[0], ordered[0] + len(ordered))):
        raise InputError(
            f"The channel numbers in {path} skip or repeat. Give each channel one line."
        )
    return [name for _, name in sorted(zip(numbers, names, strict=True))]
