"""A text table's dialect, from its first lines: delimiter, decimal mark, names and units."""

import csv
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from itertools import islice, pairwise
from pathlib import Path
from typing import Literal, Self

from rolandic.core.errors import InputError
from rolandic.core.io.truncation import text_ends_in_zeros
from rolandic.core.signal.channels import MAX_CHANNELS, electrode_name
from rolandic.core.signal.describe import uv_per_unit
from rolandic.core.signal.markers import code_label
from rolandic.core.text import decoded, reading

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


MAX_LINE_CHARS = 1 << 16

# Old OpenBCI files have decimal commas between ", ". A space stands for any run of blanks.
DELIMITERS = ("\t", ";", "|", ", ", ",", " ")
_SAMPLED_LINES = 200
_LATER_CELLS = 50
_SAMPLED_CHARS = 1 << 20
_COMMENT = re.compile(r"\s*(%|#(?!N/A|[A-Z/0]+[!?])|//|```)")
_MEASURE = re.compile(r"[-+−(]?\d+[.,]\d+([eE][-+]?\d+)?([-)]| ?[nmuµμ]?V)?")
"""A fraction, even with its unit or with an accountant's minus."""
_NAMES_IN_SETTINGS = re.compile(r"\w\s*:.*\blabels\s*:", re.I)
"""As Emotiv writes them, in one cell of a line that is no heading."""
_OTHER_UNIT = re.compile(r"|-|[mµun]?s|sec|seconds|g|%|counts?|a\.u\.|n/a", re.I)


class NotATableError(InputError):
    """The file is no table of numbers at all."""


class WideTableError(InputError):
    """Time seems to run along the rows."""


@dataclass(frozen=True)
class TableHead:
    """A text table's dialect and columns, from its first lines."""

    path: Path
    encoding: str
    delimiter: str
    decimal_mark: DecimalMark
    preamble: str
    """The text above the samples, the names included."""
    names: list[str]
    """One for each column, and empty where there is none."""
    units: list[str]
    first_line: int
    """The number of the first line of samples, from 1."""
    columns: list[list[str]]
    """The first cells of each column."""

    def holds_numbers(self, column: int) -> bool:
        return _mostly_numbers(self.columns[column])

    def holds_text(self, column: int) -> bool:
        return any(map(_is_text, self.columns[column])) and not self.holds_numbers(column)

    def holds_clock(self, column: int) -> bool:
        return sum(map(is_clock, self.columns[column])) > len(self.columns[column]) / 2

    def counts_rows(self, column: int) -> bool:
        """Return whether a column is like the index that pandas and R write."""
        numbers = self.first_numbers(column)
        steps = [later - number for number, later in pairwise(numbers)]
        return (
            bool(steps)
            and not any(step < 0 for step in steps[1:])
            and steps.count(1) > 0.8 * len(steps)
        )

    def first_numbers(self, column: int) -> list[float]:
        numbers = []
        for cell in self.columns[column]:
            try:
                numbers.append(to_number(cell, self.decimal_mark))
            except ValueError:
                break
        return numbers

    def looking_ahead(self, columns: Iterable[int]) -> Self:
        """Sample later cells of those columns that begin blank, to show what they hold."""
        later: dict[int, list[str]] = {
            i: [] for i in columns if all(map(is_missing, self.columns[i]))
        }
        for number, line in read_lines(self.path, self.encoding):
            if all(len(found) >= _LATER_CELLS for found in later.values()):
                break
            if number >= self.first_line and not is_comment(line):
                row = split(line, self.delimiter)
                for i, found in later.items():
                    if len(found) < _LATER_CELLS and i < len(row) and not is_missing(row[i]):
                        found.append(row[i])
        return replace(self, columns=[c + later.get(i, []) for i, c in enumerate(self.columns)])


def read_lines(
    path: Path, encoding: str, longest: int = MAX_LINE_CHARS
) -> Iterator[tuple[int, str]]:
    """Yield each line that is not blank, with its number and its line feed.

    A last line that runs into zeros is left out, since its last number may have lost digits.
    """
    with reading(path, "recording"), path.open(encoding=encoding, errors="replace") as file:
        for number, line in enumerate(iter(lambda: file.readline(longest), ""), 1):
            if "\0" in line and not line.endswith("\n") and text_ends_in_zeros(path):
                return
            if len(line) == longest:
                raise (WideTableError if number <= _SAMPLED_LINES else InputError)(
                    f"Line {number:,} of {path} has over {longest:,} characters. "
                    "Save the table with one sample a row."
                )
            if line.strip(' \t\n,;|"\x1a\0\xa0\ufeff'):
                yield number, line.replace("\0", "").removeprefix("\ufeff")


def is_comment(line: str) -> bool:
    return bool(_COMMENT.match(line))


def split(line: str, delimiter: str) -> list[str]:
    line = line.rstrip("\n\x1a")
    if delimiter == " ":
        line = " ".join(line.split())
    elif delimiter == ", ":
        line = line.removesuffix(",")
    if '"' not in line:
        return line.split(delimiter)
    if delimiter == ", ":
        line, delimiter = line.replace(delimiter, "\t"), "\t"
    try:
        row = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:  # A quote that is never closed. Its cell is then refused as no number.
        return line.split(delimiter)
    return [re.sub(r'^="(.*)"$', r"\1", cell) for cell in row]


def encoding_of(path: Path) -> str:
    with path.open("rb") as file:
        start = file.read(MAX_LINE_CHARS)
    encoding = decoded(_whole_characters(start)).encoding
    text = start[:1024].decode(encoding, errors="replace").rstrip("\0")
    if not text or len(re.findall("[\0-\x08]", text)) > 16:
        raise NotATableError(f"{path} is not of a known format, nor a table saved as UTF-8.")
    return encoding


def delimiter_of(lines: list[str]) -> str:
    return min(DELIMITERS, key=lambda mark: _misfit(lines, mark))


def table_mark(path: Path, columns: Iterable[Sequence[str]], delimiter: str) -> DecimalMark:
    try:
        return decimal_mark(columns, delimiter)
    except ValueError as error:
        raise InputError(
            f'In {path}, "{error}" could have a decimal mark or a separator of thousands. '
            "Save the table with no separator of thousands."
        ) from error


def read_head(path: Path) -> TableHead:
    encoding = encoding_of(path)
    lines = _first_lines(path, encoding)
    tail = [line for _, line in lines if not is_comment(line)]
    tail = tail[len(tail) // 2 :][-20:]
    delimiter = delimiter_of(tail)
    first = _first_sample(lines, tail, delimiter, path)
    rows = [_trimmed(split(line, delimiter)) for _, line in lines[first:] if not is_comment(line)]
    width = Counter(map(len, rows)).most_common(1)[0][0]
    if width > 2 * MAX_CHANNELS:
        raise WideTableError(f"{path} has {width:,} columns. Save it with one sample a row.")
    above = [line for _, line in lines[:first]]
    names, units = _names(above, rows, width, delimiter, path)
    columns = [[row[i] if i < len(row) else "" for row in rows] for i in range(len(names))]
    if delimiter == "," and not any(names):
        refuse_halves(path, columns)
    mark = table_mark(path, columns, delimiter)
    preamble = "".join(above)
    return TableHead(
        path, encoding, delimiter, mark, preamble, names, units, lines[first][0], columns
    )


def _whole_characters(start: bytes) -> bytes:
    """Cut the start of a file where no encoding is in the middle of a character."""
    padded = start if len(start) == MAX_LINE_CHARS else start + bytes(4)
    return padded[: next((n for n in range(len(padded) & ~3, 0, -4) if padded[n - 1] < 0x80), 0)]


def _first_lines(path: Path, encoding: str) -> list[tuple[int, str]]:
    lines, size = [], 0
    for number, line in islice(read_lines(path, encoding), _SAMPLED_LINES):
        lines.append((number, line))
        if (size := size + len(line)) > _SAMPLED_CHARS:
            break
    return lines


def _trimmed(row: list[str]) -> list[str]:
    while row and not row[-1].strip():
        row.pop()
    return row


def _misfit(lines: list[str], delimiter: str) -> tuple[bool, int]:
    """Score a delimiter: the right one leaves the fewest cells that are not numbers."""
    rows = [split(line, delimiter) for line in lines]
    cut = sum(len(row) > 1 and any(map(is_number, row[:50])) for row in rows) > len(rows) / 2
    texts = [cell for row in rows for cell in row[:50] if _is_text(cell)] if cut else []
    # Newer OpenBCI files have a space after only some of their commas.
    return not cut, len(texts) + (delimiter == ", ") * sum(text.count(",") > 1 for text in texts)


def _is_text(cell: str) -> bool:
    return not (is_number(cell) or is_missing(cell))


def _mostly_numbers(column: list[str]) -> bool:
    """Even a few fractions show a signal, whose other cells must be refused and not passed over."""
    if sum(map(is_number, column)) > sum(map(_is_text, column)):
        return True
    return sum(bool(_MEASURE.fullmatch(cell.strip())) for cell in column) > len(column) / 10


def _first_sample(lines: list[tuple[int, str]], tail: list[str], delimiter: str, path: Path) -> int:
    """Return which of `lines` is the first with numbers where the later ones have them."""
    rows = [split(line, delimiter)[: 2 * MAX_CHANNELS] for line in tail]
    counts = Counter(i for row in rows for i, cell in enumerate(row) if is_number(cell))
    numeric = [i for i, count in counts.items() if count > len(rows) / 2]
    for index, (_, line) in enumerate(lines):
        row = split(line, delimiter)
        found = [row[i] for i in numeric if i < len(row)]
        numbers = [cell.strip() for cell in found if is_number(cell)]
        others = len(numeric) - len(found) + sum(map(_is_text, found))
        if len(numbers) > others and not is_comment(line) and not _numbering(numbers):
            return index
    raise NotATableError(f"{path} holds no rows of numbers.")


def _numbering(numbers: list[str]) -> list[str]:
    """Return 0, 1, 2 and so on if these are the numbers with which pandas heads a table."""
    for first in (0, 1):
        counted = [str(first + i) for i in range(len(numbers))]
        respelt = [to_label(cell, ".") for cell in numbers] if len(numbers) > 8 else numbers
        if len(numbers) > 2 and respelt == counted:
            return counted
    return []


def _names(
    above: list[str], rows: list[list[str]], width: int, delimiter: str, path: Path
) -> tuple[list[str], list[str]]:
    """Return each column's name and unit, from the last lines above the samples that fit them."""
    units: list[str] = []
    for line in reversed(above[-6:]):
        bare = _COMMENT.sub("", line) if re.match(r"\s*(%|//|# ?[^,;\t])", line) else line
        mark = "," if delimiter == ", " else delimiter
        row = [cell.strip(" \xa0\ufeff\u200b") for cell in _trimmed(split(bare, mark))]
        if len(row) < width and delimiter == " " and "," in bare:
            row = [cell.strip() for cell in split(bare, ",")]
        if counted := _numbering(list(filter(is_number, row))):
            row = [counted.pop(0) if is_number(cell) else cell for cell in row]
        bare_cells = [cell.strip("()[]") for cell in row]
        voltages = [cell for cell in bare_cells if cell.isalpha() and uv_per_unit(cell)]
        if all(re.fullmatch("[-=_ ]*", cell) for cell in row):
            continue  # A rule.
        if _NAMES_IN_SETTINGS.search(line):
            break
        # Without a voltage, only a cell that says "none" tells units from names such as "ms".
        stated = voltages or "-" in bare_cells or "n/a" in bare_cells
        if stated and all(c in voltages or _OTHER_UNIT.fullmatch(c) for c in bare_cells):
            units = bare_cells
            continue
        if len(row) == width - 1 and _counts_rows(rows):
            row = ["", *row]  # R writes no heading above its row names.
        prose = is_comment(line) and (len(row) != width or "=" in line or ":" in line)
        if len(row) >= width and not prose:
            if delimiter == " " and len(row) > width:
                raise _misnamed(path, len(row), width)
            if any(map(_MEASURE.fullmatch, row)) and not is_comment(line):
                raise InputError(
                    f'In {path}, the line "{line.strip()[:80]}" is neither the names of the '
                    "columns nor a row of plain numbers. Write each number like -1.5."
                )
            # pandas names the index that it read back, and any other column that had no name.
            row = [re.sub(r"^Unnamed: \d+(\.\d+)?$", "", name) for name in row]
            return row, [*units, *[""] * len(row)][: len(row)]
        if not is_comment(line) and (len(row) > max(2, width / 3) or any(map(electrode_name, row))):
            raise _misnamed(path, len(row), width)
    width = max(map(len, rows))
    return [""] * width, [*units, *[""] * width][:width]


def refuse_halves(path: Path, columns: list[list[str]]) -> None:
    """Refuse a table in which every second column holds decimals, as in -0,05."""
    wholes, decimals = ([cell for column in columns[i::2] for cell in column] for i in (0, 1))
    if (
        all(re.fullmatch(r"-?\d*", cell) for cell in wholes)
        and all(re.fullmatch(r"\d*", cell) for cell in decimals)
        and ("-0" in wholes or any(re.match(r"0\d", cell) for cell in decimals))
    ):
        raise InputError(
            f"In {path}, commas seem both to part the columns and to mark decimals. "
            "Save the table with decimal points."
        )


def _counts_rows(rows: list[list[str]]) -> bool:
    return all(row[0].strip() == str(number) for number, row in enumerate(rows[:10], 1))


def _misnamed(path: Path, n_names: int, width: int) -> InputError:
    return InputError(
        f"{path} has {n_names} names above {width} columns. Give each column one name. If commas "
        "both part the columns and mark decimals, save it with decimal points."
    )
