"""The tables of Emotiv's TestBench and early EmotivPRO, whose first line names the columns."""

import re

import numpy as np

from rolandic.core.errors import InputError
from rolandic.core.hardware.counters import CounterRule
from rolandic.core.io.contents import FileContents
from rolandic.core.io.formats.format import TableFormat
from rolandic.core.io.tables.body import read_body
from rolandic.core.io.tables.head import TableHead
from rolandic.core.io.timing import counted_faults
from rolandic.core.signal.channels import electrode_name
from rolandic.core.signal.describe import kind_from_words
from rolandic.core.signal.rates import resolve_rate
from rolandic.core.signal.stream import ChannelKind, StreamOverrides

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
    body = read_body(head, range(len(labels)))
    contents = body.contents(labels)
    contents.rate_hz, contents.fixed_unit = float(stated[1]), "uV"
    others = [label for label in labels if not (electrode_name(label) or kind_from_words(label))]
    if any(map(electrode_name, labels)):
        contents.fixed_kinds = dict.fromkeys(others, ChannelKind.MISC)
    if "COUNTER" in (names := [label.upper() for label in labels]):
        counters = np.array(body.values[:, names.index("COUNTER")])
        rate_hz = resolve_rate(head.path.name, contents.rate_hz, overrides)
        rules = [rule for rule in _COUNTERS if rule.modulus > counters.max()]
        contents.faults = counted_faults(counters, rules, rate_hz, None) or []
    return contents


TESTBENCH = TableFormat("Emotiv TestBench", is_testbench, read_testbench)
