"""Channel labels: standard 10-10 names, electrode positions, and montage lists and files."""

import csv
import os
import re
from collections.abc import Iterable
from functools import cache
from pathlib import Path

import numpy as np

from rolandic.core.errors import InputError
from rolandic.core.signal.arrays import FloatArray
from rolandic.core.text import read_text

MAX_CHANNELS = 1024

_ELECTRODE = re.compile(
    r"(N|FP|AF|AFP|AFF|F|FFC|FFT|FC|FT|FCC|FTT|C|T|CCP|TTP|CP|TP|CPP|TPP|P|PPO|PO|POO|O|OI|I|A|M)"
    r"((?:10|[1-9])H?|Z)"
)
_PREFIX = re.compile(r"^(EEG|RAW)[\s_:.-]+")
_REFERENCE = re.compile(r"[\s_:-]+(REF|LE|AVG|AV|CAR|A1|A2|M1|M2|A1A2)$")
_NUMBERED = re.compile(r"(?:(?:eeg|exg|ecog|ch|chan|channel|col|column|e)[\s_.#:-]*)*\d+", re.I)
_OLD_NAMES = {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8"}


def electrode_name(label: str) -> str | None:
    """Return the standard name of `label` (`Fc5.`, `EEG C3-REF`, `T3`), or None if it has none."""
    bare = _REFERENCE.sub("", _PREFIX.sub("", label.strip().upper().rstrip(". ")))
    match = _ELECTRODE.fullmatch(_OLD_NAMES.get(bare, bare))
    return match[1].replace("FP", "Fp") + match[2].lower() if match else None


def is_numbered(label: str) -> bool:
    """Return whether `label` is only a channel number, as `Ch3` and `EXG Channel 3` are."""
    return bool(_NUMBERED.fullmatch(label))


def normalise_label(label: str) -> str:
    """Return the standard name of `label`, or else the label itself."""
    return electrode_name(label) or label.strip()


def electrode_positions(labels: Iterable[str]) -> dict[str, FloatArray]:
    """Return the 3D position of each known electrode, in metres from the centre of the head.

    The head is a sphere of radius 95 mm; x points to the right ear, y to the nose, z to Cz.
    """
    names = {label: name for label in labels if (name := electrode_name(label))}
    return {label: _sphere()[name].copy() for label, name in names.items() if name in _sphere()}


def scalp_positions(labels: Iterable[str]) -> dict[str, tuple[float, float]]:
    """Return the azimuthal projection of the positions: Cz at the origin, the nasion at (0, 1)."""
    places = {}
    for label, (x, y, z) in electrode_positions(labels).items():
        radius, angle = np.arctan2(np.hypot(x, y), z) / (np.pi / 2), np.arctan2(y, x)
        places[label] = (float(radius * np.cos(angle)), float(radius * np.sin(angle)))
    return places


@cache
def _sphere() -> dict[str, FloatArray]:
    from mne.channels import make_standard_montage

    return dict(make_standard_montage("spherical_1005").get_positions()["ch_pos"])


MAX_MONTAGE_BYTES = 1 << 20

_FILE_NAME = re.compile(r"[^,]*([/\\][^,]*|\.(locs?|ced|elc|elp|sfp|xyz|txt|[ct]sv))", re.I)
_NUMBER = re.compile(r"[-+−]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?|n/?a|nan", re.I)
_HEADINGS = ("name", "names", "label", "labels", "site", "electrode", "channel", "channels")
"""The last two may head the numbers instead of the names."""
_BLANK_OR_COMMENT = re.compile(r"[\s,;\"]*|\s*(#|%|//|```|sep=).*")
_LONGEST_LINE = 1 << 16
_FIDUCIAL = re.compile(r"fid\w+|nas|nasion|lpa|rpa", re.I)


def read_montage(text: str) -> tuple[str, ...]:
    """Return the names in `C3,Cz,C4`, or in the file that `text` names.

    A file has one channel a line, with or without its number and position (`.loc`, `.ced`, `.sfp`,
    `.xyz`, `.elc`, a BIDS table), or all the names on one line.
    """
    if os.path.isfile(text) or _FILE_NAME.fullmatch(text):  # noqa: PTH113 (a list may be too long)
        names = _from_file(Path(text))
    else:
        names = _cells(" ".join(text.splitlines()), _separator([text]))
    if not names or "" in names or len(names) > MAX_CHANNELS:
        raise InputError(
            f'The montage "{text[:200]}" must give 1 to {MAX_CHANNELS:,} names, none empty. '
            "Write it like C3,Cz,C4, or give a file with one name a line."
        )
    return tuple(names)


def _separator(lines: list[str]) -> str:
    return next((m for m in "\t;,|" if 2 * sum(m in line for line in lines) > len(lines)), " ")


def _cells(line: str, separator: str) -> list[str]:
    line = " ".join(line.split()) if separator == " " else line
    row = next(csv.reader([line[:_LONGEST_LINE]], delimiter=separator, skipinitialspace=True))
    cells = [cell.strip(" \xa0\"'[]{}") for cell in row]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _from_file(path: Path) -> list[str]:
    text = read_text(path, max_bytes=MAX_MONTAGE_BYTES, what="montage file")
    if re.search(
        r"^NumberPositions", text, re.M
    ):  # ASA's .elc lists the names after the positions.
        names = re.split(r"(?m)^Labels", text)[-1].split()
        return [name for name in names if not _FIDUCIAL.fullmatch(name)]
    lines = [line for line in text.split("\n") if not _BLANK_OR_COMMENT.fullmatch(line)]
    separator = _separator(lines[-20:])
    rows = [row for line in lines if (row := _cells(line, separator))]
    top = [[cell.lower() for cell in row] for row in rows[:10]]
    heading = next((i for i, row in enumerate(top) if set(row) & set(_HEADINGS)), None)
    column = None
    if heading is not None:
        column = next((top[heading].index(h) for h in _HEADINGS[:-2] if h in top[heading]), None)
        rows = [row for row in rows[heading + 1 :] if len(row) < 2 or set(row) - {"", "-"}]
    else:
        rows = _without_title(rows)
    if len(rows) == 1 and not any(_NUMBER.fullmatch(cell) for cell in rows[0]):
        return rows[0]
    names = [_name(row, column, path) for row in rows]
    if all(row[0].isdecimal() for row in rows):
        names = _by_number(names, [int(row[0][:9]) for row in rows], path)
    return [name for name in names if not _FIDUCIAL.fullmatch(name)]


def _without_title(rows: list[list[str]]) -> list[list[str]]:
    """Drop the lines of prose above the first channel."""
    for first, row in enumerate(rows):
        words = " ".join(row).split()
        if len(words) < 2 or words[0].isdecimal() or electrode_name(row[0]):
            return rows[first:]
        if sum(bool(_NUMBER.fullmatch(cell)) for cell in row) > 1:
            break
    return rows


def _name(row: list[str], column: int | None, path: Path) -> str:
    cells = row if column is None else row[column : column + 1]
    words = [cell for cell in cells if cell and not _NUMBER.fullmatch(cell)]
    if not words or (len(words) > 1 and (electrode_name(words[1]) or len(words) == len(row))):
        raise InputError(
            f'The line "{" ".join(row)[:80]}" of {path} does not hold one channel name. '
            "Give one channel a line, or all the names on one line."
        )
    return words[0]


def _by_number(names: list[str], numbers: list[int], path: Path) -> list[str]:
    """Put numbered channels in their order, even if a spreadsheet sorted the lines by name."""
    ordered = sorted(numbers)
    if ordered and ordered != list(range(ordered[0], ordered[0] + len(ordered))):
        raise InputError(
            f"The channel numbers in {path} skip or repeat. Give each channel one line."
        )
    return [name for _, name in sorted(zip(numbers, names, strict=True))]
