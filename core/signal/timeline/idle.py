"""The code at which a marker channel rests. A file is judged whole, a stream by its past."""

import re
from collections import Counter
from functools import reduce
from operator import and_

SHORTEST_HOLD_S = 1.0
"""A code held for less is a pulse: it marks a moment, and says nothing of how long a cue lasts."""

_MOSTLY = 0.75
_ALIKE = 3.0
"""Two trials of a class in a row make one stretch, so classes differ by up to this factor."""


class HeldCodes:
    """How often, and for how long, a channel has held each of its codes."""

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

    def rests_now(self) -> bool:
        """Tell whether the code just taken is that of rest. In doubt it is not: a cue is dearer."""
        code = self._code
        if code is None or code == "0":
            return True
        could_rest = code == next(iter(self._stretches)) or _is_pulled_up(code)
        return could_rest and code == self._plain_idle()

    def idle(self) -> str:
        """Return a whole file's code of rest, which need not be one that it ever holds."""
        if plain := self._plain_idle() or self._mostly_held():
            return plain
        always_high = str(reduce(and_, map(_bits, self._stretches)))
        if always_high in self._stretches and self._is_held_like_another(always_high):
            # Each of two codes lies between the other's stretches, so that shows nothing.
            is_rest = len(self._stretches) > 2 and self._lies_between_others(always_high)
            return always_high if is_rest else "0"
        return always_high

    def may_be_a_class(self, idle: str) -> bool:
        """Tell whether the code of rest could as well be a cue that is held."""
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
    """Tell whether a port of 8 or 16 lines has all of them high, or only its upper ones."""
    lines = f"{_bits(code):b}"
    # With one line low, it is as likely the first code of a port that is active low.
    return len(lines) in (8, 16) and bool(re.fullmatch(r"1{3,}(0{2,})?", lines))
