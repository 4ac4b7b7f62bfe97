"""A text table's samples, parsed into a temporary file to keep memory flat, and its rate."""

import re
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import BinaryIO

import numpy as np

from rolandic.core.errors import InputError
from rolandic.core.io.contents import FileContents
from rolandic.core.io.table_head import (
    ClockTimeParser,
    TableHead,
    is_comment,
    read_lines,
    split,
    to_label,
    to_number,
)
from rolandic.core.io.timing import SampleTimes, typical_step
from rolandic.core.io.truncation import Truncation, text_ends_in_zeros
from rolandic.core.signal.arrays import FloatArray
from rolandic.core.signal.describe import check_channel_count
from rolandic.core.signal.marker_channels import CodeChange
from rolandic.core.signal.rates import nominal_rate, resolve_rate
from rolandic.core.signal.stream import StreamOverrides

_BLOCK_CELLS = 1 << 16
_MAX_FOOTER_LINES = 5

NumberedRow = tuple[int, list[str]]


@dataclass
class TableBody:
    """The parsed columns of a text table: its samples, times and labels."""

    values: FloatArray
    times: FloatArray | None
    labels: dict[int, list[CodeChange]]
    """For each column of labels, the rows at which its text changes."""
    warnings: list[str]
    truncation: Truncation | None

    def contents(self, labels: Sequence[str]) -> FileContents:
        """Return the samples under these labels. The reader adds the rate, times and markers."""
        n_samples, n_channels = self.values.shape
        contents = FileContents(None, n_samples, n_channels, self._read, labels)
        contents.warnings, contents.truncation = self.warnings, self.truncation
        return contents

    def _read(self, start: int, stop: int) -> FloatArray:
        return np.array(self.values[start:stop])


def read_body(
    head: TableHead, numbers: Sequence[int], time: int | None = None, labels: Sequence[int] = ()
) -> TableBody:
    """Parse these columns. A row that has none of `numbers` is no sample, but its labels count."""
    check_channel_count(head.path.name, len(numbers))
    parser = _Parser(head, numbers, time, labels)
    times = []
    with _spool(head.path) as spool:
        for block in parser.blocks():
            spool.write(block[:, : len(numbers)].tobytes())
            times.append(block[:, len(numbers) :].flatten())
        spool.flush()
        if not parser.n_samples:
            raise InputError(f"{head.path} holds no whole row of samples. Use another copy.")
        # The map keeps the nameless file for as long as the recording is in use.
        shape = parser.n_samples, len(numbers)
        values: FloatArray = np.memmap(spool, np.float64, "r", shape=shape)
    truncation = Truncation.CUT if text_ends_in_zeros(head.path) else None
    if time is None:
        return TableBody(values, None, parser.changes, parser.warnings, truncation)
    stamps = np.concatenate(times)
    timed = np.count_nonzero(~np.isnan(stamps))
    if timed and 0 < len(stamps) - timed <= _MAX_FOOTER_LINES and np.isnan(stamps[timed:]).all():
        parser.warnings.append("Rows at the end that have no time, such as totals, are left out.")
        values, stamps = values[:timed], stamps[:timed]
    return TableBody(values, stamps, parser.changes, parser.warnings, truncation)


@contextmanager
def _spool(path: Path) -> Iterator[BinaryIO]:
    """Yield a nameless file in the temporary folder, and explain a failure to fill it."""
    try:
        with tempfile.TemporaryFile() as spool:
            yield spool
    except OSError as error:
        # Not `gettempdir`, which itself fails when no folder has room.
        folder = " ".join(filter(None, ["the temporary folder", tempfile.tempdir]))
        raise InputError(
            f"Cannot write in {folder}: {error.strerror or error}. {path.name} is parsed into a "
            "file there, at 8 bytes a value. Free some space, or set TMPDIR to another folder."
        ) from error


class _Parser:
    def __init__(
        self, head: TableHead, numbers: Sequence[int], time: int | None, labels: Sequence[int]
    ) -> None:
        self._head = head
        self._n_values = len(numbers)
        number = partial(to_number, mark=head.decimal_mark)
        self._readers: dict[int, Callable[[str], float]] = dict.fromkeys(numbers, number)
        if time is not None:
            self._readers[time] = ClockTimeParser() if head.holds_clock(time) else number
        filled = [i for i in self._readers if all(map(str.strip, head.columns[i][:-1]))]
        self._shortest = max(filled, default=0) + 1
        self._last_cells = dict.fromkeys(labels, "")
        self._spellings: dict[str, str] = {}
        self._bad: list[tuple[int, str]] = []
        self.changes: dict[int, list[CodeChange]] = {column: [] for column in labels}
        self.n_samples = 0
        self.warnings: list[str] = []

    def blocks(self) -> Iterator[FloatArray]:
        rows: list[NumberedRow] = []
        for row in self._rows():
            rows.append(row)
            if len(rows) * len(self._head.names) >= _BLOCK_CELLS:
                yield self._parse(rows)
                rows = []
        yield self._parse(rows)
        if self._bad:
            line, problem = self._bad[0]
            self.warnings.append(
                f"{self._head.path.name} is cut off, or ends in text: line {line:,} {problem}. "
                f"The {self.n_samples:,} samples before it were read."
            )

    def _rows(self) -> Iterator[NumberedRow]:
        head = self._head
        above = set(head.preamble.splitlines())
        repeats = False
        for number, line in read_lines(head.path, head.encoding):
            if number < head.first_line or is_comment(line):
                continue
            if line.strip("\n\ufeff") in above:
                repeats = True
                continue
            row = split(line, head.delimiter)
            if not line.endswith("\n") and self._is_cut(row):
                row = row[: min(len(row), self._shortest) - 1]
            yield number, row
        if repeats:
            self.warnings.append("The heading comes again among the samples, as in joined files.")

    def _is_cut(self, row: list[str]) -> bool:
        """A last line with no line feed is suspect if its last number has lost some decimals."""
        column = len(row) - 1
        if column not in self._readers:
            return False
        decimals = [
            len(re.sub(r"^[^.,]*", "", c.strip()))
            for c in (row[-1], *self._head.columns[column][:-1])
        ]
        return len(set(decimals[1:])) == 1 and decimals[0] < decimals[1]

    def _parse(self, rows: list[NumberedRow]) -> FloatArray:
        block = self._parse_quickly(rows)
        if block is None:
            parsed = [
                (row, values) for row in rows if (values := self._parse_row(*row)) is not None
            ]
            rows = [row for row, _ in parsed]
            block = np.array([values for _, values in parsed]).reshape(-1, len(self._readers))
        empty = np.asarray(np.isnan(block[:, : self._n_values]).all(axis=1))
        for i in np.flatnonzero(empty):  # A row that spells out NaN is a sample, if a bad one.
            texts = rows[i][1]
            empty[i] = not any(
                texts[c].strip() for c in list(self._readers)[: self._n_values] if c < len(texts)
            )
        places = (self.n_samples + np.cumsum(~empty) - ~empty).tolist()
        for column, changes in self.changes.items():
            for place, (_, texts) in zip(places, rows, strict=True):
                cell = texts[column] if column < len(texts) else ""
                if cell != self._last_cells[column] or not changes:
                    self._last_cells[column] = cell
                    label = to_label(cell, self._head.decimal_mark)
                    label = self._spellings.setdefault(label.casefold(), label)
                    if not changes or label != changes[-1][1]:
                        changes.append((place, label))
        self.n_samples += int((~empty).sum())
        return block[~empty]

    def _parse_quickly(self, rows: list[NumberedRow]) -> FloatArray | None:
        """Let NumPy convert a block of whole rows and plain numbers, as nearly all are."""
        width = len(self._head.names)
        if not rows or self._bad or any(len(row) != width for _, row in rows):
            return None
        columns = list(zip(*(row for _, row in rows), strict=True))
        block = np.empty((len(rows), len(self._readers)))
        try:
            for i, (column, read) in enumerate(self._readers.items()):
                texts: Sequence[str] = columns[column]
                if isinstance(read, ClockTimeParser):
                    block[:, i] = [read(text) for text in texts]
                    continue
                if self._head.decimal_mark == ",":
                    texts = [text.replace(".", "?").replace(",", ".") for text in texts]
                block[:, i] = np.array(texts, dtype=np.float64)
        except ValueError:
            return None
        return block

    def _parse_row(self, line: int, row: list[str]) -> list[float] | None:
        """Return None for a bad row. That is tolerated only if no good row follows it."""
        width, values, problem = len(self._head.names), [], ""
        if len(row) < self._shortest or any(map(str.strip, row[width:])):
            problem = f"has {len(row)} cells where the others have {width}"
        for column, read in self._readers.items():
            cell = row[column] if column < len(row) else ""
            try:
                values.append(read(cell))
            except ValueError:
                problem = (
                    problem or f'has "{cell.strip()[:40]}" for a number in column {column + 1}'
                )
        if problem:
            self._bad.append((line, problem))
        if len(self._bad) > (_MAX_FOOTER_LINES if problem else 0):
            line, problem = self._bad[0]
            raise InputError(f"Line {line:,} of {self._head.path} {problem}. Correct or delete it.")
        return None if problem else values


RATE_WORDS = r"(?:sampl(?:e|ing)[ _]?(?:rate|freq(?:uency)?)|s(?:rate|freq)|fs)"
_STATED_RATE = re.compile(
    rf"\b{RATE_WORDS}(?:[ _(\[]*(k)?hz)?[^\w\n]*"
    r"((?:\d\d?[ \xa0\u202f'’]\d{3}(?!\d)|\d+)(?:[.,]\d+)?(?:e[-+]?\d\d?)?) ?(khz)?",
    re.I,
)
_THOUSANDS = re.compile(r"[1-4]?\d[.,]\d{3}")
"""No EEG is sampled under 50 times a second, so 1.024 Hz is 1,024 Hz."""
_SECONDS_PER = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
_SECONDS_PER_STATED = _SECONDS_PER | {"min": 60.0, "minutes": 60.0}
_SLOWEST_GUESS_HZ = 8.0


def rate_in(preamble: str) -> float | None:
    """Return the rate that a line above the table gives, as in `Sample Rate = 250 Hz`."""
    if not (match := _STATED_RATE.search(preamble)):
        return None
    in_khz = match[1] or match[3] or _THOUSANDS.fullmatch(match[2])
    number = re.sub(r"[\s'’]", "", match[2]).replace(",", ".")
    return round(float(number) * 1000, 9) if in_khz else float(number)


def seconds_per(unit: str) -> float | None:
    short = re.sub(r"sec(ond)?s?$", "s", unit.lower())
    for long, letter in (("milli", "m"), ("micro", "u"), ("µ", "u"), ("μ", "u"), ("nano", "n")):
        short = short.replace(long, letter)
    return _SECONDS_PER_STATED.get(short)


def apply_times(
    path: Path, contents: FileContents, times: FloatArray, unit: str, overrides: StreamOverrides
) -> None:
    """Take the rate, if it is not stated, and the gaps from the time column."""
    times = np.where(np.abs(times) < 1e20, times, np.nan)
    steps = np.diff(times)
    step = typical_step(times)
    if np.count_nonzero(steps < -2 * abs(step)) > 10 + len(steps) / 5 or step < 0:
        raise InputError(f"The times in {path} do not rise from row to row. Sort the rows by time.")
    known_hz = overrides.rate_hz or contents.rate_hz
    if not step > 1e-9:
        return
    if counts_rows(step) and seconds_per(unit) == 1 and not np.nanmin(times) > 1e9:
        return  # No EEG has one sample a second, whatever the column is called.
    scale = seconds_per(unit) or _guess_scale(step, float(np.nanmin(times)), known_hz)
    if scale is None:
        if known_hz and not counts_rows(step):
            contents.warnings.append(_mismatch_warning(known_hz, step))
        return
    contents.rate_hz = contents.rate_hz or nominal_rate(1 / (step * scale))
    rate_hz = resolve_rate(path.name, contents.rate_hz, overrides)
    if not known_hz and scale != 1 and not seconds_per(unit):
        name = next(name for name, seconds in _SECONDS_PER.items() if seconds == scale)
        contents.warnings.append(
            f"The time column has no unit. It is read as {name}, which gives {rate_hz:g} Hz."
        )
    if 0.5 < rate_hz * step * scale < 2:
        contents.timestamps_s = times * scale
        sample_times = SampleTimes(contents.timestamps_s, rate_hz)
        contents.faults = sample_times.faults
        contents.warnings += sample_times.rate_warnings()
    elif not overrides.rate_hz:  # Otherwise the difference is told as for any format.
        contents.warnings.append(_mismatch_warning(rate_hz, step))


def _mismatch_warning(rate_hz: float, step: float) -> str:
    return (
        f"The time column rises by {step:.3g} a row, which does not fit {rate_hz:g} Hz, so it is "
        "not used. If the rate is wrong, give the true one with `rate_hz=`."
    )


def counts_rows(step: float) -> bool:
    return abs(step - 1) < 1e-9


def _guess_scale(step: float, first: float, known_hz: float | None) -> float | None:
    """Return the seconds in a unit of time that is not stated; None if it may just count rows."""
    scales = list(_SECONDS_PER.values())
    if since_1970 := [scale for scale in scales if 1e9 < first * scale < 4e9]:
        return since_1970[0]
    if known_hz:
        return next((scale for scale in scales if 0.5 < known_hz * step * scale < 2), None)
    if counts_rows(step):
        return None
    return next((scale for scale in scales if 1 / (step * scale) >= _SLOWEST_GUESS_HZ), None)
