"""A signal that is stored in pieces, as runs or as epochs, laid end to end."""

from bisect import bisect_right
from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from rolandic.core.decoding.classes import DEFAULT_CUE_S
from rolandic.core.io.contents import FileContents
from rolandic.core.signal.arrays import RawArray
from rolandic.core.signal.inputs import Break, Marker


class Piece(NamedTuple):
    """One run or epoch, with markers that count from its own first row."""

    values: RawArray
    """(samples, channels)."""
    markers: Sequence[Marker] = ()


def joined(pieces: Sequence[Piece], rate_hz: float | None, what: str = "run") -> FileContents:
    """Return the pieces with a break between each two. Raise ValueError if they do not fit."""
    pieces = [piece for piece in pieces if piece.values.size]
    widths = {piece.values.shape[1] for piece in pieces}
    if len(widths) != 1:
        raise ValueError(f"its {what}s differ in their channels" if widths else "it has no samples")
    starts = [0, *accumulate(len(piece.values) for piece in pieces)]

    def read_values(start: int, stop: int) -> RawArray:
        wanted = range(bisect_right(starts, start) - 1, bisect_right(starts, stop - 1))
        parts = [pieces[i].values[max(start - starts[i], 0) : stop - starts[i]] for i in wanted]
        return np.ascontiguousarray(np.concatenate(parts))

    contents = FileContents(rate_hz, starts[-1], widths.pop(), read_values)
    contents.faults = [(row, Break(reason=f"Each is one {what}.")) for row in starts[1:-1]]
    contents.markers = [
        marker.replace(row=start + marker.row)
        for start, piece in zip(starts, pieces, strict=False)
        for marker in piece.markers
        if 0 <= marker.row < len(piece.values)
    ]
    if outside := sum(len(piece.markers) for piece in pieces) - len(contents.markers):
        contents.warnings.append(
            f"Markers left out because no signal was recorded then: {outside}."
        )
    return contents


def epoch_cue(label: str, row: int, n_rows: int, rate_hz: float) -> Marker:
    """Return a cue within an epoch of `n_rows`. Its trial ends with the epoch, if not before."""
    left_s = (n_rows - row) / rate_hz
    return Marker(label=label, row=row, duration_s=left_s if 0 < left_s < DEFAULT_CUE_S else 0.0)


def late_start_warnings(first_s: float) -> list[str]:
    if first_s <= 0:
        return []
    return [
        f"The epochs begin {first_s:g} s after their cues. Each cue is put at its epoch's start, "
        "and --interval counts from there."
    ]
