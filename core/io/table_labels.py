"""The columns of a table that hold classes or cues, in a user's own table or a device's export."""

import re
from bisect import bisect_right
from collections.abc import Iterable, Sequence

from rolandic.core.io.contents import FileContents, TrialRows
from rolandic.core.io.table_body import TableBody
from rolandic.core.io.table_head import TableHead, is_missing, is_number, to_label
from rolandic.core.signal.channels import electrode_name, is_numbered
from rolandic.core.signal.describe import kind_from_words
from rolandic.core.signal.marker_channels import SHORTEST_HOLD_S, CodeChange
from rolandic.core.signal.stream import ChannelKind

CLASS_COLUMN = re.compile(
    r"(.*[\W_])?(labels?|class(es)?|targets?|conditions?|task|state|y)[\W_\d]*", re.I
)
TRIAL_COLUMN = re.compile(r"(trial|epoch)[\W_]*(id|no|nr|num(ber)?|index)?", re.I)

_CUE = re.compile(r"(.*[\W_])?(cues?|annotations?|codes?|elements)[\W_\d]*", re.I)
_ABOUT_EVENT = re.compile(r"time|date|onset|duration", re.I)
_ANY_COLUMN = re.compile(r"\d|col", re.I)


def is_channel(name: str) -> bool:
    """Such a column is signal even if it begins with blanks or text, so it is never passed over."""
    return bool(electrode_name(name) or (is_numbered(name) and not _ANY_COLUMN.match(name)))


def is_cue(name: str) -> bool:
    return kind_from_words(name) == ChannelKind.MARKER or bool(_CUE.fullmatch(name))


def is_unknown(name: str) -> bool:
    known = is_channel(name) or is_cue(name) or CLASS_COLUMN.fullmatch(name)
    return bool(name) and not (known or kind_from_words(name))


def label_columns(head: TableHead, names: Sequence[str], among: Iterable[int]) -> list[int]:
    """Return those that are named for labels, or else hold text; and those with rare codes."""
    others = [i for i in among if not head.holds_clock(i) and not _ABOUT_EVENT.search(names[i])]
    named = [
        i
        for i in others
        if is_cue(names[i]) or (CLASS_COLUMN.fullmatch(names[i]) and not _is_measured(head, i))
    ]
    unnamed = [i for i in others if not is_channel(names[i])]
    codes = [i for i in unnamed if is_unknown(names[i]) and _holds_rare_codes(head, i)]
    return [*(named or (i for i in unnamed if not head.holds_numbers(i))), *codes]


def added_labels(head: TableHead, added: Iterable[int]) -> list[int]:
    """Return which of the columns that were added to a device's export hold labels.

    The signal is in the device's own columns, so here a column of codes needs no known name.
    """
    added, names = list(added), head.names
    labels = label_columns(head, names, added)
    codes = [
        i
        for i in added
        if head.holds_numbers(i) and not _is_measured(head, i)
        if not names[i] or names[i].isdecimal() or is_unknown(names[i])
    ]
    named = any(is_cue(names[i]) or CLASS_COLUMN.fullmatch(names[i]) for i in labels)
    trials = [i for i in added if TRIAL_COLUMN.fullmatch(names[i])]
    return sorted({*labels, *([] if named else codes), *trials})


def _holds_rare_codes(head: TableHead, column: int) -> bool:
    blanks = sum(map(is_missing, head.columns[column]))
    is_sparse = blanks > len(head.columns[column]) / 2
    return is_sparse and head.holds_numbers(column) and not _is_measured(head, column)


def _is_measured(head: TableHead, column: int) -> bool:
    """Tell the y of an accelerometer from the y that scikit-learn's users call their classes."""
    codes = {to_label(cell, head.decimal_mark) for cell in head.columns[column]}
    fractions = any("." in code and is_number(code) for code in codes)
    is_axis = head.names[column].lower().endswith("y") and kind_from_words(head.names[column][:-1])
    return fractions or len(codes) > 10 or bool(is_axis)


def add_labels(
    contents: FileContents, body: TableBody, names: Sequence[str], rate_hz: float
) -> None:
    """Add the markers of the columns of labels. Each trial that a column numbers gets its own."""
    labels = dict(body.labels)
    for column in [i for i in labels if TRIAL_COLUMN.fullmatch(names[i])]:
        starts = [row for row, _ in labels.pop(column) if row < contents.n_samples]
        # Otherwise it only counts short blocks of samples.
        if 0 < len(starts) - 1 <= contents.n_samples / (SHORTEST_HOLD_S * rate_hz):
            contents.trials = contents.trials or [TrialRows(start, start) for start in starts]
    for column, changes in labels.items():
        is_class = bool(CLASS_COLUMN.fullmatch(names[column]))
        # A text that never changes is a name, and one that always does is a serial number.
        if is_class or is_cue(names[column]) or 1 < len(changes) <= contents.n_samples / 2:
            cues = _restarted(changes, contents.trials) if contents.trials else changes
            contents.add_column(cues, rate_hz, is_class=is_class)


def _restarted(changes: Sequence[CodeChange], trials: Sequence[TrialRows]) -> list[CodeChange]:
    """Restart a label at each trial's cue, since a class may repeat with no pause between."""
    rows, labels = [row for row, _ in changes], dict(changes)
    for start, cue in trials:
        row, label = changes[bisect_right(rows, cue) - 1]
        if row <= start and label:
            labels[start] = ""
            labels[cue] = label
    return sorted(labels.items())
