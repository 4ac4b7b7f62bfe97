"""The events on a signal's own marker channels. Files and live streams share these rules."""

import re
from collections.abc import Sequence

import numpy as np

from rolandic.core.signal.arrays import FloatArray, RawArray
from rolandic.core.signal.inputs import Marker
from rolandic.core.signal.timeline.idle import HeldCodes
from rolandic.core.signal.timeline.markers import code_label

CodeChange = tuple[int, str]
"""A row, and the code that a channel holds from there on."""

NO_CHANGE = ""
"""The code for Brain Products' -1, which fills the samples between those that show a new value."""
CYTON_PINS = {"D11": 1, "D12": 2, "D13": 3, "D17": 4, "D18": 6}
"""Each one's place after the packet's closing byte, among the six spare bytes."""

_STATUS_WORDS = ("status", "trig1")
_EMOTIV_MARKER = re.compile(r"(?:eeg\W)?marker[\W_]?(value|index|type)(?:[\W_]?int)?", re.I)
_PORT = 0xFFFF
_HIGH_BYTE = 0xFF00
_GRAZ_BITS = 0x0300
"""The Graz codes all have these, so a channel that holds nothing else never lets them fall."""
_SPARE_BYTES_ARE_RAW = 0xC1


class CodeEdges:
    """Follows the code that a channel holds, chunk by chunk."""

    def __init__(self, label: str) -> None:
        # BioSemi keeps the battery's state and the like above the 16 bits of the marker codes.
        self._is_status = label.lower() in _STATUS_WORDS
        self._level = np.nan
        self._rows = 0
        self._last_change = 0
        self._never_fell = _HIGH_BYTE
        self._began_unchanged = self._skips_unchanged = False

    def changes(self, values: RawArray) -> list[CodeChange]:
        """Return where the channel takes a new value. Its very first value is one."""
        return [self._change(row, level) for row, level in self._edges(values)]

    def codes_so_far(self, values: RawArray) -> list[CodeChange]:
        """Return the changes, each without the bits that had been idle until then."""
        changes = (self._change(row, level) for row, level in self._edges(values))
        return [(row, self.without_idle_bits(code)) for row, code in changes]

    def without_idle_bits(self, code: str) -> str:
        """Take off those of inputs 9 to 16 that have never fallen, as unwired ones do not."""
        bits = self._never_fell
        are_idle = bits == _HIGH_BYTE or (self._is_status and bits != _GRAZ_BITS)
        return str(int(code) & ~bits) if are_idle and code.isdecimal() else code

    def _edges(self, values: RawArray) -> list[tuple[int, float]]:
        levels = whole_codes(values)
        if self._is_status:
            levels %= _PORT + 1
        rows = np.flatnonzero(np.diff(levels, prepend=self._level) != 0).tolist()
        edges = [(self._rows + i, float(levels[i])) for i in rows]
        self._level = float(levels[-1]) if len(levels) else self._level
        self._rows += len(levels)
        return edges

    def _change(self, row: int, level: float) -> CodeChange:
        lasted, self._last_change = row - self._last_change, row
        self._never_fell &= int(level) if 0 <= level <= _PORT and level.is_integer() else 0
        if level == -1:
            # Elsewhere -1 is a class, and then the value before it lasts for more than a sample.
            self._began_unchanged |= row <= 1
            self._skips_unchanged |= self._began_unchanged and lasted == 1
        return row, NO_CHANGE if level == -1 and self._skips_unchanged else code_label(level)


class CytonPins:
    """Follows the pins of a Cyton, which its packets' spare bytes hold in digital mode alone."""

    def __init__(self, closing_byte_column: int) -> None:
        self._columns = slice(closing_byte_column, closing_byte_column + 7)
        self._edges = {pin: CodeEdges(pin) for pin in CYTON_PINS}
        self._rests: dict[str, str] = {}
        self.is_analog = False
        """The bytes have held other values than a pin's."""

    @classmethod
    def among(cls, labels: Sequence[str]) -> "CytonPins | None":
        """Find the seven columns that BrainFlow and the OpenBCI GUI put before the analog ones."""
        spare = [bool(re.match(r"other|digital|not used", label, re.I)) for label in labels]
        for column, label in enumerate(labels[7:]):
            if label.lower().startswith("analog") and all(spare[column : column + 7]):
                return cls(column)
        return None

    def changes(self, values: RawArray) -> dict[str, list[CodeChange]]:
        """Return where each pin changes, from rows of every channel."""
        # BrainFlow averages a Daisy's two packets, so a pin reads a half as it changes.
        packets = np.ceil(whole_codes(values[:, self._columns]))
        packets[packets[:, 0] != _SPARE_BYTES_ARE_RAW] = 0
        self.is_analog |= not np.isin(packets[:, 1:], (0, 1)).all()
        if self.is_analog:
            return {}
        return {pin: self._edges[pin].changes(packets[:, i]) for pin, i in CYTON_PINS.items()}

    def push(self, values: RawArray) -> list[Marker]:
        """Return a marker, named for its pin, wherever one leaves the level that it began at."""
        markers = [
            Marker(label=pin, row=row)
            for pin, changes in self.changes(values).items()
            for row, level in changes
            if level != self._rests.setdefault(pin, level)
        ]
        return sorted(markers, key=lambda marker: marker.row)


class MarkerChannel:
    """Gives the markers of one marker channel as they come, from rows of every channel."""

    def __init__(self, labels: Sequence[str], column: int, rate_hz: float) -> None:
        emotiv = emotiv_marker_columns(labels)
        self._column = column
        self._index_column = emotiv["index"] if emotiv.get("value") == column else None
        self._edges = CodeEdges(labels[column])
        self._held = HeldCodes(rate_hz)

    def push(self, values: RawArray) -> list[Marker]:
        codes = values[:, self._column]
        if self._index_column is not None:
            codes = np.where(whole_codes(values[:, self._index_column]) < 0, 0, codes)
        markers = []
        for row, code in self._edges.codes_so_far(codes):
            self._held.change(row, "0" if code == NO_CHANGE else code)
            if not self._held.rests_now():
                markers.append(Marker(label=code, row=row))
        return markers


def emotiv_marker_columns(labels: Sequence[str]) -> dict[str, int]:
    """Return where the `value`, `index` and `type` of EmotivPRO's markers are, if it has those.

    An interval has its value at both ends, and the negative of its index at the second.
    """
    matches = (_EMOTIV_MARKER.fullmatch(label) for label in labels)
    columns = {match[1].lower(): i for i, match in enumerate(matches) if match}
    return columns if {"value", "index"} <= columns.keys() else {}


def is_old_spelling(spelt: str, label: str, fewest_bits: int = 3) -> bool:
    """Tell whether `spelt` is the code `label` with status bits or idle inputs still on it.

    With few bits on it, it may well be another code of 16 bits.
    """
    if not (re.fullmatch(r"-?\d{3,8}", spelt) and re.fullmatch(r"[1-9]\d{0,4}", label)):
        return False
    word, code = int(spelt), int(label)
    idle = (word & _PORT) ^ code
    if word & code != code or idle & ~_HIGH_BYTE:
        return False
    return idle.bit_count() >= fewest_bits or idle in (0x8000, 0xC000) or abs(word) >= 1 << 20


def whole_codes(values: RawArray) -> FloatArray:
    """Return values as codes, with 0 for one that is missing."""
    with np.errstate(invalid="ignore"):
        levels = np.round(np.where(np.abs(values) < 1e15, values, 0).astype(np.float64), 3)
    # Scaling to 16 bits and back leaves a code a little off its whole number.
    return np.where(np.abs(levels - np.round(levels)) < 0.05, np.round(levels), levels)
