"""The tables of consumer headsets: Unicorn Recorder, Mind Monitor (Muse) and Emotiv TestBench."""

import re
from dataclasses import replace
from itertools import pairwise

import numpy as np

from rolandic.core.errors import InputError
from rolandic.core.hardware.counters import CounterRule
from rolandic.core.hardware.profiles import load_profile
from rolandic.core.io.contents import FileContents
from rolandic.core.io.formats.format import TableFormat
from rolandic.core.io.formats.plain_table import read_plain_table
from rolandic.core.io.table_body import counts_rows, read_body
from rolandic.core.io.table_head import TableHead
from rolandic.core.io.table_labels import CLASS_COLUMN, add_labels, added_labels
from rolandic.core.io.timing import SampleTimes, counted_faults, typical_step
from rolandic.core.signal.channels import electrode_name
from rolandic.core.signal.describe import kind_from_words
from rolandic.core.signal.rates import resolve_rate
from rolandic.core.signal.stream import ChannelKind, StreamOverrides

_UNICORN_COLUMNS = (
    *(f"EEG {number}" for number in range(1, 9)),
    *(f"{sensor} {axis}" for sensor in ("Accelerometer", "Gyroscope") for axis in "XYZ"),
    "Battery Level",
    "Counter",
    "Validation Indicator",
)
_MUSE_RATES_HZ = (256.0, 220.0)
"""The first Muse, of 2014, had the lower."""
_MUSE_COLUMN = re.compile(
    "timestamp|delta|theta|alpha|beta|gamma|raw|aux|acc|gyro|ppg|optics|heart|head|hsi|batt|elem"
)


def is_unicorn(head: TableHead) -> bool:
    names = {_plain(name) for name in _unicorn_names(head)}
    return {"eeg8", "counter"} <= names and any(name.startswith("battery") for name in names)


def _unicorn_names(head: TableHead) -> list[str]:
    """Name the columns of a file that has no heading, or the numbers of pandas, by its counter."""
    names = ["" if name.isdecimal() else name for name in head.names]
    for first in range(2):
        if len(names) - first not in range(17, 21) or any(names[: first + 17]):
            continue
        counters, valid = head.first_numbers(first + 15), head.first_numbers(first + 16)
        counts = sum(b - a == 1 for a, b in pairwise(counters))
        if counts > len(counters) / 2 and set(valid) <= {0, 1}:
            added = [name or "Trigger" for name in names[first + 17 :]]
            return [*[""] * first, *_UNICORN_COLUMNS, *added]
    return head.names


def read_unicorn(head: TableHead, overrides: StreamOverrides) -> FileContents:
    profile, head = load_profile("unicorn"), replace(head, names=_unicorn_names(head))
    rate_hz = resolve_rate(head.path.name, profile.rate_hz, overrides)
    contents = read_plain_table(head, overrides.model_copy(update={"rate_hz": rate_hz}))
    contents.rate_hz, contents.fixed_unit = profile.rate_hz, "uV"
    names = [_plain(label) for label in contents.labels or ()]
    if profile.counter and "counter" in names:
        blocks = range(0, contents.n_samples, 1 << 16)
        column = names.index("counter")
        counters = np.concatenate(
            [contents.read_values(i, i + (1 << 16))[:, column] for i in blocks]
        )
        contents.faults = counted_faults(counters, [profile.counter], rate_hz, None) or []
    return contents


def is_mind_monitor(head: TableHead) -> bool:
    """The app writes clock times. With row numbers or none, the table is a user's own."""
    names = [_plain(name) for name in head.names]
    if "rawtp9" not in names:
        return "deltatp9" in names
    if "timestamp" not in names:
        return False
    times = np.array(head.first_numbers(names.index("timestamp")))
    return not (counts_rows(typical_step(times)) and times[0] < 1e9)


def read_mind_monitor(head: TableHead, overrides: StreamOverrides) -> FileContents:
    """Read the raw channels. Blinks and button presses have rows of their own, with no samples."""
    names = [_plain(name) for name in head.names]
    numbers = [i for i, name in enumerate(names) if name.startswith(("raw", "aux"))]
    numbers = [i for i in numbers if head.holds_numbers(i)]
    added = [i for i, name in enumerate(names) if name and not _MUSE_COLUMN.match(name)]
    labels = [i for i, name in enumerate(names) if name == "elements"] + added_labels(head, added)
    if not numbers or "timestamp" not in names:
        raise InputError(
            f"{head.path} is from Mind Monitor, but lacks its RAW columns or its TimeStamp. "
            "Use the file as the app wrote it."
        )
    body = read_body(head, numbers, names.index("timestamp"), labels)
    assert body.times is not None
    step_s = typical_step(body.times)
    if step_s > 0.01:
        raise InputError(
            f"{head.path} has one row every {step_s:.2g} s, far too low a sample rate for mu "
            'and beta. In Mind Monitor, set the recording interval to "Constant" and record again.'
        )
    contents = body.contents([head.names[i] for i in numbers])
    contents.rate_hz = min(_MUSE_RATES_HZ, key=lambda rate_hz: abs(rate_hz * step_s - 1))
    contents.fixed_unit, contents.timestamps_s = "uV", body.times
    sample_times = SampleTimes(body.times, contents.rate_hz)
    contents.faults = sample_times.faults
    contents.warnings += sample_times.rate_warnings()
    add_labels(contents, body, head.names, contents.rate_hz)
    return contents


def _plain(name: str) -> str:
    return re.sub(r"[\W_]", "", name.lower())


UNICORN = TableFormat("Unicorn CSV", is_unicorn, read_unicorn)
MIND_MONITOR = TableFormat("Mind Monitor CSV", is_mind_monitor, read_mind_monitor)


_LABELS = re.compile(r'\blabels\s*:([^,;|"\n]*?)\s*(?:[,;|"\n]|\w+\s*:)', re.I)
_RATE = re.compile(r"\bsampling(?: rate)?\s*:\s*(?:eeg_)?(\d{1,6}(?:\.\d+)?)", re.I)
_COUNTERS = [CounterRule(modulus=modulus) for modulus in (128, 129, 256, 257)]
"""The first EPOC counts one more, for the packet with the battery's state."""


def is_testbench(head: TableHead) -> bool:
    return not any(head.names) and bool(
        _LABELS.search(head.preamble) and _RATE.search(head.preamble)
    )


def read_testbench(head: TableHead, overrides: StreamOverrides) -> FileContents:
    named, stated = _LABELS.search(head.preamble), _RATE.search(head.preamble)
    assert named
    assert stated
    labels = named[1].split()
    if len(labels) != len(head.names):
        raise InputError(
            f"The first line of {head.path} has {len(labels)} labels for {len(head.names)} "
            "columns. Give each column one name after labels:, with spaces between them."
        )
    head = replace(head, names=labels)
    added = [
        i for i, name in enumerate(labels) if CLASS_COLUMN.fullmatch(name) or head.holds_text(i)
    ]
    classes = added_labels(head, added)
    own = [i for i in range(len(labels)) if i not in classes]
    body, labels = read_body(head, own, labels=classes), [labels[i] for i in own]
    contents = body.contents(labels)
    contents.rate_hz, contents.fixed_unit = float(stated[1]), "uV"
    rate_hz = resolve_rate(head.path.name, contents.rate_hz, overrides)
    add_labels(contents, body, head.names, contents.rate_hz or rate_hz)
    others = [label for label in labels if not (electrode_name(label) or kind_from_words(label))]
    if any(map(electrode_name, labels)):
        contents.fixed_kinds = dict.fromkeys(others, ChannelKind.MISC)
    if "COUNTER" in (names := [label.upper() for label in labels]):
        counters = np.array(body.values[:, names.index("COUNTER")])
        rules = [rule for rule in _COUNTERS if rule.modulus > counters.max()]
        contents.faults = counted_faults(counters, rules, rate_hz, None) or []
    return contents


TESTBENCH = TableFormat("Emotiv TestBench", is_testbench, read_testbench)
