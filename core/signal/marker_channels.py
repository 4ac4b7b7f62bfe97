"""Events and the idle code of a marker (stim) channel, for files and live streams alike."""

import re
from collections import Counter
from collections.abc import Sequence
from functools import reduce
from operator import and_

import numpy as np

from rolandic.core.signal.arrays import FloatArray, RawArray
from rolandic.core.signal.inputs import Marker
from rolandic.core.signal.markers import code_label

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
    """Detects the changes of a marker channel's code, chunk by chunk."""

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
        """Mask those of inputs 9 to 16 that have always been high, as unwired inputs are."""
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
    """Reads a Cyton's digital pins, which its packets' spare bytes hold in digital mode."""

    def __init__(self, closing_byte_column: int) -> None:
        self._columns = slice(closing_byte_column, closing_byte_column + 7)
        self._edges = {pin: CodeEdges(pin) for pin in CYTON_PINS}
        self._idle_levels: dict[str, str] = {}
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
            if level != self._idle_levels.setdefault(pin, level)
        ]
        return sorted(markers, key=lambda marker: marker.row)


class MarkerChannel:
    """Extracts the markers of one marker channel online, from rows of every channel."""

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
            if not self._held.is_idle_now():
                markers.append(Marker(label=code, row=row))
        return markers


def emotiv_marker_columns(labels: Sequence[str]) -> dict[str, int]:
    """Return where the `value`, `index` and `type` of EmotivPRO's markers are, if it has those.

    An interval has its value at both ends, and the negative of its index at the second.
    """
    matches = (_EMOTIV_MARKER.fullmatch(label) for label in labels)
    columns = {match[1].lower(): i for i, match in enumerate(matches) if match}
    return columns if {"value", "index"} <= columns.keys() else {}


def has_idle_bits(raw: str, label: str, fewest_bits: int = 3) -> bool:
    """Return whether `raw` is the code `label` with status bits or idle inputs still on it.

    With few bits on it, it may well be another code of 16 bits.
    """
    if not (re.fullmatch(r"-?\d{3,8}", raw) and re.fullmatch(r"[1-9]\d{0,4}", label)):
        return False
    word, code = int(raw), int(label)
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


SHORTEST_HOLD_S = 1.0
"""A code held for less is a pulse: it marks a moment, and says nothing of how long a cue lasts."""

_MOSTLY = 0.75
_ALIKE = 3.0
"""Two trials of a class in a row make one stretch, so classes differ by up to this factor."""


class HeldCodes:
    """Infers a channel's idle code from how often and how long each code was held."""

    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._rows: Counter[str] = Counter()
        self._stretches: Counter[str] = Counter()
        self._code: str | None = None
        self._since = 0

    def change(self, row: int, code: str) -> None:
        self.hold_until(row)
        self._code = code
        self._stretches[code] += 1

    def hold_until(self, row: int) -> None:
        if self._code is not None:
            self._rows[self._code] += row - self._since
        self._since = row

    def is_idle_now(self) -> bool:
        """Return whether the latest code is the idle one. In doubt it is not, so no cue is lost."""
        code = self._code
        if code is None or code == "0":
            return True
        could_be_idle = code == next(iter(self._stretches)) or _is_pulled_up(code)
        return could_be_idle and code == self._plain_idle()

    def idle(self) -> str:
        """Return a whole file's idle code, which the channel need not ever hold."""
        if plain := self._plain_idle() or self._mostly_held():
            return plain
        always_high = str(reduce(and_, map(_bits, self._stretches)))
        if always_high in self._stretches and self._is_held_like_another(always_high):
            # Each of two codes lies between the other's stretches, so that shows nothing.
            is_idle = len(self._stretches) > 2 and self._lies_between_others(always_high)
            return always_high if is_idle else "0"
        return always_high

    def may_be_a_class(self, idle: str) -> bool:
        """Return whether the idle code could as well be a held cue."""
        if idle == "0" or idle not in self._stretches or self._others_are_pulses(idle):
            return False
        is_one_of_a_pair = len(self._stretches) == 2 and self._is_held_like_another(idle)
        return is_one_of_a_pair or idle != self._plain_idle()

    def _plain_idle(self) -> str | None:
        """A port rests at 0, unless it is active low or its unused lines float high."""
        if "0" in self._stretches:
            return "0"
        port, longest = self._pulled_up_idle(), self._mostly_held()
        # Brief rests between long cues look like pulses, but there is one more of them.
        if port and 2 * self._stretches[port] > self._stretches.total():
            return port
        if longest and len(self._stretches) > 1 and self._others_are_pulses(longest):
            return longest
        return port

    def _pulled_up_idle(self) -> str | None:
        ((code, _),) = self._stretches.most_common(1)
        if not (_is_pulled_up(code) and self._lies_between_others(code)):
            return None
        shared = reduce(and_, map(_bits, self._stretches))
        return code if code in ("255", "65535", str(shared)) else None

    def _mostly_held(self) -> str | None:
        total = self._rows.total()
        return next((c for c, rows in self._rows.items() if rows >= _MOSTLY * total > 0), None)

    def _lies_between_others(self, code: str) -> bool:
        return self._stretches[code] >= _MOSTLY * (self._stretches.total() - self._stretches[code])

    def _others_are_pulses(self, code: str) -> bool:
        are_brief = all(held_s < SHORTEST_HOLD_S for held_s in self._others_s(code))
        return are_brief and not self._is_held_like_another(code)

    def _is_held_like_another(self, code: str) -> bool:
        own_s = self._mean_s(code)
        return any(own_s / _ALIKE < held_s < own_s * _ALIKE for held_s in self._others_s(code))

    def _others_s(self, code: str) -> list[float]:
        return [self._mean_s(other) for other in self._stretches if other != code]

    def _mean_s(self, code: str) -> float:
        return self._rows[code] / self._stretches[code] / self._rate_hz


def _bits(code: str) -> int:
    return int(code) if code.isdecimal() else 0


def _is_pulled_up(code: str) -> bool:
    """Return whether a port of 8 or 16 lines has all of them high, or only its upper ones."""
    lines = f"{_bits(code):b}"
    # With one line low, it is as likely the first code of a port that is active low.
    return len(lines) in (8, 16) and bool(re.fullmatch(r"1{3,}(0{2,})?", lines))
