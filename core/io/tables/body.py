"""The rows of a text table, parsed once into a temporary file so that memory stays flat."""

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
from rolandic.core.io.tables import cells
from rolandic.core.io.tables.head import TableHead, is_comment, read_lines, split
from rolandic.core.io.truncation import Truncation, text_ends_in_zeros
from rolandic.core.signal.arrays import FloatArray
from rolandic.core.signal.describe import check_channel_count
from rolandic.core.signal.marker_channels import CodeChange

_BLOCK_CELLS = 1 << 16
_MOST_CLOSING_LINES = 5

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
    if timed and 0 < len(stamps) - timed <= _MOST_CLOSING_LINES and np.isnan(stamps[timed:]).all():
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
        number = partial(cells.to_number, mark=head.decimal_mark)
        self._readers: dict[int, Callable[[str], float]] = dict.fromkeys(numbers, number)
        if time is not None:
            self._readers[time] = cells.ClockTimeParser() if head.holds_clock(time) else number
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
                    label = cells.to_label(cell, self._head.decimal_mark)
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
                if isinstance(read, cells.ClockTimeParser):
                    block[:, i] = [read(text) for text in texts]
                    continue
                if self._head.decimal_mark == ",":
                    texts = [text.replace(".", "?").replace(",", ".") for text in texts]
                block[:, i] = np.array(texts, dtype=np.float64)
        except ValueError:
            return None
        return block

    def _parse_row(self, line: int, row: list[str]) -> list[float] | None:
        """Return None for a bad row. That is forgiven only if no good row follows it."""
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
        if len(self._bad) > (_MOST_CLOSING_LINES if problem else 0):
            line, problem = self._bad[0]
            raise InputError(f"Line {line:,} of {self._head.path} {problem}. Correct or delete it.")
        return None if problem else values
