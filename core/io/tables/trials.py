"""Tables that hold one trial after another, where a class may repeat with no pause between."""

import re
from bisect import bisect_right
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from rolandic.core.hardware.counters import StreamFault
from rolandic.core.io.contents import FileContents
from rolandic.core.signal.arrays import FloatArray
from rolandic.core.signal.inputs import Break
from rolandic.core.signal.marker_channels import SHORTEST_HOLD_S, CodeChange

TrialRows = tuple[int, int]
"""Its first row, and the row of its cue."""

_NUMBERS_TRIALS = re.compile(r"(trial|epoch)[\W_]*(id|no|nr|num(ber)?|index)?", re.I)


def trials_by_time(times: FloatArray) -> list[TrialRows]:
    """Return the epochs whose times each start afresh. One that starts early is cued at time 0."""
    starts = np.flatnonzero((times[1:] == times[0]) & (times[:-1] > times[0])) + 1
    if not len(starts):
        return []
    return [
        (start, start + int((times[start:stop] >= 0).argmax()))
        for start, stop in pairwise([0, *starts.tolist(), len(times)])
    ]


def trials_by_number(contents: FileContents, values: FloatArray, rate_hz: float) -> list[TrialRows]:
    """Return the trials that a column numbers, unless it only counts short blocks of samples."""
    for column, label in enumerate(contents.labels or ()):
        if _NUMBERS_TRIALS.fullmatch(label):
            numbers = np.nan_to_num(values[:, column])
            starts = (np.flatnonzero(numbers[1:] != numbers[:-1]) + 1).tolist()
            if len(numbers) >= len(starts) * SHORTEST_HOLD_S * rate_hz:
                return [(start, start) for start in starts]
    return []


def with_breaks(faults: Sequence[StreamFault], epochs: Sequence[TrialRows]) -> list[StreamFault]:
    """Add a break between each two epochs, however short they are."""
    boundary = Break(reason="The time starts afresh there.")
    return list((dict(faults) | {start: boundary for start, _ in epochs[1:]}).items())


def labels_from_cues(
    changes: Sequence[CodeChange], trials: Sequence[TrialRows]
) -> list[CodeChange]:
    """Begin a label anew at the cue of each trial in which it is held from the first row on."""
    rows, labels = [row for row, _ in changes], dict(changes)
    for start, cue in trials:
        row, label = changes[bisect_right(rows, cue) - 1]
        if row <= start and label:
            labels[start] = ""
            labels[cue] = label
    return sorted(labels.items())
