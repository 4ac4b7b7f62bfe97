"""The cells of a text table: numbers, clock times and labels, in any usual spelling."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime
from typing import Literal

from rolandic.core.signal.markers import code_label

DecimalMark = Literal[".", ","]

_MISSING = re.compile(r"|[-–—?]|[-+]?nan|#?n/?a|n\.a\.|null|none|<na>|#\w+[!?]|#div/0!", re.I)
_NUMBER = re.compile(
    r"[-+]?((?=[.,]?\d)(\d*|[1-9]\d{0,2}([.,]\d{3})+)([.,]\d*)?(e[-+]?\d+)?|inf(inity)?)", re.I
)
_SPACED = re.compile(r"(?<=\d)[ \xa0\u202f\u2009'’](?=\d{3}(\D|$))")
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ".,"}
_CLOCK = re.compile(
    r"(?:(.{6,20}?)[T ,_]+)?(\d{1,2}):(\d\d)(?::(\d\d))?(?:[.,:](\d+))?"
    r" ?([ap]m)? ?(Z|UTC|[-+]\d\d:?\d\d)?",
    re.I,
)
_DAY_S = 86_400


def is_missing(cell: str) -> bool:
    return bool(_MISSING.fullmatch(cell.strip()))


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(_bare(cell)))


def _bare(cell: str) -> str:
    """Drop the apostrophe that marks text in a spreadsheet, and spaces between thousands."""
    return _SPACED.sub("", cell.strip().removeprefix("'").replace("−", "-"))


def decimal_mark(columns: Iterable[Sequence[str]], delimiter: str) -> DecimalMark:
    """Return the mark that these columns use. Raise ValueError with a cell that could be either."""
    doubtful, votes, all_grouped = "", {".": 0, ",": 0}, False
    for column in columns:
        numbers = [_bare(cell) for cell in column if is_number(cell)]
        grouped = []
        for number in numbers:
            last = max(".,", key=number.rfind)
            if number.count(last) > 1:
                votes["," if last == "." else "."] += 1
            elif _GROUPED[last].fullmatch(number):
                grouped.append(number)
            elif last in number:
                votes[last] += 1
        commas = bool(grouped) and "," in grouped[0]
        # Three decimals in some rows and none in others is how whole numbers look when grouped.
        mixed = any(number.lstrip("-+").isdecimal() and number != "0" for number in numbers)
        if grouped and (mixed or (commas and delimiter == ",")):
            doubtful = grouped[0]
        all_grouped |= commas
    if votes["."] or votes[","]:
        return "," if votes[","] > votes["."] else "."
    if doubtful:
        raise ValueError(doubtful)
    return "," if all_grouped else "."  # Whole numbers that are all over 999 are no signal.


def to_number(cell: str, mark: DecimalMark) -> float:
    """Return NaN for an empty cell, and raise ValueError for one that is no number."""
    if is_missing(cell):
        return float("nan")
    bare, grouping = _bare(cell), "," if mark == "." else "."
    if grouping in bare:
        if not _GROUPED[grouping].fullmatch(bare.partition(mark)[0]):
            raise ValueError(cell)
        bare = bare.replace(grouping, "")
    return float(bare.replace(",", "."))


def to_label(cell: str, mark: DecimalMark) -> str:
    """Return a marker's text, the same for `1`, `1.0` and `1,00`; empty if there is none."""
    try:
        return "" if is_missing(cell) else code_label(to_number(cell, mark))
    except ValueError:
        return unicodedata.normalize("NFKC", cell.strip())


def is_clock(cell: str) -> bool:
    return bool(_CLOCK.fullmatch(cell.strip()))


class ClockTimeParser:
    """Turns a column of clock times into seconds, across midnight.

    Only an ISO date is read. Whether 01/02 is in January does not matter within one recording.
    """

    def __init__(self) -> None:
        self._day_s: float | None = None
        self._last_s = 0.0

    def __call__(self, cell: str) -> float:
        if is_missing(cell):
            return float("nan")
        if not (match := _CLOCK.fullmatch(cell.strip())):
            raise ValueError(cell)
        day, first, second, third, fraction, half, _ = match.groups()
        # A spreadsheet shows a time with a fraction as minutes and seconds alone.
        hours, minutes, seconds = (
            ("0", first, second) if fraction and not third else (first, second, third)
        )
        hour = int(hours) % 12 + 12 * (half.lower() == "pm") if half else int(hours)
        time_s = 3600 * hour + 60 * int(minutes) + float(f"{seconds or 0}.{fraction or 0}")
        if self._day_s is None:
            iso = re.fullmatch(r"\d{4}-\d\d-\d\d", day or "")
            self._day_s = (
                datetime.fromisoformat(day).replace(tzinfo=UTC).timestamp() if iso else 0.0
            )
        elif time_s < self._last_s - _DAY_S / 2:
            self._day_s += _DAY_S
        self._last_s = time_s
        return self._day_s + time_s
