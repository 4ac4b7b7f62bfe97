"""The text files of the OpenBCI GUI, from version 1 on."""

import re

import numpy as np

from rolandic.core.errors import InputError
from rolandic.core.hardware.counters import CounterRule
from rolandic.core.hardware.profiles import load_profile
from rolandic.core.io.contents import FileContents
from rolandic.core.io.formats.format import TableFormat
from rolandic.core.io.table_body import counts_rows, rate_in, read_body
from rolandic.core.io.table_head import TableHead
from rolandic.core.io.table_labels import add_labels, added_labels, is_cue
from rolandic.core.io.timing import SampleTimes, counted_faults, typical_step
from rolandic.core.signal.rates import delivered_rate, nominal_rate, resolve_rate
from rolandic.core.signal.stream import ChannelKind, StreamOverrides

_BOARDS = {4: "openbci-ganglion", 8: "openbci-cyton", 16: "openbci-cyton-daisy"}
_OLD_GANGLION = CounterRule(modulus=201)
"""Before version 5 the GUI numbered a Ganglion's samples, not its packets."""
_OWN_COLUMN = re.compile(
    r"sample ?index|e[xe]g|accel|aux|other|not used|digital|analog|timestamp|marker channel", re.I
)


def is_openbci(head: TableHead) -> bool:
    names = [name.lower() for name in head.names]
    return (
        bool(re.search(r"%\s*(OpenBCI|OBCI SD Convert)", head.preamble, re.I))
        or "exg channel 0" in names
    )


def read_openbci(head: TableHead, overrides: StreamOverrides) -> FileContents:
    names = head.names if any(head.names) else _old_names(head)
    clocks = [i for i in range(len(names)) if head.holds_clock(i)]
    stamps = [i for i, name in enumerate(names) if name.lower() == "timestamp"]
    time = next(iter(stamps + clocks), None)
    added = [i for i, name in enumerate(names) if i != time and not _OWN_COLUMN.match(name)]
    first = next((i for i, name in enumerate(names) if name), 0)  # After the index of pandas.
    classes = added_labels(head, (i for i in added if i >= first))
    classes += [i for i, name in enumerate(names) if is_cue(name) and head.holds_text(i)]
    numbers = [
        i
        for i, name in enumerate(names)
        if name.lower().startswith("exg")
        or (name and not head.holds_text(i) and "timestamp" not in name.lower())
        if i not in classes
    ]
    body = read_body(head, numbers, time, sorted({*classes}))
    labels = [names[i] for i in numbers]
    contents = body.contents(labels)
    contents.fixed_unit = "uV"
    contents.fixed_kinds = {s: ChannelKind.EEG for s in labels if s.lower().startswith("exg")}
    contents.rate_hz = rate_in(head.preamble)
    if body.times is not None:
        # Some versions write Unix time in seconds, and some in milliseconds.
        stamps_s = np.where(np.abs(body.times) > 1e11, body.times / 1000, body.times)
        if (step_s := typical_step(stamps_s)) > 1e-6 and not counts_rows(step_s):
            contents.timestamps_s = stamps_s
            contents.rate_hz = contents.rate_hz or nominal_rate(1 / step_s)
            if overrides.rate_hz is None:
                name, warnings = head.path.name, contents.warnings
                contents.rate_hz = delivered_rate(name, contents.rate_hz, stamps_s, warnings)
    rate_hz = resolve_rate(head.path.name, contents.rate_hz, overrides)
    faults = None
    if indices := [i for i, label in enumerate(labels) if "index" in label.lower()]:
        counters = np.array(body.values[:, indices[-1]])
        rules = _counter_rules(len(contents.fixed_kinds), counters)
        faults = counted_faults(counters, rules, rate_hz, contents.timestamps_s)
    if faults is None and contents.timestamps_s is not None:
        faults = SampleTimes(contents.timestamps_s, rate_hz).faults
    contents.faults = faults or []
    add_labels(contents, body, head.names, contents.rate_hz or rate_hz)
    # The GUI has used BrainFlow since version 5, which is also the first to name its columns.
    if any(head.names) and len(contents.fixed_kinds) == 16:
        contents.lags_ms = load_profile(_BOARDS[16]).lags_ms
    return contents


def _counter_rules(n_channels: int, counters: np.ndarray) -> list[CounterRule]:
    steps = np.diff(np.nan_to_num(counters[:1000], posinf=0, neginf=0))
    board = _BOARDS.get(n_channels, _BOARDS[8])
    if np.count_nonzero(steps == 1) > 0.7 * len(steps):  # Also a Daisy over Wi-Fi, or an old GUI.
        board = _BOARDS[8]
    rule = load_profile(board).counter
    return [*([rule] if rule else []), *([_OLD_GANGLION] if n_channels == 4 else [])]


def _old_names(head: TableHead) -> list[str]:
    """Before version 5 columns had no names: an index, the signal, other inputs, and the time."""
    width = len(head.names)
    numeric = [i for i in range(width) if head.holds_numbers(i)]
    stated = re.search(r"Number of channels\W+(\d{1,4})", head.preamble, re.I)
    count = int(stated[1]) if stated else max((n for n in _BOARDS if n < len(numeric)), default=0)
    if not count or numeric[: count + 1] != list(range(count + 1)):
        raise InputError(
            f"{head.path} has fewer columns of numbers than an OpenBCI file of its kind. "
            "Use the file as the OpenBCI GUI wrote it."
        )
    names = ["Sample Index", *(f"EXG Channel {i}" for i in range(count))]
    names += [f"Aux {i - count - 1}" if i in numeric else "" for i in range(count + 1, width)]
    stamps = [i for i in numeric if i > count and min(head.first_numbers(i), default=0) > 1e9]
    if stamps:
        names[stamps[-1]] = "Timestamp"
    # What follows the time was added by the file's owner.
    if times := stamps + [i for i in range(width) if head.holds_clock(i)]:
        names[max(times) + 1 :] = [""] * (width - max(times) - 1)
    return names


OPENBCI = TableFormat("OpenBCI text", is_openbci, read_openbci)
