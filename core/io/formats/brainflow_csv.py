"""The headerless tables that BrainFlow writes, whose columns depend on the board."""

from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from rolandic.core.errors import InputError
from rolandic.core.hardware.boards import Board, find_board, list_boards
from rolandic.core.io.contents import FileContents
from rolandic.core.io.formats.format import TableFormat
from rolandic.core.io.table_body import read_body
from rolandic.core.io.table_head import TableHead
from rolandic.core.io.table_labels import add_labels, added_labels
from rolandic.core.io.timing import SampleTimes, counted_faults, typical_step
from rolandic.core.signal.arrays import FloatArray, RawArray
from rolandic.core.signal.rates import delivered_rate, resolve_rate, seconds_per_tick
from rolandic.core.signal.stream import StreamOverrides

_MOST_ADDED = 3


def is_brainflow(head: TableHead) -> bool:
    """Every board has a column of Unix times. Since 2021 at least its markers follow that."""
    if not (own := _own_columns(head)):
        return False
    if any(_holds_unix_time(head, i) for i in own[2:-1]):
        return True
    is_timed = _holds_packets(head, own[0]) and _holds_unix_time(head, own[-1])
    return is_timed and bool(_laid_out_as(head, own, list_boards().values()))


def _own_columns(head: TableHead) -> list[int]:
    """Return the columns that may be a board's: not an index, nor any that its owner has named."""
    if any(head.names):  # pandas has numbered them.
        own = [i for i, name in enumerate(head.names) if name.isdecimal()]
        return own if len(own) > 2 * sum(map(bool, head.names)) / 3 else []
    width = len(head.names)
    packets = head.first_numbers(1) if width > 1 else []
    rises = sum(0 < later - number <= 2 for number, later in pairwise(packets))
    is_indexed = rises > len(packets) / 3 and _holds_packets(head, 1) and head.counts_rows(0)
    return list(range(is_indexed, width))


def _holds_packets(head: TableHead, column: int) -> bool:
    counts = sum(n in range(256) for n in head.first_numbers(column))
    return counts > 0.9 * len(head.columns[column])


def _laid_out_as(head: TableHead, own: list[int], boards: Collection[Board]) -> list[Board]:
    """Return the boards that have these columns, or that had them before the markers were added.

    Failing that, the last columns may be labels that the file's owner has added.
    """
    for width in range(len(own), max(len(own) - _MOST_ADDED - 1, 0), -1):
        fitting = [
            replace(board, labels=board.labels[:width], types=board.types[:width])
            for board in boards
            if len(board.labels) == width
            or (len(board.labels) - 1 == width == board.timestamp_column + 1)
            if _holds_unix_time(head, own[board.timestamp_column])
            if all(map(head.holds_numbers, own[:width]))
        ]
        if fitting or not added_labels(head, own[width - 1 : width]):
            return fitting
    return []


def read_brainflow(head: TableHead, overrides: StreamOverrides) -> FileContents:
    named, own = overrides.board and find_board(overrides.board), _own_columns(head)
    boards = _laid_out_as(head, own, [named] if named else list_boards().values())
    if not boards:
        which = f"board {named.name}" if named else "any BrainFlow board"
        raise InputError(
            f"The {len(own)} columns of {head.path} are not those of {which}. Name the "
            "right board with `profile=`, or add a first row that names the columns."
        )
    own = own[: len(boards[0].labels)]
    added = (i for i, name in enumerate(head.names) if i not in own and (name or i > own[0]))
    body = read_body(head, own, labels=added_labels(head, added))
    contents = body.contents(())
    _describe(head.path, contents, body.values, boards, overrides)
    add_labels(contents, body, head.names, contents.rate_hz or boards[0].rate_hz)
    return contents


def describe_board_array(
    path: Path, contents: FileContents, values: RawArray, overrides: StreamOverrides
) -> None:
    """Describe what `get_board_data` returned, if an array has the columns of just one board."""
    first = np.asarray(values[:200], np.float64)
    is_dated = ((first > 1e9) & (first < 4e9)) | ((first > 1e12) & (first < 4e12))
    if not (is_dated[:, 2:].all(axis=0).any() and np.isin(first[:, 0], range(256)).all()):
        return
    known = [find_board(overrides.board)] if overrides.board else list_boards().values()
    boards = [
        board
        for board in known
        if len(board.labels) == values.shape[1] and is_dated[:, board.timestamp_column].all()
    ]
    with suppress(InputError):  # Otherwise it stays an array with no names.
        if boards:
            _describe(path, contents, np.asarray(values, np.float64), boards, overrides)


def _describe(
    path: Path,
    contents: FileContents,
    values: FloatArray,
    boards: list[Board],
    overrides: StreamOverrides,
) -> None:
    """Give the contents their board's labels, unit and rate, and find their gaps."""
    named = overrides.board
    board = boards[0] if named else _only_board(path, boards, values, overrides)
    labels = list(board.labels)
    if not named:
        # A board's default names are a guess at where the electrodes were.
        signal = [i for i, kind in enumerate(board.types) if kind == "eeg"]
        for number, column in enumerate(signal, 1):
            labels[column] = f"EEG {number}"
        contents.warnings.append(
            f"The file does not name its board. By its columns and rate it is read as {board.name}."
        )
    contents.labels = labels
    contents.types, contents.fixed_unit, contents.rate_hz = board.types, board.unit, board.rate_hz
    contents.timestamps_s = _stamps_s(values, board)
    raised: list[str] = []  # Some boards can be set to a higher rate. A lower one may be a loss.
    true_hz = delivered_rate(path.name, board.rate_hz, contents.timestamps_s, raised)
    if true_hz > board.rate_hz and not overrides.rate_hz:
        contents.rate_hz, contents.warnings = true_hz, contents.warnings + raised
    rate_hz = resolve_rate(path.name, contents.rate_hz, overrides)
    sample_times, faults = SampleTimes(contents.timestamps_s, rate_hz), None
    if (rule := board.profile.counter) and "counter" in board.types:
        counters = np.array(values[:, board.types.index("counter")])
        faults = counted_faults(counters, [rule], rate_hz, contents.timestamps_s)
    contents.faults = sample_times.faults if faults is None else faults
    contents.warnings += [] if contents.faults else sample_times.rate_warnings()
    contents.lags_ms = board.profile.lags_ms


def _holds_unix_time(head: TableHead, column: int) -> bool:
    times = head.first_numbers(column)
    return sum(1e9 < time < 4e9 or 1e12 < time < 4e12 for time in times) > len(times) / 2


def _stamps_s(values: FloatArray, board: Board) -> FloatArray:
    """A Crown's own timestamps are in milliseconds."""
    stamps = np.array(values[:, board.timestamp_column])
    return stamps * seconds_per_tick(stamps)


def _only_board(
    path: Path, boards: list[Board], values: FloatArray, overrides: StreamOverrides
) -> Board:
    """Return the board that fits the rate, if all that do would read the file alike."""

    def fits(board: Board, step_of: Callable[[FloatArray], float], tolerance: float) -> bool:
        step_s = step_of(_stamps_s(values, board))
        rate_hz = overrides.rate_hz or (1 / step_s if step_s > 1e-9 else 0.0)
        return abs(rate_hz / board.rate_hz - 1) < tolerance

    fitting = [board for board in boards if fits(board, typical_step, 0.1)]
    fitting = fitting or [board for board in boards if fits(board, _step_across_bursts, 0.1)]
    # A Crown differs from a Notion only by 256 Hz against 250.
    fitting = [board for board in fitting if fits(board, _step_across_bursts, 0.005)] or fitting
    if len({(board.rate_hz, board.types, board.unit) for board in fitting}) == 1:
        return fitting[0]
    names = [board.name for board in fitting or boards]
    raise InputError(
        f"{path} does not say which BrainFlow board wrote it; it could be {', '.join(names)}. "
        f'Name the board, as in `profile="brainflow:{names[0]}"`.'
    )


def _step_across_bursts(stamps_s: FloatArray) -> float:
    """A serial port hands over up to half a second at once, and those rows are stamped together."""
    stamps_s = stamps_s[np.abs(stamps_s) < 1e12]
    lag = len(stamps_s) // 2
    return float(np.mean(stamps_s[lag:] - stamps_s[:-lag])) / lag if lag else 0.0


BRAINFLOW = TableFormat("BrainFlow CSV", is_brainflow, read_brainflow)
