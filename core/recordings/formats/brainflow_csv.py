"""The headerless tables that BrainFlow writes, whose columns depend on the board."""

import numpy as np

from rolandic.core.errors import InputError
from rolandic.core.hardware.boards import Board, find_board, list_boards
from rolandic.core.recordings.contents import FileContents
from rolandic.core.recordings.formats.format import TableFormat
from rolandic.core.recordings.tables.body import read_body
from rolandic.core.recordings.tables.head import TableHead
from rolandic.core.recordings.timing import SampleTimes, counted_faults, typical_step
from rolandic.core.signals.arrays import FloatArray
from rolandic.core.signals.describe import resolve_rate
from rolandic.core.signals.stream import StreamOverrides


def is_brainflow(head: TableHead) -> bool:
    """Every board has a column of Unix times, followed by at least its markers."""
    names = [name for name in head.names if not name.isdecimal()]  # pandas may have numbered them.
    return not any(names) and any(_holds_unix_time(head, i) for i in range(2, len(head.names) - 1))


def read_brainflow(head: TableHead, overrides: StreamOverrides) -> FileContents:
    named = overrides.board and find_board(overrides.board)
    boards = [
        board
        for board in ([named] if named else list_boards().values())
        if len(board.labels) == len(head.names) and _holds_unix_time(head, board.timestamp_column)
    ]
    if not boards:
        which = f"board {named.name}" if named else "any BrainFlow board"
        raise InputError(
            f"The {len(head.names)} columns of {head.path} are not those of {which}. Name the "
            "right board with --profile, or add a first row that names the columns."
        )
    body = read_body(head, range(len(head.names)))
    board = named or _only_board(head, boards, body.values, overrides)
    labels = list(board.labels)
    if not named:
        # A board's default names are a guess at where the electrodes were.
        signal = [i for i, kind in enumerate(board.types) if kind == "eeg"]
        for number, column in enumerate(signal, 1):
            labels[column] = f"EEG {number}"
        body.warnings.append(
            f"The file does not name its board. By its columns and rate it is read as {board.name}."
        )
    contents = body.contents(labels)
    contents.types, contents.fixed_unit, contents.rate_hz = board.types, board.unit, board.rate_hz
    contents.timestamps_s = np.array(body.values[:, board.timestamp_column])
    rate_hz = resolve_rate(head.path.name, board.rate_hz, overrides, [])
    sample_times, faults = SampleTimes(contents.timestamps_s, rate_hz), None
    if (rule := board.profile.counter) and "counter" in board.types:
        counters = np.array(body.values[:, board.types.index("counter")])
        faults = counted_faults(counters, [rule], rate_hz, contents.timestamps_s)
    contents.faults = sample_times.faults if faults is None else faults
    contents.warnings += [] if contents.faults else sample_times.rate_warnings()
    return contents


def _holds_unix_time(head: TableHead, column: int) -> bool:
    times = head.first_numbers(column)
    return sum(1e9 < time < 4e9 for time in times) > len(times) / 2


def _only_board(
    head: TableHead, boards: list[Board], values: FloatArray, overrides: StreamOverrides
) -> Board:
    """Return the board that fits the rate, if all that do would read the file alike."""

    def fits(board: Board) -> bool:
        step_s = typical_step(np.array(values[:, board.timestamp_column]))
        rate_hz = overrides.rate_hz or (1 / step_s if step_s > 1e-9 else 0.0)
        return abs(rate_hz / board.rate_hz - 1) < 0.1

    fitting = [board for board in boards if fits(board)]
    if len({(board.rate_hz, board.types, board.unit) for board in fitting}) == 1:
        return fitting[0]
    names = [board.name for board in fitting or boards]
    raise InputError(
        f"{head.path} does not say which BrainFlow board wrote it; it could be {', '.join(names)}. "
        f"Name the board, as in --profile brainflow:{names[0]}."
    )


BRAINFLOW = TableFormat("BrainFlow CSV", is_brainflow, read_brainflow)
